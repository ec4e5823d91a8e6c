"""Putting back into a basin's curve what truncation and filtering take out of it."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
import shapely
import xarray as xr

from gravmodel.field import constants_of, make_field
from gravmodel.geography.cells import cell_centres
from gravmodel.harmonics import analyse, synthesise
from gravmodel.support.errors import InputError, warn
from gravmodel.support.files.text import PathLike
from validate.metrics.grids import degree_factors, region_areas
from validate.regions import Region
from validate.series.corrections import plus
from validate.series.processing import Processing, filtered

LEAKAGE_METHODS = {
    "none": "no leakage correction",
    "scale": "basin curves scaled for a uniform layer with nothing around it",
    "refilter": "basin curves given back what a second pass of the filters removes",
    "fit": "basin curves from a fit of land and ocean cells to the unfiltered coefficients",
}
_DOUBTFUL_SCALE = 5.0
_TOUCHING_DEGREES = 0.5


def leakage_correction(
    method: str,
    regions: Sequence[Region],
    smooth: xr.Dataset,
    processing: Processing,
    love_numbers: PathLike | None,
) -> tuple[xr.Dataset, np.ndarray]:
    """Return a series, and for each region the multiple of it that its curve has lost."""
    is_basin = np.array([region.geometry is not None for region in regions])
    if method == "refilter":
        return plus(smooth, filtered(smooth, processing), -1), is_basin.astype(float)
    gains = np.zeros(len(regions))
    if method == "scale" and is_basin.any():
        load = degree_factors("water_height", smooth, love_numbers)
        basins = list(compress(regions, is_basin))
        _warn_if_touching(basins)
        gains[is_basin] = _scale_factors(basins, smooth, processing, load) - 1
    return smooth, gains


def _warn_if_touching(basins: Sequence[Region]) -> None:
    outlines = np.array([basin.geometry for basin in basins], dtype=object)
    first, second = shapely.STRtree(outlines).query(outlines, "dwithin", _TOUCHING_DEGREES)
    if pairs := list(zip(first[first < second], second[first < second], strict=True)):
        more = f", as do {len(pairs) - 1} more pairs" if pairs[1:] else ""
        warn(
            f"{' and '.join(basins[index].name for index in pairs[0])} touch{more}. Scaling counts "
            "the signal that they share twice; use the leakage correction fit, or `validate mass`"
        )


def _scale_factors(
    regions: Sequence[Region], series: xr.Dataset, processing: Processing, load: np.ndarray
) -> np.ndarray:
    """Return one over the share of a uniform layer that stays in each region after filtering.

    `load` turns each degree of potential into water height. DDK and destriping mix degrees, so
    the layer has to pass through them as a potential, like the data.
    """
    max_degree = series.sizes["degree"] - 1
    spacing = 1 / np.ceil((max_degree + 2) / 180)
    centres = cell_centres(spacing)
    c, s = analyse([region.mask(spacing).values for region in regions], *centres, max_degree)
    blank = make_field(c[0] * 0, s[0] * 0, **constants_of(series))
    blank.attrs["corrections"] = series.attrs.get("corrections", "")  # They decide on degree 1.
    dims, load = ("region", "degree", "order"), load[:, None]
    layers = filtered(blank.assign(c=(dims, c / load), s=(dims, s / load)), processing)
    grids = synthesise(layers["c"].values * load, layers["s"].values * load, *centres)
    factors = []
    for region, grid in zip(regions, grids, strict=True):
        share = np.average(grid, weights=region_areas(region, spacing))
        if share <= 0:
            raise InputError(f"the filters leave nothing of {region.name!r} that could be scaled")
        if share < 1 / _DOUBTFUL_SCALE:
            warn(
                f"{region.name!r} is too small for these filters: its curve, noise and all, is "
                f"scaled by {1 / share:.1f}"
            )
        factors.append(1 / share)
    return np.array(factors)
