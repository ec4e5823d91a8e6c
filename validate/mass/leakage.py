"""The error that remains because no kernel has the sharp edge of its region."""

import numpy as np

from gravmodel.masses.smoothing import in_blocks
from validate.mass.fit import CHUNK, Fit, Patterns

_BLOCK = 4  # cells on a side


def leakage_errors(fit: Fit, kernels: np.ndarray, patterns: Patterns) -> np.ndarray:
    """Return factors L over (region, pattern, month), whose Lᵀ L is the covariance of the error.

    A kernel k weighs the cells by Aᵀ k, where the region's shares w are wanted. With e their
    difference, the error's variance is eᵀ S e. It runs in time as the signal does where e is large.
    """
    masses = fit.masses(fit.solve(fit.loads.pick(patterns.fields)))
    blocks = np.hstack([_flat_blocks(part) for part in masses])
    factors = []
    for first in range(0, len(kernels), CHUNK):
        part = slice(first, first + CHUNK)
        weights = fit.loads.spread(kernels[part])
        misfits = [weights - realm.shares[part].toarray() for realm in fit.realms]
        pairs = list(zip(fit.signals, misfits, strict=True))
        variances = sum(signal.variance(misfit) for signal, misfit in pairs)
        where = np.hstack([_flat_blocks(misfit**2 * (s.detail > 0)) for s, misfit in pairs])
        for variance, weight in zip(np.asarray(variances), where, strict=True):
            powers, turns = np.linalg.eigh((blocks * weight) @ blocks.T)
            shares = np.maximum(powers, 0) / (powers.sum() or 1.0)
            factors.append((turns * np.sqrt(variance * shares)).T @ patterns.courses)
    return np.array(factors)


def _flat_blocks(values: np.ndarray) -> np.ndarray:
    return in_blocks(values, _BLOCK).reshape(len(values), -1)
