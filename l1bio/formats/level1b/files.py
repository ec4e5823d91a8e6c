"""Whole Level-1B files: which product a header announces, and the header of a new file."""

import math
import re
from typing import Any

import xarray as xr
import yaml

from gravmodel.formats.records import one_line
from gravmodel.orbits import FRAMES
from gravmodel.support.errors import InputError, located, warn
from gravmodel.support.files.output import write_bytes
from gravmodel.support.files.text import PathLike, normalise
from gravmodel.support.times import J2000, Times
from l1bio import names
from l1bio.formats import headers
from l1bio.formats.headers import ProductHeader
from l1bio.formats.level1b.binary import RecordError, Records, format_binary, has_bit, parse_binary
from l1bio.formats.level1b.datasets import CARRY, sole_letter, to_dataset, to_records
from l1bio.formats.level1b.text import ends_like_the_others, format_text, parse_text
from l1bio.layouts import LAYOUTS, PRODUCTS, Column, Kind, Layout, find_layout
from l1bio.times import middle_day, to_gps_seconds

_RECORD_COUNT = ("NUMBER OF DATA RECORDS", "NUM_RECORDS")
_CONTROL_CHARACTER = re.compile(rb"[\x00-\x08\x0e-\x19\x7f-\x9f]")
# Level-2 and RINEX files have headers that end in the same way.
_OTHER_FILES = re.compile(
    rb"^[ \t]*(GRCOF2|GRCOEF|GRDOTA|gfc)[ \t]|^[ \t]*degree[ \t]*:|RINEX VERSION", re.I | re.M
)
_SUFFIXES = (".dat", ".asc", ".txt")


def recognises(start: bytes, _path: PathLike) -> bool:
    """Recognise an instrument product by its classic or YAML header."""
    has_header = headers.starts_like_a_header(start) or headers.header_end(start) is not None
    return has_header and not _OTHER_FILES.search(start)


def parse(data: bytes, path: PathLike, product: str | None = None) -> xr.Dataset:
    """Read an instrument product. `product` is needed only if neither header nor name tell."""
    binary = _is_binary(data, path)
    data = data if binary else normalise(data)
    header = headers.parse_header(data, path)
    product, satellite, release = _identify(header, product)
    _check_epoch(header)
    usual = names.GRACE_FO if header.is_yaml else names.GRACE
    layout = find_layout(product, names.mission_of(satellite) if satellite else usual)
    records, record_error = (parse_binary if binary else parse_text)(data, header.end, layout, path)
    count = len(records[layout.columns[0].name])
    if count and not binary:
        _check_last_line(data, header, records, layout, record_error)
    if "GRACE_id" in records:
        satellite = sole_letter(records["GRACE_id"], "satellite", "ABCD", record_error) or satellite
    with located(path, "header"):
        satellite = names.satellite_for(product, satellite or "AC"[header.is_yaml])
    attrs = ({"release": release} if release else {}) | headers.provenance(header)
    dataset = to_dataset(records, layout, satellite, attrs, record_error)
    header.check_count(count, "records", *_RECORD_COUNT)
    return dataset


def write(dataset: xr.Dataset, path: PathLike) -> None:
    """Write an instrument product, as binary to ``.dat`` and as text to ``.asc`` and ``.txt``."""
    suffix = names.suffix_of(path)
    if suffix not in _SUFFIXES:
        raise InputError("end the name in .dat (binary), .asc or .txt (text), .nc or .csv")
    product = dataset.attrs["product"]
    satellite = names.satellite_for(product, dataset.attrs.get("satellite"))
    mission = names.mission_of(satellite)
    layout = find_layout(product, mission)
    known = (*layout.variables, CARRY.name)
    if extra := [str(name) for name in dataset.data_vars if name not in known]:
        warn(f"{product} has no place for {', '.join(extra)}; netCDF would keep it", path)
    given: dict[Any, Any] = {name: dataset[name] for name in dataset.variables}
    for letter, frame in FRAMES.items():
        if frame == dataset.attrs.get("frame"):
            given.setdefault("coord_ref", letter)
    records = to_records(layout, satellite, dataset["time"].values, given)
    _warn_of_filled_columns(layout, given, path)
    if "coord_ref" in records:
        sole_letter(records["coord_ref"], "frame", "EI", lambda _, cause: InputError(cause))
    time = dataset["time"].values.reshape(-1)
    attrs = dataset.attrs | {"satellite": satellite, "mission": mission}
    binary = suffix == ".dat"
    body = (format_binary if binary else format_text)(records, layout)
    if binary or layout.classic or mission == names.GRACE:
        name = stated_name(path, attrs, time)
        header = headers.classic_header(
            attrs,
            layout.file_type,
            name,
            time,
            records=len(time),
            body_size=len(body),
            binary=binary,
        )
    else:
        header = _yaml_header(layout, attrs, time)
    write_bytes([header, body], path)


