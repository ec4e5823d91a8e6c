"""Doodson's six arguments of the tides."""

import erfa
import numpy as np


def fundamental_arguments(
    universal_time: tuple[np.ndarray | float, np.ndarray], centuries: np.ndarray
) -> np.ndarray:
    """Return τ, s, h, p, N' and ps, (n, 6) in radians.

    The epochs come twice: as two-part Julian dates of UT, and as centuries of TT since J2000.
    """
    node = erfa.faom03(centuries)
    moon = erfa.faf03(centuries) + node
    sun = moon - erfa.fad03(centuries)
    lunar_time = erfa.gmst82(*universal_time) + np.pi - moon
    perigee = moon - erfa.fal03(centuries)
    perihelion = sun - erfa.falp03(centuries)
    return np.stack([lunar_time, moon, sun, perigee, -node, perihelion], axis=-1)
