"""From what is typed on the command line to fields and series."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

import gravmodel
from gravmodel.field import name_of, time_span
from gravmodel.formats.finding import is_collection
from gravmodel.series import join_series
from gravmodel.support.errors import InputError, collected_warnings
from gravmodel.support.files.endings import check_output, refuse_if_owned
from validate.cli.dealiasing import dealiasing_files, read_dealiasing
from validate.datasets import as_field, centre_of
from validate.grids.lazy import is_grid
from validate.grids.reading import as_sources, holds_grids
from validate.series.months import select_months

_MOST_MODELS = 12


def read_series(sources: Sequence[str], options: Mapping[str, Any]) -> xr.Dataset:
    """Read one series of solutions, of AOD1B or of grids, from --start to --end."""
    if files := dealiasing_files(sources):
        return read_dealiasing(files, options)
    if options.get("component"):
        raise InputError("--component chooses a part of AOD1B, and these are other files")
    takes_grids = "variables" in options
    series = as_sources([sources], options["variables"])[0] if takes_grids else as_field(sources)
    return select_months(series, options["start"], options["end"])


def read_models(
    arguments: Sequence[str], variables: Sequence[str] | None = None
) -> dict[str, xr.Dataset]:
    """Read each folder, pattern or NAME=SOURCE as one model.

    Loose files, as a shell leaves of a pattern, form one series where their names differ only in
    digits and their times differ. With `variables`, if only an empty list, grids are read too.
    """
    groups: dict[tuple[str, str], list[str]] = defaultdict(list)
    for argument in arguments:
        name, equals, source = argument.partition("=")
        path = Path(argument)
        if equals and not path.exists():
            groups["named", name].append(source)
        elif path.is_file() and not is_collection(path):
            pattern = re.sub(r"\d+|GRAC|GRFO", "", path.name)
            groups["loose", str(path.parent / pattern)].append(argument)
        else:
            groups["folder" if is_collection(path) else "pattern", argument].append(argument)
    models: dict[str, xr.Dataset] = {}
    gridded = {
        key: files for key, files in groups.items() if variables is not None and holds_grids(files)
    }
    grids = dict(zip(gridded, as_sources([*gridded.values()], variables or ()), strict=True))
    for (kind, key), sources in groups.items():
        read = _read_loose if kind == "loose" else lambda files: [as_field(files)]
        for model in [grids[kind, key]] if (kind, key) in grids else read(sources):
            folder = Path(key).resolve().name.removesuffix(".zip")
            name = {"named": key, "folder": folder}.get(kind) or name_of(model)
            count = sum(known == name or known.startswith(f"{name} (") for known in models)
            models[f"{name} ({count + 1})" if count else name] = model
    if len(models) > _MOST_MODELS:
        raise InputError(
            f"these files make {len(models)} models, and a page holds {_MOST_MODELS}; give each "
            'series as a folder, or in quotes as "NAME=PATTERN"'
        )
    return models


def _read_loose(sources: list[str]) -> list[xr.Dataset]:
    files = gravmodel.find_files(sources)
    fields = [as_field(file) for file in files]
    times = [None if {"time", "term"} & set(field.dims) else time_span(field) for field in fields]
    if len(fields) > 1 and None not in times and len(set(times)) == len(times):
        series = join_series(fields, files)
        series.encoding = fields[0].encoding | {"sources": files}
        return [series]
    return fields


def _is_field_file(path: Path) -> bool:
    """Tell whether a file exists and holds coefficients."""
    try:
        with collected_warnings():
            if not path.is_file() or holds_grids(path):
                return False
            return "degree" in gravmodel.read(path).coords
    except InputError:
        return False


def check_outputs(
    outputs: Iterable[tuple[Any, ...]],
    arguments: Iterable[Any],
    ours: Callable[[Path], bool] = lambda _: False,
) -> None:
    """Refuse outputs, each given with its formats, that cannot be written or would do harm.

    None may be an input or a field: ``-o *.gfc`` is an easy slip. A field that `ours` knows
    for an earlier result of the same command may go.
    """
    words = [word for item in arguments for word in (item if isinstance(item, tuple) else [item])]
    inputs = {
        Path(path).resolve()
        for word in words
        if isinstance(word, str)
        for path in (word, word.partition("=")[2] or word)
    }
    for output, *formats in outputs:
        if output is None:
            continue
        if output.resolve() in inputs or (_is_field_file(output) and not ours(output)):
            raise InputError(
                "this would overwrite an input or a field; choose another name", output
            )
        check_output(output, *formats)
        refuse_if_owned(output)
        inputs.add(output.resolve())


def notes_for(models: Mapping[str, xr.Dataset], notes: Sequence[str]) -> dict[str, xr.Dataset]:
    """Give each series its note of degree 1: that of its NAME=, of its centre, or the only one."""
    named, loose = {}, []
    for note in notes:
        name, equals, path = note.partition("=")
        if equals and not Path(note).exists():
            named[name] = as_field(path)
        else:
            loose.append(as_field(note))
    for name, model in models.items() if loose else ():
        own = [note for note in loose if len(loose) == 1 or centre_of(note) == centre_of(model)]
        if name in named or is_grid(model):
            continue
        if len(own) != 1:
            raise InputError(
                f"{len(own)} of the notes are known to be {name}'s; name its own, as in "
                f"--tn13 {name}=FILE. `validate geocentre` makes one for any series"
            )
        named[name] = own[0]
    return named
