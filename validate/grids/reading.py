"""Grids from netCDF files and datasets."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from gravmodel import find_files
from gravmodel.statement import ATTRIBUTES, lines_of
from gravmodel.support.errors import InputError, collected_warnings
from gravmodel.support.files.netcdf import is_netcdf, opened_netcdf
from gravmodel.support.files.text import read_start
from gravmodel.support.times import midpoint, show_time
from gravmodel.support.units import dequantify
from validate.datasets import Source, as_field
from validate.grids.axes import cell_order, stated_spans, with_axes, with_lengths
from validate.grids.lazy import is_grid, lazy_grid
from validate.grids.variables import chosen_factors, mapped, named

#: Of one month. A global grid of 0.05° fits.
MOST_CELLS = 26_000_000
# How many values are read at once, and how many if the file packs more months together.
_BLOCK, _LARGEST_BLOCK = 2_000_000, 20_000_000
_FILL_VALUES, _NO_WATER = (-9999.0, -99999.0), 1e15
_CARRIED = *ATTRIBUTES, "terms", "coasts"

_Part = Path | xr.Dataset


def read_grid(source: Source | xr.DataArray, variables: Sequence[str] = ()) -> xr.Dataset:
    """Open grids of water height or of mass per area, such as mascons or a land model.

    Parameters
    ----------
    source
        CF netCDF on parallels and meridians: a file, a folder, a pattern or a list of those, or
        what xarray has made of them.
    variables
        The variables to add up, by name or by patterns such as ``"SoilMoi*"``. None are needed for
        ``lwe_thickness``, ``water_height``, or the only variable whose units are those of water.

    Returns
    -------
    xarray.Dataset
        `water_height` in cm over (`time`, `lat`, `lon`), from the south and from 180° west, with
        `time_bounds`. It is NaN where a variable has no value. Months are read when they are used.
    """
    parts = _parts(source)
    patterns = [variables] if isinstance(variables, str) else list(variables)
    layouts = [_layout(part, patterns) for part in parts]
    first = layouts[0]
    for other in layouts[1:]:
        other.check_like(first)
    places = [(layout, index) for layout in layouts for index in range(len(layout.bounds))]
    bounds = with_lengths(np.vstack([layout.bounds for layout in layouts]))
    order = np.argsort(time := midpoint(*bounds.T), kind="stable")
    for earlier, later in pairwise(order):
        if time[earlier] == time[later]:
            cause = f"{show_time(time[later])} comes twice, also in {places[earlier][0].name}"
            raise InputError(f"{cause}; give one product at a time", places[later][0].path)

    @lru_cache(maxsize=1)
    def block(layout: _Layout, number: int) -> np.ndarray:
        return layout.read(slice(number * layout.block, (number + 1) * layout.block))

    def month(number: int) -> np.ndarray:
        layout, index = places[order[number]]
        return block(layout, index // layout.block)[index % layout.block]

    attributes = first.attributes | {"modelname": _name(source, first, len(parts))}
    grid = lazy_grid(month, bounds[order], first.axes[0][0], first.axes[1][0], attributes)
    return grid if first.mascons is None else grid.assign_coords(mascon=first.mascons)


def as_sources(sources: Sequence[Source], variables: Sequence[str] = ()) -> list[xr.Dataset]:
    """Read each source as coefficients or as a grid. A grid takes the `variables` that it has."""
    unused, result = dict.fromkeys(variables), []
    for source in sources:
        if not holds_grids(source):
            result.append(as_field(source))
            continue
        with _opened(_parts(source)[0]) as stored:
            own = [pattern for pattern in variables if named(mapped(stored), pattern)]
        result.append(read_grid(source, own if sources[1:] else variables))
        unused = {pattern: None for pattern in unused if pattern not in own}
    if unused:
        raise InputError(f"no grid here has a variable {next(iter(unused))!r}")
    return result


def as_source(source: Source) -> xr.Dataset:
    """Return coefficients or a grid, whichever a source holds."""
    return read_grid(source) if holds_grids(source) else as_field(source)


def holds_grids(source: Source) -> bool:
    """Tell whether a source is netCDF alone, with maps and without coefficients."""
    if isinstance(source, xr.Dataset | xr.DataArray):
        return _has_maps(_parts(source)[0])  # type: ignore[arg-type]
    with collected_warnings():  # They come again when the files are read.
        files = find_files(source)
    if not files or not all(is_netcdf(read_start(file, 2048)) for file in files):
        return False
    with opened_netcdf(files[0], decode_times=False) as stored:
        return _has_maps(stored)


def _has_maps(dataset: xr.Dataset) -> bool:
    is_field = not is_grid(dataset) or {"c", "s"} <= set(dataset)
    return not is_field and any(values.ndim > 1 for values in dataset.values())


def _parts(source: Source | xr.DataArray) -> Sequence[_Part]:
    if isinstance(source, xr.DataArray):
        return [source.to_dataset(name=source.name or "water_height")]
    return [source] if isinstance(source, xr.Dataset) else find_files(source)


def _name(source: Any, first: "_Layout", count: int) -> str:
    if first.path is None or count == 1:
        return first.name
    one = source if isinstance(source, str | os.PathLike) else next(iter(source))
    given = Path(one).absolute()
    return next(path for path in (given, *given.parents) if path.is_dir()).resolve().name


@contextmanager
def _opened(part: _Part) -> Iterator[xr.Dataset]:
    """Yield a part with our names of the axes. Errors name its file."""
    if isinstance(part, xr.Dataset):
        yield with_axes(dequantify(part))
        return
    with opened_netcdf(part, decode_times=False) as stored:
        try:
            _check_size(part, stored)
            yield with_axes(stored)
        except InputError as error:
            raise InputError(error.cause, part) from None


def _check_size(path: Path, stored: xr.Dataset) -> None:
    """Refuse a classic file that is cut short, whose missing months the library reads as zeros."""
    size = sum(
        values.size * np.dtype(values.encoding.get("dtype", "i1")).itemsize
        for values in stored.variables.values()
    )
    if path.is_file() and path.stat().st_size < size:
        with path.open("rb") as file:
            if file.read(3) == b"CDF":
                raise InputError("the netCDF file is cut short; download it again")


@dataclass(frozen=True, eq=False)
class _Layout:
    """Where a file or a dataset holds what."""

    part: _Part
    name: str
    factors: dict[str, float]
    axes: tuple[tuple[np.ndarray, np.ndarray], ...]
    bounds: np.ndarray
    block: int
    attributes: dict[str, Any]
    mascons: xr.Variable | None

    @property
    def path(self) -> Path | None:
        return self.part if isinstance(self.part, Path) else None

    def check_like(self, first: "_Layout") -> None:
        pairs = zip(self.axes, first.axes, strict=True)
        if not all(np.array_equal(ours[0], theirs[0]) for ours, theirs in pairs):
            raise InputError(f"its cells are not those of {first.name}", self.path)
        if self.factors.keys() != first.factors.keys():
            cause = f"it has {', '.join(self.factors)}, and {first.name} {', '.join(first.factors)}"
            raise InputError(cause, self.path)

    def read(self, months: slice) -> np.ndarray:
        """Return the sum of the variables in cm, over (month, lat, lon)."""
        total = np.zeros((), np.float32)
        with _opened(self.part) as stored:
            for name, factor in self.factors.items():
                variable = stored.variables[name].isel(time=months, missing_dims="ignore")
                values = variable.load().transpose(..., "lat", "lon").values
                values = values.reshape(-1, *values.shape[-2:])
                # A model in double precision has such a value by chance at most once or twice.
                fills = sum(np.count_nonzero(values == fill) for fill in _FILL_VALUES)
                if fills > 2 * len(values) or (np.abs(values) > _NO_WATER).any():
                    raise InputError(f"{name} has fill values that its _FillValue does not declare")
                total = total + np.multiply(values, factor, dtype=np.float32)
        return total.take(self.axes[0][1], axis=1).take(self.axes[1][1], axis=2)


def _layout(part: _Part, patterns: Sequence[str]) -> _Layout:
    with _opened(part) as stored:
        if (cells := stored.sizes["lat"] * stored.sizes["lon"]) > MOST_CELLS:
            raise InputError(f"the grid has {cells} cells, and the limit is {MOST_CELLS}")
        if not stored["time"].size:
            raise InputError("the grid has no epoch")
        factors, axes = chosen_factors(stored, patterns), cell_order(stored)
        packed = stored[next(iter(factors))].encoding.get("preferred_chunks", {}).get("time", 1)
        steps = list(lines_of(stored.attrs, "processing") if "modelname" in stored.attrs else ())
        if list(factors) != ["water_height"]:
            steps.append(f"grids of {' + '.join(factors)}")
        attributes = {key: stored.attrs[key] for key in _CARRIED if key in stored.attrs}
        return _Layout(
            part,
            str(stored.attrs.get("modelname", part.stem if isinstance(part, Path) else "grid")),
            factors,
            axes,
            stated_spans(stored),
            max(_BLOCK // cells, min(packed, _LARGEST_BLOCK // cells), 1),
            attributes | {"processing": "\n".join(steps)},
            _mascons(stored, axes),
        )


def _mascons(stored: xr.Dataset, axes: tuple[tuple[np.ndarray, ...], ...]) -> xr.Variable | None:
    """Return the number of each cell's mascon, if stated. JPL parts a mascon at the coast."""
    maps = {
        str(name).lower(): values.transpose("lat", "lon")
        for name, values in stored.variables.items()
        if set(values.dims) == {"lat", "lon"}
    }
    if (numbers := maps.get("mascon_id", maps.get("mascon"))) is None:
        return None
    labels = 2 * np.nan_to_num(numbers.values) + (np.asarray(maps.get("land_mask", 0)) > 0)
    labels = np.unique(labels[np.ix_(axes[0][1], axes[1][1])], return_inverse=True)[1]
    return xr.Variable(("lat", "lon"), labels, {"long_name": "number of the mascon"})
