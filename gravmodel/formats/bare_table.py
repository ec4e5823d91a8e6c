"""Tables of degree, order, C and S, alone or under title lines, as GIA rates are published."""

import re
from typing import Any

import numpy as np
import xarray as xr

from gravmodel.field import LONG_NAMES, STANDARD, Array, build_field
from gravmodel.formats import dates, header, records
from gravmodel.support.files.numbers import Table, fortran_float, parse_table
from gravmodel.support.files.text import PathLike

_NAME_OF_RATES = re.compile(r"(?i)trend|(?<![a-z])rate|gia|ice-?\d")
_TITLE_OF_RATES = re.compile(
    r"(?i)(?<![a-z])(trends?|rates?|gia|per\s+year)(?![a-z])|/\s*(yr|year|a)\b|\b(yr|year)\W*-1"
)
_UNNORMALISED = re.compile(r"(?i)\b(un|non|not)[- ]?normali[sz]ed")
_NUMBER = re.compile(r"(?i)(?<![\w.])\d*\.?\d+(?:[ed][+-]?\d+)?(?!\w)")
_INDEX = rb"\d(?:\.0*(?:[eE]\+?0+)?)?"
_ROW = re.compile(
    rb"(?m)^[ \t]*%b(?:(?P<comma>,)[ \t]*%b,[ \t]*|[ \t]+%b[ \t]+)[-+.\d]"
    % (_INDEX, _INDEX, _INDEX)
)
# The comma after an empty cell stays, so that the next cell cannot take its place.
_FILLED_CELL = re.compile(rb"([^\s,])[ \t]*,")
# AOD1B has such rows too, in blocks that only l1bio can tell apart.
_DEALIASING = re.compile(rb"(?i)DATA\s+SET\s+\d+\s*:|PRODUCER\s+AGENCY")
_ROWS_JUDGED = 6
_PER_KILOMETRE = {"earth_gravity_constant": 1e9, "radius": 1e3}
# Normalised Stokes coefficients stay below these, C00 and the flattening apart.
_LARGEST_IN_A_FIELD, _LARGEST_CHANGE = 2e-3, 1e-6


def recognises(start: bytes) -> bool:
    """Tell whether a text has rows of four or six numbers, from a low degree."""
    first = _ROW.search(start)
    if first is None or _DEALIASING.search(start, 0, first.start()):
        return False
    rows = parse_table(_rows_from(first)[:8192], 4, comments=b"#")[:_ROWS_JUDGED]
    degree, order = rows.values[:, :2].T
    fitting = np.isin(rows.counts, (4, 6)) & np.isfinite(rows.values).all(axis=1)
    fitting &= np.isin(degree, range(9)) & np.isin(order, range(9)) & (order <= degree)
    # Love numbers may start with two such rows, so most must fit.
    return bool(len(rows) > 1 and fitting[:2].all() and degree[0] < 4 and fitting.mean() > 0.6)


def holds_rates(start: bytes, path: PathLike) -> bool:
    """Tell whether the name or the title of such a table speaks of rates."""
    title = start[: next(_ROW.finditer(start)).start()].decode(errors="replace")
    return bool(_NAME_OF_RATES.search(header.stem(path)) or _TITLE_OF_RATES.search(title))


def read(text: bytes, path: PathLike) -> xr.Dataset:
    """Read a field, a month's changes or rates per year, as title, name and values suggest."""
    first = next(_ROW.finditer(text))
    body = first.start()
    title, name = text[:body].decode().strip(), header.stem(path)
    table = records.without_prose(
        records.parse_records(text[:body] + _rows_from(first), 6, path, body)
    )
    table.require(table.counts[0], exactly=True)
    degree, order = records.read_indices(table, 0)
    columns = zip(range(2, table.counts[0]), LONG_NAMES, strict=False)
    values = {key: table.numbers(column) for column, key in columns}
    if unnormalised := _UNNORMALISED.search(title):
        values = records.normalise_values(table, degree, order, values)
    arrays = records.fill(table, (degree, order), values)
    is_whole = records.is_full_field(arrays["c"])
    of_rates = not is_whole and holds_rates(text, path)
    is_field = is_whole or (not of_rates and dates.span_in_name(name) is not None)
    if title:
        _check_size(table, values, degree, is_whole and arrays["c"][2, 0] < 0)
    records.supply_degree_zero(arrays["c"], degree)
    records.check_complete(table, degree, order, None)
    attributes = _constants(title)
    assumed = (
        f"the file has no header of a known format, so it is taken as "
        f"{'unnormalised' if unnormalised else '4π-normalised'} "
        f"{'coefficients' if is_field else 'rates per year'} with "
        f"GM = {attributes['earth_gravity_constant']:.9e} m³/s² and a radius of "
        f"{attributes['radius']} m"
    )
    if not of_rates:
        records.warn(assumed, path)
    attributes |= {
        "content": "gravity_field" if is_field else "gravity_field_rate",
        "tide_system": header.tide_system_in(title) or "unknown",
        "modelname": name,
        "comment": f"{title}\n{assumed}".lstrip(),
    }
    return build_field(arrays, attributes)


def _rows_from(first: re.Match[bytes]) -> bytes:
    """Return the rows with blanks between their cells. A decimal comma stays, to be refused."""
    rows = first.string[first.start() :]
    return _FILLED_CELL.sub(rb"\1 ", rows) if first["comma"] else rows


def _check_size(table: Table, values: dict[str, Array], degree: Any, is_whole: bool) -> None:
    """Refuse water heights and scaled values, which are published in tables of the same shape."""
    size = np.maximum(np.abs(values["c"]), np.abs(values["s"])) * (degree > 0)
    if size.max() > (_LARGEST_IN_A_FIELD if is_whole else _LARGEST_CHANGE):
        raise table.error(
            size.argmax(),
            f"{size.max():.3g} is too large for a Stokes coefficient; convert a table in other "
            "units, such as water height, first",
        )


def _constants(title: str) -> dict[str, Any]:
    """Take the Earth's GM and radius from the title, where their sizes give them away."""
    numbers = [fortran_float(word) for word in _NUMBER.findall(title)]

    def near(standard: float, per_kilometre: float) -> float:
        candidates = (number * factor for number in numbers for factor in (1, per_kilometre))
        found = next((value for value in candidates if abs(value / standard - 1) < 2e-3), standard)
        return float(f"{found:.14e}")

    return {key: near(value, _PER_KILOMETRE[key]) for key, value in STANDARD.items()}
