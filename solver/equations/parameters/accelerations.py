"""Empirical accelerations in the orbital frame."""

from collections.abc import Iterator

from solver.config.schema import DIRECTIONS, Configuration, EmpiricalAcceleration
from solver.data.arc import Arc
from solver.equations.parameters.intervals import empirical_functions
from solver.equations.parameters.terms import FREE_ACCELERATION, Term


def _owner(settings: EmpiricalAcceleration, satellite: str) -> str:
    if settings.differential:
        return "the satellites' difference"
    return "both satellites" if settings.common else satellite


def _terms(arc: Arc, settings: EmpiricalAcceleration, kind: str) -> Iterator[Term]:
    sigma, free = settings.sigma or FREE_ACCELERATION, settings.sigma is None
    units = {
        (satellite, direction): (-1.0 if settings.differential and number else 1.0)
        * axes[:, :, DIRECTIONS.index(direction)]
        for number, (satellite, axes) in enumerate(arc.axes.items())
        for direction in settings.directions
    }
    for interval, function, values in empirical_functions(arc, settings):
        # A constant shares its memory with the unit vectors.
        window, constant = interval.window, (values == 1).all()
        for (satellite, direction), unit in units.items():
            parameter = interval.parameter(
                kind,
                sigma,
                "m s-2",
                free=free,
                satellite=_owner(settings, satellite),
                axis=direction,
                function=function,
            )
            shape = unit[window] if constant else unit[window] * values[:, None]
            yield Term(parameter, satellite, window.start, shape)


def acceleration_terms(arc: Arc, configuration: Configuration) -> Iterator[Term]:
    """Yield the strategy's accelerations, and those that stand in for an accelerometer."""
    for settings in configuration.accelerations:
        yield from _terms(arc, settings, "acceleration")
    if not configuration.accelerometer.use:
        for settings in configuration.accelerations_without_accelerometer:
            yield from _terms(arc, settings, "stand-in acceleration")
