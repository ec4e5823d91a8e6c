"""The mass of regions over time, from solutions or from grids: what is asked, and its checks."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from gravmodel.field import name_of
from gravmodel.masses.loads import SPACING, cell_sizes
from gravmodel.series import join_series
from gravmodel.statement import C20, RESTORED, lines_of, require_kind, require_undamped
from gravmodel.support.errors import InputError, collected_warnings, warn
from gravmodel.support.files.endings import NETCDF, check_output
from gravmodel.support.files.text import PathLike
from validate.datasets import Source, described
from validate.grids.lazy import is_grid
from validate.grids.reading import as_source
from validate.mass.surface import surface
from validate.regions import Region
from validate.regions.catalogue import distinct_regions
from validate.series.beside import with_corrections
from validate.series.corrections import applying_to
from validate.series.curves import with_gaps_filled, with_other_units, with_seasons
from validate.series.mass_fit import Request, fitted_curves
from validate.series.of_grids import check_as_it_is, grid_curves
from validate.series.processing import Processing
from validate.series.subtracting import grid_less, in_months_of

# About the least that the missions resolve.
_SMALLEST_KM2 = 6e4
WHOLE_OCEAN = Region("ocean")
_NEEDED_FORCES = "AOD1B", "ocean tides"


def regional_mass(
    series: Source,
    regions: Sequence[str | Region],
    processing: Processing | None = None,
    *,
    subtract: Source | Sequence[Source] = (),
    terms: Sequence[str] | None = None,
    steps: Sequence[Any] = (),
    fill_gaps: bool = False,
    grid: PathLike | None = None,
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
        Unfiltered monthly solutions: a dataset, or what `gravmodel.read` takes. Or grids, as
        `read_grid` takes or returns them, whose cells are added up as they are.
    regions
        Regions, or the names of built-in ones. ``"ocean"`` is the whole ocean. Name neighbours
        together, since each outline tells the fit where the mass may change abruptly.
    processing
        The corrections and the `baseline`, and no filter. Those of `tn13`, `tn14` and `gia` that
        are not given are looked for beside a series that is given by its path. Any that are still
        lacking must be waived with `uncorrected`. `restore` takes GAB or GAD, for parts of the
        ocean.
    subtract
        Grids of a model, or a list of several, to take away in the same spans and at the same
        resolution. Months that a model lacks are left out.
    terms, steps
        As in `fit_terms`. By default a trend and the seasons, as far as the months determine them.
    fill_gaps
        Whether to predict the months without a solution. They are marked in `filled`.
    grid
        A netCDF file for the fit's monthly cells with their errors, and for maps of the terms.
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
        semiannual kin, each with a ``_sigma``, as `fit_terms` defines them. The curve and its trend
        come also as `water_height` (cm) and `sea_level` (mm). With the seasons there are
        `deseasoned` and, over `month`, a `climatology`; with a model, what was `subtracted`. The
        attribute `processing` lists the steps, and `comment` what the sigmas leave out.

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
    series, names = as_source(series), [regions] if isinstance(regions, str | Region) else regions
    places = distinct_regions([_whole_if_ocean(name) for name in names])
    if "time" not in series.dims:
        series = _as_series(series)
    given: Any = subtract if isinstance(subtract, list | tuple) else [subtract]
    models = [as_source(one) for one in given]
    if grid is not None:
        check_output(grid, NETCDF)
    request = Request(
        places, processing or Processing(), models, terms, steps, grid, normals, love_numbers
    )
    series = in_months_of(series, models)
    table = _of_grid(series, request) if is_grid(series) else _of_solutions(series, request)
    table = with_other_units(with_seasons(with_gaps_filled(table) if fill_gaps else table))
    return table.assign_attrs(Conventions="CF-1.11", title=f"regional mass of {name_of(series)}")


def _of_solutions(series: xr.Dataset, request: Request) -> xr.Dataset:
    processing = request.processing
    if processing.has_filters:
        raise InputError("the fit of masses weighs the noise itself; leave the filters out")
    if processing.restore is not None:
        _check_ocean_model(processing.restore)
    for side in (series, processing.reference):
        if side is not None:
            check_as_solved(side, processing, "the fit of masses")
    processing = with_corrections(series, processing)
    _check_regions(request.places, processing)
    return fitted_curves(series, replace(request, processing=processing))


def _of_grid(grid: xr.Dataset, request: Request) -> xr.Dataset:
    name, baseline = name_of(grid), request.processing.baseline
    check_as_it_is(grid, request.processing)
    if request.grid is not None or request.normals or request.love_numbers is not None:
        raise InputError(f"{name} is a grid, and only a fit takes --grid, normals or Love numbers")
    if filters := lines_of(grid.attrs, "filters"):
        raise InputError(
            f"{name} is filtered ({'; '.join(filters)}), so its regions have lost mass; give the "
            "solutions themselves, or see its means with `validate series`"
        )
    if "regularisation" in grid.attrs:
        warn(f"{name} is as it was solved: with GIA, with its own C20, and without degree 1")
    parts = []
    for model in request.subtract:
        grid, model = grid_less(grid, model)
        parts.append(model)
    table = grid_curves(grid, request.places, baseline, request.terms, request.steps)
    if parts:
        with collected_warnings():  # The difference has drawn them.
            curves = [grid_curves(part, request.places, baseline)["mass"] for part in parts]
        taken = sum(curve.sel(time=table["time"]).values for curve in curves)
        table["subtracted"] = described(("region", "time"), taken, "Gt", "mass that was subtracted")
    return table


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
    series = join_series([field], [name_of(field)]).assign_attrs(modelname=name_of(field))
    series.encoding = field.encoding
    return series


def lacks_circulation(places: Sequence[Region], processing: Processing) -> np.ndarray:
    """Mark the seas whose mass would be wrong by what the ocean model of AOD1B holds."""
    on_land, at_sea = (part @ cell_sizes() for part in surface().shares(places))
    is_part = np.array([place.geometry is not None or place.buffer_km > 0 for place in places])
    # In the difference of two series of solutions, that model drops out.
    reference = processing.reference
    cancels = reference is not None and "time" in reference.dims and C20 in applying_to(reference)
    is_settled = processing.restore is not None or processing.waives("restore") or cancels
    return is_part & (at_sea > np.maximum(on_land, _SMALLEST_KM2)) & (not is_settled)


def _check_regions(places: Sequence[Region], processing: Processing) -> None:
    def listed(chosen: Iterable[bool]) -> str:
        names = [place.name for place, is_one in zip(places, chosen, strict=True) if is_one]
        return ", ".join(names[:4]) + (f" and {len(names) - 4} more" if names[4:] else "")

    if seas := listed(lacks_circulation(places, processing)):
        raise InputError(
            f"{seas}: a part of the ocean lacks the circulation that AOD1B has removed; give GAB "
            "or GAD to --restore, or say --without restore. The whole is named ocean, and needs "
            "neither"
        )
    areas = [cell_sizes()[index] @ shares for index, shares in (p.cells(SPACING) for p in places)]
    if small := listed(area < _SMALLEST_KM2 for area in areas):
        warn(f"{small}: under {_SMALLEST_KM2:.0f} km², so the surroundings decide the mass")
