"""The joint fit: least-squares collocation of the mass in all land and ocean cells.

With A the loads of the cells, S the covariance of their masses and N that of the noise, the
coefficients y give the masses S Aᵀ (A S Aᵀ + N)⁻¹ y. Degree 0 is observed to be zero, which
conserves mass. Land and ocean each have three kinds of signal in S, all as strong as the series
itself shows the place to be: a smooth field, rough detail, and a uniform layer in each region.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import cho_factor, cho_solve

from gravmodel.masses.covariance import Signal, coefficient_covariance
from gravmodel.masses.loads import Loads, cell_sizes
from gravmodel.masses.smoothing import blurred, in_blocks
from validate.mass.surface import surface

#: How many fields are spread over the cells at once.
CHUNK = 16
# Below this degree the signal of a month prevails over its noise.
_STRONG = 21
_FIRST_STRIPED = 25


@dataclass(frozen=True)
class Settings:
    """The constants of the fit. `benchmarks/mass.py` chose them on synthetic truths."""

    #: The number of coefficients in each round. All but the last only map the signal's power.
    rounds: tuple[int, ...] = (1700, 3000, 4000)
    #: The same for what the trend and the seasons leave. With none, that gets no fit of its own.
    rest_rounds: tuple[int, ...] = (1000, 1700, 2500)
    #: What the noise's variance is multiplied by. Below 1, a month's noise buys less leakage.
    noise: float = 0.2
    #: The area in km² over which rough detail is coherent, times its share of the power.
    detail_km2: float = 3e4
    #: The share of a region's power that its uniform layer gets.
    layer: float = 1.0
    #: The last degree of the smooth field, on land and at sea.
    smooth_degrees: tuple[int, int] = (30, 12)
    #: The width in km of the Gaussian that smooths the power, on land and at sea.
    widths_km: tuple[float, float] = (100.0, 500.0)
    #: The least power, as a share of the mean on land; and the ocean's in the first round.
    floors: tuple[float, float] = (0.01, 0.001)
    first_ocean: float = 0.01
    #: How many patterns of the series map the power.
    patterns: int = 10
    #: Whether the land's mass may lie a little off shore.
    offshore: bool = True
    #: Whether the noise is correlated between the degrees of one order, as it is in stripes.
    stripes: bool = False


#: For the map of the seasons. These lie mostly in rivers, and average the noise of many months.
SEASONS = Settings(
    rounds=(1700, 6000),
    detail_km2=1e4,
    smooth_degrees=(45, 12),
    widths_km=(500.0, 500.0),
    offshore=False,
    stripes=True,
)


class Noise(NamedTuple):
    """The loads' noise variance over (2, degree, order), and monthly samples of that noise."""

    variance: np.ndarray
    samples: np.ndarray


class Patterns(NamedTuple):
    """Loads over (pattern, 2, degree, order), and their courses in time, with an RMS of one."""

    fields: np.ndarray
    courses: np.ndarray


@dataclass(frozen=True, eq=False)
class Realm:
    """The land or the ocean: its cells' areas, the regions' shares of them, and their power.

    `power` is the mean square of the mass per area in each cell.
    """

    areas: np.ndarray
    shares: sparse.csr_array
    power: np.ndarray


class _WithLayers(Signal):
    """The signal of one realm, where each region also has a layer as strong as its mean power."""

    def __init__(self, realm: Realm, loads: Loads, degree: int, settings: Settings) -> None:
        detail = settings.detail_km2 * realm.power * realm.areas
        super().__init__(loads, detail, realm.areas * np.sqrt(realm.power), degree)
        areas = realm.shares.multiply(realm.areas)
        power = settings.layer * (areas @ realm.power) / np.maximum(areas.sum(axis=1), 1.0)
        self.layers = sparse.csr_array(areas.multiply(np.sqrt(power)[:, None]))
        self.layer_loads = np.vstack([loads.of(rows) for rows in dense_rows(self.layers)]).T

    @property
    def factors(self) -> list[np.ndarray]:
        return [self.smooth_loads, self.layer_loads]

    def masses(self, weights: np.ndarray, spread: np.ndarray) -> np.ndarray:
        return super().masses(weights, spread) + (weights @ self.layer_loads) @ self.layers

    def variance(self, weights: np.ndarray) -> np.ndarray:
        return super().variance(weights) + np.sum((weights @ self.layers.T) ** 2, axis=1)

    def loads_of(self, shares: np.ndarray) -> np.ndarray:
        return super().loads_of(shares) + (shares @ self.layers.T) @ self.layer_loads.T


