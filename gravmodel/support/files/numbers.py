"""The one parser of blank-separated numeric text, which knows the line of each row.

>>> table = parse_table(b"gfc 2 0 -.484D-03 remark", columns=4)
>>> table.words(0).tolist(), table.numbers(3).tolist()
(['gfc'], [-0.000484])
"""

import locale
import re
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

import numpy as np
from numba import types
from numpy.typing import NDArray

from gravmodel.support.errors import InputError, located
from gravmodel.support.kernels import compiled

_WORD = re.compile(rb"[^\x00-\x20]*")
_MORE = re.compile(rb"[^\x00-\x20]")
_NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity)", re.IGNORECASE)
_BARE_EXPONENT = re.compile(rb"([+-]?(?:\d+\.\d*|\.\d+))([+-][1-9]\d\d)[\x00-\x20]")
_BLANK, _LONGEST_WORD, _PIECE_BYTES = 32, 64, 2**19
# The C library's conversion rounds correctly and, unlike Python's, lets other threads run.
_strtod: Any = types.ExternalFunction("strtod", types.float64(types.uintp, types.uintp))


class Rows:
    """Rows that know their file and their line numbers, for the messages about them."""

    path: Any
    line_numbers: Any

    def __len__(self) -> int:
        return len(self.line_numbers)

    def error(self, row: int | np.integer, cause: str) -> InputError:
        """Return an error that names the file and the line of a row."""
        return InputError(cause, self.path, f"line {self.line_numbers[row]}")

    def refuse(self, wrong: NDArray[np.bool_] | np.bool_, cause: str) -> None:
        """Raise an error at the first row that is marked."""
        if wrong.any():
            raise self.error(wrong.argmax(), cause)

    def at(self, row: int | np.integer) -> AbstractContextManager[None]:
        """Name the file and the line of a row in the errors of a block."""
        return located(self.path, f"line {self.line_numbers[row]}")


