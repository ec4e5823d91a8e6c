"""Learn from the normals how strong the signal is in each place, and how strong the noise.

All coefficients here are those of water height, in m, about the static field. With x̂ and Σ their
plain solution and its covariance, z = (S + Σ)⁻¹ x̂ gives the estimate of each independent variable
behind S. A variance component is the square sum of such estimates over its expectation, which a
few random z of the right covariance give (Koch and Kusche 2002, doi:10.1007/s00190-002-0245-x).
"""

from dataclasses import dataclass, replace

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


@dataclass(frozen=True)
class Power:
    """The mean square of the water height over (land or sea, smooth field or detail, cell)."""

    maps: np.ndarray
    noise: float = 1.0
    """The variance of unit weight of the normals."""

    @classmethod
    def of(cls, sigmas: np.ndarray) -> "Power":
        """Return the first guess, given the RMS that is expected in each cell."""
        return cls(np.array([[sigmas**2, share * sigmas**2] for share in _DETAIL_SHARES]))

    @property
    def detail_variance(self) -> float:
        """What the detail gives a single coefficient."""
        return _COHERENT * float(np.sum(self.maps[:, 1] * _realms()))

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


def prior_covariance(signals: list[Signal]) -> np.ndarray:
    """Return that of the coefficients, as an upper triangle."""
    matrix = coefficient_covariance(signals)
    diagonal = np.diag_indices(len(matrix))
    matrix[diagonal] *= 1 + _INDEPENDENT
    matrix[diagonal] += _FREE_DEGREE_2**2 * (signals[0].loads.degree == 2)
    return matrix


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

    def squares(self, power: Power) -> tuple[np.ndarray, np.ndarray]:
        """Return the squared estimates of the signal's variables, and of the noise's.

        The first axis of each is: as found, as expected. The signal's lie as `Power.maps` do.
        """
        signals = power.signals(self.loads)
        matrix = prior_covariance(signals)
        matrix += power.noise * self.covariance.T
        factor = cholesky(matrix, overwrite_a=True, check_finite=False)
        found = cho_solve((factor, False), self.solution, check_finite=False)
        weights = np.vstack([found, solve_triangular(factor, self.probes, check_finite=False).T])
        rough = _found_and_expected(self.loads.spread(weights))
        maps = [
            [
                _found_and_expected(signal.basis.spread(weights @ signal.smooth_loads))
                * cell_shares(),
                rough * signal.detail,
            ]
            for signal in signals
        ]
        return np.moveaxis(np.array(maps), 2, 0), power.noise * self._noise_squares(weights)

    def _noise_squares(self, weights: np.ndarray) -> np.ndarray:
        """Count only what the data determine, since the damping adds no noise to the solution."""
        seen = weights - weights @ self.covariance * self.damping
        coloured = seen @ self.covariance
        return np.array([coloured[0] @ weights[0], np.vdot(coloured[1:], seen[1:]) / _PROBES])


def _found_and_expected(values: np.ndarray) -> np.ndarray:
    return np.array([values[0] ** 2, np.einsum("pc,pc->c", values[1:], values[1:]) / _PROBES])


def _with_noise(power: Power, maps: np.ndarray, squares: np.ndarray) -> Power:
    """Never trust the normals more than they ask, since some weights are kept low on purpose."""
    found, expected = squares
    noise = (power.noise * found + _NOISE_TRUST) / (expected + _NOISE_TRUST)
    return replace(power, maps=maps, noise=max(float(noise), 1.0))


def learn_levels(evidence: Evidence, first: Power) -> Power:
    """Scale each of the four maps as a whole."""
    power, levels = first, np.ones((2, 2, 1))
    for _ in range(_MOST_LEVEL_ROUNDS):
        squares, of_noise = evidence.squares(power)
        found, expected = squares.sum(axis=-1, keepdims=True)
        before, levels = levels, (levels * found + _LEVEL_TRUST) / (expected + _LEVEL_TRUST)
        power = _with_noise(power, levels * first.maps, of_noise)
        if np.abs(np.log(levels / before)).max() < np.log(_SETTLED):
            break
    return power


def learn_places(evidence: Evidence, levelled: Power) -> Power:
    """Raise and lower the maps from place to place, as far as the data there ask for it."""
    sizes, power = cell_sizes(SPACING) * (_realms()[:, None] > 0), levelled
    for _ in range(_LOCAL_ROUNDS):
        (found, expected), of_noise = evidence.squares(power)
        area = _LOCAL_FREEDOM * sizes[0].sum() / max(expected[0].sum(), 1.0)
        width = min(np.sqrt(area / (2 * np.pi)), _WIDEST_KM)
        # A trace of trust everywhere keeps the ratio finite outside each realm.
        trust = _LOCAL_TRUST * (sizes + 1e-6 * sizes.max()) / (2 * np.pi * width**2)
        sums = np.array([power.maps / levelled.maps * found, expected]) + trust
        above, below = blurred(sums.reshape(2, 2, 2, len(GRID[0]), -1), width)
        power = _with_noise(power, levelled.maps * (above / below).reshape(2, 2, -1), of_noise)
    return power
