"""The section with the maps of a regularised solution."""

import numpy as np
import xarray as xr

from gravmodel.support.units import converted, dequantify
from validate.reports.pages.page import Page
from validate.reports.plots.maps import maps
from validate.reports.plots.views import polar_maps


def add_mascons(page: Page, solution: xr.Dataset) -> None:
    """Add the map of water, what decides it, and its errors."""
    solution = dequantify(solution)
    height, sigma = (
        grid.copy(data=converted(grid.to_numpy(), grid.attrs["units"], "cm", str(grid.name)))
        for grid in (solution["water_height"], solution["sigma"])
    )
    label, static = "Water height (cm)", solution.attrs["static_field"]
    page.section("Map of water")
    page.figure(
        "water-height",
        maps({"Regularised solution": height}, label, True),
        f"Water height relative to {static}, with no filter. It is mascons.nc.",
    )
    page.paragraph(
        f"This solution is regularised {solution.attrs['regularisation']}. Where the data say "
        "little, it is damped toward that field, and its shapes follow the prior."
    )
    share = 100 * solution["data_share"]
    mean = float(np.average(share.mean("lon"), weights=np.cos(np.radians(share["lat"]))))
    page.figure(
        "data-share",
        maps({"How far the data decide": share}, "Share of the data (%)", False, 100),
        f"The {solution['data_share'].attrs['long_name']}. At 100 % the data alone decide a place, "
        f"and at 0 % the prior. The global mean is {mean:.0f} %.",
    )
    page.figure(
        "water-height-error",
        maps({"Standard error": sigma}, label, False),
        f"The {sigma.attrs['long_name']}.",
    )
    page.figure("poles", polar_maps({"Solution": height}, label), "The first map at the poles.")
