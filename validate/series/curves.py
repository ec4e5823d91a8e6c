"""What follows from the curves of regions: other units, the seasons, and filled gaps."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from gravmodel.field import time_coordinates as span_coordinates
from gravmodel.masses.loads import cell_sizes
from gravmodel.support.times import J2000, years_between
from validate.datasets import described, labels, time_coordinates
from validate.grids.sums import GT_PER_CM_KM2
from validate.mass.surface import SPACING, surface
from validate.metrics.gaps import predicted
from validate.metrics.timeseries import periodic_columns, term_design
from validate.regions import Region
from validate.series.months import calendar_gaps

#: Fresh water on an ocean of 361.8 million km².
GT_PER_MM_OF_SEA = 361.8
#: By the name of a unit: that of the curve in it, and the unit as it is written.
UNITS = {"gt": ("mass", "Gt"), "cm": ("water_height", "cm"), "mm": ("sea_level", "mm")}
_MEANINGS = {"cm": "mean equivalent water height", "mm": "rise of the global sea level"}


def region_frame(series: xr.Dataset, places: Sequence[Region]) -> xr.Dataset:
    """Return a table with the months of a series, and the sizes of the regions."""
    cells = [place.cells(SPACING) for place in places]
    areas = np.array([cell_sizes()[index] @ shares for index, shares in cells])
    at_sea = np.array([(cell_sizes() * surface().ocean)[index] @ shares for index, shares in cells])
    names = labels("region", (place.name for place in places), "region")
    variables = {
        "area": described("region", areas, "km2", "area on the ellipsoid"),
        "sea_share": described("region", at_sea / areas, "1", "share of the area that is sea"),
    }
    return xr.Dataset(variables, time_coordinates(series) | {"region": names})


def _factors(table: xr.Dataset, unit: str) -> xr.Variable:
    """Return what one Gt is in a unit. The sea rises by what it gains, and by what land loses."""
    if unit == "cm":
        return 1 / (table["area"].variable * GT_PER_CM_KM2)
    return (2 * (table["sea_share"].variable > 0.9) - 1) / GT_PER_MM_OF_SEA


def in_unit(table: xr.Dataset, unit: str) -> xr.Dataset:
    """Return a table whose Gt are turned into cm of water or mm of sea level."""
    if unit == "gt":
        return table
    factors, result = _factors(table, unit), table.copy()
    for name, values in table.data_vars.items():
        if (units := values.attrs["units"]).startswith("Gt"):
            is_size = str(name).endswith(("sigma", "amplitude"))
            result[name] = values.variable * (abs(factors) if is_size else factors)
            result[name].attrs = values.attrs | {"units": units.replace("Gt", unit)}
        elif str(name).endswith("_phase"):
            result[name] = values.copy(data=(values.variable + 180 * (factors < 0)).data % 360)
    return result


def with_other_units(table: xr.Dataset) -> xr.Dataset:
    """Add the curve, its error and its trend in cm of water and in mm of sea level."""
    for unit, meaning in _MEANINGS.items():
        other, curve = in_unit(table, unit), UNITS[unit][0]
        names = {"mass": "", "sigma": "_sigma", "trend": "_trend", "trend_sigma": "_trend_sigma"}
        for name in (name for name in names if name in table):
            about = ("standard error of the " * ("sigma" in name)) + "trend of the " * (
                "trend" in name
            )
            values = other[name]
            table[curve + names[name]] = described(
                values.dims, values, values.units, about + meaning
            )
    return table


def _fitted_part(table: xr.Dataset, periodic: bool) -> np.ndarray:
    """Return what the periodic terms, or else the others, make of each curve."""
    terms, time, known = table.attrs["terms"].split(), table["time"].values, solved_months(table)
    design = term_design(terms, time)
    wanted = periodic_columns(terms) == periodic
    estimates = table["mass"].values[:, known] @ np.linalg.pinv(design[known]).T
    return (estimates * wanted) @ design.T


def solved_months(table: xr.Dataset) -> np.ndarray:
    """Mark the months that are not filled."""
    return ~table["filled"].values if "filled" in table else np.ones(table.sizes["time"], bool)


def with_seasons(table: xr.Dataset) -> xr.Dataset:
    """Add the curve without its seasons and the mean year, if the seasons were fitted."""
    if "annual_amplitude" not in table:
        return table
    rest = table["mass"].values - _fitted_part(table, True)
    table["deseasoned"] = described(("region", "time"), rest, "Gt", "mass less its periodic terms")
    swings = table["mass"].copy(data=table["mass"].values - _fitted_part(table, False))
    months, dims = swings.isel(time=solved_months(table)).groupby("time.month"), ("region", "month")
    mean, count = months.mean(), months.count()
    sigma = months.std() / np.sqrt((count - 1).where(count > 1))
    mean, sigma = (one.reindex(month=range(1, 13)).transpose(*dims) for one in (mean, sigma))
    about = "mean of each calendar month, without the trend"
    table["climatology"] = described(dims, mean, "Gt", about)
    table["climatology_sigma"] = described(dims, sigma, "Gt", f"standard error of the {about}")
    return table.assign_coords(month=described("month", mean["month"], "1", "calendar month"))


def with_gaps_filled(table: xr.Dataset) -> xr.Dataset:
    """Add the calendar months that lack a solution, with a mark and with their own errors."""
    months = np.array(calendar_gaps(table)[0], "datetime64[M]")
    spans = (edge.astype("datetime64[ns]") for edge in (months, months + 1))
    added = xr.Dataset(coords=span_coordinates(*spans) | {"region": table["region"]})
    count, dims = table.sizes["time"], ("region", "time")
    time = np.concatenate([table["time"].values, added["time"].values])
    years, design = years_between(J2000, time), term_design(table.attrs["terms"].split(), time)
    curves = {name: [] for name in ("mass", "noise_sigma", "leakage_sigma")}  # type: ignore[var-annotated]
    leakage = table.get("leakage_sigma", xr.zeros_like(table["mass"]))
    for mass, noise, leaked in zip(table["mass"], table["noise_sigma"], leakage, strict=True):
        values, sigmas = predicted(mass.values, noise.values, years, design)
        found = values, sigmas, np.interp(years[count:], years[:count], leaked)
        for rows, row in zip(curves.values(), found, strict=True):
            rows.append(row)
    added = added.assign({name: (dims, rows) for name, rows in curves.items()})
    added["sigma"] = np.hypot(added["noise_sigma"], added["leakage_sigma"])
    monthly = table[[name for name in table if "time" in table[name].dims]]
    monthly = monthly.assign_coords(time_bounds=table["time_bounds"])
    added = added[[name for name in added if name in monthly]].assign_coords(added.coords)
    whole = xr.concat([monthly, added], "time", "all", "minimal", join="exact")
    about = "whether the month has no solution, and is predicted from the others"
    whole["filled"] = described("time", np.arange(time.size) >= count, "1", about)
    step = f"{months.size} months without a solution filled, and left out of the terms"
    whole = table.drop_dims("time").merge(whole.sortby("time"), compat="override", join="exact")
    return whole.assign_attrs(processing=f"{table.attrs['processing']}\n{step}")
