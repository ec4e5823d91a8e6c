"""Steps of the accelerometers' calibration."""

from collections.abc import Iterable, Iterator

import numpy as np

from solver.config.constrained import AXES
from solver.config.schema import Configuration
from solver.data.arc import STEP, Arc
from solver.equations.parameters.accelerometer import signal_of, with_accelerometer
from solver.equations.parameters.terms import Parameter, Term

BIAS_STEP = "bias step"
# All far above what is known to occur, and yet harmless beside a gap or the end of an arc.
_BIAS_SIGMA, _SCALE_SIGMA = 1e-6, 0.05
# A pulse of this many epochs to either side takes up the error in the step's time.
_PULSE = 3


def _terms(arc: Arc, name: str, attitude: np.ndarray, epoch: int) -> Iterator[Term]:
    first, start = max(epoch - arc.span.start, 0), arc.day.epochs.time[0] + epoch * STEP
    bias = Parameter(BIAS_STEP, _BIAS_SIGMA, units="m s-2", satellite=name, start=start)
    scale = bias._replace(name="scale step", sigma=_SCALE_SIGMA, units="1")
    for index, axis in enumerate(AXES):
        direction, signal = attitude[first:, :, index], signal_of(arc, name)[first:, index, None]
        yield Term(bias._replace(axis=axis), name, first, direction)
        yield Term(scale._replace(axis=axis), name, first, direction * signal)
    if epoch >= arc.span.start:
        pulse = slice(max(first - _PULSE, 0), first + _PULSE)
        parameter = bias._replace(name="pulse at a bias step", axis="x")
        yield Term(parameter, name, pulse.start, attitude[pulse, :, 0])


def step_terms(arc: Arc, configuration: Configuration, found: Iterable[int]) -> Iterator[Term]:
    """Yield the listed steps, and for both satellites those `found` at epochs of the day.

    A step lasts to the end of its arc or, where biases go on across arcs, of its day.
    """
    settings = configuration.accelerometer
    if settings.steps is None:
        return
    by_arc = all(bias.span == "arc" for bias in (settings.bias_x, settings.bias_y, settings.bias_z))
    earliest = arc.span.start if by_arc else 0
    for name, attitude in with_accelerometer(arc):
        listed = arc.day.satellite(name).bias_steps if settings.steps.listed else ()
        for epoch in sorted({*listed, *found}):
            if earliest < epoch < arc.span.stop:
                yield from _terms(arc, name, attitude, epoch)
