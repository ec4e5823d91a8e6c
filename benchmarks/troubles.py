"""Measure how strategies stand the troubles of real months, one at a time or all together.

    python benchmarks/troubles.py FOLDER [CASE ...] [--strategies NAME ...] [--seeds 12 13]
        [--days 10] [--max-degree 40] [--no-aod-errors] [--no-faults]

A case is a preset, or troubles that are added to the quiet one, as in wide_pointing+phase_centre.
The case "faults" has all faults of single instruments, which --no-faults takes out of the presets.
The strategy "fixed" is the default without what it learns from the month, and with no pointing
rule. No setting of the default was tuned on the seeds from 12 on.
"""

import argparse
from pathlib import Path
from typing import Any

from trials import Trial, print_head, print_row, simulated

import solver
from gravmodel import InputError
from solver.config.constrained import Constrained
from solver.simulation import PRESETS, Scenario, preset
from solver.simulation.presets import FAULTS

FIXED = {
    "constrained": Constrained().model_dump(),
    "accelerometer": {"steps": None},
    "screening": {"pointing": None, "acceleration": {"median_span": None}},
    "weighting": {"variance_span": "day"},
    "positions": {"step": "10 s"},
    "estimation": {"starting_degree": None},
}
# Where a paper's rule would leave no data, the chain runs without it.
NO_POINTING_RULES = {"screening": {"pointing": None, "antenna_offset": None}}
VARIANTS: dict[str, tuple[str, dict[str, Any]]] = {
    "fixed": ("default", FIXED),
    "tongji2018-full": ("tongji2018", {"accelerometer": {"scale": "full"}}),
}
COLUMNS = "Geoid error (mm)", "Degree 2", "Above", "Error / formal", "Basin amplitude", "Warnings"


def scenario_of(case: str, faults: bool = True, **settings: Any) -> Scenario:
    """Return a preset, or the quiet one with some troubles."""
    if case in PRESETS:
        return preset(case, troubles={} if faults else dict.fromkeys(FAULTS, 0), **settings)
    names = FAULTS.keys() - {"ice_loss"} if case == "faults" else case.split("+")
    return preset("quiet", troubles=dict.fromkeys(names, True), **settings)


def solved(simulation: Path, name: str) -> tuple[str, Trial]:
    """Run a strategy or one of `VARIANTS`, and return it with the label for its row."""
    strategy, changes = VARIANTS.get(name, (name, {}))
    try:
        return name, Trial.run(simulation, name, strategy, **changes)
    except InputError:
        trial = Trial.run(simulation, f"{name}-unscreened", strategy, **changes | NO_POINTING_RULES)
        return f"{name}, no pointing rule", trial


def main() -> None:
    """Print one row for each case, seed and strategy."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("cases", nargs="*", default=PRESETS)
    parser.add_argument(
        "--strategies",
        nargs="+",
        default=list(dict.fromkeys([*solver.strategy_names(), *VARIANTS])),
    )
    parser.add_argument("--seeds", type=int, nargs="+", default=[12, 13])
    parser.add_argument("--days", type=int, default=10)
    parser.add_argument("--max-degree", type=int, default=40)
    parser.add_argument("--no-aod-errors", action="store_true")
    parser.add_argument("--no-faults", action="store_true")
    arguments = parser.parse_args()
    days, degree, aod_errors = arguments.days, arguments.max_degree, not arguments.no_aod_errors
    settings = {"days": days, "max_degree": degree, "aod_errors": aod_errors, "rates": "light"}
    print_head(f"{days} days, degree {degree}", "Case", "Seed", "Strategy", *COLUMNS)
    for case in arguments.cases:
        for seed in arguments.seeds:
            folder = arguments.folder / f"{case}-{seed}-{days}-{degree}-{aod_errors:d}"
            scenario = scenario_of(case, not arguments.no_faults, seed=seed, **settings)
            simulation = simulated(folder, scenario)
            for name in arguments.strategies:
                label, trial = solved(simulation, name)
                errors = trial.geoid_mm, trial.geoid_mm_in(2, 2), trial.geoid_mm_in(3, None)
                rest = f"{trial.basin_amplitude:.3f}", len(trial.summary["warnings"])
                print_row(case, seed, label, *errors, trial.error_over_formal, *rest)


if __name__ == "__main__":
    main()
