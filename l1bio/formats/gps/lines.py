"""What the GPS formats share: fixed columns, labelled headers, dates and satellite names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from gravmodel.field import describe
from gravmodel.support.errors import InputError, warn
from gravmodel.support.files.numbers import Rows, parse_table
from gravmodel.support.files.text import PathLike
from l1bio.times import NANOSECONDS, Times, calendar_text, time_coordinate

_MOST_CELLS = 2**27
_BLANK = ord(" ")


@dataclass(frozen=True)
class Lines(Rows):
    """Some lines of a file as characters (line, column). ``lines[rows]`` selects among them."""

    characters: NDArray[np.uint8]
    line_numbers: NDArray[np.int64]
    path: PathLike

    @classmethod
    def of(cls, lines: Sequence[bytes], path: PathLike, width: int = 80) -> "Lines":
        """Take all lines of a file, cut or padded to `width`."""
        characters = np.array(lines, f"S{width}").view(np.uint8).reshape(len(lines), width)
        return cls(np.maximum(characters, _BLANK), np.arange(1, len(lines) + 1), path)

    def __getitem__(self, rows: Any) -> "Lines":
        return Lines(self.characters[rows], self.line_numbers[rows], self.path)

    def text(self, start: int, stop: int) -> NDArray[np.str_]:
        """Return a field as it stands. Columns count from 0, and `stop` is excluded."""
        field = np.ascontiguousarray(self.characters[:, start:stop], np.uint32)
        return field.view(f"U{stop - start}")[:, 0]

    def words(self, start: int, stop: int) -> NDArray[np.str_]:
        """Return a field without the blanks around it."""
        return np.strings.strip(self.text(start, stop))

    def numbers(self, start: int, stop: int, blank: float | None = None) -> NDArray[np.float64]:
        """Return a field of numbers. It may be empty if `blank` gives the value for that."""
        field = self.characters[:, start:stop]
        filled = (field != _BLANK).any(axis=1)
        text = np.pad(field[filled], ((0, 0), (0, 1)), constant_values=ord("\n")).tobytes()
        table = parse_table(text, 1)
        values = np.full(len(self), np.nan)
        values[filled] = np.where(table.counts == 1, table.values[:, 0], np.nan)
        wrong = ~np.isfinite(values) & (filled | (blank is None))
        if wrong.any():
            row = wrong.argmax()
            found = repr(str(self.words(start, stop)[row])) if filled[row] else "nothing"
            raise self.error(
                row, f"expected a number in columns {start + 1}-{stop} but found {found}"
            )
        return values if blank is None else np.where(filled, values, blank)

    def decimals(self, start: int, stop: int, blank: float | None = None) -> NDArray[np.float64]:
        """Return numbers that reach the end of their field, so that a cut one is noticed."""
        field = self.characters[:, start:stop] != _BLANK
        cause = f"the number in columns {start + 1}-{stop} does not reach the last of them"
        self.refuse(field.any(axis=1) & ~field[:, -1], f"{cause}; it is cut short or out of place")
        return self.numbers(start, stop, blank)

    def dates(self, *edges: int) -> Times:
        """Return the year, month, day, hour, minute and second between seven edges as dates."""
        time, wrong = calendar([self.numbers(*edges[index : index + 2]) for index in range(6)])
        self.refuse(wrong, "this is not a valid date")
        return time


def calendar(fields: Sequence[NDArray[np.float64]]) -> tuple[Times, NDArray[np.bool_]]:
    """Return dates from their six fields, and which of them are not valid."""
    year = fields[0] + np.select([fields[0] < 80, fields[0] < 100], [2000, 1900])
    given = np.array([year, *fields[1:]])
    clipped = given.T.clip([1970, 1, 1, 0, 0, 0], [2199, 12, 31, 24, 60, 60]).T
    year, month, day, hour, minute = whole = clipped[:5].astype(np.int64)
    months = ((year - 1970) * 12 + month - 1).astype("M8[M]")
    days = months.astype("M8[D]") + (day - 1)
    wrong = (given[:5] != whole).any(axis=0) | (given[5] != clipped[5])
    since = (hour * 60 + minute) * 60 * NANOSECONDS + np.rint(clipped[5] * 1e9).astype(np.int64)
    return days + since.astype("m8[ns]"), wrong | (days.astype("M8[M]") != months)


def calendar_fields(time: np.datetime64) -> tuple[int, int, int, int, int, float]:
    """Return year, month, day, hour, minute and second."""
    start = time.astype("M8[m]")
    year, month, day, hour, minute = np.asarray(start).item().timetuple()[:5]
    return year, month, day, hour, minute, float((time - start) / np.timedelta64(1, "s"))


class Header:
    """The lines of a RINEX or ANTEX header, each of which ends in its label."""

    def __init__(self, text: bytes, path: PathLike) -> None:
        end = text.find(b"END OF HEADER")
        if end < 0:
            # A cut header is all labels, up to its last line.
            is_cut = all(re.search(rb"[A-Z]{3}", line[60:]) for line in text.split(b"\n")[-3:-1])
            cause = "there is no END OF HEADER" + "; the file may be cut short" * is_cut
            raise InputError(cause, path, "end of file")
        #: Where the body starts, in bytes.
        self.size = text.find(b"\n", end) + 1 or len(text)
        self.lines = Lines.of(split_lines(text[: self.size]), path, 90)

    def __getitem__(self, label: str) -> Lines:
        return self.lines[np.strings.find(self.lines.text(50, 90), label) >= 0]

    def required(self, label: str) -> Lines:
        """Return the lines with a label, of which there must be one."""
        if not len(found := self[label]):
            raise self.lines.error(-1, f"the header lacks the line {label}")
        return found

    def word(self, label: str, start: int, stop: int) -> str:
        """Return a field of the first line with a label, or nothing."""
        return "".join(self[label].words(start, stop)[:1])


def split_lines(text: bytes) -> list[bytes]:
    """Split text, with one byte for each character so that the columns keep their places."""
    if not text.isascii():
        text = text.decode(errors="replace").encode("latin-1", "replace")
    return text.removesuffix(b"\n").split(b"\n")


def header_line(content: str, label: str) -> str:
    """Return one labelled line."""
    return f"{content:<60.60}{label}\n"


def prn_names(given: NDArray[np.str_]) -> tuple[NDArray[np.str_], NDArray[np.bool_]]:
    """Spell satellites as ``G05``, and mark what names none. Without a letter, one is of GPS."""
    distinct, index = np.unique(given, return_inverse=True)
    names = []
    for word in distinct.tolist():
        system, number = word[:1].strip() or "G", word[1:].strip()
        valid = system.isalpha() and number.isdecimal() and len(number) < 3
        names.append(f"{system.upper()}{number:0>2}" if valid else "")
    result = np.array(names, "U3")[index]
    return result, result == ""


def by_time_and_prn(
    time: Times,
    prn: NDArray[np.str_],
    columns: dict[str, tuple[NDArray[Any], dict[str, Any]]],
    attrs: dict[str, str],
    path: PathLike | None = None,
) -> xr.Dataset:
    """Spread records over (time, prn), with NaN or no flag where there is none."""
    times, row = np.unique(time, return_inverse=True)
    names, column = np.unique(prn, return_inverse=True)
    if len(times) * len(names) * len(columns) > _MOST_CELLS:
        raise InputError(f"{len(times)} epochs of {len(names)} satellites are too many for a file")
    variables, lost = {}, np.zeros(len(time), bool)
    for name, (values, described) in columns.items():
        fill = np.nan if values.dtype.kind == "f" else 0
        table = np.full((len(times), len(names)), fill, values.dtype)
        table[row, column] = values
        variables[name] = (("time", "prn"), table, described)
        lost |= (table[row, column] != values) & ~np.isnan(values)
    if lost.any():
        first = f"{prn[lost.argmax()]} at {calendar_text(time[lost.argmax()])}"
        warn(
            f"{lost.sum()} record(s), the first of {first}, give way to later ones of their epoch",
            path,
        )
    coordinates = {
        "time": time_coordinate(times),
        "prn": ("prn", names, describe("system and number of the satellite", "1")),
    }
    stated = {name: value for name, value in attrs.items() if value}
    return xr.Dataset(variables, coordinates, stated | {"time_scale": "GPS"})


def flag_attributes(long_name: str, *meanings: str) -> dict[str, Any]:
    """Describe flags whose bits, from the lowest, have these meanings."""
    masks = (1 << np.arange(len(meanings))).astype(np.uint8)
    return describe(long_name, "1") | {"flag_masks": masks, "flag_meanings": " ".join(meanings)}
