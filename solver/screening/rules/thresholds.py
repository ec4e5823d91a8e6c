"""Limits on antenna offset rate and acceleration, after Darbeheshti et al. (AIUB-G3P)."""

import numpy as np
from scipy.ndimage import median_filter

from solver.config.screening import AccelerationOutliers, AntennaOffset, Threshold
from solver.config.section import seconds
from solver.constants import DAY_SECONDS
from solver.data.findings import around

_FIRST_SMOOTH_RELEASE = 3
# The filter of Level-1B spreads a jump over less than this many seconds.
_JUMP = 60.0


def beyond_limit(
    day: np.datetime64, times: np.ndarray, values: np.ndarray, rule: Threshold
) -> np.ndarray:
    """Return the times at which any column of `values` exceeds the limit of its own day."""
    offsets, index = np.unique((times // DAY_SECONDS).astype(int), return_inverse=True)
    limits = np.array([rule.limit_on(date) for date in (day + offsets).tolist()])
    return times[(np.abs(values) > limits[index, None]).any(axis=1)]


def fast_antenna_offset(
    day: np.datetime64, times: np.ndarray, rates: np.ndarray, release: str, rule: AntennaOffset
) -> tuple[np.ndarray, np.ndarray]:
    """Mark the epochs at which the arc is split, and those that are merely spikes.

    The published limit is for RL03, whose correction is free of the star cameras' noise above
    10 mHz. In RL02 that noise passes the limit about once a revolution.
    """
    known = np.isfinite(rates)
    times, rates = times[known], rates[known]
    spikes = lasting = beyond_limit(day, times, rates[:, None], rule)
    if release.isdigit() and int(release) < _FIRST_SMOOTH_RELEASE:
        reach = seconds(rule.averaging_before_rl03) / 2
        first = np.searchsorted(times, times - reach)
        stop = np.searchsorted(times, times + reach, "right")
        sums = np.append(0, np.cumsum(rates))
        means = (sums[stop] - sums[first]) / (stop - first)
        lasting = beyond_limit(day, times, means[:, None], rule)
    splits = around(lasting, seconds(rule.margin))
    return splits, around(spikes) & ~splits


def far_from_median(
    day: np.datetime64, times: np.ndarray, values: np.ndarray, rule: AccelerationOutliers
) -> np.ndarray:
    """Mark the epochs near which any column lies farther than the limit from its median."""
    known = np.isfinite(values).all(axis=1)
    if rule.median_span and known.sum() > 1:
        times = times[known]
        distances = _from_running_median(times, values[known], seconds(rule.median_span))
    else:
        today = values[known & (times >= 0) & (times < DAY_SECONDS)]
        distances = values - (np.median(today, axis=0) if len(today) else np.nan)
    return around(beyond_limit(day, times, distances, rule), seconds(rule.margin))


def _from_running_median(times: np.ndarray, values: np.ndarray, span: float) -> np.ndarray:
    """Return the distances, and beside them the median's own jumps, since it follows a step."""
    size = min(round(span / np.median(np.diff(times))), len(times) - 1) | 1
    median = np.column_stack([median_filter(axis, size, mode="reflect") for axis in values.T])
    before, after = (
        np.searchsorted(times, times + shift).clip(max=len(times) - 1)
        for shift in (-_JUMP / 2, _JUMP / 2)
    )
    return np.hstack([values - median, median[after] - median[before]])
