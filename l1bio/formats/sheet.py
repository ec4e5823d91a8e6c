"""The columns of a CSV file of mission data, which has one for time."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gravmodel.support.errors import InputError
from gravmodel.support.files.spreadsheet import DELIMITER, read_cells
from gravmodel.support.files.text import PathLike, normalise
from gravmodel.support.times import ISO_TIME, Times, as_times

_TITLES = re.compile(
    rb'(?im)^(?:.{0,4000}(%b))?[ "]*time[ "]*(?(1)(?:\1|$)|(%b)).*' % (DELIMITER, DELIMITER)
)


def titles_of(start: bytes) -> list[str]:
    """Return the lower-case column titles of a normalised text, if it is a table."""
    row = _TITLES.search(start)
    cells = row[0].split(row[1] or row[2]) if row else []
    return [cell.strip(b' \t"').decode().lower() for cell in cells]


class Sheet:
    """The cells of a table by lower-case title."""

    def __init__(self, data: bytes, path: PathLike) -> None:
        text = normalise(data)
        titles = _TITLES.search(text)
        if titles is None:
            raise InputError("expected a row of titles, one of them time", path, "line 1")
        cells = read_cells(text, titles.start(), titles[1] or titles[2], path)
        self.path, self.lines, self._decimal_mark = path, list(cells.rows), cells.decimal_mark
        for index, row in enumerate(cells.rows.values()):
            if len(row) != len(cells.titles):
                raise self.error(index, f"expected {len(cells.titles)} cells but found {len(row)}")
        if not cells.rows:
            raise InputError("the table has no rows, so it does not tell what it holds", path)
        columns = zip(cells.titles, zip(*cells.rows.values(), strict=True), strict=True)
        self.columns = {title: column for title, column in columns if title}

    def __contains__(self, name: str) -> bool:
        return name.lower() in self.columns

    def error(self, row: int, cause: str) -> InputError:
        """Return an error that names the line of a row."""
        return InputError(cause, self.path, f"line {self.lines[row]}")

    def convert(self, name: str, function: Callable[[str], Any], expected: str) -> list[Any]:
        """Apply a function to each cell of a column, and name the cell that it fails on."""
        if name not in self:
            raise InputError(f"the column {name} is missing", self.path, "row of titles")
        values = []
        for row, cell in enumerate(self.columns[name.lower()]):
            try:
                values.append(function(cell.strip()))
            except (ValueError, OverflowError):
                raise self.error(row, f"{name} is {cell[:40]!r}, not {expected}") from None
        return values

    def texts(self, name: str) -> list[str]:
        """Return a column without the apostrophes that keep text from being a formula."""
        return self.convert(name, lambda cell: cell.removeprefix("'"), "text")

    def numbers(self, name: str) -> NDArray[np.float64]:
        """Return a column of numbers, NaN for an empty cell. A comma may be the decimal mark."""
        mark = self._decimal_mark
        return np.array(
            self.convert(name, lambda x: float(x.replace(mark, ".") or "nan"), "a number")
        )

    def times(self, name: str = "time") -> Times:
        """Return a column of ISO 8601 times."""
        return as_times(self.convert(name, _iso_time, "a time like 2019-07-01T00:00:05"))

    def constant(self, name: str) -> str:
        """Return, in upper case, the text that all rows of a column share."""
        cells = [cell.upper() for cell in self.texts(name)]
        if len(set(cells)) > 1:
            row = [cell == cells[0] for cell in cells].index(False)
            raise self.error(row, f"{name} changes here, and must be the same in every row")
        return cells[0]


def _iso_time(cell: str) -> np.datetime64:
    if not ISO_TIME.fullmatch(cell.upper()):
        raise ValueError(cell)
    return np.datetime64(cell.upper(), "ns")
