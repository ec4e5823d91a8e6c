"""CSV: one plain table that spreadsheets and pandas open, with no lines of comment.

What identifies the data stands in columns of its own, so that the table reads back.
"""

import csv
import io
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from gravmodel.errors import InputError
from gravmodel.field import MAX_DEGREE
from gravmodel.files.text import PathLike, normalise
from l1bio import kinematic
from l1bio.formats import coefficients, events
from l1bio.formats.aod import make_aod
from l1bio.layouts import PRODUCTS, Kind, find_layout
from l1bio.level1b.datasets import make_dataset
from l1bio.names import KINEMATIC, KINEMATIC_COVARIANCE, mission_of, satellite_for
from l1bio.output import write_bytes
from l1bio.times import Times, as_times
from l1bio.units import magnitude

_ATTRIBUTES = ("product", "satellite", "release", "frame", "earth_gravity_constant", "radius")
_TITLES = re.compile(
    rb"^[ \t\"]*time[ \"]*([,;\t|])(?:.*\1)?[ \"]*product[ \"]*(\1|$)", re.IGNORECASE | re.MULTILINE
)
# A spreadsheet would run text that starts like a formula, unless an apostrophe comes first.
_FORMULA = re.compile(r"^(?=[=+\-@'])")


class _Sheet:
    """The cells of a table by lower-case title."""

    def __init__(self, text: bytes, path: PathLike) -> None:
        titles = _TITLES.search(text)
        if titles is None:
            raise InputError("expected a row of titles with time and product", path, "line 1")
        self.path, self.separator = path, titles[1].decode()
        skipped = text.count(b"\n", 0, titles.start())
        body = io.StringIO(text[titles.start() :].decode())
        reader = csv.reader(body, delimiter=self.separator, skipinitialspace=True)
        try:
            rows = [(skipped + reader.line_num, row) for row in reader if "".join(row).strip()]
        except csv.Error as error:
            raise InputError(str(error), path, f"line {skipped + reader.line_num}") from None
        (_, names), *records = rows
        self.lines = [line for line, _ in records]
        for index, (_, row) in enumerate(records):
            if len(row) != len(names):
                raise self.error(index, f"expected {len(names)} cells but found {len(row)}")
        if not records:
            raise InputError("the table has no rows, so it does not tell its product", path)
        columns = zip(names, zip(*(row for _, row in records), strict=True), strict=True)
        self.columns = {name.strip().lower(): cells for name, cells in columns}

    def __contains__(self, name: str) -> bool:
        return name.lower() in self.columns

    def error(self, row: int, cause: str) -> InputError:
        return InputError(cause, self.path, f"line {self.lines[row]}")

    def convert(self, name: str, function: Callable[[str], Any], expected: str) -> list[Any]:
        if name not in self:
            raise InputError(f"the column {name} is missing", self.path, "row of titles")
        values = []
        for row, cell in enumerate(self.columns[name.lower()]):
            try:
                values.append(function(cell.strip()))
            except (ValueError, OverflowError):
                raise self.error(row, f"{name} is {cell[:40]!r}, not {expected}") from None
        return values

    def texts(self, name: str) -> list[str]:
        return self.convert(name, lambda cell: cell.removeprefix("'"), "text")

    def numbers(self, name: str) -> NDArray[np.float64]:
        mark = "." if self.separator == "," else ","
        return np.array(
            self.convert(name, lambda x: float(x.replace(mark, ".") or "nan"), "a number")
        )

    def times(self) -> Times:
        return as_times(self.convert("time", _iso_time, "a time like 2019-07-01T00:00:05"))

    def constant(self, name: str) -> str:
        cells = [cell.upper() for cell in self.texts(name)]
        if len(set(cells)) > 1:
            raise self.error([cell == cells[0] for cell in cells].index(False), f"{name} changes")
        return cells[0]


def is_csv(start: bytes, _path: PathLike) -> bool:
    """Recognise a table by its row of titles."""
    return bool(_TITLES.search(start))


def parse_csv(data: bytes, path: PathLike) -> xr.Dataset:
    """Read a table of an instrument product, a kinematic orbit, events or AOD1B."""
    sheet = _Sheet(normalise(data, path), path)
    product = sheet.constant("product")
    readers = dict.fromkeys(PRODUCTS, _level1b) | {"AOD1B": _aod, events.PRODUCT.upper(): _events}
    readers |= dict.fromkeys((KINEMATIC.upper(), KINEMATIC_COVARIANCE.upper()), _orbit)
    if product not in readers:
        raise sheet.error(0, f"a table of {product[:40]!r} cannot be read back; use netCDF")
    dataset = readers[product](sheet)
    dataset.attrs.pop("release", None)
    if "release" in sheet:
        dataset.attrs["release"] = sheet.constant("release").zfill(2)
    return dataset


def write_csv(dataset: xr.Dataset, path: PathLike) -> None:
    """Write any dataset: a row for each epoch, or for each coefficient."""
    if "degree" in dataset.dims or "coefficient" in dataset.dims:
        table = _coefficient_table(dataset)
    else:
        table = pd.DataFrame(_record_columns(dataset))
    for name in table.columns:
        if table[name].dtype.kind == "M":
            table[name] = _iso_text(table[name].to_numpy())
        elif table[name].dtype.kind in "OUT":
            table[name] = [_FORMULA.sub("'", str(cell)) for cell in table[name]]
    # These come last and never are empty, so a row that is cut short cannot pass for whole.
    for name in (*_ATTRIBUTES[1:], "tide_system", "product"):
        if name in dataset.attrs and name not in table:
            value = dataset.attrs[name]
            table[name] = _FORMULA.sub("'", value) if isinstance(value, str) else value
    write_bytes([table.to_csv(index=False, lineterminator="\n").encode()], path)


