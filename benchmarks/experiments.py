"""Rerun the experiments of the four papers in simulation, and print them as Markdown tables.

    python benchmarks/experiments.py FOLDER

Six days to degree 30, with coloured instrument noise and errors of the background model.
"""

import sys
from pathlib import Path

import numpy as np
import xarray as xr
from references.dense_short_arc import Satellite, ShortArc
from references.kepler import kepler_states, two_body
from trials import Trial, print_head, print_row, simulated

import gravmodel
import validate
from gravmodel.support.files.netcdf import read_netcdf
from solver.simulation import EVENTS, Scenario

SETTINGS = {"days": 6, "max_degree": 30, "seed": 2, "rates": "light"}
FIGURES = "Geoid error (mm)", "Ocean RMS (cm)", "Range-rate RMS (µm/s)"
WHITE, FULL_SCALE = {"noise": "white"}, {"scale": "full"}
# The dense matrices are sampled coarsely, or they would not fit in memory.
DENSE_STEP = 120.0


def figures(trial: Trial) -> tuple[float, ...]:
    """Return the values of FIGURES."""
    return trial.geoid_mm, trial.ocean_cm, 1e6 * trial.summary["range_rate_rms"]


def table(title: str, simulation: Path, cases: dict[str, tuple[str, dict]]) -> None:
    """Solve each case, which is a strategy with some changes."""
    print_head(title, "Case", *FIGURES)
    for name, (strategy, changes) in cases.items():
        label = "-".join([strategy, *(name.replace(",", "").split() if changes else ())])
        print_row(name, *figures(Trial.run(simulation, label, strategy, **changes)))


def screening(simulation: Path) -> None:
    """Switch each paper's own rules off. Quality flags stay on."""
    hust = {"screening": {"events": None, "pointing": None, "kinematic_limit": None}}
    days = {"weighting": {"leave_one_day_out": None}}
    aiub = days | {"screening": {"antenna_offset": None, "acceleration": None}}
    cases = {
        "HUST, flags only": ("hust2024", hust),
        "HUST": ("hust2024", {}),
        "AIUB, flags only": ("aiub-g3p", aiub),
        "AIUB, thresholds only": ("aiub-g3p", days),
        "AIUB": ("aiub-g3p", {}),
        "default": ("default", {}),
    }
    table("Screening, with planted events and a bad day", simulation, cases)


def hust(simulation: Path) -> None:
    """Compare the two halves of the hybrid weighting, and the two scale matrices."""
    cases = {
        "neither": ("hust2024", {"range_rate": WHITE, "range_rate_terms": []}),
        "empirical parameters": ("hust2024", {"range_rate": WHITE}),
        "covariance": ("hust2024", {"range_rate_terms": []}),
        "both": ("hust2024", {}),
        "both, diagonal scale": ("hust2024", {"accelerometer": {"scale": "diagonal"}}),
    }
    table("HUST: weighting and scale matrix", simulation, cases)


def tongji_weights(simulation: Path) -> None:
    """Run the four cases of Table 2, with the full scale matrix that the simulation needs."""
    cases = {
        "A, both diagonal": {"positions": WHITE, "range_rate": WHITE},
        "B, orbits full": {"range_rate": WHITE},
        "C, range rates full": {"positions": WHITE},
        "D, both full": {},
    }
    full = {
        name: ("tongji2018", one | {"accelerometer": FULL_SCALE}) for name, one in cases.items()
    }
    table("Tongji: diagonal and full weights", simulation, full)


def dense_conditions(hours: int) -> tuple[float, float]:
    """Return log10 of the condition of D and of D Q Dᵀ, for two Kepler orbits."""
    count, satellites = int(hours * 3600 / DENSE_STEP) + 1, []
    for anomaly in (0.3, 0.332):
        states = kepler_states(count, anomaly=anomaly, step=DENSE_STEP)
        dynamics, position = two_body(states), states[:, :3]
        forces = dynamics.acceleration(position), dynamics.total_gradient(position)
        satellites.append(Satellite(position, *forces, np.zeros((count, 3, 1))))
    arc = ShortArc(satellites, np.zeros(count), DENSE_STEP)
    root = arc.conditions(0.02, 2e-7)[0]
    return np.log10(np.linalg.cond(arc.orbits[0].d)), 2 * np.log10(np.linalg.cond(root))


def tongji_arcs(simulation: Path) -> None:
    """Tabulate condition numbers by arc length, as Tables 3 and 4 do."""
    print_head("Tongji: log10 of conditions", "Arc (h)", "D", "D Q Dᵀ", "Normals", FIGURES[0])
    for hours in (2, 4, 6, 8, 12):
        trial = Trial.run(
            simulation,
            f"arc{hours}",
            "tongji2018",
            orbit={"arc": f"{hours} h"},
            accelerometer=FULL_SCALE,
            estimation={"save_normals": ["netcdf"]},
        )
        matrix = gravmodel.read(trial.folder / "normals.nc")["normal_matrix"].to_numpy()
        print_row(hours, *dense_conditions(hours), np.log10(np.linalg.cond(matrix)), trial.geoid_mm)


def orbit_errors(trial: Trial) -> np.ndarray:
    """Return the first satellite's RMS error in cm: radial, along track and across."""
    files = sorted((trial.simulation / "true_orbits").glob("*.nc"))
    true = xr.concat([read_netcdf(path) for path in files], "time").isel(satellite=0)
    found = gravmodel.read(trial.folder / "solution.nc")["position"].isel(satellite=0)
    orbit = found.drop_vars("time").rename(orbit_epoch="time").dropna("time").to_dataset()
    return 100 * validate.orbit_differences(orbit, true)["rms"].to_numpy()


def wuhan(simulation: Path) -> None:
    """Compare the four sets of empirical parameters, as Tables 3 and 4 do."""
    print_head("Wuhan", "Case", *FIGURES, "Radial (cm)", "Along (cm)", "Across (cm)")
    for strategy in ("whu-nom", "whu-dyn", "whu-kin", "whu-dyn-kin"):
        trial = Trial.run(simulation, strategy, strategy)
        print_row(strategy, *figures(trial), *orbit_errors(trial))


def background_errors(simulation: Path) -> None:
    """Compare error models. The file's covariance is of other years than the simulated days."""
    given = {"covariance": simulation / "aod_covariance.asc"}
    cases = {
        "Not modelled": ("default", {"aliasing": None}),
        "Generic": ("default", {}),
        "Full covariance": ("default", {"aliasing": given}),
    }
    table("Errors of the background models", simulation, cases)


def main(folder: Path) -> None:
    """Run all experiments."""
    quiet = simulated(folder / "quiet", Scenario(**SETTINGS, aod_covariance=True))
    for experiment in (wuhan, hust, tongji_weights, tongji_arcs, background_errors):
        experiment(quiet)
    screening(simulated(folder / "events", Scenario(**SETTINGS, events=EVENTS)))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
