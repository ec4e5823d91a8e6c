"""Least squares for the parameters of one day, in square-root form.

Range rates outweigh positions by 1e10 and an orbit's drift adds as much again, so normal
equations of these parameters would lose every digit. Orthogonal transformations lose none.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gravmodel.support.errors import InputError
from solver.equations.parameters.terms import Parameter, Values
from solver.equations.parameters.variances import System
from solver.numerics.linalg import combinations, qr_r_factor, solve_triangular_in_place

_SINGULAR = 1e-14


@dataclass(frozen=True)
class Rows:
    """Whitened equations (column, row): one column for each parameter, then the residuals."""

    parameters: Sequence[Parameter]
    columns: np.ndarray

    def compressed(self) -> "Rows":
        """Return the fewest rows that hold the same information."""
        return Rows(self.parameters, qr_r_factor(self.columns.copy()))


def union(parts: Iterable[Rows]) -> list[Parameter]:
    """Return all parameters, in order of first appearance."""
    return list(dict.fromkeys(parameter for part in parts for parameter in part.parameters))


def local_first(parameters: Sequence[Parameter]) -> tuple[list[Parameter], int]:
    """Return the parameters with the monthly ones last, and the number of the others."""
    ordered = sorted(parameters, key=lambda parameter: parameter.monthly)
    return ordered, sum(not parameter.monthly for parameter in parameters)


def positions(parameters: Sequence[Parameter], among: Sequence[Parameter]) -> list[int]:
    """Return where each of `parameters` stands in `among`."""
    index = {parameter: position for position, parameter in enumerate(among)}
    return [index[parameter] for parameter in parameters]


def stack(parts: Sequence[Rows], parameters: Sequence[Parameter]) -> Rows:
    """Put the rows of all parts one after another, with their columns in the given order."""
    edges = np.cumsum([0] + [part.columns.shape[1] for part in parts])
    columns = np.zeros((len(parameters) + 1, edges[-1]))
    for part, first, last in zip(parts, edges[:-1], edges[1:], strict=True):
        columns[[*positions(part.parameters, parameters), -1], first:last] = part.columns
    return Rows(parameters, columns)


def constraints(parameters: Sequence[Parameter], values: Values) -> Rows:
    """Return the pseudo-observations that tie parameters, now at `values`, to zero."""
    tied = [parameter for parameter in parameters if np.isfinite(parameter.sigma)]
    weights = np.array([1 / parameter.sigma for parameter in tied])
    current = np.array([values[parameter.key] for parameter in tied])
    return Rows(tied, np.vstack([np.diag(weights), -weights * current]))


def check_rank(parameters: Sequence[Parameter], upper: np.ndarray) -> None:
    """Name the first parameter that those before it leave undetermined. `upper` is R."""
    count = len(parameters)
    size = np.linalg.norm(upper[:count], axis=1)
    lacking = ~(np.abs(upper.diagonal()[:count]) > _SINGULAR * size)
    if lacking.any():
        label = parameters[int(np.argmax(lacking))].label
        raise InputError(
            f'the data do not determine the parameter "{label}": '
            "its arc has too few observations, or it repeats another parameter"
        )


def _independent_groups(parts: Sequence[Rows]) -> list[list[Rows]]:
    """Group the parts that share parameters. Often each arc stands alone."""
    groups: list[tuple[set[Parameter], list[Rows]]] = []
    for part in parts:
        parameters, members = set(part.parameters), [part]
        for linked in [group for group in groups if not parameters.isdisjoint(group[0])]:
            groups = [group for group in groups if group is not linked]
            parameters, members = parameters | linked[0], linked[1] + members
        groups.append((parameters, members))
    return [members for _, members in groups]


class LocalSolution:
    """The changes of a day's parameters that fit `parts` best, and what the fit absorbs."""

    def __init__(
        self, parts: Sequence[Rows], required: Sequence[Parameter], values: Values
    ) -> None:
        observed = set(union(parts))
        unobserved = [parameter for parameter in required if parameter not in observed]
        check_rank(unobserved, np.zeros((len(unobserved), len(unobserved))))
        self.changes: dict[Parameter, float] = {}
        self._factors: dict[Parameter, tuple[list[Parameter], np.ndarray]] = {}
        for group in _independent_groups(parts):
            parameters = union(group)
            rows = [part.compressed() for part in group] + [constraints(parameters, values)]
            factor = qr_r_factor(stack(rows, parameters).columns)
            check_rank(parameters, factor)
            change, upper = factor[-1:, :-1].copy(), factor[:-1, :-1]
            solve_triangular_in_place(upper, change, transposed=False)
            self.changes.update(zip(parameters, change[0].tolist(), strict=True))
            self._factors |= dict.fromkeys(parameters, (parameters, upper))

    def grouped_systems(self, values: Values) -> Iterator[System]:
        """Yield the normals of the parameters that have a group, without their constraints."""
        for parameters, upper in {id(one[1]): one for one in self._factors.values()}.values():
            if grouped := [parameter for parameter in parameters if parameter.group]:
                sigma = np.array([parameter.sigma for parameter in grouped])
                units = np.eye(len(parameters))[positions(grouped, parameters)] / sigma[:, None]
                solve_triangular_in_place(upper, units, transposed=True)
                weights = np.linalg.inv(units @ units.T) / np.outer(sigma, sigma)
                found = [values[one.key] + self.changes[one] for one in grouped]
                yield grouped, weights - np.diag(sigma**-2), weights @ found

    def absorbed(self, part: Rows) -> np.ndarray:
        """Return the part's rows of an orthonormal basis of the day's design (column, row)."""
        parameters, upper = self._factors[part.parameters[0]]
        inverse = np.eye(len(parameters))[positions(part.parameters, parameters)]
        solve_triangular_in_place(upper, inverse, transposed=True)
        # Any rotation of the basis serves, and this one has the fewest columns.
        return combinations(qr_r_factor(inverse), part.columns[:-1])
