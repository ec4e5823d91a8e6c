"""Pressure to Stokes coefficients and back: section 2.5 of the AOD1B document."""

from collections.abc import Iterable, Sequence
from itertools import count
from math import factorial
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from gravmodel.conventions import truncate
from gravmodel.field import (
    LONG_NAMES,
    NEWTON_CONSTANT,
    STANDARD_GRAVITY,
    Array,
    check_degree,
    constants_of,
    degree_and_order,
    describe,
)
from gravmodel.harmonics import analyse, synthesise
from gravmodel.loading import earth
from gravmodel.loading.earth import Figure, geopotential_height
from gravmodel.loading.grids import Grid, bare_coefficients, pieces
from gravmodel.love import check_load_is_seen, load_love_numbers
from gravmodel.support.errors import InputError, warn

LoveNumbers = str | PathLike[str] | xr.Dataset | ArrayLike | None
#: A pressure in Pa, and the geopotential height in m of the mass that it stands for.
Layer = tuple[xr.DataArray, Any]

_SERIES_TOLERANCE = 1e-11


def pressure_to_coefficients(
    pressure: xr.DataArray,
    max_degree: int,
    *,
    orography: xr.DataArray | None = None,
    love_numbers: LoveNumbers = None,
    geometry: str = "ellipsoid",
) -> xr.Dataset:
    """Return the potential of a surface load and of the Earth's yielding to it.

    These are equations 2.13 and 2.20 of GRACE 327-750.

    Parameters
    ----------
    pressure
        Anomalies of surface or bottom pressure on a global grid, in Pa or the units that it
        states. NaN is no load. Further axes, such as time, are kept.
    max_degree
        The last degree.
    orography
        The height in m or geopotential in m²/s² at which the load lies; sea level if not given.
    love_numbers
        A file for `gravmodel.load_love_numbers`, its result, k by degree from 0, or 0 for a
        rigid Earth.
    geometry
        ``ellipsoid``, with normal gravity and the latitudes as they stand; ``geodetic``, which
        also turns geodetic latitudes into geocentric ones; or ``sphere``, with standard gravity.

    Returns
    -------
    xarray.Dataset
        Stokes coefficients ``c`` and ``s``, with the GM and radius of AOD1B.

    Examples
    --------
    One hectopascal all over the globe weighs 8.7e-10 of the Earth:

    >>> axes = {"lat": np.arange(-75, 90, 30), "lon": np.arange(0, 360, 30)}
    >>> load = xr.DataArray(np.ones((6, 12)), axes, attrs={"units": "hPa"})
    >>> field = pressure_to_coefficients(load, 2, geometry="sphere")
    >>> print(f"{field.c.values[0, 0]:.1e}")
    8.7e-10
    >>> round(coefficients_to_pressure(field, 47.0, 15.0).item(), 6)
    100.0
    """
    response = 1 + love_table(love_numbers, max_degree)
    height = geopotential_height(Grid(pressure), orography)
    results, gaps = [], set()
    for grid in map(Grid, pieces(pressure)):
        load = grid.pressure(gaps=True)
        gaps |= set(load.isnull().sum(grid.axes).values.ravel())
        results.append(attraction(Figure(grid, geometry), [(load.fillna(0.0), height)], response))
    if len(gaps) > 1:
        message = f"the pressure lacks {min(gaps)} to {max(gaps)} values from field to field"
        warn(f"{message}; each counts as no load")
    return join(results)


def coefficients_to_pressure(
    field: xr.Dataset,
    latitude: ArrayLike,
    longitude: ArrayLike,
    *,
    love_numbers: LoveNumbers = None,
) -> xr.DataArray:
    """Return the pressure on a sphere that causes a potential (GRACE 327-750, 2.23).

    It undoes `pressure_to_coefficients` with ``geometry="sphere"``.

    Parameters
    ----------
    field
        Stokes coefficients of a load, with any further axes.
    latitude, longitude
        The grid's axes, in degrees.
    love_numbers
        As for `pressure_to_coefficients`.

    Returns
    -------
    xarray.DataArray
        In Pa, over the field's further axes, ``lat`` and ``lon``.
    """
    field = bare_coefficients(field)
    stated = constants_of(field)
    field = truncate(field, int(field["degree"].max()))
    response = 1 + love_table(love_numbers, field.sizes["degree"] - 1)
    check_load_is_seen(response - 1)
    factors = _potential_of_mass(response, stated) / STANDARD_GRAVITY
    c, s = (field[key].transpose(..., "degree", "order") for key in "cs")
    latitude, longitude = np.ravel(latitude), np.ravel(longitude)
    values = synthesise(c.values / factors, s.values / factors, latitude, longitude)
    leading = c.isel(degree=0, order=0, drop=True)
    return xr.DataArray(
        values,
        {
            **leading.coords,
            "lat": ("lat", latitude, describe("latitude", "degrees_north")),
            "lon": ("lon", longitude, describe("longitude", "degrees_east")),
        },
        (*leading.dims, "lat", "lon"),
        "pressure",
        describe("equivalent surface pressure", "Pa"),
    )


