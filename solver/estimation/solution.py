"""Solve normal equations, with formal errors and each observable's contribution."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from scipy.linalg import solve_triangular
from scipy.linalg.blas import dsymv
from scipy.linalg.lapack import dpotri, spotri

import gravmodel
from gravmodel.field import constants_of, describe
from gravmodel.support.errors import InputError
from gravmodel.support.times import DAY
from solver.data.tables import days_in, merge, texts
from solver.equations.adjustment.state import Phase
from solver.equations.parameters.table import MONTHLY, in_own_units, parameter_table
from solver.equations.parameters.terms import Component, Values
from solver.equations.parameters.variances import estimate_constraints, with_fixed_variance
from solver.equations.weighting.model import carried_noise, with_constraints
from solver.estimation.normals import Normals, Precision, columns_of, symmetric
from solver.estimation.point import FIXED
from solver.numerics.linalg import cholesky_in_place, eliminate_leading

# Kaula's rule: the size of a coefficient of the static field is this over the degree squared.
_KAULA = 1e-5
# The relative rounding error of normals in single precision, with a margin of three, and the share
# by which it may change the variance of any combination of unknowns.
_ROUNDING, _TOLERANCE = 2e-7, 1e-2
#: How far, in sigmas, rounding may move a solution.
LARGEST_SHIFT = 1e-2
_POWER_ITERATIONS = 8
_KINDS = {"c": "cosine", "s": "sine"}


class UnresolvedError(InputError):
    """The data do not determine a field of the degree that was asked for."""


class RoundingError(InputError):
    """Normals in single precision are too weak to be solved as they are."""

    def __init__(self, *_: object) -> None:
        super().__init__(
            "these normal equations are too ill-conditioned for single precision; "
            'form them with precision = "double"'
        )


def unresolved(max_degree: int, cause: str) -> UnresolvedError:
    """Return the error for a degree that is too high, with the remedy."""
    return UnresolvedError(
        f"the data cannot resolve degree {max_degree}: {cause}. Too few days, long gaps or a "
        "ground track that repeats itself do this; lower --max-degree or add days, or --regularise"
    )


@dataclass(frozen=True)
class Solution:
    """What the normals say about their unknowns: the coefficients, then the monthly parameters."""

    change: np.ndarray
    sigma: np.ndarray
    """Formal errors for a variance of unit weight of one."""
    contributions: dict[str, np.ndarray]
    """By observable, its share in each coefficient."""
    factors: dict[Component, float]
    """The variance factors under which the constrained parameters were solved."""
    variance_inflation: float
    """By how much correlations raise the variance of the worst combination of higher degrees."""
    inverse: np.ndarray
    """The inverse of the normal matrix, as an upper triangle."""

    def to_dataset(self, normals: Normals) -> xr.Dataset:
        """Return the field and the monthly parameters, given the normals that were solved."""
        source = normals.point
        numbering, days = normals.numbering, days_in(source["day"])
        change, monthly_change = np.split(self.change, [len(numbering)])
        sigma, monthly_sigma = np.split(self.sigma, [len(numbering)])
        coefficients = numbering.triangles(source["apriori"].to_numpy() + change)
        coefficients[FIXED] = source["fixed"]
        field = gravmodel.make_field(
            *coefficients,
            **constants_of(source),
            name="gracefield",
            start=days[0],
            end=days[-1] + DAY,
        )
        errors = numbering.triangles(sigma)
        shares = np.array([numbering.triangles(share) for share in self.contributions.values()])
        values = Values(
            (parameter.key, normals.values[parameter.key] + float(step))
            for parameter, step in zip(normals.monthly, monthly_change, strict=True)
        )
        variables = parameter_table(MONTHLY, normals.monthly, values)
        variables[f"{MONTHLY}_sigma"] = in_own_units(MONTHLY, monthly_sigma, "formal error")
        for index, (kind, word) in enumerate(_KINDS.items()):
            about = describe(f"formal error of the {word} coefficient")
            variables[f"sigma_{kind}"] = ("degree", "order"), errors[index], about
            about = describe("share of the observation type in the coefficient")
            by_type = "observation_type", "degree", "order"
            variables[f"contribution_{kind}"] = by_type, shares[:, index], about
        names = texts("observation_type", list(self.contributions), "observable")
        field = field.assign(variables).assign_coords(
            observation_type=names, day=source["day"].variable
        )
        noise = with_constraints(carried_noise(source), self.factors)
        field = field.assign_attrs(errors="formal", variance_inflation=self.variance_inflation)
        return merge(field, noise)


def cholesky(matrix: np.ndarray, max_degree: int, name: Callable[[int], str]) -> np.ndarray:
    """Factor an upper triangle in place, or name the unknown at which that fails."""
    factor, failed = matrix, cholesky_in_place(matrix.T)
    if failed or not np.isfinite(factor.diagonal()).all():
        where = name(failed - 1 if failed else int(np.argmin(np.isfinite(factor.diagonal()))))
        raise unresolved(max_degree, f"the normal equations are singular at {where}")
    return factor


def split(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Take the right-hand side out, and leave a unit in its place to spare a copy of the rest."""
    right = np.append(matrix[:-1, -1], 0.0)
    matrix[:, -1], matrix[-1, -1] = 0.0, 1.0
    return matrix, right


def _contributions(normals: Normals, inverse: np.ndarray) -> dict[str, np.ndarray]:
    """Return the diagonal of N⁻¹ Nᵢ. The strongest observable gets what the others leave."""
    count, shares = len(normals.numbering), {}
    for name, packed in normals.packed.items():
        if name != normals.leader:
            diagonal = np.zeros(len(inverse))
            for index, column in enumerate(columns_of(packed)):
                product = column * inverse[: index + 1, index]
                diagonal[:index] += product[:-1]
                diagonal[index] += product.sum()
            shares[name] = diagonal[:count]
    return {normals.leader: np.ones(count) - sum(shares.values())} | shares


