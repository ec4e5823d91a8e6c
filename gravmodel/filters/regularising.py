"""A filter of the DDK kind, made from a solution's own normal equations."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.linalg.lapack import dpotri

from gravmodel.filters.linear import coefficient_names
from gravmodel.filters.precision import factorised, precision_matrix
from gravmodel.layout import stokes
from gravmodel.statement import with_step
from gravmodel.support.errors import InputError

#: The RMS of a month's anomaly in a coefficient of degree n is about this over n².
SIGNAL = 1.5e-9


def decorrelate(field: xr.Dataset, normals: xr.Dataset, signal: ArrayLike = SIGNAL) -> xr.Dataset:
    """Damp each pattern of anomalies as far as its noise exceeds the signal.

    The coefficients x become (N + S⁻¹)⁻¹ N x, with N the inverse of their error covariance and S
    the diagonal covariance of the signal (Kusche 2007, cited under `ddk`). Unlike in the published
    DDK filters, N is full, and is that of the solution itself.

    Parameters
    ----------
    field
        A field or series from which the mean has been removed. Degrees below those of `normals`
        pass unchanged.
    normals
        Normal equations, which are divided by their ``unit_variance``, or a covariance matrix.
        They serve all months of a series. Degrees beyond the field's are held fixed.
    signal
        The RMS of one coefficient of the signal in each degree from 0, or one number a that stands
        for a / n², as in DDK. Less signal smooths more.

    Returns
    -------
    xarray.Dataset
        The filtered field. Its `sigma_c` and `sigma_s` come from the full covariance.
    """
    coefficient_names(field := stokes(field))
    size = field.sizes["degree"]
    precision, (kind, degree, order) = precision_matrix(normals, size - 1)
    if degree.max() < size - 1:
        raise InputError(
            f"the normal equations end at degree {degree.max()}; truncate the field, which goes "
            f"to degree {size - 1}"
        )
    spread = _spectrum(signal, size)[degree]
    # In units of the signal, the filter is 1 - (N + 1)⁻¹.
    precision *= spread
    precision *= spread[:, None]
    precision[np.diag_indices(spread.size)] += 1
    inverse = dpotri(factorised(precision)[0], overwrite_c=True)[0]
    inverse += np.triu(inverse, 1).T

    c, s = (field[name].transpose(..., "degree", "order") for name in "cs")
    values = np.stack([c, s], axis=-3)
    values[..., kind, degree, order] -= values[..., kind, degree, order] / spread @ inverse * spread
    errors = np.zeros((2, size, size))
    variance = inverse.diagonal() - np.einsum("ij,ij->j", inverse, inverse)
    errors[kind, degree, order] = spread * np.sqrt(np.maximum(variance, 0))
    result = field.drop_vars(["formal_sigma_c", "formal_sigma_s"], errors="ignore")
    for index, name in enumerate("cs"):
        result[name] = c.variable.copy(data=values[..., index, :, :])
        result[name].attrs = field[name].attrs
        if (key := f"sigma_{name}") in field:
            own = field[key].transpose(*c.dims)
            result[key] = own.copy(data=np.where(errors[index] > 0, errors[index], own))
    law = f"a signal of {float(np.asarray(signal)):g}/n²" if np.ndim(signal) == 0 else "a spectrum"
    return with_step(result, f"decorrelated with normal equations and {law}", is_filter=True)


def _spectrum(signal: ArrayLike, size: int) -> np.ndarray:
    values = np.asarray(signal, dtype=float)
    if values.ndim == 0:
        values = values / np.maximum(np.arange(size), 1) ** 2
    if values.ndim != 1 or values.size < size or not np.all(np.isfinite(values) & (values >= 0)):
        raise InputError(f"the signal must be a positive number, or one for each of {size} degrees")
    if not values[2:size].all():
        raise InputError("the signal must be positive from degree 2")
    return np.maximum(values, 1e-30)
