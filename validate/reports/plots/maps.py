"""World maps in Mollweide's equal-area projection."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Ellipse

from gravmodel.geography.cells import cell_areas
from validate.cells import spacing_of
from validate.regions import coastlines
from validate.reports.plots.style import literal, panels

_PIXEL_ROWS = 450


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


def colour_limit(grids: list[xr.DataArray]) -> float:
    """Return a round limit that all but the largest hundredth of the area stays within."""
    weights = [np.broadcast_to(cell_areas(spacing_of(grid)), grid.shape) for grid in grids]
    sizes = np.abs(np.concatenate([grid.values.ravel() for grid in grids]))
    weight = np.concatenate([part.ravel() for part in weights])
    if not (known := np.isfinite(sizes)).any():
        return 1.0
    limit = np.percentile(sizes[known], 99, weights=weight[known], method="inverted_cdf")
    return float(f"{limit:.2g}") or 1.0


def colours(limit: float, signed: bool) -> dict[str, Any]:
    """Return the options of an image: red for loss and blue for gain, or from pale to dark."""
    scale = {"cmap": "RdBu" if signed else "YlGnBu", "vmin": -limit * signed, "vmax": limit}
    return scale | {"interpolation": "nearest"}


def draw_map(axes: Axes, grid: xr.DataArray, limit: float, signed: bool) -> AxesImage:
    """Draw a grid with the coastlines."""
    image = axes.imshow(
        _projected_image(grid.values),
        **colours(limit, signed),
        extent=(-2, 2, -1, 1),
        origin="lower",
    )
    axes.plot(*_projected_coasts(), color="#222222", linewidth=0.4)
    axes.add_patch(Ellipse((0, 0), 4, 2, fill=False, edgecolor="#222222", linewidth=0.7))
    axes.set(xlim=(-2.02, 2.02), ylim=(-1.02, 1.02))
    axes.set_axis_off()
    return image


def maps(
    grids: Mapping[str, xr.DataArray], label: str, signed: bool, limit: float | None = None
) -> Figure:
    """Plot grids side by side on one scale."""
    figure, all_axes = panels(len(grids), 2, 2.75 if len(grids) > 1 else 3.4)
    limit = limit or colour_limit(list(grids.values()))
    for axes, (name, grid) in zip(all_axes, grids.items(), strict=True):
        image = draw_map(axes, grid, limit, signed)
        axes.set_title(literal(name))
    colour_bar(figure, image, label, signed)
    return figure


def colour_bar(figure: Figure, image: AxesImage, label: str, signed: bool) -> None:
    """Put one scale below all panels."""
    figure.colorbar(
        image,
        ax=figure.axes,
        label=label,
        location="bottom",
        shrink=0.45,
        aspect=35,
        pad=0.02,
        extend="both" if signed else "max",
    )
