"""CSV: one plain table that spreadsheets and pandas open, with no lines of comment.

What identifies the data stands in columns of its own, so that the table reads back.
"""

import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gravmodel.field import MAX_DEGREE
from gravmodel.support.errors import InputError, warn
from gravmodel.support.files.output import write_bytes
from gravmodel.support.files.spreadsheet import Sheet, as_text, find_titles
from gravmodel.support.files.text import PathLike, normalise
from gravmodel.support.times import ISO_TIME, Times, as_times
from l1bio import kinematic
from l1bio.formats import coefficients, events
from l1bio.formats.aod import make_aod
from l1bio.formats.level1b.datasets import CARRY, make_dataset
from l1bio.layouts import PRODUCTS, Kind, find_layout
from l1bio.names import KINEMATIC, KINEMATIC_COVARIANCE, mission_of, satellite_for
from l1bio.units import magnitude

_CONSTANTS = ("earth_gravity_constant", "radius")
# They follow the data and never are empty, so a row that is cut short cannot pass for whole.
_ATTRIBUTES = (*_CONSTANTS, "satellite", "release", "frame", "product")
_TITLES = "time", "product"


def recognises(start: bytes, _path: PathLike) -> bool:
    """Recognise a table by its row of titles."""
    return find_titles(start, *_TITLES) is not None


def parse(data: bytes, path: PathLike) -> xr.Dataset:
    """Read a table of an instrument product, a kinematic orbit, events or AOD1B."""
    sheet = Sheet(normalise(data), path, *_TITLES)
    for row, cells in enumerate(sheet.rows):
        if len(cells) != len(sheet.titles):
            raise sheet.error(row, f"expected {len(sheet.titles)} cells but found {len(cells)}")
    if not len(sheet):
        raise InputError("the table has no rows, so it does not tell what it holds", path)
    product = sheet.constant("product").upper()
    readers = dict.fromkeys(PRODUCTS, _level1b) | {"AOD1B": _aod, events.PRODUCT.upper(): _events}
    readers |= dict.fromkeys((KINEMATIC.upper(), KINEMATIC_COVARIANCE.upper()), _orbit)
    if product not in readers:
        raise sheet.error(0, f"a table of {product[:40]!r} cannot be read back; use netCDF")
    dataset = readers[product](sheet)
    dataset.attrs.pop("release", None)
    if "release" in sheet:
        dataset.attrs["release"] = sheet.constant("release").upper().zfill(2)
    return dataset


def write(dataset: xr.Dataset, path: PathLike) -> None:
    """Write mission data: a row for each epoch, or for each coefficient."""
    if "degree" in dataset.dims or "coefficient" in dataset.dims:
        table = _coefficient_table(dataset)
    else:
        table = pd.DataFrame(_record_columns(dataset))
    for name in table.columns:
        if table[name].dtype.kind == "M":
            table[name] = _iso_text(table[name].to_numpy())
        elif table[name].dtype.kind in "OUT":
            table[name] = [as_text(str(cell)) for cell in table[name]]
    for name in _ATTRIBUTES:
        if name in dataset.attrs and name not in table:
            value = dataset.attrs[name]
            table[name] = as_text(value) if isinstance(value, str) else value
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
            numbers = range(1, len(values.T) + 1)
            slots = variable["prn"].values if "prn" in variable.dims else numbers
            columns |= {f"{name}_{slot}": part for slot, part in zip(slots, values.T, strict=True)}
    return columns


def _coefficient_table(dataset: xr.Dataset) -> pd.DataFrame:
    if not {"degree", "order"} <= dataset.coords.keys():
        raise InputError("these coefficients do not fit a table; use netCDF")
    order = list(dict.fromkeys(d for v in dataset.data_vars.values() for d in v.dims))
    table = dataset.to_dataframe(order).reset_index()
    if "other_coefficient" in dataset.dims:
        for axis in ("degree", "order"):
            table[f"other_{axis}"] = dataset[axis].values[table["other_coefficient"]]
    return table[table["order"] <= table["degree"]].copy()


