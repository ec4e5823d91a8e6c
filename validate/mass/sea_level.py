"""Degree 1 from the higher degrees, on the condition that the ocean only follows the land's load.

The method is that of Swenson et al. (2008, doi:10.1029/2007JB005338), with the sea-level
fingerprint and the settings of Sun et al. (2016, doi:10.1002/2016JB013073). Loads are coefficients
of water height here, so the product with a mask is a matrix, and all months share one solution.
"""

import numpy as np

from gravmodel.geography.cells import cell_centres
from gravmodel.geography.land import open_ocean
from gravmodel.love import EARTH_DENSITY, WATER_DENSITY, load_love_numbers
from gravmodel.masses.loads import Loads, all_coefficients, cell_sizes

HIGHEST_DEGREE = 45
#: Nearer to a coast, the land's signal leaks into the ocean.
BUFFER_KM = 300.0
_SPACING = 1.0
# h' of the elastic PREM Earth (Han and Wahr 1995). Degree 1 is in the frame in which k' is zero.
_LOAD_H = {
    0: -0.1327, 1: -0.2880, 2: -0.9902, 3: -1.0500, 4: -1.0531, 5: -1.0862, 6: -1.1438,
    8: -1.2836, 10: -1.4224, 15: -1.7222, 20: -1.9583, 30: -2.2811, 45: -2.5452,
}  # fmt: skip
# The tidal k2 and h2, and the fluid k2 (Adhikari et al. 2016, doi:10.5194/gmd-9-1087-2016).
_TIDAL_K, _TIDAL_H, _FLUID_K = 0.3055, 0.6149, 0.942


def degree_one_kernels(max_degree: int) -> np.ndarray:
    """Return what gives the load's C11, S11 and C10 from its degrees 2 and up.

    The weights lie over (3, 2, degree, order), and apply to coefficients of water height.
    """
    loads = Loads(all_coefficients(max_degree), spacing=_SPACING)
    ocean = _ocean_matrix(loads)
    first = np.roll(np.flatnonzero(loads.degree == 1), -1)
    # What the ocean holds of degree 1, less what it would hold if it only followed the land.
    following = ocean[first] @ _sea_level(loads, ocean)
    misfit = ocean[first] - (following - following @ ocean)
    kernels = np.zeros((3, 2, max_degree + 1, max_degree + 1))
    kernels[:, loads.kind, loads.degree, loads.order] = -np.linalg.solve(misfit[:, first], misfit)
    kernels[:, :, :2] = 0
    return kernels


def _ocean_matrix(loads: Loads) -> np.ndarray:
    """Return the matrix that takes a load to its part at sea, beyond the buffer."""
    shares = cell_sizes(_SPACING) / cell_sizes(_SPACING).sum()
    at_sea = open_ocean(*cell_centres(_SPACING), BUFFER_KM).ravel()
    part, whole = (np.tril(loads.products(one, loads)) for one in (shares * at_sea, shares))
    # The harmonics are not quite orthogonal on the ellipsoid.
    return np.linalg.solve(whole + np.tril(whole, -1).T, part + np.tril(part, -1).T)


def _sea_level(loads: Loads, ocean: np.ndarray) -> np.ndarray:
    """Solve the sea-level equation: return the matrix from the land's load to the sea level.

    The sea follows the geoid less the uplift that land and sea cause together, and its uniform
    part, the first coefficient, conserves mass.
    """
    degree = loads.degree
    k = np.where(degree == 1, 0.0, load_love_numbers(int(degree.max()))["k"].to_numpy()[degree])
    response = 1 + k - np.interp(degree, list(_LOAD_H), list(_LOAD_H.values()))
    # The load tilts the axis of rotation, which moves the sea in degree 2 and order 1.
    tilt = (1 + _TIDAL_K - _TIDAL_H) * (1 + k) / (_FLUID_K - _TIDAL_K)
    response += tilt * ((degree == 2) & (loads.order == 1))
    response *= 3 * WATER_DENSITY / EARTH_DENSITY / (2 * degree + 1)
    left, right = np.eye(loads.size) - response[:, None] * ocean, np.diag(response)
    left[0], right[0, 0] = ocean[0], -1.0
    return np.linalg.solve(left, right)