def _record_columns(dataset: xr.Dataset) -> dict[str, Any]:
    if "time" not in dataset.variables:
        raise InputError("a table needs a time or a degree; use netCDF")
    dataset = dataset if "time" in dataset.dims else dataset.expand_dims("time")
    # A table does not state units, so it must be in the product's own.
    units = {name: about["units"] for name, about in kinematic.DESCRIPTIONS.items()}
    if (product := dataset.attrs.get("product")) in PRODUCTS:
        mission = mission_of(satellite_for(product, dataset.attrs.get("satellite")))
        units = {name: c.units for name, c in find_layout(product, mission).variables.items()}
    columns = {"time": dataset["time"].values}
    for name, variable in dataset.data_vars.items():
        if "time" not in variable.dims or variable.ndim > 2:
            raise InputError(f"{name} does not fit a table with a row for each epoch; use netCDF")
        variable = variable.transpose("time", ...)
        values = variable.values
        if name in units and variable.attrs.get("units", units[name]) != units[name]:
            values = magnitude(variable, units[name], name)
        if values.ndim == 1:
            columns[str(name)] = values
        else:
            columns |= {f"{name}_{slot}": part for slot, part in enumerate(values.T, 1)}
    return columns


def _coefficient_table(dataset: xr.Dataset) -> pd.DataFrame:
    dataset = dataset.drop_dims("bounds", errors="ignore")
    order = list(dict.fromkeys(d for v in dataset.data_vars.values() for d in v.dims))
    table = dataset.to_dataframe(order).reset_index()
    return table[table["order"] <= table["degree"]].copy()


def _iso_text(time: Times) -> Any:
    unit: Any = next(u for u in ("s", "us", "ns") if (time == time.astype(f"M8[{u}]")).all())
    return np.datetime_as_string(time, unit)


def _iso_time(cell: str) -> np.datetime64:
    if not re.fullmatch(
        r"(19|20|21)\d\d-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{1,9})?)?)?", cell.upper()
    ):
        raise ValueError(cell)
    return np.datetime64(cell.upper(), "ns")


def _level1b(sheet: _Sheet) -> xr.Dataset:
    product = sheet.constant("product")
    satellite = satellite_for(product, sheet.constant("satellite"))
    columns: dict[str, Any] = {}
    for name, column in find_layout(product, mission_of(satellite)).variables.items():
        if column.slots > 1:
            slots = [sheet.numbers(f"{name}_{slot + 1}") for slot in range(column.slots)]
            columns[name] = np.stack(slots, axis=1)
        elif name in sheet and column.kind is Kind.LETTER:
            columns[name] = np.strings.upper(sheet.texts(name))
        elif name in sheet:
            columns[name] = sheet.texts(name) if column.kind is Kind.NAME else sheet.numbers(name)
    return make_dataset(product, satellite, sheet.times(), **columns)


def _orbit(sheet: _Sheet) -> xr.Dataset:
    columns = {name: sheet.numbers(name) for name in kinematic.DESCRIPTIONS if name in sheet}
    satellite = (
        satellite_for(KINEMATIC, sheet.constant("satellite")) if "satellite" in sheet else ""
    )
    return kinematic.label_orbit(sheet.times(), columns, satellite, sheet.constant("frame").lower())


def _events(sheet: _Sheet) -> xr.Dataset:
    slots = [sheet.numbers(name) for name in sheet.columns if re.fullmatch(r"value_\d+", name)]
    counts = sheet.convert("value_count", int, "a whole number")
    values = [[slot[row] for slot in slots[:count]] for row, count in enumerate(counts)]
    withdrawn = [cell.lower() in ("true", "1") for cell in sheet.texts("withdrawn")]
    columns = (sheet.texts("satellite"), sheet.texts("key"), values, sheet.texts("comment"))
    return events.make_events(zip(sheet.times(), *columns, withdrawn, strict=True))


def _aod(sheet: _Sheet) -> xr.Dataset:
    time, epoch = np.unique(sheet.times(), return_inverse=True)
    kind, components = pd.factorize(np.strings.lower(sheet.texts("component")))
    whole = f"a whole number up to {MAX_DEGREE}"
    degree, order = (np.array(sheet.convert(name, _degree, whole)) for name in ("degree", "order"))
    size = int(max(degree.max(), order.max())) + 1
    out = coefficients.allocate((2, len(time), len(components), size, size), sheet.path)
    out[:, epoch, kind, degree, order] = sheet.numbers("c"), sheet.numbers("s")
    if len(degree) != len(time) * len(components) * coefficients.triangle_size(size - 1):
        raise sheet.error(-1, "not every epoch and component has every coefficient once")
    stated = {name: float(sheet.numbers(name)[0]) for name in _ATTRIBUTES[-2:]}
    return make_aod(time, out[0], out[1], components.tolist(), **stated)


def _degree(cell: str) -> int:
    if not 0 <= int(cell) <= MAX_DEGREE:
        raise ValueError(cell)
    return int(cell)
