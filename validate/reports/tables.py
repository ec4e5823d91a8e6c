"""Tables of results, which the commands print and the pages show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from gravmodel.support.columns import aligned, printable
from gravmodel.support.times import as_day

REGION_COLUMNS = {
    "residual_rms": "Residual RMS\n(cm)",
    "trend": "Trend\n(cm/yr)",
    "mass_trend": "Trend\n(Gt/yr)",
    "annual_amplitude": "Annual\n(cm)",
    "annual_phase": "Phase\n(°)",
    "high_pass_rms": "High-passed\nRMS (cm)",
    "signal_to_noise": "SNR before\nfilters",
    "filtered_signal_to_noise": "SNR after\nfilters",
    "scale_factor": "Scale\nfactor",
}


class Estimate(str):
    """A value with its error, which is set flush right like a number."""


@dataclass(frozen=True)
class Table:
    """Headings and rows. Numbers are shown to four digits, and everything else as text."""

    headings: Sequence[str]
    rows: Sequence[Sequence[Any]]

    def numeric_columns(self) -> list[bool]:
        """Tell which columns are set flush right."""
        return [
            any(isinstance(row[index], int | float | np.number | Estimate) for row in self.rows)
            for index in range(len(self.headings))
        ]

    def __str__(self) -> str:
        depth = 1 + max(heading.count("\n") for heading in self.headings)
        heads = [([""] * depth + heading.split("\n"))[-depth:] for heading in self.headings]
        lines = [*zip(*heads, strict=True), *([show(cell) for cell in row] for row in self.rows)]
        return "\n".join(aligned(lines, self.numeric_columns(), rule_after=depth))


def show(value: Any) -> str:
    """Write one cell."""
    if isinstance(value, np.datetime64):
        return str(value.astype("datetime64[s]")).replace("T", " ")
    if not isinstance(value, float | np.floating):
        return printable(str(value))
    if not np.isfinite(value):
        return "-"
    return f"{value:.0f}" if 999.95 <= abs(float(value)) < 1e7 else f"{value:#.4g}"


def with_error(value: float, sigma: float) -> Estimate:
    """Write a value to the two leading digits of its standard error.

    >>> with_error(-283.46, 12.3), with_error(0.52, 0.034)
    ('-283 ± 12', '0.520 ± 0.034')
    """
    if not (np.isfinite(value) and 0 < sigma < np.inf):
        return Estimate(show(value))
    # A series without noise must not get sixteen digits.
    digits = max(0, 1 - int(np.floor(np.log10(max(sigma, 1e-3 * abs(value), 1e-5)))))
    return Estimate(f"{value:.{digits}f} ± {sigma:.{digits}f}")


def region_table(
    first_heading: str, rows: Mapping[str, xr.Dataset], headings: Mapping[str, str] = REGION_COLUMNS
) -> Table:
    """Set out the metrics of regions, each a selection from `Assessment.regions`."""

    def cell(row: xr.Dataset, name: str) -> float | Estimate:
        value, sigma = float(row.get(name, np.nan)), row.get(f"{name}_sigma")
        return value if sigma is None else with_error(value, float(sigma))

    columns = [name for name in headings if any(name in row for row in rows.values())]
    return Table(
        [first_heading, *(headings[name] for name in columns)],
        [[label, *(cell(row, name) for name in columns)] for label, row in rows.items()],
    )


def trend_table(rows: Mapping[str, xr.Dataset], unit: str) -> Table:
    """Set out regions, each a selection from the result of `regional_mass` in some unit."""
    rows = {name: row.assign(monthly_sigma=row["sigma"].median()) for name, row in rows.items()}
    steps = [name for name in next(iter(rows.values())).attrs["terms"].split() if "step" in name]
    headings = {
        "trend": f"Trend\n({unit}/yr)",
        "acceleration": f"Acceleration\n({unit}/yr²)",
        "annual_amplitude": f"Annual\n({unit})",
        "annual_phase": "Phase\n(°)",
        **{name: f"Step of\n{as_day(name[-8:])} ({unit})" for name in steps},
        "monthly_sigma": f"Median sigma\nof a month ({unit})",
    }
    return region_table("Region", rows, headings)


def low_degree_table(first_heading: str, rows: Mapping[str, xr.Dataset]) -> Table:
    """Set out coefficients, each a selection from the result of `low_degree_series`."""
    columns = {
        "trend": ("Trend\n(1e-10/yr)", 1e10),
        "annual_amplitude": ("Annual\n(1e-10)", 1e10),
        "s2_alias_amplitude": ("161-day\n(1e-10)", 1e10),
        "residual_rms": ("Residual RMS\n(1e-10)", 1e10),
        "slr_correlation": ("Correlation\nwith SLR", 1),
    }
    names = [name for name in columns if any(name in row for row in rows.values())]
    return Table(
        [first_heading, *(columns[name][0] for name in names)],
        [
            [label, *(float(row.get(name, np.nan)) * columns[name][1] for name in names)]
            for label, row in rows.items()
        ],
    )


def direction_name(values: xr.DataArray) -> str:
    """Return the direction of a selection, as a title."""
    return str(values["direction"].item()).replace("_", "-").capitalize()


def orbit_table(differences: xr.Dataset) -> Table:
    """Set out a result of `solver.compare_orbits`."""
    titles = [direction_name(one) for one in differences["direction"]]
    rows = [
        [name, epochs, *(1e3 * mean), *(1e3 * rms), 1e3 * float(np.linalg.norm(rms))]
        for name, epochs, mean, rms in zip(
            *(differences[key].values for key in ("satellite", "epochs", "mean", "rms")),
            strict=True,
        )
    ]
    sizes = [f"{title}\n{what} (mm)" for what in ("mean", "RMS") for title in titles]
    return Table(["Satellite", "Epochs", *sizes, "3D\nRMS (mm)"], rows)
