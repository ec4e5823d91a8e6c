"""The one parser of blank-separated numeric text: compiled, and correctly rounded.

>>> table = parse_table(b"gfc 2 0 -.484D-03 remark", columns=4)
>>> table.words(0).tolist(), table.numbers(3).tolist()
(['gfc'], [-0.000484])
"""

import re
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

from gravmodel.errors import InputError
from gravmodel.files.decimals import UNDECIDED, to_float

_NEWLINE, _BLANK, _PLUS, _MINUS, _POINT, _ZERO, _D, _E = b"\n +-.0de"
_LOWER_CASE = 32
_WORD = re.compile(rb"[^\x00-\x20]*")
_NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity)", re.IGNORECASE)
_BARE_EXPONENT = re.compile(r"(?<=[\d.])(?=[+-])")
_LONGEST_WORD = 64


@dataclass(frozen=True)
class Table:
    """The rows of a text, split at blanks. ``table[mask]`` selects rows.

    A `column` argument counts from 0, and is one number or an array with one for each row.

    Attributes
    ----------
    values
        (row, column): the numbers, and NaN for a word or beyond the end of a row.
    counts
        How many fields each row has, those beyond the last column included.
    lines
        The line number of each row.
    offsets
        (row, column): where each field starts in `text`; -1 beyond the end of a row.
    """

    values: NDArray[np.float64]
    counts: NDArray[np.int32]
    lines: NDArray[np.int32]
    offsets: NDArray[np.int32]
    text: bytes
    path: str | PathLike[str] | None

    def __len__(self) -> int:
        return len(self.counts)

    def __getitem__(self, rows: Any) -> "Table":
        names = ("values", "counts", "lines", "offsets")
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    def error(self, row: int | np.integer, cause: str) -> InputError:
        """Return an error that names the file and the line of a row."""
        return InputError(cause, self.path, f"line {self.lines[row]}")

    def word(self, row: int | np.integer, column: int) -> str:
        """Return one field as it is written; empty beyond the end of the row."""
        return _word_at(self.text, self.offsets[row, column])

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
            if found < expected:
                cause += "; the record is cut short or damaged"
            raise self.error(row, cause)

    def numbers(self, column: Any, *, finite: bool = True) -> NDArray[np.float64]:
        """Return a column of numbers. Unless `finite`, NaN and Inf may be spelled out."""
        values = self._take(self.values, column)
        for row in np.flatnonzero(~np.isfinite(values)):
            word = _word_at(self.text, self.offsets[row, self._column_of(row, column)])
            if finite or not _NOT_FINITE.fullmatch(word):
                raise self._unexpected(row, column, "a number")
            values[row] = float(word)
        return values

    def integers(self, column: Any, low: int = -(2**53), high: int = 2**53) -> NDArray[np.int64]:
        """Return a column of whole numbers from `low` to `high`."""
        values = self._take(self.values, column)
        valid = (values >= low) & (values <= high) & (values == np.rint(values))
        if not valid.all():
            bounds = f" from {low} to {high}" if high < 2**53 else ""
            raise self._unexpected(valid.argmin(), column, f"a whole number{bounds}")
        return values.astype(np.int64)

    def bits(self, column: Any, width: int) -> NDArray[np.int64]:
        """Return a column of strings of at most `width` zeros and ones, read in base 2."""
        values = np.empty(len(self), np.int64)
        _read_bits(_as_array(self.text), self._take(self.offsets, column), width, values)
        if (values < 0).any():
            raise self._unexpected(values.argmin(), column, f"{width} bits such as {1:0{width}b}")
        return values

    def words(self, column: Any, *, lower: bool = False) -> NDArray[np.str_]:
        """Return a column as text, cut to 64 bytes; empty beyond the end of a row."""
        data, offsets = _as_array(self.text), self._take(self.offsets, column)
        width = _read_words(data, offsets, lower, np.empty((0, 0), np.uint32))
        letters = np.zeros((len(self), width), np.uint32)
        _read_words(data, offsets, lower, letters)
        words = letters.view(f"U{width}")[:, 0]
        if letters.max(initial=0) > 127:
            return np.strings.decode(np.strings.encode(words, "latin-1"), "utf-8", "replace")
        return words

    def _take(self, array: NDArray[Any], column: Any) -> NDArray[Any]:
        if np.ndim(column) == 0:
            return array[:, column].copy()
        return array[np.arange(len(self)), column]

    def _column_of(self, row: int | np.integer, column: Any) -> int:
        return int(column if np.ndim(column) == 0 else column[row])

    def _unexpected(self, row: int | np.integer, column: Any, expected: str) -> InputError:
        column = self._column_of(row, column)
        word = self.word(row, column)
        found = repr(word[:40]) if word else "the end of the line; the record is cut short"
        return self.error(row, f"expected {expected} in column {column + 1} but found {found}")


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
    """Split text into rows and fields, and convert each field that is a number.

    Blank lines are passed over. Numbers may have a Fortran exponent (``1.0D-11``, ``0.1-100``)
    and lack the leading zero. Nothing is refused here: the table's methods check each column.

    Parameters
    ----------
    text
        UTF-8 whose lines end in LF or CR LF.
    columns
        How many fields of each row to keep.
    path
        The file to name in errors.
    start, stop
        The bytes to parse, as whole lines.
    first_line
        The number of the line at `start`; counted if not given.
    comments
        Characters that make a line a comment if they stand first on it.
    """
    stop = len(text) if stop is None else min(stop, len(text))
    start = min(start, stop)
    if first_line is None:
        first_line = text.count(b"\n", 0, start) + 1
    if stop >= 2**31 - 1:
        raise InputError("the text is longer than the limit of 2 GiB", path)
    if stop > start and text[stop - 1] != _NEWLINE:
        # The kernels rely on a final line end in place of bounds checks.
        text, stop = text[:stop] + b"\n", stop + 1
    data = _as_array(text)
    capacity = _count_rows(data[start:stop])
    try:
        values = np.empty((capacity, columns))
        offsets = np.empty((capacity, columns), np.int32)
        counts, lines = np.empty(capacity, np.int32), np.empty(capacity, np.int32)
    except MemoryError:
        raise InputError(f"{capacity} rows do not fit in memory", path) from None
    is_comment = np.zeros(256, np.bool_)
    is_comment[list(comments)] = True
    rows, undecided = _read_rows(
        data, start, stop, first_line, is_comment, values, offsets, counts, lines
    )
    table = Table(values, counts, lines, offsets, text, path)[:rows]
    if undecided:
        for row, column in np.argwhere(np.isinf(table.values)):
            word = table.word(row, column).lower().replace("d", "e")
            table.values[row, column] = float(_BARE_EXPONENT.sub("e", word))
    return table


