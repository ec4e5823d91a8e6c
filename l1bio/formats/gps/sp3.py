"""Orbits and clocks in the SP3 format, versions a to d."""

import re
from typing import Any

import numpy as np
import xarray as xr

from gravmodel.field import describe
from gravmodel.support.errors import InputError, warn
from gravmodel.support.files.output import write_bytes
from gravmodel.support.files.text import PathLike
from l1bio.formats.gps.epochs import checked_epochs, to_gps
from l1bio.formats.gps.lines import (
    Lines,
    by_time_and_prn,
    calendar_fields,
    flag_attributes,
    prn_names,
    split_lines,
)
from l1bio.formats.headers import writer_name
from l1bio.kinematic import DESCRIPTIONS, POSITION, VELOCITY, frame_named
from l1bio.times import Times
from l1bio.units import magnitude, require

PRODUCT = "SP3"
MARK = re.compile(rb"\A\s*#[a-d ][PV ]\d{4} .*\n##")
CLOCK = describe("offset of the satellite's clock", "s")
DATE_EDGES = (3, 7, 10, 13, 16, 19, 31)

_FLAGS = {"clock_event": 74, "predicted_clock": 75, "manoeuvre": 78, "predicted_orbit": 79}
_NO_CLOCK = 999999.999999
_PER_LINE = 17


def parse(text: bytes, path: PathLike) -> xr.Dataset:
    """Read positions, velocities if there are any, and clocks, in GPS time and the file's frame."""
    lines = Lines.of(split_lines(text), path)
    lines = lines[lines.words(0, 80) != ""]
    kind, ended = lines.text(0, 1), lines.text(0, 3) == "EOF"
    lines.refuse(~np.isin(kind, list("#+%/*PVE")), "this is no line of an SP3 file")
    lines.refuse(np.cumsum(ended) > ended, "there is more after EOF; keep each file on its own")
    epoch = np.cumsum(kind == "*") - 1
    lines.refuse(np.isin(kind, ["P", "V"]) & (epoch < 0), "this record has no epoch before it")
    scale = "".join(lines[lines.text(0, 2) == "%c"].words(9, 12)[:1]).replace("ccc", "")
    time = to_gps(checked_epochs(_aligned(lines[kind == "*"]), DATE_EDGES), scale, path)
    if not ended.any():
        _check_whole(lines, kind, epoch, text.endswith(b"\n"))
    elif (stated := lines[:1].numbers(32, 39)[0]) != len(time):
        warn(f"the header states {stated:g} epochs and the file has {len(time)}", path)

    records = lines[kind == "P"]
    prn, wrong = prn_names(records.text(1, 4))
    records.refuse(wrong, "expected a satellite such as G05")
    columns: dict[str, Any] = _vectors(records, POSITION, 1e3)
    clock = records.decimals(46, 60, blank=_NO_CLOCK)
    columns["clock"] = np.where(np.abs(clock) < 999999, clock * 1e-6, np.nan), CLOCK
    marks = records.characters[:, list(_FLAGS.values())] != ord(" ")
    flags = np.packbits(marks, axis=1, bitorder="little")[:, 0]
    columns["qualflg"] = flags, flag_attributes("quality flags", *_FLAGS)
    owner = (np.cumsum(kind == "P") - 1)[kind == "V"]
    if len(owner):
        lines[kind == "V"].refuse(owner < 0, "this velocity has no position before it")
        for name, (values, described) in _vectors(lines[kind == "V"], VELOCITY, 0.1).items():
            columns[name] = np.full(len(records), np.nan), described
            columns[name][0][owner] = values
    reference_frame = str(lines[:1].words(46, 51)[0])
    attrs = {
        "product": PRODUCT,
        "frame": frame_named(reference_frame, path, "line 1"),
        "reference_frame": reference_frame,
        "institution": str(lines[:1].words(56, 60)[0]),
    }
    return by_time_and_prn(time[epoch[kind == "P"]], prn, columns, attrs, path)


def _aligned(epochs: Lines) -> Lines:
    """Put the dates into their columns, from which some laser-ranging centres shift them."""
    dates = [[*text.split(), *[""] * 5] for text in epochs.text(1, 80).tolist()]
    text = ["*  {:>4} {:>2} {:>2} {:>2} {:>2} {:>11.11}".format(*date, "") for date in dates]
    placed = Lines.of([line.encode("latin-1") for line in text], epochs.path)
    return Lines(placed.characters, epochs.line_numbers, epochs.path)


def _check_whole(lines: Lines, kind: Any, epoch: Any, has_line_end: bool) -> None:
    """Refuse a file without EOF, unless it has all that its header states."""
    stated, found = lines[:1].numbers(32, 39)[0], epoch[-1] + 1
    if found < max(stated, 1):
        cause = f"the header states {stated:g} epochs and the file has {found}"
        raise lines.error(-1, f"{cause}, and no EOF; it is cut short")
    listed = lines[lines.text(0, 2) == "+ "][:1].numbers(2, 6).sum()
    for letter in "PV":
        counts = np.bincount(epoch[kind == letter], minlength=found)
        # Some files leave absent satellites out, so the other epochs set the measure.
        least = counts[:-1].min() if found > 1 else listed * (letter in ("P", lines.text(2, 3)[0]))
        if counts[-1] < least:
            cause = f"the last epoch has {counts[-1]} of {least:g} records {letter}"
            raise lines.error(-1, f"{cause}, and there is no EOF; the file is cut short")
    lengths = np.strings.str_len(np.strings.rstrip(lines[kind == kind[-1]].text(0, 60)))
    if not has_line_end and len(lengths) > 1 and lengths[-1] < lengths[:-1].min():
        raise lines.error(-1, "the last record is cut short, and there is no EOF")
    warn("there is no EOF, but the file has every epoch that its header states", lines.path)


