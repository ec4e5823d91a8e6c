"""Small helpers for the datasets that the metrics take and return."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import gravmodel
from gravmodel.field import name_of
from gravmodel.layout import stokes
from gravmodel.support.errors import InputError
from gravmodel.support.files.text import PathLike

#: A dataset, or what `gravmodel.read` makes one of.
Source = xr.Dataset | PathLike | Iterable[PathLike]
_SUFFIXES = {"1": "", "degree": "_deg", "year-1": "_per_year", "year-2": "_per_year2"}
#: The centres for which TN-13 is published.
TN13_CENTRES = "CSR", "JPL", "GFZ"
_CENTRE = re.compile(rf"(?<![A-Z])(?:UT)?({'|'.join(TN13_CENTRES)})(?:EM|OP)?(?![A-Z])")
_CODE = re.compile(r"(?:_GRAC|_GRFO|TN-13_GEOC)_([A-Z0-9]{5})(?![A-Z0-9])")


def as_field(source: Source) -> xr.Dataset:
    """Return a field, a series or rates as Stokes coefficients, read from files if need be."""
    if isinstance(source, xr.Dataset):
        field = stokes(source)
        field.encoding = source.encoding
        return field
    paths: list[Any] = [source] if isinstance(source, str | os.PathLike) else list(source)
    field = gravmodel.read(paths[0] if len(paths) == 1 else paths)
    try:
        field = stokes(field)
    except InputError as error:
        raise InputError(error.cause, paths[0] if len(paths) == 1 else None) from None
    # Links are not followed, since the corrections lie beside the name that the user gives.
    whole = Path(
        os.path.commonpath([os.path.normpath(Path(p).expanduser().absolute()) for p in paths])
    )
    # A series that is named after its folder no longer says whose it is, but its files do.
    names = (
        [path.name for path in whole.rglob("GSM*")] if len(paths) == 1 and whole.is_dir() else []
    )
    if len(centres := set(map(centre_in, names)) - {None}) == 1:
        field = field.assign_attrs(centre=centres.pop())
    # xarray keeps the encoding through selections, and writes it to no file.
    field.encoding["folder"] = next(path for path in (whole, *whole.parents) if path.is_dir())
    field.encoding["sources"] = paths
    return field


def folder_of(field: xr.Dataset) -> Path | None:
    """Return the folder from which `as_field` has read a field."""
    return field.encoding.get("folder")


def centre_in(name: str) -> str | None:
    """Return CSR, JPL or GFZ, or the code of another centre, if a name says so."""
    found = _CENTRE.search(name.upper()) or _CODE.search(name.upper())
    return found[1] if found else None


def centre_of(field: xr.Dataset) -> str | None:
    """Return the centre of a series or a technical note, if it is known."""
    stated = str(field.attrs.get("centre", ""))
    return centre_in(stated or name_of(field)) or stated or None


def stacked(series: xr.Dataset, prefix: str = "") -> np.ndarray:
    """Return C and S of a series, or with a prefix their errors, over (month, 2, degree, order)."""
    parts = [series[prefix + kind].transpose("time", "degree", "order") for kind in "cs"]
    return np.stack(parts, axis=1)


def described(dims: Any, values: Any, units: str, long_name: str, **attrs: str) -> xr.Variable:
    """Return a variable with its units and long name."""
    return xr.Variable(dims, np.asarray(values), {"units": units, "long_name": long_name, **attrs})


def key_with_units(values: xr.DataArray) -> str:
    """Return a variable's name with its unit at the end, for JSON and CSV."""
    words = values.attrs.get("units", "1").split()
    return str(values.name) + "".join(_SUFFIXES.get(word, f"_{word.lower()}") for word in words)


def labels(dim: str, names: Any, long_name: str) -> xr.Variable:
    """Return a coordinate of names."""
    return xr.Variable(dim, np.array(list(names), dtype=str), {"long_name": long_name})


def time_coordinates(source: xr.Dataset | xr.DataArray) -> dict[str, xr.Variable]:
    """Return the time of a series, with its bounds where it has them."""
    known = source.variables if isinstance(source, xr.Dataset) else source.coords.variables
    found = {name: known[name].copy() for name in ("time", "time_bounds") if name in known}
    if "time" in found and "time_bounds" not in found:
        found["time"].attrs.pop("bounds", None)
    return found
