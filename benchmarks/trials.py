"""Solve a simulation with some strategy, and measure the result against the truth."""

import json
import os
import subprocess
import sys
import time
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from scipy import ndimage

import gravmodel
import solver
import validate
from solver.simulation import Scenario, read_truth, simulate

LARGE_BASIN_KM2 = 2e6


def simulated(folder: Path, scenario: Scenario) -> Path:
    """Simulate into a folder, unless it already holds this scenario."""
    wanted = scenario.model_copy(update=scenario.degrees | {"start": scenario.first_day})
    if not (folder / "truth.toml").exists() or Scenario(**read_truth(folder)["scenario"]) != wanted:
        simulate(folder, scenario)
    return folder


def configured(simulation: Path, strategy: str) -> solver.Configuration:
    """Return a strategy with a simulation's models and degree."""
    return solver.configure(
        solver.load_strategy(strategy),
        job={"max_degree": read_truth(simulation)["scenario"]["max_degree"], "monthly": False},
        models={
            "static": simulation / "apriori.gfc",
            "ocean_tides": simulation / "ocean_tides.dat",
        },
    )


@dataclass(frozen=True)
class Trial:
    """One solution of a simulation."""

    simulation: Path
    folder: Path

    @classmethod
    def run(cls, simulation: Path, label: str, strategy: str, **changes: Any) -> "Trial":
        """Solve to the simulation's degree. A solution that is already there is reused."""
        output = simulation.with_name(f"{simulation.name}-{label}")
        configuration = solver.configure(configured(simulation, strategy), **changes)
        # The summary keeps the warnings.
        with warnings.catch_warnings(action="ignore"):
            options = {"report": False, "progress": False, "overwrite": True}
            solver.solve(simulation / "l1b", output, configuration, **options)
        return cls(simulation, output)

    @property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return json.loads((self.folder / "summary.json").read_text(encoding="utf-8"))

    def less(self, reference: str) -> xr.Dataset:
        """Return the solution less the "truth" or the "apriori" field."""
        other = gravmodel.read(self.simulation / f"{reference}.gfc")
        return gravmodel.difference(gravmodel.read(self.folder / "solution.gfc"), other)

    @property
    def geoid_mm(self) -> float:
        """The cumulative geoid error from degree 2."""
        return self.geoid_mm_in(2, None)

    def geoid_mm_in(self, lowest: int, highest: int | None) -> float:
        """Return the cumulative geoid error of some degrees."""
        error = self.less("truth").sel(degree=slice(lowest, highest))
        return 1e3 * error.attrs["radius"] * float((error["c"] ** 2 + error["s"] ** 2).sum()) ** 0.5

    @property
    def ocean_cm(self) -> float:
        """The RMS of the error as water height over the open ocean, smoothed over 300 km."""
        return 100 * float(validate.region_rms(water_height(self.less("truth")), "ocean"))

    @property
    def error_over_formal(self) -> float:
        """The RMS of each coefficient's error over its formal error."""
        solution, error = gravmodel.read(self.folder / "solution.gfc"), self.less("truth")
        sigma = np.array([solution["sigma_c"], solution["sigma_s"]])
        ratio = np.array([error["c"], error["s"]])[sigma > 0] / sigma[sigma > 0]
        return float(np.sqrt(np.mean(ratio**2)))

    @property
    def basin_amplitude(self) -> float:
        """Recovered over true mean water height, by least squares over the large basins.

        A basin is a connected area where the true signal exceeds its own RMS, with one sign.
        """
        recovered, error = water_height(self.less("apriori")), water_height(self.less("truth"))
        true = (recovered - error).to_numpy()
        area = 111.2**2 * np.cos(np.radians(recovered["lat"])).broadcast_like(recovered).to_numpy()
        level, sums = np.sqrt(np.average(true**2, weights=area)), []
        for sign in (1, -1):
            labels, count = ndimage.label(sign * true > level)
            for inside in (labels == label for label in range(1, count + 1)):
                if area[inside].sum() > LARGE_BASIN_KM2:
                    grids = true, recovered.to_numpy()
                    sums.append([np.average(grid[inside], weights=area[inside]) for grid in grids])
        expected, found = np.transpose(sums)
        return float(found @ expected / (expected @ expected))


def water_height(change: xr.Dataset) -> xr.DataArray:
    """Return a change of the field as water height, smoothed over 300 km."""
    return validate.to_grid(gravmodel.filters.gaussian(change, 300))["water_height"]


def timed_command(*arguments: Any) -> tuple[int, float]:
    """Run `gracefield` in a process of its own, and return its seconds and its peak GB."""
    program = [sys.executable, "-c", "from solver.main import main; main()", *arguments]
    started = time.perf_counter()
    _, status, usage = os.wait4(subprocess.Popen(program, stdout=subprocess.DEVNULL).pid, 0)
    if status:
        sys.exit(f"{arguments} failed with status {status}")
    return round(time.perf_counter() - started), usage.ru_maxrss * 1024 / 1e9


def print_row(*cells: Any) -> None:
    """Print one row of a Markdown table."""
    texts = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("| " + " | ".join(texts) + " |", flush=True)


def print_head(title: str, *names: str) -> None:
    """Start a Markdown table."""
    print(f"\n{title}\n")
    print_row(*names)
    print("|---" * len(names) + "|")
