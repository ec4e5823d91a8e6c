"""The daily Earth orientation parameters (EOP) of the IERS."""

import re
from dataclasses import dataclass
from functools import lru_cache
from os import PathLike
from pathlib import Path

import astropy_iers_data
import erfa
import numpy as np

from gravmodel.support.errors import InputError, warn
from gravmodel.support.files.text import read_text
from gravmodel.support.leap_seconds import gps_minus_utc_on
from gravmodel.support.times import DAY, MJD_ORIGIN
from l1bio.cache import fingerprint
from solver.frames.interpolation import cubic
from solver.frames.timescales import coordinated_time

_FIRST_DAY = 41317  # 1972-01-01, since when UTC has had whole leap seconds
_FINALS_ROW = re.compile(r"[ \d]{6} \d{5}\.00( [IP] |\s*$)")
_UPDATE = "run `pip install --upgrade astropy-iers-data`"


@dataclass(frozen=True, eq=False)
class EarthOrientation:
    """A table of Earth orientation parameters. Make one with `EarthOrientation.load`.

    Attributes
    ----------
    first_day, last_final_day
        Modified Julian dates (UTC) of the first row, and of the last before rapid values begin.
    values
        One row a day: pole x and y (rad), UT1-GPS (s), celestial pole offsets dX and dY (rad).
    description
        The source, in words.
    path
        The user's file, if the table came from one.
    """

    first_day: float
    last_final_day: float
    values: np.ndarray
    description: str
    path: Path | None = None

    @staticmethod
    def load(path: str | PathLike[str] | None = None) -> "EarthOrientation":
        """Read an IERS C04 file (20 C04 or 14 C04, IAU 2000), by default the installed one.

        The installed series is continued by the observed rapid values of Bulletin A. Predictions
        are never used.

        Parameters
        ----------
        path
            The file. Lines of ``finals2000A.all`` may follow those of C04, to continue them.

        Returns
        -------
        EarthOrientation
        """
        if path is None:
            return _load(None, None)
        return _load(Path(path).absolute(), fingerprint(path))

    @property
    def last_date(self) -> str:
        """The date of the last row."""
        return _date(self.first_day + len(self.values) - 1)

    def require(self, start: np.datetime64, end: np.datetime64) -> None:
        """Raise an InputError unless the table covers these GPS times; warn of rapid values."""
        span = np.array([start, end], dtype="datetime64[ns]")
        # The seconds between GPS time and UTC do not decide whether a day is covered.
        first, last = (span - MJD_ORIGIN) / DAY
        last_day = self.first_day + len(self.values) - 1
        if not self.first_day <= first <= last <= last_day:
            remedy = "name an IERS C04 file that covers them"
            if self.path is None and last > last_day:
                remedy = f"{_UPDATE}, or {remedy}"
            wanted = " to ".join(np.datetime_as_string(span, unit="m"))
            raise InputError(
                f"the Earth orientation (EOP) table covers {_date(self.first_day)} to "
                f"{self.last_date} 00:00, but the data run from {wanted}: {remedy}",
                self.path,
            )
        if last > self.last_final_day:
            warn(
                f"the final Earth orientation series (EOP C04) ends on "
                f"{_date(self.last_final_day)}, so rapid values are used after that; "
                f"for final ones {'use a later file' if self.path else _UPDATE}"
            )

    def interpolate(self, time: np.ndarray) -> np.ndarray:
        """Return the five `values` at GPS times, without the sub-daily terms."""
        day, fraction = coordinated_time(time)
        place = (day - erfa.DJM0 - self.first_day) + fraction
        row = np.clip(np.floor(place).astype(int), 1, len(self.values) - 3)
        return cubic(self.values, row, place - row)


def _date(mjd: float) -> str:
    return str(MJD_ORIGIN + int(mjd) * DAY)


