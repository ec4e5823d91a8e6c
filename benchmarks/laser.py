"""Compare K-band and laser ranging by degree, in a simulation that has instrument noise alone.

python benchmarks/laser.py FOLDER [--days 8] [--max-degree 40]
"""

import argparse
from pathlib import Path

from trials import Trial, print_head, print_row, simulated

from solver.simulation import Scenario

CASES = {"K-band": (True, False), "Laser": (False, True), "Both": (True, True)}
BAND = 10


def main() -> None:
    """Print the geoid error of each band of degrees."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--days", type=int, default=8)
    parser.add_argument("--max-degree", type=int, default=40)
    arguments = parser.parse_args()
    days, degree = arguments.days, arguments.max_degree
    scenario = Scenario(days=days, max_degree=degree, rates="light", aod_errors=False, laser=True)
    simulation = simulated(arguments.folder / "laser", scenario)
    starts = range(1, degree, BAND)
    bands = [(max(start, 2), min(start + BAND - 1, degree)) for start in starts]
    titles = (f"{lowest} to {highest}" for lowest, highest in bands)
    print_head(f"Geoid error (mm) by degree, {days} days", "Ranging", *titles, "Error / formal")
    for name, (microwave, laser) in CASES.items():
        changes = {"range_rate": {"use": microwave}, "laser": {"use": laser}, "aliasing": None}
        trial = Trial.run(simulation, name, "default", **changes)
        print_row(name, *(trial.geoid_mm_in(*band) for band in bands), trial.error_over_formal)


if __name__ == "__main__":
    main()
