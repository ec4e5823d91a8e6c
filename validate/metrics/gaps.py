"""Months without a solution, predicted by least-squares collocation in time."""

from itertools import product

import numpy as np
from scipy.linalg import cho_factor, cho_solve

_CORRELATION_YEARS = (0.1, 0.25, 0.6, 1.5, 4.0)
# The signal's variance, over that of the residuals.
_LEVELS = (0.03, 0.1, 0.3, 1.0, 3.0)


def predicted(
    values: np.ndarray, noise: np.ndarray, years: np.ndarray, design: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return values and standard errors for the `years` that follow those of the known `values`.

    The curve is the terms of `design`, a first-order Markov process, and white `noise`. The
    process's variance and memory are those of a few with the highest restricted likelihood.
    """
    count, lags = len(values), np.abs(years[:, None] - years)
    known, wanted = design[:count], design[count:]
    residuals = values - known @ np.linalg.lstsq(known, values)[0]
    variance = residuals @ residuals / max(count - known.shape[1], 1) or 1e-30
    noise = np.nan_to_num(noise) ** 2 + 1e-6 * variance

    def misfit(signal: np.ndarray) -> float:
        factor = cho_factor(signal[:count, :count] + np.diag(noise))
        solved = cho_solve(factor, np.column_stack([known, residuals]))
        normals, right = known.T @ solved[:, :-1], known.T @ solved[:, -1]
        squares = residuals @ solved[:, -1] - right @ np.linalg.solve(normals, right)
        return squares + 2 * np.log(factor[0].diagonal()).sum() + np.linalg.slogdet(normals)[1]

    choices = product(_LEVELS, _CORRELATION_YEARS)
    signal = min((level * variance * np.exp(-lags / time) for level, time in choices), key=misfit)
    # Universal kriging: the weights reproduce the terms, and leave the least variance.
    zeros = np.zeros((known.shape[1],) * 2)
    system = np.block(
        [[(signal[:count, :count] + np.diag(noise)) / variance, known], [known.T, zeros]]
    )
    right = np.vstack([signal[:count, count:] / variance, wanted.T])
    weights = np.linalg.solve(system, right)
    left = signal.diagonal()[count:] - variance * np.sum(weights * right, axis=0)
    return values @ weights[:count], np.sqrt(np.maximum(left, 0))
