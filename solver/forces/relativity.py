"""General relativity: IERS Conventions (2010), equation 10.12."""

import erfa
import numpy as np

from gravmodel.support.times import SECOND
from solver.forces.ephemeris import SUN_GRAVITY_CONSTANT, Ephemeris
from solver.forces.protocols import Acceleration
from solver.frames import Epochs
from solver.numerics.vectors import dot

_ANGULAR_MOMENTUM = 9.8e8  # of the Earth per unit mass, m²/s

# GROOPS, which is the reference for the forces, has the de Sitter term with the opposite sign
# to equation 10.12. The two differ by up to 7e-11 m/s².
DE_SITTER_SIGNS = {"groops": -1.0, "iers2010": 1.0}


class Relativity:
    """The Schwarzschild, Lense-Thirring and de Sitter terms."""

    name = "relativity"

    def __init__(self, earth_gravity_constant: float, ephemeris: Ephemeris, de_sitter: str) -> None:
        self.description = f"relativity: IERS 2010, de Sitter term signed as in {de_sitter}"
        self._de_sitter_sign = DE_SITTER_SIGNS[de_sitter]
        self._earth_gravity_constant = earth_gravity_constant
        self._ephemeris = ephemeris

    def along(self, epochs: Epochs) -> Acceleration:
        """Compute the Earth's spin and the geodesic precession at the epochs."""
        sun, later = (
            self._ephemeris.positions(["sun"], epochs.time + step * SECOND)[0] for step in (0, 1)
        )
        precession = 3 * SUN_GRAVITY_CONSTANT * np.cross(sun, later - sun) / _dot(sun, sun) ** 1.5
        precession *= self._de_sitter_sign
        momentum = _ANGULAR_MOMENTUM * epochs.rotation[:, 2]
        gm = self._earth_gravity_constant

        def acceleration(position: np.ndarray, velocity: np.ndarray) -> np.ndarray:
            squared = _dot(position, position)
            distance = np.sqrt(squared)
            strength = gm / (squared * distance)
            schwarzschild = (4 * gm / distance - _dot(velocity, velocity)) * position
            schwarzschild += 4 * _dot(position, velocity) * velocity
            # Lense-Thirring and de Sitter both act as a rotation of the frame.
            dragging = 3 * _dot(position, momentum) / squared * position - momentum
            rotation = 2 * strength * dragging + precession
            return (strength * schwarzschild + np.cross(rotation, velocity)) / erfa.CMPS**2

        return acceleration


def _dot(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return dot(left, right)[:, None]
