"""One series as whitened rows: a row for each observation, or the few that carry the field."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.linalg import block_diag

from gravmodel.support.threads import computed_once
from solver.equations.adjustment.linearisation import Design
from solver.equations.adjustment.local import Rows, local_first, stack, union
from solver.equations.design.bands import Band
from solver.equations.design.decomposition import Decomposition, decompose
from solver.equations.observations.series import Series
from solver.equations.weighting.whitening import Whitener
from solver.numerics.linalg import BlockTriangularQR, Householder, padded, qr_r_factor

# Of the largest eigenvalue of a whitened basis. Rounding leaves them good to 1e-16.
_UNOBSERVED = 1e-13
_NO_ROWS = Rows([], np.zeros((1, 0)))
#: R, the other columns in its rows and in the remaining ones, and Q if there is a single one.
_Reduction = tuple[np.ndarray, np.ndarray, np.ndarray, Decomposition | None]


@dataclass(frozen=True, eq=False)
class Block:
    """The rows of a series, complete but for their gravity columns."""

    series: Series
    nodes: np.ndarray
    """The samples of the series at which the gravity partials are needed."""
    rows: Rows
    """The rows that have gravity columns."""
    remainder: Rows
    """The rows that have none."""
    lowest_degrees: np.ndarray
    """In each of `rows`, the gravity columns of lower degrees than this are zero."""

    @property
    def sources(self) -> list[Series]:
        """The series whose partials, one after another, are the components of the block's."""
        return [self.series]

    def write_gravity(self, partials: np.ndarray, degrees: np.ndarray, out: np.ndarray) -> None:
        """Turn `partials` (column, component, node) of rising `degrees` into `out` (column, row).

        That holds zeros, and is as precise as the partials.
        """
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class TextbookBlock(Block):
    """One row for each observation."""

    whitener: Whitener

    def write_gravity(self, partials: np.ndarray, degrees: np.ndarray, out: np.ndarray) -> None:
        """Whiten the partials."""
        out[:] = self.whitener(partials)


@dataclass(frozen=True, eq=False)
class ReducedBlock(Block):
    """About as many rows as the band has functions.

    The gravity columns are B C, with the band's basis B and few coefficients C. Rotating by Q
    of the whitened B = Q R leaves R C in the first rows, and no gravity below. Weights, gaps,
    outliers and sharp-edged parameters all enter at the full rate.
    """

    to_coefficients: np.ndarray | None
    upper: np.ndarray
    """R over (coefficient, row) or, without `to_coefficients`, over (node, row)."""
    rotation: Decomposition | None = None
    """Q, where a single one leads from the whitened series to these rows."""
    second_series: Series | None = None
    """The other satellite's series, if the rows stand for both."""
    degree_groups: tuple[tuple[int, int], ...] = ()
    """For `block_triangular`: each group's highest degree, and the row at which it ends."""

    @property
    def sources(self) -> list[Series]:
        """The series of one satellite, or of both."""
        return [self.series, self.second_series] if self.second_series else [self.series]

    def write_gravity(self, partials: np.ndarray, degrees: np.ndarray, out: np.ndarray) -> None:
        """Form R C, and skip the zeros if it is block-triangular."""
        count, single = len(partials), partials.dtype == np.float32
        to_coefficients, upper = self._rounded if single else (self.to_coefficients, self.upper)
        if to_coefficients is not None:
            partials = partials.reshape(-1, len(self.nodes)) @ to_coefficients
        lowest, starts = np.unique(self.lowest_degrees, return_index=True)
        spans = pairwise([*starts, len(self.lowest_degrees)])
        for first, span in zip(np.searchsorted(degrees, lowest), spans, strict=True):
            rows = slice(*span)
            np.matmul(partials.reshape(count, -1)[first:], upper[:, rows], out=out[first:, rows])

    @computed_once
    def _rounded(self) -> tuple[np.ndarray | None, np.ndarray]:
        first = self.to_coefficients
        return None if first is None else first.astype(np.float32), self.upper.astype(np.float32)


def _all_degrees(rows: Rows) -> np.ndarray:
    return np.zeros(rows.columns.shape[1], int)


def textbook_block(design: Design, whitener: Whitener) -> TextbookBlock:
    """Whiten a series as it is."""
    rows, nodes = Rows(design.parameters, whitener(design.columns)), design.columns.shape[2]
    series, lowest = whitener.series, _all_degrees(rows)
    return TextbookBlock(series, np.arange(nodes), rows, _NO_ROWS, lowest, whitener)


def without_gravity(design: Design, whitener: Whitener) -> Block:
    """Keep only what a series says about the other parameters."""
    remainder = Rows(design.parameters, qr_r_factor(whitener(design.columns)))
    return Block(whitener.series, np.arange(0), _NO_ROWS, remainder, _all_degrees(_NO_ROWS))


