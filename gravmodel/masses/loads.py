"""The coefficients that masses in cells on the ellipsoid cause.

Here a coefficient is that of the load, in Gt: the sum of m (r/R)ⁿ Y over all cells, with the
geocentric latitude and distance of each. A Stokes coefficient is (1 + k) / (M (2n + 1)) times it.
"""

from functools import cache
from itertools import pairwise

import erfa
import numpy as np

from gravmodel.field import STANDARD_RADIUS
from gravmodel.geography.cells import cell_centres
from gravmodel.harmonics import legendre

#: The usual size of the cells, in degrees.
SPACING = 0.5
_GRS80 = 2


def _on_ellipsoid(latitude: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distances in m from the axis and from the equator's plane."""
    x, _, z = erfa.gd2gc(_GRS80, 0.0, np.radians(latitude), 0.0).T
    return x, z


@cache
def cell_sizes(spacing: float = SPACING) -> np.ndarray:
    """Return the area of each cell on the ellipsoid, in km², flat."""
    latitude, longitude = cell_centres(spacing)
    height = np.hypot(*np.diff(_on_ellipsoid(np.linspace(-90, 90, latitude.size + 1))))
    width = _on_ellipsoid(latitude)[0] * np.radians(spacing)
    return np.repeat(height * width / 1e6, longitude.size)


class Loads:
    """The linear map from flat cells to the coefficients `used`, a mask over (2, degree, order).

    Coefficients are listed wave by wave, a wave being the cosine or the sine of one order.
    """

    def __init__(
        self, used: np.ndarray, radius: float = STANDARD_RADIUS, spacing: float = SPACING
    ) -> None:
        self.spacing = spacing
        self.order, self.kind, self.degree = np.nonzero(used.transpose(2, 0, 1))
        latitude, longitude = cell_centres(spacing)
        x, z = _on_ellipsoid(latitude)
        functions = legendre(int(self.degree.max()), np.degrees(np.arctan2(z, x)))
        heights = (np.hypot(x, z) / radius) ** self.degree[:, None]
        self._table = functions[:, self.degree, self.order].T * heights
        waves, starts, self._wave = np.unique(
            2 * self.order + self.kind, return_index=True, return_inverse=True
        )
        self._slices = [slice(*ends) for ends in pairwise([*starts, self.size])]
        # A sine is the real part of -i exp(imλ).
        self._orders, self._phases = waves // 2, np.where(waves % 2, -1j, 1)
        self._longitude = np.radians(longitude)
        turns = np.exp(1j * np.outer(self._orders, self._longitude))
        self._waves = np.ascontiguousarray((self._phases[:, None] * turns).real)

    @property
    def size(self) -> int:
        """The number of coefficients."""
        return self.degree.size

    def pick(self, values: np.ndarray) -> np.ndarray:
        """List the coefficients used, of an array over (..., 2, degree, order)."""
        return values[..., self.kind, self.degree, self.order]

    def of(self, masses: np.ndarray) -> np.ndarray:
        """Return the coefficients of masses over (field, cell), over (field, coefficient)."""
        grids = masses.reshape(len(masses), -1, self._longitude.size)
        lumped = np.zeros((len(self._waves), *grids.shape[:2]))
        filled = grids.any(axis=2)
        lumped[:, filled] = self._waves @ grids[filled].T
        pairs = zip(lumped, self._slices, strict=True)
        return np.hstack([wave @ self._table[part].T for wave, part in pairs])

    def spread(self, weights: np.ndarray) -> np.ndarray:
        """Apply the transpose of `of`: sum the harmonics with these weights in every cell."""
        lumped = np.stack([weights[:, part] @ self._table[part] for part in self._slices])
        return (lumped.reshape(len(lumped), -1).T @ self._waves).reshape(len(weights), -1)

    def products(self, weights: np.ndarray, other: "Loads") -> np.ndarray:
        """Return A diag(weights) Bᵀ, with A this map and B the other; with itself, the lower half.

        Along a parallel the product of two waves is two waves, of the sum and of the difference of
        their orders. So the weights' Fourier sums stand in for all its cells.
        """
        highest = self._orders.max() + other._orders.max()
        turns = np.exp(1j * np.outer(np.arange(highest + 1), self._longitude))
        grid = weights.reshape(-1, self._longitude.size)
        sums = turns.real @ grid.T + 1j * (turns.imag @ grid.T)
        sums = np.concatenate([sums, sums[:0:-1].conj()])
        result = np.zeros((self.size, other.size))
        for order, phase, part in zip(self._orders, self._phases, self._slices, strict=True):
            rising = other._phases[:, None] * sums[order + other._orders]
            falling = other._phases[:, None].conj() * sums[order - other._orders]
            along = (phase * (rising + falling)).real / 2
            end = part.stop if other is self else other.size
            weighted = along[other._wave[:end]]
            weighted *= other._table[:end]
            result[part, :end] = self._table[part] @ weighted.T
        return result


def all_coefficients(max_degree: int) -> np.ndarray:
    """Return the mask of the coefficients that exist, over (2, degree, order)."""
    used = np.tril(np.ones((2, max_degree + 1, max_degree + 1), dtype=bool))
    used[1, :, 0] = False
    return used
