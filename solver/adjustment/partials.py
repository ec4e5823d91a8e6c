"""Derivatives of observations by the parameters that move one satellite, gravity apart."""

from functools import cached_property

import numpy as np

from gravmodel.support.kernels import compiled
from solver.numerics.lanes import WIDTH
from solver.orbit.arc_parameters import ArcParameters
from solver.orbit.quadrature import STENCIL, integrate_lanes
from solver.orbit.variational import Transition
from solver.parameters.terms import Parameter, Term


@compiled()
def _add_column(
    column: np.ndarray,
    wrt_state: np.ndarray,
    first_epoch: int,
    stride: int,
    integral: np.ndarray,
    offset: np.ndarray,
) -> None:
    """Add ``wrt_state @ (integral - offset)``. The integral is constant outside its window."""
    components, count = column.shape
    for index in range(count):
        row = min(max(first_epoch + index * stride, 0), len(integral) - 1)
        for component in range(components):
            value = 0.0
            for element in range(6):
                value += wrt_state[index, component, element] * (
                    integral[row, element] - offset[element]
                )
            column[component, index] += value


@compiled()
def _impulse_integral(
    impulse: np.ndarray, acceleration: np.ndarray, start: int, count: int, step: float
) -> np.ndarray:
    """Integrate impulse times acceleration, which begin at `start` of `count` epochs."""
    table, sums = np.zeros((count, WIDTH)), np.zeros((count, WIDTH))
    for at in range(len(acceleration)):
        x, y, z = acceleration[at, 0], acceleration[at, 1], acceleration[at, 2]
        for element in range(6):
            table[start + at, element] = (
                impulse[at, element, 0] * x
                + impulse[at, element, 1] * y
                + impulse[at, element, 2] * z
            )
    integrate_lanes(table, step, sums)
    return sums


class Response:
    """How one force term moves the orbit: Φ(t) (∫ Φ⁻¹ (0, a) dτ - offset).

    The offset keeps the arc's six parameters as they are. It is zero for an initial state.
    """

    def __init__(self, term: Term, partials: "OrbitPartials") -> None:
        transition, arc_parameters = partials.transition, partials.arc_parameters
        self.parameter = term.parameter
        self.first = max(term.first - 2 * STENCIL, 0)
        last = min(term.window.stop + 2 * STENCIL, len(transition.matrices))
        impulse, shape = transition.impulse[term.window], np.ascontiguousarray(term.shape, float)
        start, count = term.first - self.first, last - self.first
        self.integral = _impulse_integral(impulse, shape, start, count, float(transition.step))
        """Over (epoch, lane), of which the first six are used."""
        rows = np.clip(np.subtract(arc_parameters.epochs, self.first), 0, count - 1)
        disturbed = np.sum(
            arc_parameters.select(transition.matrices) * self.integral[rows, :6], axis=1
        )
        self.offset = partials.to_first_state @ disturbed

    def reaches(self, epochs: range) -> bool:
        """Tell whether the term moves the orbit at any of these epochs."""
        return self.first < epochs.stop or bool(self.offset.any())

    def add_to(self, column: np.ndarray, wrt_state: np.ndarray, epochs: range) -> None:
        """Add the term's effect to a design column (component, epoch)."""
        first = epochs.start - self.first
        _add_column(column, wrt_state, first, epochs.step, self.integral, self.offset)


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

    @cached_property
    def local_responses(self) -> list[Response]:
        """Those of the parameters that are pre-eliminated."""
        return [Response(term, self) for term in self._terms if not term.parameter.monthly]

    @cached_property
    def monthly_responses(self) -> list[Response]:
        """Those of the others, which an orbit fit does without."""
        return [Response(term, self) for term in self._terms if term.parameter.monthly]

    def wrt_initial_state(self, sensitivity: np.ndarray, epochs: slice | np.ndarray) -> np.ndarray:
        """Turn derivatives by the state (epoch, component, 6) into those by the first state."""
        return sensitivity @ self.transition.matrices[epochs]
