"""The figure of regional masses."""

import calendar

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from gravmodel.support.errors import InputError
from gravmodel.support.files.endings import FIGURES, check_output
from gravmodel.support.files.text import PathLike
from validate.reports.plots.curves import curves
from validate.reports.plots.style import house_style, literal, panels, save
from validate.reports.tables import with_error
from validate.series.curves import UNITS, in_unit

_LABELS = {"gt": "Mass (Gt)", "cm": "Water height (cm)", "mm": "Sea level (mm)"}
_SHOWN = "mass", "deseasoned", "climatology"


def plot_mass(masses: xr.Dataset, path: PathLike, *, units: str = "gt", show: str = "mass") -> None:
    """Draw each region's curve with error bars of one sigma, under its trend.

    Parameters
    ----------
    masses
        The result of `regional_mass`.
    path
        A name that ends in ``.png``, ``.pdf`` or ``.svg``.
    units
        ``"gt"``, ``"cm"`` of water, or ``"mm"`` of sea level.
    show
        ``"mass"``, with any model that was subtracted; ``"deseasoned"``; or ``"climatology"``.
    """
    check_output(path, *FIGURES)
    if (units := units.lower()) not in UNITS or show not in _SHOWN:
        raise InputError(f"the units are {', '.join(UNITS)}, and one shows {', '.join(_SHOWN)}")
    if show not in masses:
        raise InputError(f"there is no {show} curve, since no annual term was fitted")
    masses = in_unit(masses if "region" in masses.dims else masses.expand_dims("region"), units)
    rows = {str(name): masses.sel(region=name) for name in masses["region"].values}
    layout = (1, 3.4) if len(rows) < 3 else (2, 1.9)
    with house_style():
        if show == "climatology":
            figure = _mean_years(rows, _LABELS[units], *layout)
        else:
            figure = _over_time(rows, show, _LABELS[units], *layout)
        for axes, (name, row) in zip(figure.axes, rows.items(), strict=True):
            title = literal(name[:1].upper() + name[1:], 50)
            if "trend" in row and show != "climatology":
                trend = with_error(float(row["trend"]), float(row["trend_sigma"])).replace("-", "−")
                title += f": {trend} {UNITS[units][1]}/yr" + " remain" * ("subtracted" in row)
            axes.set_title(title)
        save(figure, path)


def _over_time(
    rows: dict[str, xr.Dataset], show: str, label: str, columns: int, height: float
) -> Figure:
    values: dict[str, dict[str, xr.DataArray]] = {}
    errors: dict[str, dict[str, xr.DataArray]] = {}
    for region, row in rows.items():
        filled = row["filled"].values if "filled" in row else np.zeros(row.sizes["time"], bool)
        solved, name = row.isel(time=~filled), row.attrs["modelname"]
        own = f"{name} less the model" if "subtracted" in row else name
        own += ", without the seasons" * (show == "deseasoned")
        values[region], errors[region] = {own: solved[show]}, {own: solved["sigma"]}
        if filled.any():
            values[region]["Filled"] = row[show].where(filled)
            errors[region]["Filled"] = row["sigma"].where(filled)
        if "subtracted" in row and show == "mass":
            values[region][name] = solved["mass"] + solved["subtracted"]
            values[region]["The model"] = solved["subtracted"]
    return curves(values, label, errors=errors, columns=columns, height=height)


def _mean_years(rows: dict[str, xr.Dataset], label: str, columns: int, height: float) -> Figure:
    figure, all_axes = panels(len(rows), columns, height)
    for index, (axes, row) in enumerate(zip(all_axes, rows.values(), strict=True)):
        axes.errorbar(
            row["month"], row["climatology"], row["climatology_sigma"], fmt=".-", capsize=2
        )
        axes.set_xticks(row["month"], [calendar.month_abbr[month] for month in row["month"].values])
        axes.set_ylabel(label if index % columns == 0 else "")
    return figure
