"""Learn from the normals how strong the signal is in each place, and how strong the noise.

All coefficients here are those of water height, in m, about the static field. With x̂ and Σ their
plain solution and its covariance, z = (S + Σ)⁻¹ x̂ gives the estimate of each independent variable
behind S. A variance component is the square sum of such estimates over its expectation, which a
few random z of the right covariance give (Koch and Kusche 2002, doi:10.1007/s00190-002-0245-x).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular
from scipy.linalg.lapack import dpotri

from gravmodel.masses.covariance import Signal, coefficient_covariance
from gravmodel.masses.loads import Loads, cell_sizes
from gravmodel.masses.smoothing import blurred
from solver.estimation.normals import symmetric
from solver.estimation.regularisation.expected import GRID, SPACING, at_sea

# On land and at sea: the last degree of the smooth field, and the detail's share of the power.
_SMOOTH_DEGREES, _DETAIL_SHARES = (30, 12), (0.5, 0.25)
# Detail of one power has that variance in the coefficients up to degree 60 together.
_COHERENT = 61.0**-2
# Above this degree the signal's RMS falls by a further power of the degree. The exponent starts
# from a flat spectrum of degree amplitudes, stays within these limits, and has this standard error.
_KNEE_DEGREE, _FIRST_SLOPE, _SLOPES, _SLOPE_SIGMA = 30, 0.5, (0.0, 3.0), 0.3
# Beyond this degree the data say little, and loads are taken as smooth over some 100 km.
_CUT_DEGREE = 75.0
# In m. The errors of degree 2 exceed its formal ones, and must not be taken for loads.
_FREE_DEGREE_2 = 0.01
# Cells and coasts are not exact, so each coefficient keeps this share of variance to itself.
_INDEPENDENT = 1e-4
# Local variances come from a Gaussian that is wide enough to hold so many degrees of freedom on
# land: about 500 km for a month, and 1500 km for a day. None is wider than the second, in km.
_LOCAL_FREEDOM, _WIDEST_KM = 12.0, 3000.0
# As so many degrees of freedom count: the global level within that Gaussian, and the first guesses
# of that level and of the noise.
_LOCAL_TRUST, _LEVEL_TRUST, _NOISE_TRUST = 2.0, 2.0, 20.0
_PROBES, _MOST_LEVEL_ROUNDS, _LOCAL_ROUNDS = 24, 6, 4
# The levels have settled when none moves by more than this factor.
_SETTLED = 4.0


def cell_shares() -> np.ndarray:
    """Return each cell's share of the Earth's surface, flat."""
    return cell_sizes(SPACING) / cell_sizes(SPACING).sum()


def _realms() -> np.ndarray:
    """Return the `cell_shares` of the land and of the sea."""
    return np.array([~at_sea().ravel(), at_sea().ravel()]) * cell_shares()


def _beyond_knee(degree: np.ndarray | int) -> np.ndarray:
    return np.log(np.maximum(np.divide(degree, _KNEE_DEGREE), 1))


@dataclass(frozen=True)
class Power:
    """The mean square of the water height over (land or sea, smooth field or detail, cell)."""

    maps: np.ndarray
    noise: float = 1.0
    """The variance of unit weight of the normals."""
    slope: float = _FIRST_SLOPE

    @classmethod
    def of(cls, sigmas: np.ndarray) -> "Power":
        """Return the first guess, given the RMS that is expected in each cell."""
        return cls(np.array([[sigmas**2, share * sigmas**2] for share in _DETAIL_SHARES]))

    def taper(self, degree: np.ndarray | int) -> np.ndarray:
        """Return the factor on each degree, since neighbouring cells' loads are alike."""
        return np.exp(-self.slope * _beyond_knee(degree)) / np.hypot(1, (degree / _CUT_DEGREE) ** 2)

    def detail_variance(self, degree: np.ndarray) -> np.ndarray:
        """Return what the detail gives single coefficients."""
        return _COHERENT * np.sum(self.maps[:, 1] * _realms()) * self.taper(degree) ** 2

    @property
    def sigmas(self) -> np.ndarray:
        """The RMS of the smooth field and the detail together, in each cell."""
        return np.sqrt(np.sum(self.maps.sum(axis=1) * (_realms() > 0), axis=0))

    def signals(self, loads: Loads) -> list[Signal]:
        """Return the covariance of the land's and the sea's masses, as heights times shares."""
        return [
            Signal(loads, _COHERENT * detail * areas, np.sqrt(smooth) * areas, degree)
            for (smooth, detail), areas, degree in zip(
                self.maps, _realms(), _SMOOTH_DEGREES, strict=True
            )
        ]


def prior_covariance(power: Power, signals: list[Signal]) -> np.ndarray:
    """Return the prior covariance of the coefficients, as an upper triangle."""
    matrix, taper = coefficient_covariance(signals), power.taper(signals[0].loads.degree)
    matrix *= taper
    matrix *= taper[:, None]
    diagonal = np.diag_indices(len(matrix))
    matrix[diagonal] *= 1 + _INDEPENDENT
    matrix[diagonal] += _FREE_DEGREE_2**2 * (signals[0].loads.degree == 2)
    return matrix


