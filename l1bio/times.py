"""Level-1B's time tags. GPS time has no leap seconds, and neither has datetime64."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gravmodel.support.errors import InputError
from gravmodel.support.times import DAY as DAY
from gravmodel.support.times import J2000, Times, as_day, as_times

NANOSECONDS = 10**9


def from_gps_seconds(seconds: Any, nanoseconds: Any = 0) -> Times:
    """Convert the time tags of Level-1B files to dates.

    Parameters
    ----------
    seconds
        Seconds past 2000-01-01 12:00:00 GPS, whole or not.
    nanoseconds
        Whole nanoseconds to add, for tags that are finer than a float can hold.

    Returns
    -------
    numpy.ndarray
        datetime64[ns] on the GPS scale.

    Examples
    --------
    >>> print(from_gps_seconds(43200, 5))
    2000-01-02T00:00:00.000000005
    """
    seconds = np.asarray(seconds)
    if not (np.abs(seconds) < 2**32).all():
        raise InputError("seconds past the epoch must be numbers within 136 years of it")
    whole = seconds.astype(np.int64)
    count = whole * NANOSECONDS + nanoseconds
    if seconds.dtype.kind == "f":
        count += np.rint((seconds - whole) * NANOSECONDS).astype(np.int64)
    return J2000 + count.astype("timedelta64[ns]")


def to_gps_seconds(time: Any) -> NDArray[np.float64]:
    """Convert dates to the time tags of Level-1B files.

    Parameters
    ----------
    time
        Dates on the GPS scale.

    Returns
    -------
    numpy.ndarray
        Seconds past 2000-01-01 12:00:00 GPS, which float64 resolves to 0.1 µs.

    Examples
    --------
    >>> to_gps_seconds(["2000-01-02"]).tolist()
    [43200.0]
    """
    seconds, nanoseconds = split_seconds(time)
    return seconds + nanoseconds / NANOSECONDS


def split_seconds(time: Any) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return whole seconds past the epoch, and the nanoseconds that follow them."""
    # The epoch is subtracted in seconds, since nanoseconds overflow after 292 years.
    seconds, nanoseconds = np.divmod(as_times(time).astype(np.int64), NANOSECONDS)
    return seconds - J2000.astype(np.int64) // NANOSECONDS, nanoseconds


def middle_day(time: Times) -> np.datetime64:
    """Return the day that a file belongs to, though its records may overrun midnight."""
    return as_day(time.min() + (time.max() - time.min()) / 2 if len(time) else J2000)


def calendar_text(time: Any) -> str:
    """Return a time as ``2019-07-01 00:00:00``."""
    return str(np.datetime_as_string(time, "s")).replace("T", " ")


def time_coordinate(time: Any, long_name: str = "GPS time") -> tuple[str, Times, dict[str, str]]:
    """Return the `time` coordinate of a dataset."""
    times = np.atleast_1d(as_times(time))
    return "time", times, {"long_name": long_name, "standard_name": "time", "time_scale": "GPS"}
