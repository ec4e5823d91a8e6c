"""The spans of time that parameters cover, and their basis functions."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial.legendre import legvander

from solver.config.schema import Empirical
from solver.config.section import steps
from solver.constants import EPOCHS_PER_DAY
from solver.data.arc import STEP, Arc
from solver.equations.parameters.terms import Parameter


@dataclass(frozen=True)
class Interval:
    """The part of an arc that one set of parameters covers."""

    span: str
    start: np.datetime64
    window: slice
    time: np.ndarray
    """Runs from -1 to 1 over the whole interval, of which the arc may hold only a part."""

    def polynomials(self, degree: int) -> Iterator[tuple[str, np.ndarray]]:
        """Yield the Legendre polynomials with their names."""
        for power, values in enumerate(legvander(self.time, degree).T):
            yield f"degree {power}", values

    def parameter(self, name: str, sigma: float, units: str, **fields: Any) -> Parameter:
        """Return a parameter of this interval."""
        return Parameter(name, sigma, units=units, span=self.span, start=self.start, **fields)


def intervals(arc: Arc, span: str) -> Iterator[Interval]:
    """Cut an arc by a span: "arc", "day", or a duration that is counted from midnight."""
    if span == "arc":
        length, starts = len(arc), range(1)
    else:
        length = EPOCHS_PER_DAY if span == "day" else steps(span)
        starts = range(-(arc.span.start % length), len(arc), length)
    for start in starts:
        epochs = np.arange(max(start, 0), min(start + length, len(arc)))
        yield Interval(
            span,
            arc.start + start * STEP,
            slice(int(epochs[0]), int(epochs[-1]) + 1),
            (2 * (epochs - start) + 1) / length - 1,
        )


def hats(arc: Arc, span: str) -> Iterator[tuple[np.datetime64, slice, np.ndarray]]:
    """Yield the time, window and values of the linear splines whose nodes lie `span` apart."""
    length = steps(span)
    for node in range(-(arc.span.start % length), len(arc) - 1 + length, length):
        epochs = np.arange(max(node - length + 1, 0), min(node + length, len(arc)))
        window = slice(int(epochs[0]), int(epochs[-1]) + 1)
        yield arc.start + node * STEP, window, 1 - np.abs(epochs - node) / length


def empirical_functions(
    arc: Arc, settings: Empirical
) -> Iterator[tuple[Interval, str, np.ndarray]]:
    """Yield the interval, name and values of each polynomial and periodic function of time."""
    for interval in intervals(arc, settings.span):
        if settings.degree is not None:
            for name, values in interval.polynomials(settings.degree):
                yield interval, name, values
        for cycles in settings.cycles:
            angle = cycles * arc.latitude_argument[interval.window]
            yield interval, f"cos {cycles}/rev", np.cos(angle)
            yield interval, f"sin {cycles}/rev", np.sin(angle)
