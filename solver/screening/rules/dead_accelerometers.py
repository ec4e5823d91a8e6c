"""Accelerometers that do not measure: they repeat a value, or lack what the twin feels."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import binary_opening

from solver.config.screening import DeadAccelerometer
from solver.config.section import seconds
from solver.constants import DAY_SECONDS, REVOLUTIONS_PER_DAY, STEP_SECONDS
from solver.data.findings import around
from solver.data.records import Records

_REVOLUTION = round(DAY_SECONDS / REVOLUTIONS_PER_DAY / STEP_SECONDS)
_STRIDE = 12  # epochs, or a minute
# In seconds: how far the filter of Level-1B spreads the jump into and out of such a span.
_MARGIN = 60.0


def dead_spans(
    records: Records, times: np.ndarray, own: np.ndarray, twin: np.ndarray, rule: DeadAccelerometer
) -> dict[str, np.ndarray]:
    """Mark the day's epochs by what is wrong, given both satellites' accelerations at `times`."""
    repeats = _repeating(records.times, records.values, rule)
    stuck = around(records.times[repeats], _MARGIN)
    if repeats.any():  # The revolutions that are nearly all stuck would look flat too.
        own = np.where(np.interp(times, records.times, repeats)[:, None] > 0, np.nan, own)
    flat = _unresponsive(times, own, twin, rule)
    return {"repeats one value": stuck, "lacks what its twin feels": flat & ~stuck}


def _repeating(times: np.ndarray, values: np.ndarray, rule: DeadAccelerometer) -> np.ndarray:
    """Mark the records (record, axis) that stay exactly the same on all axes."""
    if len(times) < 2:
        return np.zeros(len(times), bool)
    same = (np.diff(values, axis=0, prepend=np.nan) == 0).all(axis=1)
    count = max(round(seconds(rule.longest_repeat) / np.median(np.diff(times))), 2)
    return binary_opening(same, np.ones(count, bool))


def _spreads(values: np.ndarray) -> np.ndarray:
    """Return by how much values vary in the revolution from each minute on; NaN beside gaps."""
    windows = sliding_window_view(values[::_STRIDE], _REVOLUTION // _STRIDE)
    low, high = np.quantile(windows, [0.05, 0.95], axis=1)
    return high - low


def _unresponsive(
    times: np.ndarray, own: np.ndarray, twin: np.ndarray, rule: DeadAccelerometer
) -> np.ndarray:
    """Mark the revolutions in which the x axis varies far less than the twin's, and than any air.

    The twins cross the same air and the same sunlight half a minute apart.
    """
    own, twin = _spreads(own[:, 0]), _spreads(twin[:, 0])
    flat = (own < rule.least_variation) & (rule.contrast * own < twin)
    half = _REVOLUTION * STEP_SECONDS / 2
    return around(times[::_STRIDE][: len(flat)][flat] + half, half + _MARGIN)
