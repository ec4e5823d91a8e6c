"""Antenna offsets and variations in the ANTEX format, version 1.4.

Each antenna has its own grid, so the variations of all lie end to end along the dimension `node`.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from gravmodel.field import describe
from gravmodel.support.errors import InputError, warn
from gravmodel.support.files.numbers import parse_table
from gravmodel.support.files.output import write_bytes
from gravmodel.support.files.text import PathLike
from l1bio.formats.gps.biases import ALWAYS, FOR_EVER, validity
from l1bio.formats.gps.lines import Header, Lines, calendar_fields, header_line, split_lines
from l1bio.units import magnitude, require

PRODUCT = "ANTEX"
MARK = re.compile(rb"\A\s*[\d.]+ .*ANTEX VERSION / SYST")

_SCALARS = {
    "antenna": describe("type of the antenna, or block of the satellite", "1"),
    "serial": describe("serial number, or system and number of the satellite", "1"),
    "svn": describe("space vehicle", "1"),
    "frequency": describe("system and band", "1"),
    "first_zenith": describe("first angle from the boresight", "degree"),
    "zenith_step": describe("step of the angle from the boresight", "degree"),
}
_OFFSET = describe("phase centre: x, y, z of a satellite, or north, east, up", "m")
_SHAPE = {
    "row_count": describe("rows: one for all azimuths, then any from 0 to 360 degrees", "1"),
    "zenith_count": describe("angles from the boresight in each row", "1"),
}
_LABELS = ("TYPE / SERIAL NO", "DAZI", "ZEN1 / ZEN2 / DZEN", "VALID FROM", "VALID UNTIL")
_START, _END = "START OF ANTENNA", "END OF ANTENNA"
_AFTER_VARIATIONS = ("END OF FREQUENCY", "START OF FREQUENCY", "START OF FREQ RMS", _END, _START)
_DATE_EDGES = (0, 6, 12, 18, 24, 30, 43)


@dataclass(frozen=True, eq=False)
class Pattern:
    """One antenna at one frequency. The attributes are described in the dataset."""

    antenna: str
    serial: str
    frequency: str
    offset: np.ndarray
    variation: np.ndarray
    zenith_step: float
    first_zenith: float = 0.0
    svn: str = ""
    valid_from: np.datetime64 = ALWAYS
    valid_until: np.datetime64 = FOR_EVER

    @property
    def is_transmitter(self) -> bool:
        """Whether the serial number is that of a navigation satellite, such as G05."""
        return bool(re.fullmatch(r"[A-Z]\d\d", self.serial))


def make_antennas(patterns: Sequence[Pattern]) -> xr.Dataset:
    """Gather patterns into a dataset."""

    def column(name: str) -> np.ndarray:
        return np.array([getattr(pattern, name) for pattern in patterns])

    variables: dict[str, Any] = {
        name: ("pattern", column(name), described) for name, described in _SCALARS.items()
    }
    variables |= validity("pattern", column("valid_from"), column("valid_until"))
    variables["offset"] = ("pattern", "axis"), column("offset"), _OFFSET
    for axis, (name, described) in enumerate(_SHAPE.items()):
        counts = [pattern.variation.shape[axis] for pattern in patterns]
        variables[name] = "pattern", counts, described
    nodes = np.concatenate([pattern.variation.ravel() for pattern in patterns])
    variables["variation"] = "node", nodes, describe("what the antenna adds to a range", "m")
    return xr.Dataset(variables, attrs={"product": PRODUCT, "time_scale": "GPS"})


def patterns_of(dataset: xr.Dataset) -> list[Pattern]:
    """Take a dataset apart, with each pattern's variations over (row, zenith)."""
    require(dataset, *_SCALARS, *_SHAPE, "offset", "variation", "valid_from", "valid_until")
    columns = {name: dataset[name].values.tolist() for name in _SCALARS}
    columns |= {name: dataset[name].values for name in ("valid_from", "valid_until")}
    for name in ("first_zenith", "zenith_step"):
        columns[name] = magnitude(dataset[name], "degree", name).tolist()
    columns["offset"] = magnitude(dataset["offset"].transpose("pattern", ...), "m", "offset")
    rows, zeniths = (dataset[name].values for name in _SHAPE)
    nodes = magnitude(dataset["variation"], "m", "variation")
    if len(nodes) != rows @ zeniths:
        raise InputError("variation does not fit the patterns; select among patterns_of(dataset)")
    parts = np.split(nodes, np.cumsum(rows * zeniths)[:-1])
    columns["variation"] = [part.reshape(n, -1) for part, n in zip(parts, rows, strict=True)]
    return [Pattern(**{name: columns[name][at] for name in columns}) for at in range(len(rows))]


