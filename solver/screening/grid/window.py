"""A day with as much of its neighbours as filters and margins need."""

from dataclasses import dataclass

import numpy as np

from solver.config.screening import Screening
from solver.config.section import seconds
from solver.constants import DAY_SECONDS, EPOCHS_PER_DAY, STEP_SECONDS
from solver.frames import EarthOrientation, Epochs
from solver.frames.epochs import orient
from solver.screening.rules.turns import BLOCK

# Enough for the low-pass filter and for the nodes of an orbit that is sampled once a minute.
_FILTER_ROOM = 300


def reach_of(screening: Screening) -> float:
    """Return how many seconds of each neighbouring day bear on a day."""
    margins = [rule.margin for rule in (screening.antenna_offset, screening.acceleration) if rule]
    if screening.pointing:
        margins += [screening.pointing.ranging_margin, screening.pointing.accelerometer_margin]
    widest = max(map(seconds, margins), default=0.0) + seconds(screening.longest_filled_gap)
    medians = [0.0]
    if screening.pointing and screening.pointing.adapts:
        medians.append(seconds(screening.pointing.longest_turn) + seconds(BLOCK))
    if screening.acceleration and screening.acceleration.median_span:
        medians.append(seconds(screening.acceleration.median_span))
    return min(widest + max(medians) + _FILTER_ROOM, DAY_SECONDS)


@dataclass(frozen=True, eq=False)
class Window:
    """The grid of a day, extended at both ends. `times` are seconds from the day's midnight."""

    day: np.datetime64
    times: np.ndarray
    epochs: Epochs
    today: slice

    @classmethod
    def around(cls, day: np.datetime64, reach: float, orientation: EarthOrientation) -> "Window":
        """Lay out the grid. The table of Earth orientation need only cover the day itself."""
        extra = round(reach / STEP_SECONDS)
        times = np.arange(-extra, EPOCHS_PER_DAY + extra) * float(STEP_SECONDS)
        today = slice(extra, extra + EPOCHS_PER_DAY)
        dates = dates_of(day, times)
        orientation.require(dates[today][0], dates[today][-1])
        return cls(day, times, orient(dates, orientation), today)

    def blank(self, *shape: int) -> np.ndarray:
        """Return NaN of that shape for each epoch."""
        return np.full((len(self.times), *shape), np.nan)

    def match(self, times: np.ndarray, tolerance: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
        """Return which of the times fall on the grid, and on which of its epochs."""
        nearest = np.rint((times - self.times[0]) / STEP_SECONDS).astype(int)
        nearest = nearest.clip(0, len(self.times) - 1)
        rows = np.flatnonzero(np.abs(times - self.times[nearest]) <= tolerance)
        return rows, nearest[rows]

    def lacking(self, values: np.ndarray) -> np.ndarray:
        """Mark the day's epochs at which an array over the window has no value."""
        return np.isnan(values[self.today].reshape(EPOCHS_PER_DAY, -1)[:, 0])


def dates_of(day: np.datetime64, times: np.ndarray) -> np.ndarray:
    """Turn seconds from a day's midnight into dates."""
    return day + np.rint(times * 1e9).astype("timedelta64[ns]")
