"""The one reader of tables, as spreadsheets save them in any locale."""

import csv
import io
import re
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gravmodel.support.errors import InputError
from gravmodel.support.files.numbers import Rows
from gravmodel.support.files.text import PathLike


def find_titles(text: bytes, *wanted: str) -> tuple[list[str], str, int] | None:
    """Return the titles, delimiter and first byte of the row with all `wanted` titles, or None."""
    for row in re.finditer(rb"(?im)^.{0,4000}\b%b\b.*" % wanted[0].encode(), text):
        line = row[0].decode(errors="replace").lower()
        for delimiter in ",;\t|":
            titles = [cell.strip(' \t"') for cell in line.split(delimiter)]
            if set(wanted) <= set(titles):
                return titles, delimiter, row.start()
    return None


class Sheet(Rows):
    """The cells of a normalised text, by lower-case title. Blank rows are left out."""

    def __init__(self, text: bytes, path: PathLike, *wanted: str) -> None:
        if (found := find_titles(text, *wanted)) is None:
            cause = f"expected a row of titles with {' and '.join(wanted)}"
            raise InputError(cause, path, "line 1")
        _, delimiter, start = found
        skipped = text.count(b"\n", 0, start)
        body = io.StringIO(text[start:].decode())
        reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True)
        rows = {}
        try:
            self.titles = [title.strip().lower() for title in next(reader)]
            for row in reader:
                if "".join(row).strip():
                    rows[skipped + reader.line_num] = row
        except csv.Error as error:
            raise InputError(str(error), path, f"line {skipped + reader.line_num}") from None
        self.path, self.line_numbers, self.rows = path, list(rows), list(rows.values())
        self.columns = {title: index for index, title in enumerate(self.titles) if title}
        # Where commas do not part the cells, they are decimal marks.
        self.decimal_mark = "." if delimiter == "," else ","

    def __contains__(self, name: str) -> bool:
        return name.lower() in self.columns

    def convert(self, name: str, function: Callable[[str], Any], expected: str) -> list[Any]:
        """Apply a function to each cell of a column, and name the cell that it fails on."""
        if name not in self:
            raise InputError(f"the column {name} is missing", self.path, "row of titles")
        column, values = self.columns[name.lower()], []
        for row, cells in enumerate(self.rows):
            cell = cells[column] if column < len(cells) else ""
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
        mark = self.decimal_mark
        return np.array(
            self.convert(name, lambda x: float(x.replace(mark, ".") or "nan"), "a number")
        )

    def constant(self, name: str) -> str:
        """Return, in lower case, the text that all rows of a column share."""
        cells = np.array([cell.lower() for cell in self.texts(name)], object)
        self.refuse(cells != cells[0], f"{name} must be the same in every row, but changes here")
        return cells[0]


def as_text(cell: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{cell}" if cell.lstrip().startswith(tuple("=+-@'")) else cell
