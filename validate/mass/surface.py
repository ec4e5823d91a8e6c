"""Which cells hold land water and ice, which hold the ocean, and how regions share them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import shapely
from scipy import sparse

from gravmodel.geography.cells import cell_centres
from gravmodel.geography.land import coast_points, land, nearest, open_ocean
from gravmodel.masses.loads import SPACING
from validate.regions import Region

# No two maps agree on a coast, and ice is lost right there. So the land's mass may lie a little
# off our shore, and mass near the shore goes to the region that holds the land behind it.
_OFFSHORE_KM, _INLAND_KM, _REACH_KM = 30.0, 40.0, 120.0


@dataclass(frozen=True, eq=False)
class Surface:
    """Flat masks of the cells, and for each cell of `land` the place that decides its region.

    That place is a cell well inland, or on an island too small to have one, a point.
    """

    land: np.ndarray
    ocean: np.ndarray
    islands: np.ndarray
    #: Over (all cells and then the points of `islands`, cell).
    owners: sparse.csr_array

    def shares(self, regions: Sequence[Region]) -> tuple[sparse.csr_array, sparse.csr_array]:
        """Return each region's share of the land's and of the ocean's mass, over (region, cell).

        Shares are additive: those of adjoining regions sum to those of their union.
        """
        on_land, at_sea = [], []
        for region in regions:
            index, share = region.cells(SPACING)
            cells = sparse.csr_array((share, index, [0, index.size]), (1, self.land.size))
            at_sea.append(cells.multiply(self.ocean))
            if region.geometry is None:
                on_land.append(sparse.csr_array(cells.shape))
            else:
                points = shapely.contains_xy(region.geometry, *self.islands.T)[None].astype(float)
                on_land.append(sparse.hstack([cells, sparse.csr_array(points)]) @ self.owners)
        land_shares, ocean_shares = (sparse.vstack(rows, "csr") for rows in (on_land, at_sea))
        ocean_shares.eliminate_zeros()
        return land_shares, ocean_shares

    def by_centres(self, on_land: sparse.csr_array, at_sea: sparse.csr_array) -> sparse.csr_array:
        """Join `shares` for cells that are all land or all sea, as their centres are."""
        return sparse.csr_array(on_land.multiply(~self.ocean) + at_sea)


@cache
def surface() -> Surface:
    """Return the Earth's land and ocean."""
    latitude, longitude = cell_centres(SPACING)
    x, y = (axis.ravel() for axis in np.meshgrid(longitude, latitude))
    centres = np.column_stack([x, y])
    ocean = open_ocean(latitude, longitude, 0).ravel()
    to_coast = nearest(coast_points(), x, y, max(_OFFSHORE_KM, _INLAND_KM))[0]
    inland = np.flatnonzero(~ocean & (to_coast > _INLAND_KM))
    held = np.flatnonzero(~ocean | (to_coast <= _OFFSHORE_KM))
    distance, closest = nearest(centres[inland], x[held], y[held], _REACH_KM)
    far = np.isinf(distance)
    middles = shapely.get_coordinates(shapely.point_on_surface(shapely.get_parts(land())))
    islands = np.vstack([centres[held[far & ~ocean[held]]], middles])
    owner = np.empty(held.size, dtype=int)
    owner[~far] = inland[closest[~far]]
    owner[far] = ocean.size + nearest(islands, x[held[far]], y[held[far]], np.inf)[1]
    shape = (ocean.size + len(islands), ocean.size)
    owners = sparse.csr_array((np.ones(held.size), (owner, held)), shape)
    return Surface(np.isin(np.arange(ocean.size), held), ocean, islands, owners)
