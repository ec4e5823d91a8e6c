"""Tables of a few low-degree coefficients with a row for each month, which replace GRACE's own.

A row's first number tells the layout:

- An MJD: the technical notes 05, 07, 11 and 14, GSFC's and GFZ's C20, and GravIS. The year follows,
  then value, anomaly and sigma of each coefficient, and perhaps MJD and year of the end.
- A year with a fraction: CSR's tables of C20, C21 and S21, or C22 and S22.
- ``yyyymm``: the geocentre of Swenson, Chambers and Wahr (2008), with a row for each order.
"""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from gravmodel.conventions import PERMANENT_C20
from gravmodel.field import STANDARD, Array, build_field, describe
from gravmodel.formats import header, records
from gravmodel.support.errors import located, warn
from gravmodel.support.files.numbers import Table
from gravmodel.support.files.text import PathLike
from gravmodel.support.times import DAY, Times, from_mjd, from_stamps

_YEAR = rb"(?:19|20)\d\d"
_SMALL = rb"[ \t]*[+-]?\d?\.\d+[ed]-\d"
_ROW = re.compile(
    rb"(?im)^[ \t]*(?:(?P<mjd>[3-7]\d{4}(?:\.\d*)?[ \t]+%b\.\d+)|(?P<year>%b\.\d+)"
    rb"|(?P<month>%b[01]\d[ \t]+1[ \t]+[01]))%b" % (_YEAR, _YEAR, _YEAR, _SMALL)
)
_COLUMN = re.compile(r"(?im)^[ \t#]*column[ \t]+(\d+)[ \t]*:(.*)$")
_COEFFICIENT = re.compile(r"(?i)(?<![a-z\d])([cs])[_ ]?\(?(\d)[ ,]*(\d)(?!\d)")
_UNIT = re.compile(r"(?i)\b1(?:\.0*)?[ed](-\d\d?)\b")
_CONSTANT = r"(?im)^[ \t#]*{}[ \t]*[:=][ \t]*(\S+)[ \t]*\(?(k?)m"
# Fortran fills its columns to the brim: a sign, or a tenth, touches the number before.
# Each pattern starts with a literal, which is found many times faster than a look-behind.
_TOUCHING_SIGN = re.compile(rb"-(?<=\d-)(?=\d*\.\d)")
_TOUCHING_TENTH = re.compile(rb"\.\d{4}(?=\d\d\.\d{4})")
_USUAL_SIGMA_UNIT = 1e-10
#: Within 1e-9 of every month's since 1976.
_TIDE_FREE_C20 = -4.841652e-4
_LARGE = {"c20": _TIDE_FREE_C20, "c30": 9.572e-7}
_USUAL_NAMES = {1: "c20", 2: "c20 c30", 3: "c10 c11 s11", 4: "c20 c30 c21 s21"}
_DESCRIBE_IT = "describe it in the header with a line like 'Column 3: C20'"

Spans = tuple[Times, Times]


@dataclass(frozen=True)
class _Coefficient:
    """The columns of one coefficient, from 0. `aod` is the mean of AOD1B that the value holds."""

    name: str
    value: int
    sigma: int
    aod: int | None = None


def recognises(start: bytes) -> bool:
    """Tell whether a text has a row of such a table."""
    return _ROW.search(start) is not None


def read(text: bytes, path: PathLike) -> xr.Dataset:
    """Read the series. Coefficients that the table lacks are zero."""
    first = next(_ROW.finditer(text))
    body = _first_numbers(text, first.start())
    prose = text[:body].decode()
    parted = _TOUCHING_TENTH.sub(rb"\g<0> ", _TOUCHING_SIGN.sub(b" -", text[body:]))
    table, width = _rows(text[:body] + parted, body, path)
    if first["month"]:
        arrays, spans = _by_order(table, width)
    else:
        described = {int(number) - 1: words for number, words in _COLUMN.findall(prose)}
        layout = _from_mjd if first["mjd"] else _from_year
        coefficients, spans = layout(table, width, described)
        records.check_spans(table, *spans)
        rows = _distinct_rows(table, spans, width)
        arrays = _arrays(table[rows], coefficients, described)
        spans = spans[0][rows], spans[1][rows]
    attributes = _constants(prose, path) | {
        "tide_system": _tide_system(prose, arrays["c"]),
        "modelname": header.stem(path),
    }
    aod = {key: arrays.pop(key) for key in ("aod_c", "aod_s") if key in arrays}
    series = build_field(arrays, attributes, spans)
    about = describe("monthly mean of AOD1B, which the coefficient includes")
    for key, values in aod.items():
        series[key] = series["c"].dims, values, about
    return series


