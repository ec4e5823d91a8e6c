"""Maps of a pole or of one region, in the azimuthal equidistant projection."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyproj
import shapely
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from validate.regions import Region
from validate.reports.plots.maps import (
    NO_VALUE,
    cells_at,
    coasts,
    colour_bar,
    colours,
    even_scale,
    scale_of,
)
from validate.reports.plots.style import WIDTH, literal, panels

#: How many degrees a polar view reaches from its pole.
POLAR_REACH = 35
_PIXELS = 450


@dataclass(frozen=True)
class View:
    """A window about a centre, whose edges are in degrees of arc: left, right, bottom and top."""

    longitude: float
    latitude: float
    extent: tuple[float, float, float, float]
    outline: shapely.Geometry | None = None

    @classmethod
    def of_pole(cls, sign: int) -> "View":
        """Return the view from above the north pole, or with -1 the south pole."""
        return cls(0.0, 90.0 * sign, (-POLAR_REACH, POLAR_REACH) * 2)

    @classmethod
    def around(cls, region: Region) -> "View":
        """Return the view of a region with an outline, and of its surroundings."""
        outline = shapely.segmentize(shapely.boundary(region.geometry), 0.5)
        # The cuts along the date line and round the poles are no part of it.
        outline = shapely.clip_by_rect(outline, -179.99, -89.9, 179.99, 89.9)
        east, north = np.radians(points := shapely.get_coordinates(outline)).T
        turn = np.mean(np.cos(north) * np.exp(1j * east))
        x, y = np.degrees([np.angle(turn), np.arctan2(np.mean(np.sin(north)), abs(turn))])
        x, y = (0.0, np.copysign(90, y)) if abs(y) > 80 else (x, y)
        places = np.array(cls(x, y, (0, 0, 0, 0)).projection(*points.T))
        middle, size = (places.min(axis=1) + places.max(axis=1)) / 2, np.ptp(places, axis=1)
        half = np.maximum(size, 0.7 * size.max()) / 2 + 0.1 * size.max() + 2
        return cls(x, y, tuple(np.column_stack([middle - half, middle + half]).ravel()), outline)

    @cached_property
    def projection(self) -> pyproj.Proj:
        """From longitude and latitude to degrees of arc."""
        return pyproj.Proj(proj="aeqd", lon_0=self.longitude, lat_0=self.latitude, R=180 / np.pi)

    @cached_property
    def pixels(self) -> tuple[np.ndarray, np.ndarray]:
        """The longitude and the latitude of each pixel."""
        x, y = np.meshgrid(*self._axes)
        longitude, latitude = np.nan_to_num(self.projection(x, y, inverse=True), posinf=0)
        return longitude, latitude

    @property
    def _axes(self) -> np.ndarray:
        return np.linspace(self.extent[::2], self.extent[1::2], 2 * _PIXELS + 1)[1::2].T

    def draw(self, axes: Axes, grid: xr.DataArray, scale: Normalize) -> None:
        """Draw a grid with the coasts, a graticule and the outline."""
        values = cells_at(grid.values, *self.pixels)
        axes.imshow(values, **colours(scale), extent=self.extent, origin="lower")
        self._line(axes, *coasts(), color="#222222", linewidth=0.4)
        for line in shapely.get_parts(self.outline):
            self._line(axes, *shapely.get_coordinates(line).T, color="black", linewidth=1.1)
        axes.set(xlim=self.extent[:2], ylim=self.extent[2:], facecolor=NO_VALUE)
        axes.spines[:].set_visible(True)
        axes.grid(False)
        self._graticule(axes)

    def _line(
        self, axes: Axes, longitude: np.ndarray, latitude: np.ndarray, **style: object
    ) -> None:
        x, y = self.projection(longitude, latitude)
        # Lines through the far side of the Earth would cross the map.
        axes.plot(np.where(np.hypot(x, y) < 150, x, np.nan), y, **style)  # type: ignore[arg-type]

    def _graticule(self, axes: Axes) -> None:
        """Draw meridians and parallels, and label them where they meet the lower and left edge."""
        longitude, latitude = self.pixels
        edges = np.unwrap(longitude[0], period=360), latitude[:, 0]
        ticks = MaxNLocator(4, steps=[1, 2, 3, 5, 10]).tick_values
        steps = [np.diff(ticks(one.min(), one.max()))[0] for one in (edges[0], latitude)]
        east, north = np.arange(-180, 180, steps[0]), np.arange(0, 90, steps[1])
        east, north = east - east[np.abs(east).argmin()], np.union1d(-north, north)
        along, style = np.linspace(-1, 1, 361), {"color": "#00000055", "linewidth": 0.3}
        for value in east:
            self._line(axes, np.full(along.size, value), 85 * along, **style)
        for value in north:
            self._line(axes, 180 * along, np.full(along.size, value), **style)
        sides = zip((axes.xaxis, axes.yaxis), edges, (east, north), ("EW", "NS"), strict=True)
        for index, (axis, edge, values, letters) in enumerate(sides):
            crossings = np.diff(np.sign((edge - values[:, None] + 180) % 360 - 180)) != 0
            which, where = np.nonzero(
                crossings & (abs((edge[1:] - values[:, None] + 180) % 360 - 180) < 90)
            )
            names = [f"{abs(v):g}°{letters[int(v < 0)] if v % 180 else ''}" for v in values[which]]
            axis.set_ticks(self._axes[index, where], names)


def view_maps(
    grids: Mapping[str, tuple[xr.DataArray, View]],
    label: str,
    signed: bool,
    columns: int,
    limit: float | None = None,
) -> Figure:
    """Plot grids, each in its view, on one scale that reaches the largest values in sight."""
    columns = min(columns, len(grids))
    figure, all_axes = panels(len(grids), columns, min(5.5, 1.0 + 7.0 / columns))
    if len(grids) == 1:
        left, right, bottom, top = next(iter(grids.values()))[1].extent
        figure.set_figwidth(np.clip(4.6 * (right - left) / (top - bottom) + 0.9, 5, WIDTH))
    sizes = np.hstack(
        [cells_at(grid.values, *view.pixels).ravel() for grid, view in grids.values()]
    )
    scale = even_scale(limit, signed) if limit else scale_of(sizes, signed)
    for axes, (title, (grid, view)) in zip(all_axes, grids.items(), strict=True):
        view.draw(axes, grid, scale)
        axes.set_title(literal(title, 100 // columns))
    colour_bar(figure, all_axes[0].images[0], label, shrink=0.55 if len(grids) > 1 else 0.9)
    return figure


def polar_maps(grids: Mapping[str, xr.DataArray], label: str, signed: bool = True) -> Figure:
    """Plot both poles of each grid, on a scale of their own, since ice sheets exceed a map's."""
    poles = {"north": View.of_pole(1), "south": View.of_pole(-1)}
    views = {f"{name}, {side}": (grids[name], poles[side]) for name in grids for side in poles}
    return view_maps(views, label, signed, 4)


def region_maps(
    grids: Mapping[str, xr.DataArray], region: Region, label: str, signed: bool
) -> Figure:
    """Plot the grids in a region, with its outline."""
    view = View.around(region)
    return view_maps({name: (grid, view) for name, grid in grids.items()}, label, signed, 3)