def _warn_of_filled_columns(layout: Layout, given: dict[Any, Any], path: PathLike) -> None:
    """Name the fields that a record must have and the dataset has not."""
    filled = [
        f"{column.name} = {column.default}"
        for column in layout.columns
        if column.is_variable and column.name not in given and column.name != "prod_flag"
    ]
    if filled:
        cause = (
            f"the dataset lacks fields of {layout.product}, so the file gets {', '.join(filled)}"
        )
        warn(f"{cause}; netCDF would leave them out", path)


def stated_name(path: PathLike, attrs: dict[Any, Any], time: Times) -> str:
    """Return the name for a classic header, which is all that tells the product's release."""
    named = names.parse_name(path)
    day = named.day if named else middle_day(time)
    release = attrs.get("release") or (named.release if named else None) or None
    suffix = names.suffix_of(path)
    return names.file_name(attrs["product"], day, attrs.get("satellite"), release, suffix)


def _is_binary(data: bytes, path: PathLike) -> bool:
    """Go by the records too, as converters leave the header's word on the format unchanged."""
    end = headers.header_end(data)
    if end is None or not _CONTROL_CHARACTER.search(data, end, end + 512):
        return False
    header = headers.parse_header(data, path)
    return not header.is_yaml and header.count("FILE FORMAT") != 1


def _identify(header: ProductHeader, asked: str | None) -> tuple[str, str, str]:
    """Return product, satellite and release, from the header and the file's name."""
    stated = names.parse_name(header.get("FILENAME") or "unnamed")
    named = names.parse_name(header.path)
    known = [name for name in (stated, named) if name]
    # A product that is not known may share its layout with one that is.
    if not asked and known and known[0].product not in PRODUCTS:
        cause = f"this is {known[0].product}, a product that gracefield does not read"
        raise InputError(cause, header.path, "header")
    said = _products_in(header, stated.product if stated else "")
    # The header tells the layout. Among products that share it, the name has the last word.
    fitting = [p for p in PRODUCTS if not said or _file_type(p) == _file_type(said[0])]
    candidates = [(asked or "").upper(), named.product if named else "", *said]
    product = next((candidate for candidate in candidates if candidate in fitting), None)
    if product is None:
        cause = (
            "neither the header nor the name tells a known Level-1B product; "
            "name the file like KBR1B_2019-07-01_Y_04.txt"
        )
        raise InputError(cause, header.path, "header")
    satellite = names.find_satellite(header.get("SATELLITE NAME", "PLATFORM"))
    release = header.count("PRODUCT_VERSION")
    return (
        product,
        satellite or next((name.satellite for name in known), ""),
        f"{release:02d}" if release is not None else next((name.release for name in known), ""),
    )


