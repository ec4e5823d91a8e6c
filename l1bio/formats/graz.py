"""Kinematic orbits of TU Graz and their covariances: GROOPS instrument files, as text."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from gravmodel.formats.records import check_last_number
from gravmodel.support.errors import InputError, warn
from gravmodel.support.files import zips
from gravmodel.support.files.numbers import Table, parse_table
from gravmodel.support.files.output import open_output
from gravmodel.support.files.rows import format_rows
from gravmodel.support.files.text import PathLike, normalise
from gravmodel.support.times import Times, as_times
from l1bio.kinematic import ACCELERATION, COVARIANCE, POSITION, VELOCITY, columns_of, label_orbit
from l1bio.names import find_satellite
from l1bio.times import NANOSECONDS

_START = re.compile(rb"^[ \t]*groops[ \t]+instrument.*\n?", re.IGNORECASE | re.MULTILINE)
_SATELLITE = re.compile(rb"#\s*satellite\s+(GRACE\s+[A-D])", re.IGNORECASE)
_ORBIT, _COVARIANCE = -6, -5
_COLUMNS = {_ORBIT: POSITION + VELOCITY + ACCELERATION, _COVARIANCE: COVARIANCE}
_MJD_2000, _NEW_YEAR_2000 = 51544, np.datetime64("2000-01-01", "ns")
_DAY = 86400 * NANOSECONDS


def recognises(start: bytes, _path: PathLike) -> bool:
    """Recognise a GROOPS instrument file by its first bytes."""
    return bool(_START.search(start))


def covariance_path(path: PathLike) -> Path:
    """Return where the covariances of an orbit file are kept."""
    name = Path(path).name
    end = re.search(r"kinematicOrbit|(?=\.)|$", name, re.IGNORECASE)
    cut = end.end() if end else len(name)
    return Path(path).with_name(f"{name[:cut]}Covariance{name[cut:]}")


def find_covariance(path: PathLike) -> Path | None:
    """Return an orbit's covariance file, from beside it or from where TU Graz's server has it."""
    beside = covariance_path(path)
    year = beside.absolute().parent
    mirrored = year.parent.parent / "covariance" / year.name / beside.name
    places = [beside, mirrored] if year.parent.name == "kinematicOrbit" else [beside]
    return next((place for place in places if zips.holds(place)), None)


def parse(data: bytes, path: PathLike) -> xr.Dataset:
    """Read an orbit or its covariances. Velocities and accelerations are kept unless zero."""
    text = normalise(data)
    first = _START.search(text)
    table = parse_table(text, 10, path, start=first.end() if first else 0, comments=b"#")
    kind = table[:1].integers(0)[0] if len(table) else None
    if kind not in _COLUMNS:
        line = table.line_numbers[0] if len(table) else 1
        cause = f"expected the type {_ORBIT} (orbit) or {_COVARIANCE} (covariance)"
        raise InputError(cause, path, f"line {line}")
    names = _COLUMNS[kind]
    # The type, the number of arcs and each arc's length share lines in more than one way.
    is_count = (table.counts <= 3) & (table.values[:, 0] == np.rint(table.values[:, 0]))
    counts, rows = table[is_count], table[~is_count]
    rows.require(len(names) + 1, exactly=True)
    if len(rows) > 1 and is_count[-1] and not text[-1:].isspace():
        raise table.shortage(-1, "the file ends inside a record")
    check_last_number(rows, text)
    claimed = counts.values[counts.offsets >= 0][2:].sum()
    if claimed != len(rows):
        warn(f"the header claims {claimed:.0f} records but the file holds {len(rows)}", path)
    columns = {name: rows.numbers(1 + index, finite=False) for index, name in enumerate(names)}
    for group in (VELOCITY, ACCELERATION):
        if not any(np.any(columns.get(name, 0)) for name in group):
            columns = {name: values for name, values in columns.items() if name not in group}
    stated = _SATELLITE.search(text, 0, 1024)
    satellite = find_satellite(stated[1].decode() if stated else Path(path).name).strip("XY")
    return label_orbit(_read_times(rows), columns, satellite, "celestial")


def write(dataset: xr.Dataset, path: PathLike) -> None:
    """Write an orbit and, if it has them, its covariances to a second file beside it."""
    if dataset.attrs.get("frame") != "celestial":
        raise InputError("this format is celestial; write a terrestrial orbit to .kin or .nc")
    kinds = [_ORBIT] * ("xpos" in dataset) + [_COVARIANCE] * ("cov_xx" in dataset)
    orbit, *covariances = [_format(dataset, kind) for kind in kinds or [_ORBIT]]
    with open_output(path) as file:
        file.write(orbit)
        for covariance in covariances:
            with open_output(covariance_path(path)) as second:
                second.write(covariance)


def _read_times(rows: Table) -> Times:
    """Split each MJD at its point, since float64 would resolve only 0.6 µs."""
    days = rows.numbers(0)
    outside = (days < 20_000) | (days > 100_000)
    rows.refuse(outside, "the time is no Modified Julian Date of this era")
    whole, fraction = np.floor(days), days % 1
    for row, word in enumerate(rows.words(0).tolist()):
        before, _, after = word.partition(".")
        if before.isdigit() and after.isdigit():
            whole[row], fraction[row] = int(before), float(f"0.{after}")
    count = (whole.astype(np.int64) - _MJD_2000) * _DAY + np.rint(fraction * _DAY).astype(np.int64)
    return _NEW_YEAR_2000 + count.astype("timedelta64[ns]")


def _format(dataset: xr.Dataset, kind: int) -> bytes:
    time = np.atleast_1d(as_times(dataset["time"].values))
    columns: list[Any] = []
    for group in [COVARIANCE] if kind == _COVARIANCE else [POSITION, VELOCITY, ACCELERATION]:
        absent = group in (VELOCITY, ACCELERATION) and group[0] not in dataset
        columns += [np.zeros(len(time))] * 3 if absent else columns_of(dataset, group)
    days, rest = np.divmod((time - _NEW_YEAR_2000).astype(np.int64), _DAY)
    lines = format_rows(columns, ["23.16e"] * len(columns)).splitlines(keepends=True)
    rows = zip((days + _MJD_2000).tolist(), rest.tolist(), lines, strict=True)
    satellite = dataset.attrs.get("satellite")
    head = (
        "groops instrument version=20200123\n"
        + ("# ORBIT\n" if kind == _ORBIT else "# COVARIANCE3D\n")
        + (f"# satellite GRACE {satellite}\n" if satellite else "")
        + f"{kind:11d}{1:11d}\n# Time [MJD] {' '.join(_COLUMNS[kind])}\n{len(time):11d}\n"
    )
    body = (b" %d.%018d %b" % (day, part * 10**18 // _DAY, line) for day, part, line in rows)
    return head.encode() + b"".join(body)
