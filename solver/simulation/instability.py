"""How an accelerometer departs from its calibration as time goes on.

The forms are on purpose none that a solver would estimate: no daily constants, Gauss-Markov
processes, linear splines or pure cosines of the argument of latitude.
"""

import numpy as np

from solver.constants import DAY_SECONDS
from solver.simulation.flight import Flight, Setup, Track, night_angles
from solver.simulation.jumps import accumulated, bias_steps, scale_jumps

# By how much `Streams.smooth` of unit variance changes over its own width, as an RMS.
_CHANGE_OVER_WIDTH = np.sqrt(2 * (1 - np.exp(-1 / 4)))
_WANDER_AXES = np.array([1.0, 10.0, 3.0])
_WANDER_SHARES = {3 * 3600: 0.8, 2700: 0.2}  # of the variance, by width in seconds
_ORBIT_AXES = np.array([[1.0, 10.0, 2.0], [0.4, 3.0, 1.5]])  # of the first and second satellite
_LAGS = (0.6, 1.6)  # rad of orbit, or 9 to 24 min
_USUAL_SHADOW = 0.38 * 2 * np.pi
_HEATER_ON = 0.3 * 2 * np.pi
_HEATER_SHARE = 0.3  # of the variance
_AMPLITUDE_CHANGE, _HEATER_PHASE_CHANGE = 0.25, 0.5  # relative, and in rad


def sensed(setup: Setup, flight: Flight, track: Track, acceleration: np.ndarray) -> np.ndarray:
    """Return what is left of accelerations (epoch, 3) after the standing calibration."""
    name, seconds = track.satellite, flight.seconds
    bias = accumulated(bias_steps(setup), name, seconds)
    if size := setup.scenario.size_of("bias_wander"):
        bias += 1e-9 * size * _wander(setup, name, seconds)
    if size := setup.scenario.size_of("orbit_bias"):
        bias += 1e-9 * size * _thermal(setup, name, seconds, track.states, flight.sun)
    return (acceleration - bias) / gain(setup, name, seconds)


def gain(setup: Setup, satellite: str, seconds: np.ndarray) -> np.ndarray:
    """Return the factors (epoch, 3) by which the scale differs from the standing one."""
    factors = 1 + accumulated(scale_jumps(setup), satellite, seconds)
    if size := setup.scenario.size_of("scale_drift"):
        drift = setup.streams.smooth(f"scale drift {satellite}", seconds, DAY_SECONDS, 3)
        factors += 0.01 * size / _CHANGE_OVER_WIDTH * drift
    return factors


def lagged_pulse(angle: np.ndarray, length: np.ndarray | float, lag: float) -> np.ndarray:
    """Return the settled response of a first-order lag to a pulse in each cycle, less its mean.

    The pulse is 1 from `angle` 0 to `length`. All are in rad. Being in closed form, the response
    needs no memory of the day before.
    """
    angle = angle % (2 * np.pi)
    at_end = np.expm1(-length / lag) / np.expm1(-2 * np.pi / lag)
    at_start = at_end * np.exp((length - 2 * np.pi) / lag)
    rising = 1 + (at_start - 1) * np.exp(-angle / lag)
    falling = at_end * np.exp((length - angle) / lag)
    return np.where(angle < length, rising, falling) - length / (2 * np.pi)


def _wander(setup: Setup, satellite: str, seconds: np.ndarray) -> np.ndarray:
    parts = [
        np.sqrt(share) * setup.streams.smooth(f"bias wander {satellite} {width}", seconds, width, 3)
        for width, share in _WANDER_SHARES.items()
    ]
    return _WANDER_AXES * np.sum(parts, axis=0)


def _thermal(
    setup: Setup, satellite: str, seconds: np.ndarray, states: np.ndarray, sun: np.ndarray
) -> np.ndarray:
    """Return the response to the shadow, and to a heater that switches twice a revolution."""
    generator = setup.streams.generator(f"orbit bias {satellite}")
    slow = setup.streams.smooth(f"orbit bias changes {satellite}", seconds, DAY_SECONDS, 3)
    angle, shadow = night_angles(states, sun)
    heater_angle = 2 * angle + generator.uniform(0, 2 * np.pi) + _HEATER_PHASE_CHANGE * slow[:, 2]
    shares = np.array([1 - _HEATER_SHARE, _HEATER_SHARE])
    amplitudes = np.sqrt(shares) * (1 + _AMPLITUDE_CHANGE * slow[:, :2])
    axes = []
    for lag in generator.uniform(*_LAGS, 3):
        cooling = lagged_pulse(angle + shadow / 2, shadow, lag) / _amplitude(_USUAL_SHADOW, lag)
        heating = lagged_pulse(heater_angle, _HEATER_ON, lag) / _amplitude(_HEATER_ON, lag)
        axes.append(amplitudes[:, 1] * heating - amplitudes[:, 0] * cooling)
    sizes = _ORBIT_AXES[setup.scenario.satellites.index(satellite)]
    return np.column_stack(axes) * sizes * generator.choice([-1, 1], 3)


def _amplitude(length: float, lag: float) -> float:
    """Return the amplitude of a sine that has the RMS of `lagged_pulse`."""
    cycle = np.linspace(0, 2 * np.pi, 360, endpoint=False)
    return float(np.sqrt(2) * lagged_pulse(cycle, length, lag).std())
