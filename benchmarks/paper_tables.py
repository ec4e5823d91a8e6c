"""Compute our side of the tables in docs/papers.md.

    python benchmarks/paper_tables.py DATA

DATA holds level2/csr_rl06, level2/itsg2018, level2/low_degree, level2/gia and regions.
"""

import sys
from dataclasses import replace
from pathlib import Path

import xarray as xr

import gravmodel
import validate
from validate.reports.tables import Table

NOISE_REGIONS = ("ocean-0km", "ocean", "pacific", "sahara")
RIVERS = ("Amazonas", "Mississippi River", "Irrawaddy", "Taz")
# Tongji smooths the basins of each series with its own radius.
SERIES = {"csr_rl06": 300, "itsg2018": 250}


def noise(series: xr.Dataset, steps: validate.Processing) -> Table:
    """Tables 7 and 8, with the residual RMS averaged in two ways."""
    rows = []
    for radius in (0, 300, 250):
        result = validate.assess(series, NOISE_REGIONS, replace(steps, gauss_km=radius))
        for name in NOISE_REGIONS:
            by_month = float(result.regions["residual_rms"].sel(region=name))
            monthly = result.regions["monthly_rms"].sel(region=name)
            worst = f"{float(monthly.max()):.0f} in {str(monthly.idxmax().values)[:7]}"
            rows.append([name, radius, by_month, float(monthly.median()), worst])
    return Table(["Region", "Gaussian", "Mean", "Median", "Worst month"], sorted(rows))


def basins(series: xr.Dataset, steps: validate.Processing, places: list[validate.Region]) -> Table:
    """Tables 9 to 11, with each leakage correction."""
    names = (
        "annual_amplitude",
        "annual_phase",
        "trend",
        "mass_trend",
        "mean_cell_amplitude",
        "noise_rms",
        "signal_to_noise",
    )
    rows = []
    for leakage in ("none", "refilter", "scale"):
        result = validate.assess(series, places, steps, leakage=leakage)
        for place in places:
            row = result.regions.sel(region=place.name)
            rows.append([place.name, leakage, *(float(row[name]) for name in names)])
    rows.sort(key=lambda row: row[0])
    return Table(["Region", "Leakage", *names], rows)


def main(folder: str) -> None:
    """Print all tables for both series."""
    data, level2 = Path(folder), Path(folder) / "level2"
    rivers = validate.read_regions(data / "regions/basins_rivbas.json")
    places = [rivers[name] for name in RIVERS]
    places += validate.read_regions(data / "regions/greenland.bln").values()
    slr = gravmodel.read(level2 / "low_degree/TN-14_C30_C20_SLR_GSFC.txt")
    steps = validate.Processing(
        tn13=gravmodel.read(level2 / "low_degree/TN-13_GEOC_CSR_RL06.3.txt"),
        tn14=slr,
        c30_from="2016-11",
        destripe="P4M6",
    )
    gia = gravmodel.read(level2 / "gia/ICE-6G_High_Res_Stokes_trend.txt.gz")
    for name, radius in SERIES.items():
        whole = gravmodel.read(sorted((level2 / name).iterdir()))
        series = validate.select_months(whole, "2002-04", "2016-08")
        smoothed = replace(steps, gauss_km=radius, gia=gia)
        print(f"\n{name}, {series.sizes['time']} months", noise(series, steps), sep="\n\n")
        print("", basins(series, smoothed, places), sep="\n")
        for end in ("2016-08", "2017-06", "2022"):
            chosen = validate.select_months(whole, end=end)
            value = validate.low_degree_series(chosen, slr)["slr_correlation"].values[0]
            print(f"C20 against TN-14, {chosen.sizes['time']} months to {end}: {value:.3f}")


if __name__ == "__main__":
    main(sys.argv[1])
