"""AOD1B as a source. `l1bio` reads it, through the engine that it gives to xarray."""

import glob
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from gravmodel.formats.finding import list_files
from gravmodel.support.errors import InputError
from gravmodel.support.threads import read_in_threads
from validate.series.months import in_period

_DAILY = re.compile(r"(?i)AOD1B_(\d{4}-\d\d-\d\d)_.*\.(asc|txt|nc)(\.gz)?$")
_EPOCHS_A_DAY = 8
# A year to degree 100 fits, and takes some 3 GB on its way to the grid.
_MOST_VALUES, _MOST_DAYS = 32_000_000, 400


def dealiasing_files(sources: Sequence[str]) -> list[Path]:
    """Return the daily files of AOD1B, if each source holds some."""
    found: list[Path] = []
    for source in sources:
        paths = [source] if Path(source).exists() else sorted(glob.glob(source))  # noqa: PTH207
        files = [file for path in paths for file in list_files(Path(path))]
        daily = [file for file in files if _DAILY.match(file.name)]
        # Beside solutions, AOD1B is what they were made from.
        if not daily or any(re.search(r"(?i)^GSM-2|^solution\.", file.name) for file in files):
            return []
        found += daily
    return sorted(set(found), key=lambda file: file.name)


def read_dealiasing(files: list[Path], options: Mapping[str, Any]) -> xr.Dataset:
    """Read one component of the days from --start to --end, as a series of changes."""
    days = np.array([file.name[6:16] for file in files], "datetime64[ns]")
    for index in np.flatnonzero(days[1:] == days[:-1])[:1]:
        raise InputError(f"{files[index]} is of the same day; give one of them", files[index + 1])
    files = [files[at] for at in np.flatnonzero(in_period(days, options["start"], options["end"]))]
    component = options.get("component") or "glo"

    def read(file: Path) -> xr.Dataset:
        wanted = {"components": component, "max_degree": options["max_degree"]}
        return xr.load_dataset(file, engine="l1b", **wanted).sel(component=component, drop=True)

    first = read(files[0])
    values = len(files) * _EPOCHS_A_DAY * first.sizes["degree"] ** 2
    if values > _MOST_VALUES or len(files) > _MOST_DAYS:
        raise InputError(
            f"{len(files)} days of AOD1B to degree {first.sizes['degree'] - 1} are too many; a "
            "year fits with --max-degree 100, and --start and --end choose the days"
        )
    parts = [first, *read_in_threads(read, files[1:])]
    for file, part in zip(files, parts, strict=True):
        if (part.attrs.get("release"), part.sizes["degree"]) != (
            first.attrs.get("release"),
            first.sizes["degree"],
        ):
            raise InputError(f"this is of another release or degree than {files[0].name}", file)
    series = xr.concat(parts, "time")
    return series.assign_attrs(modelname=f"AOD1B {component}", content="gravity_field")
