"""CSV with one row for each coefficient.

Constants and times are columns like any other, so they survive a spreadsheet. So is what a field
states, which stands in its first row alone.
"""

import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from gravmodel.field import (
    LONG_NAMES,
    RATE_UNITS,
    build_field,
    constants,
    constants_of,
    require_field,
    time_span,
)
from gravmodel.formats import header, ocean_tides, records
from gravmodel.formats.statements import from_keywords, keywords_of
from gravmodel.series import split_series
from gravmodel.statement import Statement
from gravmodel.support.errors import InputError
from gravmodel.support.files.numbers import Table
from gravmodel.support.files.spreadsheet import DELIMITER, Cells, as_text, read_cells
from gravmodel.support.files.text import PathLike
from gravmodel.support.times import as_time, show_time
from gravmodel.tides import POLE_TIDE_NAMES, TIDE_NAMES, build_pole_tide, make_tides

_TITLES = re.compile(
    rb'(?im)^(?=.*\bdegree\b)(?=.*\border\b)[ \t]*"?\w*"? *(%b)(?: *"?\w*"? *\1){3}' % DELIMITER
)
_MOST_COLUMNS = 32
_PAIRS = (("sigma_c", "sigma_s"), ("formal_sigma_c", "formal_sigma_s"), ("start", "end"))


def recognises(start: bytes) -> bool:
    """Tell whether a text has a row of titles with degree and order."""
    return _TITLES.search(start[:4096]) is not None


def read(text: bytes, path: PathLike) -> xr.Dataset:
    """Read a field, a series or a tide model."""
    columns, table, cells = _parse(text, path)
    kinds = [list(names) for names in (TIDE_NAMES, POLE_TIDE_NAMES, LONG_NAMES)]
    keys = next((names for names in kinds if names[0] in columns), kinds[-1])
    is_field, is_tide = keys[0] == "c", keys[0] == "c_cos"
    needed = keys[:2] if is_field else keys + ["doodson", "darwin"] * is_tide
    needed += ["degree", "order"]
    needed += [key for pair in _PAIRS if columns.keys() & pair for key in pair]
    needed += ["earth_gravity_constant", "radius"] * (is_field or is_tide)
    if missing := [key for key in needed if key not in columns]:
        raise InputError(f"the column {missing[0]} is missing", path, "row of titles")
    index: tuple[Any, ...] = records.read_indices(table, columns["degree"], columns["order"])
    records.check_complete(table, index[0], index[1], None)
    values = {key: table.numbers(columns[key], finite=False) for key in keys if key in columns}
    if not (is_field or is_tide):
        return build_pole_tide(records.fill(table, index, values))
    attributes = _constants(table, columns) | {"modelname": header.stem(path)}
    if is_tide:
        wave, doodson, darwin = ocean_tides.number_waves(
            table, columns["doodson"], columns["darwin"]
        )
        arrays = records.fill(table, (wave, *index), values)
        return make_tides(*arrays.values(), doodson=doodson, darwin=darwin).assign_attrs(attributes)
    attributes |= from_keywords(partial(_stated, cells, path))
    if (units := _single(table, columns, "units") if "units" in columns else "1") == RATE_UNITS:
        attributes["content"] = "gravity_field_rate"
    elif units not in ("1", "-", "(empty)"):
        raise table.error(0, f"the units are {units}, and those of Stokes coefficients 1 or year-1")
    span = None
    if {"start", "end"} <= columns.keys():
        start, end = _times(table, columns["start"]), _times(table, columns["end"])
        records.check_spans(table, start, end)
        position, span = records.number_spans(start, end)
        index, span = ((position, *index), span) if position.any() else (index, (start[0], end[0]))
    return build_field(records.fill(table, index, values), attributes, span)


def _parse(text: bytes, path: PathLike) -> tuple[dict[str, int], Table, Cells]:
    """Turn the cells into blank-separated words, line for line, and parse those."""
    titles = next(_TITLES.finditer(text))
    cells = read_cells(text, titles.start(), titles[1], path)
    names = cells.titles
    while not names[-1]:
        names = names[:-1]
    if len(names) > _MOST_COLUMNS:
        raise InputError(f"there are more than {_MOST_COLUMNS} columns", path, "row of titles")
    spelling = str.maketrans({" ": "_", "\t": "_", "\n": "_", "\0": " ", cells.decimal_mark: "."})
    lines = [""] * (text.count(b"\n") + 1)
    for number, row in cells.rows.items():
        lines[number - 1] = _words(row, len(names)).translate(spelling)
    body = "\n".join(lines)
    table = records.parse_records(body.encode(), len(names), path)
    table.require(len(names), exactly=True)
    return {name: column for column, name in enumerate(names)}, table, cells


