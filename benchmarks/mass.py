"""How well `validate.regional_mass` recovers synthetic truths, and how it meets JPL's mascons.

    python benchmarks/mass.py DATA truths [--draws 100 112] [--other-notes] [--set layer=0]
    python benchmarks/mass.py DATA mascons

The settings of the fit were chosen on draws 0 to 5. DATA is the folder of reference data.
"""

import argparse
import time
import warnings
from ast import literal_eval
from pathlib import Path

import numpy as np
import shapely
import xarray as xr
from mass_truths import KINDS, World, draw

import gravmodel
import validate
from validate.mass.fit import Settings
from validate.metrics.timeseries import SEASONAL_TERMS
from validate.series.mass import WHOLE_OCEAN
from validate.series.mass_fit import Request, fitted_curves

LARGE_KM2 = 1e6


def errors_of(world: World, number: int, settings: Settings) -> xr.Dataset:
    """Return one draw's errors, true values and sigmas, over (quantity, region)."""
    wander = number // len(KINDS) % 2 == 1
    series, truth = draw(world, number, list(KINDS)[number % len(KINDS)], wander)
    regions = [*world.ice, *world.rivers, WHOLE_OCEAN]
    found = fitted_curves(series, Request(regions, settings=settings))
    true = validate.fit_terms(found["mass"].copy(data=truth), SEASONAL_TERMS)
    result = xr.Dataset({"area": found["area"], "wander": wander})
    result["month_within"] = (abs(found["mass"] - truth) < found["sigma"]).mean("time")
    misfit = validate.fit_terms(found["mass"] - truth, SEASONAL_TERMS)
    result["rest_true"], result["rest_error"] = true["residual_rms"], misfit["residual_rms"]
    for name in ("trend", "annual_amplitude"):
        result[f"{name}_true"], result[f"{name}_error"] = true[name], found[name] - true[name]
        result[f"{name}_within"] = abs(found[name] - true[name]) < found[f"{name}_sigma"]
    return result


def truths(data: Path, draws: range, other_notes: bool, settings: Settings) -> None:
    """Print RMS errors as shares of the RMS truth, and how many errors lie within one sigma."""
    world = World(data, other_notes)
    table = xr.concat([errors_of(world, number, settings) for number in draws], "draw")
    rivers = np.arange(len(world.ice), len(world.ice) + len(world.rivers))
    large = table["area"].values[0, rivers] > LARGE_KM2
    groups = {"Greenland": [0], "Antarctica": [1], "Arctic Canada": [2], "Ocean": [-1]}
    groups |= {"Greenland's basins": range(3, len(world.ice)), "Amazon": ["Amazonas"]}
    groups |= {f"{large.sum()} large rivers": rivers[large], "Other rivers": rivers[~large]}
    print("Error in % (and Gt) of trend, amplitude and the rest of the curve; then % within sigma")
    print(
        "of months, trends and amplitudes, first of the steady truths and then of those that wander"
    )
    for label, index in (groups | {"All": slice(None)}).items():
        part, cells = (table.sel if label == "Amazon" else table.isel)(region=index), []
        for name in ("trend", "annual_amplitude", "rest"):
            error, true = (
                float((part[f"{name}_{k}"] ** 2).mean()) ** 0.5 for k in ("error", "true")
            )
            cells.append(f"{100 * error / true:5.1f} ({error:5.1f})")
        for wander in (False, True):
            some = part.isel(draw=part["wander"].values == wander)
            names = ("month", "trend", "annual_amplitude")
            cells += [
                "|",
                *(f"{100 * float(some[f'{name}_within'].mean()):3.0f}" for name in names),
            ]
        print(f"{label:20}", *cells)


def mascons(data: Path) -> None:
    """Print CSR's trends beside the mascons', the sum of Greenland's basins, and the time."""
    world, level2 = World(data), data / "level2"
    steps = validate.Processing(
        tn13=level2 / "low_degree/TN-13_GEOC_CSR_RL06.3.txt",
        tn14=level2 / "low_degree/TN-14_C30_C20_SLR_GSFC.txt",
        gia=level2 / "gia/ICE-6G_High_Res_Stokes_trend.txt.gz",
    )
    whole = gravmodel.read(sorted((level2 / "csr_rl06").iterdir()))
    series = validate.select_months(whole, None, "2016-08")
    found = validate.regional_mass(series, ["greenland", "antarctica", "ocean"], steps)
    print(found[["trend", "trend_sigma"]].to_pandas().round(1))
    years = 2000 + (found["time"].values - np.datetime64("2000")) / np.timedelta64(31557600, "s")
    for name in ("greenland", "antarctica"):
        jpl = np.loadtxt(data / f"level3/{name}_mass_200204_202311.txt", comments="HDR")
        ours = found["mass"].sel(region=name)
        theirs = ours.copy(data=jpl[np.abs(jpl[:, 0] - years[:, None]).argmin(axis=1), 1])
        trend = validate.fit_terms(theirs, SEASONAL_TERMS)["trend"].item()
        rms = validate.fit_terms(ours - theirs, SEASONAL_TERMS)["residual_rms"].item()
        print(f"{name}: mascons {trend:.1f} Gt/yr, RMS difference {rms:.1f} Gt")
    basins = world.ice[3:]
    union = validate.Region("union", shapely.union_all([basin.geometry for basin in basins]))
    parts, one = (validate.regional_mass(series, group, steps) for group in (basins, [union]))
    print(f"basins {parts['trend'].sum():.1f}, their union alone {one['trend'].sum():.1f} Gt/yr")
    start = time.process_time()
    validate.regional_mass(whole, world.rivers, steps)
    print(f"{whole.sizes['time']} months, 100 basins: {time.process_time() - start:.1f} s of CPU")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("task", choices=["truths", "mascons"])
    parser.add_argument("--draws", type=int, nargs=2, default=[100, 112])
    parser.add_argument("--other-notes", action="store_true")
    parser.add_argument("--set", action="append", default=[], metavar="SETTING=VALUE")
    given = parser.parse_args()
    warnings.simplefilter("ignore", gravmodel.InputWarning)
    if given.task == "mascons":
        mascons(given.data)
    else:
        changes = {key: literal_eval(value) for key, value in (s.split("=") for s in given.set)}
        truths(given.data, range(*given.draws), given.other_notes, Settings(**changes))
