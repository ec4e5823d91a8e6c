"""Single range rates that are grossly wrong. They are found without any orbit or force model.

Gravity gives a range rate no frequency above about 30 mHz, so its sixth differences are noise.
Each value is tested against them as Baarda's test does, with DᵀD as the weight matrix.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d, median_filter

from solver.config.screening import Spikes
from solver.numerics.robust import MEDIAN_TO_SIGMA

_POINTS = 7
# In epochs. Over longer spans, no polynomial of degree five follows the range rate.
_LONGEST_SPAN = 18
# In samples: five minutes, so that the limit follows bursts of noise.
_NOISE_WINDOW = 61
_PASSES = 24


def _differences(epochs: np.ndarray) -> np.ndarray:
    """Return the divided differences (window, point) over neighbouring epochs, of norm one."""
    windows = sliding_window_view(epochs, _POINTS).astype(float)
    weights = 1 / np.prod(windows[:, :, None] - windows[:, None] + np.eye(_POINTS), axis=2)
    weights *= (np.ptp(windows, axis=1) <= _LONGEST_SPAN)[:, None]
    return weights / np.maximum(np.linalg.norm(weights, axis=1), np.finfo(float).tiny)[:, None]


def _test_values(epochs: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return the size of each value's misfit, in the values' units."""
    weights = _differences(epochs)
    differences = np.vecdot(weights, sliding_window_view(values, _POINTS))
    points = sliding_window_view(np.arange(len(values)), _POINTS).ravel()
    sums = np.bincount(points, (weights * differences[:, None]).ravel())
    return np.abs(sums) / np.sqrt(np.maximum(np.bincount(points, weights.ravel() ** 2), 1e-12))


def spikes(rates: np.ndarray, rule: Spikes) -> np.ndarray:
    """Mark the spikes among range rates on the grid, which are NaN where there is none."""
    kept = np.isfinite(rates)
    for _ in range(_PASSES if np.count_nonzero(kept) > _NOISE_WINDOW else 0):
        epochs = np.flatnonzero(kept)
        sizes = _test_values(epochs, rates[kept])
        noise = np.maximum(median_filter(sizes, _NOISE_WINDOW, mode="reflect"), np.median(sizes))
        found = sizes > np.maximum(rule.threshold * MEDIAN_TO_SIGMA * noise, rule.smallest)
        # A spike shows in its neighbours too, so the largest go first.
        found &= sizes == maximum_filter1d(sizes, 2 * _POINTS - 1)
        if not found.any():
            break
        kept[epochs[found]] = False
    return np.isfinite(rates) & ~kept
