"""Outlines as text: one point to a line, under titles or not, in one ring or several."""

import csv
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import shapely

from gravmodel.support.errors import InputError
from validate.regions.grouping import grouping_columns, is_in_runs, may_number_rings
from validate.regions.shapes import nested_area, polygon_from_rings
from validate.regions.titles import Columns, columns_of, latitude_comes_first, names_a_coordinate

Point = tuple[float, float]
# What a spreadsheet leaves of a failed formula is a bad value, and no comment.
_COMMENT = re.compile(r"(?:^|(?<=\s)|(?<=\d))(?:#(?![A-Z/0]+[!?]|N/A|N/V|NV\b|#+\s*[,;\t])|%)")
_DEGREES = re.compile(r"([+-]?[\d.]+(?:[eD][+-]?\d+)?)\s*°?\s*([NSEW]?)", re.IGNORECASE)
_UNITS = re.compile(r"\W*((decimal|deg[a-z]*|dd|east|north|[EN])[\W_]*)*", re.IGNORECASE)
_END_OF_HEADER = re.compile(r"(?i)\W*end[\s_]+of[\s_]+head(er)?\W*")
_MISSING = {"", "nan", "na"}


class _Row(NamedTuple):
    line: int
    #: None where a ring ends, and empty for a blank line.
    cells: list[str] | None


def read_areas(text: str, name_field: str | None) -> dict[str, shapely.Geometry]:
    """Return the area of each name that a column gives, or one area under ""."""
    columns, rows = _table(text.splitlines())
    filled = [row for row in rows if row.cells != []]
    blocks = [] if columns.count else _counted(filled, True) or _counted(filled, False)
    blocks = blocks or [rows]
    cells_of = (row.cells or [] for block in blocks for row in block)
    last = max(columns.longitude, columns.latitude)
    points = [cells for cells in cells_of if cells[last:] and not _is_separator(cells)]
    name, keys = grouping_columns(points, columns, name_field)
    rings: dict[str, list[shapely.Geometry]] = defaultdict(list)
    for block in blocks:
        for line, cells, ring in _rings(block, columns, keys):
            try:
                rings["" if name is None else cells[name]].append(polygon_from_rings([ring]))
            except InputError as error:
                raise InputError(error.cause, place=f"the ring from line {line}") from None
    if not rings:
        raise InputError("found no points of longitude and latitude")
    areas = {key: nested_area(parts) for key, parts in rings.items()}
    if name is not None and name_field is None and may_number_rings(columns, name):
        _refuse_nested(areas)
    return areas


def _refuse_nested(areas: dict[str, shapely.Geometry]) -> None:
    names, shapes = list(areas), list(areas.values())
    for outer, inner in shapely.STRtree(shapes).query(shapes, "contains_properly").T:
        cause = f"{names[inner]} lies inside {names[outer]}, as a hole or as a basin of its own"
        raise InputError(f"{cause}; give their column the title ring, or name")


