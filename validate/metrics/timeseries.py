"""Trends, seasonal terms and what is left after them."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from gravmodel.support.errors import InputError, warn
from gravmodel.support.times import J2000, as_time, show_time, years_between
from gravmodel.support.units import dequantify
from validate.datasets import described
from validate.metrics.noise import FEWEST_MONTHS, noise_near, scatter

#: In years. The S2 tide aliases to 161 days in GRACE's sampling.
PERIODS = {"annual": 1.0, "semiannual": 0.5, "s2_alias": 161 / 365.25}
#: The terms, in the order in which a short series takes them up.
TERMS = ("bias", "trend", "annual", "semiannual", "s2_alias", "acceleration")
#: The terms with which the trends of mass are customarily fitted.
SEASONAL_TERMS = TERMS[:4]
_STEP = "step_"
_LARGEST_CONDITION = 15.0
_HIGH_PASS_YEARS = 13 / 12
_UNMIXING_ROUNDS = 8
# No month's variance is taken to lie more than this factor below the median.
_QUIETEST_MONTH = 4.0


def _columns(term: str, time: np.ndarray) -> list[np.ndarray]:
    years = years_between(J2000, time)
    if term in PERIODS:
        angle = 2 * np.pi * years / PERIODS[term]
        return [np.cos(angle), np.sin(angle)]
    if term.startswith(_STEP):
        # A monthly mean has the share of the step that lies within its span.
        since = years_between(as_time(term.removeprefix(_STEP)), time)
        return [np.clip(12 * since + 0.5, 0, 1)]
    centred = years - years.mean()
    return [{"bias": np.ones_like(years), "trend": centred, "acceleration": centred**2 / 2}[term]]


def term_design(terms: Sequence[str], time: np.ndarray) -> np.ndarray:
    """Return the terms' columns over (month, column)."""
    return np.column_stack([column for term in terms for column in _columns(term, time)])


def periodic_columns(terms: Sequence[str]) -> np.ndarray:
    """Mark those of `term_design` that belong to periodic terms."""
    return np.array([term in PERIODS for term in terms for _ in range(1 + (term in PERIODS))])


def _condition(design: np.ndarray) -> float:
    norms = np.linalg.norm(design, axis=0)
    if design.shape[1] > len(design) or norms.min() < 1e-9:
        return np.inf
    return float(np.linalg.cond(design / norms))


def supported_terms(time: np.ndarray, wanted: Sequence[str] = TERMS) -> tuple[str, ...]:
    """Return the terms that these epochs can tell apart, and warn of the others."""
    terms = ["bias"]
    years = float(np.ptp(years_between(J2000, time)))
    for term in wanted[1:]:
        design = term_design([*terms, term], time)
        spare = len(design) - design.shape[1]
        long_enough = years > 0.85 * PERIODS.get(term, 0)
        if spare < 3 or not long_enough or _condition(design) > _LARGEST_CONDITION:
            warn(
                f"{len(time)} solutions over {years:.1f} years determine only "
                f"{', '.join(terms)}, so the residuals still hold {', '.join(wanted[len(terms) :])}"
            )
            break
        terms.append(term)
    return tuple(terms)


def term_tuple(
    time: np.ndarray,
    terms: Sequence[str] | None,
    steps: Sequence[Any] = (),
    usual: Sequence[str] = SEASONAL_TERMS,
) -> tuple[str, ...]:
    """Return a bias, the terms asked for or else the `usual` ones that fit, and the steps."""
    dates = [as_time(date) for date in ([steps] if isinstance(steps, str) else steps)]
    for date in dates:
        if min((time < date).sum(), (time > date).sum()) < 2:
            span = f"the series runs from {show_time(time.min())} to {show_time(time.max())}"
            raise InputError(f"a step at {show_time(date)} needs two months on either side; {span}")
    named = [_STEP + str(date.astype("datetime64[D]")).replace("-", "") for date in sorted(dates)]
    terms = supported_terms(time, usual) if terms is None else ("bias", *terms)
    return _checked([*terms, *named], time)


