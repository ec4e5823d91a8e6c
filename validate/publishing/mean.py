"""A mean field with a trend and seasonal terms, fitted to a series."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from gravmodel.conventions import reconcile, truncate
from gravmodel.field import build_field, constants_of, name_of
from gravmodel.statement import Statement, require_kind, with_step
from gravmodel.support.errors import InputError, collected_warnings
from gravmodel.support.times import NO_TIME, years_between
from gravmodel.variations import COSINE, OFFSET, SINE, TREND, Terms, evaluate, term_factors
from validate.datasets import Source, as_field, stacked
from validate.metrics.noise import noise_near
from validate.metrics.spectral import check_comparable, coefficients, last_degree
from validate.metrics.timeseries import PERIODS, SEASONAL_TERMS, supported_terms
from validate.metrics.weights import degree_bands, month_variances, signal_design
from validate.series.months import day, spans
from validate.series.processing import Processing, corrected

#: The kind and the period of the records that ICGEM's format has for each term.
_RECORDS = {"bias": [(OFFSET, 0.0)], "trend": [(TREND, 0.0)]} | {
    name: [(COSINE, period), (SINE, period)] for name, period in PERIODS.items()
}
_KEYS = "c", "s", "sigma_c", "sigma_s"
_NAMED_BELOW = 0.25


def mean_field(
    series: Source,
    terms: Sequence[str] = SEASONAL_TERMS,
    *,
    static: Source | None = None,
    max_degree: int | None = None,
    tn14: Source | None = None,
    name: str | None = None,
) -> xr.Dataset:
    """Fit a mean, a trend and seasonal terms to each coefficient of a series.

    In each band of sixteen degrees, a month that is noisier than the median month weighs less by
    that ratio of variances.

    Parameters
    ----------
    series
        Monthly solutions: a dataset, or what `gravmodel.read` takes.
    terms
        Some of ``trend``, ``annual``, ``semiannual`` and ``s2_alias``. The mean is always fitted.
    static
        A model that gives the degrees above the series, as they are at the middle of the series.
    max_degree
        The last degree to take from the series.
    tn14
        A series from SLR that first replaces C20 and C30.
    name
        The name of the model.

    Returns
    -------
    xarray.Dataset
        A field with time-variable terms and errors, for `gravmodel.evaluate` and
        `gravmodel.write`. Its epoch is the mean day of the series. The attribute `processing`
        names the months that weigh least.
    """
    series = coefficients(as_field(series))
    require_kind(series, ["full", "anomaly"], "a mean field is fitted to monthly fields")
    terms = _determined(series, terms)
    series = series.drop_vars([key for key in series.data_vars if "sigma" in str(key)])
    series = truncate(series, last_degree(series, max_degree))
    series = corrected(series, Processing(tn14=tn14))  # type: ignore[arg-type]
    values, time, bounds = stacked(series), series["time"].values, spans(series)
    if not np.isfinite(values).all():
        raise InputError(f"{name_of(series)} has coefficients that are not finite")
    seconds = (time - time[0]).astype("timedelta64[s]").mean()
    epoch = (time[0] + seconds).astype("datetime64[D]").astype(time.dtype)
    kinds, periods = map(np.array, zip(*(one for t in terms for one in _RECORDS[t]), strict=True))
    fitted, weights = np.zeros((kinds.size, 4, *values.shape[2:])), np.ones(time.size)
    for band in degree_bands(values.shape[-1] - 1):
        variances = month_variances(values[:, band], signal_design(time), least=1.0)
        found = _fit(values[:, band], years_between(epoch, time), variances, kinds, periods)
        fitted[:, :2][:, band], fitted[:, 2:][:, band] = found
        weights = np.minimum(weights, 1 / variances)
    about = constants_of(series) | Statement.of(series).attributes
    about |= {"modelname": name or f"{name_of(series)}_mean", "errors": "calibrated"}
    field = build_field(
        dict(zip(_KEYS, fitted[0].copy(), strict=True)), about, (bounds.min(), bounds.max())
    )
    field = with_step(field, _fit_in_words(series, terms, epoch, weights))
    if static is not None:
        field = _extended(field, as_field(static), epoch)
    return _terms(fitted, kinds, periods, epoch).attach(field)


def _determined(series: xr.Dataset, terms: Sequence[str]) -> tuple[str, ...]:
    terms = tuple(dict.fromkeys(["bias", *([terms] if isinstance(terms, str) else terms)]))
    if unknown := set(terms) - set(_RECORDS):
        known = ", ".join(_RECORDS)
        raise InputError(f"a mean field has no term {min(unknown)!r}; take some of {known}")
    if (count := series.sizes.get("time", 1)) < 3:
        raise InputError(
            f"{name_of(series)} has {count} of the three or more months that a mean needs"
        )
    with collected_warnings():
        found = supported_terms(series["time"].values, terms)
    if found != terms:
        bounds = spans(series)
        raise InputError(
            f"the {count} months of {name_of(series)}, from {day(bounds.min())} until "
            f"{day(bounds.max())}, are too few for {', '.join(terms[len(found) :])}; give a year "
            f"or more, or ask for fewer terms, as with --terms {','.join(found)}"
        )
    return terms


def _fit(
    values: np.ndarray,
    years: np.ndarray,
    variances: np.ndarray,
    kinds: np.ndarray,
    periods: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Return estimates and errors over (record, coefficient). The errors allow for correlation."""
    level, sigmas = np.median(values, axis=0), np.sqrt(variances)[:, None]
    design, values = (
        term_factors(kinds, periods, years[:, None]) / sigmas,
        (values - level) / sigmas,
    )
    inverse = np.linalg.pinv(design)
    estimates = inverse @ values
    residuals = values - design @ estimates
    noise = {one: noise_near(one and 1 / one, residuals, years, design) for one in set(periods)}
    estimates[0] += level
    return estimates, np.linalg.norm(inverse, axis=1)[:, None] * [noise[one] for one in periods]


