"""What troubles the K-band ranging. Results are a range and its two rates, over (3, epoch)."""

import numpy as np

from solver.simulation.flight import Flight, Setup, night_angles, with_rates
from solver.simulation.noise import range_noise, system_density

_SMALLEST_SPIKE, _LARGEST_SPIKE = 1e-4, 1e-2  # m/s
# The range moves within so many radians of the orbit, which take a minute.
_EDGE = 0.067
_STEP_VARIATION = 0.2
_BURST_SHARE, _BURST_EDGE, _BURST_DRIFT = 0.1, 0.02, 0.3  # of a revolution, and twice in rad


def microwave_errors(setup: Setup, flight: Flight, seconds: np.ndarray) -> np.ndarray:
    """Return the noise, with its bursts, the steps at the shadow's edges, and spikes."""
    errors, size_of = range_noise(setup, "ranging", seconds), setup.scenario.size_of
    angle, shadow = night_angles(flight.tracks[0].states, flight.sun)
    if factor := size_of("noise_bursts"):
        more = np.sqrt(max(factor**2 - 1, 0)) * _bursts(setup, flight.seconds, angle)
        noise = [
            setup.streams.coloured("burst", seconds, system_density, 1, n)[:, 0] for n in range(3)
        ]
        errors += _product(np.array(noise), with_rates(flight.seconds, more, seconds, 3))
    if size := size_of("shadow_steps"):
        slow = setup.streams.smooth("shadow steps", flight.seconds, 6 * 3600)[:, 0]
        inside = _smooth_step((shadow / 2 - np.abs(angle)) / _EDGE) * (shadow > 0)
        shift = 1e-6 * size * (1 + _STEP_VARIATION * slow) * inside
        errors += with_rates(flight.seconds, shift, seconds, 3)
    if count := round(size_of("range_rate_spikes")):
        generator = setup.streams.generator("spikes", flight.day)
        sizes = np.exp(generator.uniform(np.log(_SMALLEST_SPIKE), np.log(_LARGEST_SPIKE), count))
        epochs = generator.choice(len(seconds), count, replace=False)
        errors[1, epochs] += sizes * generator.choice([-1, 1], count)
    return errors


def _bursts(setup: Setup, seconds: np.ndarray, angle: np.ndarray) -> np.ndarray:
    """Return 1 in a part of each revolution that moves over the days, and 0 in the rest."""
    centre = setup.streams.generator("bursts").uniform(0, 2 * np.pi)
    drift = _BURST_DRIFT * setup.streams.smooth("bursts' drift", seconds, 86400)[:, 0]
    distance = np.abs((angle - centre - drift + np.pi) % (2 * np.pi) - np.pi)
    return _smooth_step((np.pi * _BURST_SHARE - distance) / _BURST_EDGE)


def _smooth_step(place: np.ndarray) -> np.ndarray:
    """Rise from 0 to 1 between -0.5 and 0.5."""
    return (1 + np.sin(np.pi * place.clip(-0.5, 0.5))) / 2


def _product(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Multiply two functions, each with its two rates, by Leibniz's rule."""
    (a, rate_a, change_a), (b, rate_b, change_b) = first, second
    change = change_a * b + 2 * rate_a * rate_b + a * change_b
    return np.array([a * b, rate_a * b + a * rate_b, change])
