"""Variance components of constrained parameters, by restricted maximum likelihood.

Given normal equations N, b of parameters with the a priori covariance D, the log-likelihood is

    ½ bᵀ (N + D⁻¹)⁻¹ b - ½ log det(I + D N).

It is stationary where each component's square sum equals its redundancy, which is Förstner's
estimate. A quasi-Newton search gets there in far fewer steps than his iteration, also toward zero.

A component with few parameters, or one that the field can imitate, says little about itself. So
the logarithms of a group's components are tied to their mean. That is this project's own device.

References
----------
Patterson, H. D., and Thompson, R. (1971). Recovery of inter-block information when block sizes
are unequal. Biometrika 58, 545-554.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri
from scipy.optimize import minimize

# The standard deviation of a log variance about its group's mean: a factor of three in sigma.
_SPREAD = 2.2
# Of the log variance factors. Sigmas may fall by a thousand, and rise by as much.
_BOUND = 14.0
# Of the scaled slopes, which is about that share of a variance's own standard deviation.
_TOLERANCE = 0.01


@dataclass(frozen=True)
class Block:
    """Normal equations of parameters about zero, in units of their a priori sigmas."""

    matrix: np.ndarray
    right: np.ndarray
    components: np.ndarray
    """For each parameter, the number of its variance component."""


def _misfit(block: Block, logarithms: np.ndarray) -> tuple[float, np.ndarray]:
    """Return the negative log-likelihood, and its derivative by each log variance factor."""
    scale = np.exp(logarithms[block.components] / 2)
    matrix = block.matrix * scale
    matrix *= scale[:, None]
    matrix[np.diag_indices_from(matrix)] += 1.0
    factor, failed = dpotrf(matrix.T, overwrite_a=True)
    if failed:  # rounding has made N indefinite, and these variances magnify that
        return np.inf, np.zeros(len(logarithms))
    determinant = 2 * np.log(factor.diagonal()).sum()
    inverse = dtrtri(factor, overwrite_c=True)[0]
    whitened = (scale * block.right) @ inverse
    values, redundancy = inverse @ whitened, 1 - np.einsum("ij,ij->i", inverse, inverse)
    slope = np.bincount(block.components, redundancy - values**2, len(logarithms))
    return (determinant - whitened @ whitened) / 2, slope / 2


def variance_factors(
    blocks: Sequence[Block],
    groups: np.ndarray,
    start: np.ndarray,
    capped: np.ndarray | bool = False,
) -> np.ndarray:
    """Return the factor of each component, given the number of its group and a first guess.

    The `blocks` are independent of each other. The `capped` factors do not rise above one.
    """
    sizes = np.bincount(groups)
    # Each search direction is scaled by the curvature that well-determined parameters give it.
    counts = sum(np.bincount(block.components, minlength=len(groups)) for block in blocks)
    scale = np.sqrt(counts / 2 + _SPREAD**-2)

    def objective(scaled: np.ndarray) -> tuple[float, np.ndarray]:
        logarithms = scaled / scale
        apart = (logarithms - (np.bincount(groups, logarithms) / sizes)[groups]) / _SPREAD
        value, slope = apart @ apart / 2, apart / _SPREAD
        for block in blocks:
            more = _misfit(block, logarithms)
            value, slope = value + more[0], slope + more[1]
        return value, slope / scale

    found = minimize(
        objective,
        np.log(start) * scale,
        jac=True,
        method="L-BFGS-B",
        bounds=np.column_stack([-_BOUND * scale, np.where(capped, 0.0, _BOUND * scale)]),
        options={"ftol": 0.0, "gtol": _TOLERANCE, "maxfun": 150, "maxcor": 30},
    )
    return np.exp(found.x / scale)
