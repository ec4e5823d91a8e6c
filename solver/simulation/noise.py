"""The noise of each instrument.

The spectral densities of ranging, accelerometer and star camera are those of the GRACE Follow-On
simulator of Darbeheshti et al. (2017, doi:10.5194/essd-9-833-2017), who take the first two from
Kim (2000). The errors of the orbits are assumptions.
"""

from typing import Any

import numpy as np

from solver.simulation.flight import Setup
from solver.simulation.randomness import bell
from solver.simulation.scenario import NOISE_SOURCES, NoiseSource, Scenario

# Standard deviations of white range rates, in m/s.
_WHITE_RANGE_RATE = {"ranging": 2e-7, "laser": 2e-9}
# Level in m/s²/√Hz and corner in Hz, for x, y and z.
_ACCELEROMETER = ((1e-10, 0.005), (1e-9, 0.1), (1e-10, 0.005))
_STAR_CAMERA = 2e-5  # rad/√Hz
# In m: radial, along track and across track.
_KINEMATIC_WHITE = np.array([0.010, 0.005, 0.004])
_KINEMATIC_COLOURED = np.array([0.012, 0.008, 0.006])
_KINEMATIC_CORRELATION_TIME = 600.0
_NAVIGATION = 0.01  # m on each axis
_ORBIT_FREQUENCY = 1.8e-4
#: The standard deviations of the six elements of GNV1B's state.
NAVIGATION_SIGMAS = np.repeat([_NAVIGATION, _NAVIGATION * 2 * np.pi * _ORBIT_FREQUENCY], 3)


def system_density(frequency: np.ndarray) -> np.ndarray:
    """Return the part of the K-band range's noise that depends on the signal's strength."""
    return np.full(np.shape(frequency), 1e-6)


def microwave_density(frequency: np.ndarray) -> np.ndarray:
    """Return the K-band range's oscillator and system noise, in m/√Hz."""
    return system_density(frequency) * np.sqrt(1 + (0.0018 / frequency) ** 4)


def laser_density(frequency: np.ndarray) -> np.ndarray:
    """Return the laser range's frequency noise, in m/√Hz."""
    return 5e-9 * np.sqrt(1 + 0.01 * frequency**-1.15)


def range_noise(setup: Setup, source: NoiseSource, seconds: np.ndarray) -> np.ndarray:
    """Return the noise of range, range rate and range acceleration, over (3, epoch)."""
    kind = setup.scenario.noise_of(source)
    if kind == "none":
        return np.zeros((3, len(seconds)))

    def white_rate(frequency: np.ndarray) -> np.ndarray:
        level = _WHITE_RANGE_RATE[source] * np.sqrt(2.0 * (seconds[1] - seconds[0]))
        return level / (2 * np.pi * frequency)

    coloured = laser_density if source == "laser" else microwave_density
    density = white_rate if kind == "white" else coloured
    return np.array(
        [setup.streams.coloured(source, seconds, density, 1, order)[:, 0] for order in range(3)]
    )


def accelerometer_noise(setup: Setup, satellite: str, seconds: np.ndarray) -> np.ndarray:
    """Return noise (epoch, 3) in m/s². The y axis is the less sensitive one."""
    kind = setup.scenario.noise_of("accelerometer")
    if kind == "none":
        return np.zeros((len(seconds), 3))

    def axis_noise(axis: str, level: float, corner: float) -> np.ndarray:
        corner = corner if kind == "coloured" else 0.0
        name = f"accelerometer {satellite} {axis}"
        return setup.streams.coloured(name, seconds, lambda f: level * np.sqrt(1 + corner / f))

    axes = zip("xyz", _ACCELEROMETER, strict=True)
    return np.hstack([axis_noise(axis, *shape) for axis, shape in axes])


def star_camera_noise(setup: Setup, satellite: str, seconds: np.ndarray) -> np.ndarray:
    """Return small rotations (epoch, 3) in rad."""
    if setup.scenario.noise_of("star_camera") == "none":
        return np.zeros((len(seconds), 3))
    sigma = _STAR_CAMERA * np.sqrt(0.5 / (seconds[1] - seconds[0]))
    return sigma * setup.streams.white(f"star camera {satellite}", seconds, 3)


def kinematic_noise(
    setup: Setup, satellite: str, seconds: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return errors (epoch, 3), radial, along and across track, and their white part's sigmas."""
    streams, kind = setup.streams, setup.scenario.noise_of("kinematic")
    geometry = streams.coloured(f"GPS geometry {satellite}", seconds, bell(0.3, 0, 2e-3))
    sigma = _KINEMATIC_WHITE * np.exp(geometry)
    errors = sigma * streams.white(f"kinematic {satellite}", seconds, 3) * (kind != "none")
    if kind == "coloured":
        time = _KINEMATIC_CORRELATION_TIME
        errors += _KINEMATIC_COLOURED * streams.coloured(
            f"kinematic drift {satellite}",
            seconds,
            lambda frequency: np.sqrt(4 * time / (1 + (2 * np.pi * frequency * time) ** 2)),
            3,
        )
    return errors, sigma


def navigation_noise(setup: Setup, satellite: str, seconds: np.ndarray) -> np.ndarray:
    """Return errors (epoch, 6) of a reduced-dynamic orbit: smooth, near once per revolution."""
    kind, name = setup.scenario.noise_of("navigation"), f"navigation {satellite}"
    if kind == "coloured":
        density = bell(_NAVIGATION, _ORBIT_FREQUENCY, _ORBIT_FREQUENCY)
        return np.hstack([setup.streams.coloured(name, seconds, density, 3, n) for n in (0, 1)])
    sigma = NAVIGATION_SIGMAS * (kind == "white")
    return sigma * setup.streams.white(name, seconds, 6)


def noise_levels(scenario: Scenario) -> dict[str, dict[str, Any]]:
    """Describe the noise that each instrument has, in SI units."""
    levels, corners = zip(*_ACCELEROMETER, strict=True)
    sigmas = {"white_sigma": _KINEMATIC_WHITE.tolist()}
    white: dict[str, dict[str, Any]] = {
        **{source: {"range_rate_sigma": sigma} for source, sigma in _WHITE_RANGE_RATE.items()},
        "accelerometer": {"density": list(levels)},
        "star_camera": {"density": _STAR_CAMERA},
        "kinematic": sigmas,
        "navigation": {"sigma": _NAVIGATION},
    }
    coloured: dict[str, dict[str, Any]] = white | {
        "ranging": {"range_density_at_10_mhz": float(microwave_density(np.array(0.01)))},
        "laser": {"range_density_at_10_mhz": float(laser_density(np.array(0.01)))},
        "accelerometer": {"density": list(levels), "corner_frequency": list(corners)},
        "kinematic": sigmas
        | {
            "coloured_sigma": _KINEMATIC_COLOURED.tolist(),
            "correlation_time": _KINEMATIC_CORRELATION_TIME,
        },
    }
    tables = {"white": white, "coloured": coloured}
    kinds = {source: scenario.noise_of(source) for source in NOISE_SOURCES}
    return {
        name: {"kind": kind} | tables.get(kind, {}).get(name, {}) for name, kind in kinds.items()
    }