def _terms(
    fitted: np.ndarray, kinds: np.ndarray, periods: np.ndarray, epoch: np.datetime64
) -> Terms:
    """Return the records of the coefficients that vary, from (record, key, degree, order)."""
    degree, order = np.nonzero(fitted[:, 2:].any(axis=(0, 1)) | fitted[1:].any(axis=(0, 1)))
    count, rows = degree.size * kinds.size, fitted[..., degree, order].transpose(1, 2, 0)
    return Terms(
        np.tile(kinds, degree.size),
        degree.repeat(kinds.size),
        order.repeat(kinds.size),
        np.full(count, epoch),
        np.full(count, NO_TIME),
        np.tile(periods, degree.size),
        {key: row.ravel() for key, row in zip(_KEYS, rows, strict=True)},
    )


def _fit_in_words(
    series: xr.Dataset, terms: Sequence[str], epoch: np.datetime64, weights: np.ndarray
) -> str:
    worst = [index for index in np.argsort(weights)[:6] if weights[index] < _NAMED_BELOW]
    named = (f"{day(series['time'].values[index])[:7]} ({weights[index]:.1g})" for index in worst)
    return (
        f"{', '.join(terms)} about {day(epoch)} fitted to {weights.size} solutions of "
        f"{name_of(series)}, to degree {series.sizes['degree'] - 1}"
    ) + f"; the least weights in any band are those of {', '.join(named)}" * bool(worst)


def _extended(field: xr.Dataset, static: xr.Dataset, epoch: np.datetime64) -> xr.Dataset:
    """Take the degrees above a field's own from a static model."""
    size, name = field.sizes["degree"], name_of(static)
    for part in (field, static):
        require_kind(part, ["full"], "only full fields can be joined to a static model")
    if "time" in static.dims or static.sizes["degree"] <= size:
        raise InputError(f"{name} is no static model that goes beyond degree {size - 1}")
    static = evaluate(coefficients(static), epoch)
    check_comparable(static, field)
    static, field = reconcile(static, field), truncate(field, static.sizes["degree"] - 1)
    for key in (key for key in _KEYS if key in static):
        field[key].values[size:] = static[key].values[size:]
    return with_step(field, f"degrees {size} to {field.sizes['degree'] - 1} from {name}")
