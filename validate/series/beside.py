"""The files that belong to a series and lie beside it: technical notes, GIA rates and GAC."""

import re
from dataclasses import replace
from pathlib import Path

import xarray as xr

import gravmodel
from gravmodel.field import name_of
from gravmodel.statement import C20, DEGREE_ONE, GIA, RESTORED, with_step
from gravmodel.support.errors import InputError
from validate.datasets import TN13_CENTRES, as_field, centre_in, centre_of, folder_of
from validate.series.corrections import ARGUMENTS, applying_to, lacking, plus
from validate.series.processing import Processing, product_for

_NAMES = {
    C20: re.compile(r"(?i)TN[-_]?14.*\.(txt|dat)(\.gz)?$"),
    DEGREE_ONE: re.compile(r"(?i)TN[-_]?13.*\.(txt|dat)(\.gz)?$"),
    GIA: re.compile(r"(?i)(ICE-?\dG|(.*[-_])?GIA[-_.])(?!.*\b(nc|png|pdf|csv|html|md|json)$)"),
}
_NOTES = "notes"


def with_corrections(series: xr.Dataset, processing: Processing) -> Processing:
    """Add the corrections that masses need and that lie beside the series, or else refuse.

    What both the series and the reference lack drops out of their difference.
    """
    reference = processing.reference
    theirs = set() if reference is None else lacking(reference) & set(applying_to(reference))
    wanted = {
        argument: _found(series, name)
        for name, argument in ARGUMENTS.items()
        if name in lacking(series) ^ theirs
        if getattr(processing, argument) is None and not processing.waives(argument)
    }
    if absent := [argument for argument, path in wanted.items() if path is None]:
        names = ", ".join(name for name, argument in ARGUMENTS.items() if argument in absent)
        raise InputError(
            f"{name_of(series)} is not corrected for {names}, and without that its masses can be "
            f"off by hundreds of Gt a year. Give {', '.join(f'--{name}' for name in absent)}, or "
            "put the files beside the series: `gracefield fetch --notes -o FOLDER`, with the "
            "series in FOLDER, does that, and `validate geocentre` makes a TN-13 of any series. "
            "To go without, say --no-corrections, or in Python "
            "Processing(uncorrected=True)"
        )
    return replace(processing, **wanted)  # type: ignore[arg-type]


def _found(series: xr.Dataset, correction: str) -> Path | None:
    """Return the one file that gives a correction, from the nearest folder that has any."""
    if (folder := folder_of(series)) is None:
        return None
    above = folder.parent
    for place in (folder, folder / _NOTES, above, above / _NOTES, above.parent / _NOTES):
        files = [path for path in sorted(place.glob("*")) if _NAMES[correction].match(path.name)]
        files = [path for path in files if path.is_file()]
        if correction == DEGREE_ONE and (centre := centre_of(series)):
            files = _notes_of(centre, files)
        if len(files) > 1:
            cause = f"{', '.join(path.name for path in files)} could each give {correction}"
            raise InputError(f"{cause}; choose one with --{ARGUMENTS[correction]}", place)
        if files:
            return files[0]
    return None


def _notes_of(centre: str, files: list[Path]) -> list[Path]:
    """Return a centre's own notes of degree 1, or else those that might stand in for one."""
    own = [path for path in files if centre_in(path.name) == centre]
    unnamed = [path for path in files if centre_in(path.name) is None]
    return own or unnamed or ([] if centre in TN13_CENTRES else files)


def with_dealiasing(field: xr.Dataset) -> xr.Dataset:
    """Add to solutions the GAC that lies beside them, so that the release of AOD1B drops out."""
    folder = folder_of(field)
    places = [folder, folder.with_name(f"{folder.name}-gac")] if folder else []
    patterns = "GAC-2_*", "*/GAC-2_*"
    found = (sorted(place.glob(pattern)) for pattern in patterns for place in places)
    if not (files := next(filter(None, found), [])):
        raise InputError(f"found no GAC-2 file beside {name_of(field)}, to restore it with", folder)
    if (centre := centre_of(field)) is not None:
        files = [path for path in files if centre_in(path.name) == centre] or files
    product = as_field(gravmodel.read(files))
    if centre_of(product) != centre:
        raise InputError(f"{name_of(product)} is another centre's than {name_of(field)}", folder)
    name = name_of(product)
    total = plus(field, product_for(field, product))
    total = with_step(total, f"{name} restored, unfiltered", corrections={RESTORED: name})
    return total.assign_attrs(modelname=f"{name_of(field)} + GAC")
