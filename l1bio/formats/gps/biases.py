"""Code and phase biases in the Bias-SINEX format, version 1."""

import re
from typing import Any

import numpy as np
import xarray as xr

from gravmodel.field import describe
from gravmodel.support.errors import InputError
from gravmodel.support.files.output import write_bytes
from gravmodel.support.files.text import PathLike
from l1bio.formats.gps.epochs import to_gps
from l1bio.formats.gps.lines import Lines, split_lines
from l1bio.times import Times, as_times
from l1bio.units import magnitude, require

PRODUCT = "bias SINEX"
MARK = re.compile(rb"\A\s*%=BIA")
#: These stand for a start and an end that a file leaves open.
ALWAYS, FOR_EVER = as_times(["1970-01-01", "2199-01-01"])
#: The carriers of GPS in Hz, by the digit in the name of a signal (IS-GPS-200 and 705).
FREQUENCIES = {"1": 1575.42e6, "2": 1227.60e6, "5": 1176.45e6}

_WORDS = {
    "kind": (1, 5, "OSB for one signal, DSB or ISB for two"),
    "svn": (6, 10, "space vehicle"),
    "prn": (11, 14, "system and number of the satellite"),
    "station": (15, 24, "receiver; empty for the bias of a satellite"),
    "signal": (25, 29, "signal, as RINEX 3 names it"),
    "other_signal": (30, 34, "signal that is subtracted"),
}
#: The columns that say whose bias a record gives.
NAMING = ("kind", "prn", "station", "signal", "other_signal")


def make_biases(bias: Any, valid_from: Any, valid_until: Any, **words: Any) -> xr.Dataset:
    """Build the dataset from biases in seconds, and the columns of text that are not empty."""
    count = len(bias)
    variables: dict[str, Any] = {
        name: ("record", np.full(count, words.get(name, "")), describe(meaning, "1"))
        for name, (_, _, meaning) in _WORDS.items()
    }
    variables["bias"] = "record", bias, describe("what to subtract from an observation", "s")
    return xr.Dataset(
        variables | validity("record", np.full(count, valid_from), np.full(count, valid_until)),
        attrs={"product": PRODUCT, "time_scale": "GPS"},
    )


def validity(dimension: str, start: Any, end: Any) -> dict[str, Any]:
    """Return the variables that say when each record holds."""
    return {
        "valid_from": (dimension, as_times(start), {"long_name": "start of validity"}),
        "valid_until": (dimension, as_times(end), {"long_name": "end of validity"}),
    }


def parse(text: bytes, path: PathLike) -> xr.Dataset:
    """Read the block BIAS/SOLUTION, without its slopes and standard deviations."""
    lines = Lines.of(split_lines(text), path, 104)
    marks = lines.text(0, 14)
    start, end = (np.flatnonzero(marks == f"{sign}BIAS/SOLUTION") for sign in "+-")
    if not len(start) or len(start) != len(end):
        raise lines.error(-1, "the block BIAS/SOLUTION is missing or does not end; it is cut short")
    rows = lines[np.concatenate([np.arange(a + 1, b) for a, b in zip(start, end, strict=True)])]
    rows = rows[(rows.text(0, 1) != "*") & (rows.words(0, 104) != "")]
    words = {name: rows.words(first, last) for name, (first, last, _) in _WORDS.items()}
    rows.refuse(~np.isin(words["kind"], ["OSB", "DSB", "ISB"]), "expected OSB, DSB or ISB")
    units = rows.words(65, 69)
    rows.refuse(~np.isin(units, ["ns", "cyc"]), "expected the unit ns or cyc in columns 66-69")
    # A cycle of another system has a length that is not kept here, so such a bias is NaN.
    frequency = np.array([FREQUENCIES.get(band, np.nan) for band in rows.text(26, 27)])
    frequency[rows.text(11, 12) != "G"] = np.nan
    bias = rows.numbers(69, 92) * np.where(units == "ns", 1e-9, 1 / frequency)
    scale = "".join(lines[lines.words(0, 40) == "TIME_SYSTEM"].words(40, 80)[:1])
    times = []
    for column, unset in ((35, ALWAYS), (50, FOR_EVER)):
        given = sinex_dates(rows, column, unset)
        times.append(np.where(given == unset, unset, to_gps(given, scale, path)))
    return make_biases(bias, *times, **words)


def sinex_dates(rows: Lines, column: int, unset: np.datetime64) -> Times:
    """Return the dates ``YYYY:DDD:SSSSS`` that start at a column."""
    year, day, second = (rows.numbers(column + a, column + b) for a, b in ((0, 4), (5, 8), (9, 14)))
    given = (year > 0) & (year < 2199)
    wrong = (year < 1970) | (day < 0) | (day > 367) | (second < 0) | (second > 86400)
    rows.refuse(given & wrong, "this is not a valid date")
    years = np.where(given, year - 1970, 0).astype(np.int64).astype("M8[Y]").astype("M8[ns]")
    since = np.where(given, (day - 1) * 86400 + second, 0).astype(np.int64).astype("m8[s]")
    return np.where(given, years + since, unset)


def write(dataset: xr.Dataset, path: PathLike) -> None:
    """Write the biases in nanoseconds."""
    require(dataset, "bias", "valid_from", "valid_until", *_WORDS)
    bias = magnitude(dataset["bias"], "s", "bias") * 1e9
    if not len(bias) or not np.isfinite(bias).all():
        raise InputError("this format needs at least one bias, and all must be finite")
    start, end = dataset["valid_from"].values, dataset["valid_until"].values
    absolute = (dataset["kind"].values == "OSB").all()
    lines = [
        f"%=BIA 1.00 --- 0000:000:00000 --- {_date(start.min())} {_date(end.max())} "
        f"{'A' if absolute else 'R'} {len(bias):08d}",
        "+BIAS/DESCRIPTION",
        f" {'BIAS_MODE':40}{'ABSOLUTE' if absolute else 'RELATIVE'}",
        f" {'TIME_SYSTEM':40}G",
        "-BIAS/DESCRIPTION",
        "+BIAS/SOLUTION",
    ]
    texts = [(dataset[name].values, last - first) for name, (first, last, _) in _WORDS.items()]
    for row, value in enumerate(bias):
        words = " ".join(f"{column[row]:{width}.{width}}" for column, width in texts)
        lines.append(
            f" {words} {_date(start[row])} {_date(end[row])} ns   {value:21.14E} {0:11.4f}"
        )
    write_bytes(["\n".join([*lines, "-BIAS/SOLUTION", "%=ENDBIA\n"]).encode()], path)


def _date(time: np.datetime64) -> str:
    if not ALWAYS < time < FOR_EVER:
        return "0000:000:00000"
    year = time.astype("M8[Y]")
    day, second = divmod(int((time - year) / np.timedelta64(1, "s")), 86400)
    return f"{year}:{day + 1:03d}:{second:05d}"
