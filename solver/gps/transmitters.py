"""Where the GPS satellites were when they sent each signal, and what their clocks read.

Vectors are in the non-rotating frame that coincides with the Earth-fixed one at the time tag of
the observation. The Earth's rotation during the light time then needs no term of its own.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import xarray as xr
from scipy.constants import speed_of_light
from scipy.interpolate import make_interp_spline

from gravmodel.field import STANDARD_GRAVITY_CONSTANT
from gravmodel.support.times import SECOND
from l1bio.kinematic import POSITION
from solver.constants import DAY_SECONDS
from solver.frames.epochs import ROTATION_RATE
from solver.gps.observations import IONOSPHERE_FREE, Observations
from solver.numerics.vectors import Columns

_DEGREE = 9
_REACH = 3 * 3600  # seconds of the days before and after
_BEYOND = 0.2  # seconds by which a series is extrapolated, for the light time
_CLOCK_EVENT, _MANOEUVRE = 1, 4
_MEDIAN_SQUARE = 0.455  # of a standard normal variable


@dataclass(frozen=True)
class Transmitters(Columns):
    """By observation; NaN where the products do not cover it."""

    position: np.ndarray
    """The position of the centre of mass at the time of transmission."""
    clock: np.ndarray
    """The clock offset in metres, with the periodic relativistic term."""
    clock_variance: np.ndarray
    """The mean square error of the interpolated clock, in m²."""
    clock_step_variance: np.ndarray
    """The mean square error of the clock's change from one epoch to the next."""


@dataclass(frozen=True)
class _Series:
    """The values of one satellite, with a mark where they do not continue the earlier ones."""

    seconds: np.ndarray
    values: np.ndarray
    broken: np.ndarray

    def stretches(self, fewest: int, longest_step: float) -> list[slice]:
        starts = self.broken | (np.diff(self.seconds, prepend=-np.inf) > longest_step)
        edges = [*np.flatnonzero(starts), len(starts)]
        return [slice(a, b) for a, b in pairwise(edges) if b - a >= fewest]

    def covers(self, stretch: slice, seconds: np.ndarray) -> np.ndarray:
        first, last = self.seconds[stretch][[0, -1]]
        return (seconds >= first - _BEYOND) & (seconds <= last + _BEYOND)


class _Products:
    """Orbits or clocks around a day. Where they overlap, the earlier in the list counts."""

    def __init__(
        self, datasets: list[xr.Dataset], day: np.datetime64, names: tuple[str, ...], flag: int
    ) -> None:
        self._parts, self._names, self._flag = [], names, flag
        #: The sampling of each dataset, in seconds.
        self.steps: list[float] = []
        for dataset in datasets:
            seconds = (dataset["time"].values - day) / SECOND
            self.steps.append(float(np.median(np.diff(seconds))) if len(seconds) > 1 else 1.0)
            near = np.abs(seconds - DAY_SECONDS / 2) <= DAY_SECONDS / 2 + _REACH
            self._parts.append((seconds[near], *self._arrays(dataset.isel(time=near))))

    def _arrays(self, dataset: xr.Dataset) -> tuple[list[str], np.ndarray, np.ndarray]:
        values = np.stack([dataset[name].values for name in self._names], axis=-1)
        flags = dataset["qualflg"].values if "qualflg" in dataset else np.zeros(values.shape[:2])
        broken = np.nan_to_num(flags).astype(int) & self._flag > 0
        return dataset["prn"].values.tolist(), values, broken

    def of(self, prn: int) -> _Series:
        """Return all that is known of one satellite."""
        name = f"G{prn:02d}"
        pieces = [(np.zeros(0), np.zeros((0, len(self._names))), np.zeros(0, bool))]
        for seconds, names, values, flags in self._parts:
            if name in names:
                pieces.append((seconds, values[:, names.index(name)], flags[:, names.index(name)]))
        seconds, values, flags = map(np.concatenate, zip(*pieces, strict=True))
        known = np.flatnonzero(np.isfinite(values).all(axis=1))
        rows = known[np.unique(seconds[known], return_index=True)[1]]
        return _Series(seconds[rows], values[rows], flags[rows])


