"""The two Level-1B products that are text even under the name ``.dat``.

TDP1B lists the parameters of the orbit solution in time, as JPL's GIPSY writes them: time, nominal
value, estimate, sigma and name. ILG1B is the receiver's log, with its messages after a ``>``.
"""

import re
from typing import Any

import numpy as np
import xarray as xr

from gravmodel.field import describe
from gravmodel.formats.records import one_line
from gravmodel.support.errors import InputError
from gravmodel.support.files.output import write_bytes
from gravmodel.support.files.text import PathLike
from l1bio.formats import headers
from l1bio.formats.level1b.files import stated_name
from l1bio.names import Name, mission_of, parse_name
from l1bio.times import from_gps_seconds, time_coordinate, to_gps_seconds
from l1bio.units import require

_NUMBER = r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?)"
#: By product: a record, its form in words, and the type and meaning of each column after the time.
_RECORDS: dict[str, tuple[re.Pattern[str], str, dict[str, tuple[type, str]]]] = {
    "TDP1B": (
        re.compile(rf"{_NUMBER}\s+" * 4 + r"(\S.*)"),
        "a time, three numbers and a name",
        {
            "nominal_value": (float, "nominal value, in the unit of its parameter"),
            "value": (float, "estimate, in the unit of its parameter"),
            "sigma": (float, "formal error, in the unit of its parameter"),
            "name": (str, "parameter"),
        },
    ),
    "ILG1B": (
        re.compile(r"(-?\d{1,10})\s+(-?\d{1,9})\s+[A-D]\s*>(.*)"),
        "a time, a count, the satellite, > and a message",
        {"pkt_count": (int, "count of the packet in its second"), "logpacket": (str, "message")},
    ),
}
PRODUCTS = tuple(_RECORDS)
_LONGEST_LINE = 2000


def _name_of(start: bytes, path: PathLike) -> Name | None:
    """Go by the file's name, or by the one that its header states."""
    stated = re.search(rb"(?m)^FILENAME *: *(\S+)", start)
    names = parse_name(path), parse_name(stated[1].decode("latin-1") if stated else "unnamed")
    return next((name for name in names if name and name.product in PRODUCTS), None)


def recognises(start: bytes, path: PathLike) -> bool:
    """Recognise both products by name, since TDP1B has no header."""
    return _name_of(start, path) is not None


def parse(data: bytes, path: PathLike) -> xr.Dataset:
    """Read every record. The receiver puts any bytes into its messages, carriage returns too."""
    named, body = _name_of(data[:4096], path), headers.header_end(data) or 0
    assert named is not None
    pattern, form, columns = _RECORDS[named.product]
    lines = data[body:].removeprefix(b"\xef\xbb\xbf").decode("latin-1").split("\n")
    rows = []
    for number, line in enumerate(map(one_line, lines), data.count(b"\n", 0, body) + 1):
        if len(line) < _LONGEST_LINE and (found := pattern.fullmatch(line)):
            rows.append(found.groups())
        elif line and not line.startswith("#"):
            raise InputError(f"expected {form}, but found {line[:40]!r}", path, f"line {number}")
    table = np.array(rows, str).reshape(len(rows), len(columns) + 1).T

    def typed(column: np.ndarray, kind: type) -> np.ndarray:
        if kind is str:
            return np.array([word.strip() for word in column], str)
        return np.array([kind(word.lower().replace("d", "e")) for word in column], kind)

    variables = {
        name: ("time", typed(column, kind), describe(meaning))
        for (name, (kind, meaning)), column in zip(columns.items(), table[1:], strict=True)
    }
    stated = {"satellite": named.satellite, "release": named.release}
    stated["mission"] = named.satellite and mission_of(named.satellite)
    attributes = {"product": named.product, "time_scale": "GPS"}
    attributes |= {key: value for key, value in stated.items() if value}
    time = time_coordinate(from_gps_seconds(typed(table[0], float)))
    return xr.Dataset(variables, {"time": time}, attributes)


def write(dataset: xr.Dataset, path: PathLike) -> None:
    """Write the records under a classic header, which names the product."""
    product, time = dataset.attrs["product"], dataset["time"].values
    require(dataset, *(names := list(_RECORDS[product][2])))
    name = stated_name(path, dataset.attrs, time)

    def line(second: float, *cells: Any) -> str:
        if product == "TDP1B":
            return f"{second!r} {' '.join(map(repr, cells[:3]))} {one_line(cells[3])}\n"
        return f"{second:.0f} {cells[0]} {dataset.attrs['satellite']} >{one_line(cells[1])}\n"

    columns = (to_gps_seconds(time).tolist(), *(dataset[key].values.tolist() for key in names))
    body = "".join(map(line, *columns)).encode("latin-1", "replace")
    kind = ("ipILG1XF", 21) if product == "ILG1B" else ("GIPSY", None)
    header = headers.classic_header(
        dataset.attrs, kind, name, time, records=len(time), body_size=len(body)
    )
    write_bytes([header, body], path)
