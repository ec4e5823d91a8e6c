"""Range rates that are grossly wrong. They are found without any orbit or force model.

Gravity gives a range rate no frequency above about 30 mHz, so its sixth differences are noise.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import binary_closing, maximum_filter1d, median_filter

from solver.config.screening import Spikes
from solver.numerics.robust import MEDIAN_TO_SIGMA

_POINTS = 7
# In epochs. Over longer spans, no polynomial of degree five follows the range rate.
_LONGEST_SPAN = 18
# Five minutes. The limit follows the noise over so long, and a run of wrong values, which shows
# only at its ends, may last as long.
_WINDOW = 61


def _differences(epochs: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return the divided difference about each value, with weights of norm one; NaN beside gaps."""
    windows = sliding_window_view(epochs, _POINTS).astype(float)
    weights = 1 / np.prod(windows[:, :, None] - windows[:, None] + np.eye(_POINTS), axis=2)
    found = np.vecdot(weights, sliding_window_view(values, _POINTS))
    found /= np.linalg.norm(weights, axis=1)
    found[np.ptp(windows, axis=1) > _LONGEST_SPAN] = np.nan
    return np.pad(found, _POINTS // 2, constant_values=np.nan)


def spikes(rates: np.ndarray, rule: Spikes) -> np.ndarray:
    """Mark the spikes among range rates on the grid, with up to three neighbours to either side."""
    epochs, marks = np.flatnonzero(np.isfinite(rates)), np.zeros(len(rates), bool)
    sizes = np.abs(_differences(epochs, rates[epochs])) if len(epochs) > _POINTS else np.empty(0)
    if not (tested := np.isfinite(sizes)).any():
        return marks
    noise = np.maximum(median_filter(sizes[tested], _WINDOW), np.median(sizes[tested]))
    found = np.zeros(len(epochs), bool)
    limits = np.maximum(rule.threshold * MEDIAN_TO_SIGMA * noise, rule.smallest)
    found[tested] = sizes[tested] > limits
    # A value beside a gap shows only in its neighbours' differences.
    marks[epochs] = found | (~tested & maximum_filter1d(found, _POINTS))
    return (marks | binary_closing(marks, np.ones(_WINDOW, bool))) & np.isfinite(rates)