def fit_terms(
    values: xr.DataArray, terms: Sequence[str] | None = None, steps: Sequence[Any] = ()
) -> xr.Dataset:
    """Fit a bias, trend, acceleration, annual, semiannual and 161-day term along `time`.

    Parameters
    ----------
    values
        Anything over `time`: grids, basin curves or coefficients. Gaps in time are no obstacle,
        and a month that is all NaN is a gap. A cell with a NaN in any other month gives NaN.
    terms
        Some of ``bias``, ``trend``, ``acceleration``, ``annual``, ``semiannual`` and ``s2_alias``.
        By default all that the epochs determine, with a warning if that is not all.
    steps
        Dates of sudden changes, such as earthquakes. They give terms like `step_20110311`.

    Returns
    -------
    xarray.Dataset
        Each term, `residual` and its `residual_rms` over time. The polynomial refers to the mean
        epoch. An oscillation is ``amplitude * cos(ωt - phase)`` with t from 2000.0, so that the
        annual phase in degrees is nearly the day of the year on which it peaks.

        Each term has a standard error, such as `trend_sigma`. It is that of white noise with the
        residuals' power near the term's frequency, so it allows for correlation in time, and
        counts changes between years as noise. It is NaN with fewer than two values to spare.
    """
    values = _over_time(values).transpose("time", ...)
    table = values.values.reshape(values.sizes["time"], -1)
    present = _months_with_values(table)
    time, observed = values["time"].values[present], table[present]
    if terms is None or len(steps):
        terms = term_tuple(time, terms, steps, TERMS)
    terms = _checked(terms, time)
    design = term_design(terms, time)
    estimates = np.linalg.pinv(design) @ observed
    misfit = observed - design @ estimates
    rms = np.sqrt(np.einsum("ij,ij->j", misfit, misfit) / time.size)
    residual = misfit
    if len(misfit) < len(table):
        residual = np.full(table.shape, np.nan)
        residual[present] = misfit

    dims, shape, units = values.dims[1:], values.shape[1:], values.attrs.get("units", "1")
    variables = {
        "residual": described(values.dims, residual.reshape(values.shape), units, "residual"),
        "residual_rms": described(dims, rms.reshape(shape), units, "RMS of the residuals"),
    }
    rows = iter(estimates.reshape(len(estimates), *shape))
    for term in terms:
        if term in PERIODS:
            cosine, sine = next(rows), next(rows)
            amplitude, phase = np.hypot(cosine, sine), np.degrees(np.arctan2(sine, cosine)) % 360
            label = term.replace("s2_alias", "161-day")
            variables[f"{term}_amplitude"] = described(dims, amplitude, units, f"{label} amplitude")
            variables[f"{term}_phase"] = described(dims, phase, "degree", f"{label} phase")
        else:
            per_time = {"trend": " year-1", "acceleration": " year-2"}.get(term, "")
            variables[term] = described(
                dims, next(rows), (units + per_time).removeprefix("1 "), term
            )
    epoch = (time[0] + (time - time[0]).astype("timedelta64[s]").mean()).astype("datetime64[s]")
    result = xr.Dataset(variables, values.coords, {"terms": " ".join(terms)})
    result["time"].attrs.pop("bounds", None)
    years = years_between(J2000, time)
    frequencies = {term: 1 / PERIODS.get(term, np.inf) for term in terms}
    levels = {one: noise_near(one, misfit, years, design) for one in set(frequencies.values())}
    for term in terms:
        level = levels[frequencies[term]].reshape(shape)
        errors = term_errors(result, time, partial(_white_error, level), [term])
        for name, sigma in errors.items():
            about = result[name.removesuffix("_sigma")].attrs
            long_name = f"standard error of the {about['long_name']}"
            result[name] = described(dims, sigma, about["units"], long_name)
    return result.assign_attrs(epoch=show_time(epoch))


