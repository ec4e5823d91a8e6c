"""The fit of masses to a series of solutions, with the errors of its curves and cells."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

import gravmodel
from gravmodel.field import NEWTON_CONSTANT, name_of
from gravmodel.filters.precision import propagated_variance
from gravmodel.love import EARTH_DENSITY, WATER_DENSITY, water_height_factors
from gravmodel.masses.loads import SPACING, all_coefficients, cell_sizes
from gravmodel.statement import Statement
from gravmodel.support.errors import InputError, collected_warnings, warn
from gravmodel.support.files.text import PathLike
from validate.datasets import described, stacked
from validate.grids.stack import new_stack
from validate.grids.sums import GT_PER_CM_KM2
from validate.mass.cells import FittedCells, Unresolved
from validate.mass.circulation import Circulation
from validate.mass.fit import CHUNK, SEASONS, Fit, Settings
from validate.mass.surface import surface
from validate.mass.totals import Problem, Totals, fit_totals
from validate.metrics.noise import FEWEST_MONTHS
from validate.metrics.timeseries import (
    fit_terms,
    month_scatter,
    periodic_columns,
    term_design,
    term_errors,
    term_projector,
    term_tuple,
)
from validate.regions import Region
from validate.series.curves import region_frame
from validate.series.mass_grids import write_mass_grids
from validate.series.months import day, pair_indices, spans
from validate.series.processing import (
    Processing,
    anomalies,
    baseline_of,
    product_anomalies,
    uncorrected_remark,
)
from validate.series.subtracting import model_loads, subtracted_step

# White noise would leave a seasonal term 2 / months of its variance. Real noise leaves more.
_SEASONS_NOISE = 3.0
_FORMAL = "the formal errors, taken as uncorrelated"
LEFT_OUT = (
    "The sigmas leave out errors of the GIA model, steady errors of degree 1, C20, C30 and the "
    "atmosphere model, and solid-Earth signals such as earthquakes."
)


@dataclass(frozen=True)
class Request:
    """The arguments of `regional_mass`, and the constants of the method."""

    places: Sequence[Region]
    processing: Processing = field(default_factory=Processing)
    subtract: Sequence[xr.Dataset] = ()
    terms: Sequence[str] | None = None
    steps: Sequence[Any] = ()
    grid: PathLike | None = None
    normals: Iterable[xr.Dataset | PathLike] = ()
    love_numbers: PathLike | None = None
    settings: Settings = field(default_factory=Settings)
    unresolved: Unresolved = field(default_factory=Unresolved)


def fitted_curves(series: xr.Dataset, request: Request) -> xr.Dataset:
    """Return the regions' curves and terms, and write the grid if one is asked for."""
    processing = request.processing
    change = anomalies(series, replace(processing, baseline=None))
    time, radius = change["time"].values, change.attrs["radius"]
    terms = term_tuple(time, request.terms, request.steps)
    with collected_warnings():  # The kernels do not depend on the terms that are reported.
        sharp = term_tuple(time, None, request.steps)
    used = _observed(series, change, processing)
    factors, shares = _gigatonnes(change, request.love_numbers), surface().shares(request.places)
    taken = sum(model_loads(model, change, request.places) for model in request.subtract) / factors
    values, projector = stacked(change) - taken, term_projector(sharp, time)
    samples, source = _noise_samples(series, values, sharp)
    problem = Problem(samples, factors, used, shares, radius)
    totals = fit_totals(values, projector, problem, request.settings)
    if source == _FORMAL:
        totals = replace(totals, noise=totals.uncorrelated_noise)
    covered = _take_noise_from(request.normals, totals, change)
    steps = [
        *Statement.of(change).processing,
        *uncorrected_remark(change),
        *(subtracted_step(model, "degrees") for model in request.subtract),
        f"land and ocean cells fitted to degrees {np.flatnonzero(used.any(axis=(0, 2)))[1]} to "
        f"{len(factors) - 1}, with their total mass conserved",
        *([f"noise of {covered} solutions from their covariance"] if covered else []),
        *([f"noise of {time.size - covered} solutions from {source}"] * (covered < time.size)),
    ]
    restored = None
    if processing.restore is not None:
        restored = stacked(product_anomalies(change, processing.restore)) * factors
        seas = [shares[1] @ masses.T for masses in _circulation(restored, radius)]
        totals = replace(totals, mass=totals.mass + np.hstack(seas))
        steps.append(f"{name_of(processing.restore)} restored at sea, less its mean over the ocean")
    inside = None
    if processing.baseline is not None:
        inside, step = baseline_of(change, processing.baseline)
        totals = totals.about(inside)
        steps.append(step)
    table = _with_terms(_curves(totals, projector, request.places, change), totals, terms)
    table.attrs |= Statement.of(change).attributes | {"Conventions": "CF-1.11"}
    table.attrs |= {
        "modelname": name_of(series),
        "processing": "\n".join(steps),
        "comment": LEFT_OUT,
    }
    if request.subtract:
        seen = np.tensordot(totals.kernels, taken, ((2, 3, 4), (1, 2, 3)))
        mass = _about(((seen[0] - seen[-1]) @ projector + seen[-1]).T, inside).T
        table["subtracted"] = described(("region", "time"), mass, "Gt", "mass that was subtracted")
    if request.grid is not None:
        at_sea = None if restored is None else _circulation(_about(restored, inside), radius)
        parts = _cell_parts(problem.loads(values), time, sharp, totals.fits, problem)
        parts = [(fit, _about(loads, inside)) for fit, loads in parts]
        # Formal errors have no signs, and get some at random.
        signs = np.random.default_rng(0).choice([-1, 1], samples.shape) if source == _FORMAL else 1
        noise = totals.fits[-1], problem.loads(samples * signs)
        name = " less ".join(map(name_of, (series, *request.subtract)))
        _write_cells(
            table.assign_attrs(modelname=name), FittedCells(shares), parts, noise, at_sea, request
        )
    return table


