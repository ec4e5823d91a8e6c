"""CSV with one row for each coefficient.

Constants and times are columns like any other, so they survive a spreadsheet. So is what a field
states, which stands in its first row alone.
"""

import re
from collections.abc import Iterator
from functools import cache, partial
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
from gravmodel.support.files.spreadsheet import Sheet, as_text, find_titles
from gravmodel.support.files.text import PathLike
from gravmodel.support.times import as_time, show_time
from gravmodel.tides import POLE_TIDE_NAMES, TIDE_NAMES, build_pole_tide, make_tides

_TITLES = "degree", "order"
_COMMENT = re.compile(rb'(?m)^[ \t"]*#.*')
_MOST_COLUMNS = 32
_PAIRS = (("sigma_c", "sigma_s"), ("formal_sigma_c", "formal_sigma_s"), ("start", "end"))


def recognises(start: bytes) -> bool:
    """Tell whether a text has a row of titles with degree and order."""
    titles, *_ = find_titles(start[:4096], *_TITLES) or ([],)
    # Four columns, or titles in prose, are those of a bare table.
    return len(titles) > 4 and all(re.fullmatch(r"\w*", title) for title in titles[:4])


def read(text: bytes, path: PathLike) -> xr.Dataset:
    """Read a field, a series or a tide model."""
    sheet = Sheet(_COMMENT.sub(b"", text), path, *_TITLES)
    columns, table = sheet.columns, _parse(sheet, text.count(b"\n") + 1)
    kinds = [list(names) for names in (TIDE_NAMES, POLE_TIDE_NAMES, LONG_NAMES)]
    keys = next((names for names in kinds if names[0] in columns), kinds[-1])
    is_field, is_tide = keys[0] == "c", keys[0] == "c_cos"
    needed = keys[:2] if is_field else keys + ["doodson", "darwin"] * is_tide
    needed += [key for pair in _PAIRS if columns.keys() & pair for key in pair]
    needed += ["earth_gravity_constant", "radius"] * (is_field or is_tide)
    if missing := [key for key in needed if key not in columns]:
        raise InputError(f"the column {missing[0]} is missing", path, "row of titles")
    index: tuple[Any, ...] = records.read_indices(table, columns["degree"], columns["order"])
    records.check_complete(table, index[0], index[1], None)
    values = {key: table.numbers(columns[key], finite=False) for key in keys if key in columns}
    if not (is_field or is_tide):
        return build_pole_tide(records.fill(table, index, values))
    attributes = _constants(sheet, table) | {"modelname": header.stem(path)}
    if is_tide:
        wave, doodson, darwin = ocean_tides.number_waves(
            table, columns["doodson"], columns["darwin"]
        )
        arrays = records.fill(table, (wave, *index), values)
        return make_tides(*arrays.values(), doodson=doodson, darwin=darwin).assign_attrs(attributes)
    attributes |= from_keywords(partial(_stated, sheet))
    if (units := sheet.constant("units") if "units" in sheet else "1") == RATE_UNITS:
        attributes["content"] = "gravity_field_rate"
    elif units not in ("1", "-", ""):
        raise table.error(0, f"the units are {units}, and those of Stokes coefficients 1 or year-1")
    span = None
    if {"start", "end"} <= columns.keys():
        start, end = _times(sheet, "start"), _times(sheet, "end")
        records.check_spans(table, start, end)
        position, span = records.number_spans(start, end)
        index, span = ((position, *index), span) if position.any() else (index, (start[0], end[0]))
    return build_field(records.fill(table, index, values), attributes, span)


def _parse(sheet: Sheet, line_count: int) -> Table:
    """Turn the cells into blank-separated words, line for line, and parse the words."""
    count = max(sheet.columns.values()) + 1
    if count > _MOST_COLUMNS:
        cause = f"there are more than {_MOST_COLUMNS} columns"
        raise InputError(cause, sheet.path, "row of titles")
    spelling = str.maketrans({" ": "_", "\t": "_", "\n": "_", "\0": " ", sheet.decimal_mark: "."})
    lines = [""] * line_count
    for number, row in zip(sheet.line_numbers, sheet.rows, strict=True):
        lines[number - 1] = _words(row, count).translate(spelling)
    table = records.parse_records("\n".join(lines).encode(), count, sheet.path)
    table.require(count, exactly=True)
    return table


def _stated(sheet: Sheet, key: str) -> str | None:
    """Return the text of a column that is filled in some rows."""
    found = set(sheet.texts(key)) - {""} if key in sheet else set()
    if len(found) > 1:
        raise InputError(f"the rows differ in {key}; a table takes one kind of field", sheet.path)
    return found.pop() if found else None


def _words(row: list[str], count: int) -> str:
    cells = [cell.strip() for cell in row]
    return "\0".join(cell or "(empty)" for cell in (cells if any(cells[count:]) else cells[:count]))


def _constants(sheet: Sheet, table: Table) -> dict[str, Any]:
    keys = "earth_gravity_constant", "radius"
    numbers = {key: table.numbers(sheet.columns[key]) for key in keys}
    for key, values in numbers.items():
        table.refuse(values != values[0], f"{key} must be the same in every row")
    stated = sheet.constant("tide_system") if "tide_system" in sheet else "unknown"
    tide_system = stated.replace(" ", "_")
    with table.at(0):
        return constants(numbers["earth_gravity_constant"][0], numbers["radius"][0], tide_system)


def _times(sheet: Sheet, name: str) -> Any:
    parse = cache(lambda cell: as_time(cell.upper().replace(sheet.decimal_mark, ".")))
    return np.array(sheet.convert(name, parse, "a date; write it like 2010-01-31"))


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
