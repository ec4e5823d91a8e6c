"""Regularised solutions: the real day against CSR's month, and a simulated month against its truth.

    python benchmarks/regularised.py DATA FOLDER day [--figure docs/images/real-day.png]
    python benchmarks/regularised.py DATA FOLDER month [--strategy NAME]

DATA is the folder of reference data. No constant was chosen on the month that is the truth here.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from month import MONTH
from references.real_map import RealDay
from trials import Trial, print_head, print_row, simulated
from water_truth import real_water

import gravmodel
import solver
import validate
from gravmodel.love import water_height_factors
from solver.simulation import Scenario
from validate.reports.plots.maps import draw_map, even_scale
from validate.reports.plots.style import WIDTH, house_style

TRUE_MONTH, LARGE_KM2 = "2014-09", 1e6
RADII_KM, DESTRIPINGS = range(150, 501, 50), (None, "P4M6", "P3M10", "P4M15", "P3M30")


def draw(real: RealDay, solutions: dict[str, xr.Dataset], path: Path) -> None:
    """Save the maps of some solutions beside CSR's, all under the Gaussian of the score."""
    with house_style():
        figure = Figure((WIDTH, 2.6), layout="constrained")
        fields = solutions | {"CSR, the whole month": real.reference}
        for axes, (title, field) in zip(figure.subplots(1, 3), fields.items(), strict=True):
            image = draw_map(axes, 100 * real.heights(field, 1.0), even_scale(30, signed=True))
            axes.set_title(title)
        label = "Water height against GGM05C, under a Gaussian of 400 km (cm)"
        bar = {"location": "bottom", "shrink": 0.5, "aspect": 40, "extend": "both"}
        figure.colorbar(image, ax=figure.axes, label=label, **bar)
        figure.savefig(path, dpi=130)


def day(data: Path, figure: Path | None) -> None:
    """Print the scores with and without a signal series, and with and without range rates."""
    real, shown = RealDay(data), {}
    print_head("The real day", "Prior", "Range rates", "Correlation", "Explained (%)")
    priors = {"land and sea": None, "other years' signal": real.other_years()}
    for label, series in priors.items():
        for ranging in (True, False):
            settings = solver.configure(real.configuration, range_rate={"use": ranging})
            solution = solver.estimate(real.l1b, settings, signal_from=series, progress=False)
            correlation, explained = real.score(solution)
            print_row(label, ranging, correlation, 100 * explained)
            shown.setdefault(f"One day, given {label}", solution)
    if figure:
        draw(real, shown, figure)


def _rms(grid: xr.DataArray) -> float:
    return 100 * float(np.sqrt((grid**2).weighted(np.cos(np.radians(grid["lat"]))).mean()))


def _heights(change: xr.Dataset) -> xr.DataArray:
    return validate.to_grid(change[["c", "s"]])["water_height"]


def best_filter(change: xr.Dataset, true: xr.DataArray) -> tuple[str, xr.DataArray]:
    """Return the destriping and the Gaussian that bring a plain solution nearest to the truth."""
    grids = {
        f"{name or 'no destriping'}, {radius} km": _heights(
            gravmodel.filters.gaussian(
                gravmodel.filters.destripe(change, name) if name else change, radius
            )
        )
        for name in DESTRIPINGS
        for radius in RADII_KM
    }
    return min(grids.items(), key=lambda item: _rms(item[1] - true))


def compare(data: Path, plain: Trial, regularised: Trial, loads: np.ndarray) -> None:
    """Print the errors of the field and of the mascons, and what large basins keep."""
    change = regularised.less("apriori")
    field = _heights(change)
    true = field - _heights(regularised.less("truth"))
    mascons = xr.load_dataset(regularised.folder / "mascons.nc")
    solution = gravmodel.read(regularised.folder / "solution.gfc")
    factors = water_height_factors(solution.sizes["degree"] - 1, solution.attrs["radius"])
    stated = 100 * np.linalg.norm(np.hypot(solution["sigma_c"], solution["sigma_s"]).T * factors)
    regions = validate.read_regions(data / "regions/basins_rivbas.json").values()
    masks = [place.mask() * mascons["cell_area"].to_numpy() for place in regions]
    masks = np.array([mask for mask in masks if mask.sum() > 1e6 * LARGE_KM2])
    label, filtered = best_filter(plain.less("apriori"), true)
    rows = {
        f"plain; {label}": (filtered, true, None),
        "regularised field": (field, true, stated),
        "mascons": (mascons["water_height"], true, _rms(mascons["sigma"])),
        "mascons, against the sharp loads": (
            mascons["water_height"],
            loads,
            _rms(mascons["sigma"]),
        ),
    }
    title = f"Unfiltered truth of {_rms(true):.3g} cm; {len(masks)} basins above {LARGE_KM2:g} km²"
    print_head(title, "Map", "Error (cm)", "Over stated", "Basins' amplitude", "Their error (cm)")
    for name, (found, truth, sigma) in rows.items():
        ours, theirs = (np.tensordot(masks, grid) / masks.sum((1, 2)) for grid in (found, truth))
        error = _rms(found - truth)
        basins = ours @ theirs / (theirs @ theirs), 100 * np.sqrt(np.mean((ours - theirs) ** 2))
        print_row(name, error, error / sigma if sigma else "", *basins)
    print(f"Coefficients' errors over their sigmas: {regularised.error_over_formal:.2f}")


def month(data: Path, folder: Path, strategy: str) -> None:
    """Simulate a month of real water, and solve it with and without the prior."""
    loads, signal = real_water(data, TRUE_MONTH)
    gravmodel.write(signal, path := folder.absolute() / "water.gfc")
    scenario = Scenario(**MONTH.model_dump(exclude_unset=True), seed=1, signal=path)
    simulation = simulated(folder / "water", scenario)
    plain = Trial.run(simulation, strategy, strategy)
    regularised = Trial.run(simulation, f"{strategy}-prior", strategy, job={"regularise": True})
    compare(data, plain, regularised, loads)


def main() -> None:
    """Run one of the two."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("kind", choices=["day", "month"])
    parser.add_argument("--strategy", default="default")
    parser.add_argument("--figure", type=Path)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", gravmodel.InputWarning)
    if arguments.kind == "day":
        day(arguments.data, arguments.figure)
    else:
        month(arguments.data, arguments.folder, arguments.strategy)


if __name__ == "__main__":
    main()
