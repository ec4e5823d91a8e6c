"""Errors of the orbits that repeat in the Earth-fixed frame, and that no covariance states.

The band is on purpose not the solver's: it follows a dip equator that no dipole has, has two
crests, and is deepest in the evening, as the equatorial ionosphere is.
"""

import numpy as np

from gravmodel.orbits import orbital_axes
from solver.frames import Epochs
from solver.numerics.vectors import unit
from solver.simulation.flight import Setup

# The latitude of the dip equator at some longitudes, in degrees, roughly as on magnetic charts.
_DIP_EQUATOR = {-160: 0, -120: -4, -75: -12, -55: -5, -30: 9, 0: 11, 40: 8, 90: 8, 140: 8, 175: 4}
_CRESTS, _CREST_WIDTH = 8.0, 11.0  # degrees of latitude
_DEEPEST_HOUR, _DAILY_SHARE = 20.0, 0.2
_ALONG_TRACK_SHARE = 0.2


def origin_offset(setup: Setup) -> np.ndarray:
    """Return the Earth-fixed vector, in m, that all positions are off by."""
    direction = unit(setup.streams.generator("origin").standard_normal((1, 3)))[0]
    return 1e-3 * setup.scenario.size_of("origin_offset") * direction


def systematic_errors(setup: Setup, states: np.ndarray, epochs: Epochs) -> np.ndarray:
    """Return the celestial errors (epoch, 3) of one satellite's positions."""
    size_of, axes = setup.scenario.size_of, orbital_axes(*np.hsplit(states, 2))
    errors = epochs.to_celestial(np.tile(origin_offset(setup), (len(states), 1)))
    errors += 1e-3 * size_of("radial_offset") * axes[:, :, 0]
    if depth := 1e-3 * size_of("geomagnetic_band"):
        dip, strength = _ionosphere(epochs.to_terrestrial(states[:, :3]), epochs.time)
        errors -= (depth * strength)[:, None] * axes[:, :, 0]
        # The signals cross more electrons on the side of the equator.
        towards = _ALONG_TRACK_SHARE * np.tanh(dip / _CREST_WIDTH) * axes[:, 2, 1]
        errors -= (depth * strength * towards)[:, None] * axes[:, :, 1]
    return errors


def _ionosphere(position: np.ndarray, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the degrees north of the dip equator, and the band's strength from 0 to 1."""
    x, y, z = position.T
    latitude, longitude = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)])
    dip = latitude - np.interp(longitude, [*_DIP_EQUATOR], [*_DIP_EQUATOR.values()], period=360)
    hour = (time - time.astype("datetime64[D]")) / np.timedelta64(1, "h") + longitude / 15
    daily = 1 - _DAILY_SHARE * (1 - np.cos(2 * np.pi * (hour - _DEEPEST_HOUR) / 24))
    return dip, daily * np.exp(-(((np.abs(dip) - _CRESTS) / _CREST_WIDTH) ** 2))
