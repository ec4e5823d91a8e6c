"""The errors of AOD1B in the manner of AOe07: chapter 7 of its document."""

from collections.abc import Iterable, Iterator

import numpy as np
import xarray as xr

from gravmodel.conventions import rescale
from gravmodel.field import Array, check_degree, constants_of
from gravmodel.loading import earth
from gravmodel.loading.earth import Figure, geopotential_height
from gravmodel.loading.grids import Grid, bare_coefficients, pieces, series_axis
from gravmodel.loading.ocean import dynamic_part, ocean_fraction
from gravmodel.loading.product import with_time
from gravmodel.loading.series import CUTOFF_DAYS, high_pass
from gravmodel.loading.stokes import LoveNumbers, attraction, join, love_table
from gravmodel.loading.tides import remove_tides
from gravmodel.normals import build_covariance
from gravmodel.support.errors import InputError

Pair = tuple[xr.DataArray, xr.DataArray]


def error_series(
    surface_pressures: Pair,
    bottom_pressures: Pair,
    max_degree: int,
    *,
    ocean: xr.DataArray | None = None,
    orography: xr.DataArray | None = None,
    ocean_factor: float = 2.4,
    cutoff_days: float = CUTOFF_DAYS,
    love_numbers: LoveNumbers = None,
    geometry: str = "ellipsoid",
) -> xr.Dataset:
    """Make an error series from pairs of models, as AOe07 is (GRACE 327-750, section 7.1).

    It is the difference in surface pressure over land, and at sea that in bottom pressure less
    its mean and times `ocean_factor`. The tides are then removed, and `high_pass` applied.

    Parameters
    ----------
    surface_pressures, bottom_pressures
        Two models each, whole pressures or anomalies, in Pa or the units that they state. The
        first gives the grid and the epochs.
    ocean_factor
        Two runs of one ocean model differ by less than either does from the truth.
    cutoff_days
        The period of the high-pass, in days.
    max_degree, ocean, orography, love_numbers, geometry
        As for `dealiasing_product`.

    Returns
    -------
    xarray.Dataset
        ``c`` and ``s`` over (time, degree, order), which `l1bio.write` takes.
    """
    for pair in (surface_pressures, bottom_pressures):
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise InputError("give the surface pressure and the bottom pressure of two models each")
    first = with_time(surface_pressures[0], "the first surface pressure")
    response = 1 + love_table(love_numbers, max_degree)
    height = geopotential_height(Grid(first), orography)
    results, sea = [], None
    for piece in pieces(first):
        grid = Grid(piece, "the first surface pressure")
        figure = Figure(grid, geometry)
        air = grid.pressure() - grid.pressure(surface_pressures[1], "the second surface pressure")
        first_run, second_run = (
            grid.pressure(run, "a bottom pressure", True) for run in bottom_pressures
        )
        sea = ocean_fraction(figure, ocean, first_run - second_run, sea)
        water = ocean_factor * dynamic_part(figure, first_run - second_run, sea).fillna(0.0)
        layers = [(air * (1 - sea), height), (water * sea, 0.0)]
        results.append(attraction(figure, layers, response))
    series = high_pass(remove_tides(join(results)), cutoff_days).drop_attrs(deep=False)
    return series.assign_attrs(
        earth.CONSTANTS, product="AOe07", modelname="AOe07", time_scale="GPS"
    )


def error_covariance(
    series: xr.Dataset | Iterable[xr.Dataset],
    max_degree: int | None = None,
    *,
    min_degree: int = 2,
    diagonal: bool = False,
) -> xr.Dataset:
    """Return the stationary covariance of a series (GRACE 327-750, equation 7.1).

    Parameters
    ----------
    series
        Coefficients over (time, degree, order), or an iterable of them, such as one for each
        year. They are taken one at a time.
    max_degree, min_degree
        The degrees to include. By default the full matrix ends at degree 40, as that of AOe07
        does, and the diagonal where the series ends.
    diagonal
        Return only ``variance``, in place of ``covariance``.

    Returns
    -------
    xarray.Dataset
        The dimensionless ``covariance`` or ``variance`` over ``coefficient``, which `l1bio.write`
        takes.
    """
    count, mean, squares, stated = 0, np.zeros(1), np.zeros(1), {}
    for part in _in_one_convention([series] if isinstance(series, xr.Dataset) else series):
        if not count:
            highest = int(part["degree"].max())
            default = highest if diagonal else min(highest, 40)
            degree, order = _ranks(min_degree, default if max_degree is None else max_degree)
            stated = constants_of(part)
        samples = _samples(part, degree, order)
        # Each part is centred on its own mean, and the means are merged: no digits cancel.
        part_mean = samples.mean(axis=0)
        shift = (part_mean - mean) * np.sqrt(count * len(samples) / (count + len(samples)))
        rows = np.vstack([samples - part_mean, shift])
        squares = squares + (np.square(rows).sum(axis=0) if diagonal else rows.T @ rows)
        count += len(samples)
        mean = mean + (part_mean - mean) * len(samples) / count
    if count < 2:
        raise InputError("a covariance needs at least two epochs")
    return build_covariance(degree, order, squares / (count - 1), stated)


def _in_one_convention(parts: Iterable[xr.Dataset]) -> Iterator[xr.Dataset]:
    stated = None
    for part in parts:
        axis = series_axis(part)
        part = bare_coefficients(part)
        if set(part["c"].dims) != {axis, "degree", "order"}:
            raise InputError("the series must be over time, degree and order; select a component")
        if part.sizes[axis]:
            stated = stated or constants_of(part)
            yield rescale(part, stated["earth_gravity_constant"], stated["radius"])


def _ranks(min_degree: int, max_degree: int) -> tuple[np.ndarray, np.ndarray]:
    """Return each coefficient's degree and order, which is negative for S."""
    degrees = range(check_degree(min_degree), check_degree(max_degree) + 1)
    if not degrees:
        raise InputError(f"there is no degree from {min_degree} to {max_degree}")
    degree, order = np.array([(n, m) for n in degrees for m in range(-n, n + 1)]).T
    return degree, order


def _samples(part: xr.Dataset, degree: np.ndarray, order: np.ndarray) -> Array:
    axis = np.arange(degree.max() + 1)
    whole = part.reindex(degree=axis, order=axis).transpose(..., "degree", "order")
    c, s = (whole[key].values[:, degree, np.abs(order)] for key in "cs")
    samples = np.where(order < 0, s, c)
    if not (known := np.isfinite(samples).all(axis=0)).all():
        raise InputError(f"the series lacks coefficients of degree {degree[known.argmin()]}")
    return samples
