"""The coordinates of the global cells on which all spatial metrics are taken."""

import numpy as np
import xarray as xr

from gravmodel.geography.cells import cell_centres
from gravmodel.support.errors import InputError
from validate.datasets import described


def cell_coordinates(spacing: float) -> dict[str, xr.Variable]:
    """Return the CF coordinates `lat` and `lon`."""
    return axis_coordinates(*cell_centres(spacing))


def axis_coordinates(latitude: np.ndarray, longitude: np.ndarray) -> dict[str, xr.Variable]:
    """Return them for any centres."""
    return {
        "lat": described("lat", latitude, "degrees_north", "latitude", standard_name="latitude"),
        "lon": described("lon", longitude, "degrees_east", "longitude", standard_name="longitude"),
    }


def spacing_of(grid: xr.DataArray | xr.Dataset) -> float:
    """Return the spacing of a grid, which must consist of these cells."""
    if "lat" in grid.dims and "lon" in grid.dims and grid.sizes["lon"] == 2 * grid.sizes["lat"] > 2:
        spacing = 180 / grid.sizes["lat"]
        latitude, longitude = cell_centres(spacing)
        if np.allclose(grid["lat"], latitude) and np.allclose(grid["lon"], longitude):
            return spacing
    raise InputError("the grid must be global, with square cells whose centres are lat and lon")
