"""Accelerometers that do not measure: they repeat a value, or lack what the twin feels."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import binary_opening

from solver.config.screening import DeadAccelerometer
from solver.config.section import seconds
from solver.constants import DAY_SECONDS, REVOLUTIONS_PER_DAY, STEP_SECONDS
from solver.data.findings import around

_REVOLUTION = round(DAY_SECONDS / REVOLUTIONS_PER_DAY / STEP_SECONDS)
_STRIDE = 12  # epochs, or a minute
# In seconds: how far the filter of Level-1B spreads the jump into and out of such a span.
_MARGIN = 60.0


def repeating(times: np.ndarray, values: np.ndarray, rule: DeadAccelerometer) -> np.ndarray:
    """Mark the epochs around records (record, axis) that stay exactly the same on all axes."""
    if len(times) < 2:
        return around(times[:0])
    same = (np.diff(values, axis=0) == 0).all(axis=1)
    count = max(round(seconds(rule.longest_repeat) / np.median(np.diff(times))), 2)
    return around(times[1:][binary_opening(same, np.ones(count, bool))], _MARGIN)


def _spreads(values: np.ndarray) -> np.ndarray:
    """Return by how much values vary in the revolution from each minute on; NaN beside gaps."""
    windows = sliding_window_view(values[::_STRIDE], _REVOLUTION // _STRIDE)
    low, high = np.quantile(windows, [0.05, 0.95], axis=1)
    return high - low


def unresponsive(
    times: np.ndarray, own: np.ndarray, twin: np.ndarray, rule: DeadAccelerometer
) -> np.ndarray:
    """Mark the revolutions in which the x axis varies far less than the twin's, and than any air.

    The twins cross the same air and the same sunlight half a minute apart.
    """
    own, twin = _spreads(own[:, 0]), _spreads(twin[:, 0])
    flat = (own < rule.least_variation) & (rule.contrast * own < twin)
    half = _REVOLUTION * STEP_SECONDS / 2
    return around(times[::_STRIDE][: len(flat)][flat] + half, half + _MARGIN)
