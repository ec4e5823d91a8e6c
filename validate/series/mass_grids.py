"""Monthly grids with errors and maps of their terms, as CF netCDF in the form of ``mascons.nc``."""

from collections.abc import Iterator
from importlib.metadata import version

import numpy as np
import xarray as xr

from gravmodel.masses.loads import SPACING, cell_sizes
from gravmodel.support.files.text import PathLike
from validate.cells import spacing_of
from validate.datasets import described, time_coordinates
from validate.grids.stack import Stack
from validate.grids.sums import FITTED_COASTS
from validate.mass.cells import Unresolved
from validate.mass.surface import surface
from validate.metrics.timeseries import PERIODS
from validate.outputs import write_in_parts
from validate.series.gridding import fit_cells

_RESOLUTION = (
    f"Each value and its sigma are those of a cell's own mean, at {SPACING:g} degrees. The data "
    "resolve about 300 km, and sigma includes the finer signal that is lost. Neighbouring cells' "
    "errors are correlated, so take the errors of regions from their curves."
)


def with_cell_measures(grid: xr.Dataset, land: np.ndarray, land_means: str) -> xr.Dataset:
    """Add the bounds and areas of a global grid's cells, and which of them are land."""
    grid, spacing, dims = grid.copy(), spacing_of(grid), ("lat", "lon")
    for axis in dims:
        edges = np.add.outer(grid[axis].to_numpy(), [-spacing / 2, spacing / 2])
        grid[f"{axis}_bounds"] = (axis, "bounds"), edges
        grid[axis] = grid[axis].assign_attrs(bounds=f"{axis}_bounds")
    areas = 1e6 * cell_sizes(spacing).reshape(grid.sizes["lat"], -1)
    grid["cell_area"] = described(dims, areas, "m2", "area", standard_name="cell_area")
    grid["land"] = described(dims, land.reshape(areas.shape).astype(np.int8), "1", land_means)
    return grid.assign_attrs(source=f"gracefield {version('gracefield')}")


def _with_unresolved(maps: xr.Dataset, unresolved: Unresolved) -> xr.Dataset:
    for name in (str(name) for name in maps if f"{name}_sigma" in maps):
        if name.endswith("_phase"):
            amplitude = name.replace("phase", "amplitude")
            angle = np.arctan2(maps[f"{amplitude}_sigma"].values, maps[amplitude].values)
            maps[f"{name}_sigma"].values = np.degrees(angle)
        else:
            # An amplitude's error is that of one of its two parts.
            size = maps[name].values / np.sqrt(1 + (name.removesuffix("_amplitude") in PERIODS))
            maps[f"{name}_sigma"].values = np.hypot(maps[f"{name}_sigma"], unresolved.sigma(size))
    return maps


def write_mass_grids(
    stack: Stack,
    noise: tuple[np.ndarray, np.ndarray],
    table: xr.Dataset,
    path: PathLike,
    unresolved: Unresolved | None = None,
) -> None:
    """Write a fit's months in m, given their `noise` as each month's level and each cell's size."""
    unresolved, dims = unresolved or Unresolved(), ("time", "lat", "lon")
    maps = fit_cells(stack.bands(), table["time"].variable, table.attrs["terms"].split(), "m")[0]
    maps = _with_unresolved(maps.drop_vars(["bias", "bias_sigma"]), unresolved)
    frame = maps.astype(np.float32).assign_coords(time_coordinates(table))
    frame = with_cell_measures(frame, ~surface().ocean, "whether the cell's centre is on land")
    frame.attrs |= table.attrs | {
        "title": f"Water height of {table.attrs['modelname']}, corrected for leakage",
        "comment": table.attrs["comment"],
        "resolution": _RESOLUTION,
        "coasts": FITTED_COASTS,
    }
    links = {"ancillary_variables": "sigma", "cell_measures": "area: cell_area"}

    def months() -> Iterator[xr.Dataset]:
        for index, level in enumerate(noise[0]):
            heights = stack.month(index)
            sigma = np.hypot(level * noise[1].reshape(stack.shape), unresolved.sigma(heights))
            yield xr.Dataset(
                {
                    "water_height": described(
                        dims, heights[None], "m", "equivalent water height", **links
                    ),
                    "sigma": described(dims, sigma[None], "m", "standard error of the cell's mean"),
                }
            )

    write_in_parts(frame, months(), path)
