"""Degree 1, which the satellites do not feel, from the higher degrees of a series."""

from dataclasses import replace

import numpy as np
import xarray as xr

from gravmodel.conventions import rescale
from gravmodel.field import STANDARD_GRAVITY_CONSTANT, STANDARD_RADIUS, make_field, name_of
from gravmodel.formats.geocentre import PER_MILLIMETRE
from gravmodel.love import water_height_factors
from gravmodel.statement import C20, GIA, Statement
from gravmodel.support.errors import InputError, collected_warnings, warn
from gravmodel.support.files.text import PathLike
from validate.datasets import Source, as_field, centre_of, described, stacked
from validate.mass.sea_level import BUFFER_KM, HIGHEST_DEGREE, degree_one_kernels
from validate.metrics.timeseries import SEASONAL_TERMS, month_scatter, supported_terms
from validate.series.beside import with_corrections
from validate.series.corrections import ARGUMENTS, lacking
from validate.series.mass import check_as_solved
from validate.series.months import spans
from validate.series.processing import Processing, anomalies

# Below this degree the land's signal reaches far beyond the buffer.
_SOUND_DEGREE = 20
# The kind, degree and order of x, y and z.
_PLACES = (0, 1, 0), (1, 1, 1), (1, 1, 0)
_COMMENT = (
    "Made by gracefield after Swenson et al. (2008) and Sun et al. (2016). Add these values to the "
    "GSM coefficients, and take k1 = 0.021.\nLike those, they lack what AOD1B has removed. The "
    "sigmas are the scatter from month to month."
)


def geocentre(
    series: Source, processing: Processing | None = None, *, love_numbers: PathLike | None = None
) -> xr.Dataset:
    """Estimate degree 1 of each month, as Technical Note 13 does for three centres.

    The three coefficients are chosen so that the load on the open ocean has the degree 1 of a
    passive sea, which follows the land's load and conserves mass.

    Parameters
    ----------
    series
        Unfiltered monthly solutions: a dataset, or what `gravmodel.read` takes.
    processing
        `tn14` and `gia`, which are found or waived as for `regional_mass`; and a `reference` or a
        `baseline`, without which the mean of the series is zero.
    love_numbers
        A file of load Love numbers, in place of Han and Wahr's.

    Returns
    -------
    xarray.Dataset
        A series of degree 1 that serves as `tn13`, and that `gravmodel.write` writes like TN-13 to
        a name in ``.txt``. `x`, `y` and `z`, in mm, lead from the centre of figure to that of mass.
    """
    series, processing = as_field(series), processing or Processing()
    if processing.has_filters or processing.tn13 is not None or processing.restore is not None:
        raise InputError("degree 1 is estimated without filters, TN-13 or a restored product")
    if "time" not in series.dims:
        raise InputError(f"{name_of(series)} is one solution, and degree 1 needs two or more")
    check_as_solved(series, processing, "the estimate of degree 1")
    degree = min(
        series.sizes["degree"] - 1, processing.max_degree or HIGHEST_DEGREE, HIGHEST_DEGREE
    )
    if degree < 2:
        raise InputError(f"{name_of(series)} has no degrees from 2 on, from which degree 1 follows")
    if degree < _SOUND_DEGREE:
        warn(f"degree 1 from degrees up to {degree} lacks the land's signal that leaks out to sea")
    waived = [name for name in ARGUMENTS.values() if processing.waives(name)]
    waived = [name for name in {*waived, "tn13"} if getattr(processing, name) is None]
    processing = replace(processing, max_degree=degree, uncorrected=waived)
    change = anomalies(series, with_corrections(series, processing))
    change = rescale(change, STANDARD_GRAVITY_CONSTANT, STANDARD_RADIUS)
    factors = water_height_factors(change.sizes["degree"] - 1, 1.0, love_numbers)
    kernels = degree_one_kernels(len(factors) - 1) * factors[:, None] / factors[1]
    note = _as_note(np.tensordot(stacked(change), kernels, ((1, 2, 3), (1, 2, 3))), change)
    absent = [name for name in (C20, GIA) if name in lacking(change)]
    steps = [
        *Statement.of(change).processing,
        *[f"not corrected: {', '.join(absent)}"] * bool(absent),
        f"degree 1 from degrees 2 to {len(factors) - 1} and the sea {BUFFER_KM:.0f} km off shore",
    ]
    about = {"modelname": f"degree 1 of {name_of(series)}", "processing": "\n".join(steps)}
    about |= {"centre": centre} if (centre := centre_of(series)) else {}
    return note.assign_attrs(about, comment=_COMMENT)


def _as_note(values: np.ndarray, series: xr.Dataset) -> xr.Dataset:
    """Label C11, S11 and C10 over (month, 3)."""
    time, (start, end) = series["time"].values, spans(series).T
    with collected_warnings():  # The terms only serve to uncover the noise.
        scatter = month_scatter(values, time, supported_terms(time, SEASONAL_TERMS))
    pairs, sigmas = np.zeros((2, time.size, 2, 2, 2))
    pairs[:, *_PLACES], sigmas[:, *_PLACES] = values, np.sqrt(np.mean(scatter**2, axis=0))
    errors = {"sigma_c": sigmas[:, 0], "sigma_s": sigmas[:, 1]} if np.isfinite(sigmas).all() else {}
    note = make_field(
        pairs[:, 0],
        pairs[:, 1],
        earth_gravity_constant=STANDARD_GRAVITY_CONSTANT,
        radius=STANDARD_RADIUS,
        start=start,
        end=end,
        **errors,  # type: ignore[arg-type]
    )
    for axis, column in zip("xyz", values.T / PER_MILLIMETRE, strict=True):
        note[axis] = described("time", column, "mm", f"geocentre, {axis}")
    return note