class Squares(NamedTuple):
    """Squared estimates. The first axis of each is: as found, as expected."""

    signal: np.ndarray
    """The squares of the signal's variables, which lie as `Power.maps` do."""
    noise: np.ndarray
    by_coefficient: np.ndarray
    """The signal's squares again, as they fall to each coefficient."""


class Evidence:
    """Normal equations of the coefficients of some `loads`, which may be singular.

    Their diagonal includes a slight `damping`, far weaker than any prior.
    """

    def __init__(
        self, loads: Loads, factor: np.ndarray, right: np.ndarray, damping: np.ndarray
    ) -> None:
        self.loads, self.damping = loads, damping
        self.covariance = symmetric(np.triu(dpotri(factor)[0]))
        self.solution = self.covariance @ right
        self.probes = np.random.default_rng(0).choice([-1.0, 1.0], (loads.size, _PROBES))

    def squares(self, power: Power) -> Squares:
        """Return what the data make of the variables of this prior."""
        signals = power.signals(self.loads)
        matrix = prior_covariance(power, signals)
        matrix += power.noise * self.covariance.T
        factor = cholesky(matrix, overwrite_a=True, check_finite=False)
        found = cho_solve((factor, False), self.solution, check_finite=False)
        weights = np.vstack([found, solve_triangular(factor, self.probes, check_finite=False).T])
        totals = np.vstack([self.solution, self.probes.T @ factor])
        shares = weights * (totals - power.noise * weights @ self.covariance)
        of_noise = power.noise * self._noise_squares(weights)
        weights *= power.taper(self.loads.degree)
        rough = _found_and_expected(self.loads.spread(weights))
        maps = [
            [
                _found_and_expected(signal.basis.spread(weights @ signal.smooth_loads))
                * cell_shares(),
                rough * signal.detail,
            ]
            for signal in signals
        ]
        by_coefficient = np.array([shares[0], shares[1:].mean(axis=0)])
        return Squares(np.moveaxis(np.array(maps), 2, 0), of_noise, by_coefficient)

    def _noise_squares(self, weights: np.ndarray) -> np.ndarray:
        """Count only what the data determine, since the damping adds no noise to the solution."""
        seen = weights - weights @ self.covariance * self.damping
        coloured = seen @ self.covariance
        return np.array([coloured[0] @ weights[0], np.vdot(coloured[1:], seen[1:]) / _PROBES])


def _found_and_expected(values: np.ndarray) -> np.ndarray:
    return np.array([values[0] ** 2, np.einsum("pc,pc->c", values[1:], values[1:]) / _PROBES])


def _updated(power: Power, maps: np.ndarray, squares: Squares, degree: np.ndarray) -> Power:
    """Return the power with new maps, and with the noise and the slope that the squares ask for."""
    found, expected = squares.noise
    noise = (power.noise * found + _NOISE_TRUST) / (expected + _NOISE_TRUST)
    # One step of Fisher scoring, for what the levels cannot take up.
    found, expected = squares.by_coefficient
    lever = _beyond_knee(degree) - np.average(_beyond_knee(degree), weights=np.abs(expected))
    score = lever @ (expected - found) + (_FIRST_SLOPE - power.slope) / _SLOPE_SIGMA**2
    information = 2 * lever**2 @ expected**2 + _SLOPE_SIGMA**-2
    slope = np.clip(power.slope + score / information, *_SLOPES)
    # The normals are never trusted more than they ask, since some weights are kept low on purpose.
    return Power(maps, max(float(noise), 1.0), float(slope))


def learn_levels(evidence: Evidence, first: Power) -> Power:
    """Scale each of the four maps as a whole."""
    power, levels = first, np.ones((2, 2, 1))
    for _ in range(_MOST_LEVEL_ROUNDS):
        squares = evidence.squares(power)
        found, expected = squares.signal.sum(axis=-1, keepdims=True)
        before, levels = levels, (levels * found + _LEVEL_TRUST) / (expected + _LEVEL_TRUST)
        power = _updated(power, levels * first.maps, squares, evidence.loads.degree)
        if np.abs(np.log(levels / before)).max() < np.log(_SETTLED):
            break
    return power


def learn_places(evidence: Evidence, levelled: Power) -> Power:
    """Raise and lower the maps from place to place, as far as the data there ask for it."""
    sizes, power = cell_sizes(SPACING) * (_realms()[:, None] > 0), levelled
    for _ in range(_LOCAL_ROUNDS):
        found, expected = (squares := evidence.squares(power)).signal
        area = _LOCAL_FREEDOM * sizes[0].sum() / max(expected[0].sum(), 1.0)
        width = min(np.sqrt(area / (2 * np.pi)), _WIDEST_KM)
        # A trace of trust everywhere keeps the ratio finite outside each realm.
        trust = _LOCAL_TRUST * (sizes + 1e-6 * sizes.max()) / (2 * np.pi * width**2)
        sums = np.array([power.maps / levelled.maps * found, expected]) + trust
        above, below = blurred(sums.reshape(2, 2, 2, len(GRID[0]), -1), width)
        maps = levelled.maps * (above / below).reshape(2, 2, -1)
        power = _updated(power, maps, squares, evidence.loads.degree)
    return power
