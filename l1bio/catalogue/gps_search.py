"""Finding GPS files in a folder, and choosing among them for a day."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from gravmodel.support.errors import InputError, warn
from gravmodel.support.files.numbers import parse_table
from gravmodel.support.files.text import normalise, read_start
from l1bio.catalogue.files import GpsFile
from l1bio.catalogue.origins import OnDisk
from l1bio.formats.gps import antex, biases, clocks, rinex, sp3
from l1bio.formats.gps.files import product_of, uncompress
from l1bio.formats.gps.lines import Header, Lines, calendar, split_lines
from l1bio.times import DAY, as_day

_NAME = re.compile(
    r"\.(sp3\w?|eph\w*|pre|clk\w*|atx|bia|bsx|osb|rnx|crx|obs|\d\d[od])(\.txt)?(\.gz|\.z)?$",
    re.IGNORECASE,
)
# A clock file lists hundreds of stations before its first record.
_START_BYTES = 2**18


def is_gps_name(path: Path) -> bool:
    """Tell whether a name has the ending of a GPS file. The content then tells the product."""
    return bool(_NAME.search(path.name))


def describe_files(paths: Iterable[Path]) -> list[GpsFile]:
    """Look into the start of each file. One that cannot be used is named in a warning."""
    found = []
    for path in paths:
        try:
            found += _describe(path)
        except (InputError, OSError) as error:
            warn(f"{error}; passed over")
    return found


def best_file(
    files: Iterable[GpsFile], product: str, day: np.datetime64, like: GpsFile | None = None
) -> GpsFile | None:
    """Choose a day's file: by the centre of `like`, by coverage, then the last by name."""

    def rank(file: GpsFile) -> tuple[bool, float, bool, str]:
        same_centre = like is not None and file.name[:3].lower() == like.name[:3].lower()
        return same_centre, round(file.share_of(day), 1), bool(file.start == day), file.name

    # An orbit file may end on the midnight or a few minutes after it.
    fitting = (file for file in files if file.product == product and file.share_of(day) > 0.02)
    return max(fitting, key=rank, default=None)


def _describe(path: Path) -> list[GpsFile]:
    text = normalise(uncompress(read_start(path, _START_BYTES), path))
    text = text[: text.rfind(b"\n") + 1]
    product, origin = product_of(text), OnDisk(path)
    if product == antex.PRODUCT:
        return [GpsFile(product, "", origin, biases.ALWAYS, biases.FOR_EVER)]
    if product == rinex.PRODUCT:
        return [_observations(text, path)]
    if product == clocks.PRODUCT:
        return [_clocks(text, path)]
    lines = Lines.of(split_lines(text.lstrip()[:4096]), path)
    if product == sp3.PRODUCT:
        start = lines[:1].dates(*sp3.DATE_EDGES)[0]
        length = np.clip(lines[:1].numbers(32, 39) * lines[1:2].numbers(24, 38), 0, 1e9)[0]
        of_gps = (np.strings.find(lines[lines.text(0, 2) == "+ "].text(9, 60), "L") < 0).all()
        end = start + np.timedelta64(int(length), "s")
        return [GpsFile(product, "", origin, start, end)] if of_gps else []
    if product == biases.PRODUCT:
        start = biases.sinex_dates(lines[:1], 34, biases.ALWAYS)[0]
        end = biases.sinex_dates(lines[:1], 49, biases.FOR_EVER)[0]
        return [GpsFile(product, "", origin, start, end)]
    if b"RINEX VERSION" in text[:100]:  # navigation messages and the like
        return []
    raise InputError("this is no RINEX, SP3, clock, ANTEX or bias file", path, "line 1")


def _observations(text: bytes, path: Path) -> GpsFile:
    header = Header(text, path)
    edges = (0, 6, 12, 18, 24, 30, 43)
    start = header.required("TIME OF FIRST OBS").dates(*edges)[0]
    last = header["TIME OF LAST OBS"].dates(*edges)
    # A file that states no end is taken as daily, though it may start shortly before its day.
    midnight = (as_day(start + np.timedelta64(4, "h")) + 1).astype(start.dtype)
    end = max(last[0], start) + np.timedelta64(1, "s") if len(last) else midnight
    return GpsFile(rinex.PRODUCT, rinex.receiver_of(header, path), OnDisk(path), start, end)


def _clocks(text: bytes, path: Path) -> GpsFile:
    body = Header(text, path).size
    first = parse_table(text, 8, path, start=body)[:1]
    time, wrong = calendar([first.numbers(column) for column in range(2, 8)])
    if not len(time) or wrong.any():
        raise InputError("there is no first record with a valid date", path, f"byte {body}")
    return GpsFile(clocks.PRODUCT, "", OnDisk(path), time[0], time[0] + DAY)
