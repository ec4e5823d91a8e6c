"""Drag and radiation pressure on a box-shaped satellite: plausible, not a model of real days."""

import numpy as np
from scipy.special import ndtr

from gravmodel.field import STANDARD_RADIUS
from solver.frames import Epochs
from solver.numerics.vectors import dot, in_axes, unit
from solver.orbit.variational import apply
from solver.simulation.randomness import Streams

_AREA_PER_MASS = np.array([1.0, 2.3, 6.1]) / 600  # m²/kg, seen along x, y and z
_SOLAR_PRESSURE = 4.56e-6  # N/m²
_INFRARED_PRESSURE = 7e-7
_ALBEDO = 0.3
_PENUMBRA = 0.005  # rad, about 5 s of flight
_DENSITY, _DENSITY_ALTITUDE, _SCALE_HEIGHT = 3e-13, 490e3, 60e3
_POLAR_WIND = 300.0  # m/s
# Rounds the box's edges, so that the force has no kinks.
_ROUNDING = 0.05


class Weather:
    """A random pattern of unit variance in space, which changes within hours."""

    def __init__(self, generator: np.random.Generator, shortest: float, count: int = 12) -> None:
        lengths = np.geomspace(shortest, 2e7, count)
        self._waves = unit(generator.standard_normal((count, 3))).T * (2 * np.pi / lengths)
        self._rates = 2 * np.pi / generator.uniform(2 * 3600, 30 * 3600, count)
        self._phases = generator.uniform(0, 2 * np.pi, count)
        self._amplitudes = np.sqrt(2 * lengths / lengths.sum())

    def __call__(self, seconds: np.ndarray, position: np.ndarray) -> np.ndarray:
        """Return the pattern at Earth-fixed positions."""
        phase = position @ self._waves + np.outer(seconds, self._rates) + self._phases
        return np.cos(phase) @ self._amplitudes


class Environment:
    """The air and the light that both satellites fly through."""

    def __init__(self, streams: Streams, air_density: float) -> None:
        self._mean_density = air_density * _DENSITY
        self._density = Weather(streams.generator("air density"), 4e5)
        self._wind = Weather(streams.generator("wind"), 2e6, 6)
        self._clouds = Weather(streams.generator("clouds"), 3e6, 6)

    def acceleration(
        self,
        seconds: np.ndarray,
        epochs: Epochs,
        sun: np.ndarray,
        states: np.ndarray,
        attitude: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the celestial acceleration and the drag in it, given the direction to the Sun."""
        position, velocity = states[:, :3], states[:, 3:]
        fixed, up = epochs.to_terrestrial(position), unit(position)
        radius, daylight = dot(position, up), dot(up, sun)
        polar = (fixed[:, 2] / radius) ** 4

        log_density_anomaly = 0.5 * daylight + (0.08 + 0.15 * polar) * self._density(seconds, fixed)
        altitude = radius - STANDARD_RADIUS
        density = self._mean_density * np.exp(
            log_density_anomaly + (_DENSITY_ALTITUDE - altitude) / _SCALE_HEIGHT
        )
        crosswind = _POLAR_WIND * (0.2 + polar) * self._wind(seconds, fixed)
        air = np.cross(epochs.spin, position) + crosswind[:, None] * unit(np.cross(up, velocity))
        flow = air - velocity

        horizon = np.pi - np.arcsin(STANDARD_RADIUS / radius)
        lit = ndtr((horizon - np.arccos(np.clip(daylight, -1, 1))) / _PENUMBRA)
        brightness = (daylight + np.hypot(daylight, 0.1)) / 2
        albedo = _ALBEDO * brightness * np.exp(0.3 * self._clouds(seconds, fixed))

        streams = (
            (unit(flow), 1.2 * density * dot(flow, flow)),
            (-sun, _SOLAR_PRESSURE * lit),
            (up, 0.6 * _SOLAR_PRESSURE * albedo + _INFRARED_PRESSURE),
        )
        accelerations = [
            _acceleration_per_pressure(in_axes(attitude, direction)) * pressure[:, None]
            for direction, pressure in streams
        ]
        return apply(attitude, np.sum(accelerations, axis=0)), apply(attitude, accelerations[0])


def _acceleration_per_pressure(direction: np.ndarray) -> np.ndarray:
    """Return the acceleration by a stream of unit pressure, a fifth of which is reflected."""
    exposed = _AREA_PER_MASS * np.hypot(direction, _ROUNDING)
    return direction * (0.8 * exposed.sum(axis=1, keepdims=True) + 0.4 * exposed)