def _as_array(text: bytes) -> NDArray[np.uint8]:
    return np.frombuffer(text, np.uint8)


def _word_at(text: bytes, offset: int) -> str:
    match = _WORD.match(text, offset) if offset >= 0 else None
    return match[0].decode(errors="replace") if match else ""


@njit(cache=True, nogil=True)
def _count_rows(data: NDArray[np.uint8]) -> int:
    """Count the lines that are not empty."""
    count = 0
    for index in range(len(data) - 1):
        count += (data[np.uintp(index + 1)] == _NEWLINE) & (data[index] != _NEWLINE)
    return count


@njit(cache=True, nogil=True, _nrt=False, forceinline=True)
def _byte(data: NDArray[np.uint8], position: int) -> Any:
    # An unsigned index spares the test for counting from the end.
    return np.int64(data[np.uintp(position)])


@njit(cache=True, nogil=True, _nrt=False)
def _read_exponent(data: NDArray[np.uint8], position: int) -> tuple[int, int]:
    """Return the exponent at `position` and its end, or 0 and `position` if there is none."""
    lettered = (_byte(data, position) | _LOWER_CASE) - _D in (0, _E - _D)
    sign = _byte(data, position + lettered)
    signed = sign in (_PLUS, _MINUS)
    first = end = position + lettered + signed
    exponent = 0
    while _ZERO <= _byte(data, end) <= _ZERO + 9:
        exponent = min(exponent * 10 + _byte(data, end) - _ZERO, 2**40)
        end += 1
    # Fortran drops the letter from an exponent of three digits.
    if end == first or not (lettered or (end - first == 3 and exponent >= 100)):
        return 0, position
    return (-exponent if sign == _MINUS else exponent), end


