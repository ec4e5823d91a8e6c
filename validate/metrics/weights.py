"""How noisy each month of a series is, as variance components of a fit in time."""

import numpy as np

from gravmodel.masses.loads import all_coefficients
from gravmodel.support.errors import collected_warnings
from gravmodel.support.times import J2000, years_between
from validate.metrics.timeseries import SEASONAL_TERMS, supported_terms, term_design

#: Two months cannot tell which of them is the noisy one.
FEWEST_TO_WEIGH = 3
# A short repeat orbit spoils the high degrees alone, and a bad accelerometer the low ones.
_BAND_DEGREES = 16
_MOST_ROUNDS, _SETTLED = 30, 0.02
_YEARS_PER_BEND, _MOST_BENDS = 2.0, 12


def degree_bands(max_degree: int) -> list[np.ndarray]:
    """Return masks over (2, degree, order), of about sixteen degrees each."""
    degree = np.arange(max_degree + 1)
    bands = np.array_split(degree, max(1, round(degree.size / _BAND_DEGREES)))
    return [all_coefficients(max_degree) & np.isin(degree, band)[:, None] for band in bands]


def signal_design(time: np.ndarray) -> np.ndarray:
    """Return columns for the trend and the seasons, and for what changes over several years."""
    with collected_warnings():  # The terms only serve to uncover the noise.
        design = term_design(supported_terms(time, SEASONAL_TERMS), time)
    years = years_between(J2000, time)
    bends = int(min(np.ptp(years) / _YEARS_PER_BEND, time.size / 12, _MOST_BENDS))
    if bends < 2:
        return design
    slow = np.polynomial.legendre.legvander(2 * (years - years.min()) / np.ptp(years) - 1, bends)
    return np.hstack([design, slow[:, 2:]])


def weighted_residuals(values: np.ndarray, design: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """Return the residuals of a fit to values over (month, column), each as large as its noise.

    A fit follows the months that weigh most, and dividing by their redundancy undoes that.
    """
    sigmas = np.sqrt(variances)[:, None]
    basis = np.linalg.qr(design / sigmas).Q
    residuals = values - (basis * sigmas) @ ((basis / sigmas).T @ values)
    residuals /= np.sqrt(np.maximum(1 - np.sum(basis**2, axis=1, keepdims=True), 1e-6))
    return residuals


def month_variances(values: np.ndarray, design: np.ndarray, least: float) -> np.ndarray:
    """Return each month's noise variance over that of the median month, and `least` at least."""
    values = values[:, np.ptp(values, axis=0) > 0]
    values, variances = values - np.median(values, axis=0), np.ones(len(values))
    for _ in range(_MOST_ROUNDS if values.size and len(values) >= FEWEST_TO_WEIGH else 0):
        squares = weighted_residuals(values, design, variances) ** 2
        levels = squares @ (1 / np.maximum((1 / variances) @ squares, 1e-60))
        before, variances = variances, np.maximum(levels / (np.median(levels) or 1.0), least)
        if np.abs(np.log(variances / before)).max() < _SETTLED:
            break
    return variances
