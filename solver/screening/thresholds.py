"""Limits on antenna offset rate and acceleration, after Darbeheshti et al. (AIUB-G3P)."""

import numpy as np

from solver.config.screening import Threshold
from solver.config.section import DAY_SECONDS, seconds
from solver.screening.findings import around


def beyond_limit(
    day: np.datetime64, times: np.ndarray, values: np.ndarray, rule: Threshold
) -> np.ndarray:
    """Mark the epochs near which any column of `values` exceeds the limit of its own day."""
    offsets, index = np.unique((times // DAY_SECONDS).astype(int), return_inverse=True)
    limits = np.array([rule.limit_on(date) for date in (day + offsets).tolist()])
    beyond = (np.abs(values) > limits[index, None]).any(axis=1)
    return around(times[beyond], seconds(rule.margin))


def far_from_median(
    day: np.datetime64, times: np.ndarray, values: np.ndarray, rule: Threshold
) -> np.ndarray:
    """Mark the epochs near which any column lies farther than the limit from the day's median."""
    today = values[(times >= 0) & (times < DAY_SECONDS)]
    today = today[np.isfinite(today).all(axis=1)]
    median = np.median(today, axis=0) if len(today) else np.nan
    return beyond_limit(day, times, values - median, rule)
