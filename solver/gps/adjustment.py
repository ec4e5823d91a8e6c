"""Least squares for a position and a clock at each epoch, and an ambiguity for each pass.

The epochs are eliminated first. The normal matrix of the ambiguities that remains is banded,
because a pass meets only those that are tracked at the same time.
"""

import numpy as np
from scipy import sparse
from scipy.linalg import cho_solve_banded, cholesky_banded

from gravmodel.support.threads import computed_once
from solver.gps.model import Equations, at_epochs
from solver.gps.slots import Slots


class Adjustment:
    """The solution of some equations, with `weights` over (observation, code or phase).

    Rows with the same label in `passes` share an ambiguity.
    """

    def __init__(self, equations: Equations, passes: np.ndarray, weights: np.ndarray) -> None:
        self.equations, self.weights = equations, weights
        self._epoch = equations.epoch
        self.slots = slots = Slots(self._epoch)
        self._passes = passes = _in_order_of_time(passes, self._epoch)
        self._design, self._index = slots.spread(equations.design), slots.spread(passes)
        # Taking the code's level from each pass keeps the numbers small.
        code, phase = equations.misfit.T
        phase = phase - (np.bincount(passes, phase - code) / np.bincount(passes))[passes]

        self._normals = (self._design.mT * slots.spread(weights.sum(1))[:, None]) @ self._design
        self._cofactor = np.linalg.inv(self._normals)
        self._coupling = self._design * slots.spread(weights[:, 1])[..., None]
        self._gain = self._coupling @ self._cofactor
        self._factor = self._factor_ambiguities()

        weighted = slots.spread(weights[:, 0] * code + weights[:, 1] * phase)
        right = np.einsum("nk,nki->ni", weighted, self._design)
        reduced = weights[:, 1] * phase - slots.gather(np.vecdot(self._gain, right[:, None]))
        ambiguity = cho_solve_banded((self._factor, True), np.bincount(passes, reduced))
        right -= np.einsum("nk,nki->ni", ambiguity[self._index], self._coupling)
        #: The changes (epoch, 4) of position and clock.
        self.change = np.vecdot(self._cofactor, right[:, None])
        fitted = np.vecdot(equations.design, self.change[self._epoch])
        self.residuals = np.column_stack([code - fitted, phase - fitted - ambiguity[passes]])

    def _factor_ambiguities(self) -> np.ndarray:
        count, filled = self._passes.max() + 1, self.slots.filled
        below = self._index[:, :, None] - self._index[:, None]
        pairs = filled[:, :, None] & filled[:, None] & (below >= 0)
        places = (below * count + self._index[:, None])[pairs]
        size = (places.max() // count + 1) * count
        band = -np.bincount(places, (self._gain @ self._coupling.mT)[pairs], size)
        band[:count] += np.bincount(self._passes, self.weights[:, 1])
        return cholesky_banded(band.reshape(-1, count), lower=True)

    @property
    def seconds(self) -> np.ndarray:
        """The epochs' time tags."""
        return at_epochs(self._epoch, self.equations.seconds)

    @property
    def position(self) -> np.ndarray:
        """The Earth-fixed positions (epoch, 3)."""
        return at_epochs(self._epoch, self.equations.position) + self.change[:, :3]

    @computed_once
    def ambiguity_covariance(self) -> np.ndarray:
        """The covariance (pass, pass) of the ambiguities."""
        return cho_solve_banded((self._factor, True), np.eye(self._factor.shape[1]))

    @computed_once
    def _covariances(self) -> tuple[np.ndarray, np.ndarray]:
        """Each epoch's own covariance, and that with the ambiguity in each of its slots."""
        among = self.ambiguity_covariance[self._index[:, :, None], self._index[:, None]]
        mixed = -among @ self._gain
        return self._cofactor - self._gain.mT @ mixed, mixed

    @property
    def covariance(self) -> np.ndarray:
        """The positions' covariances (epoch, 3, 3), with the uncertainty of the ambiguities."""
        covariance = self._covariances[0][:, :3, :3]
        return (covariance + covariance.mT) / 2

    @computed_once
    def redundancy(self) -> np.ndarray:
        """The share (observation, 2) of each observation's error that its residual shows."""
        of_epoch, mixed = self._covariances
        code = self.slots.gather(np.vecdot(self._design @ of_epoch, self._design))
        phase = code + 2 * self.slots.gather(np.vecdot(self._design, mixed))
        phase += self.ambiguity_covariance.diagonal()[self._passes]
        return (1 - self.weights * np.column_stack([code, phase])).clip(0, 1)

    def position_normals(self) -> tuple[np.ndarray, sparse.csr_array, np.ndarray]:
        """Return the normal equations of positions and ambiguities, with the clocks eliminated.

        They are a block (epoch, 3, 3) for each position, the coupling (3 × epoch, pass), and
        the matrix (pass, pass) of the ambiguities.
        """
        clock = self._normals[:, 3:, 3:]
        share = self._normals[:, 3:, :3] / clock
        blocks = self._normals[:, :3, :3] - share.mT * clock * share
        coupling = self.slots.gather(self._coupling[..., :3] - self._coupling[..., 3:] * share)
        rows = (3 * self._epoch[:, None] + np.arange(3)).ravel()
        mixed = sparse.csr_array((coupling.ravel(), (rows, self._passes.repeat(3))))
        scaled = (
            self.weights[:, 1] * self.equations.design[:, 3] / np.sqrt(clock[self._epoch, 0, 0])
        )
        by_clock = sparse.csr_array((scaled, (self._epoch, self._passes)))
        diagonal = np.diag(np.bincount(self._passes, self.weights[:, 1]))
        return blocks, mixed, diagonal - (by_clock.T @ by_clock).toarray()


def _in_order_of_time(passes: np.ndarray, epoch: np.ndarray) -> np.ndarray:
    _, first, index = np.unique(passes, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(epoch[first], kind="stable"))[index]
