"""Taking a model from a series, in the same months and at the same resolution."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from gravmodel.field import name_of
from gravmodel.masses.loads import SPACING, Loads, all_coefficients, cell_sizes
from gravmodel.statement import lines_of
from gravmodel.support.errors import InputError, warn
from validate.grids.lazy import is_grid, lazy_grid, mean_over, month_of, span_weights
from validate.grids.regridding import Regridding, axes_of, usual_step
from validate.grids.sums import GT_PER_CM_KM2, RegionSums
from validate.mass.surface import surface
from validate.regions import Region
from validate.series.months import day, list_months, spans


def in_months_of(series: xr.Dataset, models: Sequence[xr.Dataset]) -> xr.Dataset:
    """Cut a series to the months that all models cover."""
    for model in models:
        if not is_grid(model):
            raise InputError(
                f"{name_of(model)} holds coefficients, and only grids can be subtracted; give it "
                "as --reference"
            )
        covered = np.array([bool(span_weights(model, span)) for span in spans(series)])
        if covered.sum() < 2:
            sides = (
                f"{name_of(one)}, {day(spans(one).min())} to {day(spans(one).max())}"
                for one in (series, model)
            )
            raise InputError(f"subtracting needs two months in common or more: {'; '.join(sides)}")
        if not covered.all():
            lost = list_months(series["time"].values[~covered])
            warn(f"{(~covered).sum()} solutions are left out, which {name_of(model)} lacks: {lost}")
        series = series.isel(time=covered)
    return series


def subtracted_step(model: xr.Dataset, how: str) -> str:
    """Describe the subtraction of a model."""
    what = "".join(f" ({line})" for line in lines_of(model.attrs, "processing")[-1:])
    return f"{name_of(model)}{what} subtracted, in the same spans and {how}"


def model_loads(model: xr.Dataset, series: xr.Dataset, places: Sequence[Region]) -> np.ndarray:
    """Return a model's anomalies as loads over (month, 2, degree, order), like those of a series.

    An even layer on the ocean supplies the model's water, since the fit conserves mass.
    """
    loads = Loads(all_coefficients(series.sizes["degree"] - 1), series.attrs["radius"])
    regridding, sums = Regridding.between(axes_of(model), SPACING), RegionSums(model, places)
    sea = cell_sizes() * surface().ocean
    result = np.zeros((series.sizes["time"], 2, *[series.sizes["degree"]] * 2))
    first, unknown = mean_over(model, spans(series)[0]), np.zeros(len(places))
    for month, span in zip(result, spans(series), strict=True):
        # Against one month, so that a cell which comes and goes does not bring its whole store.
        change = mean_over(model, span) - first
        unknown = np.maximum(unknown, sums.unknown_shares(change, span[0]))
        masses = regridding.sums(change).ravel() * cell_sizes() * GT_PER_CM_KM2
        masses -= sea * (masses.sum() / sea.sum())
        month[loads.kind, loads.degree, loads.order] = loads.of(masses[None])[0]
    sums.remark(unknown)
    return result - result.mean(axis=0)


def like_grid(model: xr.Dataset, grid: xr.Dataset) -> xr.Dataset:
    """Return a model in the spans and cells of a grid, and as even in each mascon as that is."""
    regridding, bounds = Regridding.between(axes_of(model), axes_of(grid)), spans(grid)
    mascons = grid["mascon"].values.ravel() if "mascon" in grid.coords else None
    areas = np.cos(np.radians(grid["lat"].values)).repeat(grid.sizes["lon"])

    def month(index: int) -> np.ndarray:
        heights = regridding.means(mean_over(model, bounds[index]))
        if mascons is None:
            return heights
        known = areas * np.isfinite(heights.ravel())
        sums, sizes = (np.bincount(mascons, known * x) for x in (np.nan_to_num(heights).ravel(), 1))
        return (sums / np.where(sizes > 0, sizes, np.nan))[mascons].reshape(heights.shape)

    return lazy_grid(month, bounds, *axes_of(grid), model.attrs)


def grid_less(grid: xr.Dataset, model: xr.Dataset) -> tuple[xr.Dataset, xr.Dataset]:
    """Return a grid less a model, and that model, both on the coarser of their cells."""
    if usual_step(model["lat"].values) > 1.01 * usual_step(grid["lat"].values):
        fine, regridding = grid, Regridding.between(axes_of(grid), axes_of(model))
        grid = lazy_grid(
            lambda index: regridding.means(month_of(fine, index)),
            spans(fine),
            *axes_of(model),
            {key: value for key, value in fine.attrs.items() if key != "coasts"},
        )
    model, how = like_grid(model, grid), "mascons" if "mascon" in grid.coords else "cells"
    steps = *lines_of(grid.attrs, "processing"), subtracted_step(model, how)
    difference = lazy_grid(
        lambda index: month_of(grid, index) - month_of(model, index),
        spans(grid),
        *axes_of(grid),
        grid.attrs | {"processing": "\n".join(steps)},
    )
    return difference.assign_coords(grid.coords), model
