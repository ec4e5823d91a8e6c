"""All spatial and temporal metrics of one series, and the agreement between two."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from scipy import sparse

from gravmodel.field import name_of
from gravmodel.love import load_love_numbers
from gravmodel.statement import Statement
from gravmodel.support.errors import InputError
from gravmodel.support.files.text import PathLike
from validate.datasets import Source, as_field, described, labels, time_coordinates
from validate.grids.lazy import is_grid
from validate.grids.reading import as_source
from validate.grids.stack import new_stack
from validate.grids.sums import GT_PER_CM_KM2
from validate.metrics.timeseries import (
    TERMS,
    correlation,
    fit_terms,
    high_pass,
    month_scatter,
    term_tuple,
)
from validate.regions import Region
from validate.regions.catalogue import distinct_regions
from validate.series.beside import with_corrections
from validate.series.corrections import plus
from validate.series.curves import in_unit
from validate.series.gridding import Cells, fit_cells, noise_levels
from validate.series.leakage import LEAKAGE_METHODS, leakage_correction
from validate.series.low_degrees import low_degree_series
from validate.series.mass import lacks_circulation, regional_mass
from validate.series.months import pair_indices
from validate.series.of_grids import check_as_it_is, grid_curves
from validate.series.processing import (
    Processing,
    anomalies,
    baseline_of,
    filtered,
    in_band,
    restored,
    uncorrected_remark,
)

DEFAULT_REGIONS = ("ocean", "pacific", "sahara")

_CELL_METRICS = {
    "area": ("km2", "area"),
    "water_height": ("cm", "mean equivalent water height"),
    "water_height_sigma": ("cm", "standard error of the mean equivalent water height"),
    "monthly_rms": ("cm", "area-weighted RMS of the cells' residuals"),
    "residual_rms": ("cm", "area-weighted RMS of the cells' residuals, averaged over the months"),
    "mean_cell_amplitude": ("cm", "mean of the cells' annual amplitudes"),
    "noise_rms": ("cm", "mean of the cells' RMS of what the filters remove"),
    "signal_to_noise": ("1", "mean of the cells' annual amplitude over that RMS"),
    "filtered_signal_to_noise": (
        "1",
        "mean of the cells' annual amplitude over their residual RMS",
    ),
}
_MASSES = {
    "mass": ("water_height", "Gt", "mass within the region's own area"),
    "mass_sigma": ("water_height_sigma", "Gt", "standard error of the mass"),
    "mass_trend": ("trend", "Gt year-1", "trend of the mass"),
    "mass_trend_sigma": ("trend_sigma", "Gt year-1", "standard error of the trend of the mass"),
}


@dataclass(frozen=True, eq=False)
class Assessment:
    """The metrics of one series.

    Attributes
    ----------
    anomalies
        The coefficients after corrections, before any filter; None for grids.
    maps
        For each cell, in cm of water: the terms of `fit_terms`; `standard_deviation`;
        `tendency_rms`, of the changes from each epoch to the next; and the ratios named below.
    regions
        Over `region`: the curve `water_height` (cm) with its terms, each with a ``_sigma``. Only
        with ``leakage="fit"``, also `mass` (Gt) and `mass_trend`, NaN at sea. Also
        `residual_rms`, the papers' measure of noise; `curve_rms` and `high_pass_rms` of the
        curve's own residuals; `signal_to_noise` as Tongji defines it, against what the filters
        remove; and `filtered_signal_to_noise`, against what they leave.
    low_degrees
        The result of `low_degree_series`, before any replacement; None for grids.
    steps
        What was done to the series, in order.
    """

    name: str
    anomalies: xr.Dataset | None
    maps: xr.Dataset
    regions: xr.Dataset
    low_degrees: xr.Dataset | None
    steps: tuple[str, ...]


def assess(
    series: Source,
    regions: Sequence[str | Region] = DEFAULT_REGIONS,
    processing: Processing | None = None,
    *,
    leakage: str = "none",
    slr: Source | None = None,
    spacing: float = 1.0,
    terms: Sequence[str] | None = None,
    steps: Sequence[Any] = (),
    love_numbers: PathLike | None = None,
) -> Assessment:
    """Post-process a series, and measure it in every cell and region.

    Parameters
    ----------
    series
        Two solutions or more, as a dataset or as `gravmodel.read` takes them. Or grids, as
        `read_grid` takes or returns them, which get no `processing` but a baseline.
    regions
        Regions, or the names of built-in ones.
    processing
        The corrections and filters. By default only the mean is removed.
    leakage
        The correction of the basins' curves; single cells and the ocean stay as filtered.
        ``"fit"`` takes them from `regional_mass`, and needs its corrections. ``"scale"`` assumes a
        uniform layer with nothing around it. ``"refilter"`` adds what a second pass of the filters
        removes, and suits a signal that goes on outside.
    slr
        TN-14 or TN-11, to correlate with. By default the one in `processing`.
    spacing, love_numbers, terms, steps
        As in `to_grid` and `fit_terms`.

    Returns
    -------
    Assessment
        The maps and tables.
    """
    series, processing = as_source(series), processing or Processing()
    slr = processing.tn14 if slr is None else as_field(slr)
    if leakage not in LEAKAGE_METHODS:
        raise InputError(f"leakage must be one of {', '.join(LEAKAGE_METHODS)}, not {leakage!r}")
    if series.sizes.get("time", 1) < 2:
        raise InputError(f"{name_of(series)} is one solution, and a series needs two or more")
    places = distinct_regions(regions)
    if is_grid(series):
        check_as_it_is(series, processing)
        return _of_grid(series, places, processing, leakage, spacing, terms, steps)
    if leakage == "fit":
        processing = with_corrections(series, processing)
    terms = term_tuple(series["time"].values, terms, steps, TERMS)
    smooth = filtered(unfiltered := anomalies(series, processing), processing)
    unfiltered = in_band(unfiltered, processing)
    final = restored(smooth, processing)
    lost, gains = leakage_correction(leakage, places, smooth, processing, love_numbers)

    rows, maps = {}, {}
    for size in {spacing, *(place.spacing or spacing for place in places)}:
        own = [place for place in places if (place.spacing or spacing) == size]
        cells = Cells(size, love_numbers)
        # The maps are wanted even if every region has cells of its own.
        weights, areas = _weights(cells, own or places[:1])
        bands = ((flat, 100 * heights) for flat, heights in cells.bands(final))
        maps[size], (means, rms) = fit_cells(bands, final["time"].variable, terms, weights=weights)
        if own and gains.any():
            factors = gains[[places.index(place) for place in own]]
            means += factors[:, None] * _means(lost, cells, weights)
        columns = {"area": areas / 1e6, "water_height": means, "monthly_rms": rms}
        maps[size] = _with_ratios(maps[size], _removed_rms(unfiltered, smooth, cells))
        columns |= _cell_metrics(maps[size], weights)
        for index, place in enumerate(own):
            rows[place.name] = {name: values[index] for name, values in columns.items()}
    levels = noise_levels(final, Cells(spacing, love_numbers), terms)
    for row in rows.values():
        scatter = month_scatter(row["water_height"], series["time"].values, terms)
        row["water_height_sigma"] = levels.sigmas * levels.scale(scatter)
        row["residual_rms"] = row["monthly_rms"].mean()
    masses = _fitted(series, places, processing, steps, love_numbers) if leakage == "fit" else None

    done = (
        *Statement.of(final).processing,
        *uncorrected_remark(final),
        f"water height on {spacing:g}° cells, Love numbers of {_source(love_numbers)}",
        f"fitted and removed: {', '.join(terms)}",
        LEAKAGE_METHODS[leakage],
    )
    table = _region_table({place.name: rows[place.name] for place in places}, series, terms, masses)
    if leakage == "scale":
        table["scale_factor"] = described("region", gains + 1, "1", "leakage scale factor")
    about = Statement.of(final).attributes
    about |= {"modelname": name_of(series), "processing": "\n".join(done)}
    low_degrees = low_degree_series(series, slr, terms)
    return Assessment(
        name_of(series),
        unfiltered,
        maps[spacing].assign_attrs(about, Conventions="CF-1.11"),
        table.assign_attrs(about),
        low_degrees,
        done,
    )


def _of_grid(
    grid: xr.Dataset,
    places: Sequence[Region],
    processing: Processing,
    leakage: str,
    spacing: float,
    terms: Sequence[str] | None,
    steps: Sequence[Any],
) -> Assessment:
    weights, _ = _weights(Cells(spacing), places)
    with new_stack(spacing) as stack:
        masses = grid_curves(grid, places, processing.baseline, (), steps, stack)
        terms = term_tuple(masses["time"].values, terms, steps, TERMS)
        inside = baseline_of(masses, processing.baseline or (None, None))[0]
        bands = ((flat, band - band[inside].mean(axis=0)) for flat, band in stack.bands())
        maps, (_, rms) = fit_cells(bands, masses["time"].variable, terms, weights=weights)
    curves = in_unit(masses, "cm")["mass"].values
    scatter = month_scatter(curves.T, masses["time"].values, terms)
    columns = {
        "area": masses["area"].values,
        "water_height": curves,
        "water_height_sigma": np.sqrt(np.mean(scatter**2, axis=0))[:, None] * np.ones(curves.shape),
        "monthly_rms": rms,
        "residual_rms": rms.mean(axis=1),
    }
    maps = _with_ratios(maps, None)
    columns |= _cell_metrics(maps, weights)
    rows = {p.name: {k: v[row] for k, v in columns.items()} for row, p in enumerate(places)}
    table = _region_table(rows, masses, terms, None)
    if leakage == "fit":
        table = _with_masses(table, np.array([place.geometry is not None for place in places]))
    done = (
        *masses.attrs["processing"].splitlines(),
        f"taken as it is, with maps on {spacing:g}° cells",
        f"fitted and removed: {', '.join(terms)}",
    )
    about = {"modelname": name_of(grid), "processing": "\n".join(done)}
    maps = maps.assign_attrs(about, Conventions="CF-1.11")
    return Assessment(name_of(grid), None, maps, table.assign_attrs(about), None, done)


def _source(love_numbers: PathLike | None) -> str:
    return load_love_numbers(0, love_numbers).attrs["source"]


def _fitted(
    series: xr.Dataset,
    places: Sequence[Region],
    processing: Processing,
    steps: Sequence[Any],
    love_numbers: PathLike | None,
) -> xr.Dataset | None:
    pairs = zip(places, lacks_circulation(places, processing), strict=True)
    if not (basins := [place for place, is_sea in pairs if place.geometry and not is_sea]):
        return None
    plain = processing.without_filters()
    return regional_mass(series, basins, plain, steps=steps, love_numbers=love_numbers)


def _weights(cells: Cells, regions: Sequence[Region]) -> tuple[sparse.csc_array, np.ndarray]:
    """Return the weights of each region's mean, and its area in m²."""
    areas = cells.areas(regions)
    totals = areas.sum(axis=1)
    return sparse.csc_array(areas.multiply(1 / totals[:, None])), totals


