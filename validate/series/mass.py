"""The mass of regions over time, free of leakage and with its uncertainty."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

import gravmodel
from gravmodel.field import NEWTON_CONSTANT, name_of
from gravmodel.filters.precision import propagated_variance
from gravmodel.love import EARTH_DENSITY, WATER_DENSITY, water_height_factors
from gravmodel.masses.loads import all_coefficients, cell_sizes
from gravmodel.series import join_series
from gravmodel.statement import C20, RESTORED, Statement, require_kind, require_undamped
from gravmodel.support.errors import InputError, warn
from gravmodel.support.files.text import PathLike
from validate.datasets import Source, as_field, described, labels, stacked, time_coordinates
from validate.mass.circulation import modelled_mass
from validate.mass.fit import Settings
from validate.mass.surface import SPACING, surface
from validate.mass.totals import Totals, fit_totals
from validate.metrics.noise import FEWEST_MONTHS
from validate.metrics.timeseries import (
    SEASONAL_TERMS,
    fit_terms,
    month_scatter,
    supported_terms,
    term_errors,
    term_projector,
)
from validate.regions import Region
from validate.regions.catalogue import distinct_regions
from validate.series.beside import with_corrections
from validate.series.corrections import applying_to
from validate.series.months import day, pair_indices, spans
from validate.series.processing import (
    Processing,
    anomalies,
    baseline_of,
    product_anomalies,
    uncorrected_remark,
)

# About the least that the missions resolve.
_SMALLEST_KM2 = 6e4
WHOLE_OCEAN = Region("ocean")
_NEEDED_FORCES = "AOD1B", "ocean tides"
_FORMAL = "the formal errors, taken as uncorrelated"
LEFT_OUT = (
    "The sigmas leave out errors of the GIA model, steady errors of degree 1, C20, C30 and the "
    "atmosphere model, and solid-Earth signals such as earthquakes."
)


def regional_mass(
    series: Source,
    regions: Sequence[str | Region],
    processing: Processing | None = None,
    *,
    normals: Iterable[xr.Dataset | PathLike] = (),
    love_numbers: PathLike | None = None,
) -> xr.Dataset:
    """Estimate the mass of regions in each month, corrected for leakage.

    The masses of all land and ocean cells on the ellipsoid are fitted to the unfiltered
    coefficients together, by least-squares collocation, and their sum is held at zero. So parts add
    up to their whole.

    Parameters
    ----------
    series
        Unfiltered monthly solutions: a dataset, or what `gravmodel.read` takes.
    regions
        Regions, or the names of built-in ones. ``"ocean"`` is the whole ocean. Name neighbours
        together, since each outline tells the fit where the mass may change abruptly.
    processing
        The corrections and the `baseline`, and no filter. Those of `tn13`, `tn14` and `gia` that
        are not given are looked for beside a series that is given by its path. Any that are still
        lacking must be waived with `uncorrected`. `restore` takes GAB or GAD, for parts of the
        ocean.
    normals
        Normal equations or covariances, or their files. The months that they cover take their
        noise from them.
    love_numbers
        A file of load Love numbers, in place of Han and Wahr's.

    Returns
    -------
    xarray.Dataset
        Over (`region`, `time`), in Gt: `mass`, and its standard error `sigma`, which joins
        `noise_sigma` and `leakage_sigma`. Over `region`: `area` (km²) and, as far as the months
        determine them, `trend` (Gt/yr), `annual_amplitude` (Gt), `annual_phase` (degrees) and their
        semiannual kin, each with a ``_sigma``, as `fit_terms` defines them. The attribute
        `processing` lists the steps, and `comment` what the sigmas leave out.

    Examples
    --------
    A falling C20 moves mass from the poles to the equator.

    >>> from gravmodel.field import make_field
    >>> months = np.arange("2005-01", "2006-09", dtype="datetime64[M]")
    >>> c = np.zeros((20, 3, 3))
    >>> c[:, 2, 0] = -1e-11 * np.arange(20)
    >>> constants = {"earth_gravity_constant": 3.986004415e14, "radius": 6378136.3}
    >>> series = make_field(c, 0 * c, start=months, end=months + 1, **constants)
    >>> bool(regional_mass(series, ["antarctica"], Processing(uncorrected=True))["trend"] < 0)
    True
    """
    series, processing = as_field(series), processing or Processing()
    if processing.has_filters:
        raise InputError("the fit of masses weighs the noise itself; leave the filters out")
    names = [regions] if isinstance(regions, str | Region) else regions
    places = distinct_regions([_whole_if_ocean(name) for name in names])
    if processing.restore is not None:
        _check_ocean_model(processing.restore)
    for side in (series, processing.reference):
        if side is not None:
            check_as_solved(side, processing, "the fit of masses")
    processing = with_corrections(series, processing)
    if "time" not in series.dims:
        series = _as_series(series)
    return mass_table(series, places, processing, love_numbers, normals)


def mass_table(
    series: xr.Dataset,
    places: Sequence[Region],
    processing: Processing,
    love_numbers: PathLike | None,
    normals: Iterable[xr.Dataset | PathLike] = (),
    settings: Settings | None = None,
) -> xr.Dataset:
    """Do the work of `regional_mass`, on input that has been checked."""
    change = anomalies(series, replace(processing, baseline=None))
    time, radius = change["time"].values, change.attrs["radius"]
    terms = supported_terms(time, SEASONAL_TERMS)
    used, factors = _observed(series, change, processing), _gigatonnes(change, love_numbers)
    shares = surface().shares(places)
    areas = np.array([_area(place) for place in places])
    _check_regions(places, areas, processing)
    samples, source = _noise_samples(series, change, terms)
    values, projector = stacked(change), term_projector(terms, time)
    totals = fit_totals(values, projector, samples, factors, used, shares, radius, settings)
    if source == _FORMAL:
        totals = replace(totals, noise=totals.uncorrelated_noise)
    covered = _take_noise_from(normals, totals, change)
    steps = [
        *Statement.of(change).processing,
        *uncorrected_remark(change),
        f"land and ocean cells fitted to degrees {np.flatnonzero(used.any(axis=(0, 2)))[1]} to "
        f"{len(factors) - 1}, with their total mass conserved",
        *([f"noise of {covered} solutions from their covariance"] if covered else []),
        *([f"noise of {time.size - covered} solutions from {source}"] * (covered < time.size)),
    ]
    if processing.restore is not None:
        product = product_anomalies(change, processing.restore)
        loads = stacked(product) * factors
        totals = replace(totals, mass=totals.mass + modelled_mass(loads, shares[1], radius))
        steps.append(f"{name_of(processing.restore)} restored at sea, less its mean over the ocean")
    if processing.baseline is not None:
        inside, step = baseline_of(change, processing.baseline)
        totals = totals.about(inside)
        steps.append(step)
    table = _with_terms(_curves(totals, projector, places, areas, change), totals, terms)
    table.attrs |= Statement.of(change).attributes
    return table.assign_attrs(
        Conventions="CF-1.11",
        title=f"regional mass of {name_of(series)}",
        modelname=name_of(series),
        processing="\n".join(steps),
        comment=LEFT_OUT,
    )


def _whole_if_ocean(name: str | Region) -> str | Region:
    return WHOLE_OCEAN if isinstance(name, str) and name.strip().lower() == "ocean" else name


def check_as_solved(series: xr.Dataset, processing: Processing, method: str) -> None:
    """Refuse what a `method` would take for water, or would make too little of."""
    statement = require_kind(series, ["full", "anomaly"], f"{method} needs monthly fields")
    require_undamped(series, f"{method} needs the solutions as they were estimated")
    if product := statement.corrections.get(RESTORED):
        cause = f"has {product} restored; give the series without it, and that product to restore"
        raise InputError(f"{name_of(series)} {cause}")
    forces = [name for name in statement.missing_models if name in _NEEDED_FORCES]
    if forces and processing.uncorrected is not True:
        raise InputError(
            f"{name_of(series)} was solved without {' and '.join(forces)}, whose signal would "
            "count as water; solve again, or take it as it is with --no-corrections"
        )


def _check_ocean_model(product: xr.Dataset) -> None:
    if found := re.search(r"\bGA[AC]", f"{product.attrs.get('product', '')} {name_of(product)}"):
        raise InputError(f"{found[0]} holds the air over land; the mass of water needs GAB or GAD")


def _as_series(field: xr.Dataset) -> xr.Dataset:
    return join_series([field], [name_of(field)]).assign_attrs(modelname=name_of(field))


def _area(place: Region) -> float:
    index, shares = place.cells(SPACING)
    return float(cell_sizes()[index] @ shares)


def _gigatonnes(field: xr.Dataset, love_numbers: PathLike | None) -> np.ndarray:
    """Return the load that a Stokes coefficient of one stands for, over (degree, 1)."""
    heights = water_height_factors(field.sizes["degree"] - 1, 1.0, love_numbers)
    earth = field.attrs["earth_gravity_constant"] / NEWTON_CONSTANT / 1e12
    return (heights * 3 * WATER_DENSITY / EARTH_DENSITY * earth)[:, None]


def _observed(series: xr.Dataset, change: xr.Dataset, processing: Processing) -> np.ndarray:
    """Mark the coefficients that were estimated. The others are unknown to the fit, not zero."""
    size = change.sizes["degree"]
    if size < 3:
        raise InputError("the fit of masses needs a series to degree 2 or more")
    given = np.stack([(series[kind] != 0).any("time").values[:size, :size] for kind in "cs"])
    given[:, 1] |= processing.tn13 is not None
    given[:, : processing.min_degree or 1] = False
    used = given & all_coefficients(size - 1)
    if not used.any():
        raise InputError(f"{name_of(series)} has no coefficients in the degrees asked for")
    used[0, 0, 0] = True
    return used


def _noise_samples(
    series: xr.Dataset, change: xr.Dataset, terms: Sequence[str]
) -> tuple[np.ndarray, str]:
    """Return coefficients of each month that are as large as its noise, and their source."""
    values, count, size = stacked(change), change.sizes["time"], change.sizes["degree"]
    if count >= FEWEST_MONTHS:
        return month_scatter(values, change["time"].values, terms), "their scatter"
    if "sigma_c" in series and (series["sigma_c"] > 0).any():
        return np.nan_to_num(stacked(series, "sigma_")[..., :size, :size]), _FORMAL
    if count < 2:
        raise InputError(f"{name_of(series)} is one solution, and needs formal errors to be fitted")
    spread = (values - values.mean(axis=0)) * np.sqrt(count / (count - 1))
    return spread, "their spread, signal and all"


def _take_noise_from(
    normals: Iterable[xr.Dataset | PathLike], totals: Totals, series: xr.Dataset
) -> int:
    """Overwrite the noise of the months that have normal equations, and count them."""
    months: set[int] = set()
    for source in [normals] if isinstance(normals, xr.Dataset | str | os.PathLike) else normals:
        path = None if isinstance(source, xr.Dataset) else source
        equations = source if isinstance(source, xr.Dataset) else gravmodel.read(source)
        try:
            variance = propagated_variance(equations, np.concatenate(totals.kernels))
            month = next(iter(pair_indices(series, equations)), None)
        except InputError as error:
            raise InputError(error.cause, path) from None
        start = day(spans(equations)[0, 0])
        if month is None:
            warn(f"the normal equations from {start} belong to none of the solutions", path)
        elif month in months:
            raise InputError(f"the solution from {start} has normal equations already", path)
        else:
            months.add(month)
            totals.noise[..., month] = np.sqrt(variance).reshape(totals.noise.shape[:2])
    return len(months)


def _curves(
    totals: Totals,
    projector: np.ndarray,
    places: Sequence[Region],
    areas: np.ndarray,
    series: xr.Dataset,
) -> xr.Dataset:
    dims, leakage = ("region", "time"), np.linalg.norm(totals.leakage, axis=1)
    noise = totals.curve_noise(projector)
    sigma = np.hypot(noise, leakage)
    return xr.Dataset(
        {
            "mass": described(dims, totals.mass, "Gt", "mass anomaly", ancillary_variables="sigma"),
            "sigma": described(dims, sigma, "Gt", "standard error of the mass"),
            "noise_sigma": described(dims, noise, "Gt", "standard error from noise"),
            "leakage_sigma": described(dims, leakage, "Gt", "standard error from leakage"),
            "area": described("region", areas, "km2", "area on the ellipsoid"),
        },
        time_coordinates(series) | {"region": labels("region", (p.name for p in places), "region")},
    )


def _with_terms(table: xr.Dataset, totals: Totals, terms: Sequence[str]) -> xr.Dataset:
    fit = fit_terms(table["mass"], terms)
    time = table["time"].values
    leaked = term_errors(fit, time, lambda rows: np.linalg.norm(totals.leakage @ rows, axis=1))
    # Few months hardly show their noise in the residuals, but its size is known.
    least = term_errors(fit, time, lambda rows: np.sqrt(totals.noise[0] ** 2 @ rows**2))
    for name in leaked:
        fit[name].values = np.hypot(np.fmax(fit[name].values, least[name]), leaked[name])
    fit = fit.drop_vars(["residual", "residual_rms"])
    return table.assign({name: fit[name].variable for name in fit}).assign_attrs(fit.attrs)


def lacks_circulation(places: Sequence[Region], processing: Processing) -> np.ndarray:
    """Mark the seas whose mass would be wrong by what the ocean model of AOD1B holds."""
    on_land, at_sea = (part @ cell_sizes() for part in surface().shares(places))
    is_part = np.array([place.geometry is not None or place.buffer_km > 0 for place in places])
    # In the difference of two series of solutions, that model drops out.
    reference = processing.reference
    cancels = reference is not None and "time" in reference.dims and C20 in applying_to(reference)
    is_settled = processing.restore is not None or processing.waives("restore") or cancels
    return is_part & (at_sea > np.maximum(on_land, _SMALLEST_KM2)) & (not is_settled)


def _check_regions(places: Sequence[Region], areas: np.ndarray, processing: Processing) -> None:
    def listed(chosen: Iterable[bool]) -> str:
        names = [place.name for place, is_one in zip(places, chosen, strict=True) if is_one]
        return ", ".join(names[:4]) + (f" and {len(names) - 4} more" if names[4:] else "")

    if seas := listed(lacks_circulation(places, processing)):
        raise InputError(
            f"{seas}: a part of the ocean lacks the circulation that AOD1B has removed; give GAB "
            "or GAD to --restore, or say --without restore. The whole is named ocean, and needs "
            "neither"
        )
    if small := listed(areas < _SMALLEST_KM2):
        warn(f"{small}: under {_SMALLEST_KM2:.0f} km², so the surroundings decide the mass")
