"""What one field shows in regions, where there is no series to fit terms to."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from gravmodel.field import name_of
from gravmodel.series import split_series
from gravmodel.statement import Statement
from gravmodel.support.errors import InputError, warn
from gravmodel.support.files.text import PathLike
from validate.datasets import described, labels
from validate.grids.lazy import is_grid
from validate.metrics.grids import region_mean, region_rms, to_grid
from validate.regions import Region
from validate.series.processing import Processing, postprocess


def snapshot(
    field: xr.Dataset,
    regions: Sequence[Region],
    processing: Processing,
    *,
    leakage: str,
    slr: xr.Dataset | None,
    spacing: float,
    love_numbers: PathLike | None,
) -> tuple[xr.Dataset, xr.Dataset]:
    """Return each region's mean and RMS of water height against the reference, and the grid."""
    if is_grid(field):
        raise InputError(f"{name_of(field)} is one month; `validate mass` and `map` take that")
    if leakage != "none" or slr is not None:
        message = "leakage and the correlation with SLR need a series, and are left out"
        warn(message)
    change = postprocess(split_series(field)[0], processing)
    sizes = {spacing, *(place.spacing or spacing for place in regions)}
    grids = {size: to_grid(change, "water_height", size, love_numbers) for size in sizes}
    places = {place.name: place for place in regions}
    table = xr.Dataset(coords={"region": labels("region", places, "region")})
    for name, measure in {"water_height": region_mean, "rms": region_rms}.items():
        values = [
            measure(grids[place.spacing or spacing]["water_height"], place).item()
            for place in places.values()
        ]
        about = f"area-weighted {'RMS' if name == 'rms' else 'mean'} of the water height"
        table[name] = described("region", 100 * np.array(values), "cm", about)
    table.attrs = {"modelname": name_of(field)} | Statement.of(change).attributes
    return table, grids[spacing]
