"""The QR decomposition of a band's whitened basis.

Most blocks of a month share their basis and their noise model, so that is done once. A block's
outliers and short gaps then modify it by a QR update of low rank.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from solver.equations.design.bands import Band
from solver.equations.weighting.process import Process
from solver.equations.weighting.whitening import Whitener
from solver.numerics.linalg import BlockTriangularQR, Householder

# With more gaps and outliers than this share of the band's size, a new decomposition costs less.
_MOST_NUISANCES = 0.25


@dataclass(frozen=True, eq=False)
class Decomposition:
    """Q, and the basis in the first rows of Q."""

    qr: Householder
    upper: np.ndarray
    """R over (coefficient, row) or, for a nested basis, over (node, row)."""
    update: BlockTriangularQR | None = None
    """A second rotation, which removes the directions lost to gaps and outliers."""

    def rotate(self, columns: np.ndarray, back: bool = False) -> np.ndarray:
        """Return Qᵀ times the columns or, going `back`, Q times them."""
        if self.update is None:
            return self.qr.rotate(columns, back)
        if back:
            return self.qr.rotate(self.update.rotate(columns, back), back)
        return self.update.rotate(self.qr.rotate(columns))


def _of_whitened(band: Band, basis: np.ndarray) -> Decomposition:
    qr, first = Householder(basis), band.to_coefficients
    return Decomposition(qr, first @ qr.upper if band.edges and first is not None else qr.upper)


@lru_cache(maxsize=12)
def _undisturbed(band: Band, autocovariance: bytes) -> Decomposition:
    return _of_whitened(band, Process(np.frombuffer(autocovariance)).whiten(band.basis))


def decompose(band: Band, whitener: Whitener, component: int) -> Decomposition:
    """Decompose the basis as one component is whitened, for a variance component of one."""
    lost, size = whitener.nuisance_basis(component), len(band.basis)
    if lost is None or len(lost) > _MOST_NUISANCES * size:
        return _of_whitened(band, whitener.component(component, band.basis))
    plain = _undisturbed(band, whitener.processes[component].autocovariance.tobytes())
    if not len(lost):
        return plain
    # The lost directions get rows of their own, in which every whitened column is zero.
    update = BlockTriangularQR(plain.rotate(lost), [*band.edges, size])
    return Decomposition(plain.qr, update.rotate(plain.upper)[:, :size], update)
