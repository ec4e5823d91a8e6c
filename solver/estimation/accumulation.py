"""Form the normals of some days from their rows."""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from gravmodel.support.threads import thread_map
from solver.equations.adjustment.state import DayLinearisation, Phase
from solver.equations.aliasing.filtering import ErrorFilter
from solver.equations.aliasing.prior import BackgroundErrors
from solver.equations.aliasing.propagation import propagate
from solver.equations.design.rows import DayRows
from solver.equations.parameters.coefficients import CoefficientGroup, Constant, monthly_groups
from solver.equations.parameters.terms import distinct
from solver.estimation.normals import Normals, Precision
from solver.numerics.coefficients import Numbering
from solver.numerics.linalg import add_normals, add_products, runs_of

# Columns of zeros are skipped so many at a time, since each product has a cost of its own.
_RUN = 32


class _Product:
    """The sum [A, y]ᵀ [A, y]. Products with high degrees may be in single precision."""

    def __init__(self, normals: Normals) -> None:
        self._rounded = rounded = normals.rounded
        self._double = np.zeros((normals.size + 1 - len(rounded),) * 2)
        self._single = np.zeros((len(rounded),) * 2, np.float32)
        self._mixed = np.zeros((len(self._double), len(rounded)), np.float32)

    def add(self, double: np.ndarray, single: np.ndarray, first: int) -> None:
        """Add some rows, given as (column, row), in which the unknowns before `first` are zero."""
        low, high = min(first, self._rounded.start), max(first - self._rounded.start, 0)
        add_normals(self._single[high:, high:], single[high:])
        # Other days' parameters are zero here, and so are the tides in the upper degree groups.
        runs = runs_of(np.unique(np.flatnonzero(double[low:].any(axis=1)) // _RUN))
        spans = [slice(low + _RUN * run.start, low + _RUN * run.stop) for run in runs]
        for number, span in enumerate(spans):
            add_normals(self._double[span, span], double[span])
            for other in spans[:number]:
                add_products(self._double[span, other], double[span], double[other])
            if high < len(single):
                rounded = double[span].astype(np.float32)
                add_products(self._mixed[span, high:], rounded, single[high:])

    def packed(self) -> np.ndarray:
        """Return the upper triangle column by column, in double precision."""
        count, mixed = self._rounded.start, self._mixed
        pieces = [row[:length] for length, row in enumerate(self._double[:count], 1)]
        for at, row in enumerate(self._single):
            pieces += [mixed[:count, at], row[: at + 1]]
        for at, row in enumerate(self._double[count:], count):
            pieces += [row[:count], mixed[at], row[count : at + 1]]
        return np.concatenate(pieces, dtype=float)


def _weighted_rows(
    current: DayLinearisation,
    normals: Normals,
    groups: Sequence[CoefficientGroup],
    errors: ErrorFilter | None,
) -> tuple[DayRows, np.ndarray, np.ndarray]:
    """Return a day's rows, and their [A, y] in two precisions, weighted for the errors too."""
    rounded, of_errors = normals.rounded, len(errors.groups.numbering) if errors else 0
    wider = Numbering.of_size(max(rounded.stop, of_errors))
    rows = DayRows(current, wider.max_degree, normals.monthly[normals.omitted :])
    count = rounded.start if rounded else len(wider)
    double, single = rows.matrices(wider, count, groups)
    if errors:
        more = single[: max(of_errors - count, 0)]
        static = np.vstack([double[:count], more], dtype=more.dtype) if len(more) else double
        pieces, single = propagate(rows, static, errors.groups), single[: len(rounded)]
        if count > rounded.start:
            double = np.delete(double, slice(rounded.start, count), axis=0)
        errors.whiten([double, single], rows, pieces)
    return rows, double, single


def accumulate_normals(
    days: Sequence[DayLinearisation],
    max_degree: int,
    precision: Precision = "double",
    omission: bool = True,
) -> Normals:
    """Return the normals of some days, which are given in the order of time.

    The background's errors, if they are modelled, are correlated within runs of `linked_days`.
    """
    days = [days[0].remembering()] if len(days) == 1 else days
    first, aliasing = days[0], days[0].configuration.aliasing
    groups = monthly_groups(first.configuration.constrained, max_degree if omission else 0)
    groups = () if first.phase is Phase.FIRST else groups
    grouped = [parameter for group in groups for parameter in group.parameters]
    others = distinct(chain.from_iterable(thread_map(DayLinearisation.monthly_parameters, days)))
    normals = Normals(
        Numbering(max_degree),
        grouped + others,
        first.estimate.values,
        factors=first.noise.constraints,
        precision=precision,
        phase=first.phase,
        grouped=len(grouped),
        omitted=sum(len(group.factor) for group in groups if isinstance(group.time, Constant)),
    )
    products: dict[str, _Product] = {}
    numbering = Numbering.of_size(normals.rounded.stop)

    def add_day(rows: DayRows, double: np.ndarray, single: np.ndarray) -> None:
        normals.counts += rows.counts
        normals.eliminated += rows.eliminated
        for name in rows.counts:
            if name not in products:
                products[name] = _Product(normals)
            for degree, span in rows.degree_groups(name):
                products[name].add(double[:, span], single[:, span], numbering.first_of(degree))

    errors = None
    for number, day in enumerate(days):
        if aliasing and number % aliasing.linked_days == 0:
            errors = ErrorFilter(BackgroundErrors.of(aliasing))
        if day.fit.orbits:
            add_day(*_weighted_rows(day, normals, groups, errors))
    while products:
        name, product = products.popitem()
        normals.packed[name] = product.packed()
    return normals
