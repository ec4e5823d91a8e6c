"""All harmonic forces as one series, with coefficients that are polynomials over short windows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebpts1
from numpy.polynomial.polynomial import polyvander

from gravmodel.support.times import J2000, SECOND
from solver.forces.kernel import LINEAR_POWERS, QUARTIC_POWERS, series_gradient, term_indices
from solver.forces.protocols import Expansion

# A quartic follows a semidiurnal tide over this span to 2e-8 of its amplitude.
WINDOW = 1800 * SECOND

_NODES = chebpts1(QUARTIC_POWERS)


@dataclass(frozen=True)
class Windows:
    """The short spans into which sorted epochs fall."""

    bounds: np.ndarray
    """Window i holds the epochs ``bounds[i]:bounds[i + 1]``."""
    local_time: np.ndarray
    """Each epoch's place in its window, from -1 to 1."""
    nodes: np.ndarray
    """The times at which coefficients are needed, five inside each window."""

    @staticmethod
    def around(time: np.ndarray, breaks: np.ndarray | None = None) -> "Windows":
        """Cut at every half hour and at `breaks`, the times where some force has a kink."""
        counts = np.unique((time - J2000) // WINDOW)
        edges = J2000 + np.union1d(counts, counts + 1) * WINDOW
        if breaks is not None:
            edges = np.union1d(edges, breaks)
        # A last epoch on an edge closes the window before it, so that no model is needed beyond.
        place = np.searchsorted(edges, time, side="right") - 1
        if len(time) > 1 and time[-1] == edges[place[-1]] and place[-1] == place[-2] + 1:
            place[-1] -= 1
        used, first = np.unique(place, return_index=True)
        start, length = edges[used], edges[used + 1] - edges[used]
        local_time = 2 * ((time - edges[place]) / (edges[place + 1] - edges[place])) - 1
        nodes = start[:, None] + length[:, None] * ((_NODES + 1) / 2)
        return Windows(np.append(first, len(time)), local_time, nodes.ravel())


class WindowedField:
    """The sum of expansions that were made at the nodes of `windows`."""

    def __init__(
        self,
        windows: Windows,
        expansions: Sequence[Expansion],
        earth_gravity_constant: float,
        radius: float,
    ) -> None:
        self._windows = windows
        self._earth_gravity_constant = earth_gravity_constant
        self._radius = radius
        rapid_degree = max((part.max_degree for part in expansions if part.rapid), default=-1)
        max_degree = max(part.max_degree for part in expansions)
        self._degrees = rapid_degree, max_degree
        self._quartic = self._band(expansions, 0, rapid_degree, QUARTIC_POWERS)
        self._linear = self._band(expansions, rapid_degree + 1, max_degree, LINEAR_POWERS)

    def acceleration(self, position: np.ndarray) -> np.ndarray:
        """Return the Earth-fixed acceleration at one Earth-fixed position per epoch."""
        gradient = series_gradient(
            self._quartic,
            self._linear,
            self._degrees,
            self._windows.bounds,
            self._windows.local_time,
            position / self._radius,
        )
        return self._earth_gravity_constant / self._radius**2 * gradient

    def _band(
        self, expansions: Sequence[Expansion], min_degree: int, max_degree: int, powers: int
    ) -> np.ndarray:
        """Return the coefficients of these degrees over (window, power of time, term, C or S)."""
        degree, order = term_indices(min_degree, max_degree)
        count = len(self._windows.bounds) - 1
        if not len(degree):
            return np.empty((count, powers, 0, 2))
        parts = [part for part in expansions if part.max_degree >= min_degree]
        fields = np.concatenate([self._pack(part, degree, order) for part in parts])
        weights = np.hstack([part.weights for part in parts])
        fit = np.linalg.pinv(polyvander(_NODES, powers - 1))
        polynomials = fit @ weights.reshape(count, len(_NODES), len(fields))
        band = polynomials.reshape(-1, len(fields)) @ fields.reshape(len(fields), -1)
        return band.reshape(count, powers, len(degree), 2)

    def _pack(self, part: Expansion, degree: np.ndarray, order: np.ndarray) -> np.ndarray:
        """Return an expansion's fields over (field, term, C or S), in the common GM and radius."""
        held = np.flatnonzero((degree >= part.min_degree) & (degree <= part.max_degree))
        n, m = degree[held], order[held]
        scale = part.earth_gravity_constant / self._earth_gravity_constant
        scales = scale * (part.radius / self._radius) ** n
        packed = np.zeros((len(part.c), len(degree), 2))
        packed[:, held, 0] = part.c[:, n, m] * scales
        packed[:, held, 1] = part.s[:, n, m] * scales
        return packed