def turned(vectors: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """Turn vectors about the pole as the Earth does in that time."""
    plane = (vectors[:, 0] + 1j * vectors[:, 1]) * np.exp(1j * ROTATION_RATE * seconds)
    return np.column_stack([plane.real, plane.imag, vectors[:, 2]])


def orbit_at(orbit: _Series, seconds: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray]:
    """Return positions and velocities in the frame of the day's midnight."""
    position, velocity = np.full((2, len(seconds), 3), np.nan)
    # Without the Earth's rotation an orbit is smoother.
    nodes = turned(orbit.values, orbit.seconds)
    for stretch in orbit.stretches(_DEGREE + 1, 1.5 * step):
        spline = make_interp_spline(orbit.seconds[stretch], nodes[stretch], _DEGREE)
        inside = orbit.covers(stretch, seconds)
        position[inside], velocity[inside] = spline(seconds[inside]), spline(seconds[inside], 1)
    return position, velocity


def clock_at(clock: _Series, seconds: np.ndarray, step: float) -> np.ndarray:
    """Interpolate linearly, which is best for a clock whose phase is a random walk."""
    result = np.full(len(seconds), np.nan)
    for stretch in clock.stretches(2, 1.5 * step):
        inside = clock.covers(stretch, seconds)
        line = make_interp_spline(clock.seconds[stretch], clock.values[stretch, 0], 1)
        result[inside] = line(seconds[inside])
    return result


def _clock_variances(clock: _Series, clock_step: float, step: float) -> tuple[float, float]:
    """Return the errors of interpolating a random walk, whose size second differences tell."""
    if clock_step <= step or len(clock.seconds) < 3:
        return 0.0, 0.0
    bends = speed_of_light * np.diff(clock.values[:, 0], 2)
    per_second = float(np.median(bends**2)) / _MEDIAN_SQUARE / (2 * clock_step)
    share = step / clock_step
    return per_second * clock_step * (1 - share**2) / 6, per_second * step * (1 - share)


def locate_transmitters(
    observed: Observations,
    orbit_datasets: list[xr.Dataset],
    clock_datasets: list[xr.Dataset],
    day: np.datetime64,
    step: float,
) -> Transmitters:
    """Evaluate the products at the times of transmission.

    The code is the time of reception minus that of transmission, each on its own clock. So it
    gives the light time without iteration, whatever the receiver's clock reads.
    """
    orbits = _Products(orbit_datasets, day, POSITION, _MANOEUVRE)
    clocks = _Products(clock_datasets or orbit_datasets, day, ("clock",), _CLOCK_EVENT)
    sent = observed.seconds - observed.code @ IONOSPHERE_FREE / speed_of_light
    position, (clock, variance, step_variance) = np.empty((len(sent), 3)), np.empty((3, len(sent)))
    for prn in np.unique(observed.prn):
        rows, series = observed.prn == prn, clocks.of(prn)
        offset = clock_at(series, sent[rows], clocks.steps[0])
        at = sent[rows] - np.nan_to_num(offset)
        position[rows], velocity = orbit_at(orbits.of(prn), at, max(orbits.steps))
        relativity = -2 * np.vecdot(position[rows], velocity) / speed_of_light
        clock[rows] = speed_of_light * offset + relativity
        variance[rows], step_variance[rows] = _clock_variances(series, clocks.steps[0], step)
    return Transmitters(turned(position, -observed.seconds), clock, variance, step_variance)


def path_delay(sender: np.ndarray, receiver: np.ndarray) -> np.ndarray:
    """Return Shapiro's delay in metres (IERS Conventions 2010, eq. 11.17)."""
    radii = np.linalg.norm(sender, axis=1) + np.linalg.norm(receiver, axis=1)
    distance = np.linalg.norm(sender - receiver, axis=1)
    scale = 2 * STANDARD_GRAVITY_CONSTANT / speed_of_light**2
    return scale * np.log((radii + distance) / (radii - distance))
