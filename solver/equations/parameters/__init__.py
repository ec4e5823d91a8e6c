"""The parameters that are estimated beside the field. A new kind is one more entry of GROUPS."""

from collections import Counter
from collections.abc import Sequence

from gravmodel.support.errors import InputError
from solver.config.schema import Configuration
from solver.data.arc import Arc
from solver.equations.parameters.accelerations import acceleration_terms
from solver.equations.parameters.accelerometer import accelerometer_terms
from solver.equations.parameters.checks import checked_terms
from solver.equations.parameters.constrained import (
    periodic_bias_terms,
    phase_centre_terms,
    scale_deviation_terms,
    wander_terms,
)
from solver.equations.parameters.positions import position_error_terms
from solver.equations.parameters.ranging import calibration_terms, range_rate_terms
from solver.equations.parameters.shadow import shadow_terms
from solver.equations.parameters.steps import step_terms
from solver.equations.parameters.terms import ParameterGroup, Term

GROUPS: tuple[ParameterGroup, ...] = (
    accelerometer_terms,
    acceleration_terms,
    range_rate_terms,
    calibration_terms,
    scale_deviation_terms,
    periodic_bias_terms,
    wander_terms,
    phase_centre_terms,
    shadow_terms,
    position_error_terms,
)


def collect_terms(
    arc: Arc,
    configuration: Configuration,
    user_groups: Sequence[ParameterGroup],
    steps: Sequence[int],
) -> list[Term]:
    """Return the terms of all groups in one arc, and those of the bias `steps` that were found."""
    terms = [term for group in GROUPS for term in group(arc, configuration)]
    terms += step_terms(arc, configuration, steps)
    terms += [term for group in user_groups for term in checked_terms(group, arc, configuration)]
    counts = Counter((term.parameter.key, term.target) for term in terms)
    for term in terms:
        if (count := counts[term.parameter.key, term.target]) > 1:
            raise InputError(
                f'the parameter "{term.parameter.label}" is set up {count} times in the '
                f"{arc.name}, which makes the normal equations singular; remove the repeated "
                "entry from the configuration, or from your parameter group"
            )
    return terms
