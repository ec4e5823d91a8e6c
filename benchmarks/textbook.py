"""Compare the fast path, reduced rows in single precision, with the textbook's in double.

    python benchmarks/textbook.py FOLDER [--strategies NAME ...] [--days 6] [--max-degree 60]
        [--repeat-days N]

The simulated days have gaps and outliers. Both kinds of normals are formed about the same orbits,
with the weights of one round of learning. Normals that are too weak for single precision are formed
in double, and ill-conditioned ones with a wider band of the positions, as in a run.
"""

import argparse
from contextlib import suppress
from pathlib import Path

import numpy as np
from trials import configured, print_head, print_row, simulated

import solver
from solver.equations.design.bands import wide_position_cycles
from solver.estimation.solution import RoundingError
from solver.plan import NARROW_UP_TO_INFLATION
from solver.simulation import Scenario

EVENTS = "short_gap", "long_gap", "phase_break", "range_rate_outlier"


def differences(simulation: Path, strategy: str, degree: int) -> tuple[str, float, float]:
    """Return the precision, and the largest differences: in sigmas, and of a formal error in %."""
    settings = configured(simulation, strategy)
    screened = solver.screen(simulation / "l1b", settings)
    equations = solver.linearise(screened, None, settings)
    fit = solver.fit_orbits(equations, solver.solve_normals(solver.form_normals(equations, degree)))
    noise, equations = solver.estimate_noise(fit, settings), equations.about(fit)
    for precision in ("single", "double"):
        with suppress(RoundingError):
            normals = solver.form_normals(equations, degree, noise, precision=precision)
            fast = solver.solve_normals(normals)
            break
    if fast.attrs["variance_inflation"] > NARROW_UP_TO_INFLATION:
        cycles = wide_position_cycles(degree)
        normals = solver.form_normals(equations, degree, noise, position_cycles=cycles)
        fast, precision = solver.solve_normals(normals), f"double, {cycles} cycles"
    settings = solver.configure(settings, estimation={"rows": "textbook"})
    equations = solver.linearise(screened, None, settings).about(fit)
    textbook = solver.solve_normals(solver.form_normals(equations, degree, noise))
    values, sigmas = (
        np.array([[one[prefix + kind] for kind in "cs"] for one in (fast, textbook)])
        for prefix in ("", "sigma_")
    )
    used = sigmas[1] > 0
    shift, ratio = (values[0] - values[1])[used] / sigmas[1][used], np.divide(*sigmas[:, used])
    return precision, np.abs(shift).max(), 100 * np.abs(ratio - 1).max()


def main() -> None:
    """Print one row for each strategy."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--strategies", nargs="+", default=solver.strategy_names())
    parser.add_argument("--days", type=int, default=6)
    parser.add_argument("--max-degree", type=int, default=60)
    parser.add_argument("--repeat-days", type=int, help="fly an orbit that repeats after so many")
    arguments = parser.parse_args()
    days, degree = arguments.days, arguments.max_degree
    repeat = arguments.repeat_days
    scenario = Scenario(
        days=days, max_degree=degree, rates="light", events=EVENTS, repeat_days=repeat
    )
    simulation = simulated(arguments.folder / ("repeat" if repeat else "textbook"), scenario)
    titles = "Strategy", "Precision", "Coefficient (σ)", "Formal error (%)"
    print_head(f"{days} days, degree {degree}", *titles)
    for strategy in arguments.strategies:
        print_row(strategy, *differences(simulation, strategy, degree))


if __name__ == "__main__":
    main()
