"""The whole seconds between GPS time and UTC, from the table of the IERS."""

from functools import cache

import astropy_iers_data
import numpy as np

from gravmodel.support.times import MJD_ORIGIN, SECOND

TAI_MINUS_GPS = 19.0


@cache
def _leap_seconds() -> tuple[np.ndarray, np.ndarray]:
    """Return the UTC days (MJD) on which GPS-UTC took a new value, and those values in seconds."""
    day, tai_minus_utc = np.loadtxt(astropy_iers_data.IERS_LEAP_SECOND_FILE, usecols=(0, 4)).T
    return day, tai_minus_utc - TAI_MINUS_GPS


def gps_minus_utc_on(mjd: np.ndarray) -> np.ndarray:
    """Return GPS-UTC in seconds at modified Julian dates on the UTC scale."""
    day, offset = _leap_seconds()
    return offset[np.searchsorted(day[1:], mjd, side="right")]


def gps_minus_utc(time: np.ndarray) -> np.ndarray:
    """Return GPS-UTC in seconds at ``datetime64`` times on the GPS scale."""
    day, offset = _leap_seconds()
    changes = MJD_ORIGIN + (day * 86400 + offset).astype(np.int64) * SECOND
    return offset[np.searchsorted(changes[1:], time, side="right")]
