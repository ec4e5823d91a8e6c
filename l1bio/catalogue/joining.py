"""Daily datasets joined into one span."""

from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

import numpy as np
import xarray as xr

from gravmodel.support.errors import InputError, located
from l1bio.catalogue.files import File
from l1bio.formats.level1b.datasets import CARRY
from l1bio.layouts import LAYOUTS
from l1bio.names import GRACE
from l1bio.times import DAY
from l1bio.units import magnitude

Loaded = tuple[File, xr.Dataset]

# Kinematic epochs lie off the second, and differently so in neighbouring files.
_SAME_EPOCH = np.timedelta64(1, "ms")
_CONVENTIONS = ("frame", "earth_gravity_constant", "radius")


def series_column(product: str) -> str | None:
    """For a product that comes only on change, name the column that tells its series apart."""
    layout = LAYOUTS.get((product.upper(), GRACE))
    return layout.on_change if layout else None


def join_days(files: Sequence[Loaded], start: np.datetime64, end: np.datetime64) -> xr.Dataset:
    """Join files by rising day. Where they overlap, each day's own file counts."""
    within_day = [_times_within_day(file, dataset) for file, dataset in files]
    parts = []
    taken = None  # the latest time so far
    for index, (file, dataset) in enumerate(files):
        time = dataset["time"].values
        keep = np.ones(len(time), bool)
        if taken is not None:
            keep &= time > np.where(time < file.day, taken + _SAME_EPOCH, taken)
        if following := [times.min() for times in within_day[index + 1 :] if len(times)]:
            keep &= time < following[0] - np.where(time < file.day + DAY, 0, 1) * _SAME_EPOCH
        taken = time[keep].max() if keep.any() else taken
        rows = np.flatnonzero(keep & (time >= start) & (time < end))
        parts.append(dataset.isel(time=rows[np.argsort(time[rows], kind="stable")]))
    return _with_provenance(parts, files)


def join_changes(
    files: Sequence[Loaded], series: str, start: np.datetime64, end: np.datetime64
) -> xr.Dataset:
    """Return the records within the span and, of each series, the one in force at its start."""
    whole = _with_provenance([dataset for _, dataset in files], files)
    time, keys = whole["time"].values, whole[series].values
    # A later line for the same time and series supersedes an earlier one.
    latest: dict[Any, int] = {}
    for row in np.argsort(time, kind="stable"):
        if time[row] < end:
            latest[max(time[row], start), keys[row]] = row
    rows = np.array(sorted(latest.values(), key=lambda row: (time[row], row)), int)
    return whole.isel(time=rows)


def with_equal_slots(parts: Sequence[xr.Dataset]) -> list[xr.Dataset]:
    """Pad sequences of events to the same number of values."""
    width = max(part.sizes["slot"] for part in parts)
    return [part.pad(slot=(0, width - part.sizes["slot"]), keep_attrs=True) for part in parts]


def concatenate(parts: list[xr.Dataset], labels: list[str], dimension: str = "time") -> xr.Dataset:
    """Put datasets of one product end to end, with the attributes that they share."""
    first, expected = PurePath(labels[0]).name, _conventions(parts[0])
    for part, label in zip(parts, labels, strict=True):
        for name, found in _conventions(part).items():
            if found != expected.get(name, found):
                cause = f"its {name} is {found} but that of {first} is {expected[name]}"
                raise InputError(f"{cause}; keep to data of one kind", label)
    # Optional fields that a day lacks become NaN, and degrees that it lacks zero.
    joined = xr.concat(
        _in_same_units(parts, labels),
        dimension,
        data_vars="all",
        coords="minimal",
        compat="override",
        join="outer",
        fill_value={"c": 0.0, "s": 0.0, CARRY.name: 0},
        combine_attrs="override",
    )
    joined.attrs = {
        name: value
        for name, value in parts[0].attrs.items()
        if name == "product" or all(np.array_equal(value, p.attrs.get(name, "")) for p in parts)
    }
    return joined


def _times_within_day(file: File, dataset: xr.Dataset) -> Any:
    time = dataset["time"].values
    return time[(time >= file.day) & (time < file.day + DAY)]


def _conventions(dataset: xr.Dataset) -> dict[str, Any]:
    """Return what must be the same in all files of a span."""
    found = {name: dataset.attrs.get(name) for name in _CONVENTIONS}
    if "component" in dataset.dims:
        found["set of components"] = ", ".join(sorted(dataset["component"].values))
    return found


def _in_same_units(parts: list[xr.Dataset], labels: list[str]) -> list[xr.Dataset]:
    """Convert each variable to the units that it has first. A netCDF day may be in any."""
    units: dict[Any, str] = {}
    converted = []
    for part, label in zip(parts, labels, strict=True):
        changed = {}
        for name, data in part.items():
            stated = data.attrs.get("units")
            if stated is not None and stated != units.setdefault(name, stated):
                with located(label):
                    values = magnitude(data, units[name], str(name))
                changed[name] = (data.dims, values, data.attrs | {"units": units[name]})
        converted.append(part.assign(changed))
    return converted


def _with_provenance(parts: list[xr.Dataset], files: Sequence[Loaded]) -> xr.Dataset:
    releases = dict.fromkeys(str(dataset.attrs.get("release", "")) for _, dataset in files)
    products = dict.fromkeys(file.product for file, _ in files)
    report = {"products": " ".join(products), "releases": " ".join(filter(None, releases))}
    return concatenate(parts, [file.label for file, _ in files]).assign_attrs(report)