def _means(series: xr.Dataset, cells: Cells, weights: sparse.csc_array) -> np.ndarray:
    grids = (cells.grid(series.isel(time=part)).values for part in cells.months(series))
    return 100 * np.hstack([weights @ grid.reshape(len(grid), -1).T for grid in grids])


def _removed_rms(unfiltered: xr.Dataset, smooth: xr.Dataset, cells: Cells) -> np.ndarray:
    """Return each cell's RMS of what the filters remove, in cm."""
    squares = np.zeros(cells.shape)
    for part in cells.months(smooth):
        grid = cells.grid(plus(unfiltered.isel(time=part), smooth.isel(time=part), -1)).values
        squares += np.einsum("tij,tij->ij", grid, grid)
    return 100 * np.sqrt(squares / smooth.sizes["time"])


def _with_ratios(maps: xr.Dataset, removed: np.ndarray | None) -> xr.Dataset:
    """Add the RMS of what the filters remove, and the annual amplitude over both kinds of noise."""
    dims = "lat", "lon"
    noises = {"filtered_signal_to_noise": "residual_rms"}
    if removed is not None:
        maps["noise_rms"] = described(dims, removed, "cm", "RMS of what the filters remove")
        noises["signal_to_noise"] = "noise_rms"
    for name, key in noises.items() if "annual_amplitude" in maps else ():
        ratio = maps["annual_amplitude"] / maps[key].where(maps[key] > 0)
        maps[name] = described(dims, ratio, "1", f"annual amplitude over the {maps[key].long_name}")
    return maps


