"""What the de-aliasing formats share: rows of degree, order, C and S."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from gravmodel.field import (
    LONG_NAMES,
    MAX_DEGREE,
    Array,
    check_triangles,
    degree_and_order,
    describe,
)
from gravmodel.support.errors import InputError
from gravmodel.support.files.numbers import Table
from gravmodel.support.files.text import MAX_UNPACKED_BYTES, PathLike
from l1bio.formats.headers import ProductHeader
from l1bio.units import magnitude, require

# The constants of AOD1B RL06 and RL07.
GRAVITY_CONSTANT, RADIUS = 3.986004418e14, 6378136.6
FILE_TYPE = ("ipAOD1BF", 999)


def triangle_size(degree: int) -> int:
    """Return the number of (degree, order) pairs up to a degree."""
    return (degree + 1) * (degree + 2) // 2


def kept_degree(degree: int, max_degree: int | None, path: PathLike) -> int:
    """Check a file's degree and the user's, and return the lower."""
    if degree > MAX_DEGREE:
        raise InputError(f"degree {degree} is above the limit of {MAX_DEGREE}", path, "header")
    if max_degree is not None and (max_degree < 0 or max_degree != int(max_degree)):
        raise InputError(f"max_degree must be a whole number from 0, not {max_degree}")
    return degree if max_degree is None else min(degree, int(max_degree))


def allocate(shape: tuple[int, ...], path: PathLike) -> Array:
    """Return zeros, unless they would take more memory than one file may."""
    if 8 * np.prod(shape, dtype=float) > MAX_UNPACKED_BYTES:
        limit = MAX_UNPACKED_BYTES // 2**20
        cause = f"the coefficients would take more than the limit of {limit} MiB; give a max_degree"
        raise InputError(cause, path, "header")
    return np.zeros(shape)


def fill_triangles(table: Table, first: int, file_degree: int, out: Array) -> int:
    """Put rows whose degree is in column `first` into out[0] and out[1]; return how many fit."""
    table.require(first + 4)
    degree = table.integers(first, 0, file_degree)
    order = table.integers(first + 1, 0, file_degree)
    table.refuse(order > degree, "the order is higher than the degree")
    refuse_repeats(table, degree * (file_degree + 1) + order)
    kept = degree < out.shape[-1]
    for column, values in enumerate(out, first + 2):
        values[degree[kept], order[kept]] = table.numbers(column)[kept]
    return int(kept.sum())


def refuse_repeats(table: Table, keys: NDArray[np.int64]) -> None:
    """Refuse rows that have the key of an earlier row."""
    repeated = np.ones(len(keys), bool)
    repeated[np.unique(keys, return_index=True)[1]] = False
    table.refuse(repeated, "this coefficient was given before")


def header_constants(header: ProductHeader) -> dict[str, Any]:
    """Return the conventions that a header in the style of AOD1B states."""
    if header.get("COEFF. NORMALIZED").upper().startswith("N"):
        raise InputError("unnormalised coefficients are not supported", header.path, "header")
    return {
        "earth_gravity_constant": header.real("CONSTANT GM", GRAVITY_CONSTANT),
        "radius": header.real("CONSTANT A", RADIUS),
        "tide_system": "unknown",
    }


def constant_lines(attrs: dict[str, Any], degree: int) -> list[tuple[str, Any]]:
    """Return the header lines that `header_constants` reads."""
    gravity_constant, radius = (
        np.format_float_scientific(attrs[name], min_digits=14).upper()
        for name in ("earth_gravity_constant", "radius")
    )
    return [
        ("MAXIMUM DEGREE", degree),
        ("COEFF. NORMALIZED (YES/NO)", "YES"),
        ("CONSTANT GM [M^3/S^2]", gravity_constant),
        ("CONSTANT A [M]", radius),
    ]


def label(c: Array, s: Array, leading: dict[str, Any], attrs: dict[str, Any]) -> xr.Dataset:
    """Wrap arrays whose axes before degree and order have the coordinates `leading`."""
    dimensions = (*leading, "degree", "order")
    variables = {
        name: (dimensions, values, describe(LONG_NAMES[name]))
        for name, values in {"c": c, "s": s}.items()
    }
    return xr.Dataset(variables, leading | degree_and_order(c.shape[-1] - 1), attrs)


def unlabel(dataset: xr.Dataset, names: tuple[str, ...], *leading: str) -> list[Array]:
    """Return checked square arrays over (*leading, degree, order)."""
    require(dataset, *names, "degree", "order")
    degrees = np.arange(int(max(dataset["degree"].max(), dataset["order"].max())) + 1)
    whole = dataset[list(names)].expand_dims([name for name in leading if name not in dataset.dims])
    whole = whole.reindex(degree=degrees, order=degrees, fill_value=0.0, copy=False)
    arrays = {}
    for name in names:
        if set(whole[name].dims) != {*leading, "degree", "order"}:
            raise InputError(f"{name} must be over {', '.join(leading)}, degree and order")
        arrays[name] = magnitude(whole[name].transpose(*leading, "degree", "order"), "1", name)
        if not np.isfinite(arrays[name]).all():
            raise InputError(f"{name} holds values that are not finite")
    check_triangles(arrays, (len(leading) + 2,))
    return list(arrays.values())
