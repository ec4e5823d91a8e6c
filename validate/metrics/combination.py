"""The weighted mean of several centres' coefficients in one band of degrees, and its errors.

Centres share data, and so errors. The weights C⁻¹1 / (1ᵀC⁻¹1), with C the covariance of their
residuals in time, allow for that. They add up to one, so what all centres share stays as it is.
"""

from typing import NamedTuple

import numpy as np

from validate.metrics.weights import (
    FEWEST_TO_WEIGH,
    month_variances,
    signal_design,
    weighted_residuals,
)

_QUIETEST_MONTH = 0.1
# An order with few coefficients leans on the band's covariance, which counts as so many samples.
_BAND_SAMPLES = 100
# This share of a month's variance is taken to be the centre's own, which keeps weights moderate.
_UNSHARED = 0.05
_FEWEST_FOR_OFFSETS = 12
_ROUNDS = 4


class Combination(NamedTuple):
    """Values and errors over (month, coefficient), and mean weights over (centre, month)."""

    values: np.ndarray
    sigmas: np.ndarray
    weights: np.ndarray


def combine(
    values: np.ndarray,
    present: np.ndarray,
    time: np.ndarray,
    degree: np.ndarray,
    order: np.ndarray,
    learning: np.ndarray,
) -> Combination:
    """Combine values over (centre, month, coefficient), which are zero where not `present`.

    The covariances come from the months that are marked as `learning`.
    """
    weights, shares, levels = np.zeros(values.shape), np.zeros(present.shape), 1.0 * present
    for centres in np.unique(present.T, axis=0):
        # The months with exactly these centres learn from all that have at least these.
        own, shared = (centres == present.T).all(axis=1), present[centres].all(axis=0)
        if centres.sum() > 1 and (shared & learning).sum() >= FEWEST_TO_WEIGH:
            part = values[np.ix_(centres, shared)]
            found = _by_covariance(part, time[shared], order, learning[shared], own[shared])
        else:
            found = _by_variance_components(values[np.ix_(centres, own)], degree)
        weights[np.ix_(centres, own)], shares[np.ix_(centres, own)] = found
    for centre in np.flatnonzero((present & (present.sum(axis=0) == 1)).any(axis=1)):
        months = present[centre]
        design = signal_design(time[months])
        levels[centre, months] = month_variances(values[centre, months], design, _QUIETEST_MONTH)
    values = _without_offsets(values, weights, shares)
    total = np.einsum("ctk,ctk->tk", weights, values)
    return Combination(total, _errors(values, shares, levels, degree), weights.mean(axis=2))


def _by_covariance(
    values: np.ndarray, time: np.ndarray, order: np.ndarray, learning: np.ndarray, own: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the weights of the `own` months, and the shares that variances alone would give."""
    design = signal_design(time)
    levels = np.array([month_variances(part, design, _QUIETEST_MONTH) for part in values])
    # With one fit for all, the signal that it leaves is the same in all.
    residuals = np.array([weighted_residuals(part, design, levels.max(axis=0)) for part in values])
    residuals = (residuals / np.sqrt(levels)[..., None])[:, learning]
    products = np.einsum("atk,btk->kab", residuals, residuals)
    products /= np.maximum(np.trace(products, axis1=1, axis2=2), 1e-60)[:, None, None]
    of_band = products.mean(axis=0) + 1e-12 * np.eye(len(values))
    of_orders = np.zeros((order.max() + 1, *of_band.shape))
    np.add.at(of_orders, order, products)
    of_orders += of_band * _BAND_SAMPLES / learning.sum()
    of_orders *= 1 + _UNSHARED * np.eye(len(values))
    inverse_sigmas = levels[:, own] ** -0.5
    weights = np.einsum("at,mab,bt->atm", inverse_sigmas, np.linalg.inv(of_orders), inverse_sigmas)
    shares = inverse_sigmas**2 / of_band.diagonal()[:, None]
    return (weights / weights.sum(axis=0))[..., order], shares / shares.sum(axis=0)


def _by_variance_components(
    values: np.ndarray, degree: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Weigh each month's centres by their scatter about the weighted mean (Jean et al. 2018).

    That cannot tell two centres apart, so these weigh the same.
    """
    shares = np.full(values.shape[:2], 1 / len(values))
    spread = np.maximum(_by_degree(values.var(axis=0).mean(axis=0), degree), 1e-60) ** 0.5
    for _ in range(_ROUNDS if len(values) > 2 else 0):
        misfits = (values - np.einsum("ct,ctk->tk", shares, values)) / spread
        shares = np.maximum(1 - shares, 1e-9) / np.maximum(np.mean(misfits**2, axis=2), 1e-12)
        shares /= shares.sum(axis=0)
    return shares[..., None], shares


def _by_degree(values: np.ndarray, degree: np.ndarray) -> np.ndarray:
    """Give each coefficient the mean of its degree."""
    return (np.bincount(degree, values) / np.maximum(np.bincount(degree), 1))[degree]


def _without_offsets(values: np.ndarray, weights: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Take out what sets a centre apart at all times, which a change of weights makes a jump."""
    joint = (shares > 0) & ((shares > 0).sum(axis=0) > 1)
    values = values.copy()
    for _ in range(_ROUNDS):
        total = np.einsum("ctk,ctk->tk", weights, values)
        for centre in np.flatnonzero(joint.sum(axis=1) >= _FEWEST_FOR_OFFSETS):
            apart = values[centre, joint[centre]] - total[joint[centre]]
            squares = np.mean(apart**2, axis=1)
            months = 1 / np.maximum(squares, np.median(squares) or 1.0)
            values[centre] -= months @ apart / months.sum()
    return values


def _errors(
    values: np.ndarray, shares: np.ndarray, levels: np.ndarray, degree: np.ndarray
) -> np.ndarray:
    """Return errors from the spread, as each coefficient's usual one times the month's level.

    A centre that is alone in a month has the error that it shows beside the others, times the
    month's entry in its own `levels`.
    """
    counts = (shares > 0).sum(axis=0)
    joint = counts > 1
    misfits = values[:, joint] - np.einsum("ct,ctk->tk", shares[:, joint], values[:, joint])
    spread = np.einsum("ct,ctk->tk", shares[:, joint], misfits**2) / (counts[joint, None] - 1)
    level = np.ones(joint.size)
    for _ in range(_ROUNDS):
        usual = np.mean(spread / level[joint, None], axis=0)
        # Few months say little of one coefficient, so the rest of its degree helps out.
        usual += (_by_degree(usual, degree) - usual) / (1 + len(spread) ** 2 / 8)
        level[joint] = np.maximum(np.mean(spread / np.maximum(usual, 1e-60), axis=1), 1e-12)
    for share, own in zip(shares, levels, strict=True):
        beside, alone = joint & (share > 0), ~joint & (share > 0)
        level[alone] = np.median(level[beside] / share[beside] / own[beside]) * own[alone]
    return np.sqrt(np.outer(level, usual))
