"""Parameters other than gravity coefficients, and how they act within an arc."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gravmodel.support.errors import InputError
from solver.config.schema import DIRECTIONS, Configuration
from solver.data.arc import Arc

# "Free" parameters keep a constraint far too weak to bias anything. It makes those that fall
# into a gap, or onto the last seconds of an arc, harmless instead of singular.
FREE_ACCELERATION = 1e-4
FREE_RANGE_RATE = 1e-2

#: What tells one parameter from all others: name, satellite, axis, function, span, start
#: and instrument.
Key = tuple[str, str, str, str, str, np.datetime64 | None, str]
#: A group of constrained parameters, and one of its variance components.
Component = tuple[str, str]


class Parameter(NamedTuple):
    """An unknown whose a priori value is zero.

    Arcs of a day share a parameter if its `name`, and the fields from `satellite` to `instrument`,
    are the same. So one with ``start=arc.start`` belongs to its arc, and one without a start to
    its day.

    Attributes
    ----------
    name
        Its kind, such as ``"accelerometer bias"``.
    sigma
        Its a priori standard deviation, in `units`; ``inf`` for none.
    monthly
        Whether all days share it, so that it is solved with the field. All others are
        pre-eliminated with their arc or their day.
    free
        Whether `sigma` is only a safeguard, so that the parameter costs a degree of freedom.
    units
        Of its value, such as ``"m s-2"``.
    satellite, axis, function
        Whom it acts on, along what, and with which basis function, where that applies.
    span, start
        The length of the time that it covers, such as ``"arc"`` or ``"15 min"``, and its start.
    instrument
        What made the data that it calibrates, if that may change within a month.
    group, component
        Given a group, `sigma` is only where the estimation of its variance starts. Parameters
        with the same group and component share that variance.
    """

    name: str
    sigma: float
    monthly: bool = False
    free: bool = True
    units: str = "1"
    satellite: str = ""
    axis: str = ""
    function: str = ""
    span: str = ""
    start: np.datetime64 | None = None
    instrument: str = ""
    group: str = ""
    component: str = ""

    @property
    def key(self) -> Key:
        """The key under which the parameter's value is kept."""
        place = self.satellite, self.axis, self.function, self.span, self.start
        return self.name, *place, self.instrument

    @property
    def variance(self) -> Component:
        """The variance component of a parameter that has a group."""
        return self.group, self.component

    def constraint(self, factors: Mapping[Component, float]) -> float:
        """Return the parameter's sigma under some estimated variance `factors`."""
        return self.sigma * factors.get(self.variance, 1.0) ** 0.5

    @property
    def label(self) -> str:
        """The parameter in words, such as ``accelerometer scale xy of C (month)``."""
        words = (self.axis, self.name) if self.axis in DIRECTIONS else (self.name, self.axis)
        start = "" if self.start is None else f"from {np.datetime_as_string(self.start, 's')}"
        time = f"{self.span} {start}".strip()
        return "".join(
            [
                " ".join(words).strip(),
                f" of {self.satellite}" if self.satellite else "",
                f", {self.function}" if self.function else "",
                f" ({time})" if time else "",
            ]
        )


def distinct(parameters: Iterable[Parameter]) -> list[Parameter]:
    """Return each parameter once, in order of first appearance."""
    found: dict[Key, Parameter] = {}
    for parameter in parameters:
        if found.setdefault(parameter.key, parameter) != parameter:
            raise InputError(
                f'the parameter "{parameter.label}" is set up with different sigmas, units or '
                "flags; give it the same ones everywhere, or tell the two apart by name or start"
            )
    return list(found.values())


class Values(dict[Key, float]):
    """Values of parameters. One that has none yet is zero."""

    def __missing__(self, key: Key) -> float:
        return 0.0


@dataclass(frozen=True)
class Term:
    """The effect of one unit of a parameter within an arc.

    Attributes
    ----------
    parameter
        The unknown.
    target
        A satellite's name, or that of some observations: ``"range_rate"``, ``"laser"`` or, for
        example, ``"positions of C"``.
    first
        The epoch of the arc, counted from 0, at which `shape` begins.
    shape
        For a satellite, a celestial acceleration (epoch, 3) in m/s². Otherwise what adds to the
        computed range rates (epoch) in m/s, or to the computed positions (epoch, 3) in m:
        radial, along track and across track.
    """

    parameter: Parameter
    target: str
    first: int
    shape: np.ndarray

    @property
    def window(self) -> slice:
        """The epochs of the arc at which the term acts."""
        return slice(self.first, self.first + len(self.shape))


#: A kind of parameter: returns the terms that the configuration asks for in one arc.
ParameterGroup = Callable[[Arc, Configuration], Iterable[Term]]


def add_terms(terms: Iterable[Term], target: str, values: Values, out: np.ndarray) -> None:
    """Add to `out` what all terms do to one target at the given parameter values."""
    for term in terms:
        if term.target == target and (value := values[term.parameter.key]):
            out[term.window] += value * term.shape.reshape(len(term.shape), -1)