def parse(text: bytes, path: PathLike) -> xr.Dataset:
    """Read absolute calibrations, without their RMS."""
    header = Header(text, path)
    if header.word("PCV TYPE / REFANT", 0, 1) == "R":
        raise header["PCV TYPE / REFANT"].error(0, "these values are relative; use absolute ones")
    raw = split_lines(text)
    lines = Lines.of(raw, path)
    first_of_label = lines.characters[:, 60]
    lines = lines[(first_of_label >= ord("A")) | (first_of_label == ord("#"))]
    lines = lines[_are_telling(lines.words(60, 80))]
    label = lines.words(60, 80)
    opens = (label == _START) | ((label == _LABELS[0]) & (np.roll(label, 1) != _START))
    antenna = np.cumsum(opens) - 1
    _check_frames(lines, label, opens, len(raw))
    about = _descriptions(lines, label, antenna, lines[opens])
    starts = np.flatnonzero(label == "START OF FREQUENCY")
    if not len(starts):
        raise lines.error(-1, "the file holds no frequency of any antenna")
    following = np.append(label, ["", ""])
    whole = following[starts + 1] == "NORTH / EAST / UP"
    # The rows are counted, so the next frequency or antenna ends them as well as their own line.
    whole &= np.isin(following[starts + 2], _AFTER_VARIATIONS) & (antenna[starts] >= 0)
    lines[starts].refuse(~whole, "expected NORTH / EAST / UP, the variations and END OF FREQUENCY")
    offsets = np.transpose([lines[starts + 1].numbers(at, at + 10) for at in (0, 10, 20)]) / 1e3
    patterns = []
    for start, band, offset in zip(starts, lines[starts].words(3, 6), offsets, strict=True):
        shape, fields = about[antenna[start]]
        first, end = lines.line_numbers[start + 1 : start + 3]
        variation = _variations(raw[first : end - 1], shape, path, int(first) + 1)
        frequency = str(band).replace(" ", "0")
        patterns.append(Pattern(frequency=frequency, offset=offset, variation=variation, **fields))
    return make_antennas(patterns)


def _are_telling(label: np.ndarray) -> np.ndarray:
    """Mark all lines but comments, and the two of an antenna that has no others."""
    telling = label != "COMMENT"
    rows = np.flatnonzero(telling)
    empty = (label[rows[:-1]] == _START) & (label[rows[1:]] == _END)
    telling[rows[:-1][empty]] = telling[rows[1:][empty]] = False
    return telling


def _check_frames(lines: Lines, label: np.ndarray, opens: np.ndarray, last_line: int) -> None:
    """Take an antenna without its first or last line only if it has the frequencies it states."""
    antenna, openings = np.cumsum(opens), lines[opens]

    def total(name: str, weights: np.ndarray | None = None) -> np.ndarray:
        return np.bincount(antenna[label == name], weights, len(openings) + 1)[1:]

    stated = total("# OF FREQUENCIES", lines[label == "# OF FREQUENCIES"].numbers(0, 6, blank=0.0))
    unframed = (total(_START) == 0) | (total(_END) == 0)
    short = unframed & ((stated == 0) | (total("START OF FREQUENCY") < stated))
    if not len(openings) or (label[-1] != _END and (short[-1] or label[-1] != "END OF FREQUENCY")):
        cause = "an antenna is not complete; the file may be cut short"
        raise InputError(cause, lines.path, f"line {last_line}")
    openings.refuse(short, f"this antenna is not complete, and lacks {_START} or {_END}")
    if unframed.any():
        cause = f"{unframed.sum()} antenna(s) lack {_START} or {_END}, but have all frequencies"
        cause += "; the file may be cut after the last" * (label[-1] != _END)
        warn(cause, lines.path, f"line {openings.line_numbers[unframed.argmax()]}")


