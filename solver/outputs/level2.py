"""The solution as the mission's Level-2 products: GSM, and the means of AOD1B, GAA to GAD."""

from pathlib import Path

import numpy as np
import xarray as xr

import gravmodel
from gravmodel.formats.level2 import labelled
from gravmodel.loading import monthly_means
from solver.execution.job import Job
from solver.forces.loading import up_to
from solver.inputs.aod import daily_mean


def write_level2(job: Job, field: xr.Dataset, solution: xr.Dataset, folder: Path) -> None:
    """Write SHM files under the archives' kind of name. AOD1B is averaged over the days used."""
    settings, models = job.configuration.product, job.configuration.models
    days = solution["day"].to_numpy().astype("datetime64[D]")
    mission = "GRAC" if "A" in solution["satellite"].to_numpy() else "GRFO"
    products = {"GSM": field}
    if models.aod:
        daily = (up_to(daily_mean(job.inputs.aod, day), models.aod_degree) for day in days)
        products |= monthly_means(daily, days)
    about = {
        "institution": settings.institution or settings.centre,
        "unused_days": np.setdiff1d(np.arange(days[0], days[-1]), days).astype(str).tolist(),
    }
    for product, content in products.items():
        name, content = labelled(content, product, settings.centre, settings.release, mission)
        gravmodel.write(content.assign_attrs(about), folder / name)
