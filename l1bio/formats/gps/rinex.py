"""RINEX observation files of versions 2 to 4, plain or in Hatanaka's compact form."""

import re
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from gravmodel.field import describe
from gravmodel.support.errors import InputError, warn
from gravmodel.support.files.text import PathLike
from l1bio.formats.gps.epochs import checked_epochs, to_gps
from l1bio.formats.gps.lines import (
    Header,
    Lines,
    by_time_and_prn,
    flag_attributes,
    prn_names,
    split_lines,
)
from l1bio.formats.gps.signals import LABELS, Signals, signals_of
from l1bio.names import find_satellite, mission_of

PRODUCT = "RINEX observations"
MARK = re.compile(rb"\A\s*(.*COMPACT RINEX FORMAT|[\d.]+ +O.*RINEX VERSION / TYPE)")

_KINDS = {
    "L": ("carrier phase", "cycle"),
    "C": ("pseudorange", "m"),
    "P": ("pseudorange", "m"),
    "D": ("Doppler shift", "Hz"),
    "S": ("signal strength, on the receiver's own scale", "1"),
}
_LOCK = ("lost_lock", "other_wavelength_factor", "anti_spoofing")
_PER_LINE, _FIELD, _SATELLITES_PER_LINE = 5, 16, 12
_POWER_FAILURE, _SLIP_RECORDS = 1, 6
# A file of one system that names no time scale is in that system's own.
_OWN_SCALES = {"R": "GLO", "C": "BDT"}


@dataclass(frozen=True)
class _Version:
    """How a version lays out its epochs. From version 3 on, a satellite has one long line."""

    epoch: re.Pattern[bytes]
    date_edges: tuple[int, ...]
    has_long_lines: bool


_COUNT = rb"  ([0-6 ])( {2}\d| \d\d|\d{3})"
_VERSION_2 = _Version(re.compile(rb"[ \d.]{26}" + _COUNT), (0, 3, 6, 9, 12, 15, 26), False)
_VERSION_3 = _Version(re.compile(rb">[ \d.]{28}" + _COUNT), (1, 6, 9, 12, 15, 18, 29), True)


