"""Coefficients as grids of water height, geoid height or pressure, and averages over regions."""

import numpy as np
import xarray as xr

from gravmodel.field import STANDARD_GRAVITY, constants_of, name_of
from gravmodel.geography.cells import cell_areas, cell_centres
from gravmodel.harmonics import synthesise
from gravmodel.layout import stokes
from gravmodel.love import WATER_DENSITY, load_love_numbers, water_height_factors
from gravmodel.statement import Statement, has_permanent_tide, require_kind
from gravmodel.support.errors import InputError
from gravmodel.support.files.text import PathLike
from gravmodel.support.units import dequantify
from validate.cells import cell_coordinates, spacing_of
from validate.datasets import described, time_coordinates
from validate.metrics.spectral import geoid_units
from validate.regions import Region
from validate.regions import region as find_region

_QUANTITIES = {
    "water_height": ("m", "equivalent water height"),
    "geoid": ("m", "geoid height"),
    "pressure": ("Pa", "surface pressure"),
}


def to_grid(
    field: xr.Dataset,
    quantity: str = "water_height",
    spacing: float = 1.0,
    love_numbers: PathLike | None = None,
) -> xr.Dataset:
    """Evaluate anomalies, of one field or a series, at the centres of global cells on a sphere.

    Degree n is multiplied by R for the geoid, and by R ρ (2n + 1) / (3 ρw (1 + k)) for water
    height (Wahr et al. 1998), with ρ = 5517 kg/m³. Pressure is the weight of that water. Degree 0
    is a uniform layer, and degree 1 is in the centre-of-figure frame, with k = 0.021.

    Parameters
    ----------
    field
        Anomalies, as `postprocess` or `gravmodel.difference` return them.
    quantity
        ``water_height`` (m), ``geoid`` (m) or ``pressure`` (Pa). It names the variable.
    spacing
        The size of the cells in degrees.
    love_numbers
        A file of load Love numbers, in place of Han and Wahr's.

    Returns
    -------
    xarray.Dataset
        A CF dataset over (`time`, `lat`, `lon`), for `write_grid`.
    """
    field = stokes(field)
    if quantity not in _QUANTITIES:
        raise InputError(f"the quantity must be one of {', '.join(_QUANTITIES)}, not {quantity!r}")
    c, s, statement = field["c"], field["s"], Statement.of(field)
    # Without its lowest degrees, a full field still has a geoid.
    if quantity != "geoid" or has_permanent_tide(field):
        need = "the static field would swamp the grid; subtract a mean or a reference field first"
        require_kind(field, ["anomaly", "rate"], need)
    factors = degree_factors(quantity, field, love_numbers)[:, None]
    values = synthesise(c.values * factors, s.values * factors, *cell_centres(spacing))
    units, long_name = _QUANTITIES[quantity]
    dims = (*c.dims[:-2], "lat", "lon")
    coordinates = {dim: field[dim].variable for dim in c.dims[:-2] if dim in field}
    attributes = {"Conventions": "CF-1.11", "title": f"{long_name} of {name_of(field)}"}
    attributes |= statement.attributes
    if quantity != "geoid":
        attributes["love_numbers"] = load_love_numbers(0, love_numbers).attrs["source"]
    return xr.Dataset(
        {quantity: described(dims, values, geoid_units(field, units), long_name)},
        coordinates | time_coordinates(field) | cell_coordinates(spacing),
        attributes,
    )


def degree_factors(quantity: str, field: xr.Dataset, love_numbers: PathLike | None) -> np.ndarray:
    """Return what turns the coefficients of each degree into the quantity."""
    degree, radius = field["degree"].values, constants_of(field)["radius"]
    if quantity == "geoid":
        return np.full(degree.size, radius)
    height = water_height_factors(int(degree[-1]), radius, love_numbers)
    return height * WATER_DENSITY * STANDARD_GRAVITY if quantity == "pressure" else height


def region_areas(region: Region, spacing: float) -> np.ndarray:
    """Return the area in m² that a region has in each cell."""
    return region.mask(spacing).values * cell_areas(spacing)


def region_mean(grid: xr.DataArray, region: str | Region) -> xr.DataArray:
    """Average a grid over a region, each cell weighted by the area that it has inside.

    Parameters
    ----------
    grid
        Values over `lat` and `lon`, such as a variable of `to_grid`.
    region
        A `Region`, or the name of a built-in one.

    Returns
    -------
    xarray.DataArray
        The mean in the units of the grid, over its other dimensions.
    """
    return _average(grid, find_region(region), 1, "mean")


def region_rms(grid: xr.DataArray, region: str | Region) -> xr.DataArray:
    """Return the area-weighted RMS of a grid over a region, for each time if it has several.

    Parameters
    ----------
    grid
        Values over `lat` and `lon`, such as a variable of `to_grid`.
    region
        A `Region`, or the name of a built-in one.

    Returns
    -------
    xarray.DataArray
        The RMS in the units of the grid, over its other dimensions.
    """
    return _average(grid, find_region(region), 2, "RMS")


def _average(grid: xr.DataArray, region: Region, power: int, label: str) -> xr.DataArray:
    grid = dequantify(grid)
    if {"lat", "lon"} <= grid.indexes.keys():  # Mascons run from 0 to 360 degrees.
        grid = grid.assign_coords(lon=(grid["lon"] + 180) % 360 - 180).sortby(["lat", "lon"])
    areas = region_areas(region, spacing_of(grid))
    grid = grid.transpose(..., "lat", "lon")
    inside = areas > 0
    mean = grid.values[..., inside] ** power @ (areas[inside] / areas.sum())
    long_name = f"{label} of {grid.attrs.get('long_name', 'the grid')} over {region.name}"
    template = grid.isel(lat=0, lon=0, drop=True)
    values = np.sqrt(mean) if power == 2 else mean
    variable = described(template.dims, values, grid.attrs.get("units", "1"), long_name)
    return xr.DataArray(variable, template.coords, name=grid.name)
