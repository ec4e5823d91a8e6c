"""The low-degree coefficients through time, and how they compare with laser ranging."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from gravmodel.conventions import truncate
from gravmodel.field import name_of
from gravmodel.layout import stokes
from gravmodel.support.errors import InputError
from validate.datasets import described, labels, time_coordinates
from validate.metrics.timeseries import correlation, fit_terms
from validate.series.corrections import slr_values
from validate.series.months import pair_indices

_COEFFICIENTS = (("c", 2, 0), ("c", 3, 0), ("c", 2, 1), ("s", 2, 1), ("c", 2, 2), ("s", 2, 2))
_NAMES = [f"{kind.upper()}{degree}{order}" for kind, degree, order in _COEFFICIENTS]


def low_degree_series(
    series: xr.Dataset, slr: xr.Dataset | None = None, terms: Sequence[str] | None = None
) -> xr.Dataset:
    """Return C20, C30, C21, S21, C22 and S22 of a series, with the terms of `fit_terms`.

    Parameters
    ----------
    series
        A series of fields.
    slr
        TN-14 or TN-11, as `gravmodel.read` returns it.
    terms
        Which terms in time to fit, as in `fit_terms`.

    Returns
    -------
    xarray.Dataset
        `value` over (`time`, `coefficient`), and `s2_alias_amplitude`, the 161-day amplitude, among
        the fitted terms. With TN-14 or TN-11 as `slr` there are also `slr`, NaN where the note
        has nothing, and `slr_correlation` over the months that both have, trends included.
    """
    series = stokes(series)
    if "time" not in series.dims:
        raise InputError(f"{name_of(series)} is a single field, and a series is needed here")
    dims = ("time", "coefficient")
    coordinates = time_coordinates(series) | {
        "coefficient": labels("coefficient", _NAMES, "coefficient")
    }
    values = _pick(truncate(series, 3))
    result = xr.Dataset({"value": described(dims, values, "1", "coefficient")}, coordinates)
    fit = fit_terms(result["value"], terms)
    result = result.assign({name: fit[name].variable for name in fit}).assign_attrs(fit.attrs)
    if slr is None:
        return result
    pairs = pair_indices(series, slr)
    laser = np.full(values.shape, np.nan)
    laser[list(pairs)] = _pick(slr_values(series, slr))[list(pairs.values())]
    laser[laser == 0] = np.nan
    correlations = [correlation(*columns) for columns in zip(values.T, laser.T, strict=True)]
    return result.assign(
        slr=described(dims, laser, "1", "coefficient from satellite laser ranging"),
        slr_correlation=described("coefficient", correlations, "1", "correlation with SLR"),
    )


def _pick(series: xr.Dataset) -> np.ndarray:
    return np.column_stack([series[kind].isel(degree=n, order=m) for kind, n, m in _COEFFICIENTS])
