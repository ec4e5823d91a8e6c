"""The solution as the mission's Level-2 products: GSM, and the means of AOD1B, GAA to GAD."""

from pathlib import Path

import numpy as np
import xarray as xr

import gravmodel
from gravmodel.loading import monthly_means
from solver.execution.job import Job
from solver.inputs.aod import daily_mean

_INSTITUTE = "GRFLD"
# The archives' letter for the degree. Their B before it means unconstrained, and R is our own.
_SIZES = {60: "A", 96: "B", 180: "C"}


def _file_name(product: str, field: xr.Dataset, days: np.ndarray, mission: str) -> str:
    first, last = (day.item().strftime("%Y%j") for day in days[[0, -1]])
    size = _SIZES.get(field.sizes["degree"] - 1, "X")
    kind = "R" if "regularisation" in field.attrs else "B"
    return f"{product}-2_{first}-{last}_{mission}_{_INSTITUTE}_{kind}{size}01_0100"


def write_level2(job: Job, field: xr.Dataset, solution: xr.Dataset, folder: Path) -> None:
    """Write SHM files under the archives' kind of name. AOD1B is averaged over the days used."""
    days = solution["day"].to_numpy().astype("datetime64[D]")
    mission = "GRAC" if "A" in solution["satellite"].to_numpy() else "GRFO"
    products = {"GSM": field}
    if job.configuration.models.aod:
        daily = (daily_mean(job.inputs.aod, day) for day in days)
        products |= monthly_means(daily, days)
    for product, content in products.items():
        gravmodel.write(content, folder / _file_name(product, content, days, mission))
