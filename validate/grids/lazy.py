"""The one form of all grids: cm of water over (time, lat, lon), a month at a time when needed."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from xarray.core import indexing

from gravmodel.field import time_coordinates
from validate.cells import axis_coordinates

# A month counts if grids cover this share of its span. One that fits so well stands for it alone.
_LEAST_COVER, _SAME_SPAN = 0.5, 0.9


@dataclass
class _Months(xr.backends.BackendArray):
    """Serve xarray's lazy indexing from a function of the month's number."""

    month: Callable[[int], np.ndarray]
    shape: tuple[int, ...]
    dtype = np.dtype(np.float32)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        support = indexing.IndexingSupport.OUTER_1VECTOR
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._values)

    def _values(self, key: tuple[Any, ...]) -> np.ndarray:
        months = np.arange(self.shape[0])[key[0]]
        grids = [self.month(index)[key[1:]] for index in np.ravel(months).tolist()]
        shape = *np.shape(months), *np.broadcast_to(0, self.shape[1:])[key[1:]].shape
        return np.array(grids, self.dtype).reshape(shape)


def lazy_grid(
    month: Callable[[int], np.ndarray],
    bounds: np.ndarray,
    latitude: np.ndarray,
    longitude: np.ndarray,
    attributes: Mapping[str, Any],
) -> xr.Dataset:
    """Return the grids that `month` gives for each of the spans `bounds`, over (month, 2)."""
    values = _Months(month, (len(bounds), latitude.size, longitude.size))
    about = {"units": "cm", "long_name": "equivalent water height"}
    heights = xr.Variable(("time", "lat", "lon"), indexing.LazilyIndexedArray(values), about)
    coordinates = time_coordinates(*bounds.T) | axis_coordinates(latitude, longitude)
    return xr.Dataset({"water_height": heights}, coordinates, dict(attributes))


def is_grid(source: xr.Dataset) -> bool:
    """Tell a grid from coefficients."""
    return "degree" not in source.variables


def month_of(grid: xr.Dataset, index: int) -> np.ndarray:
    """Return one month's heights."""
    return grid.variables["water_height"][index].values


def months_of(grid: xr.Dataset) -> Iterator[np.ndarray]:
    """Yield each month's heights."""
    return (month_of(grid, index) for index in range(grid.sizes["time"]))


def span_weights(grid: xr.Dataset, span: np.ndarray) -> dict[int, float]:
    """Return the grid's epochs that make up a span, with their shares; none if they are too few."""
    start, end = ((grid["time_bounds"].values - span[0]) / (span[1] - span[0])).T
    shared = np.maximum(np.minimum(end, 1) - np.maximum(start, 0), 0)
    likeness = shared / (1 + end - start - shared)
    if likeness.max() > _SAME_SPAN:
        return {int(likeness.argmax()): 1.0}
    used = np.flatnonzero(shared).tolist() if shared.sum() >= _LEAST_COVER else []
    return {index: shared[index] / shared.sum() for index in used}


def mean_over(grid: xr.Dataset, span: np.ndarray) -> np.ndarray:
    """Return the mean heights during a span that has `span_weights`."""
    parts = (share * month_of(grid, index) for index, share in span_weights(grid, span).items())
    return np.asarray(sum(parts))
