"""Manoeuvres and changes of state from the mission's sequence of events (TN-01)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from gravmodel.support.times import SECOND
from solver.config.screening import Events
from solver.config.section import seconds
from solver.constants import DAY_SECONDS

ACCELEROMETER_KEYS = {
    "ACC": "change of the accelerometer's unit",
    "ACCR": "change of the accelerometer's range",
    "ACCT": "change of the accelerometer's heating",
    "ICUVP": "change of the proof mass voltage",
}
NAMES = {
    **ACCELEROMETER_KEYS,
    "CMCAL": "centre-of-mass calibration",
    "KBRCAL": "K-band calibration",
    "MANV": "orbit manoeuvre",
}
# Taken as the length of a calibration whose start or end the file lacks.
_UNPAIRED = 1800.0


class EventSpan(NamedTuple):
    """An event with its margins, in seconds from midnight."""

    kind: str
    satellite: str
    start: float
    end: float

    @property
    def reason(self) -> str:
        """The event in words."""
        who = f"satellite {self.satellite}" if self.satellite in "ABCD" else "both satellites"
        return f"{NAMES[self.kind]} ({self.kind}), {who}"


def listed_events(
    events: xr.Dataset, pair: str, day: np.datetime64, rule: Events
) -> list[EventSpan]:
    """Return the events of a pair of satellites, such as ``"CD"``, that touch a day."""
    margin, spans = seconds(rule.margin), []
    for kind in rule.kinds:
        read = _instants if kind in ACCELEROMETER_KEYS else _calibrations
        for satellite in pair + both_of(pair):
            times, values = lines_of(events, kind, satellite)
            lines = zip(((times - day) / SECOND).tolist(), values[:, 0].tolist(), strict=True)
            spans += [
                EventSpan(kind, satellite, start - margin, end + margin)
                for start, end in (_burns if kind == "MANV" else read)(lines)
            ]
    return [span for span in spans if span.end >= 0 and span.start < DAY_SECONDS]


def both_of(satellites: str) -> str:
    """Return the letter of the lines that concern both satellites of a mission."""
    return "X" if satellites[0] in "AB" else "Y"


def lines_of(events: xr.Dataset, key: str, satellite: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the times and the values (line, slot) of one key and satellite."""
    rows = (events["key"].values == key) & (events["satellite"].values == satellite)
    return events["time"].values[rows], events["value"].values[rows]


def _instants(lines: Iterator[tuple[float, float]]) -> Iterator[tuple[float, float]]:
    return ((time, time) for time, _ in lines)


def _burns(lines: Iterator[tuple[float, float]]) -> Iterator[tuple[float, float]]:
    """Take the first value for the duration, and allow the time to be the start or the middle."""
    for time, value in lines:
        duration = value if 0 < value < DAY_SECONDS else 0.0
        yield time - duration / 2, time + duration


def _calibrations(lines: Iterator[tuple[float, float]]) -> Iterator[tuple[float, float]]:
    """Pair each start with the end that follows, which is a line whose first value is zero."""
    starts: list[float] = []
    for time, value in lines:
        if value:
            starts.append(time)
            continue
        if not starts or time - starts[-1] > DAY_SECONDS:
            starts.append(time - _UNPAIRED)
        yield starts.pop(), time
        yield from ((start, min(start + _UNPAIRED, time)) for start in starts)
        starts = []
    yield from ((start, start + _UNPAIRED) for start in starts)