def love_table(love_numbers: LoveNumbers, max_degree: int) -> Array:
    """Return k for each degree."""
    size = check_degree(max_degree) + 1
    if love_numbers is None or isinstance(love_numbers, str | PathLike):
        love_numbers = load_love_numbers(size - 1, love_numbers)
    k = np.asarray(love_numbers["k"] if isinstance(love_numbers, xr.Dataset) else love_numbers)
    if not k.ndim:
        k = np.full(size, k)
    if k.ndim != 1 or k.size < size or not np.isfinite(k[:size]).all():
        raise InputError(f"a Love number is needed for each degree from 0 to {size - 1}")
    return k[:size].astype(float)


def attraction(figure: Figure, layers: Iterable[Layer], response: Array) -> xr.Dataset:
    """Return the coefficients of layers of mass, each degree multiplied by its `response`.

    The weight (r/R)ⁿ⁺² would call for one analysis for each degree and layer. As a power series
    in ln(r/R) it takes some ten in all.
    """
    grid, powers = figure.grid, np.arange(len(response)) + 2.0
    template = grid.array.transpose(..., *grid.axes)
    moments: list[Array] = []
    for pressure, height in layers:
        radius, gravity = figure.radius_and_gravity(height)
        term = _spread(pressure / gravity, template)
        logarithm = _spread(np.log(radius / earth.RADIUS), template)
        for power in range(_term_count(np.abs(logarithm).max() * powers[-1])):
            if power == len(moments):
                moments.append(np.zeros((*template.shape[:-1], grid.columns.size)))
            moments[power] += term[..., grid.columns]
            term = term * logarithm / (power + 1)
    longitude = grid.longitude[grid.columns]
    parts = analyse(moments, figure.geocentric_latitude, longitude, len(response) - 1)
    factors = _potential_of_mass(response, earth.CONSTANTS)
    c, s = (
        factors * np.polynomial.polynomial.polyval(powers[:, None], part, tensor=False)
        for part in parts
    )
    return _label(c, s, grid)


def join(results: Sequence[xr.Dataset]) -> xr.Dataset:
    """Join the results for the pieces of a series."""
    return results[0] if len(results) == 1 else xr.concat(results, "time", data_vars="all")


def _spread(values: xr.DataArray, template: xr.DataArray) -> Array:
    if extra := set(values.dims) - set(template.dims):
        raise InputError(f"an input has the axis {extra.pop()}, which the pressure lacks")
    return values.variable.set_dims(dict(template.sizes)).values


def _term_count(exponent: float) -> int:
    return next(n for n in count(1) if exponent**n / factorial(n) < _SERIES_TOLERANCE)


def _potential_of_mass(response: Array, constants: dict[str, Any]) -> Array:
    """Return the Stokes coefficient of 1 kg/m², over (degree, 1)."""
    mass = constants["earth_gravity_constant"] / NEWTON_CONSTANT
    area = 4 * np.pi * constants["radius"] ** 2
    return (area / mass * response / (2 * np.arange(len(response)) + 1))[:, None]


def _label(c: Array, s: Array, grid: Grid) -> xr.Dataset:
    axes = ["time" if axis == grid.time else axis for axis in grid.array.dims]
    leading = [axis for axis in axes if axis not in grid.axes]
    coordinates = {axis: grid.array[axis].variable for axis in leading if axis in grid.array.coords}
    if grid.time is not None:
        time = grid.array[grid.time].values.astype("datetime64[ns]")
        coordinates["time"] = xr.Variable(("time",) * time.ndim, time, {"long_name": "epoch"})
    variables = {
        key: ((*leading, "degree", "order"), values, describe(LONG_NAMES[key]))
        for key, values in {"c": c, "s": s}.items()
    }
    attributes = {
        "content": "gravity_field",
        "field_kind": "anomaly",
        "modelname": "load",
    } | earth.CONSTANTS
    return xr.Dataset(variables, {**coordinates, **degree_and_order(c.shape[-1] - 1)}, attributes)
