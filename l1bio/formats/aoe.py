"""AOe07, the error series of AOD1B, after appendix B of GRACE 327-750, revision 7.0."""

import re
from collections.abc import Iterator
from pathlib import PurePath
from typing import Any

import numpy as np
import xarray as xr

from gravmodel.field import constants_of
from gravmodel.formats.records import check_last_number, triangle_lines
from gravmodel.support.errors import InputError, warn
from gravmodel.support.files.numbers import parse_table
from gravmodel.support.files.output import write_bytes
from gravmodel.support.files.text import PathLike, normalise
from gravmodel.support.times import as_times
from l1bio.bundles import is_bundle_name, member_label, read_member, write_bundle
from l1bio.formats import coefficients
from l1bio.formats.headers import ProductHeader
from l1bio.times import time_coordinate
from l1bio.units import require

PRODUCT = "AOe07"

_NAME = re.compile(r"mtmshc_.*?(\d{4})(\d\d)(\d\d)_(\d\d)", re.IGNORECASE)
_END = re.compile(rb"^[ \t]*end_of_head.*\n?", re.IGNORECASE | re.MULTILINE)
_CONTENT = re.compile(rb"^[ \t]*model[\s_]+content\s", re.IGNORECASE | re.MULTILINE)
_ENTRY = re.compile(
    r"^[ \t]*(model[ \t_]+content|earth_gravity_constant|radius|max_degree|norm|epoch)[ \t:]+(\S+)",
    re.IGNORECASE | re.MULTILINE,
)
# Fortran fills its columns to the brim: a minus sign, or three digits, touch the field before.
_FUSED_SIGN = re.compile(rb"-(?<=\d-)(?=\d?\.)")
_FUSED_ORDER = re.compile(rb"(?i)(gfc)[ \t]*(\d{3})(\d{3})")
_GRAVITY_CONSTANT, _RADIUS = 3.986005e14, 6378137.0


def recognises(start: bytes, path: PathLike) -> bool:
    """Recognise one epoch by its first bytes or its name."""
    return bool(_CONTENT.search(start)) or is_aoe_name(path)


def is_aoe_name(path: PathLike) -> bool:
    """Tell whether a name is like ``mtmshc_AOe07_20060101_00.180``."""
    return bool(_NAME.match(PurePath(path).name))


def parse(data: bytes, path: PathLike, max_degree: int | None = None) -> xr.Dataset:
    """Read one epoch, as `c` and `s` over (time, degree, order)."""
    text = normalise(data)
    header = _parse_header(text, path)
    degree = header.count("MAX_DEGREE")
    if degree is None or header.get("NORM").lower().startswith(("un", "no")):
        raise InputError("max_degree and normalised coefficients are needed", path, "header")
    size = coefficients.kept_degree(degree, max_degree, path) + 1
    rows = _FUSED_ORDER.sub(rb"\1 \2 \3", _FUSED_SIGN.sub(b" -", text[header.end :]))
    text = text[: header.end] + rows
    table = parse_table(text, 5, path, start=header.end)
    check_last_number(table, text)
    table.refuse(table.words(0, lower=True) != "gfc", "expected a row that starts with gfc")
    out = coefficients.allocate((2, 1, size, size), path)
    coefficients.fill_triangles(table, 1, degree, out[:, 0])
    if len(table) < (claimed := coefficients.triangle_size(degree)):
        cause = f"the header claims {claimed} records but the file holds {len(table)}"
        warn(f"{cause}; the rest is zero", path)
    attrs = {
        "product": PRODUCT,
        "modelname": header.get("MODEL CONTENT") or PRODUCT,
        "time_scale": "GPS",
        "earth_gravity_constant": header.real("EARTH_GRAVITY_CONSTANT", _GRAVITY_CONSTANT),
        "radius": header.real("RADIUS", _RADIUS),
        "tide_system": "unknown",
    }
    return coefficients.label(out[0], out[1], {"time": time_coordinate(_epoch(header))}, attrs)