@dataclass(frozen=True)
class Table(Rows):
    """The rows of a text, split at blanks. ``table[mask]`` selects rows.

    `values` holds the numbers over (row, column), and NaN for a word. `offsets` holds where each
    field starts in `text`. Beyond the end of a row they are NaN and -1. `counts` is the number of
    fields in each row, those beyond the last column included.

    A `column` argument counts from 0, and is one number or an array with one for each row.
    """

    values: NDArray[np.float64]
    counts: NDArray[np.int32]
    offsets: NDArray[np.int32]
    text: bytes
    path: str | PathLike[str] | None
    line_numbers: NDArray[np.int32]

    def __getitem__(self, rows: Any) -> "Table":
        names = ("values", "counts", "offsets", "line_numbers")
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    def shortage(self, row: int | np.integer, cause: str) -> InputError:
        """Return the error of a row that lacks fields. Only at the end can a cut be to blame."""
        line_end = self.text.find(b"\n", self.offsets[row, 0])
        is_last = _MORE.search(self.text, line_end) is None
        return self.error(row, cause + "; the file may be cut short" * is_last)

    def word(self, row: int | np.integer, column: int) -> str:
        """Return one field as it is written; empty beyond the end of the row."""
        start = self.offsets[row, column]
        match = _WORD.match(self.text, start) if start >= 0 else None
        return match[0].decode(errors="replace") if match else ""

    def rest(self, row: int | np.integer, column: int = 0) -> str:
        """Return a row's text from one field to the end of the line."""
        start = self.offsets[row, column]
        if start < 0:
            return ""
        return self.text[start : self.text.index(b"\n", start)].decode(errors="replace").rstrip()

    def require(self, count: Any, *, exactly: bool = False) -> None:
        """Refuse rows with fewer fields than `count` or, if `exactly`, with more."""
        wrong = self.counts != count if exactly else self.counts < count
        if wrong.any():
            row = wrong.argmax()
            found, expected = self.counts[row], np.broadcast_to(count, wrong.shape)[row]
            cause = f"expected {expected} fields but found {found}"
            raise (self.shortage if found < expected else self.error)(row, cause)

    def numbers(self, column: Any, *, finite: bool = True) -> NDArray[np.float64]:
        """Return a column of numbers, as a view. Unless `finite`, NaN and Inf may be spelled."""
        values = self._take(self.values, column)
        if np.isfinite(values).all():
            return values
        values, words = values.copy(), self.words(column)
        for word in dict.fromkeys(words[~np.isfinite(values)].tolist()):
            if finite or not _NOT_FINITE.fullmatch(word):
                raise self._unexpected((words == word).argmax(), column, "a number")
            values[words == word] = float(word)
        return values

    def integers(self, column: Any, low: int = -(2**53), high: int = 2**53) -> NDArray[np.int64]:
        """Return a column of whole numbers from `low` to `high`."""
        values = self._take(self.values, column)
        if not (fits := (values >= low) & (values <= high) & (values == np.rint(values))).all():
            bounds = f" from {low} to {high}" if high < 2**53 else ""
            raise self._unexpected(fits.argmin(), column, f"a whole number{bounds}")
        return values.astype(np.int64)

    def bits(self, column: Any, width: int) -> NDArray[np.int64]:
        """Return a column of strings of at most `width` zeros and ones, read in base 2."""
        letters = self.letters(column, width + 1)
        lengths = np.count_nonzero(letters, axis=1)
        fits = np.isin(letters, [0, *b"01"]).all(axis=1) & (lengths > 0) & (lengths <= width)
        if not fits.all():
            raise self._unexpected(fits.argmin(), column, f"{width} bits such as {1:0{width}b}")
        size = letters.shape[1]
        return (letters & 1) @ (1 << np.arange(size)[::-1]) >> (size - lengths)

    def letters(self, column: Any, most: int = _LONGEST_WORD) -> NDArray[np.uint8]:
        """Return a column's first bytes over (row, place), with zeros after the end of a field."""
        data: NDArray[Any] = np.frombuffer(self.text, np.uint8)
        offsets = self._take(self.offsets, column)
        going = offsets >= 0
        places: list[NDArray[Any]] = []
        while len(places) < most and (not places or going.any()):
            codes = data.take(offsets + len(places), mode="clip")
            going &= codes > _BLANK
            places.append(codes * going)
        return np.stack(places, axis=1)

    def words(self, column: Any, *, lower: bool = False) -> NDArray[np.str_]:
        """Return a column as text, cut to 64 bytes; empty beyond the end of a row."""
        letters = self.letters(column)
        letters |= np.uint8(32 * lower) * ((letters >= ord("A")) & (letters <= ord("Z")))
        if letters.max(initial=0) > 127:
            return np.strings.decode(letters.view(f"S{letters.shape[1]}")[:, 0], "utf-8", "replace")
        return letters.astype(np.uint32).view(f"U{letters.shape[1]}")[:, 0]

    def _take(self, array: NDArray[Any], column: Any) -> NDArray[Any]:
        if np.ndim(column) == 0:
            return np.ascontiguousarray(array[:, column])
        return array[np.arange(len(self)), column]

    def _unexpected(self, row: int | np.integer, column: Any, expected: str) -> InputError:
        column = int(column if np.ndim(column) == 0 else column[row])
        word = self.word(row, column)
        cause = f"expected {expected} in column {column + 1} but found"
        if not word:
            return self.shortage(row, f"{cause} the end of the line")
        return self.error(row, f"{cause} {word[:40]!r}")


