"""What all filters share: a linear map of the degrees of each order."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from gravmodel.field import LONG_NAMES, require_field
from gravmodel.layout import labels_of, squared
from gravmodel.statement import with_step
from gravmodel.support.errors import InputError
from gravmodel.support.threads import blas_threads
from gravmodel.support.units import dequantify


def filter_by_order(
    field: xr.Dataset, matrix_of: Callable[[str, int], np.ndarray], step: str
) -> xr.Dataset:
    """Multiply the degrees from m up, in each order m, by ``matrix_of("c" or "s", m)``."""
    result = squared(field).copy()
    for name in coefficient_names(result):
        is_error = "sigma" in name
        values = np.array(result[name], dtype=float)
        with blas_threads(1):  # The products are too small to share.
            for order in range(result.sizes["order"]):
                matrix, column = matrix_of(name[-1], order), values[..., order:, order].copy()
                filtered = np.sqrt(column**2 @ matrix.T**2) if is_error else column @ matrix.T
                values[..., order:, order] = filtered
        result[name] = result[name].copy(data=values)
    return with_step(result, step, is_filter=True)


def scaled_by_degree(field: xr.Dataset, weights: np.ndarray) -> xr.Dataset:
    """Multiply each degree by its entry among weights from degree 0, which are not negative."""
    field = dequantify(field)
    factor = xr.Variable("degree", weights[labels_of(field, "degree")])
    scaled = {
        name: field[name].variable.copy(data=(field[name].variable * factor).data)
        for name in coefficient_names(field)
    }
    return field.assign(scaled)


def last_degree_of(field: xr.Dataset) -> int:
    """Return the highest degree of a field that can be filtered."""
    coefficient_names(field)
    return int(labels_of(dequantify(field), "degree").max())


def coefficient_names(field: xr.Dataset) -> list[str]:
    """Name the variables that a filter changes, and refuse what cannot be filtered."""
    require_field(field)
    if "term" in field.dims:
        raise InputError("evaluate a time-variable model at an epoch before filtering it")
    return [name for name in LONG_NAMES if name in field]
