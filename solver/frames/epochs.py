"""The rotation between the celestial (GCRS) and the terrestrial (ITRS) frame at given times."""

from dataclasses import dataclass
from functools import partial
from typing import overload

import erfa
import numpy as np

from gravmodel.support.times import SECOND, JulianDate, julian_date
from solver.frames.doodson import doodson_arguments, tidal_table
from solver.frames.interpolation import from_nodes
from solver.frames.orientation import EarthOrientation
from solver.frames.timescales import terrestrial_time
from solver.numerics.vectors import Columns

# Rate of the Earth rotation angle in rad per second of UT1 (IERS Conventions 2010, eq. 5.15).
ROTATION_RATE = 2 * np.pi * 1.00273781191135448 / erfa.DAYSEC

_RATE_STEP = 60  # seconds to either side, for the rates of the slow angles

State = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True, eq=False)
class Epochs(Columns):
    """GPS times with the Earth's orientation at each. Make them with `epochs_at`.

    Attributes
    ----------
    time
        ``datetime64[ns]`` on the GPS scale.
    rotation
        Matrices (n, 3, 3) from the celestial to the terrestrial frame.
    spin
        The Earth's angular velocity (n, 3) in the celestial frame, in rad/s.
    pole
        The pole's x and y (n, 2) in radians, sub-daily terms included.
    orientation
        The table from which all this was made.
    """

    time: np.ndarray
    rotation: np.ndarray
    spin: np.ndarray
    pole: np.ndarray
    orientation: EarthOrientation

    def __len__(self) -> int:
        return len(self.time)

    @property
    def terrestrial_time(self) -> JulianDate:
        """TT as a two-part Julian date."""
        return terrestrial_time(self.time)

    @property
    def doodson_arguments(self) -> np.ndarray:
        """The six tidal arguments (n, 6) in radians."""
        return doodson_arguments(self.time)

    @overload
    def to_terrestrial(self, position: np.ndarray, velocity: None = None) -> np.ndarray: ...
    @overload
    def to_terrestrial(self, position: np.ndarray, velocity: np.ndarray) -> State: ...
    def to_terrestrial(
        self, position: np.ndarray, velocity: np.ndarray | None = None
    ) -> np.ndarray | State:
        """Rotate celestial vectors (n, 3); with `velocity`, return the Earth-fixed pair."""
        rotated = np.einsum("nij,nj->ni", self.rotation, position)
        if velocity is None:
            return rotated
        return rotated, self.to_terrestrial(velocity - np.cross(self.spin, position))

    @overload
    def to_celestial(self, position: np.ndarray, velocity: None = None) -> np.ndarray: ...
    @overload
    def to_celestial(self, position: np.ndarray, velocity: np.ndarray) -> State: ...
    def to_celestial(
        self, position: np.ndarray, velocity: np.ndarray | None = None
    ) -> np.ndarray | State:
        """Rotate Earth-fixed vectors (n, 3); with `velocity`, return the celestial pair."""
        rotated = np.einsum("nji,nj->ni", self.rotation, position)
        if velocity is None:
            return rotated
        return rotated, self.to_celestial(velocity) + np.cross(self.spin, rotated)


def epochs_at(time: np.ndarray, orientation: EarthOrientation | None = None) -> Epochs:
    """Orient the Earth at GPS times: IAU 2006/2000A, CIO based, with EOP and sub-daily terms.

    Parameters
    ----------
    time
        ``datetime64`` on the GPS scale.
    orientation
        The EOP table; by default the installed one.

    Returns
    -------
    Epochs
        With the rotation of the IERS Conventions (2010), chapter 5, at each time.

    Raises
    ------
    InputError
        If the EOP table, by default the installed one, does not cover the times.
    """
    time = np.atleast_1d(np.asarray(time, dtype="datetime64[ns]"))
    if time.ndim != 1 or np.isnat(time).any():
        raise ValueError("time must be one-dimensional and free of NaT")
    orientation = orientation or EarthOrientation.load()
    if len(time):
        orientation.require(time.min(), time.max())
    return orient(time, orientation)


def orient(time: np.ndarray, orientation: EarthOrientation) -> Epochs:
    """Do the work of `epochs_at` unchecked, for nodes that may lie just outside the table."""
    slow = from_nodes(partial(_slow_motion, orientation), time)
    pole_x, pole_y, ut1_minus_gps, cip_x, cip_y, cio_locator, tio_locator = slow[:, :7].T
    rotation = erfa.c2tcio(
        erfa.c2ixys(cip_x, cip_y, cio_locator),
        erfa.era00(*julian_date(time, ut1_minus_gps)),
        erfa.pom00(pole_x, pole_y, tio_locator),
    )
    pole_x_rate, pole_y_rate = slow[:, 7:9].T
    wobble = pole_y_rate[:, None] * rotation[:, 0] + pole_x_rate[:, None] * rotation[:, 1]
    return Epochs(time, rotation, slow[:, 9:] - wobble, slow[:, :2].copy(), orientation)


def _slow_motion(orientation: EarthOrientation, time: np.ndarray) -> np.ndarray:
    """Return the seven slow angles, the two rates of the pole, and the spin without them."""
    before, now, after = (
        _slow_angles(orientation, time + step * SECOND) for step in (-_RATE_STEP, 0, _RATE_STEP)
    )
    rates = (after - before) / (2 * _RATE_STEP)
    axis = _celestial_pole(now)
    axis_rate = (_celestial_pole(after) - _celestial_pole(before)) / (2 * _RATE_STEP)
    spin = ROTATION_RATE * (1 + rates[:, 2:3]) * axis + np.cross(axis, axis_rate)
    return np.hstack([now, rates[:, :2], spin])


def _celestial_pole(angles: np.ndarray) -> np.ndarray:
    x, y = angles[:, 3:5].T
    return np.column_stack([x, y, np.sqrt(1 - x**2 - y**2)])


def _slow_angles(orientation: EarthOrientation, time: np.ndarray) -> np.ndarray:
    """Return x, y, UT1-GPS, X, Y, s and s' in the notation of the IERS Conventions."""
    daily = orientation.interpolate(time)
    date = terrestrial_time(time)
    x, y = erfa.xy06(*date)
    return np.column_stack(
        [
            daily[:, :3] + _subdaily_terms(time),
            x + daily[:, 3],
            y + daily[:, 4],
            erfa.s06(*date, x, y),
            erfa.sp00(*date),
        ]
    )


def _subdaily_terms(time: np.ndarray) -> np.ndarray:
    """Return what ocean tides and libration add to x, y (rad) and UT1 (s)."""
    arguments = doodson_arguments(time)
    terms = np.zeros((len(time), 3))
    for name in ("ocean_tides", "libration"):
        table = tidal_table("solver.frames", name)
        phase = arguments @ table["multipliers"].T
        for suffix, wave in (("sin", np.sin(phase)), ("cos", np.cos(phase))):
            amplitudes = [table[f"{part}_{suffix}"] for part in ("x", "y", "ut1")]
            terms += wave @ np.transpose(amplitudes)
    return 1e-6 * terms * [erfa.DAS2R, erfa.DAS2R, 1.0]
