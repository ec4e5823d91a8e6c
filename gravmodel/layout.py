"""Coefficients as the arrays expect them, whatever a user has done to their labels and units."""

import numpy as np
import xarray as xr

from gravmodel.field import (
    LONG_NAMES,
    RATE_UNITS,
    check_degree,
    is_full_field,
    name_of,
    require_field,
)
from gravmodel.support.errors import InputError
from gravmodel.support.units import converted, dequantify

_AXES = "degree", "order"


def stokes(field: xr.Dataset) -> xr.Dataset:
    """Return a field or a series as the array functions need it."""
    return squared(in_plain_units(field))


def in_plain_units(field: xr.Dataset) -> xr.Dataset:
    """Return a field in the units 1 or, if it is a rate, 1/year."""
    require_field(field)
    field = dequantify(field)
    for key in (key for key in LONG_NAMES if key in field.variables):
        stated = field.variables[key].attrs.get("units", "1")
        if stated not in ("1", RATE_UNITS):
            field = field.assign({key: _converted(field.variables[key], name_of(field))})
    return field


def _converted(values: xr.Variable, name: str) -> xr.Variable:
    stated = values.attrs["units"]
    for units in ("1", RATE_UNITS):
        try:
            result = values.copy(data=converted(values.to_numpy(), stated, units, name))
        except InputError:
            continue
        result.attrs["units"] = units
        return result
    raise InputError(
        f"the coefficients of {name} are in the units {stated!r}, but Stokes coefficients are "
        "needed here, which have none; convert them back, or write them as netCDF"
    )


def squared(field: xr.Dataset) -> xr.Dataset:
    """Return a field over (..., degree, order), both from 0 to its last degree.

    Degrees 0 and 1 may have been cut off, as in files. Any other gap is refused: it is no zero.
    """
    require_field(field)
    field = dequantify(field)
    degree, order = (labels_of(field, axis) for axis in _AXES)
    whole = np.arange(check_degree(degree.max()) + 1)
    if not (np.array_equal(degree, whole) and np.array_equal(order, whole)):
        for axis, lacking in (
            ("degree", set(whole[2:]) - {*degree}),
            ("order", {*whole} - {*order}),
        ):
            if lacking:
                raise InputError(
                    f"{name_of(field)} lacks {axis} {min(lacking)}, and all up to degree "
                    f"{whole[-1]} are needed here; gravmodel.truncate fills the gaps with zeros, "
                    "and filters.degree_band leaves degrees out"
                )
        field = padded(field, len(whole) - 1)
        c = field["c"].transpose(..., *_AXES)
        if degree.min() > 0 and is_full_field(c.to_numpy()):
            field["c"] = c.where((c["degree"] > 0) | (c["order"] > 0), 1.0)
    if any(field.variables[key].dims[-2:] != _AXES for key in LONG_NAMES if key in field.variables):
        field = field.transpose(..., *_AXES)
    return field


def labels_of(field: xr.Dataset, axis: str) -> np.ndarray:
    """Return the degrees or the orders, in the dataset's own sequence."""
    labels = field.variables[axis].to_numpy()
    numbers = labels.size and labels.dtype.kind in "iuf" and (labels % 1 == 0).all()
    if not numbers or labels.min() < 0 or len(np.unique(labels)) < len(labels):
        raise InputError(
            f"the {axis}s of {name_of(field)} must be distinct whole numbers from 0 up"
        )
    return labels.astype(int)


def padded(dataset: xr.Dataset, max_degree: int) -> xr.Dataset:
    """Return all degrees and orders up to one, with zeros where there were none."""
    axis = np.arange(max_degree + 1)
    result = dataset.reindex(degree=axis, order=axis, fill_value=0.0)
    for key in _AXES:
        result[key].attrs = dataset[key].attrs
    return result
