"""Form the normals of some days from their rows."""

from collections.abc import Sequence

import numpy as np

from solver.adjustment.state import DayLinearisation
from solver.aliasing.filtering import ErrorFilter
from solver.aliasing.propagation import propagate
from solver.design.rows import DayRows
from solver.normals.equations import Normals, Precision
from solver.numerics.coefficients import Numbering
from solver.numerics.linalg import add_normals
from solver.parameters.omission import OMITTED
from solver.parameters.terms import distinct

# Brings whitened gravity columns near one, so that their products fit into single precision.
# Being a power of two, it rounds nothing.
_SCALE = 2.0**-36


class _Product:
    """The sum [A, y]ᵀ [A, y]. Only the block of the coefficients may be in single precision."""

    def __init__(self, normals: Normals) -> None:
        count, single = normals.leading(OMITTED), normals.precision == "single"
        self._field = np.zeros((count, count), np.float32 if single else float)
        self._border = np.zeros((normals.size + 1 - count, normals.size + 1))
        self._scale = _SCALE if single else 1.0

    def add(self, columns: np.ndarray, first: int) -> None:
        """Add some rows, given as (column, row), in which the columns before `first` are zero."""
        count = len(self._field)
        self._border[:, first:] += columns[count:] @ columns[first:].T
        gravity = columns[first:count]
        if self._field.dtype != gravity.dtype:
            rounded = np.empty(gravity.shape, self._field.dtype)
            gravity = np.multiply(gravity, self._scale, out=rounded, casting="same_kind")
        add_normals(self._field[first:, first:], gravity)

    def packed(self) -> np.ndarray:
        """Return the upper triangle column by column, in double precision."""
        size, count = self._border.shape[1], len(self._field)
        result, start = np.empty(size * (size + 1) // 2), 0
        for length, column in enumerate([*self._field, *self._border], 1):
            factor = self._scale**-2 if length <= count else 1.0
            np.multiply(column[:length], factor, out=result[start : start + length], dtype=float)
            start += length
        return result


def _weighted_rows(
    current: DayLinearisation, normals: Normals, errors: ErrorFilter | None
) -> tuple[DayRows, np.ndarray]:
    """Return a day's rows, and their [A, y], weighted for the background's errors too."""
    aliasing, count = current.configuration.aliasing, normals.leading(OMITTED)
    degree = Numbering.of_size(count).max_degree
    wider = Numbering(max(degree, aliasing.highest_degree if aliasing else 0))
    rows = DayRows(current, wider.max_degree, normals.monthly[count - len(normals.numbering) :])
    matrix = rows.matrix(wider)
    if aliasing and errors:
        pieces = propagate(rows, matrix, aliasing)
        if len(wider) > count:
            matrix = np.delete(matrix, slice(count, len(wider)), axis=0)
        errors.whiten(matrix, rows, pieces)
    return rows, matrix


def _add_day(
    current: DayLinearisation,
    normals: Normals,
    products: dict[str, _Product],
    errors: ErrorFilter | None,
) -> None:
    rows, matrix = _weighted_rows(current, normals, errors)
    normals.counts += rows.counts
    normals.eliminated += rows.eliminated
    numbering = Numbering.of_size(normals.leading(OMITTED))
    for name in rows.counts:
        if name not in products:
            products[name] = _Product(normals)
        for degree, span in rows.steps(name):
            products[name].add(matrix[:, span], numbering.first_of(degree))


def accumulate_normals(
    days: Sequence[DayLinearisation], max_degree: int, precision: Precision = "double"
) -> Normals:
    """Return the normals of some days, which are given in the order of time.

    The background's errors, if they are modelled, are correlated within runs of `linked_days`.
    """
    monthly = distinct(parameter for day in days for parameter in day.monthly_parameters())
    monthly = [*days[0].omitted_parameters(max_degree), *monthly]
    normals = Normals(Numbering(max_degree), monthly, days[0].estimate.values)
    normals.factors, normals.precision = days[0].noise.constraints, precision
    products: dict[str, _Product] = {}
    aliasing, errors = days[0].configuration.aliasing, None
    for number, day in enumerate(days):
        if aliasing and number % aliasing.linked_days == 0:
            errors = ErrorFilter(aliasing)
        if day.fit.orbits:
            _add_day(day, normals, products, errors)
    while products:
        name, product = products.popitem()
        normals.packed[name] = product.packed()
    return normals
