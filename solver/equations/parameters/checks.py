"""Checks on the terms that a user's parameter group returns."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gravmodel.support.errors import InputError
from gravmodel.support.times import as_time
from l1bio.units import magnitude
from solver.config.observables import positions_of
from solver.config.schema import Configuration
from solver.data.arc import Arc
from solver.equations.parameters.terms import Parameter, ParameterGroup, Term


def checked_terms(group: ParameterGroup, arc: Arc, configuration: Configuration) -> Iterator[Term]:
    """Yield a group's terms with their shapes in SI, or name the term that cannot be used."""
    place = f"parameter group {getattr(group, '__name__', type(group).__name__)}, {arc.name}"
    for term in group(arc, configuration):
        if not (isinstance(term, Term) and isinstance(term.parameter, Parameter)):
            raise InputError(f"it must yield a Term of a Parameter, not {term!r:.60}", place=place)
        try:
            yield _checked(term, arc)
        except InputError as error:
            raise InputError(f'"{term.parameter.name}": {error.cause}', place=place) from error


def _checked(term: Term, arc: Arc) -> Term:
    satellites = [satellite.name for satellite in arc.satellites]
    units = dict.fromkeys(satellites, "m s-2") | dict.fromkeys(arc.range_rates, "m s-1")
    units |= dict.fromkeys(map(positions_of, satellites), "m")
    if term.target not in units:
        raise InputError(f"its target is {term.target!r}, not one of {', '.join(units)}")
    is_vector = term.target not in arc.range_rates
    shape = magnitude(term.shape, units[term.target], "its shape")
    if shape.ndim == 0 or shape.shape[1:] != (3,) * is_vector:
        wanted = "(epoch, 3)" if is_vector else "(epoch,)"
        raise InputError(f"its shape must run over {wanted}, not over {shape.shape}")
    if not 0 <= term.first < term.first + len(shape) <= len(arc):
        raise InputError(
            f"its {len(shape)} epochs from {term.first} on do not lie in the arc's {len(arc)}"
        )
    if not is_vector:
        # Terms that are made from the observations are NaN where those are, which does no harm.
        shape = np.where(np.isnan(arc.range_rates[term.target][term.window]), 0.0, shape)
    if not np.isfinite(shape).all():
        raise InputError("its shape holds values that are not finite")
    if not term.parameter.sigma > 0:
        raise InputError(f"its sigma must be positive, not {term.parameter.sigma}")
    start = None if term.parameter.start is None else as_time(term.parameter.start)
    return replace(term, parameter=term.parameter._replace(start=start), shape=shape)
