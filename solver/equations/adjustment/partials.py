"""Derivatives of observations by the parameters that move one satellite, gravity apart."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import compress

import numpy as np

from gravmodel.support.kernels import compiled
from gravmodel.support.threads import computed_once
from solver.equations.parameters.terms import Parameter, Term
from solver.numerics.lanes import WIDTH
from solver.orbit.arc_parameters import ArcParameters
from solver.orbit.quadrature import STENCIL, integrate_lanes
from solver.orbit.variational import Transition


@compiled()
def _integrate_terms(
    integrals: np.ndarray,
    impulse: np.ndarray,
    accelerations: np.ndarray,
    windows: np.ndarray,
    spans: np.ndarray,
    step: float,
) -> None:
    """Write ∫ impulse times acceleration over each term's span to `integrals` (6, sample).

    `windows` and `spans` (term, 2) hold the first epoch and the number of epochs. The terms follow
    each other in `accelerations` by their windows, and in `integrals` by their spans.
    """
    table, sums = np.empty((len(impulse), WIDTH)), np.zeros((len(impulse), WIDTH))
    read, written = 0, 0
    for term in range(len(spans)):
        first, count = spans[term]
        table[:count] = 0.0
        for epoch in range(windows[term, 0], windows[term].sum()):
            x, y, z = accelerations[read, 0], accelerations[read, 1], accelerations[read, 2]
            matrix, read = impulse[epoch], read + 1
            for element in range(6):
                product = matrix[element, 0] * x + matrix[element, 1] * y + matrix[element, 2] * z
                table[epoch - first, element] = product
        integrate_lanes(table[:count], step, sums)
        for element in range(6):
            out = integrals[element, written:]
            for at in range(count):
                out[at] = sums[at, element]
        written += count


@compiled()
def _add_constant(column: np.ndarray, factors: np.ndarray, value: float) -> None:
    for at in range(len(column) if value else 0):
        column[at] += value * factors[at]


@compiled()
def _add_columns(
    columns: np.ndarray,
    places: np.ndarray,
    wrt_state: np.ndarray,
    epochs: tuple[int, int],
    integrals: np.ndarray,
    spans: np.ndarray,
    offsets: np.ndarray,
) -> None:
    """Add `wrt_state` (component, 6, epoch) times each term's integral less its offset.

    `epochs` are the first one and the stride. An integral is constant outside its span.
    """
    (start, stride), count, read = epochs, columns.shape[2], 0
    for term in range(len(spans)):
        first, length = spans[term]
        begin = min(max(-((start - first) // stride), 0), count)
        end = min(max(-((start - first - length) // stride), 0), count)
        for component in range(columns.shape[1] if places[term] >= 0 else 0):
            column = columns[places[term], component]
            for element in range(6):
                factors, offset = wrt_state[component, element], offsets[term, element]
                integral = integrals[element, read : read + length]
                _add_constant(column[:begin], factors, -offset)
                for at in range(np.uint64(begin), np.uint64(end)):
                    sample = np.uint64(start - first + stride * np.int64(at))
                    column[at] += factors[at] * (integral[sample] - offset)
                _add_constant(column[end:], factors[end:], integral[-1] - offset)
        read += length


class Responses:
    """How each of some force terms moves the orbit: Φ(t) (∫ Φ⁻¹ (0, a) dτ - offset).

    The offset keeps the arc's six parameters as they are. It is zero for an initial state.
    """

    def __init__(self, terms: Sequence[Term], partials: "OrbitPartials") -> None:
        transition, arc_parameters = partials.transition, partials.arc_parameters
        self._parameters = [term.parameter for term in terms]
        windows = np.array([(term.first, len(term.shape)) for term in terms], int).reshape(-1, 2)
        first = np.maximum(windows[:, 0] - 2 * STENCIL, 0)
        counts = np.minimum(windows.sum(axis=1) + 2 * STENCIL, len(transition.matrices)) - first
        self._spans, self._integrals = np.column_stack([first, counts]), np.empty((6, counts.sum()))
        shapes = np.concatenate([np.empty((0, 3)), *(term.shape for term in terms)], dtype=float)
        arrays = transition.impulse, np.ascontiguousarray(shapes), windows, self._spans
        _integrate_terms(self._integrals, *arrays, float(transition.step))
        rows = np.clip(np.array(arc_parameters.epochs)[:, None] - first, 0, counts - 1)
        at_epochs = self._integrals[:, rows + np.cumsum(counts) - counts]
        disturbed = np.einsum("pe,ept->tp", arc_parameters.select(transition.matrices), at_epochs)
        self._offsets = disturbed @ partials.to_first_state.T

    def _reaching(self, epochs: range) -> np.ndarray:
        return (self._spans[:, 0] < epochs.stop) | self._offsets.any(axis=1)

    def parameters(self, epochs: range) -> Iterator[Parameter]:
        """Yield the parameters that move the orbit at any of these epochs."""
        return compress(self._parameters, self._reaching(epochs))

    def add_to(
        self,
        columns: np.ndarray,
        places: Mapping[Parameter, int],
        wrt_state: np.ndarray,
        epochs: range,
    ) -> None:
        """Add the effects to their parameters' `columns` (column, component, epoch)."""
        at = np.full(len(self._parameters), -1)
        at[self._reaching(epochs)] = [places[parameter] for parameter in self.parameters(epochs)]
        by_epoch = np.ascontiguousarray(wrt_state.transpose(1, 2, 0))
        arrays = self._integrals, self._spans, self._offsets
        _add_columns(columns, at, by_epoch, (epochs.start, epochs.step), *arrays)


class OrbitPartials:
    """The variational equations of one satellite over one arc."""

    def __init__(
        self,
        satellite: str,
        start: np.datetime64,
        transition: Transition,
        arc_parameters: ArcParameters,
        terms: list[Term],
    ) -> None:
        self.transition, self.arc_parameters = transition, arc_parameters
        self.to_first_state = arc_parameters.to_first_state(transition)
        self.parameters = [
            Parameter(
                name,
                np.inf,
                units="m" if component < 3 else "m s-1",
                satellite=satellite,
                axis="xyz"[component % 3],
                span="arc",
                start=start,
            )
            for name, component in zip(arc_parameters.names, arc_parameters.components, strict=True)
        ]
        self._terms = terms

    @computed_once
    def _local(self) -> Responses:
        return Responses([term for term in self._terms if not term.parameter.monthly], self)

    @computed_once
    def _monthly(self) -> Responses:
        return Responses([term for term in self._terms if term.parameter.monthly], self)

    def responses(self, monthly: bool) -> list[Responses]:
        """Return the responses to the local parameters and, if `monthly`, to the monthly ones."""
        return [self._local, self._monthly] if monthly else [self._local]

    def wrt_initial_state(self, sensitivity: np.ndarray, epochs: slice | np.ndarray) -> np.ndarray:
        """Turn derivatives by the state (epoch, component, 6) into those by the first state."""
        return sensitivity @ self.transition.matrices[epochs]
