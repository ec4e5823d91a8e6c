"""The picture of one solution: what it found, and how well."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from gravmodel import filters
from gravmodel.conventions import difference, truncate
from gravmodel.support.errors import InputError
from gravmodel.support.files.endings import FIGURES, check_output
from gravmodel.support.files.text import PathLike
from validate.metrics.grids import to_grid
from validate.metrics.spectral import coefficients, compare, degree_amplitudes
from validate.reports.plots.maps import colour_bar, draw_map, world_scale
from validate.reports.plots.spectra import draw_by_degree
from validate.reports.plots.style import COLOURS, WIDTH, house_style, log_y, save

# Beyond this degree the stripes of a monthly field hide its signal.
_SMOOTH_BEYOND_DEGREE = 30
_SMOOTHING_KM = 400


def estimated_part(solution: xr.Dataset) -> xr.Dataset:
    """Return the field up to the last degree that has a formal error, if any has."""
    field = coefficients(solution)
    if field["c"].ndim != 2:
        raise InputError("this is a series, and one solution is needed here")
    if "sigma_c" not in field or not (field["sigma_c"] > 0).any():
        return field
    return truncate(field, int(np.flatnonzero((field["sigma_c"] > 0).any("order"))[-1]))


def recovery_figure(
    solution: xr.Dataset, reference: xr.Dataset | None, truth: xr.Dataset | None
) -> Figure:
    """Plot signal and errors by degree, and the water height relative to the reference."""
    field = estimated_part(solution)
    figure = Figure((WIDTH, 3.8), layout="constrained")
    spectrum_axes = figure.add_subplot(1, *((1, 1) if reference is None else (9, (1, 4))))
    amplitudes = degree_amplitudes(field, 2)
    if reference is None:
        draw_by_degree(spectrum_axes, amplitudes["amplitude"], label="solution")
    else:
        if truth is not None:
            signal = compare(truncate(truth, field.sizes["degree"] - 1), reference)["difference"]
            draw_by_degree(spectrum_axes, signal, label="true signal", color="#bbbbbb", lw=4)
        found = compare(field, reference)["difference"]
        draw_by_degree(spectrum_axes, found, label="solution − a priori", color=COLOURS[0])
        _draw_water_height(figure, difference(field, reference), "regularisation" in solution.attrs)
    if truth is not None:
        error = compare(field, truth)["difference"]
        draw_by_degree(spectrum_axes, error, label="solution − truth", color=COLOURS[1])
    if "formal_error" in amplitudes:
        draw_by_degree(
            spectrum_axes, amplitudes["formal_error"], label="formal error", c="k", ls="--"
        )
    log_y(spectrum_axes)
    spectrum_axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    return figure


def _draw_water_height(figure: Figure, change: xr.Dataset, regularised: bool) -> None:
    max_degree = change.sizes["degree"] - 1
    title = f"Solution − a priori, degrees 2 to {max_degree}"
    if max_degree > _SMOOTH_BEYOND_DEGREE and not regularised:
        change = filters.gaussian(change, _SMOOTHING_KM)
        title += f", {_SMOOTHING_KM} km Gaussian"
    grid = to_grid(filters.degree_band(change, 2))["water_height"] * 100
    axes = figure.add_subplot(1, 9, (5, 9), title=title)
    image = draw_map(axes, grid, world_scale([grid], signed=True))
    colour_bar(figure, image, "Water height (cm)", [axes], 0.6)


def plot_recovery(
    solution: xr.Dataset, reference: xr.Dataset | None, truth: xr.Dataset | None, path: PathLike
) -> None:
    """Save a figure of signal, error and formal error by degree, with a map of water height.

    Parameters
    ----------
    solution
        The field that was estimated.
    reference
        The a priori field, or None.
    truth
        The true field of a simulation, or None.
    path
        Its ending chooses PNG, PDF or SVG.
    """
    check_output(path, *FIGURES)
    with house_style():
        save(recovery_figure(solution, reference, truth), path)
