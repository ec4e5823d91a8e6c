"""What the datasets of all steps share: labels, times, tables, and their division into days."""

from collections.abc import Collection, Iterable, Sequence
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr

from gravmodel.support.errors import InputError
from gravmodel.support.units import dequantify
from l1bio.units import magnitude
from solver.config.constrained import AXES
from solver.constants import EPOCHS_PER_DAY
from solver.data.arc import STEP, Arc
from solver.data.day import Exclusion

Variables = dict[str, Any]
#: A dataset, or the path of its file.
Source = xr.Dataset | str | PathLike[str]


def texts(dimensions: Any, values: Any, long_name: str) -> tuple[Any, ...]:
    """Return a variable of labels."""
    return dimensions, np.array(values, str), {"long_name": long_name}


def times(dimension: str, values: Any, long_name: str) -> tuple[Any, ...]:
    """Return a variable of GPS times."""
    about = {"long_name": long_name, "time_scale": "GPS"}
    return dimension, np.array(values, "datetime64[ns]"), about


def days_in(variable: xr.DataArray) -> np.ndarray:
    """Return the day of each time."""
    return np.atleast_1d(variable.to_numpy()).astype("datetime64[D]")


def vector_coordinates(satellites: Sequence[str], epochs: np.ndarray) -> Variables:
    """Return the coordinates of vectors by satellite and epoch."""
    return {
        "satellite": texts("satellite", satellites, "satellite"),
        "epoch": times("epoch", epochs, "epoch"),
        "axis": texts("axis", list(AXES), "axis"),
    }


def checked(dataset: Any, variable: str, argument: str, step: str) -> xr.Dataset:
    """Return a step's result with its units as attributes, or refuse what is something else."""
    if not isinstance(dataset, xr.Dataset):
        raise InputError(f"{argument} must be what {step} returns, not a {type(dataset).__name__}")
    if variable not in dataset.variables:
        raise InputError(f"{argument} must be what {step} returns, but it lacks `{variable}`")
    return dequantify(dataset)


def si(dataset: xr.Dataset, name: str, units: str, *dimensions: str) -> np.ndarray:
    """Return a variable in the engine's units, and in its order of dimensions if one is given."""
    if name not in dataset.variables:
        raise InputError(f"the dataset lacks `{name}`, which this configuration needs")
    variable = dataset[name]
    if dimensions and set(variable.dims) != set(dimensions):
        raise InputError(f"`{name}` must run over ({', '.join(dimensions)}), not {variable.dims}")
    return magnitude(variable.transpose(*dimensions) if dimensions else variable, units, name)


def on_grid(dataset: xr.Dataset, day: np.datetime64) -> xr.Dataset:
    """Return all that runs over `epoch` on the grid of one day, with NaN for absent epochs."""
    grid = day.astype("datetime64[ns]") + STEP * np.arange(EPOCHS_PER_DAY)
    part = dataset[[name for name in dataset.data_vars if "epoch" in dataset[name].dims]]
    part = part.isel(epoch=np.flatnonzero(days_in(dataset["epoch"]) == day))
    if np.array_equal(part["epoch"], grid):
        return part
    if not (np.isin(part["epoch"], grid).all() and part.indexes["epoch"].is_unique):
        raise InputError(f"the epochs of {day} must be distinct multiples of 5 s from midnight")
    return part.reindex(epoch=grid)


def records_of(dataset: xr.Dataset, time: str, day: np.datetime64) -> xr.Dataset:
    """Return the table that a variable of times belongs to, with the records of one day."""
    (dimension,) = dataset[time].dims
    return table(dataset, str(dimension)).isel({dimension: days_in(dataset[time]) == day})


def table(dataset: xr.Dataset, dimension: str) -> xr.Dataset:
    """Return the variables that run over a dimension."""
    return dataset[[name for name, item in dataset.variables.items() if dimension in item.dims]]


def join(parts: Sequence[xr.Dataset], dimensions: Iterable[str], **fills: float) -> xr.Dataset:
    """Put the records of some days one after another. All else is taken from the first."""
    if len(parts) == 1:
        return parts[0]
    require_one_pair(tuple(part["satellite"].to_numpy()) for part in parts)
    used = [name for name in dimensions if any(name in part.dims for part in parts)]
    pieces = [parts[0].drop_dims(used, errors="ignore")]
    for dimension in used:
        tables = [table(part, dimension) for part in parts if dimension in part.dims]
        joined = xr.concat(
            tables, dimension, "minimal", "minimal", "override", fill_value=fills, join="outer"
        )
        pieces.append(joined.drop_duplicates(dimension) if dimension in joined.indexes else joined)
    return merge(*pieces)


def merge(first: xr.Dataset, *others: xr.Dataset) -> xr.Dataset:
    """Return the variables of all datasets, with the attributes of the first."""
    return xr.merge([first, *others], compat="override", join="exact", combine_attrs="override")


def require_one_pair(pairs: Iterable[tuple[str, ...]]) -> None:
    """Refuse days of both missions."""
    if len(set(pairs)) > 1:
        raise InputError(
            "the days belong to different pairs of satellites; solve each mission on its own"
        )


def arc_table(arcs: Collection[Arc]) -> Variables:
    """Return the arcs over `arc`."""
    return {
        "arc_start": times("arc", [arc.start for arc in arcs], "first epoch of the arc"),
        "arc_end": times("arc", [arc.end for arc in arcs], "epoch after the arc's last"),
    }


def arcs_of(dataset: xr.Dataset, day: np.datetime64) -> list[slice]:
    """Return a day's arcs as epochs from its midnight, in the order of time."""
    arcs = records_of(dataset, "arc_start", day).sortby("arc_start")
    edges = np.ravel(
        [(arcs[name].to_numpy() - day) / STEP for name in ("arc_start", "arc_end")], "F"
    )
    if (edges % 1 != 0).any() or (np.diff([*edges, EPOCHS_PER_DAY]) < 0).any():
        raise InputError(
            f"the arcs of {day} must start and end at multiples of 5 s within that day, and must "
            "not overlap"
        )
    return [slice(int(start), int(end)) for start, end in edges.reshape(-1, 2)]


def exclusion_table(exclusions: Sequence[Exclusion]) -> Variables:
    """Return the exclusions over `exclusion`."""
    columns = {"product": texts, "reason": texts, "rule": texts, "start": times, "end": times}
    return {
        f"excluded_{key}": make(
            "exclusion", [getattr(item, key) for item in exclusions], f"{key} of the exclusion"
        )
        for key, make in columns.items()
    }


def exclusions_of(dataset: xr.Dataset) -> list[Exclusion]:
    """Invert `exclusion_table`. The rules may be absent."""
    spans = (dataset[f"excluded_{key}"].to_numpy() for key in ("start", "end"))
    names = (f"excluded_{key}" for key in ("product", "reason", "rule"))
    words = (dataset[name].to_numpy().tolist() for name in names if name in dataset)
    return [Exclusion(*row) for row in zip(*spans, *words, strict=True)]
