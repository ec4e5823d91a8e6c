"""A series on the cells of a grid, taken in parts, so that it is never held whole."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr
from scipy import sparse

from gravmodel.geography.cells import cell_areas, cell_centres
from gravmodel.harmonics import synthesise
from gravmodel.support.errors import collected_warnings
from gravmodel.support.files.text import PathLike
from validate.cells import cell_coordinates
from validate.datasets import described, time_coordinates
from validate.grids.stack import MOST_VALUES
from validate.metrics.grids import degree_factors, to_grid
from validate.metrics.noise import FEWEST_MONTHS
from validate.metrics.timeseries import (
    SEASONAL_TERMS,
    MonthLevels,
    fit_terms,
    month_levels,
    month_scatter,
    supported_terms,
)
from validate.outputs import write_in_parts
from validate.regions import Region


@dataclass(frozen=True)
class Cells:
    """What a grid holds, and the size of its cells in degrees."""

    spacing: float
    love_numbers: PathLike | None = None
    quantity: str = "water_height"

    def __post_init__(self) -> None:
        cell_centres(self.spacing)

    @cached_property
    def shape(self) -> tuple[int, int]:
        """The numbers of latitudes and of longitudes."""
        latitude, longitude = cell_centres(self.spacing)
        return latitude.size, longitude.size

    def months(self, series: xr.Dataset) -> Iterator[slice]:
        """Part a series into runs of months whose grids may be held."""
        size = max(self.shape[0] * self.shape[1], 2 * series.sizes["degree"] ** 2)
        step = max(1, MOST_VALUES // size)
        return (slice(first, first + step) for first in range(0, series.sizes["time"], step))

    def grid(self, field: xr.Dataset) -> xr.DataArray:
        """Return whole grids."""
        return to_grid(field, self.quantity, self.spacing, self.love_numbers)[self.quantity]

    def bands(self, series: xr.Dataset) -> Iterator[tuple[slice, np.ndarray]]:
        """Yield the flat cells of a few latitudes, and their values over (month, lat, lon)."""
        factors = degree_factors(self.quantity, series, self.love_numbers)[:, None]
        c, s = (series[kind].transpose("time", "degree", "order").values * factors for kind in "cs")
        latitude, longitude = cell_centres(self.spacing)
        step = max(1, MOST_VALUES // (len(c) * longitude.size))
        for first in range(0, latitude.size, step):
            flat = slice(first * longitude.size, (first + step) * longitude.size)
            yield flat, synthesise(c, s, latitude[first : first + step], longitude)

    def areas(self, regions: Sequence[Region]) -> sparse.csc_array:
        """Return the m² that each region has in each flat cell."""
        index, shares = zip(*(region.cells(self.spacing) for region in regions), strict=True)
        columns, starts = np.concatenate(index), np.cumsum([0, *map(len, index)])
        areas = np.concatenate(shares) * cell_areas(self.spacing).ravel()[columns // self.shape[1]]
        shape = len(regions), self.shape[0] * self.shape[1]
        return sparse.csr_array((areas, columns, starts), shape).tocsc()


def fit_cells(
    bands: Iterable[tuple[slice, np.ndarray]],
    time: xr.Variable,
    terms: Sequence[str],
    units: str = "cm",
    weights: sparse.csc_array | None = None,
) -> tuple[xr.Dataset, np.ndarray]:
    """Fit terms in each cell. Return their maps, and for each row of weights two curves.

    The curves are the weighted mean of the heights, and the weighted RMS of the residuals.
    """
    maps, sums, dims = [], np.zeros(()), ("lat", "lon")
    for flat, heights in bands:
        band = xr.DataArray(heights, {"time": time}, ("time", *dims), attrs={"units": units})
        fit = fit_terms(band, terms)
        if weights is not None:
            known = np.isfinite(fit["residual_rms"].values)
            parts = heights[:, known].T, fit["residual"].values[:, known].T ** 2
            own = weights[:, flat][:, known.ravel()]
            sums = sums + np.array([own @ part for part in (*parts, np.ones_like(parts[0]))])
        # The statistics by which the AOD1B document judges its series.
        spread, change = (
            heights.std(axis=0),
            np.sqrt(np.mean(np.diff(heights, axis=0) ** 2, axis=0)),
        )
        fit["standard_deviation"] = described(dims, spread, units, "standard deviation")
        fit["tendency_rms"] = described(
            dims, change, units, "RMS change from one epoch to the next"
        )
        maps.append(fit.drop_dims("time"))
    whole = xr.concat(maps, "lat")
    curves = sums if weights is None else np.array([sums[0] / sums[2], np.sqrt(sums[1] / sums[2])])
    return whole.assign_coords(cell_coordinates(180 / whole.sizes["lat"])), curves


def noise_levels(series: xr.Dataset, cells: Cells, terms: Sequence[str]) -> MonthLevels:
    """Return how noisy each month's grid is, over the whole globe."""
    time, factors = (
        series["time"].values,
        degree_factors(cells.quantity, series, cells.love_numbers),
    )
    squares = np.zeros(time.size)
    for degree, factor in enumerate(factors):
        values = np.hstack([series[kind].values[:, degree, : degree + 1] for kind in "cs"])
        squares += factor**2 * np.sum(month_scatter(values, time, terms) ** 2, axis=1)
    return month_levels(squares, time, terms)


def write_series(field: xr.Dataset, cells: Cells, path: PathLike) -> None:
    """Write the grids of a field or series. One of eight months or more gets their noise too."""
    is_series, name = "time" in field.dims, cells.quantity
    sample = to_grid(
        field.isel(time=[0]) if is_series else field, name, cells.spacing, cells.love_numbers
    )
    frame = xr.Dataset(coords=time_coordinates(field) | cell_coordinates(cells.spacing))
    parts: Iterable[xr.Dataset] = [sample[[name]]]
    if field.sizes.get("time", 1) >= FEWEST_MONTHS:
        parts = _with_sigmas(field, cells)
    elif is_series:
        parts = (cells.grid(field.isel(time=part)).to_dataset() for part in cells.months(field))
    write_in_parts(frame.assign_attrs(sample.attrs), parts, path)


def _with_sigmas(series: xr.Dataset, cells: Cells) -> Iterator[xr.Dataset]:
    """Yield some months at a time. A sigma is the cell's own scale times the month's level."""
    time = series["time"].values
    with collected_warnings():  # The terms only serve to uncover the noise.
        terms = supported_terms(time, SEASONAL_TERMS)
    levels = noise_levels(series, cells, terms)
    bands = (month_scatter(values, time, terms) for _, values in cells.bands(series))
    scale = np.concatenate([levels.scale(band) for band in bands])
    for part in cells.months(series):
        grid = cells.grid(series.isel(time=part)).assign_attrs(ancillary_variables="sigma")
        long_name = f"standard error of the {grid.attrs['long_name']}, from the scatter"
        sigma = levels.sigmas[part, None, None] * scale
        yield grid.to_dataset().assign(sigma=described(grid.dims, sigma, grid.units, long_name))
