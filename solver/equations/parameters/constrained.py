"""Parameters for the troubles of a real month. Their variances are estimated with the field."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from solver.config.constrained import AXES, PeriodicBiases
from solver.config.observables import RANGING
from solver.config.schema import Configuration
from solver.constants import STEP_SECONDS
from solver.data.arc import Arc
from solver.equations.parameters.accelerometer import signal_of, with_accelerometer
from solver.equations.parameters.intervals import hats, intervals
from solver.equations.parameters.terms import Parameter, Term, Values
from solver.numerics.vectors import unit

SCALE, PERIODIC_BIAS, PHASE_CENTRE = "scale deviation", "periodic bias", "phase centre"
WANDER = "bias wander"
#: The accelerometers' y axis is the less sensitive one.
INSENSITIVITY = {"x": 1.0, "y": 10.0, "z": 1.0}


def _axis_directions(arc: Arc) -> dict[str, dict[str, np.ndarray]]:
    """Return the celestial directions (epoch, 3) of the accelerometers' axes."""
    return {
        name: dict(zip(AXES, attitude.transpose(2, 0, 1).copy(), strict=True))
        for name, attitude in with_accelerometer(arc)
    }


def _for_each_component(values: np.ndarray) -> np.ndarray:
    """Repeat `values` as (epoch, 3). Broadcasting over three components takes ten times as long."""
    return np.repeat(values, 3).reshape(-1, 3)


def _scale_deviations(
    arc: Arc, name: str, configuration: Configuration
) -> Iterator[tuple[Parameter, slice, np.ndarray]]:
    for settings in configuration.constrained.scales:
        for interval in intervals(arc, settings.span):
            for (function, values), axis in product(
                interval.polynomials(settings.degree), settings.axes
            ):
                parameter = interval.parameter(
                    SCALE,
                    settings.sigma,
                    "1",
                    monthly=True,
                    satellite=name,
                    axis=axis,
                    function=function,
                    group=SCALE,
                    component=f"{axis} of {name}, {function}, {settings.span}",
                )
                yield parameter, interval.window, values


def scale_deviation_terms(arc: Arc, configuration: Configuration) -> Iterator[Term]:
    """Yield deviations of the scales from the monthly ones."""
    for name, attitude in with_accelerometer(arc) if configuration.constrained.scales else ():
        shapes = attitude * signal_of(arc, name)[:, None]
        for parameter, window, values in _scale_deviations(arc, name, configuration):
            shape = shapes[window, :, AXES.index(parameter.axis)] * values[:, None]
            yield Term(parameter, name, window.start, shape)


def mean_scale_deviations(
    arc: Arc, name: str, configuration: Configuration, values: Values
) -> np.ndarray:
    """Return one satellite's scale deviations along x, y and z, as the means over an arc."""
    means = np.zeros(len(AXES))
    for parameter, _, function in _scale_deviations(arc, name, configuration):
        means[AXES.index(parameter.axis)] += values[parameter.key] * function.sum() / len(arc)
    return means


def _prior_of(cycles: int, settings: PeriodicBiases) -> tuple[float, str]:
    """Return the sigma of one frequency, and the frequencies that share its variance."""
    if settings.falloff is None:
        return settings.sigma, str(cycles)
    # One phase of a harmonic imitates a zonal coefficient. With a variance of its own, it can grow
    # by tens of sigmas to fit what the model lacks.
    lowest, highest = min(settings.cycles), max(settings.cycles)
    return settings.sigma * (lowest / cycles) ** settings.falloff, f"{lowest} to {highest}"


def _periodic_functions(
    arc: Arc, settings: PeriodicBiases
) -> Iterator[tuple[Parameter, slice, np.ndarray]]:
    whole = [(None, slice(0, len(arc)), np.ones(len(arc)))]
    for node, window, envelope in hats(arc, settings.span) if settings.span else whole:
        for cycles in settings.cycles:
            sigma, frequencies = _prior_of(cycles, settings)
            for wave in (np.cos, np.sin):
                parameter = Parameter(
                    PERIODIC_BIAS,
                    sigma,
                    monthly=True,
                    units="m s-2",
                    function=f"{wave.__name__} {cycles}/rev",
                    span=settings.span or "month",
                    start=node,
                    group=PERIODIC_BIAS,
                    component=f"{frequencies}/rev, {settings.span or 'month'}",
                )
                yield parameter, window, envelope * wave(cycles * arc.latitude_argument[window])


def periodic_bias_terms(arc: Arc, configuration: Configuration) -> Iterator[Term]:
    """Yield biases that follow the orbit, as the instruments' temperatures do."""
    directions = _axis_directions(arc) if configuration.constrained.periodic_biases else {}
    for settings in configuration.constrained.periodic_biases:
        for common, window, values in _periodic_functions(arc, settings):
            values = _for_each_component(values)
            for name, axes in directions.items():
                for axis in settings.axes:
                    parameter = common._replace(
                        sigma=common.sigma * INSENSITIVITY[axis],
                        satellite=name,
                        axis=axis,
                        component=f"{axis} of {name}, {common.component}",
                    )
                    yield Term(parameter, name, window.start, axes[axis][window] * values)


def wander_terms(arc: Arc, configuration: Configuration) -> Iterator[Term]:
    """Yield slow changes of the biases. Each arc has its own, so that they link no arcs."""
    if (settings := configuration.constrained.wander) is None:
        return
    directions = _axis_directions(arc)
    for number, (_, window, values) in enumerate(hats(arc, settings.span)):
        values = _for_each_component(values)
        for name, axes in directions.items():
            for axis in settings.axes:
                parameter = Parameter(
                    WANDER,
                    settings.sigma * INSENSITIVITY[axis],
                    free=False,
                    units="m s-2",
                    satellite=name,
                    axis=axis,
                    function=f"node {number}",
                    span="arc",
                    start=arc.start,
                    group=WANDER,
                    component=f"{axis} of {name}",
                )
                yield Term(parameter, name, window.start, axes[axis][window] * values)


def phase_centre_terms(arc: Arc, configuration: Configuration) -> Iterator[Term]:
    """Yield offsets of the phase centres, which shorten the range by their part along it."""
    settings, first, second = configuration.constrained.phase_centre, *arc.satellites
    links = [name for name in arc.range_rates if RANGING[name].has_antennas]
    if settings is None or not links:
        return
    sight = unit(second.states[:, :3] - first.states[:, :3])
    for name, attitude in with_accelerometer(arc):
        towards_twin = np.einsum("ni,nij->jn", sight if name == first.name else -sight, attitude)
        for axis in "yz":
            parameter = Parameter(
                PHASE_CENTRE,
                settings.sigma,
                monthly=True,
                units="m",
                satellite=name,
                axis=axis,
                span="month",
                group=PHASE_CENTRE,
            )
            rate = -np.gradient(towards_twin[AXES.index(axis)], STEP_SECONDS, edge_order=2)
            yield Term(parameter, links[0], 0, rate)
