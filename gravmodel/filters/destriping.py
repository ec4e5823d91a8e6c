"""PnMm destriping, which removes the errors that degrees of one order and parity share."""

import re
from functools import lru_cache

import numpy as np
import xarray as xr

from gravmodel.filters.linear import filter_by_order, last_degree_of
from gravmodel.support.errors import InputError


def destripe(field: xr.Dataset, name: str = "P4M6") -> xr.Dataset:
    """Remove a polynomial in degree from the even and from the odd degrees of each order.

    ``"P4M6"`` removes a polynomial of degree 4 in each order from 6. Where it fits exactly, with
    five or fewer terms, nothing is left. Remove the mean field first: the filter is meant for
    anomalies, and its result depends on the field's maximum degree.

    The coefficients x of one order and parity become x - A (AᵀA)⁻¹ Aᵀ x, where the columns of A are
    the powers of the degree. Swenson and Wahr fit in a moving window of degrees; PnMm is the
    variant with a single fit to all of them.

    Parameters
    ----------
    field
        A field or a series of anomalies.
    name
        ``"PnMm"``, with the degree n of the polynomial and the first order m.

    Returns
    -------
    xarray.Dataset
        The same, filtered.

    References
    ----------
    Swenson, S. and Wahr, J. (2006). Post-processing removal of correlated errors in GRACE data.
    Geophys. Res. Lett. 33, L08402. doi:10.1029/2005GL025285
    """
    match = re.fullmatch(r"P(\d{1,2})M(\d+)", name.strip().upper())
    if not match:
        raise InputError(f"cannot read the destriping filter {name!r}; write it like P4M6 or P3M6")
    polynomial_degree, first_order = int(match[1]), int(match[2])
    size = last_degree_of(field) + 1

    def matrix_of(_kind: str, order: int) -> np.ndarray:
        matrix = np.eye(size - order)
        if order >= first_order:
            for parity in (0, 1):
                block = matrix[parity::2, parity::2]
                block[:] = _polynomial_remover(len(block), polynomial_degree)
        return matrix

    return filter_by_order(field, matrix_of, f"destriping, {match[0]}")


@lru_cache(maxsize=256)
def _polynomial_remover(count: int, polynomial_degree: int) -> np.ndarray:
    if count <= polynomial_degree + 1:
        return np.zeros((count, count))
    design = np.polynomial.legendre.legvander(np.linspace(-1, 1, count), polynomial_degree)
    basis = np.linalg.qr(design).Q
    return np.eye(count) - basis @ basis.T