def _iso_text(time: Times) -> Any:
    unit: Any = next(u for u in ("s", "us", "ns") if (time == time.astype(f"M8[{u}]")).all())
    return np.datetime_as_string(time, unit)


def _times(sheet: Sheet) -> Times:
    return as_times(sheet.convert("time", _iso_time, "a time like 2019-07-01T00:00:05"))


def _iso_time(cell: str) -> np.datetime64:
    if not ISO_TIME.fullmatch(cell.upper()):
        raise ValueError(cell)
    return np.datetime64(cell.upper(), "ns")


def _level1b(sheet: Sheet) -> xr.Dataset:
    product = sheet.constant("product").upper()
    satellite = satellite_for(product, sheet.constant("satellite"))
    columns: dict[str, Any] = {CARRY.name: sheet.numbers(CARRY.name)} if CARRY.name in sheet else {}
    for name, column in find_layout(product, mission_of(satellite)).variables.items():
        if column.slots > 1:
            slots = [sheet.numbers(f"{name}_{slot + 1}") for slot in range(column.slots)]
            columns[name] = np.stack(slots, axis=1)
        elif name in sheet and column.kind is Kind.LETTER:
            columns[name] = np.strings.upper(sheet.texts(name))
        elif name in sheet:
            columns[name] = sheet.texts(name) if column.kind is Kind.NAME else sheet.numbers(name)
    dataset = make_dataset(product, satellite, _times(sheet), **columns)
    # A misspelt title would otherwise leave its variable zero without a word.
    known = {*_ATTRIBUTES, *map(str.lower, _record_columns(dataset))}
    if unknown := sorted(sheet.columns.keys() - known):
        warn(f"{product} has no variable {', '.join(unknown)}; left out", sheet.path)
    return dataset


def _orbit(sheet: Sheet) -> xr.Dataset:
    columns = {name: sheet.numbers(name) for name in kinematic.DESCRIPTIONS if name in sheet}
    satellite = (
        satellite_for(KINEMATIC, sheet.constant("satellite")) if "satellite" in sheet else ""
    )
    return kinematic.label_orbit(_times(sheet), columns, satellite, sheet.constant("frame"))


def _events(sheet: Sheet) -> xr.Dataset:
    slots = [sheet.numbers(name) for name in sheet.columns if re.fullmatch(r"value_\d+", name)]
    counts = sheet.convert("value_count", int, "a whole number")
    values = [[slot[row] for slot in slots[:count]] for row, count in enumerate(counts)]
    withdrawn = [cell.lower() in ("true", "1") for cell in sheet.texts("withdrawn")]
    columns = (sheet.texts("satellite"), sheet.texts("key"), values, sheet.texts("comment"))
    return events.make_events(zip(_times(sheet), *columns, withdrawn, strict=True))


def _aod(sheet: Sheet) -> xr.Dataset:
    time, epoch = np.unique(_times(sheet), return_inverse=True)
    kind, components = pd.factorize(np.strings.lower(sheet.texts("component")))
    whole = f"a whole number up to {MAX_DEGREE}"
    degree, order = (np.array(sheet.convert(name, _degree, whole)) for name in ("degree", "order"))
    size = int(max(degree.max(), order.max())) + 1
    c, s = coefficients.allocate((2, len(time), len(components), size, size), sheet.path)
    places = np.ravel_multi_index((epoch, kind, degree, order), c.shape)
    expected = len(time) * len(components) * coefficients.triangle_size(size - 1)
    if not len(places) == len(set(places)) == expected:
        raise sheet.error(-1, "the table must hold every coefficient once; is it cut short?")
    c.put(places, sheet.numbers("c"))
    s.put(places, sheet.numbers("s"))
    stated = {name: float(sheet.numbers(name)[0]) for name in _CONSTANTS}
    return make_aod(time, c, s, components.tolist(), **stated)


def _degree(cell: str) -> int:
    if not 0 <= int(cell) <= MAX_DEGREE:
        raise ValueError(cell)
    return int(cell)