def parse(text: bytes, path: PathLike) -> xr.Dataset:
    """Read all observation types, and the loss-of-lock indicator of each phase."""
    if b"COMPACT RINEX" in text[:100]:
        text, path = _expand(text, path), f"{path} (expanded)"
    header = Header(text, path)
    first = header.required("RINEX VERSION / TYPE")
    if int(number := first.numbers(0, 9)[0]) not in (2, 3, 4):
        raise first.error(0, f"this is RINEX {number:g}, and versions 2 to 4 are read")
    version = _VERSION_2 if number < 3 else _VERSION_3
    raw, signals = split_lines(text), signals_of(header, by_system=version.has_long_lines)
    most = max(map(len, signals.values()))
    height = 1 if version.has_long_lines else -(-most // _PER_LINE)
    lines = Lines.of(raw, path, max(80, 3 + most * _FIELD) if version.has_long_lines else 80)
    starts, flags, counts = _find_epochs(raw, lines, len(header.lines), height, version)
    scale = header.word("TIME OF FIRST OBS", 48, 51) or _OWN_SCALES.get(first.text(40, 41)[0], "")
    time = to_gps(checked_epochs(lines[starts], version.date_edges), scale, path)

    epoch = np.repeat(np.arange(len(starts)), counts)
    place = np.arange(len(epoch)) - (np.cumsum(counts) - counts)[epoch]
    rows = (starts + _list_height(counts, version))[epoch] + place * height
    if version.has_long_lines:
        prn = _named_satellites(lines[rows], signals)
    else:
        prn = _listed_satellites(lines[starts[epoch] + place // _SATELLITES_PER_LINE], place)
    columns = _columns(lines, rows, prn, signals, version)
    for name in (name for name in columns if name.endswith("_lli")):
        columns[name][0][flags[epoch] == _POWER_FAILURE] |= 1
    attrs = {"product": PRODUCT, "marker": header.word("MARKER NAME", 0, 60)}
    if satellite := receiver_of(header, path):
        attrs |= {"mission": mission_of(satellite), "satellite": satellite}
    return by_time_and_prn(time[epoch], prn, columns, attrs, path)


def receiver_of(header: Header, path: PathLike) -> str:
    """Return the letter of the satellite that the header or the file's name tells, if any."""
    marker = find_satellite(header.word("MARKER NAME", 0, 60))
    return (marker or find_satellite(PurePath(path).name)).strip("XY")


def _expand(text: bytes, path: PathLike) -> bytes:
    import hatanaka

    try:
        return hatanaka.crx2rnx(text.lstrip(b"\n").removesuffix(b"\n") + b"\n")
    except (hatanaka.HatanakaException, UnicodeDecodeError) as error:
        said = " ".join(str(error).split())
        line = re.search(r"line (\d+)", said)
        cause = f"the compact RINEX data are cut short or damaged ({said[:120]})"
        raise InputError(cause, path, line[0] if line else "compact data") from error


def _columns(
    lines: Lines, rows: NDArray[np.int64], prn: Any, signals: Signals, version: _Version
) -> dict[str, Any]:
    """Read the records that start in `rows`, each with the types of its satellite's system."""
    columns: dict[str, Any] = {}
    for system, factors in signals.items():
        chosen = np.strings.startswith(prn, system)
        records = lines[rows[chosen]]
        for index, (name, factor) in enumerate(factors.items()):
            start = 3 + index * _FIELD if version.has_long_lines else index % _PER_LINE * _FIELD
            if index and not start:
                records = lines[rows[chosen] + index // _PER_LINE]
            if name not in columns:
                columns |= _empty_columns(name, len(rows))
            values = records.decimals(start, start + 14, blank=0.0) / factor
            columns[name][0][chosen] = np.where(values == 0, np.nan, values)
            if name[0] == "L":
                lock = records.numbers(start + 14, start + 15, blank=0.0)
                columns[f"{name}_lli"][0][chosen] = lock
    return columns


def _empty_columns(name: str, count: int) -> dict[str, Any]:
    meaning, units = _KINDS.get(name[0], ("observation", "1"))
    columns: dict[str, Any] = {name: (np.full(count, np.nan), describe(f"{meaning} {name}", units))}
    if name[0] == "L":
        # Version 3 gives bit 1 to half-cycle ambiguities, and bit 2 to Galileo's tracking mode.
        meanings = _LOCK if len(name) == 2 else ("lost_lock", "half_cycle", "boc_tracking")
        about = flag_attributes(f"loss of lock of {name}", *meanings)
        columns[f"{name}_lli"] = np.zeros(count, np.uint8), about
    return columns


def _list_height(count: Any, version: _Version) -> Any:
    """Count the lines of an epoch that come before its observations."""
    return 1 if version.has_long_lines else np.maximum(-(-count // _SATELLITES_PER_LINE), 1)


def _find_epochs(
    raw: list[bytes], lines: Lines, row: int, height: int, version: _Version
) -> NDArray[np.int64]:
    """Return the first line, the flag and the number of satellites of each epoch with data."""
    found, slip_records = [], 0
    while row < len(raw):
        if not raw[row].strip():
            row += 1
            continue
        if not (match := version.epoch.match(raw[row])):
            raise lines.error(row, "expected the first line of an epoch")
        flag, count = int(match[1].strip() or 0), int(match[2])
        is_event = _POWER_FAILURE < flag < _SLIP_RECORDS
        end = row + (1 + count if is_event else int(_list_height(count, version)) + count * height)
        if end > len(raw):
            raise lines.error(row, "the file ends within this epoch; it is cut short")
        if is_event and any(label.encode() in line for line in raw[row:end] for label in LABELS):
            cause = "the observation types or their scale factors change here; split the file"
            raise lines.error(row, cause)
        if flag <= _POWER_FAILURE:
            found.append((row, flag, count))
        slip_records += flag == _SLIP_RECORDS
        row = end
    if slip_records:
        warn(f"{slip_records} records of repaired cycle slips are left out", lines.path)
    return np.array(found, np.int64).reshape(-1, 3).T


def _listed_satellites(lists: Lines, place: NDArray[np.int64]) -> NDArray[np.str_]:
    columns = 32 + 3 * (place % _SATELLITES_PER_LINE)[:, None] + np.arange(3)
    fields = Lines(np.take_along_axis(lists.characters, columns, 1), lists.line_numbers, lists.path)
    names, wrong = prn_names(fields.text(0, 3))
    lists.refuse(wrong, "the list of satellites does not name as many as the epoch states")
    return names


def _named_satellites(records: Lines, signals: Signals) -> NDArray[np.str_]:
    names, wrong = prn_names(records.text(0, 3))
    records.refuse(wrong, "expected a satellite such as G05, since the epoch states more of them")
    unknown = ~np.isin(names.astype("U1"), list(signals))
    records.refuse(unknown, "the header has no observation types for this satellite's system")
    return names