def _white_error(level: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return level * np.linalg.norm(weights)


def term_errors(
    fit: xr.Dataset,
    time: np.ndarray,
    error_of: Callable[[np.ndarray], np.ndarray],
    terms: Sequence[str] | None = None,
) -> dict[str, np.ndarray]:
    """Return the standard errors of a fit's terms, given that of any weighted sum of months."""
    fitted = fit.attrs["terms"].split()
    rows = iter(np.linalg.pinv(term_design(fitted, time)))
    errors: dict[str, np.ndarray] = {}
    for term in fitted:
        weights = [next(rows) for _ in _columns(term, time[:1])]
        if terms is not None and term not in terms:
            continue
        sigma = np.sqrt(np.mean([error_of(row) ** 2 for row in weights], axis=0))
        if term in PERIODS:
            angle = np.arctan2(sigma, fit[f"{term}_amplitude"].values)
            errors |= {f"{term}_amplitude_sigma": sigma, f"{term}_phase_sigma": np.degrees(angle)}
        else:
            errors[f"{term}_sigma"] = sigma
    return errors


def term_projector(terms: Sequence[str], time: np.ndarray) -> np.ndarray:
    """Return the symmetric matrix that takes a curve to its fitted terms."""
    basis = np.linalg.qr(term_design(terms, time)).Q
    return basis @ basis.T


def month_scatter(values: np.ndarray, time: np.ndarray, terms: Sequence[str]) -> np.ndarray:
    """Return what is left along axis 0 after the terms and all that is smooth over a year.

    It is the noise, with whatever signal changes from month to month; NaN for too few months.
    """
    design = term_design(terms, time)
    if time.size < max(FEWEST_MONTHS, design.shape[1] + 2):
        return np.full(values.shape, np.nan)
    residuals = values - np.tensordot(design, np.tensordot(np.linalg.pinv(design), values, 1), 1)
    return scatter(residuals, years_between(J2000, time), design)


def month_levels(squares: np.ndarray, time: np.ndarray, terms: Sequence[str]) -> "MonthLevels":
    """Return how noisy each month is, from its square sum of many values' `month_scatter`."""
    mixing = month_scatter(np.eye(time.size), time, terms) ** 2
    # A noisy month spreads into the scatter of its neighbours, which this takes back.
    variances = squares = (
        np.maximum(squares, 1e-12 * squares.max()) if squares.any() else squares + 1
    )
    for _ in range(_UNMIXING_ROUNDS):
        variances = variances * squares / (mixing @ variances)
    variances = np.maximum(variances, np.median(variances) / _QUIETEST_MONTH)
    return MonthLevels(np.sqrt(variances), mixing @ variances)


class MonthLevels(NamedTuple):
    """The noise of each month, and the variance of the scatter that follows, in any one unit."""

    sigmas: np.ndarray
    scatter_variances: np.ndarray

    def scale(self, scatter: np.ndarray) -> np.ndarray:
        """Return the factor on `sigmas` for values that have this scatter along axis 0."""
        return np.sqrt(np.tensordot(1 / self.scatter_variances, scatter**2, 1) / len(scatter))


def _over_time(values: xr.DataArray) -> xr.DataArray:
    if "time" not in values.dims or values["time"].dtype.kind != "M" or not values.sizes["time"]:
        raise InputError("the values must lie over a dimension time, which holds dates")
    return dequantify(values)


def _months_with_values(table: np.ndarray) -> np.ndarray | slice:
    """Index the rows that are no gaps; all by a slice, which spares a copy of the grids."""
    present = np.isfinite(table).any(axis=1)
    return present if present.any() and not present.all() else slice(None)


def _checked(terms: Sequence[str], time: np.ndarray) -> tuple[str, ...]:
    if odd := [
        t for t in terms or [""] if t not in TERMS and not re.fullmatch(rf"{_STEP}\d{{8}}", t)
    ]:
        raise InputError(f"the terms must be some of {', '.join(TERMS)}, not {odd[0]!r}")
    terms = tuple(dict.fromkeys(terms))
    if _condition(term_design(terms, time)) > 1e8:
        raise InputError(f"{len(time)} solutions cannot determine {', '.join(terms)}")
    return terms


def high_pass(values: xr.DataArray) -> xr.DataArray:
    """Remove what varies between years: the mean of all values within a centred 13 months.

    A NaN is a gap: it stays, and is left out of its neighbours' means.

    Parameters
    ----------
    values
        A curve or grids over `time`, in any units.

    Returns
    -------
    xarray.DataArray
        The values less their running mean, in the same units.

    Examples
    --------
    >>> months = np.arange("2010-01", "2010-04", dtype="datetime64[M]").astype("datetime64[ns]")
    >>> high_pass(xr.DataArray([1.0, np.nan, 3.0], {"time": months})).values.tolist()
    [-1.0, nan, 1.0]
    """
    values = _over_time(values).transpose(..., "time")
    years = years_between(J2000, values["time"].values)
    near = (np.abs(years[:, None] - years) <= _HIGH_PASS_YEARS / 2).astype(float)
    present = np.isfinite(values.values)
    means = np.where(present, values.values, 0.0) @ near / np.maximum(present @ near, 1)
    return values.copy(data=values.values - means)


def correlation(first: np.ndarray, second: np.ndarray) -> float:
    """Return Pearson's coefficient where both have values, or NaN if that says nothing."""
    both = np.isfinite(first) & np.isfinite(second)
    first, second = first[both], second[both]
    if first.size < 3 or not np.ptp(first) or not np.ptp(second):
        return np.nan
    return float(np.corrcoef(first, second)[0, 1])
