"""Time ``gracefield solve`` on a simulated month, as a ratio to the floor set by dsyrk.

    python benchmarks/month.py FOLDER [--strategies NAME ...] [--days N ...] [--max-degree 96]
        [--kill-at 0.7] [--half-gaps] [--no-accelerometer] [--degree-360] [--regularise]

The month has the mission's real rates, a static field and AOD1B to degree 180, and ocean tides to
degree 100. The floor is the time that dsyrk alone needs, on all cores, for the normals of the 5 s
range rates. It is timed on a day's rows before and after each solve, and the faster counts.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import time
from datetime import timedelta
from pathlib import Path

import numpy as np
from scipy.linalg.blas import dsyrk
from trials import Trial, print_head, print_row, simulated

import gravmodel
from gravmodel.field import constants_of
from solver.simulation import Scenario

MONTH = Scenario(days=30, max_degree=96, static_degree=180, aod_degree=180, tide_degree=100)
HALF_GAPS = Scenario(**MONTH.model_dump(exclude_unset=True), troubles={"shadow_gaps": 50})
WAVES = [f"{species}{digit}5.555" for species in (1, 2, 3) for digit in (6, 7, 8, 9)]
ROWS_PER_ARC, ARCS_PER_DAY = 4320, 4


def floor_per_day(max_degree: int) -> float:
    """Time dsyrk on one day's rows."""
    unknowns = (max_degree + 1) ** 2 - 4
    rows = np.random.default_rng(0).random((unknowns, ROWS_PER_ARC)).T
    normals = np.ones((unknowns, unknowns), order="F")
    started = time.perf_counter()
    for _ in range(ARCS_PER_DAY):
        dsyrk(1.0, rows, 1.0, normals, trans=True, overwrite_c=True)
    return time.perf_counter() - started


def models_to_degree_360(month: Path, folder: Path) -> list[str]:
    """Return the flags for a static field and twelve atmospheric tides that go to degree 360.

    The static field continues by Kaula's rule. The tides are weak and begin above degree 100.
    """
    degree = np.arange(361)[:, None]
    random = np.tril(np.random.default_rng(0).normal(size=(4, len(WAVES), 361, 361)))
    random /= np.maximum(degree, 1) ** 2
    tides = gravmodel.make_tides(*(1e-10 * random * (degree > 100)), doodson=WAVES)
    gravmodel.write(tides, folder / "tides360.nc")
    apriori, static = gravmodel.read(month / "apriori.gfc"), 1e-5 * random[:2, 0]
    static[:, : apriori.sizes["degree"], : apriori.sizes["degree"]] = apriori["c"], apriori["s"]
    gravmodel.write(
        gravmodel.make_field(*static, **constants_of(apriori)), folder / "static360.gfc"
    )
    return ["--static", f"{folder}/static360.gfc", "--atmospheric-tides", f"{folder}/tides360.nc"]


def command(name: str, month: Path, options: list[str]) -> list[str | Path]:
    """Return a command of gracefield, with the month's data and models."""
    models = ["--static", month / "apriori.gfc", "--ocean-tides", month / "ocean_tides.dat"]
    program = [sys.executable, "-c", "from solver.main import main; main()"]
    return [*program, name, month / "l1b", *models, *options]


def start(month: Path, output: Path, options: list[str]) -> subprocess.Popen:
    """Start the solution in a process of its own."""
    arguments = command("solve", month, ["-o", str(output), *options])
    return subprocess.Popen(arguments, stdout=subprocess.DEVNULL)


def timed(month: Path, output: Path, options: list[str]) -> tuple[float, float]:
    """Run the command, and return its seconds and peak GB."""
    started = time.perf_counter()
    _, status, usage = os.wait4(start(month, output, options).pid, 0)
    if status:
        sys.exit(f"the solve failed with status {status}")
    return time.perf_counter() - started, usage.ru_maxrss * 1024 / 1e9


def foreseen(month: Path, options: list[str]) -> tuple[float, float]:
    """Return the seconds and GB that ``gracefield check`` expects."""
    checked = subprocess.run(command("check", month, ["--json", *options]), capture_output=True)
    report = json.loads(checked.stdout)
    return report["seconds"], report["memory_bytes"] / 1e9


def resumed(month: Path, output: Path, options: list[str], kill_after: float) -> str:
    """Repeat a finished run, kill it, and tell how the same command then fares."""
    expected = gravmodel.read(output / "solution.gfc")
    shutil.rmtree(output)
    process = start(month, output, options)
    time.sleep(kill_after)
    process.kill()
    process.wait()
    seconds, _ = timed(month, output, options)
    change = abs(gravmodel.read(output / "solution.gfc")["c"] - expected["c"]) / expected["sigma_c"]
    return (
        f"killed after {kill_after:.0f} s, resumed in {seconds:.0f} s, {change.max():.1g} σ apart"
    )


def main() -> None:
    """Print one row for each strategy and number of days."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--strategies", nargs="+", default=["hust2024"])
    parser.add_argument("--days", type=int, nargs="+", default=[MONTH.days])
    parser.add_argument("--max-degree", type=int, default=MONTH.max_degree)
    parser.add_argument("--kill-at", type=float, help="also time a run killed at this share")
    parser.add_argument(
        "--half-gaps", action="store_true", help="no ranging for half of each orbit"
    )
    parser.add_argument("--no-accelerometer", action="store_true")
    parser.add_argument("--regularise", action="store_true")
    parser.add_argument("--degree-360", action="store_true", help="models as large as real ones")
    arguments = parser.parse_args()
    name, scenario = ("gaps", HALF_GAPS) if arguments.half_gaps else ("month", MONTH)
    month, degree = simulated(arguments.folder / name, scenario), arguments.max_degree
    names = "Seconds", "Floor (s)", "Ratio", "Peak (GB)", "Geoid error (mm)"
    more = "Foreseen (s)", "Foreseen (GB)", "Seconds by stage"
    print_head(f"Degree {degree}", "Strategy", "Days", *names, *more)
    models = models_to_degree_360(month, arguments.folder) if arguments.degree_360 else []
    before = floor_per_day(degree)
    for strategy in arguments.strategies:
        for days in arguments.days:
            output, end = arguments.folder / "out", MONTH.first_day + timedelta(days - 1)
            options = ["--strategy", strategy, "--max-degree", str(degree), "--end", str(end)]
            options += ["--no-accelerometer"] * arguments.no_accelerometer + models
            options += ["--regularise"] * arguments.regularise
            shutil.rmtree(output, ignore_errors=True)
            seconds, memory = timed(month, output, options)
            after = floor_per_day(degree)
            floor, before = days * min(before, after), after
            trial = Trial(month, output)
            stages = {name: round(value) for name, value in trial.summary["seconds"].items()}
            figures = round(seconds), round(floor), seconds / floor, memory, trial.geoid_mm
            print_row(strategy, days, *figures, *foreseen(month, options), json.dumps(stages))
            if arguments.kill_at:
                print(resumed(month, output, options, arguments.kill_at * seconds))


if __name__ == "__main__":
    main()
