"""What the antennas add: offsets of their phase centres, variations, and wind-up.

An antenna's axes are matrices (observation, 3, 3) whose columns are x, y and the boresight z,
right-handed. For the receiver, x is that of the science reference frame and z points up.
"""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import map_coordinates

from l1bio.formats.gps.antex import Pattern
from solver.gps.observations import IONOSPHERE_FREE, WAVELENGTHS
from solver.numerics.vectors import unit

BANDS = ("G01", "G02")
#: The receiver antenna's axes in the science reference frame.
MOUNTING = np.diag([1.0, -1.0, -1.0])


def yaw_steering(position: np.ndarray, sun: np.ndarray) -> np.ndarray:
    """Return the nominal axes of a GPS satellite: z to the Earth, x to the Sun's side."""
    z = -unit(position)
    y = unit(np.cross(z, sun - position))
    return np.stack([np.cross(y, z), y, z], axis=-1)


def wind_up(sender: np.ndarray, receiver: np.ndarray, travel: np.ndarray) -> np.ndarray:
    """Return the angle between the effective dipoles (Wu et al. 1993), within half a turn."""

    def dipole(axes: np.ndarray, sign: int) -> np.ndarray:
        x, y = axes[:, :, 0], axes[:, :, 1]
        return x - travel * np.vecdot(travel, x)[:, None] + sign * np.cross(travel, y)

    first, second = dipole(sender, -1), dipole(receiver, 1)
    return np.arctan2(np.vecdot(travel, np.cross(first, second)), np.vecdot(first, second))


def wind_up_range(angle: np.ndarray) -> np.ndarray:
    """Return what successive angles add to the ionosphere-free phase, in metres."""
    return np.unwrap(angle) / (2 * np.pi) * (IONOSPHERE_FREE @ WAVELENGTHS)


def both_bands(patterns: Sequence[Pattern], time: np.datetime64) -> list[Pattern]:
    """Return the last patterns for L1 and L2 that hold at a time, or none unless both do."""
    valid = {
        pattern.frequency: pattern
        for pattern in patterns
        if pattern.valid_from <= time <= pattern.valid_until
    }
    return [valid[band] for band in BANDS] if valid.keys() >= set(BANDS) else []


def variation(bands: Sequence[Pattern], direction: np.ndarray, zero_azimuth: str) -> np.ndarray:
    """Return the ionosphere-free variation toward directions in the antenna's axes.

    ANTEX counts azimuths from x toward -y for a receiver, and from y toward x for a satellite.
    Beyond the last angle of a pattern its last value holds.
    """
    x, y, z = direction.T
    azimuth = np.arctan2(-y, x) if zero_azimuth == "x" else np.arctan2(x, y)
    zenith = np.degrees(np.arccos(z.clip(-1, 1)))
    total = np.zeros(len(direction))
    for factor, pattern in zip(IONOSPHERE_FREE, bands, strict=True):
        grid = pattern.variation[1:] if len(pattern.variation) > 1 else pattern.variation
        row = azimuth / (2 * np.pi) % 1 * (len(grid) - 1)
        column = (zenith - pattern.first_zenith) / pattern.zenith_step
        total += factor * map_coordinates(grid, [row, column], order=1, mode="nearest")
    return total


def transmitter_range(bands: Sequence[Pattern], direction: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return what a satellite's offset adds to code and phase, and its variation to the phase."""
    offset = IONOSPHERE_FREE @ np.array([pattern.offset for pattern in bands])
    return -direction @ offset, variation(bands, direction, "y")
