"""World maps in Mollweide's equal-area projection."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import AsinhNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Ellipse

from gravmodel.geography.cells import cell_areas
from validate.regions import coastlines
from validate.reports.plots.style import literal, panels

NO_VALUE = "#d9d9d9"
_PIXEL_ROWS = 720
# An even scale serves up to this multiple of what nineteen twentieths of the area stay within.
_EVEN_RANGE = 4


def _latitude_of(y: np.ndarray) -> np.ndarray:
    """Return the latitude at a height on the map, which spans ±2 by ±1."""
    angle = 2 * np.arcsin(y)
    return np.degrees(np.arcsin((angle + np.sin(angle)) / np.pi))


@cache
def coasts() -> np.ndarray:
    """Return the longitudes and the latitudes of all coasts, with NaN between them."""
    gap = np.full((1, 2), np.nan)
    return np.vstack([part for line in coastlines() for part in (line, gap)]).T


def cells_at(values: np.ndarray, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    """Look up the cell of each pixel, which is far quicker than drawing each cell."""
    rows = np.clip(((latitude + 90) / 180 * len(values)).astype(int), 0, len(values) - 1)
    return values[rows, ((longitude + 180) / 360 * values.shape[1]).astype(int) % values.shape[1]]


@cache
def _projected_coasts() -> tuple[np.ndarray, np.ndarray]:
    longitude, latitude = coasts()
    heights = np.sin(np.linspace(-np.pi / 2, np.pi / 2, 721))
    y = np.asarray(np.interp(latitude, _latitude_of(heights), heights))
    return longitude / 90 * np.sqrt(1 - y**2), y


def _projected_image(values: np.ndarray) -> np.ndarray:
    centres = (np.arange(2 * _PIXEL_ROWS) + 0.5) * 2 / _PIXEL_ROWS
    x, y = centres - 2, centres[:_PIXEL_ROWS, None] - 1
    longitude = 90 * x / np.sqrt(1 - y**2)
    return np.where(np.abs(longitude) <= 180, cells_at(values, longitude, _latitude_of(y)), np.nan)


def even_scale(limit: float, signed: bool) -> Normalize:
    """Return a colour scale from zero, or from the same size below it, to a limit."""
    return Normalize(-limit * signed, limit)


def scale_of(sizes: np.ndarray, signed: bool, weights: np.ndarray | None = None) -> Normalize:
    """Return a scale that reaches the largest values. It is compressed if they are few and far out.

    On an even scale, either the ice sheets saturate or the rivers fade.
    """
    if not (known := np.isfinite(sizes)).any():
        return even_scale(1.0, signed)
    weights = None if weights is None else weights[known]
    levels = np.percentile(
        np.abs(sizes[known]), [95, 99.99], weights=weights, method="inverted_cdf"
    )
    usual, top = (float(f"{level:.2g}") for level in levels)
    if not usual or top < _EVEN_RANGE * usual:
        return even_scale(top or 1.0, signed)
    return AsinhNorm(usual / 2, -top * signed, top)


def world_scale(grids: list[xr.DataArray], signed: bool) -> Normalize:
    """Return one scale for global grids."""
    areas = [cell_areas(180 / len(grid)).repeat(grid.shape[1]) for grid in grids]
    sizes = np.concatenate([grid.values.ravel() for grid in grids])
    return scale_of(sizes, signed, np.concatenate(areas))


def colours(scale: Normalize) -> dict[str, Any]:
    """Return the options of an image: red for loss and blue for gain, or from pale to dark."""
    return {"cmap": "RdBu" if scale.vmin else "YlGnBu", "norm": scale, "interpolation": "nearest"}


def draw_map(axes: Axes, grid: xr.DataArray, scale: Normalize) -> AxesImage:
    """Draw a grid with the coastlines."""
    axes.add_patch(Ellipse((0, 0), 4, 2, color=NO_VALUE, linewidth=0, zorder=-1))
    values = _projected_image(grid.values)
    image = axes.imshow(values, **colours(scale), extent=(-2, 2, -1, 1), origin="lower")
    axes.plot(*_projected_coasts(), color="#222222", linewidth=0.4)
    axes.add_patch(Ellipse((0, 0), 4, 2, fill=False, edgecolor="#222222", linewidth=0.7))
    axes.set(xlim=(-2.02, 2.02), ylim=(-1.02, 1.02))
    axes.set_axis_off()
    return image


def maps(
    grids: Mapping[str, xr.DataArray], label: str, signed: bool, limit: float | None = None
) -> Figure:
    """Plot grids side by side on one scale."""
    figure, all_axes = panels(len(grids), 2, 2.75 if len(grids) > 1 else 4.6)
    scale = even_scale(limit, signed) if limit else world_scale(list(grids.values()), signed)
    for axes, (name, grid) in zip(all_axes, grids.items(), strict=True):
        image = draw_map(axes, grid, scale)
        axes.set_title(literal(name, 100 // min(len(grids), 2)))
    colour_bar(figure, image, label)
    return figure


def colour_bar(
    figure: Figure, image: AxesImage, label: str, axes: Sequence[Axes] = (), shrink: float = 0.55
) -> None:
    """Put one scale below some panels, or below all."""
    scale = image.norm
    place: dict[str, Any] = {"location": "bottom", "shrink": shrink, "aspect": 35, "pad": 0.02}
    extend = "both" if scale.vmin else "max"
    bar = figure.colorbar(image, ax=axes or figure.axes, label=label, extend=extend, **place)
    if isinstance(scale, AsinhNorm):
        ticks = np.outer(10.0 ** np.arange(-9, 9), [1, 3]).ravel()
        ticks = ticks[(ticks > 0.7 * scale.linear_width) & (ticks <= scale.vmax)]
        ticks = np.hstack([-ticks[::-1] if scale.vmin else [], 0, ticks])
        bar.set_ticks(ticks.tolist(), labels=[f"{tick:g}".replace("-", "−") for tick in ticks])
        bar.minorticks_off()