class Fit:
    """The solved system for one map of the power, which serves all months and regions."""

    def __init__(
        self, loads: Loads, noise: Noise, realms: Sequence[Realm], settings: Settings
    ) -> None:
        self.loads, self.realms = loads, realms
        self.signals = [
            _WithLayers(realm, loads, degree, settings)
            for realm, degree in zip(realms, settings.smooth_degrees, strict=True)
        ]
        matrix = coefficient_covariance(self.signals)
        diagonal = np.diag_indices(loads.size)
        # Even a series free of noise is not fitted exactly, since cells and coasts are not exact.
        least = np.where(loads.degree, 1e-4, 1e-9) * matrix[diagonal]
        variance = np.maximum(settings.noise * loads.pick(noise.variance), least)
        matrix[diagonal] += variance
        for index, correlation in _stripes(loads, noise.samples) if settings.stripes else ():
            sigma = np.sqrt(variance[index])
            matrix[np.ix_(index, index)] += correlation * np.outer(sigma, sigma)
        self._factor = cho_factor(matrix, overwrite_a=True, check_finite=False)

    def solve(self, rows: np.ndarray) -> np.ndarray:
        """Return (A S Aᵀ + N)⁻¹ times each row."""
        return cho_solve(self._factor, rows.T, check_finite=False).T

    def masses(self, weights: np.ndarray) -> list[np.ndarray]:
        """Return the land's and the ocean's masses over (field, cell), for solved coefficients."""
        spread = self.loads.spread(weights)
        return [signal.masses(weights, spread) for signal in self.signals]

    def kernels(self) -> np.ndarray:
        """Return the weights that give each realm's regions their mass from the coefficients."""
        covariances = [
            np.vstack([signal.loads_of(rows) for rows in dense_rows(realm.shares)])
            for signal, realm in zip(self.signals, self.realms, strict=True)
        ]
        return self.solve(covariances[0] + covariances[1])


def _stripes(loads: Loads, samples: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the coefficients of one order and parity, and their correlations off the diagonal."""
    groups = np.where(
        loads.degree < _FIRST_STRIPED, -1, 4 * loads.order + 2 * loads.kind + loads.degree % 2
    )
    for group in np.unique(groups[groups >= 0]):
        index = np.flatnonzero(groups == group)
        # Cosines and sines are correlated alike.
        rows = samples[:, :, loads.degree[index], loads.order[index[0]]].reshape(-1, index.size)
        rows = rows / np.maximum(np.linalg.norm(rows, axis=0), 1e-300)
        # Few samples overstate a correlation.
        yield index, rows.T @ rows * (1 - np.eye(index.size)) / (1 + 12 / len(rows))


def dense_rows(matrix: sparse.csr_array) -> Iterator[np.ndarray]:
    """Yield a few rows at a time."""
    for first in range(0, matrix.shape[0], CHUNK):
        yield matrix[first : first + CHUNK].toarray()


def fit_series(
    patterns: Patterns,
    noise: Noise,
    used: np.ndarray,
    shares: Sequence[sparse.csr_array],
    radius: float,
    settings: Settings,
) -> Fit:
    """Map the signal's power in a few rounds, and return the last fit.

    The mask of the loads that are observed lies over (2, degree, order). `shares` are the regions'
    on land and at sea.
    """
    earth = surface()
    land = earth.land if settings.offshore else ~earth.ocean
    areas = [cell_sizes() * land, cell_sizes() * earth.ocean]
    # By Parseval's theorem.
    level = (
        np.sum(patterns.fields[:, :, :_STRONG] ** 2) / (cell_sizes().sum() * areas[0].sum()) or 1.0
    )
    powers = [np.full(earth.land.size, level * share) for share in (1, settings.first_ocean)]
    realms = [Realm(*parts) for parts in zip(areas, shares, powers, strict=True)]
    for count in settings.rounds[:-1]:
        fit = Fit(Loads(_quietest(noise.variance, used, count), radius), noise, realms, settings)
        realms = _learned(fit, patterns.fields, settings)
        del fit
    loads = Loads(_quietest(noise.variance, used, settings.rounds[-1]), radius)
    return Fit(loads, noise, realms, settings)


def _learned(fit: Fit, patterns: np.ndarray, settings: Settings) -> list[Realm]:
    """Return the realms with the power that a fit finds in them."""
    powers, masses = [], fit.masses(fit.solve(fit.loads.pick(patterns)))
    for realm, mass, width in zip(fit.realms, masses, settings.widths_km, strict=True):
        squares = np.sum(mass**2, axis=0) / cell_sizes()
        sums, areas = blurred(in_blocks(np.stack([squares, realm.areas]), 2), width)
        powers.append((sums / np.maximum(areas, 1.0)).repeat(2, axis=0).repeat(2, axis=1).ravel())
    level = np.average(powers[0], weights=fit.realms[0].areas) or fit.realms[0].power.mean()
    return [
        Realm(realm.areas, realm.shares, power + floor * level)
        for realm, power, floor in zip(fit.realms, powers, settings.floors, strict=True)
    ]


def strongest_patterns(
    values: np.ndarray, noise: np.ndarray, used: np.ndarray, count: int
) -> Patterns:
    """Return the series' strongest patterns, whose squares sum to its mean square.

    They stand for many months, so their noise does not pass for power.
    """
    whitened = values[:, used] / np.sqrt(noise[used])
    courses = np.linalg.eigh(whitened @ whitened.T)[1][:, -count:].T * np.sqrt(len(values))
    return Patterns(np.tensordot(courses, values, 1) * used / len(values), courses)


def _quietest(noise: np.ndarray, used: np.ndarray, count: int) -> np.ndarray:
    """Mark that many coefficients with the least noise. Low degrees are always among them."""
    rank = np.where(used, noise, np.inf)
    rank[:, :_STRONG][used[:, :_STRONG]] = 0
    chosen = np.zeros(used.size, dtype=bool)
    chosen[np.argsort(rank, axis=None, kind="stable")[:count]] = True
    return chosen.reshape(used.shape) & used