@lru_cache(maxsize=4)
def _load(path: Path | None, _version: tuple[int, int] | None) -> EarthOrientation:
    source = path or Path(astropy_iers_data.IERS_B_FILE)
    rows = _read_c04(source)
    last_final_day = rows[-1, 0]
    rapid = _read_rapid(path or Path(astropy_iers_data.IERS_A_FILE), last_final_day)
    rows = np.vstack([rows, *rapid])
    if path is None:
        description = (
            f"IERS EOP 20 C04 to {_date(last_final_day)}, then Bulletin A "
            f"(astropy-iers-data {astropy_iers_data.__version__})"
        )
    else:
        description = f"IERS EOP C04 from {path.name}"
        description += f" to {_date(last_final_day)}, then Bulletin A" * bool(rapid)
    day = rows[:, 0]
    values = rows[:, 1:] * [erfa.DAS2R, erfa.DAS2R, 1.0, erfa.DAS2R, erfa.DAS2R]
    # UT1-UTC jumps at leap seconds, so UT1-GPS is what can be interpolated.
    values[:, 2] -= gps_minus_utc_on(day)
    _check_continuity(day, values[:, 2], source)
    values.flags.writeable = False
    return EarthOrientation(day[0], last_final_day, values, description, path)


def _check_continuity(day: np.ndarray, ut1_minus_gps: np.ndarray, path: Path) -> None:
    for row in np.flatnonzero(np.diff(day) != 1)[:1]:
        cause = f"{_date(day[row])} is followed by {_date(day[row + 1])}, not by the next day"
        raise InputError(cause, path)
    for row in np.flatnonzero(np.abs(np.diff(ut1_minus_gps)) > 0.5)[:1]:
        cause = f"UT1-UTC on {_date(day[row + 1])} does not fit the known leap seconds: {_UPDATE}"
        raise InputError(cause, path)


def _read_c04(path: Path) -> np.ndarray:
    """Return rows of MJD, x, y, UT1-UTC, dX and dY in the file's arcseconds and seconds."""
    rows: list[list[float]] = []
    for number, line in enumerate(read_text(path).splitlines(), start=1):
        words = line.split()
        if words and words[0].isdigit() and len(words[0]) == 4 and not _FINALS_ROW.match(line):
            rows.append(_c04_row(words, path, number))
        elif not rows and "dpsi" in line.lower():
            cause = "this series gives dPsi and dEps; use the C04 file with dX and dY (IAU 2000)"
            raise InputError(cause, path, f"line {number}")
    rows = [row for row in rows if row[0] >= _FIRST_DAY]
    if len(rows) < 4:
        raise InputError("not an IERS EOP C04 file with at least four days of values", path)
    return np.array(rows)


def _c04_row(words: list[str], path: Path, number: int) -> list[float]:
    try:
        # 20 C04 has the hour before the MJD; 14 C04 has the length of day before dX.
        columns = (4, 5, 6, 7, 8, 9) if float(words[3]) < 24 else (3, 4, 5, 6, 8, 9)
        row = [float(words[column]) for column in columns]
    except (IndexError, ValueError):
        row = [np.nan]
    if not abs(sum(row)) < 1e6:
        cause = "expected the date, MJD, x, y, UT1-UTC, dX and dY of an IERS EOP C04 file"
        raise InputError(cause, path, f"line {number}")
    return row


def _read_rapid(path: Path, after: float) -> list[list[float]]:
    """Return the observed rows of ``finals2000A`` after a day, laid out as by `_read_c04`."""
    rows = []
    for number, line in enumerate(read_text(path).splitlines(), start=1):
        is_observed = line[16:17] == line[57:58] == "I" and _FINALS_ROW.match(line)
        if not is_observed or float(line[7:15]) <= after:
            continue
        try:
            rotation = [float(text) for text in (line[7:15], line[18:27], line[37:46], line[58:68])]
            offsets = [1e-3 * float(text.strip() or 0) for text in (line[97:106], line[116:125])]
        except ValueError:
            cause = "expected x, y, UT1-UTC, dX and dY in the columns of finals2000A"
            raise InputError(cause, path, f"line {number}") from None
        rows.append(rotation + offsets)
    return rows
