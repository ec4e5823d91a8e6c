"""The tide of the solid Earth: IERS Conventions (2010), section 6.2."""

import numpy as np

from gravmodel.conventions import PERMANENT_C20
from gravmodel.field import STANDARD_GRAVITY_CONSTANT, STANDARD_RADIUS
from solver.forces.ephemeris import GRAVITY_CONSTANTS, Ephemeris
from solver.forces.protocols import Expansion
from solver.frames import Epochs
from solver.frames.doodson import tidal_table

# Table 6.3, anelastic Earth: k by (degree, order), and k+ by order, which feeds degree 4.
_LOVE_NUMBERS = {
    (2, 0): 0.30190,
    (2, 1): 0.29830 - 0.00144j,
    (2, 2): 0.30102 - 0.00130j,
    (3, 0): 0.093,
    (3, 1): 0.093,
    (3, 2): 0.093,
    (3, 3): 0.094,
}
_LOVE_NUMBERS_PLUS = (-0.00089, -0.00080, -0.00057)
_SIZE = 5


class SolidTide:
    """The solid tide, less the permanent part that a static field of `tide_system` holds."""

    name = "solid_tide"

    def __init__(self, tide_system: str, ephemeris: Ephemeris) -> None:
        self.description = f"solid tide: IERS 2010, for a {tide_system.replace('_', '-')} field"
        self._permanent = PERMANENT_C20[tide_system]
        self._ephemeris = ephemeris

    def expand(self, epochs: Epochs) -> Expansion:
        """Return the coefficients at the epochs."""
        change = np.zeros((len(epochs), _SIZE, _SIZE), dtype=complex)  # C - iS
        bodies = ("moon", "sun")
        positions = self._ephemeris.positions(bodies, epochs.time)
        for body, position in zip(bodies, positions, strict=True):
            change += _nominal_response(GRAVITY_CONSTANTS[body], epochs.to_terrestrial(position))
        change[:, 2, :3] += _frequency_dependence(epochs.doodson_arguments)
        change[:, 2, 0] -= self._permanent
        # Each coefficient is a field of its own, weighted by its value.
        units = np.eye(_SIZE**2).reshape(-1, _SIZE, _SIZE)
        degree, order = np.array([*_LOVE_NUMBERS, (4, 0), (4, 1), (4, 2)]).T
        units = units[degree * _SIZE + order]
        values = change[:, degree, order]
        c, s = np.concatenate([units, 0 * units]), np.concatenate([0 * units, units])
        return Expansion(c, s, np.hstack([values.real, -values.imag]), rapid=True)


def _nominal_response(gravity_constant: float, position: np.ndarray) -> np.ndarray:
    """Return C - iS raised by one body at Earth-fixed positions (equations 6.6 and 6.7)."""
    distance = np.linalg.norm(position, axis=1)
    harmonics = _conjugate_harmonics(*(position.T / distance))
    change = np.zeros((len(position), _SIZE, _SIZE), dtype=complex)
    for (n, m), love_number in _LOVE_NUMBERS.items():
        strength = (
            gravity_constant / STANDARD_GRAVITY_CONSTANT * (STANDARD_RADIUS / distance) ** (n + 1)
        )
        potential = strength * harmonics[n, m] / (2 * n + 1)
        change[:, n, m] = love_number * potential
        if n == 2:
            change[:, 4, m] = _LOVE_NUMBERS_PLUS[m] * potential
    return change


def _conjugate_harmonics(
    x: np.ndarray, y: np.ndarray, z: np.ndarray
) -> dict[tuple[int, int], np.ndarray]:
    """Return P(sin latitude) exp(-i m longitude), 4π-normalised, for a unit vector."""
    turn = x - 1j * y
    return {
        (2, 0): np.sqrt(5 / 4) * (3 * z**2 - 1),
        (2, 1): np.sqrt(15) * z * turn,
        (2, 2): np.sqrt(15 / 4) * turn**2,
        (3, 0): np.sqrt(7 / 4) * (5 * z**2 - 3) * z,
        (3, 1): np.sqrt(21 / 8) * (5 * z**2 - 1) * turn,
        (3, 2): np.sqrt(105 / 4) * z * turn**2,
        (3, 3): np.sqrt(35 / 8) * turn**3,
    }


def _frequency_dependence(arguments: np.ndarray) -> np.ndarray:
    """Return the corrections to C - iS of degree 2, over (epoch, order) (equations 6.8)."""
    table = tidal_table("solver.forces", "solid_tide")
    amplitudes = 1e-12 * (table["in_phase"] + 1j * table["out_of_phase"])
    lines = amplitudes * np.exp(1j * (arguments @ table["multipliers"].T))
    zonal, diurnal, semidiurnal = (
        lines[:, table["multipliers"][:, 0] == order].sum(axis=1) for order in range(3)
    )
    return np.column_stack([zonal.real, -1j * diurnal, semidiurnal])
