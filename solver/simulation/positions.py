"""The orbits that users get: reduced-dynamic (GNV1B) and kinematic."""

from collections.abc import Iterator

import numpy as np

import l1bio
from gravmodel.orbits import orbital_axes
from solver.constants import DAY_SECONDS
from solver.orbit.variational import apply
from solver.simulation.flight import Flight, Recording, Setup, by_axis
from solver.simulation.noise import NAVIGATION_SIGMAS, kinematic_noise, navigation_noise
from solver.simulation.systematic import systematic_errors

_KINEMATIC_STEP, _UNDERSTATED = 10, 600
_OUTLIER = np.array([1.5, 0.6, 0.4])  # m: radial, along and across track


def record_navigation(setup: Setup, flight: Flight) -> Iterator[Recording]:
    """Yield GNV1B, which is Earth-fixed."""
    rows = flight.rows(setup.scenario.navigation_step)
    seconds, epochs = flight.seconds[rows], flight.epochs[rows]
    of_position, of_velocity = np.split(NAVIGATION_SIGMAS, 2)
    for track in flight.tracks:
        states = track.states[rows] + navigation_noise(setup, track.satellite, seconds)
        states[:, :3] += systematic_errors(setup, states, epochs)
        position, velocity = epochs.to_terrestrial(states[:, :3], states[:, 3:])
        columns = by_axis("{}pos", position) | by_axis("{}vel", velocity)
        columns |= by_axis("{}pos_err", of_position) | by_axis("{}vel_err", of_velocity)
        dataset = l1bio.make_dataset("GNV1B", track.satellite, epochs.time, **columns)
        yield Recording("GNV1B", track.satellite, dataset)


def record_kinematic(setup: Setup, flight: Flight) -> Iterator[Recording]:
    """Yield kinematic orbits, if asked for. Their covariances leave out the slow errors."""
    if not setup.scenario.kinematic:
        return
    rows = flight.rows(_KINEMATIC_STEP)
    seconds = flight.seconds[rows]
    for track in flight.tracks:
        position, velocity = np.hsplit(track.states[rows], 2)
        errors, sigma = kinematic_noise(setup, track.satellite, seconds)
        for event in setup.schedule.select("kinematic_outlier", satellite=track.satellite):
            errors[event.covers(seconds)] += _OUTLIER * event.size
        axes = orbital_axes(position, velocity)
        stated = sigma / _understatement(setup, flight.day, track.satellite, seconds)[:, None]
        covariance = (axes * stated[:, None] ** 2) @ axes.swapaxes(1, 2)
        position = position + apply(axes, errors)
        position += systematic_errors(setup, track.states[rows], flight.epochs[rows])
        dataset = l1bio.make_kinematic_orbit(
            track.satellite, setup.time(seconds), position, covariance
        )
        yield Recording("kinematic", track.satellite, dataset)


def _understatement(setup: Setup, day: int, satellite: str, seconds: np.ndarray) -> np.ndarray:
    """Return by how much the stated sigmas are too small: for ten minutes of each day."""
    generator = setup.streams.generator(f"small covariances {satellite}", day)
    since = seconds - seconds[0] - generator.uniform(0, DAY_SECONDS - _UNDERSTATED)
    factor = setup.scenario.size_of("small_covariances") or 1.0
    return np.where((since >= 0) & (since < _UNDERSTATED), factor, 1.0)
