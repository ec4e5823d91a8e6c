"""Kinematic orbits of AIUB, in the Bernese KIN format.

A row holds a name, GPS week and second, Earth-fixed X, Y and Z, a flag and, optionally, the
cofactors xx, yy, zz, xy, xz and yz. The covariance is the cofactor times the header's RMS squared.
"""

import re
from pathlib import PurePath

import numpy as np
import xarray as xr

from gravmodel.formats.records import check_last_number
from gravmodel.support.errors import InputError, warn
from gravmodel.support.files.numbers import fortran_float, parse_table
from gravmodel.support.files.output import write_bytes
from gravmodel.support.files.rows import format_rows
from gravmodel.support.files.text import PathLike, normalise
from gravmodel.support.times import J2000, as_times
from l1bio.formats.headers import creation_time, writer_name
from l1bio.kinematic import COVARIANCE, POSITION, columns_of, frame_named, label_orbit
from l1bio.names import find_satellite, suffix_of
from l1bio.times import NANOSECONDS, calendar_text

_TITLES = re.compile(rb"^[ \t]*STATION\s+NAME\s+WEEK.*\n?", re.IGNORECASE | re.MULTILINE)
_RMS = re.compile(rb"RMS[^\d.\n]{0,40}(\d{0,9}\.\d+(?:[ED][+-]?\d\d?)?)", re.IGNORECASE)
_DATUM = re.compile(rb"DATUM[ \t]*:[ \t]*(\S+)", re.IGNORECASE)
_WEEK_ZERO, _WEEK = np.datetime64("1980-01-06", "ns"), 604800
_HEADER_LINES, _NAME_WORDS = 6, 3


def recognises(start: bytes, path: PathLike) -> bool:
    """Recognise a KIN file by its first bytes or its name."""
    return bool(_TITLES.search(start)) or suffix_of(path) == ".kin"


def parse(data: bytes, path: PathLike) -> xr.Dataset:
    """Read the epochs that have the flag K, of a sound kinematic position."""
    text = normalise(data)
    titles = _TITLES.search(text, 0, 4096)
    start = titles.end() if titles else len(b"\n".join(text[:4096].split(b"\n")[:_HEADER_LINES]))
    table = parse_table(text, _NAME_WORDS + 12, path, start=start)
    table.require(7)
    # The name may hold blanks and numbers, so the fields are counted from the end of the row.
    has_cofactors = table.counts > _NAME_WORDS + 6
    week = table.counts - np.where(has_cofactors, 12, 6)
    misfit = (week < 1) | (week > _NAME_WORDS)
    if not misfit.any():
        misfit = ~np.strings.isalpha(table.words(week + 5))
    if misfit.any():
        cause = "expected name, week, second, X, Y, Z, flag and six cofactors or none"
        raise table.shortage(misfit.argmax(), cause)
    check_last_number(table, text)
    sound = table.words(week + 5, lower=True) == "k"
    if not sound.all():
        warn(f"{(~sound).sum()} epochs without the flag K are left out", path)
    satellite = find_satellite(table.rest(0)[:18] if len(table) else "")
    satellite = (satellite or find_satellite(PurePath(path).name)).strip("XY")
    table, week = table[sound], week[sound]
    seconds = table.numbers(week + 1)
    table.refuse((seconds < 0) | (seconds > 2 * _WEEK), "the second is not within the week")
    count = table.integers(week, 0, 9999) * _WEEK * NANOSECONDS
    count += np.rint(seconds * NANOSECONDS).astype(np.int64)
    columns = {name: table.numbers(week + 2 + index) for index, name in enumerate(POSITION)}
    if has_cofactors[sound].any():
        variance = _unit_weight_variance(text[:start], path)
        for index, name in enumerate(COVARIANCE):
            columns[name] = table.numbers(week + 6 + index, finite=False) * variance
    time = _WEEK_ZERO + count.astype("timedelta64[ns]")
    datum = _DATUM.search(text, 0, start)
    frame = frame_named(datum[1].decode(errors="replace") if datum else "", path)
    return label_orbit(time, columns, satellite, frame)


def write(dataset: xr.Dataset, path: PathLike) -> None:
    """Write an Earth-fixed orbit, with wider columns than Bernese so that no digit is lost."""
    if dataset.attrs.get("frame") != "terrestrial":
        raise InputError("this format is terrestrial; write a celestial orbit to .txt or .nc")
    time = np.atleast_1d(as_times(dataset["time"].values))
    week, rest = np.divmod((time - _WEEK_ZERO).astype(np.int64), _WEEK * NANOSECONDS)
    position = columns_of(dataset, POSITION)
    if not np.isfinite(position).all() or (week < 0).any():
        raise InputError("this format needs finite positions, from 1980 on")
    columns = [week, rest / NANOSECONDS, *position, np.full(len(time), ord("K"))]
    formats = ["4d", "8", "19", "19", "19", "c"]
    if "cov_xx" in dataset:
        columns, formats = columns + columns_of(dataset, COVARIANCE), formats + ["23.16e"] * 6
    name = f" GRACE-{dataset.attrs['satellite']}" if "satellite" in dataset.attrs else " UNKNOWN"
    head = (
        f"{'KINEMATIC ORBIT, WRITTEN BY ' + writer_name():<61}{creation_time()}\n{'-' * 80}\n"
        f"LOCAL GEODETIC DATUM: {'ITRF':<18}EPOCH: {calendar_text([*time[:1], J2000][0])}\n"
        f"{'':92}RMS={1:10.6f}\n"
        f" STATION NAME     WEEK  SECONDS{'X (M)':>20}{'Y (M)':>20}{'Z (M)':>20} F\n\n"
    )
    lines = format_rows(columns, formats).splitlines(keepends=True)
    write_bytes([head.encode(), b"".join(name.ljust(18).encode() + line for line in lines)], path)


def _unit_weight_variance(head: bytes, path: PathLike) -> float:
    match = _RMS.search(head)
    if match is None:
        warn("the header gives no RMS, so the cofactors are taken as covariances", path)
        return 1.0
    return fortran_float(match[1].decode()) ** 2
