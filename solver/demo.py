"""A whole run that needs no download: simulate, solve from the files, compare with the truth."""

from dataclasses import replace
from pathlib import Path

import gravmodel
import validate
from gravmodel.support.errors import collected_warnings
from solver.config.loading import configure, load_strategy
from solver.execution.job import start_job
from solver.outputs.writing import Request
from solver.run import run
from solver.simulation import Scenario, simulate

_DEGREE = 16
_SCENARIO = Scenario(days=3, max_degree=_DEGREE, rates="light")


def run_demo(output: Path, overwrite: bool = False) -> list[str]:
    """Run the demo in a folder, and return its figures as lines of text."""
    simulation = simulate(output / "simulation", _SCENARIO, overwrite=overwrite)
    configuration = configure(
        load_strategy(),
        job={"max_degree": _DEGREE},
        models={"static": simulation.apriori, "ocean_tides": simulation.ocean_tides},
        aliasing={"steady_degree": _DEGREE},
        screening={"events": None},
        constrained={"tides": None},  # a few days cannot tell their errors from the field
    )
    # The simulated Earth has no ocean pole tide and no atmospheric tides to be missed.
    with collected_warnings():
        job = replace(start_job(simulation.l1b, configuration), warnings=[])
    run(Request(job, truth=simulation.truth), output, overwrite=overwrite)
    paths = output / "solution.gfc", simulation.apriori, simulation.truth
    solution, apriori, truth = map(gravmodel.read, paths)
    validate.plot_recovery(solution, apriori, truth, output / "recovery.png")
    signal, error = (
        1e3 * float(validate.compare(field, truth, max_degree=_DEGREE)["cumulative_geoid"])
        for field in (apriori, solution)
    )
    return [
        "",
        f"Geoid height in degrees 2 to {_DEGREE}",
        f"{'  Signal':<20}{signal:.3g} mm (the truth less the a priori field)",
        f"{'  Error':<20}{error:.3g} mm (the solution less the truth)",
        "",
        f"Look at {output / 'recovery.png'} and {output / 'report.html'}",
    ]
