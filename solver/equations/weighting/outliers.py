"""Find outliers among the residuals, and the variance that takes their weight away.

The statistic of epoch i is w = (P v)ᵢ / √Pᵢᵢ, with the weight matrix P and the residuals v.

References
----------
Baarda, W. (1968). A testing procedure for use in geodetic networks. Netherlands Geodetic
Commission, Publications on Geodesy 2 (5).
"""

import numpy as np
from scipy.ndimage import maximum_filter1d

from solver.equations.weighting.process import Process
from solver.equations.weighting.whitening import Whitener, stretches
from solver.numerics.robust import robust_sigma

_PASSES = 12
_NEIGHBOURHOOD = 21


def _test_values(
    residual: np.ndarray, process: Process, extra: np.ndarray, gain: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return Baarda's w for a single wrong value at each epoch, and that epoch's weight."""
    if not process.order:
        weight = 1 / (process.autocovariance[0] * gain**2)
        return residual * np.sqrt(weight), weight
    statistic, weight = np.zeros(len(residual)), np.ones(len(residual))
    for stretch in stretches(process, extra, gain):
        count = len(stretch.extra)
        weight[stretch.epochs] = process.weights(stretch.gain)
        whitened = stretch.whiten(residual[None])[0, :count]
        statistic[stretch.epochs] = process.whiten_transposed(whitened / stretch.gain)
    return statistic / np.sqrt(weight), weight


def _component_outliers(
    residual: np.ndarray, process: Process, gain: np.ndarray, valid: np.ndarray, threshold: float
) -> np.ndarray:
    extra = np.where(valid, 0.0, np.inf)
    for _ in range(_PASSES):
        statistic, weight = _test_values(residual, process, extra, gain)
        size = np.where(extra == 0, np.abs(statistic), 0.0)
        # Residuals far below the assumed noise hold nothing that could do harm.
        limit = threshold * max(robust_sigma(statistic[valid]), 1.0)
        found = size > limit
        if process.order:
            # A filter spreads an outlier onto its neighbours, so the largest go first.
            found &= size > 0.8 * maximum_filter1d(size, _NEIGHBOURHOOD)
        if not found.any():
            break
        extra[found] = ((size[found] / limit) ** 4 - 1) / weight[found]
    return np.where(valid, extra, 0.0)


def find_outliers(whitener: Whitener, residual: np.ndarray, threshold: float) -> np.ndarray:
    """Return the variance to add to each of the residuals (epoch, component).

    An observation's weight falls with the fourth power of its excess over the threshold.
    """
    valid = whitener.series.valid
    values = whitener.decorrelate(np.nan_to_num(residual).T[None])[0]
    components = zip(values, whitener.processes, whitener.gains.T, strict=True)
    found = [_component_outliers(*component, valid, threshold) for component in components]
    return whitener.factor * np.transpose(found)