@njit(cache=True, nogil=True, _nrt=False)
def _read_number(data: NDArray[np.uint8], position: int) -> tuple[float, int]:
    """Return the field at `position`, NaN if it is no number, and where reading stopped."""
    sign = _byte(data, position)
    position += sign in (_PLUS, _MINUS)
    first, point = position, -1
    digits, power, inexact = np.uint64(0), 0, False
    while True:
        digit = _byte(data, position) - _ZERO
        if 0 <= digit <= 9:
            if digits < np.uint64(10**18):
                digits = digits * np.uint64(10) + np.uint64(digit)
            else:
                power += 1
                inexact |= digit != 0
        elif digit == _POINT - _ZERO and point < 0:
            point = position
        else:
            break
        position += 1
    if position - first == (point >= 0):
        return np.nan, position
    if point >= 0:
        power -= position - point - 1
    if _byte(data, position) > _BLANK:
        bare = _byte(data, position) in (_PLUS, _MINUS)
        exponent, position = _read_exponent(data, position)
        power += exponent
        if _byte(data, position) > _BLANK or (bare and point < 0):
            return np.nan, position
    value = to_float(digits, power)
    if inexact and value != to_float(digits + np.uint64(1), power):
        value = UNDECIDED
    return (-value if sign == _MINUS else value), position


@njit(cache=True, nogil=True, _nrt=False)
def _read_rows(
    data: NDArray[np.uint8],
    position: int,
    stop: int,
    line: int,
    is_comment: NDArray[np.bool_],
    values: NDArray[np.float64],
    offsets: NDArray[np.int32],
    counts: NDArray[np.int32],
    lines: NDArray[np.int32],
) -> tuple[int, int]:
    """Fill the table, and return the number of rows and of undecided values."""
    row = count = undecided = 0
    while position < stop:
        byte = _byte(data, position)
        if byte == _NEWLINE:
            if count:
                for column in range(count, values.shape[1]):
                    values[row, column], offsets[row, column] = np.nan, -1
                counts[row], lines[row] = count, line
                row += 1
            count, line, position = 0, line + 1, position + 1
        elif byte <= _BLANK:
            position += 1
        elif count == 0 and is_comment[byte]:
            while _byte(data, position) != _NEWLINE:
                position += 1
        else:
            if count < values.shape[1]:
                offsets[row, count] = position
                value, position = _read_number(data, position)
                values[row, count] = value
                undecided += abs(value) == UNDECIDED
            while _byte(data, position) > _BLANK:
                position += 1
            count += 1
    return row, undecided


@njit(cache=True, nogil=True)
def _read_bits(
    data: NDArray[np.uint8], offsets: NDArray[np.int32], width: int, values: NDArray[np.int64]
) -> None:
    """Fill `values`, with -1 where a field is no bit string."""
    for row in range(len(offsets)):
        first = position = np.int64(offsets[row])
        values[row] = -1
        if first >= 0:
            value = 0
            while _byte(data, position) | 1 == _ZERO + 1:
                value, position = 2 * value + _byte(data, position) - _ZERO, position + 1
            if _byte(data, position) <= _BLANK and position - first <= width:
                values[row] = value


@njit(cache=True, nogil=True)
def _read_words(
    data: NDArray[np.uint8], offsets: NDArray[np.int32], lower: bool, letters: NDArray[np.uint32]
) -> int:
    """Copy as much of each field as `letters` has room for, and return the greatest length."""
    width = 1
    for row in range(len(offsets)):
        length = 0
        while offsets[row] >= 0 and length < _LONGEST_WORD:
            byte = _byte(data, offsets[row] + length)
            if byte <= _BLANK:
                break
            if length < letters.shape[1]:
                letters[row, length] = byte | _LOWER_CASE if lower and 65 <= byte <= 90 else byte
            length += 1
        width = max(width, length)
    return width
