"""Normal equations of the field and the monthly parameters, kept apart by observable."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from math import isqrt
from typing import Literal

import numpy as np
import xarray as xr

from gravmodel.field import describe
from gravmodel.support.errors import InputError
from solver.config.observables import OBSERVABLES
from solver.data.tables import Variables, texts
from solver.equations.adjustment.local import positions
from solver.equations.adjustment.state import Phase
from solver.equations.parameters.table import MONTHLY, parameter_table
from solver.equations.parameters.terms import Component, Parameter, Values, distinct
from solver.estimation.point import joined_point, require_alike
from solver.numerics.coefficients import LOWEST_DEGREE, Numbering
from solver.numerics.linalg import add_packed

Precision = Literal["single", "double"]
# Orbits and calibrations take up nearly all of the lowest degrees' columns, and few digits remain.
_DOUBLE_TO_DEGREE = 20
PACKED = "packed_"


@dataclass
class Normals:
    """The product [A, y]ᵀ [A, y], whose last column is the right-hand side and the square sum."""

    numbering: Numbering
    monthly: list[Parameter] = field(default_factory=list)
    values: Values = field(default_factory=Values)
    """The values of the monthly parameters at the linearisation point."""
    packed: dict[str, np.ndarray] = field(default_factory=dict)
    """By observable, the upper triangle column by column, as LAPACK packs it."""
    counts: Counter[str] = field(default_factory=Counter)
    eliminated: int = 0
    factors: dict[Component, float] = field(default_factory=dict)
    """Variance factors of the monthly parameters that have a group."""
    precision: Precision = "double"
    """The precision in which the columns of the higher degrees were formed and multiplied."""
    phase: Phase = Phase.FIRST
    grouped: int = 0
    """So many of the first `monthly` are groups of coefficients, which every day has alike."""
    omitted: int = 0
    """So many of the first `monthly` continue the field's numbering."""
    point: xr.Dataset = field(default_factory=xr.Dataset)
    """The days and the field of these normals, from `linearisation_point`."""

    @property
    def size(self) -> int:
        """The number of unknowns."""
        return len(self.numbering) + len(self.monthly)

    @property
    def leader(self) -> str:
        """The observable to which the constraints are counted."""
        return next(name for name in OBSERVABLES if name in self.packed)

    @property
    def higher_degrees(self) -> range:
        """The coefficients, also the omitted ones, that the other parameters hardly imitate."""
        degree = max(min(self.numbering.max_degree // 2, _DOUBLE_TO_DEGREE), LOWEST_DEGREE)
        return range(len(Numbering(degree)), len(self.numbering) + self.omitted)

    @property
    def rounded(self) -> range:
        """The unknowns whose columns are in single precision. They end where the degrees do."""
        higher = self.higher_degrees
        return higher if self.precision == "single" else range(higher.stop, higher.stop)

    def diagonal(self) -> np.ndarray:
        """Return the diagonal of the sum over the observables, without the constraints."""
        places = np.cumsum(np.arange(1, self.size + 1)) - 1
        return np.sum([packed[places] for packed in self.packed.values()], axis=0)

    def name(self, index: int) -> str:
        """Return an unknown as messages call it."""
        count = len(self.numbering)
        return self.numbering.name(index) if index < count else self.monthly[index - count].label

    def matrix(self, places: np.ndarray | None = None) -> np.ndarray:
        """Return the sum over the observables, as an upper triangle in Fortran order.

        Its rows and columns may be moved to other `places`.
        """
        matrix = np.zeros((self.size + 1,) * 2, order="F")
        for packed in self.packed.values():
            add_packed(matrix, packed, np.arange(self.size + 1) if places is None else places)
        return matrix

    def constrain(
        self, matrix: np.ndarray, sign: float = 1.0, places: np.ndarray | None = None
    ) -> None:
        """Add the monthly parameters' constraints to an upper triangle; `sign` -1 removes them."""
        at = np.arange(len(self.numbering), self.size)
        weights = np.array([sign * one.constraint(self.factors) ** -2 for one in self.monthly])
        values = np.array([self.values[one.key] for one in self.monthly])
        pull_to_zero(matrix, at if places is None else places[at], weights, values)

    def to_dataset(self) -> xr.Dataset:
        """Return the normals with the monthly parameters. The triangles are not copied."""
        about = describe("upper triangle of [A, y]ᵀ P [A, y], column by column, in SI")
        variables: Variables = {
            PACKED + name: ("element", values, about) for name, values in self.packed.items()
        }
        counts = np.array(list(self.counts.values()), int)
        variables["observations"] = "observation_type", counts, describe("number of observations")
        variables["observation_type"] = texts("observation_type", list(self.counts), "observable")
        variables |= parameter_table(MONTHLY, self.monthly, self.values)
        return self.point.assign(variables).assign_attrs(
            precision=self.precision,
            phase=self.phase.value,
            observation_count=self.counts.total(),
            eliminated_count=self.eliminated + len(self.monthly),
            grouped_count=self.grouped,
            omitted_count=self.omitted,
        )


def pull_to_zero(
    matrix: np.ndarray, at: np.ndarray, weights: np.ndarray, values: np.ndarray
) -> None:
    """Add to [A, y]ᵀ [A, y] that some unknowns, which have these `values` a priori, are zero."""
    matrix[at, at] += weights
    matrix[at, -1] -= weights * values
    matrix[-1, -1] += weights @ values**2


def columns_of(packed: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the columns of a packed triangle, down to the diagonal."""
    for index in range(isqrt(2 * len(packed))):
        yield packed[index * (index + 1) // 2 :][: index + 1]


def symmetric(upper: np.ndarray) -> np.ndarray:
    """Fill the lower triangle, in place."""
    upper += np.triu(upper, 1).T
    return upper


def _joined(
    borders: Iterable[tuple[list[Parameter], np.ndarray]], count: int, parameters: list[Parameter]
) -> np.ndarray:
    """Add up the ends of packed triangles after `count` columns, each given with its parameters."""

    def inside(size: int) -> np.ndarray:
        return np.tri(size + 1, count + size + 1, count, bool)

    total = np.zeros(inside(len(parameters)).shape)
    for own, packed in borders:
        mask, places = inside(len(own)), [*positions(own, parameters), len(parameters)]
        columns = np.zeros(mask.shape)
        columns[mask] = packed
        total[places, :count] += columns[:, :count]
        total[:, count:][np.ix_(places, places)] += symmetric(columns[:, count:].T)
    return total[inside(len(parameters))]


def sum_normals(parts: Iterable[Normals]) -> Normals:
    """Add up normals of one degree, which are taken one at a time and left as they are."""
    total, borders, points = None, defaultdict(list), []
    for part in parts:
        total = total or replace(part, values=Values(), packed={}, counts=Counter(), eliminated=0)
        require_alike(part.point, total.point)
        points.append(part.point)
        common, count = part.grouped, len(part.numbering) + part.grouped
        head = count * (count + 1) // 2
        if common != total.grouped or part.monthly[:common] != total.monthly[:common]:
            raise InputError(
                "the normals differ in their constrained coefficients; "
                "`combine_normals` adds up such normals"
            )
        total.monthly = distinct([*total.monthly, *part.monthly])
        total.values.update(part.values)
        total.counts += part.counts
        if part.precision == "single":
            total.precision = part.precision
        total.eliminated += part.eliminated
        for name, values in part.packed.items():
            borders[name].append((part.monthly[common:], values[head:].copy()))
            if name in total.packed:
                total.packed[name] += values[:head]
            else:
                total.packed[name] = values[:head].copy()
        # Frees this part before the next one is loaded.
        part = values = None  # type: ignore[assignment]
    if total is None:
        raise InputError("there are no normals to add up")
    for name, border in borders.items():
        end = _joined(border, count, total.monthly[common:])
        total.packed[name] = np.hstack([total.packed[name], end])
    return replace(total, point=joined_point(points))