def check_resolution(degrees: np.ndarray, sigma: np.ndarray, name: Callable[[int], str]) -> None:
    """Refuse coefficients that the data say nothing about."""
    relative = sigma * degrees**2 / _KAULA
    worst = int(np.argmax(relative))
    if not relative[worst] < 1:
        cause = f"the formal error of {name(worst)} exceeds the static field itself"
        raise unresolved(int(degrees.max()), cause)


def _factors(normals: Normals, reduced: np.ndarray, right: np.ndarray) -> dict[Component, float]:
    """Estimate the constraints, from the monthly parameters' normals with the field eliminated."""
    parameters = normals.monthly
    matrix = symmetric(np.triu(reduced))
    right = right + matrix @ [normals.values[parameter.key] for parameter in parameters]
    factors = normals.factors
    # The omitted coefficients are so many that each step of a joint search would take seconds.
    for omitted in (True, False):
        held = [
            one if (index < normals.omitted) == omitted else with_fixed_variance(one, factors)
            for index, one in enumerate(parameters)
        ]
        factors = factors | estimate_constraints([(held, matrix, right)], factors)
    return factors


@contextmanager
def blaming_rounding(normals: Normals) -> Iterator[None]:
    """Leave it to double precision to say that normals are singular."""
    try:
        yield
    except UnresolvedError as error:
        if normals.precision == "single":
            raise RoundingError from error
        raise


def factorise(
    normals: Normals, estimate: bool = True
) -> tuple[np.ndarray, np.ndarray, dict[Component, float]]:
    """Return R of the constrained normals, R⁻ᵀ times their right side, and the variance factors.

    The coefficients come first, so it costs little to `estimate` the factors midway.
    """
    count, degree, matrix = len(normals.numbering), normals.numbering.max_degree, normals.matrix()
    with blaming_rounding(normals):
        cholesky(matrix[:count, :count], degree, normals.name)
    eliminate_leading(matrix.T, count)
    rest, factors = matrix[count:, count:], normals.factors
    if estimate and normals.phase is not Phase.FIRST and any(one.group for one in normals.monthly):
        factors = _factors(normals, rest[:-1, :-1], rest[:-1, -1])
    replace(normals, factors=factors).constrain(matrix)
    right = split(matrix)[1]
    with blaming_rounding(normals):
        cholesky(rest, degree, lambda index: normals.name(count + index))
    # The coefficients' part of the right-hand side has been through the forward substitution.
    right[count:] = solve_triangular(rest, right[count:], trans="T", check_finite=False)
    return matrix, right, factors


def _largest_eigenvalue(inverse: np.ndarray, scale: np.ndarray) -> float:
    """Return the largest eigenvalue of the inverse, with rows and columns times `scale`."""
    if not scale.any():
        return 0.0
    vector = np.random.default_rng(0).standard_normal(len(scale))
    for _ in range(_POWER_ITERATIONS):
        vector = scale * dsymv(1.0, inverse, scale * vector / np.linalg.norm(vector))
    return float(np.linalg.norm(vector))


def _check_rounding(
    whole: float, higher: float, normals: Normals, scaled_change: np.ndarray, largest_shift: float
) -> None:
    """Bound what rounding does by the variance inflation of all unknowns, and of the `higher` ones.

    Every rounded element of N has one of its two unknowns among those.
    """
    size = np.abs(scaled_change)
    shift = np.sqrt(whole) * size[normals.rounded].max(initial=0.0) + np.sqrt(higher) * size.max()
    if not (_ROUNDING * np.sqrt(whole * higher) < _TOLERANCE and _ROUNDING * shift < largest_shift):
        raise RoundingError


def _inverse(factor: np.ndarray, precision: Precision) -> np.ndarray:
    """Return the upper triangle of (Rᵀ R)⁻¹, in place of R, and as precise as the normals."""
    if precision == "double":
        return dpotri(factor, overwrite_c=True)[0]
    scale = 1 / factor.diagonal()
    rounded = np.multiply(factor, scale, out=np.empty_like(factor, np.float32), casting="same_kind")
    np.multiply(spotri(rounded, overwrite_c=True)[0], scale, out=factor)
    factor *= scale[:, None]
    return factor


def require_data(normals: Normals) -> None:
    """Refuse normals without observations."""
    if not normals.counts:
        raise InputError("no arc is left to solve from, since no orbit fit converged")


def solve(normals: Normals, largest_shift: float = LARGEST_SHIFT) -> Solution:
    """Solve by Cholesky's method, and invert for the formal errors."""
    require_data(normals)
    factor, whitened, factors = factorise(normals)
    change = solve_triangular(factor, whitened, check_finite=False)
    inverse = _inverse(factor, normals.precision)
    scale = np.append(np.sqrt(normals.diagonal()), 0.0)
    is_higher = np.isin(np.arange(len(scale)), normals.higher_degrees)
    inflation = _largest_eigenvalue(inverse, scale * is_higher)
    if normals.precision == "single":
        whole = _largest_eigenvalue(inverse, scale)
        _check_rounding(whole, inflation, normals, scale * change, largest_shift)
    sigma = np.sqrt(inverse.diagonal()[:-1])
    check_resolution(normals.numbering.labels[1], sigma[: len(normals.numbering)], normals.name)
    shares = _contributions(normals, inverse)
    return Solution(change[:-1], sigma, shares, factors, inflation, inverse)
