"""The satellite clocks of RINEX clock files, versions 2 and 3."""

import re

import numpy as np
import xarray as xr

from gravmodel.support.errors import InputError
from gravmodel.support.files.numbers import parse_table
from gravmodel.support.files.output import write_bytes
from gravmodel.support.files.text import PathLike
from l1bio.formats.gps.epochs import to_gps
from l1bio.formats.gps.lines import (
    Header,
    by_time_and_prn,
    calendar,
    calendar_fields,
    header_line,
    prn_names,
)
from l1bio.formats.gps.sp3 import CLOCK, table_of
from l1bio.formats.headers import writer_name

PRODUCT = "RINEX clocks"
MARK = re.compile(rb"\A\s*[\d.]+ +C.*RINEX VERSION / TYPE")

_RECORDS = ("AS", "AR", "CR", "DR", "MS")
_WHOLE_NUMBER = re.compile(r".*[ED][+-]\d\d+", re.IGNORECASE)


def parse(text: bytes, path: PathLike) -> xr.Dataset:
    """Read the records AS. The clocks of ground stations are not kept."""
    header = Header(text, path)
    table = parse_table(text, 10, path, start=header.size)
    kind = table.words(0)
    # Rates and accelerations follow on a line of their own, which starts with a number.
    unknown = ~np.isin(kind, _RECORDS) & np.isnan(table.values[:, 0])
    table.refuse(unknown, f"expected a record {', '.join(_RECORDS)}")
    table = table[kind == "AS"]
    if not len(table):
        raise InputError("the file holds no satellite clocks (records AS)", path, "end of file")
    table.require(10)
    if not text.endswith(b"\n") and not _WHOLE_NUMBER.fullmatch(table.word(-1, 9)):
        raise table.error(-1, "the last number is cut short")
    time, wrong = calendar([table.numbers(column) for column in range(2, 8)])
    prn, unnamed = prn_names(table.words(1))
    table.refuse(wrong | unnamed, "expected a satellite and a valid date")
    time = to_gps(time, header.word("TIME SYSTEM ID", 0, 10), path)
    attrs = {"product": PRODUCT, "institution": header.word("ANALYSIS CENTER", 0, 3)}
    return by_time_and_prn(time, prn, {"clock": (table.numbers(9), CLOCK)}, attrs, path)


def write(dataset: xr.Dataset, path: PathLike) -> None:
    """Write version 3.00."""
    clock, names = table_of(dataset, "clock", "s"), dataset["prn"].values.tolist()
    lines = [
        header_line(f"{3:9.2f}{'':11}{'CLOCK DATA':20}G", "RINEX VERSION / TYPE"),
        header_line(writer_name(), "PGM / RUN BY / DATE"),
        header_line("   GPS", "TIME SYSTEM ID"),
        header_line(f"{1:6d}    AS", "# / TYPES OF DATA"),
        header_line(str(dataset.attrs.get("institution", "")), "ANALYSIS CENTER"),
        header_line(f"{len(names):6d}", "# OF SOLN SATS"),
        *(header_line(" ".join(names[at:][:15]), "PRN LIST") for at in range(0, len(names), 15)),
        header_line("", "END OF HEADER"),
    ]
    for time, row in zip(dataset["time"].values, clock.tolist(), strict=True):
        date = "{:4d} {:02d} {:02d} {:02d} {:02d} {:9.6f}".format(*calendar_fields(time))
        lines += [
            f"AS {name:4} {date}  1   {value:19.12E}\n"
            for name, value in zip(names, row, strict=True)
            if value == value
        ]
    write_bytes(["".join(lines).encode()], path)
