"""The sequence of events (TN-01): lines of ``[x] time spacecraft KEY n v1..vn comment``."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from gravmodel.field import describe
from gravmodel.support.errors import InputError, warn
from gravmodel.support.files.numbers import fortran_float
from gravmodel.support.files.output import write_bytes
from gravmodel.support.files.text import PathLike, normalise
from l1bio.names import find_satellite
from l1bio.times import NANOSECONDS, from_gps_seconds, split_seconds, time_coordinate
from l1bio.units import magnitude, require

PRODUCT = "events"

_LINE = (
    r"^[ \t]*(x[ \t]*)?(-?\d{1,9}(?:\.\d*)?)[ \t]+GRACE([A-DXY])[ \t]+(\S{1,32})[ \t]+(\d\d?)(?!\S)"
)
_EVENT = re.compile(_LINE, re.IGNORECASE)
_START = re.compile(_LINE.encode() + rb"|\A# Sequence of events$", re.IGNORECASE | re.MULTILINE)
_LONGEST_LINE = 2000


class Event(NamedTuple):
    """One line of the sequence of events."""

    time: Any
    satellite: str
    key: str
    values: Sequence[float] = ()
    comment: str = ""
    withdrawn: bool = False


def make_events(events: Iterable[Sequence[Any]]) -> xr.Dataset:
    """Build a sequence of events, as TN-01 holds it.

    Parameters
    ----------
    events
        Tuples (time, satellite, key, values[, comment]), with the time on the GPS scale. The key
        decides what the values mean.

    Returns
    -------
    xarray.Dataset
        One record over ``time`` for each event. ``value`` is padded with NaN.

    Examples
    --------
    >>> events = make_events([("2019-07-01T06:00", "C", "AOCS", [2], "safe mode")])
    >>> events["key"].item(), events["value"].values.tolist()
    ('AOCS', [[2.0]])
    """
    rows = [Event(*event) for event in events]
    counts = np.array([len(row.values) for row in rows], np.int32)
    values = np.full((len(rows), counts.max(initial=1)), np.nan)
    for index, row in enumerate(rows):
        values[index, : len(row.values)] = row.values
    letters = [find_satellite(row.satellite) or row.satellite.upper() for row in rows]
    columns = {
        "satellite": (np.array(letters, str), "satellite"),
        "key": (np.array([row.key.upper() for row in rows], str), "kind of event"),
        "value_count": (counts, "number of values"),
        "value": (values, "values, whose meaning depends on the key"),
        "comment": (np.array([" ".join(row.comment.split()) for row in rows], str), "comment"),
        "withdrawn": (np.array([row.withdrawn for row in rows], bool), "the line was taken back"),
    }
    variables = {
        name: (("time", "slot")[: data.ndim], data, describe(long_name))
        for name, (data, long_name) in columns.items()
    }
    time = time_coordinate([time_coordinate(row.time)[1][0] for row in rows])
    return xr.Dataset(variables, {"time": time}, {"product": PRODUCT, "time_scale": "GPS"})


def recognises(start: bytes, _path: PathLike) -> bool:
    """Recognise the sequence of events by its first bytes."""
    return bool(_START.search(start))


def parse(data: bytes, path: PathLike) -> xr.Dataset:
    """Read every event, in the order of the file. Withdrawn lines are marked."""
    text = normalise(data).decode()
    lines = unicodedata.normalize("NFC", text).split("\n")
    events: list[Event] = []
    unread = []
    for number, line in enumerate(lines, 1):
        event = _parse_line(line)
        if event is not None:
            events.append(event)
        elif line.strip() and not line.lstrip().startswith("#") and (events or _EVENT.match(line)):
            if number == len(lines):
                raise InputError("the file ends inside a record", path, f"line {number}")
            unread.append(str(number))
    if unread:
        # The file is kept by hand, so one odd line must not bar the use of all others.
        shown = ", ".join(unread[:5]) + (f" and {len(unread) - 5} more" if len(unread) > 5 else "")
        warn("not of the form 'time GRACEC KEY n values'; left out", path, f"line {shown}")
    return make_events(events)


def write(dataset: xr.Dataset, path: PathLike) -> None:
    """Write the sequence of events."""
    require(dataset, "time", "satellite", "key", "value", "value_count", "comment", "withdrawn")
    values = magnitude(dataset["value"], "1", "value")
    columns = (dataset[name].values for name in ("satellite", "key", "value_count", "comment"))
    rows = zip(*split_seconds(dataset["time"].values), *columns, strict=True)
    lines = []
    for index, (seconds, nanoseconds, satellite, key, count, comment) in enumerate(rows):
        time = (int(seconds) + Decimal(int(nanoseconds)) / NANOSECONDS).normalize()
        numbers = " ".join(map(repr, values[index, :count].tolist()))
        line = " ".join(f"{time:f} GRACE{satellite} {key} {count} {numbers} {comment}".split())
        if _parse_line(line) is None or len(key.split()) != 1:
            raise InputError(f"the event {line[:80]!r} does not fit the format")
        lines.append(("x " if dataset["withdrawn"].values[index] else "") + line + "\n")
    write_bytes([f"# Sequence of events\n{''.join(lines)}".encode()], path)


def _parse_line(line: str) -> Event | None:
    match = _EVENT.match(line)
    if match is None or len(line) > _LONGEST_LINE:
        return None
    count, words = int(match[5]), line[match.end() :].split()
    try:
        values = [fortran_float(word) for word in words[:count]]
    except ValueError:
        return None
    if len(values) < count:
        return None
    time = from_gps_seconds(np.int64(0), int(Decimal(match[2]) * NANOSECONDS))
    return Event(time, match[3], match[4], values, " ".join(words[count:]), bool(match[1]))
