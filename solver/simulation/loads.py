"""Random patches of mass on land or at sea, and the potential that they cause."""

from typing import Any

import numpy as np

from gravmodel.field import STANDARD_GRAVITY_CONSTANT, STANDARD_RADIUS
from gravmodel.geography.cells import cell_centres
from gravmodel.geography.land import open_ocean
from gravmodel.harmonics import analyse, synthesise
from gravmodel.love import water_height_factors

#: The GM and the radius of every simulated model.
CONSTANTS: dict[str, Any] = {
    "earth_gravity_constant": STANDARD_GRAVITY_CONSTANT,
    "radius": STANDARD_RADIUS,
}

# Cutting a pattern along coasts moves power between degrees, so patterns reach this much higher.
_SPARE_DEGREES = 20
_NORMALISING_DEGREE = 200


class LoadGrid:
    """A global grid that is fine enough for loads up to a degree."""

    def __init__(self, max_degree: int) -> None:
        self.max_degree = max_degree
        self.pattern_degree = max_degree + _SPARE_DEGREES
        rows = max(90, self.pattern_degree + 10)
        self.latitude, self.longitude = cell_centres(180 / rows)
        factors = water_height_factors(max_degree, STANDARD_RADIUS)
        self._to_potential = ((np.arange(max_degree + 1) >= 2) / factors)[:, None]

    def ocean(self, distance_km: float = 0.0) -> np.ndarray:
        """Mark the cells at sea that lie farther than this from any coast."""
        return open_ocean(self.latitude, self.longitude, distance_km)

    def patch_amplitudes(self, corner_degree: float) -> np.ndarray:
        """Return the degree amplitudes of a pattern of unit variance.

        Its correlation falls off about exponentially, over 6400 km / `corner_degree`.

        The simulated AOD1B errors are made of such patterns, and the solver's default prior for
        them (`generic_sigmas`) has a spectrum of the same form. So a
        simulation favours that prior more than real errors may.
        """
        degree = np.arange(_NORMALISING_DEGREE + 1)
        variance = (2 * degree + 1) / (1 + (degree / corner_degree) ** 2) ** 1.5
        return np.sqrt(variance / variance.sum())[: self.pattern_degree + 1]

    def pattern(self, pairs: np.ndarray) -> np.ndarray:
        """Turn coefficients (..., 2, degree, order) into values (..., latitude, longitude)."""
        return synthesise(pairs[..., 0, :, :], pairs[..., 1, :, :], self.latitude, self.longitude)

    def potential(self, water_height: np.ndarray) -> np.ndarray:
        """Return the Stokes coefficients (..., 2, degree, order), from degree 2, of water in m."""
        pairs = np.stack(analyse(water_height, self.latitude, self.longitude, self.max_degree), -3)
        return pairs * self._to_potential
