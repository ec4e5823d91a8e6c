"""A month of real hydrology and ice loss, without the stripes of the series that it comes from.

The trend and the seasons of ITSG-Grace2018 are put on the land's cells by forward modelling (Chen
et al. 2015, doi:10.1002/2014JB011755), beside a smooth ocean. What they leave of the month is added
everywhere, under a Gaussian of 500 km. None of the regularisation's code takes part.
"""

from pathlib import Path

import numpy as np
import xarray as xr

import gravmodel
from gravmodel.filters import gaussian_weights
from gravmodel.geography.cells import cell_centres
from gravmodel.geography.land import open_ocean
from gravmodel.harmonics import analyse, synthesise
from gravmodel.love import water_height_factors

SPACING, DEGREE = 1.0, 96
GRID = cell_centres(SPACING)
_YEAR = np.timedelta64(31_557_600, "s")
_ITERATIONS = 12


def coefficients(grid: np.ndarray) -> np.ndarray:
    """Return those of a map, over (cosine or sine, degree, order)."""
    return np.array(analyse(grid, *GRID, DEGREE))


def _smoothed(grid: np.ndarray, radius_km: float) -> np.ndarray:
    return synthesise(*(gaussian_weights(radius_km, DEGREE)[:, None] * coefficients(grid)), *GRID)


def _on_land(heights: np.ndarray) -> np.ndarray:
    """Return sharp loads on land, and smooth ones at sea, that look like these at 300 km."""
    coast = ~open_ocean(*GRID, 0)
    # The ocean's signal would pile up on small islands.
    land = coast & (_smoothed(coast, 300) > 0.1)
    weights = (gaussian_weights(300, DEGREE) * (np.arange(DEGREE + 1) >= 2))[:, None]
    grid = np.zeros(land.shape)
    for iteration in range(_ITERATIONS):
        misfit = synthesise(*(weights * (heights - coefficients(grid))), *GRID)
        at_sea = _smoothed(misfit * ~land, 1000) if iteration % 3 == 2 else 0.0
        grid += np.where(land, misfit, at_sea)
    return grid


def real_water(data: Path, month: str) -> tuple[np.ndarray, xr.Dataset]:
    """Return a month less the mean of 2002 to 2016: as a map in m of water, and as a field."""
    series = gravmodel.read(data / "level2/itsg2018").sel(time=slice("2002", "2016-08"))
    factors = water_height_factors(DEGREE, series.attrs["radius"])[:, None]
    heights = np.stack([series["c"], series["s"]], axis=1) * factors
    heights[:, :, :2] = 0
    years = ((series["time"] - series["time"].mean()) / _YEAR).to_numpy()
    waves = [wave(2 * np.pi * cycles * years) for cycles in (1, 2) for wave in (np.cos, np.sin)]
    design = np.column_stack([years**0, years, *waves])
    # Months on a repeat orbit would leave their stripes in the terms.
    weights = 1 / np.linalg.norm(series["sigma_c"].to_numpy()[:, 40:], axis=(1, 2))
    terms = np.tensordot(np.linalg.pinv(design * weights[:, None]) * weights, heights, 1)
    heights -= terms[0]
    index = series.indexes["time"].get_loc(month).start
    fitted = np.tensordot(design[index, 1:], terms[1:], 1)
    rest = gaussian_weights(500, DEGREE)[:, None] * (heights[index] - fitted)
    grid = _on_land(fitted) + synthesise(*rest, *GRID)
    found = coefficients(grid)
    grid -= synthesise(*found[:, :2, :2], *GRID)
    found[:, :2] = 0
    constants = {key: series.attrs[key] for key in ("earth_gravity_constant", "radius")}
    return grid, gravmodel.make_field(*(found / factors), **constants, name=f"water of {month}")