def _check_epoch(header: ProductHeader) -> None:
    """Refuse time tags that count from another instant than the mission's."""
    stated = header.get("TIME EPOCH", "EPOCH_TIME")
    date = re.search(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d", stated.upper())
    # GRACE-FO's headers also give that instant in UTC, as 11:59:47.
    if date and date[0].replace("T", " ") not in ("2000-01-01 12:00", "2000-01-01 11:59"):
        cause = f"the time tags count from {date[0]}, and not from 2000-01-01 12:00 GPS time"
        raise InputError(cause, header.path, "header")


def _products_in(header: ProductHeader, stated: str) -> list[str]:
    """Return the products that a header points to, the most trusted hint first."""
    title = header.get("TITLE").upper()
    layouts = [layout for (_, mission), layout in LAYOUTS.items() if mission == names.GRACE]
    labels = {label.split()[-1] for label in header.entries if label.startswith("FILE TYPE")}
    hints = [
        stated,
        *(each.product for each in layouts if title.endswith(f"1B {each.title.upper()} DATA")),
        *re.findall(r"\b[A-Z]{3}1B\b", title),
        *(p for p in [f"{header.get('SENSOR NAME').upper()}1B"] if p[0] in "QV"),
        # Last, since a real QSA1B file has the file type of a vector.
        *(each.product for each in layouts if _file_type(each.product) in labels),
    ]
    return [hint for hint in hints if hint in PRODUCTS]


def _file_type(product: str) -> str:
    return find_layout(product, names.GRACE).file_type[0].upper()


def _check_last_line(
    text: bytes, header: ProductHeader, records: Records, layout: Layout, record_error: RecordError
) -> None:
    """Refuse a file that was cut inside its last field, where counting fields cannot see it."""
    line = text[text.rfind(b"\n") + 1 :]
    last = layout.columns[-1]
    ended = line[-1:].isspace() and last.kind is not Kind.NAME
    if ended or not line.strip() or line.lstrip().startswith(b"#"):
        return
    for bit, column in enumerate(layout.optional):
        last = column if has_bit(records, bit)[-1] else last
    count = len(records[layout.columns[0].name])
    if last.kind is Kind.BITS and len(line.split()[-1]) == last.bits:
        return
    if ends_like_the_others(text, header.end, is_name=last.kind is Kind.NAME):
        return
    cause = f"the last line has no line end, so its {last.name} may be cut short"
    if last.kind is Kind.BITS or count < (header.count(*_RECORD_COUNT) or 0):
        raise record_error(-1, f"{cause}; fetch the file again, or end the line if it is whole")
    warn(str(record_error(-1, cause)))


def _yaml_header(layout: Layout, attrs: dict[Any, Any], time: Times) -> bytes:
    first, last = (time.min(), time.max()) if len(time) else (J2000, J2000)
    release = attrs.get("release") or names.default_release(layout.product, attrs["satellite"])
    columns = layout.text_columns + layout.optional
    content = {
        "dimensions": {"num_records": len(time)},
        "global_attributes": {
            "date_created": headers.creation_time().replace(" ", "T") + "Z",
            "history": [f"written by {headers.writer_name()}"],
            "institution": one_line(attrs.get("institution", "unknown")),
            "platform": headers.platform_name(attrs["satellite"]),
            "processing_level": "1B",
            "product_version": one_line(f"{release:0>2}"),
            "time_coverage_start": str(first),
            "time_coverage_stop": str(last),
            "title": f"GRACE-FO Level-1B {layout.title} Data",
        },
        "non-standard_attributes": {
            "epoch_time": "2000-01-01T12:00:00.00",
            "software_version": one_line(attrs.get("software_version", headers.writer_name())),
            "start_time_epoch_secs": float(to_gps_seconds(first)),
            "stop_time_epoch_secs": float(to_gps_seconds(last)),
        },
        "variables": [
            _describe(column, slot, column in layout.optional)
            for column in columns
            for slot in range(column.slots)
        ],
    }
    text = yaml.safe_dump({"header": content}, sort_keys=False, width=math.inf)
    return f"{text}{headers.YAML_END}\n".encode()


def _describe(column: Column, slot: int, optional: bool) -> dict[str, Any]:
    entry: dict[str, Any] = {"long_name": column.long_name, "units": column.units}
    if optional:
        entry["comment"] = "present if its bit of prod_flag is set"
    if column.meanings:
        entry["flag_meanings"] = [f"bit {bit} = {name}" for bit, name in column.meanings.items()]
    name = "GRACEFO_id" if column.kind is Kind.SATELLITE else column.name
    return {name if column.slots == 1 else f"{name}_{slot + 1}": entry}
