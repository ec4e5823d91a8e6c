"""The mass that a grid has in regions."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr
from scipy import sparse

from gravmodel.field import name_of
from gravmodel.geography.cells import cell_centres
from gravmodel.geography.land import open_ocean
from gravmodel.love import WATER_DENSITY
from gravmodel.masses.loads import SPACING, cell_sizes
from gravmodel.support.errors import InputError, warn
from gravmodel.support.times import show_time
from validate.grids.regridding import Regridding, axes_of, usual_step
from validate.mass.surface import surface
from validate.regions import Region
from validate.regions.catalogue import is_ice_sheet

#: The Gt of one cm of water on one km².
GT_PER_CM_KM2 = WATER_DENSITY * 1e-8
#: Marks our own fit's grids, whose coastal cells belong to the region that holds the land behind.
FITTED_COASTS = "land cells go with the land behind them"
# The shares of a region that may lie beyond the grid, lack values, and do so without a word.
_MOST_OUTSIDE, _MOST_UNKNOWN, _NEGLIGIBLE = 0.01, 0.1, 0.01


def _row(index: np.ndarray, values: np.ndarray, size: int) -> sparse.csr_array:
    return sparse.csr_array((values, index, [0, index.size]), (1, size))


@dataclass(frozen=True, eq=False)
class RegionSums:
    """The weights of some regions in the cells of one grid."""

    grid: xr.Dataset
    places: Sequence[Region]

    @cached_property
    def _spacing(self) -> float:
        """That of the cells in which outlines are drawn."""
        return 0.25 if usual_step(self.grid["lat"].values) > 0.24 else 0.1

    def _in_grid(self, rows: Iterable[sparse.csr_array], spacing: float) -> sparse.csr_array:
        areas = sparse.vstack(list(rows), "csr") @ sparse.diags_array(cell_sizes(spacing))
        return Regridding.between(axes_of(self.grid), spacing).weights(areas)

    @cached_property
    def _outlines(self) -> list[sparse.csr_array]:
        size = cell_sizes(self._spacing).size
        return [_row(*place.cells(self._spacing), size) for place in self.places]

    @cached_property
    def weights(self) -> sparse.csr_array:
        """The km² of each flat cell that count for each region.

        Ice is lost right at the coast, on which no two maps agree. So an ice sheet has the strip
        of sea that `surface` gives it.
        """
        earth, plain = surface(), self._in_grid(self._outlines, self._spacing)
        if self.grid.attrs.get("coasts") == FITTED_COASTS:
            return self._in_grid([earth.by_centres(*earth.shares(self.places))], SPACING)
        rows = [
            self._in_grid(earth.shares([place])[:1], SPACING)
            if is_ice_sheet(place)
            else plain[[index]]
            for index, place in enumerate(self.places)
        ]
        return sparse.vstack(rows, "csr")

    @cached_property
    def _needed(self) -> tuple[sparse.csr_array, np.ndarray]:
        """The km² that must have values, by cell and in all: the land, if that is most."""
        land = ~open_ocean(*cell_centres(self._spacing), 0).ravel()
        sizes = cell_sizes(self._spacing)
        rows = [
            sparse.csr_array(row.multiply(land)) if row @ (sizes * (2 * land - 1)) > 0 else row
            for row in self._outlines
        ]
        return self._in_grid(rows, self._spacing), np.hstack([row @ sizes for row in rows])

    def unknown_shares(self, heights: np.ndarray, time: np.datetime64) -> np.ndarray:
        """Return the share of each region that lacks values in a month, or refuse it."""
        weights, areas = self._needed
        outside = 1 - weights.sum(axis=1) / areas
        unknown = 1 - weights @ np.isfinite(heights).ravel() / areas
        for place, beyond, lacking in zip(self.places, outside, unknown, strict=True):
            cause = f"{name_of(self.grid)} does not cover {place.name}: "
            if beyond > _MOST_OUTSIDE:
                y, x = axes_of(self.grid)
                extent = f"{y[0]:g} to {y[-1]:g}° north and {x[0]:g} to {x[-1]:g}° east"
                raise InputError(f"{cause}{beyond:.0%} lie beyond its cells, which run {extent}")
            if lacking > _MOST_UNKNOWN:
                raise InputError(f"{cause}{lacking:.0%} have no value at {show_time(time)}")
        return unknown

    def remark(self, unknown: np.ndarray) -> None:
        """Warn of the regions that lack some values."""
        pairs = zip(self.places, unknown, strict=True)
        if parts := [f"{share:.0%} of {one.name}" for one, share in pairs if share > _NEGLIGIBLE]:
            listed = ", ".join(parts[:4]) + (f" and {len(parts) - 4} more" if parts[4:] else "")
            warn(f"{name_of(self.grid)} has no values in {listed}, which count as no change")

    def masses(self, heights: np.ndarray) -> np.ndarray:
        """Return each region's Gt."""
        return self.weights @ np.nan_to_num(heights).ravel() * GT_PER_CM_KM2
