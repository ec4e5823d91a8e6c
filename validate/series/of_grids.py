"""The curves and maps of a series that is given as grids."""

from collections.abc import Sequence
from dataclasses import fields

import numpy as np
import xarray as xr

from gravmodel.field import name_of
from gravmodel.statement import lines_of
from gravmodel.support.errors import InputError, warn
from validate.datasets import described
from validate.grids.lazy import months_of
from validate.grids.regridding import Regridding, axes_of
from validate.grids.stack import Stack
from validate.grids.sums import RegionSums
from validate.metrics.timeseries import fit_terms, month_scatter, term_tuple
from validate.regions import Region
from validate.series.curves import region_frame
from validate.series.months import list_months
from validate.series.processing import Processing, baseline_of

_LEFT_OUT = (
    "The sigmas come from the scatter of the curves. They leave out the grid's leakage, and all "
    "steady errors, such as those of its GIA model."
)


def check_as_it_is(grid: xr.Dataset, processing: Processing) -> None:
    """Refuse steps that only coefficients can take."""
    for name in (field.name for field in fields(processing)):
        if name not in ("baseline", "uncorrected") and getattr(processing, name) is not None:
            option = name.removesuffix("_km").replace("_", "-")
            raise InputError(
                f"{name_of(grid)} is a grid, and is taken as it is; leave {option} out"
            )


def grid_curves(
    grid: xr.Dataset,
    places: Sequence[Region],
    baseline: tuple[object, object] | None = None,
    terms: Sequence[str] | None = None,
    steps: Sequence[object] = (),
    stack: Stack | None = None,
) -> xr.Dataset:
    """Return the mass of regions, with its terms. A `stack` gets the months on its own cells."""
    sums, masses, kept = RegionSums(grid, places), [], []
    regridding = stack and Regridding.between(axes_of(grid), 180 / stack.shape[0])
    unknown, first = np.zeros(len(places)), _first_month(grid)
    for index, heights in enumerate(months_of(grid)):
        if np.isfinite(heights).any():
            # Against one month, so that a cell which comes and goes does not bring its whole store.
            change = heights - first
            unknown = np.maximum(unknown, sums.unknown_shares(change, grid["time"].values[index]))
            masses.append(sums.masses(change))
            kept.append(index)
            if stack and regridding:
                stack.add(regridding.means(change))
    sums.remark(unknown)
    if empty := sorted(set(range(grid.sizes["time"])) - set(kept)):
        warn(f"{name_of(grid)} is empty in {list_months(grid['time'].values[empty])}")
    table, mass = region_frame(grid.isel(time=kept), places), np.transpose(masses)
    done = list(lines_of(grid.attrs, "processing"))
    if grid.sizes["time"] > 1:
        inside, step = baseline_of(table, baseline or (None, None))
        mass -= mass[:, inside].mean(axis=1, keepdims=True)
        done.append(step)
    done.append("cells added up, each by the area that it has in the region")
    table.attrs = {"modelname": name_of(grid), "processing": "\n".join(done), "comment": _LEFT_OUT}
    return _with_errors(table, mass, terms, steps)


def _first_month(grid: xr.Dataset) -> np.ndarray:
    """Return the first month with values. A single month is an anomaly as it stands."""
    first = next((one for one in months_of(grid) if np.isfinite(one).any()), None)
    if first is None:
        raise InputError(f"{name_of(grid)} has no value in any month")
    return first if grid.sizes["time"] > 1 else np.zeros_like(first)


def _with_errors(
    table: xr.Dataset, mass: np.ndarray, terms: Sequence[str] | None, steps: Sequence[object]
) -> xr.Dataset:
    dims, time = ("region", "time"), table["time"].values
    terms = term_tuple(time, terms, steps)
    table["mass"] = described(dims, mass, "Gt", "mass anomaly", ancillary_variables="sigma")
    scatter = month_scatter(mass.T, time, terms)
    noise = np.sqrt(np.mean(scatter**2, axis=0))[:, None].repeat(time.size, axis=1)
    table["sigma"] = described(dims, noise, "Gt", "standard error of the mass")
    table["noise_sigma"] = described(dims, noise, "Gt", "standard error from noise")
    fit = fit_terms(table["mass"], terms).drop_vars(["residual", "residual_rms"])
    return table.assign({name: fit[name].variable for name in fit}).assign_attrs(fit.attrs)
