"""Where the satellites start, and a first guess of where they go, with the flattening alone."""

from math import gcd

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from gravmodel.field import STANDARD_GRAVITY_CONSTANT, STANDARD_RADIUS
from solver.frames.epochs import ROTATION_RATE
from solver.simulation.earth import J2
from solver.simulation.scenario import Scenario

_INCLINATION = np.radians(89.0)
_ECCENTRICITY = 1e-3
# From the Sun to the node. The orbit then has eclipses, and sunlight from the side, for a month.
_NODE_FROM_SUN = np.radians(50.0)


def revolutions_per_day(semimajor_axis: float) -> float:
    """Return the revolutions that pass while the Earth turns once under the orbit's plane."""
    motion = np.sqrt(STANDARD_GRAVITY_CONSTANT / semimajor_axis**3)
    flattening, cosine = 1.5 * J2 * (STANDARD_RADIUS / semimajor_axis) ** 2, np.cos(_INCLINATION)
    along_orbit = motion * (1 + flattening * (4 * cosine**2 - 1))
    return along_orbit / (ROTATION_RATE + motion * flattening * cosine)


def mean_semimajor_axis(scenario: Scenario) -> float:
    """Return the axis of the altitude asked for, or of the nearest repeat orbit."""
    axis, days = STANDARD_RADIUS + 1e3 * scenario.altitude_km, scenario.repeat_days
    if days is None:
        return axis
    # Sixteen revolutions a day would be too low to last.
    counts = [count for count in range(13 * days, 16 * days) if gcd(count, days) == 1]
    count = min(counts, key=lambda count: abs(count / days - revolutions_per_day(axis)))
    return brentq(lambda axis: revolutions_per_day(axis) - count / days, 6.5e6, 8e6)


def starting_states(scenario: Scenario, sun: np.ndarray, to_celestial: np.ndarray) -> np.ndarray:
    """Return the states (satellite, 6) of a pair on one orbit, the leader at its ascending node.

    `sun` is the Earth-fixed direction to the Sun, and `to_celestial` the Earth's orientation.
    """
    axis = mean_semimajor_axis(scenario)
    # Brouwer's short-period terms of a near-circular orbit, on the equator.
    bulge, sine, cosine = J2 * STANDARD_RADIUS**2 / axis, np.sin(_INCLINATION), np.cos(_INCLINATION)
    osculating = axis + 1.5 * bulge * sine**2
    radius = axis * (1 - _ECCENTRICITY) + bulge * (sine**2 - 3 * (3 * cosine**2 - 1)) / 4
    speed = np.sqrt(STANDARD_GRAVITY_CONSTANT * (2 / radius - 1 / osculating))
    node = np.arctan2(sun[1], sun[0]) + _NODE_FROM_SUN
    outward = np.array([np.cos(node), np.sin(node), 0.0])
    forward = np.array([-np.sin(node) * cosine, np.cos(node) * cosine, sine])
    leader = np.concatenate([to_celestial @ (radius * outward), to_celestial @ (speed * forward)])
    lag = 1e3 * scenario.separation_km / speed
    trailer = coast(leader, np.array([-lag]), to_celestial[:, 2])[0]
    return np.array([leader, trailer] if scenario.leader == "first" else [trailer, leader])


def coast(state: np.ndarray, seconds: np.ndarray, pole: np.ndarray) -> np.ndarray:
    """Return the states at rising `seconds` from now, around an Earth that is only flattened."""
    bulge = 1.5 * J2 * STANDARD_RADIUS**2

    def rate(_: float, now: np.ndarray) -> np.ndarray:
        position = now[:3]
        square, height = position @ position, position @ pole
        central, flat = -STANDARD_GRAVITY_CONSTANT / square**1.5, bulge / square
        inward = central * (1 + flat * (1 - 5 * height**2 / square))
        return np.concatenate([now[3:], inward * position + 2 * central * flat * height * pole])

    def fly(times: np.ndarray) -> np.ndarray:
        if not len(times):
            return np.empty((0, 6))
        return solve_ivp(rate, (0, times[-1]), state, "DOP853", times, rtol=1e-7, atol=1e-6).y.T

    return np.concatenate([fly(seconds[seconds < 0][::-1])[::-1], fly(seconds[seconds >= 0])])