def read_aoe_bundle(path: PathLike, names: list[str], max_degree: int | None = None) -> xr.Dataset:
    """Read the epochs of a yearly tarball as one series."""
    ranks = {name: rank for rank, name in enumerate(sorted(names, key=lambda n: PurePath(n).name))}
    time = np.empty(len(names), "datetime64[ns]")
    first = None
    for name in names:
        label = member_label(path, name)
        epoch = parse(read_member(path, name), label, max_degree)
        if first is None:
            first, out = epoch, coefficients.allocate((2, len(names), *epoch["c"].shape[1:]), path)
        if epoch.attrs != first.attrs or epoch["c"].shape != first["c"].shape:
            raise InputError("degree or constants differ from the other epochs", label, "header")
        out[:, ranks[name]] = epoch["c"].values[0], epoch["s"].values[0]
        time[ranks[name]] = epoch["time"].values[0]
    attrs = {} if first is None else first.attrs
    return coefficients.label(out[0], out[1], {"time": time_coordinate(time)}, attrs)


def write(dataset: xr.Dataset, path: PathLike) -> None:
    """Write one epoch to a file, or any number to a ``.tar.gz``."""
    require(dataset, "time")
    if is_bundle_name(path):
        write_bundle(_epoch_files(dataset), path)
    elif dataset["time"].size == 1:
        write_bytes((content for _, content in _epoch_files(dataset)), path)
    else:
        raise InputError("an AOe07 file holds one epoch; end the name in .tar.gz for a series")


def _epoch_files(dataset: xr.Dataset) -> Iterator[tuple[str, bytes]]:
    c, s = coefficients.unlabel(dataset, ("c", "s"), "time")
    time = np.atleast_1d(as_times(dataset["time"].values))
    if not len(time) or (time != time.astype("datetime64[h]")).any() or len(set(time)) < len(time):
        raise InputError("AOe07 needs at least one epoch, each on a whole hour of its own")
    stated, degree = constants_of(dataset), c.shape[-1] - 1
    content = re.sub(r"\W", "", str(dataset.attrs.get("modelname", ""))) or PRODUCT
    for index, epoch in enumerate(time.astype("datetime64[s]").tolist()):
        entries = {
            "product type": "anomalous gravity potential",
            "modelname": "Improved Mass Transport Model",
            "model content": content,
            "version": "1.0",
            "epoch": epoch.isoformat(),
            "earth_gravity_constant": stated["earth_gravity_constant"],
            "radius": stated["radius"],
            "max_degree": degree,
            "error": "no",
            "norm": "fully_normalized",
            "tide_system": "does-not-apply",
        }
        head = "".join(f"{key:<24}{value}\n" for key, value in entries.items()) + "end_of_head\n"
        rows = b"".join(triangle_lines([c[index], s[index]], "gfc ", formats=("3d", "23.16e")))
        yield f"{epoch:%m}/mtmshc_{content}_{epoch:%Y%m%d_%H}.{degree}", head.encode() + rows


def _parse_header(text: bytes, path: PathLike) -> ProductHeader:
    end = _END.search(text, 0, 2**16)
    if end is None:
        hint = "" if b"\ngfc" in text[: 2**16].lower() else "; is the file cut short?"
        raise InputError(f"the header has no end_of_head{hint}", path, "header")
    pairs = _ENTRY.findall(text[: end.start()].decode())
    entries = {re.sub(r"(?<=MODEL)[\s_]+", " ", key.upper()): value for key, value in pairs}
    return ProductHeader(entries, end.end(), False, path)


def _epoch(header: ProductHeader) -> Any:
    """Take the epoch from our own header line or, as the format has it, from the name."""
    match = _NAME.match(PurePath(header.path).name)
    named = "{}-{}-{}T{}".format(*match.groups()) if match else ""
    try:
        return as_times(header.get("EPOCH").upper() or named)
    except InputError:
        cause = "the epoch is not known; name the file like mtmshc_AOe07_20060101_00.180"
        raise InputError(cause, header.path) from None
