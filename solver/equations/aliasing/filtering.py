"""Weight rows for the background's errors, arc after arc and across midnight.

The errors are a Markov process, so all that earlier rows say about later ones passes through
the errors at one node. A Kalman filter carries that node, for every column of the design matrix
at once, and its normalised innovations are the whitened rows. Their normals equal those from
estimating the constrained errors of all nodes and eliminating them.

With the predicted errors m, their covariance P and their effect Z on the rows, a column a becomes
R⁻ᵀ (a - Z m), where Rᵀ R = I + Z P Zᵀ. This use of the filter is this project's own.

References
----------
Kalman, R. E. (1960). A new approach to linear filtering and prediction problems. Journal of
Basic Engineering 82, 35-45.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gravmodel.support.threads import blas_threads, thread_map
from solver.constants import DAY_SECONDS
from solver.equations.aliasing.prior import BackgroundErrors
from solver.equations.aliasing.propagation import (
    Piece,
    covariance_factor,
    error_columns,
    row_products,
)
from solver.equations.design.rows import DayRows
from solver.numerics.linalg import (
    Householder,
    add_products,
    add_row_products,
    inverse_of_triangle,
    multiply_transposed_in_place,
    paired_runs,
    subtract_combinations,
)

# Columns that go through all updates together, few enough to stay in the processor's cache.
_SLAB = 512


def _concentrated(matrices: Sequence[np.ndarray], rows: DayRows, piece: Piece) -> Piece:
    """Rotate textbook rows so that only the first few of each observable feel the errors."""
    count, felt, places = len(piece.nodes) * piece.nodes.shape[1], [], []
    errors = np.vstack([piece.nodes.reshape(count, -1), piece.steady])
    for span in rows.of_observable.values():
        inside = (span.start <= piece.rows) & (piece.rows < span.stop)
        effect, place = errors[:, inside], piece.rows[inside]
        if len(place) > len(effect):
            decomposition = Householder(np.ascontiguousarray(effect))
            for matrix in filter(len, matrices):
                matrix[:, place] = decomposition.rotate(matrix[:, place].astype(float))
            effect, place = decomposition.upper, place[: len(effect)]
        felt.append(effect)
        places.append(place)
    nodes, steady = np.split(np.ascontiguousarray(np.hstack(felt)), [count])
    nodes = nodes.reshape(*piece.nodes.shape[:2], -1)
    return replace(piece, rows=np.hstack(places), nodes=nodes, steady=steady)


def _square_root(covariance: np.ndarray) -> np.ndarray:
    try:
        return np.linalg.cholesky(covariance)
    except np.linalg.LinAlgError:  # very precise rows can leave it indefinite by rounding
        values, vectors = np.linalg.eigh(covariance)
        return vectors * np.sqrt(np.maximum(values, 0.0))


@dataclass(frozen=True)
class _Update:
    """What one piece does to any column. It depends on the errors alone."""

    runs: list[tuple[slice, slice]]
    """The piece's rows: where they lie in the day, and in the piece."""
    prediction: np.ndarray
    """The effect (variable, row) of the errors at the latest node before this piece."""
    inverse: np.ndarray
    """R⁻¹."""
    gain: np.ndarray
    """The covariance (variable, row) between the errors at its last node and the innovations."""
    kept: float
    """The correlation between the node before this piece and its last node."""

    def astype(self, dtype: np.dtype) -> "_Update":
        """Return the update for columns of some precision."""
        prediction, inverse, gain = (
            array.astype(dtype, copy=False) for array in (self.prediction, self.inverse, self.gain)
        )
        return _Update(self.runs, prediction, inverse, gain, self.kept)

    def apply(self, matrix: np.ndarray, mean: np.ndarray) -> None:
        """Replace the piece's rows by their innovations, and move `mean` on to its last node."""
        columns = np.hstack([matrix[:, in_day] for in_day, _ in self.runs])
        if mean.any():
            subtract_combinations(columns, mean, self.prediction)
        multiply_transposed_in_place(self.inverse, columns)
        mean *= self.kept
        add_products(mean, columns, self.gain)
        for in_day, in_piece in self.runs:
            matrix[:, in_day] = columns[:, in_piece]


class ErrorFilter:
    """Whitens the rows of days that are given in the order of time."""

    def __init__(self, groups: BackgroundErrors) -> None:
        self.groups, self._time = groups, groups.varying.time
        self._node: int | None = None
        """The latest node, counted from 1970."""
        self._covariance = np.eye(len(groups.varying.factor))
        """The covariance of the unit errors at the latest node, given the rows so far."""
        self._means: list[np.ndarray] = []
        """What each column, taken as data, says that the errors are (column, variable)."""

    def whiten(self, matrices: Sequence[np.ndarray], rows: DayRows, pieces: list[Piece]) -> None:
        """Weight a day's `matrices` (column, row) in place, each in its own precision."""
        if rows.current.configuration.estimation.rows == "textbook":
            pieces = [_concentrated(matrices, rows, piece) for piece in pieces]
        day = int(np.datetime64(rows.current.day.label, "D").astype(int))
        midnight = day * round(DAY_SECONDS / self._time.step)
        prepared = zip(pieces, thread_map(self._prepare, pieces), strict=True)
        # These matrices are too small for threads to pay.
        with blas_threads(1):
            updates = [self._update(piece, midnight, *arrays) for piece, arrays in prepared]
        size = len(self._covariance)
        self._means = self._means or [np.zeros((len(one), size), one.dtype) for one in matrices]
        slabs = []
        for matrix, mean in zip(matrices, self._means, strict=True):
            typed = [update.astype(matrix.dtype) for update in updates if len(matrix)]
            spans = (slice(start, start + _SLAB) for start in range(0, len(matrix), _SLAB))
            slabs += [(typed, matrix[span], mean[span]) for span in spans]

        def apply(slab: tuple[list[_Update], np.ndarray, np.ndarray]) -> None:
            for update in slab[0]:
                update.apply(*slab[1:])

        thread_map(apply, slabs)

    def _advance(self, node: int) -> float:
        """Predict the covariance at a later node, and return its correlation with the latest."""
        kept = 1.0 if self._node is None else self._time.correlation ** (node - self._node)
        self._covariance *= kept**2
        self._covariance[np.diag_indices_from(self._covariance)] += 1 - kept**2
        self._node = node
        return kept

    def _prepare(self, piece: Piece) -> tuple[np.ndarray, np.ndarray]:
        """Return Z of a piece's nodes, and the part of Z P Zᵀ that earlier rows do not change."""
        nodes = error_columns(piece.nodes, self._time)
        products = row_products(nodes[1:])
        add_row_products(products, piece.steady)
        return nodes, products

    def _update(
        self, piece: Piece, midnight: int, nodes: np.ndarray, products: np.ndarray
    ) -> _Update:
        """Take a piece's rows into the covariance."""
        kept = self._advance(midnight + piece.first)
        prediction = kept * nodes[0]
        root = _square_root(self._covariance)
        nodes[0] = root.T @ nodes[0]
        add_row_products(products, nodes[0])
        inverse = inverse_of_triangle(covariance_factor(products))
        shares = self._time.factor(len(nodes))[-1]
        gain = shares[0] * (root @ nodes[0]) + np.tensordot(shares[1:], nodes[1:], axes=1)
        multiply_transposed_in_place(inverse, gain)
        kept *= self._advance(midnight + piece.last)
        self._covariance -= gain @ gain.T
        runs = paired_runs(piece.rows, np.arange(len(piece.rows)))
        return _Update(runs, prediction, inverse, gain, kept)
