"""Where signal is expected before the data are seen: on land, or where a series has it."""

from functools import cache
from os import PathLike

import numpy as np
import xarray as xr

import gravmodel
from gravmodel.field import describe, is_full_field, name_of, require_field
from gravmodel.filters import gaussian_weights
from gravmodel.geography.cells import cell_centres
from gravmodel.geography.land import open_ocean
from gravmodel.harmonics import synthesise
from gravmodel.love import water_height_factors
from gravmodel.support.errors import InputError, located
from gravmodel.support.times import DAY
from gravmodel.support.units import dequantify
from solver.data.tables import Source, checked, si
from validate.cells import cell_coordinates

SPACING = 1.0
GRID = cell_centres(SPACING)
SIGMA = "signal_sigma"


# In m of water: about the RMS of a month against a mean field. The data correct these.
_ON_LAND, _AT_SEA, _LEAST = 0.10, 0.03, 0.02
# Ice is lost right at the coast, so its cells count as land.
_OFFSHORE_KM = 50.0
# A series is mapped under this Gaussian, which leaves a third of degree 45.
_SMOOTHING_KM, _NEEDED_DEGREE, _HIGHEST_DEGREE = 300.0, 40, 96
_FEWEST_FIELDS, _SHORTEST_DAYS = 12, 330


@cache
def at_sea() -> np.ndarray:
    """Mark the cells of the ocean, over (lat, lon)."""
    return open_ocean(*GRID, _OFFSHORE_KM)


def on_cells(pair: np.ndarray) -> np.ndarray:
    """Sum harmonics over (cosine or sine, degree, order) in each cell."""
    return synthesise(pair[0], pair[1], GRID[0], GRID[1])


def expected_signal(
    series: Source | None = None, static: Source | None = None, max_degree: int = _NEEDED_DEGREE
) -> xr.Dataset:
    """Return the map of signal from which a regularisation starts.

    Parameters
    ----------
    series
        Whole monthly fields of a year or more: a dataset, or a file, folder or pattern. Without
        them, the map knows only land and sea.
    static
        The static field of the solution, which is subtracted from the series.
    max_degree
        The degree of the solution. The series must reach it, or degree 40.

    Returns
    -------
    xarray.Dataset
        ``signal_sigma``, the RMS of the water height on cells of 1°, which you may change. The
        attribute ``source`` says where it comes from.
    """
    if series is None:
        sigma, source = np.where(at_sea(), _AT_SEA, _ON_LAND), "land and sea"
    elif static is None:
        raise InputError("a signal series needs the static field that is to be subtracted from it")
    else:
        fields = _checked_series(series, min(max_degree, _NEEDED_DEGREE))
        sigma = np.sqrt(_mean_square(fields, whole_field(static, "the static field")) + _LEAST**2)
        first, last = np.datetime_as_string(np.sort(fields["time"])[[0, -1]], "M")
        source = f"{fields.sizes['time']} fields of {name_of(fields)}, from {first} to {last}"
    variable = ("lat", "lon"), sigma, describe("expected RMS of the water height", "m")
    return xr.Dataset({SIGMA: variable}, cell_coordinates(SPACING), {"source": source})


def sigmas_of(signal: xr.Dataset) -> np.ndarray:
    """Return the map of an `expected_signal`, flat."""
    signal = checked(signal, SIGMA, "the expected signal", "`expected_signal`")
    cells = signal[[SIGMA]].transpose("lat", "lon").reindex(lat=GRID[0], lon=GRID[1])
    if not (np.isfinite(sigmas := si(cells, SIGMA, "m")) & (sigmas > 0)).all():
        raise InputError(f"{SIGMA} must be positive in every cell of the global grid of 1°")
    return sigmas.ravel()


def whole_field(source: Source, role: str) -> xr.Dataset:
    """Read a field or a series, and refuse an anomaly."""
    field = dequantify(source) if isinstance(source, xr.Dataset) else gravmodel.read(source)
    with located(_path_of(source)):
        require_field(field)
        if not is_full_field(field["c"].transpose(..., "degree", "order").to_numpy()):
            raise InputError(
                f"{role} is an anomaly, since it lacks the Earth's flattening; "
                "add the static field that it refers to"
            )
    return field


def _path_of(source: Source) -> str | PathLike[str] | None:
    return None if isinstance(source, xr.Dataset) else source


def _checked_series(source: Source, degree: int) -> xr.Dataset:
    series = whole_field(source, "the signal series")
    count, found = series.sizes.get("time", 1), int(series["degree"].max())
    days = int(np.ptp(series["time"].to_numpy()) / DAY) if count > 1 else 0
    if count < _FEWEST_FIELDS or days < _SHORTEST_DAYS:
        raise InputError(
            f"the signal series is too short to show the seasons: it has {count} field(s) within "
            f"{days + 1} day(s), and needs {_FEWEST_FIELDS} that span a year",
            _path_of(source),
        )
    if found < degree:
        cause = f"the signal series ends at degree {found}, too low to place the signal"
        raise InputError(f"{cause}; it needs degree {degree}", _path_of(source))
    return series


def _mean_square(series: xr.Dataset, static: xr.Dataset) -> np.ndarray:
    """Return the mean square of the series less the static field, in m² of water."""
    degree = min(int(series["degree"].max()), int(static["degree"].max()), _HIGHEST_DEGREE)
    change = gravmodel.difference(gravmodel.truncate(series, degree), static)
    factors = water_height_factors(degree, change.attrs["radius"])
    factors *= gaussian_weights(_SMOOTHING_KM, degree)
    factors[:3] = 0.0  # Centres differ in these degrees by more than the signal.
    pairs = np.stack([change["c"], change["s"]], axis=1) * factors[:, None]
    if not np.isfinite(pairs).all():
        raise InputError(f"the signal series {name_of(series)} holds values that are not finite")
    squares = np.array([on_cells(pair) ** 2 for pair in pairs], np.float32)
    # Months on a repeat orbit are mostly stripes, which the ocean shows.
    noise = squares[:, at_sea()].mean(axis=1, dtype=float) + _LEAST**2
    weights = np.maximum(noise, np.median(noise)) ** -2
    return np.tensordot(weights / weights.sum(), squares, 1)