def _stated(cells: Cells, path: PathLike, key: str) -> str | None:
    """Return the text of a column that is filled in some rows."""
    if key not in cells.titles:
        return None
    column = cells.titles.index(key)
    found = {text for row in cells.rows.values() if (text := "".join(row[column:][:1]).strip())}
    if len(found) > 1:
        raise InputError(f"the rows differ in {key}; a table takes one kind of field", path)
    return found.pop().removeprefix("'") if found else None


def _words(row: list[str], count: int) -> str:
    cells = [cell.strip() for cell in row]
    return "\0".join(cell or "(empty)" for cell in (cells if any(cells[count:]) else cells[:count]))


def _single(table: Table, columns: dict[str, int], key: str) -> str:
    words = table.words(columns[key], lower=True)
    if (words != words[0]).any():
        raise table.error((words != words[0]).argmax(), f"{key} must be the same in every row")
    return str(words[0])


def _constants(table: Table, columns: dict[str, int]) -> dict[str, Any]:
    numbers = []
    for key in ("earth_gravity_constant", "radius"):
        _single(table, columns, key)
        numbers.append(table.numbers(columns[key])[0])
    tide_system = _single(table, columns, "tide_system") if "tide_system" in columns else "unknown"
    try:
        return constants(numbers[0], numbers[1], tide_system)
    except InputError as error:
        raise table.error(0, error.cause) from None


def _times(table: Table, column: int) -> Any:
    words, first, position = np.unique(table.words(column), return_index=True, return_inverse=True)
    times = []
    for word, row in zip(words, first, strict=True):
        try:
            times.append(as_time(word.upper().replace("_", " ")))
        except InputError as error:
            raise table.error(row, error.cause) from None
    return np.array(times)[position]


def render(dataset: xr.Dataset) -> Iterator[bytes]:
    """Yield the text of a CSV file."""
    if "term" in dataset.dims:
        raise InputError("evaluate the model at an epoch first, or write it as gfc or netCDF")
    stated = keywords_of(dataset) if "c" in dataset else {}
    stated = stated if len(stated) > 1 else {}  # The values alone show the kind.
    for count, (part, keys, labels) in enumerate(_parts(dataset)):
        arrays = records.square_arrays(part, keys)
        after = "".join(f" {value}" for value in labels.values())
        lines = b"".join(records.triangle_lines(list(arrays.values()), after=after))
        rows = [b",".join(line.split() + [b""] * len(stated)) for line in lines.splitlines()]
        if count == 0:
            yield ",".join(["degree", "order", *arrays, *labels, *stated]).encode() + b"\n"
            quoted = (as_text(text).replace('"', '""') for text in stated.values())
            rows[0] = rows[0].rstrip(b",") + "".join(f',"{text}"' for text in quoted).encode()
        yield b"\n".join(rows) + b"\n"


def _parts(dataset: xr.Dataset) -> Iterator[tuple[xr.Dataset, list[str], dict[str, Any]]]:
    """Yield each triangle of coefficients with its variables and its constant columns."""
    if "a_real" in dataset:
        yield dataset, list(POLE_TIDE_NAMES), {}
    elif "c_cos" in dataset:
        for wave, (doodson, darwin) in enumerate(ocean_tides.wave_labels(dataset)):
            labels = {"doodson": doodson, "darwin": darwin} | constants_of(dataset)
            yield dataset.isel(wave=wave), list(TIDE_NAMES), labels
    else:
        require_field(dataset)
        is_rate = Statement.of(dataset).kind == "rate"
        for field in split_series(dataset):
            labels = {"units": RATE_UNITS} if is_rate else {}
            if span := time_span(field):
                labels |= {"start": show_time(span[0]), "end": show_time(span[1])}
            yield field, list(LONG_NAMES), labels | constants_of(dataset)