def _about(values: np.ndarray, baseline: np.ndarray | None) -> np.ndarray:
    return values if baseline is None else values - values[baseline].mean(axis=0)


def _cell_parts(
    loads: np.ndarray, time: np.ndarray, terms: Sequence[str], fits: Sequence[Fit], problem: Problem
) -> list[tuple[Fit, np.ndarray]]:
    """Part the loads among the fits of the curves, and one more for the seasons.

    The curves' sharp fit expects its signal where ice is lost, and would fill that with noise.
    """
    if len(fits) == 1:
        return [(fits[0], loads)]
    design = term_design(terms, time)
    estimates = np.tensordot(np.linalg.pinv(design), loads, 1)
    periodic = periodic_columns(terms)
    seasons, steady = (np.tensordot(design * part, estimates, 1) for part in (periodic, ~periodic))
    own = problem.fit(seasons, replace(SEASONS, noise=_SEASONS_NOISE / len(loads)))[0]
    return [(fits[0], steady), (fits[1], loads - steady - seasons), (own, seasons)]


def _circulation(loads: np.ndarray, radius: float) -> Iterator[np.ndarray]:
    model = Circulation(loads.shape[-1] - 1, radius)
    return (model.masses(loads[first : first + CHUNK]) for first in range(0, len(loads), CHUNK))


def _write_cells(
    table: xr.Dataset,
    cells: FittedCells,
    parts: Sequence[tuple[Fit, np.ndarray]],
    noise: tuple[Fit, np.ndarray],
    at_sea: Iterator[np.ndarray] | None,
    request: Request,
) -> None:
    assert request.grid is not None
    metres, count = 0.01 / (GT_PER_CM_KM2 * cell_sizes()), table.sizes["time"]
    levels, squares = [], np.zeros(metres.size)
    with new_stack(SPACING) as stack:
        for months in (slice(first, first + CHUNK) for first in range(0, count, CHUNK)):
            masses = np.asarray(sum(cells.masses(fit, loads[months]) for fit, loads in parts))
            masses += next(at_sea) if at_sea else 0
            for heights in cells.held_to(masses, table["mass"].values[:, months]) * metres:
                stack.add(heights)
            errors = (cells.masses(noise[0], noise[1][months]) * metres) ** 2
            levels += (errors @ cell_sizes()).tolist()
            squares += errors.sum(axis=0)
        sizes = np.sqrt(np.divide(levels, np.mean(levels) or 1.0)), np.sqrt(squares / count)
        write_mass_grids(stack, sizes, table, request.grid, request.unresolved)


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
    series: xr.Dataset, values: np.ndarray, terms: Sequence[str]
) -> tuple[np.ndarray, str]:
    """Return coefficients of each month that are as large as its noise, and their source."""
    count, size = len(values), values.shape[-1]
    if count >= FEWEST_MONTHS:
        return month_scatter(values, series["time"].values, terms), "their scatter"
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
    series: xr.Dataset,
) -> xr.Dataset:
    dims, leakage = ("region", "time"), np.linalg.norm(totals.leakage, axis=1)
    noise = totals.curve_noise(projector)
    sigma = np.hypot(noise, leakage)
    return region_frame(series, places).assign(
        {
            "mass": described(dims, totals.mass, "Gt", "mass anomaly", ancillary_variables="sigma"),
            "sigma": described(dims, sigma, "Gt", "standard error of the mass"),
            "noise_sigma": described(dims, noise, "Gt", "standard error from noise"),
            "leakage_sigma": described(dims, leakage, "Gt", "standard error from leakage"),
        }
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
