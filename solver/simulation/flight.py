"""What the parts of the simulator hand to each other, and the small tools that they share."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.interpolate import BSpline, make_interp_spline

from gravmodel.field import STANDARD_RADIUS
from gravmodel.support.times import SECOND
from solver.constants import DAY_SECONDS
from solver.frames import Epochs
from solver.numerics.vectors import dot, unit
from solver.simulation.events import Schedule
from solver.simulation.randomness import Streams
from solver.simulation.scenario import Scenario

# Each day is flown this many seconds beyond both midnights, so that no record rests on a
# one-sided integral or spline.
MARGIN = 200


@dataclass(frozen=True)
class Setup:
    """What holds for a whole simulation."""

    scenario: Scenario
    streams: Streams
    schedule: Schedule

    def time(self, seconds: np.ndarray | int) -> np.ndarray:
        """Turn whole seconds since the first midnight into GPS times."""
        return np.datetime64(self.scenario.first_day, "ns") + np.asarray(seconds) * SECOND


@dataclass(frozen=True)
class Track:
    """The truth about one satellite. Vectors are celestial."""

    satellite: str
    states: np.ndarray
    attitude: np.ndarray
    """Matrices (epoch, 3, 3) from the science reference frame."""
    surface_force: np.ndarray
    """Drag and radiation pressure, in m/s²."""
    drag: np.ndarray
    """The part of the surface force that the air causes."""
    thrust: np.ndarray
    """The acceleration by thrusters, in m/s²."""


@dataclass(frozen=True)
class Flight:
    """The truth about one day and its margins, at the scenario's step."""

    day: int
    seconds: np.ndarray
    epochs: Epochs
    tracks: tuple[Track, ...]
    sun: np.ndarray
    """Celestial unit vectors towards the Sun."""

    def rows(self, step: int) -> slice:
        """Select the day itself, with a record every `step` seconds."""
        flown = int(self.seconds[1] - self.seconds[0])
        return slice(MARGIN // flown, (MARGIN + DAY_SECONDS) // flown, step // flown)

    def last_states(self) -> np.ndarray:
        """Return the states (satellite, 6) at the midnight that ends the day."""
        row = np.searchsorted(self.seconds, (self.day + 1) * DAY_SECONDS)
        return np.array([track.states[row] for track in self.tracks])


class Recording(NamedTuple):
    """One day of one product, as it goes into a file."""

    product: str
    satellite: str
    dataset: xr.Dataset


def day_seconds(day: int, step: int, margin: int = MARGIN) -> np.ndarray:
    """Return the epochs of a day and its margins, in seconds since the first midnight."""
    return day * DAY_SECONDS + np.arange(-margin, DAY_SECONDS + margin + 1, step)


def spline(seconds: np.ndarray, values: np.ndarray, degree: int = 7) -> BSpline:
    """Return a smooth function of time through `values`; ``(seconds, 1)`` gives its rate."""
    return make_interp_spline(seconds, values, k=degree, check_finite=False)


def by_axis(name: str, vectors: np.ndarray) -> dict[str, np.ndarray]:
    """Name the columns of vectors, with x, y and z in place of ``{}``."""
    return {name.format(axis): column for axis, column in zip("xyz", vectors.T, strict=True)}


def with_rates(
    given: np.ndarray, values: np.ndarray, seconds: np.ndarray, degree: int
) -> np.ndarray:
    """Return a `spline` and its first two rates at `seconds`, over (3, epoch)."""
    curve = spline(given, values, degree)
    return np.array([curve(seconds, order) for order in range(3)])


def night_angles(states: np.ndarray, sun: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the angle flown since the orbit's midnight (-π to π), and the angle in shadow."""
    position = states[:, :3]
    up = unit(position)
    forward = unit(np.cross(np.cross(position, states[:, 3:]), position))
    above, ahead = dot(sun, up), dot(sun, forward)
    depth = np.sqrt(1 - STANDARD_RADIUS**2 / dot(position, position))
    shadow = 2 * np.arccos(depth / np.maximum(np.hypot(above, ahead), depth))
    return np.arctan2(ahead, -above), shadow
