"""The sections of a solution's page that show its calibration, constraints and weights."""

from collections import defaultdict

import numpy as np
import xarray as xr

from validate.metrics.calibration import formal_errors
from validate.metrics.spectral import coefficient_triangle
from validate.reports.pages.page import Page
from validate.reports.plots.curves import curves
from validate.reports.plots.recovery import estimated_part
from validate.reports.plots.spectra import triangles
from validate.reports.tables import Table, show

_UNITS = {"m s-2": (1e9, "nm/s²"), "m": (1e3, "mm"), "1": (100.0, "%")}


def _calibration(page: Page, solution: xr.Dataset) -> None:
    parts = {}
    if "accelerometer_bias" in solution:
        parts["bias", "Bias (nm/s²)", 1e9] = solution["accelerometer_bias"]
    if "accelerometer_scale" in solution:
        scale = solution["accelerometer_scale"].drop_vars("axis_2", errors="ignore")
        diagonal = xr.Variable("axis", np.arange(scale.sizes["axis"]))
        parts["diagonal", "Scale", 1.0] = scale.isel(axis=diagonal, axis_2=diagonal)
    parts = {about: values for about, values in parts.items() if np.isfinite(values).any()}
    if not parts:
        return
    page.section("Accelerometer calibration")
    rows = []
    for (key, label, factor), values in parts.items():
        # The satellites' biases differ by far more than they vary, so each has its own panels.
        panels, errors = {}, {}
        for satellite in values["satellite"].values:
            sigmas = factor * formal_errors(solution, satellite)[key]
            own = factor * values.sel(satellite=satellite).transpose("axis", "arc")
            for axis, by_arc, sigma in zip("xyz", own, sigmas, strict=False):
                mean, title = f"{float(by_arc.mean()):.6g}", f"Satellite {satellite}, {axis}"
                rows.append([label, satellite, axis, mean, float(by_arc.std()), sigma or np.nan])
                by_arc = by_arc.assign_coords(arc=solution.get("arc_start", by_arc["arc"]).values)
                panels[title], errors[title] = {"": by_arc}, {"": xr.full_like(by_arc, sigma)}
        if "arc_start" in solution and solution.sizes["arc"] > 1:
            caption = "Each arc's value. The bars come from the formal error of the monthly scale."
            page.figure(
                f"calibration-{key}", curves(panels, label, columns=3, errors=errors), caption
            )
    page.table(Table(["Parameter", "Satellite", "Axis", "Mean", "Scatter", "Formal error"], rows))


def _in_handy_units(value: float, units: str) -> tuple[float, str]:
    factor, shown = _UNITS.get(units, (1.0, units))
    return value * factor, shown


def _learned(page: Page, solution: xr.Dataset) -> None:
    steps = solution["step_epoch"].values if "step_epoch" in solution else np.array([])
    if "learned_group" not in solution and not len(steps):
        return
    page.section("What was learned")
    if len(steps):
        page.paragraph(f"Steps of the biases were found at {', '.join(map(show, steps))}.")
    if "learned_group" not in solution:
        return
    keys = "group", "component", "satellite", "axis", "units", "sigma"
    cells: dict[str, dict[str, float]] = defaultdict(dict)
    for group, part, satellite, axis, units, sigma in zip(
        *(solution[f"learned_{key}"].values.tolist() for key in keys), strict=True
    ):
        value, shown = _in_handy_units(sigma, units)
        name = ", ".join(filter(None, [group, part]))
        cells[f"{name} ({shown})"][f"{satellite} {axis}".strip() or "Both"] = value
    page.paragraph(
        "The standard deviations of the constrained parameters, as estimated from the data, by "
        "satellite and axis. In a quiet month they shrink toward zero."
    )
    columns = sorted(
        {column for row in cells.values() for column in row}, key=lambda x: (len(x), x)
    )
    rows = [[name, *(row.get(column, "") for column in columns)] for name, row in cells.items()]
    page.table(Table(["Parameters", *columns], rows))


def _weights(page: Page, solution: xr.Dataset) -> None:
    if "variance_component" in solution or "contribution_c" in solution:
        page.section("Weights")
    if "variance_component" in solution:
        components = solution["variance_component"].transpose("observation_type", "day")
        rows = [
            [
                str(daily["observation_type"].values),
                *map(float, (daily.min(), daily.median(), daily.max())),
            ]
            for daily in components
        ]
        page.paragraph("The range of the daily variance components.")
        page.table(Table(["Observation", "Smallest", "Median", "Largest"], rows))
    if "contribution_c" in solution:
        shares = xr.Dataset({kind: solution[f"contribution_{kind}"] for kind in "cs"})
        last = estimated_part(solution).sizes["degree"]
        triangle = coefficient_triangle(shares.isel(degree=slice(last), order=slice(last)))
        triangle = triangle.where(triangle["degree"] >= 2)
        tables = {str(share["observation_type"].values): share for share in triangle}
        caption = "The share of each type of observation in each coefficient."
        page.figure("contributions", triangles(tables, "Contribution", shares=True), caption)


SECTIONS = (_calibration, _learned, _weights)
