"""Figures over time."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from validate.reports.plots.style import colour, date_axis, legend, literal, log_y, panels

#: Panels by title, each with its curves by name.
Curves = Mapping[str, Mapping[str, xr.DataArray]]

_GAP_FACTOR = 1.7


def curves(
    content: Curves,
    label: str,
    *,
    columns: int = 2,
    log: bool = False,
    black: str | None = None,
    errors: Curves | None = None,
    height: float = 1.9,
    first_colour: int = 0,
) -> Figure:
    """Plot curves over dates, broken at gaps. A name has one colour in all panels."""
    figure, all_axes = panels(len(content), columns, height)
    names = list(dict.fromkeys(name for panel in content.values() for name in panel))
    handles = {}
    for index, (axes, (title, panel)) in enumerate(zip(all_axes, content.items(), strict=True)):
        for name, curve in panel.items():
            (handles[name],) = axes.plot(
                *_broken_at_gaps(curve[curve.dims[0]].values, curve.values),
                color="black" if name == black else colour(first_colour + names.index(name)),
                linewidth=0.9,
                marker=".",
                markersize=2.5 if curve.size > 40 else 6,
            )
            if errors is not None and name in errors[title]:
                time, bar = curve[curve.dims[0]].values, errors[title][name].values
                ends = curve.values - bar, curve.values + bar
                axes.vlines(time, *ends, color=handles[name].get_color(), linewidth=0.7, alpha=0.55)
        axes.set(title=literal(title, 50), ylabel=label if index % columns == 0 else "")
        _date_axis_around(axes, np.concatenate([c[c.dims[0]].values for c in panel.values()]))
        if log:
            log_y(axes)
        else:
            axes.locator_params("y", nbins=4 if height < 2.5 else 7)
    if any(names):
        legend(figure, [handles[name] for name in names], names)
    return figure


def _date_axis_around(axes: Axes, time: np.ndarray) -> None:
    # Around a single date matplotlib would show four years.
    if time.min() == time.max():
        axes.set_xlim(time[0] - np.timedelta64(12, "h"), time[0] + np.timedelta64(12, "h"))
    date_axis(axes)


def _broken_at_gaps(time: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    steps = np.diff(time).astype(float)
    usual = np.median(steps) if steps.size else 0
    gaps = np.flatnonzero(steps > _GAP_FACTOR * usual) + 1
    return np.insert(time, gaps, time[gaps]), np.insert(values.astype(float), gaps, np.nan)
