"""The two corrections that need the ocean's mean pressure: equations 2.4 and 3.1."""

import xarray as xr

from gravmodel.loading.earth import Figure
from gravmodel.loading.grids import Grid
from gravmodel.support.errors import InputError, warn

_ROUNDING = 1e-4  # of masks that were packed into integers


def inverse_barometer(
    surface_pressure: xr.DataArray, ocean: xr.DataArray, *, geometry: str = "ellipsoid"
) -> xr.DataArray:
    """Replace the air pressure over the ocean by its mean there (GRACE 327-750, 2.4).

    The mean weighs each cell by its area over gravity, so the atmosphere keeps its mass.

    Parameters
    ----------
    surface_pressure
        On a global grid, in Pa or the units that it states.
    ocean
        True at sea, or the fraction of each cell that is sea.
    geometry
        As for `pressure_to_coefficients`.

    Returns
    -------
    xarray.DataArray
        In Pa, on the same grid.
    """
    figure = Figure(Grid(surface_pressure, "the surface pressure"), geometry)
    pressure, sea = figure.grid.pressure(), ocean_fraction(figure, ocean)
    corrected = pressure * (1 - sea) + ocean_mean(figure, pressure, sea) * sea
    return figure.grid.like_input(corrected, "surface pressure over an inverse barometer")


def remove_ocean_mass(
    bottom_pressure: xr.DataArray, ocean: xr.DataArray | None = None, *, geometry: str = "ellipsoid"
) -> xr.DataArray:
    """Subtract the ocean's mean from the bottom pressure (GRACE 327-750, 3.1).

    Parameters
    ----------
    bottom_pressure
        On a global grid, in Pa or the units that it states.
    ocean
        True at sea, or the fraction that is sea; by default where the pressure is not NaN.
    geometry
        As for `pressure_to_coefficients`.

    Returns
    -------
    xarray.DataArray
        In Pa, on the same grid, and NaN on land.
    """
    figure = Figure(Grid(bottom_pressure, "the bottom pressure"), geometry)
    pressure = figure.grid.pressure(gaps=True)
    sea = ocean_fraction(figure, ocean, pressure)
    return figure.grid.like_input(dynamic_part(figure, pressure, sea), "dynamic bottom pressure")


def dynamic_part(figure: Figure, bottom: xr.DataArray, sea: xr.DataArray) -> xr.DataArray:
    """Return the bottom pressure less its mean, and NaN on land."""
    if gaps := int((bottom.isnull() & (sea > 0.5)).sum(figure.grid.axes).max()):
        warn(f"the bottom pressure lacks up to {gaps} cells at sea; they count as no load")
    return (bottom - ocean_mean(figure, bottom, sea)).where(sea > 0)


def ocean_mean(figure: Figure, pressure: xr.DataArray, sea: xr.DataArray) -> xr.DataArray:
    """Return the uniform pressure that has the same mass over the ocean."""
    mean = pressure.weighted(figure.mass_weights() * sea).mean(figure.grid.axes)
    if mean.isnull().any():
        raise InputError("the pressure has no value at sea; the mask must be 1 there and 0 on land")
    return mean


def ocean_fraction(
    figure: Figure,
    ocean: xr.DataArray | None,
    bottom: xr.DataArray | None = None,
    earlier: xr.DataArray | None = None,
) -> xr.DataArray:
    """Return the part of each cell that is sea, by the mask or by where `bottom` has values.

    `earlier` is the result for the previous piece of the same series.
    """
    if ocean is not None and earlier is not None:
        return earlier
    if ocean is None and bottom is not None:
        known = bottom.notnull().any(set(bottom.dims) - set(figure.grid.axes))
        if (bottom.notnull() != (known if earlier is None else earlier)).any():
            raise InputError("the bottom pressure's NaN move between epochs, so give a mask")
        if known.all():
            raise InputError("the bottom pressure has no NaN to mark the land, so give a mask")
        return known.reset_coords(drop=True).astype(float)
    sea = figure.grid.constant(ocean, "the ocean mask").fillna(0.0).drop_attrs()
    if sea.min() < -_ROUNDING or sea.max() > 1 + _ROUNDING:
        raise InputError("the ocean mask must lie between 0, on land, and 1, at sea")
    if (share := float(sea.weighted(figure.mass_weights()).mean())) < 0.5:
        warn(f"the ocean mask covers {share:.0%} of the Earth; is it a mask of the land?")
    return sea.clip(max=1.0).where(sea > _ROUNDING, 0.0)