def _vectors(records: Lines, names: tuple[str, ...], unit: float) -> dict[str, Any]:
    values = np.array([records.decimals(start, start + 14) for start in (4, 18, 32)]) * unit
    values[:, ~values.any(axis=0)] = np.nan
    return {name: (row, DESCRIPTIONS[name]) for name, row in zip(names, values, strict=True)}


def table_of(dataset: xr.Dataset, name: str, units: str) -> np.ndarray:
    """Return a variable over (time, prn), in the given units."""
    require(dataset, name, "time", "prn")
    if set(dataset[name].dims) != {"time", "prn"} or not dataset[name].size:
        raise InputError(f"{name} needs the dimensions time and prn, and at least one value")
    return magnitude(dataset[name].transpose("time", "prn"), units, name)


def write(dataset: xr.Dataset, path: PathLike) -> None:
    """Write version d, which rounds to 1 mm and 1 ps."""
    fields = [np.nan_to_num(table_of(dataset, name, "m")) / 1e3 for name in POSITION]
    clock = table_of(dataset, "clock", "s") * 1e6 if "clock" in dataset else fields[0] * np.nan
    blocks = {"P": np.stack([*fields, np.nan_to_num(clock, nan=_NO_CLOCK)], axis=-1)}
    if VELOCITY[0] in dataset:
        rates = [np.nan_to_num(table_of(dataset, name, "m s-1")) * 10 for name in VELOCITY]
        blocks["V"] = np.stack([*rates, np.full_like(clock, _NO_CLOCK)], axis=-1)
    if any(((block <= -1e6) | (block >= 1e7)).any() for block in blocks.values()):
        raise InputError("a position, velocity or clock is too large for the columns of SP3")
    flags = table_of(dataset, "qualflg", "1") if "qualflg" in dataset else np.zeros(clock.shape)
    time, names = dataset["time"].values, dataset["prn"].values.tolist()
    lines = _header(time, names, list(blocks)[-1], _frame_label(dataset.attrs, path), dataset.attrs)
    for row, epoch in enumerate(time):
        lines.append(f"*  {_date(epoch)}")
        for column, name in enumerate(names):
            for kind, block in blocks.items():
                numbers = "".join(f"{value:14.6f}" for value in block[row, column])
                marks = _marks(int(flags[row, column])) if kind == "P" else ""
                lines.append(f"{kind}{name}{numbers}{marks}")
    write_bytes(["\n".join([*lines, "EOF\n"]).encode()], path)


def _frame_label(attrs: dict[Any, Any], path: PathLike) -> str:
    """Return a name for the header that reads back as the dataset's frame."""
    frame, label = attrs.get("frame"), str(attrs.get("reference_frame", ""))[:5]
    if label and frame in (None, frame_named(label, path)):
        return label
    if frame not in ("terrestrial", "celestial"):
        raise InputError(f"the attribute frame must be celestial or terrestrial, not {frame!r}")
    return "GCRF" if frame == "celestial" else "ITRF"


def _marks(flags: int) -> str:
    event, clock, move, orbit = (c if flags >> bit & 1 else " " for bit, c in enumerate("EPMP"))
    return f"{'':14}{event}{clock}  {move}{orbit}".rstrip()


def _date(time: np.datetime64) -> str:
    return "{:4d} {:2d} {:2d} {:2d} {:2d} {:11.8f}".format(*calendar_fields(time))


def _header(
    time: Times, names: list[str], kind: str, frame: str, attrs: dict[Any, Any]
) -> list[str]:
    seconds = (time - np.datetime64("1980-01-06")) / np.timedelta64(1, "s")
    step = np.median(np.diff(seconds)) if len(time) > 1 else 0.0
    (week, second), (day, rest) = divmod(seconds[0], 604800), divmod(seconds[0], 86400)
    agency = attrs.get("institution", "")
    rows = range(0, max(len(names), 5 * _PER_LINE), _PER_LINE)
    padded = names + ["  0"] * 5 * _PER_LINE
    system = names[0][0] if len({name[0] for name in names}) == 1 else "M"
    return [
        f"#d{kind}{_date(time[0])} {len(time):7d} ORBIT {frame:5.5} FIT {agency:>4.4}",
        f"## {week:4.0f} {second:15.8f} {step:14.8f} {day + 44244:5.0f} {rest / 86400:15.13f}",
        *(f"+  {'' if row else len(names):>3}   {''.join(padded[row:][:17])}" for row in rows),
        *(f"++       {'  0' * _PER_LINE}" for _ in rows),
        f"%c {system}  cc GPS ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
        "%c cc cc ccc ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
        *["%f  0.0000000  0.000000000  0.00000000000  0.000000000000000"] * 2,
        *["%i    0    0    0    0      0      0      0      0         0"] * 2,
        f"/* Written by {writer_name()}",
        *["/*"] * 3,
    ]