def _cell_metrics(maps: xr.Dataset, weights: sparse.csc_array) -> dict[str, np.ndarray]:
    names = {key: key for key in ("noise_rms", "signal_to_noise", "filtered_signal_to_noise")}
    names["mean_cell_amplitude"] = "annual_amplitude"
    values = {name: maps[key].values.ravel() for name, key in names.items() if key in maps}
    with np.errstate(invalid="ignore"):
        return {
            k: weights @ np.nan_to_num(v) / (weights @ np.isfinite(v)) for k, v in values.items()
        }


def _region_table(
    rows: dict[str, dict[str, np.ndarray]],
    series: xr.Dataset,
    terms: Sequence[str],
    masses: xr.Dataset | None,
) -> xr.Dataset:
    """Join the regions' metrics. Those in `masses` take their curves from there."""
    table = xr.Dataset(
        coords=time_coordinates(series) | {"region": labels("region", rows, "region")}
    )
    for name, about in _CELL_METRICS.items():
        if name in next(iter(rows.values())):
            values = np.array([row[name] for row in rows.values()])
            table[name] = described(("region", "time")[: values.ndim], values, *about)
    per_cm = table["area"].variable * GT_PER_CM_KM2
    if masses is not None:
        fitted = [list(rows).index(name) for name in masses["region"].values]
        for name, source in (("water_height", "mass"), ("water_height_sigma", "sigma")):
            table[name].values[fitted] = masses[source].values / per_cm.values[fitted, None]
    fit = fit_terms(table["water_height"], terms)
    fit = fit.rename(residual="curve_residual", residual_rms="curve_rms")
    table = table.assign({name: fit[name].variable for name in fit}).assign_attrs(fit.attrs)
    if masses is not None:
        _widen_errors(table, masses, fitted, per_cm.values[fitted])
        # A filtered mean times the area has lost what leaked out, and is no mass.
        table = _with_masses(table, np.isin(table["region"], masses["region"]))
    fast = np.sqrt((high_pass(fit["curve_residual"]) ** 2).mean("time"))
    table["high_pass_rms"] = described("region", fast, "cm", "RMS of the high-passed residuals")
    return table


