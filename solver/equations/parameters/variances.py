"""Estimate the variances of the parameters that have a group."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from solver.equations.parameters.terms import Component, Parameter, Term
from solver.numerics.variances import Block, variance_factors

#: A component whose name ends like this never exceeds its a priori variance.
CAPPED = ", capped"
_RIDGE = 1e-14

#: Parameters, with their normal matrix and right-hand side about zero, without any constraint.
System = tuple[Sequence[Parameter], np.ndarray, np.ndarray]


def _block(system: System, numbers: dict[Component, int]) -> Block:
    """Eliminate the parameters without a group, and scale the others by their sigmas."""
    parameters, matrix, right = system
    kept = np.array([bool(parameter.group) for parameter in parameters], bool)
    sigma = np.array([parameter.sigma for parameter in parameters])
    others = matrix[np.ix_(~kept, ~kept)] + np.diag(sigma[~kept] ** -2)
    scale = np.sqrt(np.abs(others.diagonal())) + np.finfo(float).tiny
    coupling = matrix[np.ix_(kept, ~kept)] / scale
    # The ridge is for parameters that nothing determines, which the solution names later.
    others = others / scale / scale[:, None] + _RIDGE * np.eye(len(scale))
    absorbed = np.linalg.solve(others, coupling.T).T
    return Block(
        (matrix[np.ix_(kept, kept)] - absorbed @ coupling.T) * np.outer(sigma[kept], sigma[kept]),
        (right[kept] - absorbed @ (right[~kept] / scale)) * sigma[kept],
        np.array([numbers[item.variance] for item in parameters if item.group], int),
    )


def estimate_constraints(
    systems: Iterable[System], start: Mapping[Component, float]
) -> dict[Component, float]:
    """Return the variance factor of each component, from systems that are independent.

    The search begins at the factors in `start`, or at one.
    """
    systems = [system for system in systems if any(item.group for item in system[0])]
    # The y axis is so much noisier that its variances would drag up those in the orbit's plane.
    peers = {
        item.variance: f"{item.group} {item.axis == 'y'}"
        for items, *_ in systems
        for item in items
        if item.group
    }
    if not (components := sorted(peers)):
        return {}
    numbers = {component: number for number, component in enumerate(components)}
    groups = np.unique([peers[component] for component in components], return_inverse=True)[1]
    first = np.array([start.get(component, 1.0) for component in components])
    capped = np.array([name.endswith(CAPPED) for _, name in components])
    factors = variance_factors(
        [_block(system, numbers) for system in systems], groups, first, capped
    )
    return dict(zip(components, factors.tolist(), strict=True))


def with_fixed_variance(parameter: Parameter, factors: Mapping[Component, float]) -> Parameter:
    """Return a parameter whose variance is no longer estimated."""
    return parameter._replace(sigma=parameter.constraint(factors), group="")


def with_local_variance(term: Term, factors: Mapping[Component, float]) -> Term:
    """Give a local parameter the sigma that its day has estimated for it."""
    parameter = term.parameter
    if parameter.monthly or parameter.variance not in factors:
        return term
    return replace(term, parameter=parameter._replace(sigma=parameter.constraint(factors)))
