"""How near the grids of `validate mass --grid` come to synthetic truths, and what grids cost.

    python benchmarks/mass_grids.py DATA truths --folder FOLDER [--draws 100 106]
    python benchmarks/mass_grids.py DATA speed --folder FOLDER

The constants of `Unresolved` were chosen on draws 0 to 5. DATA is the folder of reference data.
"""

import argparse
import warnings
from collections.abc import Callable
from itertools import product
from pathlib import Path

import numpy as np
import xarray as xr
from mass_truths import AREAS, KINDS, World, draw_with_cells
from trials import print_head, print_row, timed_command

import gravmodel
import validate
from gravmodel.geography.cells import cell_centres
from validate.metrics.timeseries import SEASONAL_TERMS, term_design

RADII_KM, DESTRIPINGS = (0, 100, 150, 200, 250, 300, 400), (None, "P4M6", "P3M10", "P4M15", "P3M30")


def halved(values: np.ndarray) -> np.ndarray:
    """Add up flat quarter-degree cells over (..., cell) to flat half-degree ones."""
    cells = values.reshape(*values.shape[:-1], 360, 2, 720, 2)
    return cells.sum(axis=(-3, -1)).reshape(*values.shape[:-1], -1)


def best_filtered(series: xr.Dataset, rows: np.ndarray, errors: Callable) -> np.ndarray:
    """Return the least errors of trend and annual term among Gaussians with destriping."""
    change = validate.postprocess(series, validate.Processing(min_degree=1))
    terms = change.isel(time=slice(len(rows)))
    terms = terms.assign({k: terms[k].copy(data=np.tensordot(rows, change[k], 1)) for k in "cs"})
    found = []
    for radius, destriping in product(RADII_KM, DESTRIPINGS):
        field = gravmodel.filters.destripe(terms, destriping) if destriping else terms
        field = gravmodel.filters.gaussian(field, radius) if radius else field
        found.append(errors(validate.to_grid(field, spacing=0.5)["water_height"].values))
    return np.min(found, axis=0)


def one_draw(world: World, number: int, folder: Path) -> list[float]:
    """Return the gains over the best filter, and the shares of values within one sigma, in %."""
    wander, kind = number // len(KINDS) % 2 == 1, list(KINDS)[number % len(KINDS)]
    series, _, (courses, cells) = draw_with_cells(world, number, kind, wander)
    steps, path = validate.Processing(uncorrected=True), folder / f"grid-{number}.nc"
    validate.regional_mass(series, ["greenland", "antarctica"], steps, grid=path)
    areas = halved(AREAS)
    land = areas * (halved(world.masks["land"]) > 2)
    heights, courses = 1e3 * halved(cells) / areas, courses - courses.mean(axis=1, keepdims=True)
    rows = np.linalg.pinv(term_design(SEASONAL_TERMS, series["time"].values))[1:4]
    true = rows @ courses.T @ heights

    def errors(maps: np.ndarray) -> np.ndarray:
        squares = (maps.reshape(3, -1) - true) ** 2 @ land / land.sum()
        return np.sqrt([squares[0], squares[1:].sum()])

    with xr.open_dataset(path) as grid:
        annual = grid["annual_amplitude"] * np.exp(1j * np.radians(grid["annual_phase"]))
        ours = errors(np.array([grid["trend"], annual.real, annual.imag]))
        found, sigma = (
            grid[k].values.reshape(len(grid.time), -1) for k in ("water_height", "sigma")
        )
        within = (np.abs(found - courses.T @ heights) < sigma).mean(axis=0)
        trends = np.abs(grid["trend"].values.ravel() - true[0]) < grid["trend_sigma"].values.ravel()
    gains = 1 - ours / best_filtered(series, rows, errors)
    shares = [np.average(within, weights=part) for part in (land, areas - land)]
    return [100 * value for value in (*gains, *shares, np.average(trends, weights=land))]


def truths(data: Path, draws: range, folder: Path) -> None:
    """Print a row for each draw."""
    gains, within = ("Trend", "Annual"), ("Land", "Sea", "Trends on land")
    print_head("% nearer than the best filter, and % within one sigma", "Draw", *gains, *within)
    world = World(data)
    for number in draws:
        print_row(number, *one_draw(world, number, folder))


def write_months(folder: Path, count: int) -> None:
    """Write a packed file of 0.25° for each month, as land models come."""
    folder.mkdir(parents=True)
    latitude, longitude = cell_centres(0.25)
    pattern = np.random.default_rng(0).normal(size=(720, 1440)).astype(np.float32).round(1)
    for index, month in enumerate(np.datetime64("2002-01") + np.arange(count)):
        values = ("time", "lat", "lon"), [pattern * np.float32(np.sin(index / 2))], {"units": "mm"}
        axes = {"time": [month.astype("datetime64[ns]")], "lat": latitude, "lon": longitude}
        xr.Dataset({"soil": values}, axes).to_netcdf(
            folder / f"{month}.nc", encoding={"soil": {"zlib": True, "complevel": 1}}
        )


def speed(data: Path, folder: Path) -> None:
    """Print seconds and peak memory for 250 grids of 0.25°, and for a fifth of them."""
    print_head("Grids of 0.25°", "Command", "Months", "Seconds", "Peak (GB)")
    csr, basins = data / "level2/csr_rl06", ["--basins", data / "regions/basins_rivbas.json"]
    for count in (50, 250):
        if not (grids := folder / f"grids-{count}").exists():
            write_months(grids, count)
        commands = {
            "mass": ["mass", grids, *basins],
            "series": ["series", grids, "--spacing", "0.25", "--maps", folder / "maps.nc"],
            "map": ["map", grids, "-o", folder / "trend.png"],
        }
        if count == 250:
            fit = ["mass", csr, *basins, "--no-corrections", "--grid", folder / "fit.nc"]
            commands["mass --subtract --grid"] = [*fit, "--subtract", grids]
        for name, arguments in commands.items():
            print_row(name, count, *timed_command("validate", *arguments))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("task", choices=["truths", "speed"])
    parser.add_argument("--folder", type=Path, default=Path("mass-grids"))
    parser.add_argument("--draws", type=int, nargs=2, default=[100, 106])
    given = parser.parse_args()
    warnings.simplefilter("ignore", gravmodel.InputWarning)
    if given.task == "speed":
        speed(given.data, given.folder)
    else:
        truths(given.data, range(*given.draws), given.folder)
