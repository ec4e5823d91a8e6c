"""The time tags of GPS files: their scales and their order."""

from collections.abc import Sequence

import numpy as np

from gravmodel.support.errors import InputError, warn
from gravmodel.support.files.text import PathLike
from gravmodel.support.leap_seconds import gps_minus_utc_on
from gravmodel.support.times import DAY, MJD_ORIGIN, Times
from l1bio.formats.gps.lines import Lines

#: Seconds to add to reach GPS time. Bias files name a scale by the letter of its system.
_OFFSETS = dict.fromkeys(("", "GPS", "G", "GAL", "E", "QZS", "J", "IRN", "I"), 0)
_OFFSETS |= {"TAI": -19, "BDT": 14, "BDS": 14, "C": 14}
# The formats define GLO as UTC, without the three hours of Moscow time.
_WITH_LEAP_SECONDS = ("UTC", "GLO", "R")


def to_gps(time: Times, scale: str, path: PathLike) -> Times:
    """Convert time tags from the scale that a header names. A blank scale is GPS."""
    scale = scale.upper()
    if scale in _WITH_LEAP_SECONDS:
        return time + gps_minus_utc_on((time - MJD_ORIGIN) / DAY).astype("timedelta64[s]")
    if scale not in _OFFSETS:
        cause = f"the time system is {scale!r}; use a file in GPS time, UTC or TAI"
        raise InputError(cause, path, "header")
    return time + np.timedelta64(_OFFSETS[scale], "s")


def checked_epochs(lines: Lines, edges: Sequence[int]) -> Times:
    """Return the dates of the lines that open the epochs, and warn if they do not rise."""
    time, hour = lines.dates(*edges), lines.numbers(*edges[3:5])
    for row in np.flatnonzero(hour == 24) if len(time) > 1 else ():
        # Some programs write midnight as hour 24 of the day that it starts, not of that before.
        neighbour = time[row - 1 if row else 1]
        if abs(time[row] - DAY - neighbour) < abs(time[row] - neighbour):
            time[row] -= DAY
            cause = "hour 24 is taken as the start of this day, as the epochs around it show"
            warn(cause, lines.path, f"line {lines.line_numbers[row]}")
    if (back := np.diff(time) < np.timedelta64(0)).any():
        cause = f"{back.sum()} epoch(s) are out of order, and are sorted"
        warn(cause, lines.path, f"line {lines.line_numbers[back.argmax() + 1]}")
    return time