def _rotated(design: Design, whitener: Whitener, band: Band) -> _Reduction:
    """Reduce each component by a QR decomposition of its whitened basis."""
    scale, halves = whitener.factor**-0.5, []
    rotations = [decompose(band, whitener, index) for index in range(design.columns.shape[1])]
    for index, qr in enumerate(rotations):
        whitened = whitener.component(index, scale * design.columns[:, index])
        halves.append(np.hsplit(qr.rotate(whitened), [len(qr.upper)]))
    kept, rest = (np.hstack(half) for half in zip(*halves, strict=True))
    upper = scale * block_diag(*(qr.upper for qr in rotations))
    return upper, kept, qr_r_factor(rest), rotations[0] if len(rotations) == 1 else None


def _projected(design: Design, whitener: Whitener, band: Band) -> _Reduction:
    """Reduce correlated components together, from the inner products of their columns.

    That takes a third of the time, and the weights of positions are even enough to allow it.
    """
    components, (size, count) = len(whitener.processes), band.basis.shape
    basis = np.zeros((components, size, components, count))
    for component in range(components):
        basis[component, :, component] = band.basis
    basis, others = whitener(basis.reshape(-1, components, count)), whitener(design.columns)
    values, vectors = np.linalg.eigh(basis @ basis.T)
    # Gaps leave some functions unobserved.
    roots = np.sqrt(np.where(values > _UNOBSERVED * values[-1], values, np.inf))
    kept, products = others @ basis.T @ (vectors / roots), others @ others.T
    scale = np.sqrt(products.diagonal()) + np.finfo(float).tiny
    rest, directions = np.linalg.eigh((products - kept @ kept.T) / scale / scale[:, None])
    remainder = scale[:, None] * directions * np.sqrt(np.maximum(rest, 0.0))
    return vectors * (values / roots), kept, remainder, None


def reduced_block(design: Design, whitener: Whitener, band: Band) -> ReducedBlock:
    """Whiten a series, and rotate it so that only its first rows feel the band."""
    reduce = _rotated if whitener.separable else _projected
    upper, kept, rest, rotation = reduce(design, whitener, band)
    rows, remainder = Rows(design.parameters, kept), Rows(design.parameters, rest)
    common = whitener.series, band.nodes, rows, remainder, _all_degrees(rows)
    return ReducedBlock(*common, None if band.edges else band.to_coefficients, upper, rotation)


def block_triangular(block: ReducedBlock, remainders: Sequence[Rows]) -> ReducedBlock:
    """Take in the `remainders`, and give the local parameters the very first rows.

    Eliminating them then fills no other row, and the lower degree groups keep their zeros.
    """
    parts = [block.rows, block.remainder, *remainders]
    degrees, edges = np.transpose(block.degree_groups)
    parameters, count = local_first(union(parts))
    others = stack(parts, parameters).columns
    qr = BlockTriangularQR(others[:count], edges.tolist())
    others, order = qr.rotate(others[count:]), np.r_[qr.rows, : edges[-1]]
    groups = np.searchsorted(edges, np.arange(-count, edges[-1]), "right")
    return replace(
        block,
        rows=Rows(parameters, np.vstack([padded(qr.upper, len(order)), others[:, order]])),
        remainder=Rows(parameters[count:], others[:, len(order) :]),
        lowest_degrees=np.array([0, *np.add(degrees, 1)])[groups],
        upper=qr.rotate(block.upper).take(order, axis=1),
        rotation=None,
    )


def mean_and_difference(
    first: ReducedBlock, second: ReducedBlock, slow: np.ndarray
) -> ReducedBlock:
    """Give the positions of both satellites the rows of their mean, and few for their difference.

    The ranging knows the difference far better, but for its `slow` part (function, coefficient).
    What the free parameters could take up is kept as well: the initial states would otherwise
    tie the ranging to positions that lack a part of their partials.
    """
    parts = [first.rows, second.rows, first.remainder, second.remainder]
    parameters = union(parts)
    others = stack(parts, parameters).columns
    gravity = padded(block_diag(first.upper, second.upper), others.shape[1])
    one, other = np.split(gravity, 2)
    difference = block_diag(*[slow] * (len(one) // slow.shape[1])) @ (one - other)
    free = [at for at, each in enumerate(parameters) if each.free and not each.monthly]
    rotation = Householder(np.vstack([one + other, difference, others[free]]))
    kept, rest = np.hsplit(rotation.rotate(others), [len(rotation.upper)])
    rows = Rows(parameters, kept)
    return replace(
        first,
        second_series=second.series,
        rows=rows,
        remainder=Rows(parameters, rest),
        lowest_degrees=_all_degrees(rows),
        upper=rotation.rotate(gravity)[:, : len(rotation.upper)].copy(),
        rotation=None,
    )
