"""Propagate the background's errors to a day's rows.

With Z the effect of independent unit errors on the whitened rows, the rows have the covariance
I + Z Zᵀ. That includes the positions: the errors move an orbit by millimetres only, but at the
very frequencies at which the positions determine the resonant orders.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gravmodel.support.errors import InputError
from solver.constants import STEP_SECONDS
from solver.equations.aliasing.prior import BackgroundErrors
from solver.equations.design.rows import DayRows
from solver.equations.parameters.coefficients import CoefficientGroup, Markov
from solver.numerics.linalg import add_row_products, cholesky_in_place, paired_runs


@dataclass(frozen=True)
class Piece:
    """Rows of a day that share only their first and their last node with other rows.

    Each has steady errors of its own. Usually it is one arc.
    """

    first: int
    rows: np.ndarray
    nodes: np.ndarray
    """The effect of unit errors at each node alone, over (node, variable, row)."""
    steady: np.ndarray
    """The effect of unit steady errors, over (variable, row)."""

    @property
    def last(self) -> int:
        """The last node, counted from midnight as the first is."""
        return self.first + len(self.nodes) - 1


class _Extent(NamedTuple):
    nodes: range
    epochs: slice
    rows: np.ndarray


def _extents(rows: DayRows, errors: BackgroundErrors) -> list[_Extent]:
    """Cut the rows that feel the errors into as many pieces as the arcs and the nodes allow."""
    found: list[_Extent] = []
    step = round(errors.varying.time.step / STEP_SECONDS)
    for epochs, indices in rows.independent_parts():
        first, last = epochs.start // step, -(-(epochs.stop - 1) // step)
        indices = indices[rows.lowest_degrees[indices] <= errors.numbering.max_degree]
        if found and first < found[-1].nodes[-1]:
            before = found.pop()
            first, epochs = before.nodes[0], slice(before.epochs.start, epochs.stop)
            indices = np.union1d(before.rows, indices)
        found.append(_Extent(range(first, last + 1), epochs, indices))
    return found


def _node_columns(
    rows: DayRows, extents: list[_Extent], static: np.ndarray, group: CoefficientGroup[Markov]
) -> list[np.ndarray]:
    """Return each piece's gravity columns (node, coefficient, row) under its nodes' hats."""
    numbering, hats = group.numbering, group.time.hats()
    found = [np.empty((len(one.nodes), len(numbering), len(one.rows))) for one in extents]
    # Pieces share no rows, so one pass serves a node of each.
    for number in range(max(len(one.nodes) for one in extents) - 1):
        modulation = np.zeros(hats.shape[1])
        for one in extents:
            if number < len(one.nodes) - 1:
                modulation[one.epochs] = hats[one.nodes[number], one.epochs]
        columns = rows.gravity(numbering, modulation)
        for one, nodes in zip(extents, found, strict=True):
            if number < len(one.nodes) - 1:
                nodes[number] = columns[:, one.rows]
    for one, nodes in zip(extents, found, strict=True):
        nodes[-1] = static[: len(numbering), one.rows] - nodes[:-1].sum(axis=0)  # hats add to one
    return found


def propagate(rows: DayRows, static: np.ndarray, errors: BackgroundErrors) -> list[Piece]:
    """Return the errors' effect on a day.

    `static` (column, row) begins with the gravity columns up to the errors' highest degree.
    """
    (varying, steady), extents = errors, _extents(rows, errors)
    components = rows.current.noise.aliasing
    scales = np.sqrt([[components.get(band, 1.0)] for band in errors.bands.tolist()])
    factor, sigmas = varying.factor, scales[steady.places] * steady.factor[:, None]

    def unit_errors(nodes: np.ndarray) -> np.ndarray:
        effect = factor @ nodes if factor.ndim == 2 else factor[:, None] * nodes
        return scales[varying.places] * effect

    def steady_errors(chosen: np.ndarray) -> np.ndarray:
        result = np.empty((len(sigmas), len(chosen)))
        for run, gathered in paired_runs(chosen, np.arange(len(chosen))):
            np.multiply(sigmas, static[steady.places, run], out=result[:, gathered])
        return result

    return [
        Piece(one.nodes[0], one.rows, unit_errors(nodes), steady_errors(one.rows))
        for one, nodes in zip(extents, _node_columns(rows, extents, static, varying), strict=True)
    ]


def error_columns(nodes: np.ndarray, time: Markov) -> np.ndarray:
    """Return Z of consecutive nodes: the first one's errors, then what is new in each later one."""
    return np.tensordot(time.factor(len(nodes)), nodes, axes=(0, 0))


def row_products(errors: np.ndarray) -> np.ndarray:
    """Return a triangle of Z Zᵀ, for `errors` (..., row)."""
    products = np.zeros((errors.shape[-1],) * 2)
    add_row_products(products, errors.reshape(np.prod(errors.shape[:-1]), errors.shape[-1]))
    return products


def covariance_factor(products: np.ndarray) -> np.ndarray:
    """Turn Z Zᵀ in place into R, with Rᵀ R = I + Z Zᵀ."""
    products[np.diag_indices_from(products)] += 1.0
    if cholesky_in_place(products):
        raise InputError(
            "the background's errors exceed the noise by more than double precision can weigh; "
            "check the units of aliasing.covariance, or raise smallest_sigma"
        )
    return products