def parse_table(
    text: bytes,
    columns: int,
    path: str | PathLike[str] | None = None,
    *,
    start: int = 0,
    stop: int | None = None,
    first_line: int | None = None,
    comments: bytes = b"",
) -> Table:
    """Split the whole lines from byte `start` to `stop` into rows, and keep so many `columns`.

    Blank lines are passed over, and so are those that begin with one of the `comments`. Numbers may
    have a Fortran exponent (``1.0D-11``, ``0.1-100``). Nothing is refused here: the table's methods
    check each column. `first_line` is the number of the line at `start`, counted if not given.
    """
    stop = len(text) if stop is None else min(stop, len(text))
    first = min(start, stop)
    if stop >= 2**31 - 1:
        raise InputError("the text is longer than the limit of 2 GiB", path)
    if not text.endswith(b"\n", 0, stop):
        text, stop = text[:stop] + b"\n", stop + 1
    pieces, line = [], first_line or text.count(b"\n", 0, first) + 1
    try:
        while first < stop:
            last = text.find(b"\n", first + _PIECE_BYTES, stop) + 1 or stop
            if last - first > 8 * _PIECE_BYTES:
                raise InputError(f"a line is longer than {7 * _PIECE_BYTES} bytes", path)
            *arrays, lines, count = _parse_piece(text[first:last], first, columns, comments)
            pieces.append((*arrays, lines + line))
            first, line = last, line + count
        pieces = pieces or [_parse_piece(b"\n", 0, columns, b"")[:-1]]
        values, offsets, counts, lines = (
            np.concatenate(one, -1) for one in zip(*pieces, strict=True)
        )
    except MemoryError:
        raise InputError("the rows do not fit in memory", path) from None
    return Table(values.T, counts, offsets.T, text, path, lines)


def _parse_piece(piece: bytes, origin: int, columns: int, comments: bytes) -> tuple[Any, ...]:
    """Return values and offsets over (column, row), counts, lines, and the number of lines."""
    data = np.frombuffer(piece, np.uint8)
    starts = np.flatnonzero(np.diff(data > _BLANK, prepend=False))[::2]
    ends = np.searchsorted(starts, np.flatnonzero(data == ord("\n")))
    counts = np.diff(ends, prepend=0)
    lines = np.flatnonzero(counts)
    lines = lines[~np.isin(data[starts[(ends - counts)[lines]]], list(comments))]
    column = np.arange(columns)[:, None]
    index = np.where(column < counts[lines], (ends - counts)[lines] + column, -1)
    values = _convert(np.frombuffer(_for_strtod(piece), np.uint8), starts if columns else ends[:0])
    # Fortran drops the letter from an exponent of three digits.
    failed = np.flatnonzero(np.isnan(values[:-1]))
    for odd in failed[data[starts[failed]] <= ord("9")]:
        if bare := _BARE_EXPONENT.match(piece, starts[odd]):
            values[odd] = float(bare[1] + b"e" + bare[2])
    offsets = np.append(starts + origin, -1).astype(np.int32)
    return (
        values[index],
        offsets[index],
        counts[lines].astype(np.int32),
        lines.astype(np.int32),
        len(ends),
    )


def _for_strtod(piece: bytes) -> bytes:
    """Respell D as an exponent and the point as the locale's. NaN, Inf and hex become words."""
    point = str(locale.localeconv()["decimal_point"]).encode()[:1]
    return piece.translate(bytes.maketrans(b"dDnNxX,.", b"ee?????" + point))


@compiled()
def _convert(text: NDArray[np.uint8], starts: NDArray[np.intp]) -> NDArray[np.float64]:
    """Return the number at each start, or NaN for a word, and one more NaN. A blank ends `text`."""
    values, end = np.full(len(starts) + 1, np.nan), np.zeros(1, np.uintp)
    for field, start in enumerate(starts):
        value = _strtod(text.ctypes.data + np.uintp(start), end.ctypes.data)
        if text[end[0] - text.ctypes.data] <= _BLANK:
            values[field] = value
    return values


def fortran_float(word: str) -> float:
    """Convert one number, whose exponent may be written with a D."""
    return float(word.lower().replace("d", "e"))
