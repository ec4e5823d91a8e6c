"""Kinematic orbits against the truth, and fields from code and phase against those from positions.

    python benchmarks/gps.py [--days N] [--max-degree N] [--seed N] [--strategy NAME]
    python benchmarks/gps.py --real DIR ANTEX

Times are CPU seconds of the whole process, so other work on the machine changes them little.
DIR is the day of GRACE-B that docs/gps.md describes, and ANTEX its antenna file.
"""

import argparse
import contextlib
import io
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import xarray as xr
from references import gps_day as real

import gravmodel
import l1bio
import solver
import validate
from solver.frames import epochs_at
from solver.gps import kinematic_orbit
from solver.simulation import Scenario, Simulation, simulate

STRATEGIES = ("whu-nom", "whu-dyn", "whu-kin", "whu-dyn-kin")


def report(orbit: xr.Dataset, position: np.ndarray, velocity: np.ndarray) -> None:
    """Print the differences from an Earth-fixed orbit."""
    errors = np.column_stack([orbit.xpos, orbit.ypos, orbit.zpos]) - position
    errors = 100 * real.in_orbital_axes(errors, position, velocity)
    rms = np.sqrt(np.mean(errors**2, axis=0))
    formal = 100 * float((orbit.cov_xx + orbit.cov_yy + orbit.cov_zz).mean()) ** 0.5
    code, phase = (np.unique(orbit[name]).round(5) for name in ("code_sigma", "phase_sigma"))
    print(
        f"{orbit.satellite}: {len(errors)} epochs; radial, along, across: RMS {rms.round(1)} cm, "
        f"mean {errors.mean(axis=0).round(1)} cm; 3D {np.linalg.norm(rms):.1f} cm, formal "
        f"{formal:.1f} cm; code {code} m, phase {phase} m; {int(orbit.cycle_slips.sum())} slips"
    )


def real_day(folder: Path, antex: Path) -> None:
    """Compare with CODE's orbit without and with antennas, and trace the cross-track offset."""
    with tempfile.TemporaryDirectory() as scratch:
        for data in (folder, real.with_antennas(folder, antex, Path(scratch))):
            orbit = kinematic_orbit(data, "B")
            seconds = (orbit.time.values - real.DAY) / np.timedelta64(1, "s")
            report(orbit, *real.reference_orbit(folder, seconds))
        tracking = real.tracking_of(data)
    for name, (found, errors, rms) in real.offsets(tracking, folder).items():
        sizes = ", ".join(
            f"{100 * a:.1f} ± {100 * b:.1f}" for a, b in zip(found, errors, strict=True)
        )
        print(f"offset of the {name}: {sizes} cm; residuals {1e3 * rms:.1f} mm")
    offset, error, corrected = real.without_code_offset(tracking, folder)
    left = 100 * real.differences(corrected, folder)
    print(
        f"wide lane across track: {100 * offset:.1f} ± {100 * error:.1f} cm; without that the mean "
        f"is {left.mean(axis=0).round(1)} cm, 3D {np.linalg.norm(left) / len(left) ** 0.5:.1f} cm"
    )


def simulated_orbits(made: Simulation) -> None:
    """Add kinematic orbits to the simulated data, and judge them."""
    truth = xr.concat([xr.load_dataset(path) for path in sorted(made.orbits.iterdir())], "time")
    for name in "CD":
        started = time.process_time()
        orbit = kinematic_orbit(made.l1b, name)
        used = time.process_time() - started
        l1bio.write(orbit, made.l1b / f"orbit_{name}.nc")
        own = truth.sel(satellite=name, time=orbit.time)
        epochs = epochs_at(orbit.time.values)
        report(orbit, *epochs.to_terrestrial(own.position.values, own.velocity.values))
        times = [xr.load_dataset(path).time for path in made.slips.glob(f"*_{name}.nc")]
        found = orbit.cycle_slips.sel(time=np.concatenate(times), method="bfill") > 0
        print(f"   {int(found.sum())} of {len(found)} planted slips found; {used:.1f} s")


def recover(made: Simulation, strategy: str, source: str, degree: int) -> tuple[float, float]:
    """Return the cumulative geoid error in mm, and the time."""
    configuration = solver.configure(
        solver.load_strategy(strategy),
        job={"max_degree": degree, "monthly": False},
        models={"static": made.apriori, "ocean_tides": made.ocean_tides},
        positions={"source": source},
    )
    started = time.process_time()
    with tempfile.TemporaryDirectory() as output, contextlib.redirect_stderr(io.StringIO()):
        (folder,) = solver.solve(made.l1b, output, configuration)
        used = time.process_time() - started
        field = gravmodel.read(folder / "solution.gfc")
    error = validate.compare(field, gravmodel.read(made.truth), max_degree=degree)
    return 1e3 * float(error["cumulative_geoid"]), used


def main() -> None:
    """Run the comparisons."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=3)
    parser.add_argument("--max-degree", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--strategy", action="append", choices=STRATEGIES)
    parser.add_argument("--real", type=Path, nargs=2, metavar=("DIR", "ANTEX"))
    options = vars(parser.parse_args())
    warnings.simplefilter("ignore", l1bio.InputWarning)
    strategies = options.pop("strategy") or STRATEGIES
    if files := options.pop("real"):
        real_day(*files)
        return
    with tempfile.TemporaryDirectory() as scratch:
        made = simulate(scratch, Scenario(**options, gps=True, kinematic=False))
        simulated_orbits(made)
        recover(made, STRATEGIES[0], "kinematic", 2)  # loads the compiled code and the files
        print("strategy     geoid error in mm: GPS, positions, ratio; seconds likewise")
        for strategy in strategies:
            runs = [recover(made, strategy, s, options["max_degree"]) for s in ("gps", "kinematic")]
            cells = (f"{a:8.3f} {b:8.3f} {a / b:6.2f}" for a, b in zip(*runs, strict=True))
            print(f"{strategy:<12}", *cells, flush=True)


if __name__ == "__main__":
    main()
