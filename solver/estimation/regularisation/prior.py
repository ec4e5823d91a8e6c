"""The signal's covariance as a prior on the field, which joins the normals like an observable."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cholesky as cholesky_of
from scipy.linalg.blas import dspmv
from scipy.linalg.lapack import dpotri, dtrttp

from gravmodel.love import water_height_factors
from gravmodel.masses.covariance import Signal
from gravmodel.masses.loads import Loads
from solver.config.observables import PRIOR
from solver.equations.adjustment.state import Phase
from solver.equations.parameters.coefficients import CoefficientGroup, Constant
from solver.estimation.normals import Normals, pull_to_zero
from solver.estimation.regularisation.expected import SPACING
from solver.estimation.regularisation.power import (
    Evidence,
    Power,
    learn_levels,
    learn_places,
    prior_covariance,
)
from solver.estimation.solution import blaming_rounding, cholesky
from solver.numerics.coefficients import LOWEST_DEGREE, Numbering
from solver.numerics.linalg import add_packed, eliminate_leading

# The power is learned from so many coefficients with the least noise, the low degrees among them.
_QUIETEST, _ALWAYS_TO_DEGREE = 2600, 20
# The damping that makes any normals regular: a share of their diagonal, and a sigma in m.
_DAMPING_SHARE, _DAMPING_SIGMA = 1e-5, 1.0


@dataclass(frozen=True)
class Prior:
    """What has been learned of the signal."""

    power: Power
    signals: list[Signal]
    group: CoefficientGroup[Constant]
    """The field less the static one, in m of water height."""
    heights: np.ndarray
    """The metres of water that each coefficient of one stands for."""
    places: np.ndarray
    """Where the coefficients of the signals' loads stand among the unknowns."""


def _loads(numbering: Numbering, chosen: np.ndarray, radius: float) -> tuple[Loads, np.ndarray]:
    """Return the loads of some unknowns, and which unknown each of their coefficients is."""
    loads = Loads(numbering.triangles(chosen) > 0, radius, SPACING)
    return loads, loads.pick(numbering.triangles(np.arange(len(numbering)))).astype(int)


def from_static(normals: Normals) -> np.ndarray:
    """Return the a priori coefficients less the static field's."""
    return (normals.point["apriori"] - normals.point["static"]).to_numpy()


def _evidence(normals: Normals, heights: np.ndarray, first: Power) -> Evidence:
    """Reduce the normals to the quietest coefficients. The others get a white prior for that."""
    numbering, count = normals.numbering, len(heights)
    strength = normals.diagonal()[:count] / heights**2
    rank = np.argsort(np.where(numbering.labels[1] > _ALWAYS_TO_DEGREE, -strength, -np.inf))
    chosen = np.isin(np.arange(count), rank[:_QUIETEST])
    loads, kept = _loads(numbering, chosen, normals.point.attrs["radius"])
    order = np.r_[np.flatnonzero(~chosen), count : normals.size, kept, normals.size]
    places, others = np.argsort(order), normals.size - len(kept)
    matrix = normals.matrix(places)
    normals.constrain(matrix, places=places)
    damping = _DAMPING_SHARE * strength + _DAMPING_SIGMA**-2
    weights = (damping + ~chosen / first.detail_variance(numbering.labels[1])) * heights**2
    pull_to_zero(matrix, places[:count], weights, from_static(normals))
    with blaming_rounding(normals):
        cholesky(matrix[:others, :others], numbering.max_degree, lambda at: normals.name(order[at]))
        eliminate_leading(matrix.T, others)
        reduced = matrix[others:-1, others:-1] / heights[kept] / heights[kept, None]
        right = matrix[others:-1, -1] / heights[kept]
        del matrix
        factor = cholesky(reduced, numbering.max_degree, lambda at: normals.name(kept[at]))
    right += factor.T @ (np.triu(factor) @ (from_static(normals) * heights)[kept])
    return Evidence(loads, factor, right, damping[kept])


def learn_prior(normals: Normals, sigmas: np.ndarray) -> Prior:
    """Return the prior that the normals themselves suggest, starting from a map of `sigmas`."""
    numbering, radius = normals.numbering, normals.point.attrs["radius"]
    heights = water_height_factors(numbering.max_degree, radius)[numbering.labels[1]]
    evidence = _evidence(normals, heights, power := Power.of(sigmas))
    power = learn_levels(evidence, power)
    if normals.phase is not Phase.FIRST:  # Weights that are only assumed would place noise.
        power = learn_places(evidence, power)
    del evidence
    loads, places = _loads(numbering, np.ones(len(numbering)), radius)
    signals = power.signals(loads)
    covariance = np.zeros((len(numbering),) * 2, order="F")
    add_packed(covariance, dtrttp(prior_covariance(power, signals))[0], places)
    factor = cholesky_of(covariance, overwrite_a=True, check_finite=False)
    degrees = range(LOWEST_DEGREE, numbering.max_degree + 1)
    group = CoefficientGroup("signal", degrees, factor, Constant())
    return Prior(power, signals, group, heights, places)


def with_prior(normals: Normals, prior: Prior) -> Normals:
    """Return the normals with the prior as one more observable, in their own unit of variance."""
    count, scale = len(prior.heights), prior.heights * np.sqrt(prior.power.noise)
    weights = dpotri(prior.group.factor)[0]
    weights *= scale
    weights *= scale[:, None]
    packed = np.zeros((normals.size + 1) * (normals.size + 2) // 2)
    packed[: count * (count + 1) // 2] = dtrttp(weights)[0]
    packed[-normals.size - 1 :][:count] = dspmv(count, -1.0, packed, from_static(normals))
    return replace(normals, packed=normals.packed | {PRIOR: packed})
