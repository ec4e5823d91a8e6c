"""GPS time, TT and UTC. Times are ``datetime64[ns]`` on the GPS scale unless named otherwise."""

import numpy as np

from gravmodel.support.leap_seconds import gps_minus_utc
from gravmodel.support.times import JulianDate, centuries_since_j2000, julian_date

TT_MINUS_GPS = np.timedelta64(51_184_000_000, "ns")


def terrestrial_time(time: np.ndarray) -> JulianDate:
    """Return TT as a two-part Julian date."""
    return julian_date(time + TT_MINUS_GPS)


def coordinated_time(time: np.ndarray) -> JulianDate:
    """Return UTC as a two-part Julian date."""
    return julian_date(time, -gps_minus_utc(time))


def julian_centuries(time: np.ndarray) -> np.ndarray:
    """Return the Julian centuries of TT since J2000."""
    return centuries_since_j2000(time + TT_MINUS_GPS)