def _first_numbers(text: bytes, row: int) -> int:
    """Go back over damaged rows, which must be refused and not taken for the header."""
    before = re.search(rb"(?m)(^[ \t]*(\d[^\n]*[eEdD]-\d\d[^\na-z]*)?\n)+\Z", text[:row][-4096:])
    return row - len(before[0]) if before else row


def _rows(text: bytes, body: int, path: PathLike) -> tuple[Table, int]:
    """Return the rows and how many numbers each has. A remark may follow them."""
    table = records.without_prose(records.parse_records(text, 32, path, body))
    is_number = ~np.isnan(table.values)
    for column in np.flatnonzero(~is_number[:, : table.counts.max()].all(axis=0)):
        is_number[:, column] |= table.words(column, lower=True) == "nan"
    widths = is_number.sum(axis=1, where=np.cumprod(is_number, axis=1).astype(bool))
    width = int(np.sort(widths)[len(widths) // 2])
    table[(widths > width) | (table.counts < width)].require(width, exactly=True)
    for column in np.flatnonzero(~is_number[:, :width].all(axis=0)):
        table.numbers(column, finite=False)
    return table, width


def _from_mjd(
    table: Table, width: int, described: dict[int, str]
) -> tuple[list[_Coefficient], Spans]:
    count, ends = divmod(width - 2, 3)
    if ends == 1 or not 0 < count < 9:
        cause = "expected MJD, year, three columns for each coefficient and perhaps two for the end"
        raise table.error(0, f"{cause}, but found {width} numbers")
    usual = _USUAL_NAMES.get(count, "").split() or [""] * count
    coefficients = [
        _Coefficient(_name(table, column, described, name), column, column + 2)
        for column, name in zip(range(2, width, 3), usual, strict=False)
    ]
    start = from_mjd(table.numbers(0))
    records.check_spans(table, start, start)
    end = (
        from_mjd(table.numbers(width - 2)) if ends else _inferred_ends(start, table.counts > width)
    )
    return coefficients, (start, end)


def _inferred_ends(start: Times, marked: np.ndarray) -> Times:
    """Let a row last a month. One that starts late in a month gives way to the next row.

    A row with a mark stands for a special solution, which overlaps the calendar months.
    """
    steps = np.diff(np.sort(start))
    if len(steps) > 3 and np.median(steps) < 20 * DAY:
        return start + np.median(steps)
    month = start.astype("datetime64[M]")
    end = (month + 1) + (start - month)
    following = np.append(start[1:], end[-1])
    gives_way = (start != month) & ~marked & (start + 14 * DAY <= following) & (following < end)
    return np.where(gives_way, following, end)


def _from_year(
    table: Table, width: int, described: dict[int, str]
) -> tuple[list[_Coefficient], Spans]:
    dated = width > 4 and table.values[0, width - 1] > 1e7
    count, is_pair = width - 1 - 2 * dated, abs(table.values[0, 2]) < 1e-5 and table.values[0, 2]
    if count not in ((4, 6) if is_pair else (3, 4)):
        raise table.error(0, f"no known table of low degrees has rows of {width} such numbers")
    if is_pair:
        coefficients = [
            _Coefficient(_name(table, at, described, ""), at, at + 2, at + 4 if count > 4 else None)
            for at in (1, 2)
        ]
    else:
        aod = 4 if count > 3 else None
        coefficients = [_Coefficient(_name(table, 1, described, "c20"), 1, 3, aod)]
    if dated:
        start, end = (records.read_dates(table, column) for column in (width - 2, width - 1))
        return coefficients, (start, end)
    return coefficients, months_of(table.numbers(0))


def months_of(years: Array) -> Spans:
    """Return the calendar months whose middles are given as years with a fraction."""
    year, fraction = np.divmod(years, 1)
    return _calendar_months(100 * year + np.floor(12 * fraction) + 1)


def _calendar_months(months: Array) -> Spans:
    start = from_stamps(100 * months.clip(0, 1e6) + 1)
    return start, (start.astype("datetime64[M]") + 1).astype(start.dtype)


def _by_order(table: Table, width: int) -> tuple[dict[str, Array], Spans]:
    if width not in (5, 7, 9):
        cause = "expected month, degree, order, C, S, and perhaps two sigmas and two dates"
        raise table.error(0, f"{cause}, but found {width} numbers")
    start, end = _calendar_months(table.numbers(0))
    if width == 9:
        start, end = records.read_dates(table, 7), records.read_dates(table, 8)
    records.check_spans(table, start, end)
    position, spans = records.number_spans(start, end)
    index = position, table.integers(1, 1, 1), table.integers(2, 0, 1)
    alone = np.bincount(position)[position] < 2
    table.refuse(alone, "this month lacks its row of order 0 or of order 1")
    keys = zip(("c", "s", "sigma_c", "sigma_s"), range(3, width), strict=False)
    return records.fill(table, index, {key: table.numbers(at) for key, at in keys}), spans


def _name(table: Table, column: int, described: dict[int, str], usual: str) -> str:
    """Name a column's coefficient as the header does, or as usual if its values allow that."""
    if match := _COEFFICIENT.search(described.get(column, "")):
        name = "".join(match.groups()).lower()
        if name[2] <= name[1]:
            return name
    values = table.values[:, column]
    tolerance = 1e-2 * abs(_LARGE.get(usual, 1e-6))
    if not usual or (np.abs(values - _LARGE.get(usual, 0)) > tolerance).mean() > 0.5:
        raise table.error(
            0, f"cannot tell which coefficient column {column + 1} is; {_DESCRIBE_IT}"
        )
    return usual


def _distinct_rows(table: Table, spans: Spans, width: int) -> np.ndarray:
    """Return one row for each span, in order of time. A special solution's row has a star."""
    position, _ = records.number_spans(*spans)
    starred = table.counts > width
    starred[starred] = ["*" in table.rest(row, min(width, 31)) for row in np.flatnonzero(starred)]
    order = np.lexsort((~starred, position))
    rows = order[np.unique(position[order], return_index=True)[1]]
    kept = rows[position]
    values = np.nan_to_num(table.values[:, :width])
    for row in np.flatnonzero((values != values[kept]).any(axis=1)):
        cause = f"line {table.line_numbers[kept[row]]} has other values for the same time"
        if starred[row] == starred[kept[row]]:
            raise table.error(row, cause)
        warn(f"{cause}, and is taken for its star", table.path, f"line {table.line_numbers[row]}")
    return rows


def _arrays(
    table: Table, coefficients: list[_Coefficient], described: dict[int, str]
) -> dict[str, Array]:
    def scaled(column: int) -> Array:
        unit = _UNIT.search(described.get(column, ""))
        factor = float(f"1e{unit[1]}") if unit else _USUAL_SIGMA_UNIT
        return table.numbers(column, finite=False) * factor

    names = [item.name for item in coefficients]
    if len(set(names)) < len(names):
        raise table.error(0, f"the columns are described as {', '.join(names)}, one of them twice")
    keys = ["c", "s", "sigma_c", "sigma_s"] + ["aod_c", "aod_s"] * bool(coefficients[0].aod)
    size = max(int(name[1]) for name in names) + 1
    arrays = {key: np.zeros((len(table), size, size)) for key in keys}
    for item in coefficients:
        kind, index = item.name[0], (slice(None), int(item.name[1]), int(item.name[2]))
        # Laser ranging gives the higher degrees only since more satellites fly.
        arrays[kind][index] = table.numbers(item.value, finite=index[1] < 3)
        arrays[f"sigma_{kind}"][index] = scaled(item.sigma)
        if item.aod:
            arrays[f"aod_{kind}"][index] = scaled(item.aod)
    return arrays


def _constants(prose: str, path: PathLike) -> dict[str, Any]:
    """Take GM and the radius from the header. Most tables state none, and follow CSR's fields."""
    constants = dict(STANDARD)
    for key, label, power in (("earth_gravity_constant", "GM", 3), ("radius", "R", 1)):
        if match := re.search(_CONSTANT.format(label), prose):
            line = prose.count("\n", 0, match.start()) + 1
            with located(path, f"line {line}, {label}"):
                value = header.positive(match[1]) * (1e3**power if match[2] else 1)
            constants[key] = float(f"{value:.14e}")
    return constants


def _tide_system(prose: str, c: Array) -> str:
    """Go by the header's word or, failing that, by C20, since the systems lie 4e-9 apart."""
    if c.shape[-1] < 3 or not c[:, 2, 0].any():
        return "unknown"
    if stated := header.tide_system_in(prose):
        return stated
    offset = np.median(c[:, 2, 0]) - _TIDE_FREE_C20
    return "tide_free" if abs(offset) < abs(PERMANENT_C20["zero_tide"]) / 2 else "zero_tide"
