"""Degree 1 against TN-13, the gain of an ensemble, and what the commands of a series cost.

    python benchmarks/publishing.py DATA geocentre|ensemble
    python benchmarks/publishing.py DATA speed --folder FOLDER

DATA holds level2/csr_rl06, level2/itsg2018, the notes and the rates of GIA.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import xarray as xr
from trials import print_head, print_row, timed_command

import gravmodel
import validate
from gravmodel.field import time_coordinates
from gravmodel.formats.geocentre import PER_MILLIMETRE
from validate.metrics.timeseries import SEASONAL_TERMS, month_scatter

TN13, TN14 = "low_degree/TN-13_GEOC_CSR_RL06.3.txt", "low_degree/TN-14_C30_C20_SLR_GSFC.txt"
GIA = "gia/ICE-6G_High_Res_Stokes_trend.txt.gz"
SERIES = {"CSR": "csr_rl06", "ITSG": "itsg2018"}


def geocentre(level2: Path) -> None:
    """Print each centre's degree 1 beside CSR's TN-13."""
    print_head(
        "Degree 1",
        "From",
        "Axis",
        "Scatter about TN-13 (mm)",
        "Annual (mm)",
        "TN-13's",
        "Trend (mm/yr)",
        "TN-13's",
    )
    for name, folder in SERIES.items():
        series = gravmodel.read(level2 / folder)
        ours = validate.geocentre(series, validate.Processing(tn14=level2 / TN14, gia=level2 / GIA))
        note = validate.postprocess(series, validate.Processing(tn13=level2 / TN13, max_degree=2))
        for axis, kind, order in (("x", "c", 1), ("y", "s", 1), ("z", "c", 0)):
            theirs = note[kind].sel(degree=1, order=order) / PER_MILLIMETRE
            fits = [validate.fit_terms(one, SEASONAL_TERMS) for one in (ours[axis], theirs)]
            terms = (float(fit[key]) for key in ("annual_amplitude", "trend") for fit in fits)
            print_row(name, axis, float(np.std(ours[axis] - theirs)), *terms)


def ocean_noise(series: xr.Dataset, gauss_km: float) -> np.ndarray:
    """Return each month's RMS in cm, from degree 3, after a trend and the seasons."""
    steps = validate.Processing(gauss_km=gauss_km, min_degree=3)
    return (
        validate.assess(series, "ocean", steps, terms=SEASONAL_TERMS)
        .regions["monthly_rms"]
        .values[0]
    )


def ensemble(data: Path) -> None:
    """Print the noise and the signal of two centres, and of their ensemble."""
    level2 = data / "level2"
    both = [
        validate.select_months(gravmodel.read(level2 / one), end="2016-08")
        for one in SERIES.values()
    ]
    members = dict(zip(SERIES, validate.common_months(both), strict=True))
    joined = validate.ensemble(members)
    halves = [
        validate.ensemble(members, learn_from=span) for span in ((None, "2008"), ("2009", None))
    ]
    is_late = joined["time"].dt.year > 2008
    held_out = joined.assign(
        {kind: halves[0][kind].where(is_late, halves[1][kind]) for kind in "cs"}
    )
    steps = validate.Processing(tn13=level2 / TN13, tn14=level2 / TN14, gia=level2 / GIA)
    regions = ["greenland", validate.read_regions(data / "regions/basins_rivbas.json")["Amazonas"]]
    print_head(
        "Ensemble",
        "Series",
        "Ocean, 300 km (cm)",
        "400 km",
        "Greenland (Gt/yr)",
        "Amazon, annual (Gt)",
    )
    others = {
        "Equal weights": validate.mean_model(list(members.values())),
        "Ensemble": joined,
        "Held out": held_out,
    }
    for name, series in (members | others).items():
        noise = [float(ocean_noise(series, km).mean()) for km in (300, 400)]
        masses = validate.regional_mass(series, regions, steps)
        print_row(
            name,
            *noise,
            round(masses["trend"][0].item(), 1),
            round(masses["annual_amplitude"][1].item()),
        )
    high = joined.sel(degree=slice(60, None))
    scatter = month_scatter(high["c"].values, high["time"].values, SEASONAL_TERMS)
    ratios = np.sqrt(
        np.mean(scatter**2, axis=(1, 2)) / np.mean(high["sigma_c"].values ** 2, axis=(1, 2))
    )
    print(f"From degree 60, the scatter in time is {np.median(ratios):.2f} times the stated error")


def write_repeated(source: Path, folder: Path, count: int, times: int) -> None:
    """Write so many months, taken in turn from a series and a little changed, one after another."""
    series, random = gravmodel.read(source), np.random.default_rng(len(folder.name))
    months = np.datetime64("2002-01") + np.arange(count * times + 1)
    for index in range(count * times):
        month = series.isel(time=index % series.sizes["time"]).drop_vars(["time", "time_bounds"])
        for kind in "cs":
            month[kind] = month[kind] + month[f"sigma_{kind}"] * random.normal(
                size=month[kind].shape
            )
        span = months[index : index + 2].astype("datetime64[ns]")
        gravmodel.write(
            month.assign_coords(time_coordinates(*span)), folder / f"{months[index]}.gfc"
        )


def speed(level2: Path, folder: Path) -> None:
    """Print the seconds and the peak memory of each command, for 231 months and ten times that."""
    print_head("Speed", "Command", "Months", "Seconds", "Peak (GB)")
    for times in (1, 10):
        one, two = (folder / f"{name}-{times}" for name in SERIES)
        for target, source in zip((one, two), SERIES.values(), strict=True):
            if not target.exists():
                write_repeated(level2 / source, target, 231, times)
        commands = {
            "geocentre": [one, "--no-corrections", "-o", folder / "note.txt", "--overwrite"],
            "mean": [one, "-o", folder / "mean.gfc", "--overwrite"],
            "ensemble": [one, two, "-o", folder / "ensemble", "--overwrite"],
        }
        for name, arguments in commands.items():
            print_row(name, 231 * times, *timed_command("validate", name, *arguments))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("task", choices=["geocentre", "ensemble", "speed"])
    parser.add_argument("--folder", type=Path, default=Path("publishing"))
    given = parser.parse_args()
    warnings.simplefilter("ignore", gravmodel.InputWarning)
    if given.task == "geocentre":
        geocentre(given.data / "level2")
    elif given.task == "ensemble":
        ensemble(given.data)
    else:
        speed(given.data / "level2", given.folder)