def _with_masses(table: xr.Dataset, regions: np.ndarray) -> xr.Dataset:
    per_cm = (table["area"].variable * GT_PER_CM_KM2).where(regions)
    for name, (source, *meaning) in _MASSES.items():
        if source in table:
            table[name] = described(table[source].dims, table[source] * per_cm, *meaning)
    return table


def _widen_errors(
    table: xr.Dataset, masses: xr.Dataset, rows: list[int], per_cm: np.ndarray
) -> None:
    """Give the terms of fitted regions the error of leakage too, which no residual shows."""
    for name, sigma in masses.items():
        if str(name).endswith("_sigma") and name in table and sigma.dims == ("region",):
            values = sigma.values / (1 if sigma.attrs["units"] == "degree" else per_cm)
            table[name].values[rows] = np.fmax(table[name].values[rows], values)


def agreement(first: Assessment, second: Assessment) -> xr.Dataset:
    """Compare two series' curves, over the regions and months that both have.

    Parameters
    ----------
    first, second
        What `assess` returned for the series to test, and for the reference.

    Returns
    -------
    xarray.Dataset
        For each region the `correlation` and `rms_difference`; and `amplitude_slope`, that of the
        line through the origin that gives the first's annual amplitudes from the second's.
    """
    names = [name for name in first.regions["region"].values if name in second.regions["region"]]
    pairs = pair_indices(first.regions, second.regions)
    if not names or not pairs:
        raise InputError(f"{first.name} and {second.name} have no region and month in common")
    tested, reference = (item.regions.sel(region=names) for item in (first, second))
    tested_curves = tested["water_height"].values[:, list(pairs)]
    reference_curves = reference["water_height"].values[:, list(pairs.values())]
    correlations = [
        correlation(*curves) for curves in zip(tested_curves, reference_curves, strict=True)
    ]
    slope = np.nan
    if "annual_amplitude" in tested and "annual_amplitude" in reference:
        y, x = tested["annual_amplitude"].values, reference["annual_amplitude"].values
        slope = x @ y / (x @ x) if x.any() else np.nan
    spread = np.std(tested_curves - reference_curves, axis=1)
    return xr.Dataset(
        {
            "correlation": described("region", correlations, "1", "correlation of the curves"),
            "rms_difference": described("region", spread, "cm", "RMS difference about its mean"),
            "amplitude_slope": described((), slope, "1", "slope between annual amplitudes"),
        },
        {"region": tested["region"].variable},
        {"months": len(pairs)},
    )
