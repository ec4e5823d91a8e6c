"""The accelerometers: their calibration, their noise and their faults."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

import l1bio
from solver.constants import DAY_SECONDS
from solver.numerics.vectors import in_axes
from solver.simulation.flight import Flight, Recording, Setup, by_axis
from solver.simulation.instability import sensed
from solver.simulation.noise import accelerometer_noise
from solver.simulation.thrusters import manoeuvre_thrust
from solver.simulation.transplant import transplanted

_OFFSETS = np.array([1e-6, 2e-5, 5e-7])  # m/s²
_DRIFTS = np.array([5e-10, 5e-9, 5e-10]) / DAY_SECONDS  # m/s³
_SCALE_SIGMA, _MISALIGNMENT_SIGMA = 0.015, 0.004
_MISSED_MANOEUVRE = 0.3  # the share that a saturated sensor misses
_CALIBRATION, _CALIBRATION_PERIOD = 3e-5, 48.0
_OUTLIER = 1e-4
_BAD_DAY_DENSITY, _BAD_DAY_CORNER = 1e-7, 1e-3


@dataclass(frozen=True)
class Calibration:
    """True acceleration = scale @ measured + bias + bias_rate × seconds since the start."""

    scale: np.ndarray
    bias: np.ndarray
    bias_rate: np.ndarray

    @classmethod
    def draw(cls, setup: Setup, satellite: str) -> "Calibration":
        """Return the calibration that the seed gives a satellite."""
        generator = setup.streams.generator(f"calibration {satellite}")
        off_diagonal = _MISALIGNMENT_SIGMA * (setup.scenario.scale == "full")
        sigma = np.where(np.eye(3), _SCALE_SIGMA, off_diagonal)
        return cls(
            np.eye(3) + sigma * generator.standard_normal((3, 3)),
            _OFFSETS * generator.uniform(0.5, 1.5, 3) * generator.choice([-1, 1], 3),
            _DRIFTS * generator.standard_normal(3) * setup.scenario.bias_drift,
        )

    def reading(self, seconds: np.ndarray, acceleration: np.ndarray) -> np.ndarray:
        """Return what the instrument shows for a true acceleration."""
        bias = self.bias + np.outer(seconds, self.bias_rate)
        return (acceleration - bias) @ np.linalg.inv(self.scale).T


def record_accelerations(setup: Setup, flight: Flight) -> Iterator[Recording]:
    """Yield ACC1B, ACT1B or ACH1B."""
    rows = flight.rows(setup.scenario.step)
    seconds = flight.seconds[rows]
    for track, other in zip(flight.tracks, flight.tracks[::-1], strict=True):
        name = track.satellite
        if setup.schedule.select("transplant", satellite=name):
            acceleration = transplanted(setup, flight, other, track)
        else:
            felt = in_axes(track.attitude, track.surface_force + track.thrust)
            acceleration = sensed(setup, flight, track, felt)
            acceleration += accelerometer_noise(setup, name, flight.seconds)
        acceleration = acceleration[rows] + _faults(setup, name, seconds)
        reading = Calibration.draw(setup, name).reading(seconds, acceleration)
        stuck, start, end = stuck_span(setup)
        if name == stuck:
            # The value is the one of zero force, so that it needs no memory of the day before.
            frozen = Calibration.draw(setup, name).reading(np.array([start]), np.zeros(3))
            reading[(seconds >= start) & (seconds < end)] = frozen
        columns = by_axis("lin_accl_{}", reading)
        product = setup.scenario.accelerometer_product(name)
        dataset = l1bio.make_dataset(product, name, setup.time(seconds), **columns)
        if product == "ACC1B" and name not in setup.scenario.measuring_satellites:
            dataset.attrs["release"] = "03"  # all that tells GRACE-B's transplant from its own data
        yield Recording(product, name, dataset)


def stuck_span(setup: Setup) -> tuple[str, int, int]:
    """Return whose accelerometer repeats one value, and from which second to which."""
    generator, whole = setup.streams.generator("stuck"), setup.scenario.days * DAY_SECONDS
    length = min(round(3600 * setup.scenario.size_of("stuck_accelerometer")), whole)
    start = int(generator.integers(whole - length + 1))
    return str(generator.choice(setup.scenario.satellites)), start, start + length


def _faults(setup: Setup, satellite: str, seconds: np.ndarray) -> np.ndarray:
    """Return what the planted events add to the records without acting on the orbit."""
    faults = -_MISSED_MANOEUVRE * manoeuvre_thrust(setup, satellite, seconds)
    for event in setup.schedule.select("calibration", satellite=satellite):
        # Off the centre of mass, the proof mass senses the oscillation and its centrifugal force.
        oscillation = np.sin(2 * np.pi * seconds / _CALIBRATION_PERIOD)
        acceleration = np.outer(oscillation, [0.2, 1.0, 0.7])
        acceleration += np.outer(oscillation**2, [0.01, 0.0, 0.01])
        faults += _CALIBRATION * event.size * event.covers(seconds)[:, None] * acceleration
    for event in setup.schedule.select("accelerometer_outlier", satellite=satellite):
        faults[event.covers(seconds)] += _OUTLIER * event.size
    for event in setup.schedule.select("bad_day", satellite=satellite):
        if event.covers(seconds).any():
            faults += setup.streams.coloured("bad day", seconds, _bad_day_density, 3)
    return faults


def _bad_day_density(frequency: np.ndarray) -> np.ndarray:
    return _BAD_DAY_DENSITY / np.hypot(1, frequency / _BAD_DAY_CORNER)