def _descriptions(
    lines: Lines, label: np.ndarray, antenna: np.ndarray, openings: Lines
) -> list[tuple[Any, Any]]:
    """Return the shape of each antenna's grid, and the fields that its patterns share."""
    for name in _LABELS[:3]:
        count = np.bincount(antenna[label == name] + 1, minlength=len(openings) + 1)
        lines[:1].refuse(count[:1] > 0, f"a line {name} stands outside any antenna")
        openings.refuse(count[1:] != 1, f"this antenna needs one line {name}")
    names, azimuths, zeniths, *dates = (lines[label == name] for name in _LABELS)
    first, last, step = (zeniths.numbers(at, at + 6) for at in (2, 8, 14))
    zeniths.refuse((step < 0.01) | (last < first), "the zenith angles must rise")
    turn = azimuths.numbers(2, 8)
    rows = np.where(turn > 0, np.rint(360 / np.maximum(turn, 0.01)) + 2, 1).astype(int)
    fields = {
        "antenna": names.words(0, 20),
        "serial": names.words(20, 40),
        "svn": names.words(40, 50),
        "first_zenith": first,
        "zenith_step": step,
        "valid_from": np.full(len(openings), ALWAYS),
        "valid_until": np.full(len(openings), FOR_EVER),
    }
    for name, stated in zip(_LABELS[3:], dates, strict=True):
        fields[name.lower().replace(" ", "_")][antenna[label == name]] = stated.dates(*_DATE_EDGES)
    shapes = zip(rows, np.rint((last - first) / step).astype(int) + 1, strict=True)
    return [(shape, {key: fields[key][at] for key in fields}) for at, shape in enumerate(shapes)]


def _variations(raw: list[bytes], shape: tuple[int, int], path: PathLike, line: int) -> np.ndarray:
    text = b"\n".join(raw)
    table = parse_table(text, min(shape[1], len(text)) + 1, path, first_line=line)
    if len(table) != shape[0]:
        cause = f"expected {shape[0]} rows of variations but found {len(table)}"
        raise InputError(cause, path, f"line {line}")
    table.require(shape[1] + 1)
    values = table.values[:, 1:]
    if not np.isfinite(values).all():
        table.numbers(1 + np.isfinite(values).argmin(axis=1))
    return values / 1e3


def write(dataset: xr.Dataset, path: PathLike) -> None:
    """Write the patterns, which are rounded to 0.01 mm."""
    antennas: dict[Any, list[Pattern]] = {}
    for pattern in patterns_of(dataset):
        key = pattern.antenna, pattern.serial, pattern.svn, pattern.valid_from
        antennas.setdefault(key, []).append(pattern)
    lines = [
        header_line(f"{1.4:8.1f}{'':12}M", "ANTEX VERSION / SYST"),
        header_line("A", "PCV TYPE / REFANT"),
        header_line("", "END OF HEADER"),
        *(line for patterns in antennas.values() for line in _antenna_lines(patterns)),
    ]
    write_bytes(["".join(lines).encode()], path)


def _antenna_lines(patterns: list[Pattern]) -> Iterator[str]:
    first = patterns[0]
    rows, count = first.variation.shape
    turn = 360 / (rows - 2) if rows > 2 else 0.0
    last = first.first_zenith + (count - 1) * first.zenith_step
    yield header_line("", _START)
    yield header_line(f"{first.antenna:20.20}{first.serial:20.20}{first.svn}", _LABELS[0])
    yield header_line(f"{'':40}{0:6d}", "METH / BY / # / DATE")
    yield header_line(f"{turn:8.1f}", _LABELS[1])
    yield header_line(f"{first.first_zenith:8.1f}{last:6.1f}{first.zenith_step:6.1f}", _LABELS[2])
    yield header_line(f"{len(patterns):6d}", "# OF FREQUENCIES")
    for label, time in zip(_LABELS[3:], (first.valid_from, first.valid_until), strict=True):
        if ALWAYS < time < FOR_EVER:
            yield header_line(("{:6d}" * 5 + "{:13.7f}").format(*calendar_fields(time)), label)
    for pattern in patterns:
        yield header_line(f"   {pattern.frequency}", "START OF FREQUENCY")
        yield header_line(("{:10.2f}" * 3).format(*pattern.offset * 1e3), "NORTH / EAST / UP")
        for row, values in enumerate(pattern.variation * 1e3):
            azimuth = f"{(row - 1) * turn:8.1f}" if row else "   NOAZI"
            yield azimuth + "".join(f"{value:8.2f}" for value in values) + "\n"
        yield header_line(f"   {pattern.frequency}", "END OF FREQUENCY")
    yield header_line("", _END)
