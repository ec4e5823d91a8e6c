"""The sections on series of our own: each month's figures, the calibration, and the residuals."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

import gravmodel
from validate.publishing.history import FIGURES, OCEAN_GAUSS_KM, solved_folders
from validate.reports.pages.page import Page
from validate.reports.pages.residuals import add_side_by_side
from validate.reports.plots.curves import curves
from validate.reports.tables import Table
from validate.series.months import day, pair_indices, spans

Tables = Mapping[str, xr.Dataset]

_TITLES = {
    "range_rate_rms": "Range-rate RMS\n(µm/s)",
    "position_rms": "Position RMS\n(mm)",
    "formal_error": "Formal geoid\nerror (mm)",
    "ocean_noise": "Ocean noise\n(cm)",
}


def add_history(page: Page, series: Tables, tables: Tables) -> None:
    """Add the record of some series, given their results of `month_table`."""
    page.section("Months")
    if any(table.sizes["time"] > 1 for table in tables.values()):
        _figures(page, tables)
    for name, table in tables.items():
        page.heading(name)
        _months(page, table)
    for name, table in tables.items():
        if table.sizes["time"] > 1 and table["scale"].count():
            _calibration(page, name, table)
    if len(tables) > 1:
        _residuals(page, {name: series[name] for name in tables})


def _figures(page: Page, tables: Tables) -> None:
    keys = [
        key for key in (*FIGURES, "ocean_noise") if any(t[key].count() for t in tables.values())
    ]
    content = {
        _TITLES[key].replace("\n", " "): {name: table[key] for name, table in tables.items()}
        for key in keys
    }
    figure = curves(content, "", log=True)
    for axes, key in zip(figure.axes, keys, strict=True):
        for table in tables.values():
            marked = table[key][table["stands_out"] != ""]
            axes.plot(marked["time"], marked, "o", color="black", fillstyle="none", markersize=9)
    caption = (
        "How each month went. Rings mark the months that stand out. The ocean noise is the RMS of "
        f"water height 400 km off shore, from degree 3 and under a Gaussian of {OCEAN_GAUSS_KM} "
        "km, after a trend, the seasons and slower changes."
    )
    page.figure("months", figure, caption)


def _months(page: Page, table: xr.Dataset) -> None:
    starts = [day(start) for start in spans(table)[:, 0]]
    warnings = [text.splitlines() for text in table["warnings"].values]
    marks = table["stands_out"].values.tolist()
    marked = [start for start, mark in zip(starts, marks, strict=True) if mark]
    page.paragraph(f"Months that stand out, by their first day: {', '.join(marked) or 'none'}.")
    columns = [table[key].values for key in ("days", *_TITLES)]
    rows = list(zip(starts, *columns, map(len, warnings), marks, strict=True))
    headings = ["First day", "Days", *_TITLES.values(), "Warnings", "Stands out by"]
    page.table(Table(headings, rows), [bool(mark) for mark in marks])
    months: dict[str, list[str]] = {}
    for start, lines in zip(starts, warnings, strict=True):
        for line in lines:
            months.setdefault(line, []).append(start)
    rows = [
        ("all" if len(at) == len(starts) > 1 else ", ".join(at), text)
        for text, at in months.items()
    ]
    if rows:
        page.table(Table(["Months", "Warning"], rows))


def _calibration(page: Page, name: str, table: xr.Dataset) -> None:
    page.section(f"Accelerometers of {name}")
    for key, label in (("scale", "Scale"), ("bias", "Bias (nm/s²)")):
        values, errors = (
            {
                f"Satellite {satellite}, {axis}": {
                    name: part.sel(satellite=satellite, axis=axis).isel(time=flown)
                }
                for satellite in table["satellite"].values
                if (flown := table[key].sel(satellite=satellite).notnull().any("axis").values).any()
                for axis in "xyz"
            }
            for part in (table[key], table[f"{key}_sigma"])
        )
        caption = (
            f"The mean {key} of each month. The bars join the scatter between its arcs and the "
            "formal error of the monthly scale."
        )
        figure = curves(values, label, columns=3, errors=errors)
        page.figure(f"{key}-{page.section_count}", figure, caption)


def _residuals(page: Page, series: Tables) -> None:
    """Show the middle one of the months that all have."""
    first = next(iter(series.values()))
    pairs = {name: pair_indices(first, one) for name, one in series.items()}
    if not (shared := sorted(set.intersection(*map(set, pairs.values())))):
        return
    month = shared[len(shared) // 2]
    files = {
        name: solved_folders(one)[pairs[name][month]] / "solution.nc"
        for name, one in series.items()
    }
    solutions = {name: gravmodel.read(file) for name, file in files.items() if file.is_file()}
    add_side_by_side(page, solutions, np.datetime_as_string(spans(first)[month, 0], "D"))
