"""The fit's mass in each cell, and the error of that."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from gravmodel.geography.cells import cell_centres
from gravmodel.geography.land import nearest
from gravmodel.masses.loads import SPACING, cell_sizes
from gravmodel.masses.smoothing import blurred, in_blocks
from validate.mass.fit import Fit
from validate.mass.surface import surface

# The land's mass off shore is shared among so many cells on land, with this reach.
_NEIGHBOURS, _SHARING_KM, _FARTHEST_KM = 16, 60.0, 250.0


@dataclass(frozen=True)
class Unresolved:
    """What a cell's own mass has beyond the fit. `benchmarks/mass_grids.py` chose the constants.

    It is taken to be a share of the signal that the fit finds around the cell.
    """

    #: On land and at sea.
    shares: tuple[float, float] = (0.5, 0.55)
    widths_km: tuple[float, float] = (400.0, 1500.0)

    def sigma(self, heights: np.ndarray) -> np.ndarray:
        """Return the standard error of a map that comes from this."""
        sigma, sea = np.empty(heights.size), surface().ocean
        for cells, share, width in zip((~sea, sea), self.shares, self.widths_km, strict=True):
            areas = cell_sizes() * cells
            sums, total = blurred(
                in_blocks(np.stack([areas * heights.ravel() ** 2, areas]), 2), width
            )
            rms = np.sqrt(sums / np.maximum(total, 1e-3)).repeat(2, axis=0).repeat(2, axis=1)
            sigma[cells] = share * rms.ravel()[cells]
        return sigma.reshape(heights.shape)


@dataclass(frozen=True, eq=False)
class FittedCells:
    """The cells of one run, whose regions have these shares on land and at sea."""

    shares: Sequence[sparse.csr_array]

    def masses(self, fit: Fit, loads: np.ndarray) -> np.ndarray:
        """Return Gt over (field, cell), for loads over (field, 2, degree, order)."""
        on_land, at_sea = fit.masses(fit.solve(fit.loads.pick(loads)))
        return on_land @ self._ashore + at_sea

    def held_to(self, masses: np.ndarray, curves: np.ndarray) -> np.ndarray:
        """Change masses as little as will give the regions their curves, and the Earth nothing."""
        sums, layers, inverse = self._constraints
        return (
            masses
            + (np.vstack([curves, np.zeros(len(masses))]) - sums @ masses.T).T @ inverse @ layers
        )

    @cached_property
    def _constraints(self) -> tuple[sparse.csr_array, sparse.csr_array, np.ndarray]:
        whole = sparse.csr_array(np.ones((1, cell_sizes().size)))
        sums = sparse.vstack([surface().by_centres(*self.shares), whole], "csr")
        layers = sums @ sparse.diags_array(cell_sizes())
        return sums, layers, np.linalg.pinv((sums @ layers.T).toarray(), 1e-10, hermitian=True)

    @cached_property
    def _ashore(self) -> sparse.csr_array:
        """Move the land's mass from the strip off shore to land cells of the same regions."""
        earth, shares = surface(), self.shares[0]
        latitude, longitude = cell_centres(SPACING)
        centres = np.column_stack([axis.ravel() for axis in np.meshgrid(longitude, latitude)])
        strip, dry = np.flatnonzero(earth.land & earth.ocean), np.flatnonzero(~earth.ocean)
        east, north = centres[strip].T
        distance, index = nearest(centres[dry], east, north, _FARTHEST_KM, _NEIGHBOURS)
        targets = dry[np.minimum(index, dry.size - 1)]
        # Cells with equal shares of all regions have equal sums of them, and others do not.
        kinds = np.sqrt(np.arange(shares.shape[0]) + np.pi) @ shares
        weights = np.exp(-((distance / _SHARING_KM) ** 2) / 2) * cell_sizes()[targets]
        weights *= np.isclose(kinds[targets], kinds[strip, None], rtol=0, atol=1e-9)
        totals = weights.sum(axis=1)
        weights /= np.where(totals > 0, totals, 1)[:, None]
        stays = np.ones(len(centres))
        stays[strip[totals > 0]] = 0
        places = strip.repeat(_NEIGHBOURS), targets.ravel()
        moves = sparse.csr_array((weights.ravel(), places), (len(centres),) * 2)
        return moves + sparse.diags_array(stays)
