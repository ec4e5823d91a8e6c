"""The content of ``mascons.nc``: a regularised solution's maps, as a CF grid."""

from pathlib import Path

import xarray as xr

import validate
from solver.estimation.regularisation.expected import at_sea
from validate.series.mass_grids import with_cell_measures

_CARRIED = "modelname", "regularisation", "static_field", "strategy", "missing_models"
_COMMENT = (
    "Loads on the ellipsoid whose potential is the solution less the static field. They need no "
    "filter and no gain factors, and are damped toward zero where data_share is low. Degree 1 is "
    "zero and C20 is the solution's own. Glacial isostatic adjustment and earthquakes are in, "
    "and what the de-aliasing removed is not restored. Neighbouring cells' errors are correlated."
)


def write_mascons(solution: xr.Dataset, path: Path) -> None:
    """Write all of a solution that lies on cells."""
    grid = solution[[name for name, item in solution.items() if "lat" in item.dims]]
    if "time_bounds" in solution.coords:
        grid = grid.assign_coords(time_bounds=solution["time_bounds"])
    grid["water_height"] = grid["water_height"].assign_attrs(
        ancillary_variables="sigma data_share", cell_measures="area: cell_area"
    )
    grid.attrs = {
        "Conventions": "CF-1.8",
        "title": "Regularised water height from satellite gravimetry",
        "comment": _COMMENT,
        "max_degree": solution.sizes["degree"] - 1,
    } | {key: solution.attrs[key] for key in _CARRIED if key in solution.attrs}
    land_means = "whether the prior takes the cell as land, which includes the coasts"
    validate.write_grid(with_cell_measures(grid, ~at_sea(), land_means), path)