def _cells(content: str) -> list[str]:
    """Split a line at its delimiter. Where that is no comma, a comma is the decimal mark."""
    delimiter = next((mark for mark in ";|\t," if mark in content), None)
    if delimiter == "," and re.fullmatch(r"\s*(\S*\d,\d+\s+)+\S*\d(,\d+)?\s*", content):
        delimiter = None if content.count(",") > 1 and "." not in content else delimiter
    if delimiter is None:
        return [
            cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+(?:\s+[(\[].*?[)\]])?', content)
        ]
    cells = next(csv.reader([content], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _number(cell: str) -> float | None:
    match = _DEGREES.fullmatch(cell.replace(",", ".").replace("−", "-").strip("'"))
    try:
        value = float(match[1].upper().replace("D", "E")) if match else None
    except ValueError:
        return None
    return -value if match and value and match[2].upper() in ("S", "W") else value


def _table(lines: list[str]) -> tuple[Columns, list[_Row]]:
    """Part the heading from the rows."""
    markers = [number for number, line in enumerate(lines, 1) if _END_OF_HEADER.fullmatch(line)]
    prose, columns, heading = lines[: max(markers, default=0)], Columns(), []
    rows: list[_Row] = []
    commented: Columns | None = None
    for number, line in enumerate(lines[len(prose) :], start=len(prose) + 1):
        content, *remark = _without_comment(line, columns)
        try:
            cells = _cells(content) if columns.count else _untitled_cells(content)
            if rows or (any(cells) and _starts_rows(cells, columns)):
                if content.strip() or not remark:
                    ends = content.lstrip().startswith(">")
                    rows.append(_Row(number, None if ends else cells if any(cells) else []))
            elif remark and not content.strip():
                commented = _commented_titles(remark[0]) or commented
            elif any(cells):
                heading.append(_Row(number, _cells(content)))
                columns = columns_of(_cells(content)) or columns
        except (InputError, csv.Error) as error:
            raise InputError(str(error), place=f"line {number}") from None
    widths = [len(row.cells) for row in rows if row.cells]
    width = max(set(widths), key=widths.count, default=0)
    # A sentence may name both coordinates too, but has more words than there are columns.
    is_prose = columns.count > width > 2 and not re.search("[,;|\t]", lines[heading[-1].line - 1])
    if columns.count and not is_prose:
        return _fitted(columns, width, heading[-1].line), rows
    _check_heading(heading, width)
    for titles in (commented, *map(_commented_titles, reversed(prose))):
        if titles and titles.count == width:
            return replace(titles, count=0), rows
    points = [row.cells for row in rows if row.cells and len(row.cells) == width]
    return _untitled(points, lines[: rows[0].line - 1] if rows else []), rows


def _untitled(points: list[list[str]], prose: list[str]) -> Columns:
    """Find the coordinates by the prose above them. Without any, they come first: east, north."""
    if len(points) < 3 or len(points[0]) < 2:
        return Columns()
    swapped, first = latitude_comes_first(prose), 0
    if len(points[0]) > 2:
        firsts = [cells[0] for cells in points]
        if any([*map(_number, firsts)] == [*range(n, n + len(firsts))] for n in (0, 1)):
            raise InputError(
                "the first column seems to count the points; add titles, as id,lon,lat"
            )
        first = int(is_in_runs(firsts) and not is_in_runs([cells[2] for cells in points]))
    wide = [any(abs(_number(cells[first + n]) or 0) > 90.001 for cells in points) for n in (0, 1)]
    is_unsaid = (
        first and swapped is False and not any(map(names_a_coordinate, map(str.split, prose)))
    )
    if swapped is None or is_unsaid:
        if wide[0] == wide[1]:
            raise InputError(
                "cannot tell which column is the longitude and which the latitude; put a row of "
                "titles above the points, such as lon lat"
            )
        swapped = wide[1]
    return Columns(0, first + swapped, first + (not swapped))


def _without_comment(line: str, columns: Columns) -> list[str]:
    """Split a comment off, unless that takes titled cells along, as after "Rio #1"."""
    parts = _COMMENT.split(line, maxsplit=1)
    wanted = columns.count - 1
    cut = (parts[0].count(mark) < wanted <= line.count(mark) for mark in ";|\t,")
    is_text = parts[0].strip() and any(cut)
    return [line] if is_text else parts


def _untitled_cells(content: str) -> list[str]:
    """Split at blanks too: hand-made files mix them with delimiters."""
    cells = _cells(content)
    mixed = any(" " in cell and _number(cell) is None for cell in cells)
    return [word for cell in cells for word in _cells(cell) or [""]] if mixed else cells


def _commented_titles(remark: str) -> Columns | None:
    try:
        return columns_of(_cells(remark.lstrip("#% ").rpartition(":")[2]))
    except InputError:  # Prose, then.
        return None


def _starts_rows(cells: list[str], columns: Columns) -> bool:
    if columns.count:
        wanted = cells[columns.longitude :][:1] + cells[columns.latitude :][:1]
        is_units = all(_UNITS.fullmatch(cell) for cell in wanted) and not cells[0].isdigit()
        return not is_units and (any(map(_is_number, cells)) or columns_of(cells) is None)
    filled = [cell for cell in cells if cell]
    return all(map(_is_number, cells[:2])) or (len(filled) == 1 and filled[0].isdigit())


def _is_number(cell: str) -> bool:
    return _number(cell) is not None


def _fitted(columns: Columns, width: int, line: int) -> Columns:
    """Allow for titles of several words over two columns."""
    if width == 2 < columns.count:
        order = (0, 1) if columns.longitude < columns.latitude else (1, 0)
        return Columns(0, *order, columns.signs)
    if 0 < width <= max(columns.longitude, columns.latitude):
        cause = f"there are {columns.count} titles for {width} columns"
        raise InputError(cause, place=f"line {line}")
    return columns


def _check_heading(heading: list[_Row], width: int) -> None:
    """Refuse a line above the points that is a spoiled point, or titles that are not understood."""
    for line, cells in heading:
        if not cells or len(cells) != width:
            continue
        is_label = cells[0].isalpha() and len(cells[0]) > 2 and not re.search(r"[.-]", cells[-1])
        if any(map(_is_number, cells)) and not is_label:
            raise _bad_row(line, cells)
        if line == heading[-1].line and (width > 2 or names_a_coordinate(cells)):
            raise InputError(
                "cannot tell longitude and latitude from these titles; call them lon and lat",
                place=f"line {line}",
            )


def _bad_row(line: int, cells: list[str]) -> InputError:
    cause = f"expected a longitude and a latitude, not {' '.join(cells)[:60]!r}"
    if len(cells) == 1 and cells[0].isdigit():
        cause = "expected longitude and latitude, or a count that matches the points after it"
    return InputError(cause, place=f"line {line}")


def _is_separator(cells: list[str] | None) -> bool:
    return cells is None or all(cell.casefold() in _MISSING for cell in cells[:2])


def _counted(rows: list[_Row], with_separators: bool) -> list[list[_Row]]:
    """Split rows as in a .bln file, if the counts add up, with or without the separators."""
    blocks: list[list[_Row]] = []
    remaining = iter(rows)
    for _, cells in remaining:
        if _is_separator(cells):
            continue
        # Surfer may put a name after the number of points and the flag.
        numbers = [value for value in map(_number, cells or []) if value is not None]
        count, *flag = numbers or [0]
        if count < 3 or count % 1 or flag not in ([], [0], [1]):
            return []
        blocks.append(block := [])
        while count and (row := next(remaining, None)):
            block.append(row)
            count -= with_separators or not _is_separator(row.cells)
        if count or any(
            len(row.cells or "..") < 2 and not _is_separator(row.cells) for row in block
        ):
            return []
    return blocks


def _rings(
    rows: list[_Row], columns: Columns, keys: list[int]
) -> Iterator[tuple[int, list[str], list[Point]]]:
    """Yield the first line, the first cells and the points of each ring."""
    ring: list[Point] = []
    first: tuple[int, list[str]] = (0, [])
    for line, cells in [*rows, _Row(0, None)]:
        if cells == [] and not (len(ring) > 3 and ring[0] == ring[-1]):
            continue  # A blank line ends only a ring that is closed.
        point = _point(line, cells, columns) if cells else None
        if ring and (not point or any(cells and cells[key] != first[1][key] for key in keys)):
            yield *first, ring
            ring = []
        if point and cells:
            first = first if ring else (line, cells)
            ring.append(point)


def _point(line: int, cells: list[str], columns: Columns) -> Point | None:
    """Return a row's longitude and latitude, or None if it parts two rings."""
    if columns.count and any(cells[columns.count :]):
        cause = f"there are {len(cells)} values for {columns.count} titles"
        raise InputError(cause, place=f"line {line}")
    pair = cells[columns.longitude :][:1] + cells[columns.latitude :][:1]
    if _is_separator(pair or cells) and any(pair or cells):
        return None
    if pair and pair[0].endswith(("N", "S", "n", "s")):
        pair.reverse()
    values = [value for value in map(_number, pair) if value is not None and math.isfinite(value)]
    if len(values) < 2:
        raise _bad_row(line, cells)
    if abs(values[0]) > 720 or abs(values[1]) > 90 + 1e-6:
        cause = f"({pair[0]}, {pair[1]}) is no longitude and latitude in degrees, in that order"
        raise InputError(cause, place=f"line {line}")
    # A letter after the number gives its sign already.
    east, north = (
        value if cell[-1].isalpha() else sign * value
        for value, cell, sign in zip(values, pair, columns.signs, strict=True)
    )
    return east, north
