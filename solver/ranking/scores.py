"""Test given fields against normal equations, which need not be solvable.

A field that differs by s from the linearisation point lowers the weighted square sum by
2 sᵀb - sᵀN s. Its amplitude sᵀb / sᵀN s is the least-squares estimate of a factor on s. The
noise in b has the covariance N, so the gains of two fields that differ by d differ by ±2 √(dᵀN d).
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import pinvh

# Combinations of the free coefficients that the data determine less than this, relative to the
# best one, count as undetermined. Rounding leaves the normals good to about 1e-14.
_UNDETERMINED = 1e-11


@dataclass(frozen=True)
class Scores:
    """One value for each field. One that the data do not feel has no amplitude."""

    gain: np.ndarray
    amplitude: np.ndarray
    amplitude_sigma: np.ndarray
    gap_sigma: np.ndarray
    """The standard error of the difference between each two gains, over (field, field)."""
    restored: np.ndarray
    """The fields (field, coefficient), with the free coefficients that fit each of them best."""


def score(matrix: np.ndarray, right: np.ndarray, signals: np.ndarray, free: np.ndarray) -> Scores:
    """Score `signals` (field, coefficient), with the coefficients marked `free` eliminated."""
    signals = np.where(free, 0.0, signals)
    products = signals @ matrix
    scale = np.sqrt(np.where(matrix.diagonal() > 0, matrix.diagonal(), 1.0))[free]
    block = matrix[np.ix_(free, free)] / np.outer(scale, scale)
    inverse = pinvh(block, rtol=_UNDETERMINED) / np.outer(scale, scale) if free.any() else block
    absorbed = products[:, free] @ inverse
    correlation = signals @ right - absorbed @ right[free]
    shared = products @ signals.T - absorbed @ products[:, free].T
    power = shared.diagonal()
    gaps = 2 * np.sqrt(np.maximum(power[:, None] + power - 2 * shared, 0))
    felt = np.where(power > 0, power, np.nan)
    signals[:, free] = inverse @ right[free] - absorbed
    return Scores(2 * correlation - power, correlation / felt, felt**-0.5, gaps, signals)
