"""Figures of series that are too dense to be drawn point by point."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from validate.reports.plots.style import COLOURS, date_axis, legend, literal, panels

_MOST_BINS, _FEWEST_IN_A_BIN = 1200, 10


def envelopes(
    series: Mapping[str, xr.DataArray],
    label: str,
    *,
    left_out: np.ndarray | None = None,
    shared: bool = False,
) -> Figure:
    """Plot each series as its range and RMS in short bins, on one `shared` scale or its own.

    The scale follows the bulk of the values, and triangles point to those beyond it. Epochs that
    are `left_out` get another colour.
    """
    figure, all_axes = panels(len(series), 1, 1.9)
    handles: dict[str, Any] = {}
    drawn = []
    for axes, (name, curve) in zip(all_axes, series.items(), strict=True):
        time, values = curve[curve.dims[0]].values, curve.values.astype(float)
        lost = np.zeros(time.size, bool) if left_out is None else left_out
        middles, low, high, rms = _binned(time, np.where(lost, np.nan, values))
        handles["smallest to largest"] = axes.fill_between(
            middles, low, high, color="#9ecae1", lw=0.4
        )
        if left_out is None:
            (handles["RMS"],) = axes.plot(middles, rms, linewidth=0.7)
        _, lowest, highest, _ = _binned(time, np.where(lost, values, np.nan))
        if lost.any():
            share, frame = _binned(time, 1.0 * lost)[2], axes.get_xaxis_transform()
            axes.vlines(middles[share > 0], 0, 1, "#fde5cf", transform=frame, zorder=0.6, lw=0.6)
            handles["screened"] = axes.vlines(middles, lowest, highest, COLOURS[1], lw=0.8)
            axes.plot(middles, np.where(lowest == highest, lowest, np.nan), ".", color=COLOURS[1])
        limits = _bulk(low, high) if np.isfinite(low).any() else _bulk(lowest, highest)
        drawn.append((limits, middles, np.fmin(low, lowest), np.fmax(high, highest)))
        axes.set(title=literal(name, 90), ylabel=label)
        date_axis(axes)
    widest = min(one[0][0] for one in drawn), max(one[0][1] for one in drawn)
    for axes, (limits, *extremes) in zip(all_axes, drawn, strict=True):
        handles |= _clip(axes, widest if shared else limits, *extremes)
    legend(figure, list(handles.values()), list(handles))
    return figure


def _binned(time: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the middle, least, largest and RMS of bins of one length."""
    elapsed = (time - time[0]).astype(float)
    count = min(_MOST_BINS, max(2, time.size // _FEWEST_IN_A_BIN))
    known = np.isfinite(values)
    bins = np.minimum(elapsed[known] / max(elapsed[-1], 1) * count, count - 1).astype(int)
    filled, starts, sizes = np.unique(bins, return_index=True, return_counts=True)
    low, high, rms = np.full((3, count), np.nan)
    if filled.size:
        low[filled] = np.minimum.reduceat(values[known], starts)
        high[filled] = np.maximum.reduceat(values[known], starts)
        rms[filled] = np.sqrt(np.add.reduceat(values[known] ** 2, starts) / sizes)
    middles = time[0] + ((np.arange(count) + 0.5) * elapsed[-1] / count).astype("m8[ns]")
    return middles, low, high, rms


def _bulk(low: np.ndarray, high: np.ndarray) -> tuple[float, float]:
    """Return limits that a few outliers do not decide, and that hold zero."""
    bottom, top = min(np.nanpercentile(low, 2), 0), max(np.nanpercentile(high, 98), 0)
    room = 0.6 * (top - bottom) or 1.0
    bottom = max(bottom - room, min(np.nanmin(low), 0) - room / 8)
    return bottom, min(top + room, max(np.nanmax(high), -bottom / 2) + room / 8)


def _clip(
    axes: Axes, limits: tuple[float, float], middles: np.ndarray, low: np.ndarray, high: np.ndarray
) -> dict[str, Any]:
    """Set the limits, and point to what lies beyond them. Return the legend's entry for that."""
    axes.set_ylim(limits)
    beyond = low < limits[0], high > limits[1]
    if not np.any(beyond):
        return {}
    for where, limit, marker in zip(beyond, limits, "v^", strict=True):
        places = middles[where], np.full(where.sum(), limit)
        (handle,) = axes.plot(*places, marker, color="black", markersize=3, clip_on=False)
    axes.set_title(f"largest {np.nanmax(np.abs([low, high])):.3g}", loc="right", color="#56606a")
    return {"beyond the scale": handle}
