"""Results as the commands print them: plain text, or JSON with the unit in each key."""

import json
from textwrap import fill
from typing import Any

import numpy as np
import xarray as xr

from validate.datasets import key_with_units
from validate.metrics.timeseries import SEASONAL_TERMS, fit_terms, supported_terms
from validate.reports.tables import (
    Estimate,
    Table,
    low_degree_table,
    orbit_table,
    region_table,
    show,
    trend_table,
)
from validate.series.assessment import Assessment
from validate.series.curves import UNITS, in_unit, solved_months, with_other_units
from validate.series.months import calendar_gaps, day


def as_json(content: Any) -> str:
    """Write strict JSON, in which what is not a number is null."""

    def plain(value: Any) -> Any:
        if isinstance(value, xr.DataArray | np.ndarray | np.generic):
            value = np.asarray(value).tolist()
        if isinstance(value, dict):
            return {key: plain(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [plain(item) for item in value]
        return None if isinstance(value, float) and not np.isfinite(value) else value

    return json.dumps(plain(content), indent=2, allow_nan=False)


def _by_label(dataset: xr.Dataset, dim: str) -> dict[str, xr.Dataset]:
    return {str(label): dataset.sel({dim: label}) for label in dataset[dim].values}


def _with_units(row: xr.Dataset) -> dict[str, xr.DataArray]:
    return {key_with_units(values): values for values in row.values()}


def _dates(dataset: xr.Dataset) -> list[str]:
    return np.datetime_as_string(dataset["time"].values, "s").tolist()


def _over_months(comparison: xr.Dataset) -> xr.Dataset:
    """Return a comparison in mm, as the RMS over the months if it has several."""
    values = comparison.drop_vars("time_bounds", errors="ignore") * 1e3
    return (values**2).mean("time") ** 0.5 if "time" in values.dims else values


def comparison_content(comparison: xr.Dataset) -> dict[str, Any]:
    """Return a result of `compare` for JSON."""
    millimetres = _over_months(comparison)
    content = comparison.attrs | {"cumulative_geoid_mm": millimetres["cumulative_geoid"]}
    content["degree"] = comparison["degree"]
    content |= {f"{name}_mm": values for name, values in millimetres.items() if values.dims}
    if "time" in comparison.dims:
        content["time"] = _dates(comparison)
        content["monthly_cumulative_geoid_mm"] = comparison["cumulative_geoid"] * 1e3
    return content


def comparison_text(comparison: xr.Dataset) -> str:
    """Return a result of `compare` for reading."""
    about, millimetres = comparison.attrs, _over_months(comparison)
    degrees = comparison["degree"].values
    if degrees.size > 30:
        step = 10 * (1 + degrees[-1] // 250)
        degrees = np.unique([*degrees[:4], *degrees[degrees % step == 0], degrees[-1]])
    headings = {"difference": "Difference", "cumulative": "Cumulative"}
    if "formal_error" in comparison:
        headings["formal_error"] = "Formal error"
    columns = [millimetres[name].sel(degree=degrees).values for name in headings]
    table = Table(
        ["Degree", *(f"{heading}\n(mm)" for heading in headings.values())],
        list(zip(degrees, *columns, strict=True)),
    )
    months = f", RMS of {comparison.sizes['time']} months" if "time" in comparison.dims else ""
    return (
        f"{show(about['model'])} minus {show(about['reference'])}, in geoid height{months}\n"
        f"Tide system: {about['tide_system']}\n\n{table}\n\n"
        f"Cumulative geoid difference, degrees {about['min_degree']} to {about['max_degree']}: "
        f"{show(float(millimetres['cumulative_geoid']))} mm"
    )


def series_content(result: Assessment) -> dict[str, Any]:
    """Return an assessment for JSON."""
    missing, doubled = calendar_gaps(result.regions)
    regions = _by_label(result.regions.drop_vars("curve_residual"), "region")
    content = {
        "model": result.name,
        "months": result.regions.sizes["time"],
        "missing_months": missing,
        "months_with_several_solutions": doubled,
        "processing": result.steps,
        "time": _dates(result.regions),
        "regions": {name: _with_units(row) for name, row in regions.items()},
    }
    if result.anomalies is None or result.low_degrees is None:
        return content
    low_degrees = _by_label(result.low_degrees.drop_vars("residual"), "coefficient")
    return content | {
        "max_degree": result.anomalies.sizes["degree"] - 1,
        "tide_system": result.anomalies.attrs["tide_system"],
        "low_degrees": {name: _with_units(row) for name, row in low_degrees.items()},
    }


def _heading(table: xr.Dataset, remark: str = "") -> list[str]:
    time, (missing, doubled) = table["time"].values, calendar_gaps(table)
    return [
        f"{show(table.attrs['modelname'])}: {time.size} solutions, {day(time.min())[:7]} to "
        f"{day(time.max())[:7]}{remark}",
        *([f"Months without a solution: {len(missing)}"] if missing else []),
        *([f"Months with two or more, all used: {', '.join(doubled)}"] if doubled else []),
        *(f"  - {show(step)}" for step in table.attrs["processing"].splitlines()),
    ]


def _solved(masses: xr.Dataset) -> xr.Dataset:
    return masses.isel(time=solved_months(masses))


def mean_year(masses: xr.Dataset) -> xr.Dataset:
    """Return the climatology of a result of `regional_mass`, in all units."""
    year = masses[["climatology", "climatology_sigma", "area", "sea_share"]]
    return with_other_units(year.rename(climatology="mass", climatology_sigma="sigma"))


def mass_content(masses: xr.Dataset) -> dict[str, Any]:
    """Return a result of `regional_mass` for JSON."""
    missing, doubled = calendar_gaps(_solved(masses))
    blank = {"time": _dates(masses), "trend_gt_per_year": None, "trend_sigma_gt_per_year": None}
    rows = _by_label(masses, "region")
    return {
        "model": masses.attrs["modelname"],
        "months": _solved(masses).sizes["time"],
        "missing_months": missing,
        "months_with_several_solutions": doubled,
        "processing": masses.attrs["processing"].splitlines(),
        "comment": masses.attrs["comment"],
        "regions": {name: blank | _with_units(row) for name, row in rows.items()},
    }


def mass_text(masses: xr.Dataset, unit: str) -> str:
    """Return a result of `regional_mass` for reading."""
    masses = in_unit(_solved(masses), unit)
    table = trend_table(_by_label(masses, "region"), UNITS[unit][1])
    return "\n".join([*_heading(masses), "", str(table), "", fill(masses.attrs["comment"], 80)])


def series_text(result: Assessment) -> str:
    """Return an assessment for reading."""
    tides = "" if result.anomalies is None else f", tide system {result.anomalies.tide_system}"
    tables = [region_table("Region", _by_label(result.regions, "region"))]
    if result.low_degrees is not None:
        tables.append(low_degree_table("Coefficient", _by_label(result.low_degrees, "coefficient")))
    return "\n\n".join(["\n".join(_heading(result.regions, tides)), *map(str, tables)])


def snapshot_content(table: xr.Dataset) -> dict[str, Any]:
    """Return the regions of one field for JSON."""
    return {
        "model": table.attrs["modelname"],
        "months": 1,
        "processing": table.attrs["processing"].splitlines(),
        "regions": {name: _with_units(row) for name, row in _by_label(table, "region").items()},
    }


def snapshot_text(table: xr.Dataset) -> str:
    """Return the regions of one field for reading."""
    rows = zip(
        *(table[name].values.tolist() for name in ("region", "water_height", "rms")), strict=True
    )
    lines = [
        f"{show(table.attrs['modelname'])}: one solution, so no trend or annual signal",
        *(f"  - {show(step)}" for step in table.attrs["processing"].splitlines()),
        "",
        str(Table(["Region", "Mean\n(cm)", "RMS\n(cm)"], list(rows))),
    ]
    return "\n".join(lines)


def geocentre_content(note: xr.Dataset) -> dict[str, Any]:
    """Return a result of `geocentre` for JSON."""
    about = {"model": note.attrs["modelname"], "processing": note.attrs["processing"].splitlines()}
    return about | {"time": _dates(note)} | _with_units(note[["x", "y", "z"]])


def geocentre_text(note: xr.Dataset) -> str:
    """Return a result of `geocentre` for reading."""
    fit = fit_terms(
        note[["x", "y", "z"]].to_array("axis"), supported_terms(note["time"].values, SEASONAL_TERMS)
    )
    headings = {
        "trend": "Trend\n(mm/yr)",
        "annual_amplitude": "Annual\n(mm)",
        "annual_phase": "Phase\n(°)",
        "residual_rms": "Residual RMS\n(mm)",
    }
    table = region_table("Geocentre", _by_label(fit, "axis"), headings)
    return "\n".join([*_heading(note), "", str(table)])


def ensemble_content(series: xr.Dataset) -> dict[str, Any]:
    """Return the weights of an `ensemble` for JSON: by member, over month and band."""
    weights = {name: row["weight"] for name, row in _by_label(series[["weight"]], "member").items()}
    return {"time": _dates(series), "bands": series["band"], "weights": weights}


def ensemble_text(series: xr.Dataset) -> str:
    """Return the weights of an `ensemble` for reading."""
    weight = series["weight"]
    joint = weight.where(weight.count("member") > 1)
    rows = [
        [name, int(row.isel(band=0).count()), int(shared.isel(band=0).count())]
        + [Estimate(f"{value:.2f}") for value in shared.mean("time").values]
        for name, row, shared in zip(weight["member"].values, weight, joint, strict=True)
    ]
    headings = [
        "Member",
        "Months",
        "With\nothers",
        *(f"Weight\n{b}" for b in weight["band"].values),
    ]
    closing = "The weights are means over the months with others, by band of degrees."
    return "\n".join([*_heading(series), "", str(Table(headings, rows)), "", closing])


def orbit_content(differences: xr.Dataset) -> dict[str, Any]:
    """Return a result of `solver.compare_orbits` for JSON."""
    satellites = {
        name: {"epochs": row["epochs"], "rms_3d_mm": 1e3 * np.linalg.norm(row["rms"])}
        | {
            f"{direction}_{key}_mm": 1e3 * part[key]
            for direction, part in _by_label(row, "direction").items()
            for key in ("mean", "rms")
        }
        for name, row in _by_label(differences, "satellite").items()
    }
    return differences.attrs | {"satellites": satellites}


def orbit_text(differences: xr.Dataset) -> str:
    """Return a result of `solver.compare_orbits` for reading."""
    names = (show(differences.attrs[key]) for key in ("orbit", "reference"))
    return f"{' minus '.join(names)}\n\n{orbit_table(differences)}"
