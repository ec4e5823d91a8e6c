"""The geocentre: read as laser ranging gives it, in mm, and written as degree 1, like TN-13.

The centre of mass lies at √3 R (C11, S11, C10) from the centre of figure.
"""

import re
from collections.abc import Iterator

import numpy as np
import xarray as xr

from gravmodel.conventions import rescale
from gravmodel.field import STANDARD, build_field, name_of, time_span
from gravmodel.formats import header, low_degrees, records
from gravmodel.series import split_series
from gravmodel.statement import Statement
from gravmodel.support.errors import InputError, warn
from gravmodel.support.files.text import PathLike
from gravmodel.support.times import to_stamps

_ROW = re.compile(rb"(?m)^[ \t]*(?:19|20)\d\d\.\d+(?:[ \t]+[+-]?\d*\.\d+(?!\S)){3}")
_ROWS_BEFORE = re.compile(rb"(?m)(^[ \t]*\d{4}[^\n]*\d\.\d+[ \t]*\n\s*)+\Z")
# A station's displacements have the same rows, so the title must tell them apart.
_TITLE = re.compile(rb"(?i)geocent(er|re)|(?<![a-z])(cf-cm|cm-cf|gcn)(?![a-z])")
_MILLIMETRES = re.compile(rb"(?i)(?<![a-z])(mm|millimet(er|re)s?)(?![a-z])")
#: The coefficient of degree 1 that a millimetre makes.
PER_MILLIMETRE = 1e-3 / (np.sqrt(3) * STANDARD["radius"])


def recognises(start: bytes) -> bool:
    """Tell whether a text has such a row under a title that speaks of the geocentre."""
    title = _TITLE.search(start)
    first = title and _ROW.search(start)
    return bool(title and first and title.start() < first.start())


def read(text: bytes, path: PathLike) -> xr.Dataset:
    """Read the series as degree 1, with a calendar month for each row."""
    body = next(_ROW.finditer(text)).start()
    # A damaged first row must be refused, and not taken for the title.
    if damaged := _ROWS_BEFORE.search(text, max(body - 4096, 0), body):
        body = damaged.start()
    if not _MILLIMETRES.search(text, 0, body):
        raise InputError("the title gives no unit; if it is mm, say so there", path, "header")
    table = records.without_prose(records.parse_records(text, 7, path, body))
    width = 7 if table.counts[0] > 4 else 4
    table.require(width, exactly=True)
    start, end = low_degrees.months_of(table.numbers(0))
    records.check_spans(table, start, end)
    table[1:].refuse(start[1:] <= start[:-1], "expected one row for each month, in order")
    arrays: dict[str, np.ndarray] = {}
    for prefix, first in (("", 1), ("sigma_", 4))[: width // 3]:
        c, s = np.zeros((2, len(table), 2, 2))
        x, y, z = (table.numbers(first + axis) * PER_MILLIMETRE for axis in range(3))
        c[:, 1, 1], s[:, 1, 1], c[:, 1, 0] = x, y, z
        arrays |= {f"{prefix}c": c, f"{prefix}s": s}
    warn(
        "the columns are taken as X, Y and Z of the centre of mass from the centre of figure. "
        "From laser ranging they include atmosphere and ocean, unlike GSM fields and TN-13",
        path,
    )
    attributes = STANDARD | {"tide_system": "unknown", "modelname": header.stem(path)}
    return build_field(arrays, attributes, (start, end))


def note_title(series: xr.Dataset | None) -> str:
    """Return the first line of a series' note, or with None how that of any note starts."""
    title = "In the layout of GRACE Technical Note 13: "
    return title if series is None else f"{title}{records.one_line(name_of(series))}\n"


def render_note(series: xr.Dataset) -> Iterator[bytes]:
    """Yield a series of degree 1 in the layout of TN-13, which implies the standard constants."""
    series = rescale(series, **STANDARD)
    stated = {"modelname": name_of(series), "centre": series.attrs.get("centre")}
    prose = *str(series.attrs.get("comment", "")).splitlines(), *Statement.of(series).processing
    lines = [
        note_title(series).strip(),
        *(f"{key}: {records.one_line(value)}" for key, value in stated.items() if value),
        *(f"* {records.one_line(line)}" for line in prose),
        "* Columns: key, degree, order, C, S, their sigmas (0 if unknown), start, excluded end",
        "end of header ".ljust(80, "="),
    ]
    keys = "c", "s", "sigma_c", "sigma_s"
    for month in split_series(series):
        arrays, span = records.finite_arrays(month, keys), " ".join(to_stamps(time_span(month)))
        for order in (0, 1):
            numbers = (f"{arrays[key][1, order] if key in arrays else 0:+.16e}" for key in keys)
            lines.append(f"GRCOF2    1   {order} {' '.join(numbers)} {span}")
    yield "".join(f"{line}\n" for line in lines).encode()
