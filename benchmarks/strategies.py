"""Compare strategies on simulated months, by geoid error, ocean noise and the signal they keep.

    python benchmarks/strategies.py FOLDER [--days 30] [--max-degree 60] [--seeds 11 12 13]
        [--strategies NAME ...] [--no-aod-errors] [--learning-degree N]

The default strategy was chosen on seeds 1 and 2, so others give an unbiased figure. It is given its
generic error model, and never the simulator's errors or their covariance.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy import ndimage
from trials import Trial, print_head, print_row, simulated, water_height

import solver
from solver.simulation import Scenario

LARGE_BASIN_KM2 = 2e6


def basin_amplitude(trial: Trial) -> float:
    """Return recovered over true mean water height, by least squares over the large basins.

    A basin is a connected area where the true signal exceeds its own RMS, with one sign.
    """
    recovered, error = water_height(trial.less("apriori")), water_height(trial.less("truth"))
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


def main() -> None:
    """Print one row for each seed and strategy."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--days", type=int, default=30)
    parser.add_argument("--max-degree", type=int, default=60)
    parser.add_argument("--seeds", type=int, nargs="+", default=[11, 12, 13])
    parser.add_argument("--strategies", nargs="+", default=solver.strategy_names())
    parser.add_argument("--no-aod-errors", action="store_true")
    parser.add_argument("--learning-degree", type=int, help="in place of each strategy's own")
    arguments = parser.parse_args()
    changes, suffix = {}, ""
    if degree := arguments.learning_degree:
        changes, suffix = {"estimation": {"learning_degree": degree}}, f"-learning{degree}"
    names = "Geoid error (mm)", "Ocean RMS (cm)", "Error / formal", "Basin amplitude"
    print_head(f"{arguments.days} days, degree {arguments.max_degree}", "Seed", "Strategy", *names)
    for seed in arguments.seeds:
        scenario = Scenario(
            days=arguments.days,
            max_degree=arguments.max_degree,
            seed=seed,
            rates="light",
            aod_errors=not arguments.no_aod_errors,
        )
        name = f"seed{seed}" if scenario.aod_errors else f"instruments{seed}"
        simulation = simulated(arguments.folder / name, scenario)
        for strategy in arguments.strategies:
            trial = Trial.run(simulation, strategy + suffix, strategy, **changes)
            figures = trial.geoid_mm, trial.ocean_cm, trial.error_over_formal
            print_row(seed, strategy, *figures, f"{basin_amplitude(trial):.3f}")


if __name__ == "__main__":
    main()
