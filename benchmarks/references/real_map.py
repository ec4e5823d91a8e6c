"""The real day of GRACE as a regularised solution, and its score against CSR's whole month."""

from pathlib import Path

import numpy as np
import xarray as xr

import gravmodel
import solver
import validate

DAY, DEGREE, RADIUS_KM = np.datetime64("2014-01-15"), 60, 400


class RealDay:
    """The files in a folder of reference data."""

    def __init__(self, data: Path) -> None:
        self.data, self.l1b = data, data / f"l1b/grace_{DAY}"
        models = {
            "static": data / "models/static/GGM05C.gfc.gz",
            "ocean_tides": data / "models/tides/fes2004_Cnm-Snm.dat.gz",
        }
        self.configuration = solver.configure(
            solver.load_strategy(),
            job={"max_degree": DEGREE, "regularise": True},
            models=models | {"aod": False},
            accelerometer={"use": False},
        )
        self.static = gravmodel.truncate(gravmodel.read(models["static"]), DEGREE)
        self.reference = gravmodel.read(next(data.glob("level2/csr_rl06/GSM-2_2014001*")))

    def other_years(self) -> xr.Dataset:
        """Return ITSG's months up to August 2016, less those within six months of the day."""
        series = gravmodel.read(self.data / "level2/itsg2018").sel(time=slice(None, "2016-08"))
        return series.isel(time=abs(series["time"] - DAY) > np.timedelta64(198, "D"))

    def heights(self, field: xr.Dataset, spacing: float) -> xr.DataArray:
        """Return a field less the static one as smoothed water height, from degree 3."""
        change = gravmodel.difference(gravmodel.truncate(field[["c", "s"]], DEGREE), self.static)
        change = gravmodel.filters.gaussian(gravmodel.filters.degree_band(change, 3), RADIUS_KM)
        return validate.to_grid(change, "water_height", spacing)["water_height"]

    def score(self, field: xr.Dataset) -> tuple[float, float]:
        """Return the correlation with CSR on land, and the share of CSR's square sum explained."""
        ours, theirs = (self.heights(item, 2.0) for item in (field, self.reference))
        land = np.genfromtxt(self.data / "regions/land_2deg.txt", delimiter=1, skip_header=1)[::-1]
        weights = np.sqrt(land * np.cos(np.radians(ours["lat"].to_numpy()))[:, None])
        ours, theirs = ((weights * grid.to_numpy()).ravel() for grid in (ours, theirs))
        correlation = ours @ theirs / np.sqrt((ours @ ours) * (theirs @ theirs))
        return float(correlation), float(1 - np.sum((ours - theirs) ** 2) / (theirs @ theirs))
