"""Range-rate residuals on the map, along the ground track."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter1d

from validate.metrics.residuals import REVOLUTION_SECONDS
from validate.reports.plots.maps import colour_bar, draw_map, even_scale
from validate.reports.plots.style import literal, panels

# About what a day's track needs to be seen, and a month's to fill the map.
_CELL_DEGREES = 1.5
# The orbits' parameters absorb all below this many cycles per revolution.
_LOWEST_CYCLES = 3


def _smoothed(values: np.ndarray, sigma: float) -> np.ndarray:
    """Return a Gaussian running mean of the known values, where most of them are known."""
    known = np.isfinite(values)
    total, weight = gaussian_filter1d([np.where(known, values, 0.0), 1.0 * known], sigma, axis=1)
    return np.divide(total, weight, out=np.full(len(values), np.nan), where=weight > 0.5)


def range_accelerations(residuals: xr.DataArray, band: tuple[int, int]) -> np.ndarray:
    """Differentiate range rates, and keep a band of cycles per revolution.

    Unlike the range rate, the range acceleration peaks above the mass that causes it.
    """
    seconds = (residuals["epoch"] - residuals["epoch"][0]).to_numpy() / np.timedelta64(1, "s")
    step = np.diff(seconds).min()
    places = np.rint(seconds / step).astype(int)
    even = np.full(places[-1] + 1, np.nan)
    even[places] = residuals.to_numpy()
    low, high = max(band[0], _LOWEST_CYCLES), max(band[1], 4 * _LOWEST_CYCLES)
    slow, fast = (REVOLUTION_SECONDS / (2 * np.pi * cycles * step) for cycles in (low / 2, high))
    # Smoothed first: beside a gap, a mean of the derivative would keep the noise of one epoch.
    slope = np.gradient(_smoothed(even, fast), step)
    slope[np.isnan(_whole(even, fast))] = np.nan
    return (slope - _smoothed(slope, slow))[places]


def _whole(values: np.ndarray, sigma: float) -> np.ndarray:
    """Return NaN wherever gaps take a tenth of the running mean's weight."""
    return np.where(gaussian_filter1d(1.0 * np.isfinite(values), sigma) > 0.9, 0.0, np.nan)


def _cell_means(values: np.ndarray, latitude: np.ndarray, longitude: np.ndarray) -> xr.DataArray:
    known = np.isfinite(values + latitude + longitude)
    edges = [np.arange(-half, half + 1e-9, _CELL_DEGREES) for half in (90, 180)]
    total, count = (
        np.histogram2d(latitude[known], longitude[known], edges, weights=weights)[0]
        for weights in (values[known], None)
    )
    return xr.DataArray(np.divide(total, count, out=np.full_like(total, np.nan), where=count > 0))


def track_maps(
    residuals: Mapping[str, xr.DataArray], track: xr.Dataset, band: tuple[int, int]
) -> Figure:
    """Map some range-rate residuals as range accelerations, one above the other on one scale."""
    place = [track[f"track_{name}"].to_numpy() for name in ("latitude", "longitude")]
    series = {name: 1e9 * range_accelerations(item, band) for name, item in residuals.items()}
    grids = {name: _cell_means(values, *place) for name, values in series.items()}
    sizes = np.abs(np.concatenate([grid.to_numpy().ravel() for grid in grids.values()]))
    sizes = sizes[np.isfinite(sizes)]
    limit = float(f"{np.percentile(sizes, 99):.2g}") if len(sizes) else 0.0
    figure, all_axes = panels(len(grids), 1, 4.2)
    for axes, (name, grid) in zip(all_axes, grids.items(), strict=True):
        image = draw_map(axes, grid, even_scale(limit or 1.0, signed=True))
        known = series[name][np.isfinite(series[name])]
        rms = f", RMS {np.sqrt(np.mean(known**2)):.3g} nm/s²" if len(known) else ""
        axes.set_title(f"{literal(name, 60)}: residuals along the ground track{rms}")
    label = "Residual range acceleration (nm/s²). Red: the field lacks mass. Grey: no data"
    colour_bar(figure, image, label)
    return figure


def track_caption(band: tuple[int, int]) -> str:
    """Say what `track_maps` shows."""
    return (
        "Post-fit residuals along the ground track, as range accelerations in the band of degrees "
        f"{band[0]} to {band[1]}, averaged over cells of {_CELL_DEGREES}°. Mass that a field "
        "lacks pulls the satellites together as they pass over it, and shows as negative."
    )
