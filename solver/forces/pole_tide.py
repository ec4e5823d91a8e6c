"""The solid and the ocean pole tide: IERS Conventions (2010), sections 6.4 and 6.5."""

import erfa
import numpy as np
import xarray as xr
from numpy.polynomial.polynomial import polyval

from gravmodel.field import NEWTON_CONSTANT, STANDARD_GRAVITY_CONSTANT, STANDARD_RADIUS
from gravmodel.love import load_love_numbers
from solver.forces.datasets import coefficients, label
from solver.forces.protocols import Expansion
from solver.frames import Epochs
from solver.frames.timescales import julian_centuries

MEAN_POLES = {"linear": "linear mean pole of 2018", "iers2010": "IERS 2010 mean pole"}

# Pole x and y in milliarcseconds, by powers of the years since 2000: the secular pole of the
# 2018 update to section 7.1.4, and the two pieces of Table 7.7 that it replaced.
_LINEAR = np.array([[55.0, 320.5], [1.677, 3.460]])
_UNTIL_2010 = np.array(
    [[55.974, 346.346], [1.8243, 1.7896], [0.18413, -0.10729], [0.007024, -0.000908]]
)
_AFTER_2010 = np.array([[23.513, 358.891], [7.6141, -0.6287]])

# The constants of equations 6.23, in SI units.
_ROTATION_RATE = 7.292115e-5
_SEAWATER_DENSITY = 1025.0
_EQUATORIAL_GRAVITY = 9.7803278
_TILT_FACTOR = 0.6870 + 0.0036j  # 1 + k2 - h2

# Load Love numbers of degrees 2 to 10 after Gegout (1997), as distributed with grates. Han and
# Wahr's, which serve above that, would move the result by 8e-12 m/s² from that of GROOPS.
_LOAD_LOVE_NUMBERS = (
    -0.30540, -0.19603, -0.13367, -0.10471, -0.09034, -0.08207, -0.07655, -0.07244, -0.06913,
)  # fmt: skip

# The full table runs to degree 360, which would make every force four times as costly.
_MAX_OCEAN_DEGREE = 180


def wobble(epochs: Epochs, mean_pole: str) -> np.ndarray:
    """Return m1 + i m2 in radians: the pole's offset from the mean pole (equation 7.24)."""
    years = 100 * julian_centuries(epochs.time)
    if mean_pole == "linear":
        mean = polyval(years, _LINEAR)
    else:
        mean = np.where(years < 10, polyval(years, _UNTIL_2010), polyval(years, _AFTER_2010))
    x, y = epochs.pole.T - mean * erfa.DMAS2R
    return x - 1j * y


class SolidPoleTide:
    """The deformation of the solid Earth by the centrifugal effect of polar motion."""

    name = "pole_tide"

    def __init__(self, mean_pole: str) -> None:
        self.description = f"solid pole tide: IERS 2010, {MEAN_POLES[mean_pole]}"
        self._mean_pole = mean_pole

    def expand(self, epochs: Epochs) -> Expansion:
        """Return C21 and S21 at the epochs."""
        change = -1.333e-9 * (1 - 0.0115j) * wobble(epochs, self._mean_pole) / erfa.DAS2R
        c, s = np.zeros((2, 2, 3, 3))
        c[0, 2, 1] = s[1, 2, 1] = 1.0
        return Expansion(c, s, np.column_stack([change.real, change.imag]), rapid=True)


class OceanPoleTide:
    """The equilibrium response of the ocean to polar motion, after Desai (2002)."""

    name = "ocean_pole_tide"

    def __init__(self, model: xr.Dataset, mean_pole: str) -> None:
        names = (("a_real", "a_imaginary"), ("b_real", "b_imaginary"))
        role = "an ocean pole tide model"
        fields = np.array([[coefficients(model, name, role) for name in pair] for pair in names])
        max_degree = min(fields.shape[-1] - 1, _MAX_OCEAN_DEGREE)
        fields = fields[..., : max_degree + 1, : max_degree + 1]
        self._c, self._s = fields * _load_factors(max_degree)[:, None]
        self._mean_pole = mean_pole
        self.description = f"ocean pole tide: {label(model, max_degree)}, {MEAN_POLES[mean_pole]}"

    def expand(self, epochs: Epochs) -> Expansion:
        """Return the coefficients at the epochs."""
        forcing = wobble(epochs, self._mean_pole) * _TILT_FACTOR.conjugate()
        weights = np.column_stack([forcing.real, forcing.imag])
        return Expansion(self._c, self._s, weights, rapid=False)


def _load_factors(max_degree: int) -> np.ndarray:
    """Return R_n of equation 6.23b, which turns the table into potential coefficients."""
    degree = np.arange(max_degree + 1)
    love_numbers = load_love_numbers(_MAX_OCEAN_DEGREE)["k"].to_numpy().copy()
    love_numbers[2 : 2 + len(_LOAD_LOVE_NUMBERS)] = _LOAD_LOVE_NUMBERS
    height = _ROTATION_RATE**2 * STANDARD_RADIUS**4 / STANDARD_GRAVITY_CONSTANT
    attraction = 4 * np.pi * NEWTON_CONSTANT * _SEAWATER_DENSITY / _EQUATORIAL_GRAVITY
    return height * attraction * (1 + love_numbers[degree]) / (2 * degree + 1)
