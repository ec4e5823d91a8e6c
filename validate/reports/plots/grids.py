"""One map as a file: of the world, a pole or a region."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from gravmodel.geography.cells import cell_centres
from gravmodel.support.errors import InputError
from gravmodel.support.files.endings import FIGURES, check_output
from gravmodel.support.files.text import PathLike
from gravmodel.support.units import dequantify
from validate.grids.axes import cell_order
from validate.grids.regridding import Regridding, usual_step
from validate.regions import Region, region
from validate.reports.plots.maps import maps
from validate.reports.plots.style import house_style, literal, save
from validate.reports.plots.views import View, view_maps

POLES = {"north": 1, "south": -1}


def plot_map(
    values: xr.DataArray,
    path: PathLike,
    views: Sequence[str | Region] = (),
    *,
    title: str = "",
    limit: float | None = None,
) -> None:
    """Draw one grid with the coasts and a colour scale.

    Parameters
    ----------
    values
        Over `lat` and `lon`, with the attributes `long_name` and `units`: a month of `read_grid`,
        say, or one of the maps of `assess`.
    path
        A name that ends in ``.png``, ``.pdf`` or ``.svg``.
    views
        ``"north"``, ``"south"``, or regions, which get their outlines. By default the world.
    title
        What stands above the map.
    limit
        The end of an even colour scale. By default the scale reaches the largest values in sight,
        and is compressed toward its ends if those lie far beyond the others.
    """
    check_output(path, *FIGURES)
    if limit is not None and not 0 < limit < np.inf:
        raise InputError(f"the end of the colour scale must lie above zero, not at {limit:g}")
    grid, label = _on_our_cells(dequantify(values).squeeze()), _label(values)
    signed = bool((grid < 0).any())
    chosen = [views] if isinstance(views, str | Region) else views
    with house_style():
        if chosen:
            panels = {name: (grid, view) for name, view in map(_view, chosen)}
            figure = view_maps(panels, label, signed, 2, limit)
            figure.suptitle(literal(title, 70), fontsize="medium")
        else:
            figure = maps({title: grid}, label, signed, limit)
        save(figure, path)


def _view(view: str | Region) -> tuple[str, View]:
    if isinstance(view, str) and view.lower() in POLES:
        return f"{view.capitalize()} pole", View.of_pole(POLES[view.lower()])
    if (place := region(view)).geometry is None:
        raise InputError(f"{place.name} has no outline to draw; the map of the world shows it")
    return place.name[:1].upper() + place.name[1:], View.around(place)


def _label(values: xr.DataArray) -> str:
    name = str(values.attrs.get("long_name", values.name or "")).replace("_", " ")
    units = str(values.attrs.get("units", "1")).replace(" year-1", "/yr").replace(" year-2", "/yr²")
    return literal(name[:1].upper() + name[1:] + f" ({units})" * (units != "1"), 80)


def _on_our_cells(values: xr.DataArray) -> xr.DataArray:
    if set(values.dims) != {"lat", "lon"}:
        raise InputError(f"a map lies over lat and lon, not {', '.join(map(str, values.dims))}")
    (latitude, rows), (longitude, columns) = cell_order(values.coords.to_dataset())
    spacing = 0.25 if usual_step(latitude) > 0.24 else 0.1
    ordered = values.transpose("lat", "lon").values[np.ix_(rows, columns)]
    means = Regridding.between((latitude, longitude), spacing).means(ordered)
    return xr.DataArray(means, dict(zip(("lat", "lon"), cell_centres(spacing), strict=True)))
