"""From one grid's cells to another's, with the mass conserved."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import sparse

from gravmodel.geography.cells import cell_centres

#: The latitudes and the longitudes of the cells' centres.
Axes = tuple[np.ndarray, np.ndarray]


def axes_of(grid: xr.Dataset | xr.DataArray) -> Axes:
    """Return those of a grid."""
    return grid["lat"].values, grid["lon"].values


def usual_step(centres: np.ndarray) -> float:
    """Return the width of most cells along an axis."""
    return float(np.min(np.diff(centres)) if centres.size < 4 else np.median(np.diff(centres)))


def _edges(centres: np.ndarray) -> np.ndarray:
    """Return both edges of each cell. A grid across the date line has a hole, which stays one."""
    step = usual_step(centres)
    gaps = np.pad(np.diff(centres), 1, constant_values=step)
    halves = np.where(gaps > 1.9 * step, step, gaps) / 2
    return np.array([centres - halves[:-1], centres + halves[1:]])


def _shares(target: np.ndarray, source: np.ndarray) -> np.ndarray:
    """Return how much of each target interval each source interval covers."""
    shared = np.minimum.outer(target[1], source[1]) - np.maximum.outer(target[0], source[0])
    shares = shared / (target[1] - target[0])[:, None]
    # What is less comes from the rounding of the axes.
    return np.where(shares > 2e-3, shares, 0)


@dataclass(frozen=True)
class Regridding:
    """The share of each target cell that each source cell covers, by latitude and by longitude."""

    rows: sparse.csr_array
    columns: sparse.csr_array

    @classmethod
    def between(cls, source: Axes, target: Axes | float) -> "Regridding":
        """Regrid to other axes, or to our global cells of some spacing."""
        target = target if isinstance(target, tuple) else cell_centres(target)
        sines = (np.sin(np.radians(_edges(axes[0]).clip(-90, 90))) for axes in (target, source))
        to, of = _edges(target[1]), _edges(source[1])
        columns = sum(_shares(to, of + turn) for turn in (-360, 0, 360))
        return cls(sparse.csr_array(_shares(*sines)), sparse.csr_array(columns))

    def sums(self, values: np.ndarray) -> np.ndarray:
        """Return each target cell's mean, in which what has no value counts as zero."""
        return (self.columns @ (self.rows @ np.nan_to_num(values)).T).T

    def means(self, values: np.ndarray) -> np.ndarray:
        """Return the mean of the part of each target cell that has values, or NaN."""
        known = self.sums(np.isfinite(values))
        return self.sums(values) / np.where(known > 0, known, np.nan)

    def weights(self, of_target: sparse.csr_array) -> sparse.csr_array:
        """Return weights over (sum, flat source cell) that do what these do in the target."""
        shape = self.rows.shape[0], self.columns.shape[0]
        parts = [
            self.rows.T @ of_target[[index]].reshape(shape).tocsr() @ self.columns
            for index in range(of_target.shape[0])
        ]
        return sparse.vstack([part.reshape(1, -1) for part in parts], "csr")
