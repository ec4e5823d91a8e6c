"""Small helpers for building the datasets that the metrics return."""

from typing import Any

import numpy as np
import xarray as xr


def described(dims: Any, values: Any, units: str, long_name: str, **attrs: str) -> xr.Variable:
    """Return a variable with its units and long name."""
    return xr.Variable(dims, np.asarray(values), {"units": units, "long_name": long_name, **attrs})


def labels(dim: str, names: Any, long_name: str) -> xr.Variable:
    """Return a coordinate of names."""
    return xr.Variable(dim, np.array(list(names), dtype=str), {"long_name": long_name})


def time_coordinates(source: xr.Dataset | xr.DataArray) -> dict[str, xr.Variable]:
    """Return the time of a series, with its bounds where it has them."""
    known = source.variables if isinstance(source, xr.Dataset) else source.coords.variables
    found = {name: known[name].copy() for name in ("time", "time_bounds") if name in known}
    if "time" in found and "time_bounds" not in found:
        found["time"].attrs.pop("bounds", None)
    return found
