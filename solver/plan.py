"""What each iteration solves for: its phase, its degree, and every shortcut that saves time.

The first iterations run at a low degree, where they cost little, so that the full normals are
formed once, with the final weights. All functions here are pure.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import xarray as xr

from solver.config.observables import ranging_in_use
from solver.config.schema import Configuration, JobSettings
from solver.constants import REVOLUTIONS_PER_DAY
from solver.equations.adjustment.state import Phase
from solver.equations.design.bands import wide_position_cycles
from solver.equations.weighting.model import power_beyond
from solver.estimation.normals import Precision
from solver.estimation.solution import LARGEST_SHIFT, unresolved
from solver.numerics.coefficients import LOWEST_DEGREE

#: If no position is corrected by more metres than this, the equations were linear enough.
ORBIT_TOLERANCE = 0.5
_MOST_FINAL_ITERATIONS = 3
#: Weights whose logarithm would change by more than this, a factor of two, have not settled.
LARGEST_CHANGE = 0.7
# Signal above the learning degree looks like outliers. Over Greenland alone, this share of all
# range rates is one in forty.
_MOST_RELEASED = 2e-4
# Below this degree, a month always has signal in the next ones. From it on they cost much time,
# and are set up only if the residuals have this multiple of the noise's power there.
_OMISSION_BELOW_DEGREE, _NOTABLE_POWER = 60, 2.0
# The last normals are formed in parts, which can be stored. That takes seconds for each.
_DAYS_PER_PART = 16
# Below this, the product AᵀPA takes too little time for its precision or its rows to matter.
_SHORTCUTS_ABOVE_DEGREE = 35
# The first iteration's corrections are large. Being only a start, it may be a sigma off.
_FIRST_SHIFT = 1.0
#: At this variance inflation, what the positions' narrow band leaves out moves a field by 0.1 σ.
#: A well-sampled month has about 250 at degree 96.
NARROW_UP_TO_INFLATION = 1e3
# The positions' band in solutions that serve only to learn the weights, in cycles per revolution.
_LEARNING_CYCLES = 2


class Goal(NamedTuple):
    """What is to be solved, and what the data's coverage allows."""

    configuration: Configuration
    max_degree: int
    resolved_degree: int
    """What the ground track is enough for."""
    has_zones: bool = False
    """Whether some latitudes lack ranging."""
    days: int = 30
    """How many have arcs."""
    learns_only: bool = False
    """Whether only the weights are wanted, and no solution."""
    regularised: bool = False

    @property
    def sound_degree(self) -> int:
        """What the days resolve in any case: half their revolutions (Colombo's rule)."""
        return max(int(self.days * REVOLUTIONS_PER_DAY / 2), LOWEST_DEGREE)

    @property
    def learns_under_prior(self) -> bool:
        """Whether the data are too few to learn the weights as a plain solution does."""
        weak = min(self.sound_degree, self.resolved_degree) < self.learning_degree or self.has_zones
        return self.regularised and (weak or not ranging_in_use(self.configuration))

    @property
    def learning_degree(self) -> int:
        """The degree at which the weights are learned."""
        return min(self.max_degree, self.configuration.estimation.learning_degree)


class Outcome(NamedTuple):
    """What an iteration has shown."""

    change_of_weights: float
    orbit_correction: float
    variance_inflation: float
    released_outliers: float = 0.0
    """The share of the range rates that were down-weighted, and turned out to be sound."""
    power_beyond: float = 1.0
    """The residuals' power just above the goal's degree, over that of the instrument's noise."""

    @classmethod
    def of(cls, noise: xr.Dataset, solution: xr.Dataset, goal: Goal) -> "Outcome":
        """Read it from what `estimate_noise` and `solve_normals` returned."""
        return cls(
            float(noise["change"]),
            float(noise["orbit_correction"]),
            float(solution.variance_inflation),
            float(noise["released_outliers"]),
            power_beyond(noise, goal.max_degree),
        )


@dataclass(frozen=True)
class Plan:
    """One iteration."""

    phase: Phase
    degree: int
    omission: bool
    position_cycles: int | None = None
    """The positions' band, if it is not the configuration's."""
    precision: Precision = "double"
    too_weak_for_single: bool = False
    regularised: bool = False
    number: int = 1
    finals: int = 0
    """How many final iterations there are up to this one."""

    @property
    def normals_options(self) -> dict[str, Any]:
        """Those of `form_normals`."""
        names = "phase", "omission", "position_cycles", "precision"
        return {name: getattr(self, name) for name in names} | {"packed": True}

    def solving_options(self, configuration: Configuration) -> dict[str, Any]:
        """Return those of `solve_normals`. Days are judged while their normals are small."""
        threshold = configuration.weighting.leave_one_day_out
        return {
            "leave_one_day_out": None if self.phase is Phase.FINAL else threshold,
            "largest_shift": _FIRST_SHIFT if self.phase is Phase.FIRST else LARGEST_SHIFT,
        }


def check_degree(settings: JobSettings, days: int) -> None:
    """Refuse at once what no ground track could resolve: more unknowns than independent data."""
    revolutions, max_degree = int(days * REVOLUTIONS_PER_DAY), settings.max_degree or 0
    if max_degree > 2 * revolutions and not settings.regularise:
        cause = (
            f"{revolutions} revolutions give a sound field to about degree {revolutions * 2 // 3}"
        )
        raise unresolved(max_degree, cause)


def first_plan(goal: Goal) -> Plan:
    """Return the first iteration. If more are to learn the weights, it may have a lower degree."""
    settings, degree = goal.configuration, goal.learning_degree
    if settings.weighting.rounds > 1:
        degree = min(settings.estimation.starting_degree or degree, degree)
    if goal.learns_under_prior:
        # One day cannot tell signal from noise. Start by taking for noise what it cannot resolve.
        degree = min(degree, goal.sound_degree)
    return _plan(goal, Phase.FIRST, degree, goal.has_zones)


def next_plan(goal: Goal, last: Plan, outcome: Outcome) -> Plan | None:
    """Return the iteration that follows the `last`, or None if that one gave the solution."""
    weighting, number, weak = (
        goal.configuration.weighting,
        last.number + 1,
        last.too_weak_for_single,
    )
    if last.phase is Phase.FINAL:
        if _is_final(goal, last, outcome):
            return None
    elif last.number < weighting.rounds and not _has_learned(goal, last, outcome):
        return replace(_plan(goal, Phase.LEARNING, goal.learning_degree, weak), number=number)
    if goal.learns_only:
        return None
    plan = _plan(goal, Phase.FINAL, goal.max_degree, weak)
    shown = outcome.power_beyond > _NOTABLE_POWER or (last.omission and last.degree == plan.degree)
    plan = replace(plan, omission=plan.omission or shown, number=number, finals=last.finals + 1)
    return widened(goal, plan, outcome.variance_inflation)


def _has_learned(goal: Goal, last: Plan, outcome: Outcome) -> bool:
    weighting = goal.configuration.weighting
    complete = last.phase is Phase.LEARNING or not weighting.settle
    steady = outcome.change_of_weights < weighting.tolerance
    return complete and steady and last.degree == goal.learning_degree


def _is_final(goal: Goal, last: Plan, outcome: Outcome) -> bool:
    """Tell whether the equations were linear enough, and the weights right for the full degree."""
    unsettled = outcome.change_of_weights > LARGEST_CHANGE
    unsettled |= outcome.released_outliers > _MOST_RELEASED
    # These weights were learned without the omitted degrees, and took their signal for noise.
    unsettled |= last.omission and last.degree >= _OMISSION_BELOW_DEGREE
    if goal.configuration.weighting.settle and unsettled and last.finals == 1:
        return False
    return outcome.orbit_correction < ORBIT_TOLERANCE or last.finals == _MOST_FINAL_ITERATIONS


def in_double(plan: Plan) -> Plan:
    """Return the plan for normals that single precision could not hold."""
    # Weights that are only assumed say little about the later normals.
    return replace(plan, precision="double", too_weak_for_single=plan.phase is not Phase.FIRST)


def widened(goal: Goal, plan: Plan, variance_inflation: float) -> Plan:
    """Take more from the positions where too coarse a ground track leaves the ranging weak.

    A zone without ranging is left as it is: the positions cannot fill it, and it is warned of.
    """
    settings, cycles = goal.configuration.estimation, wide_position_cycles(plan.degree)
    coarse = plan.phase is Phase.FINAL and goal.resolved_degree < plan.degree and not goal.has_zones
    narrow = settings.rows == "reduced" and settings.position_cycles < cycles
    weak = variance_inflation > NARROW_UP_TO_INFLATION and ranging_in_use(goal.configuration)
    return replace(plan, position_cycles=cycles) if coarse and narrow and weak else plan


def parts_of(days: list[Any], plan: Plan, configuration: Configuration) -> list[list[Any]]:
    """Return the days whose normals are formed together: each alone or, if final, in runs."""
    linked = configuration.aliasing.linked_days if configuration.aliasing else 1
    size = linked * max(_DAYS_PER_PART // linked, 1) if plan.phase is Phase.FINAL else 1
    return [days[first : first + size] for first in range(0, len(days), size)]


def _plan(goal: Goal, phase: Phase, degree: int, too_weak_for_single: bool) -> Plan:
    cycles = None if phase is Phase.FINAL else _learning_cycles(goal)
    single = _tries_single(goal.configuration, phase, degree) and not too_weak_for_single
    precision: Precision = "single" if single else "double"
    omission = degree == goal.max_degree < _OMISSION_BELOW_DEGREE and not goal.learns_only
    regularised = goal.regularised if phase is Phase.FINAL else goal.learns_under_prior
    return Plan(phase, degree, omission, cycles, precision, too_weak_for_single, regularised)


def _learning_cycles(goal: Goal) -> int | None:
    """Take less from the positions where that saves time, and the ranging can spare them."""
    pays = _SHORTCUTS_ABOVE_DEGREE < goal.learning_degree < goal.max_degree
    if not pays or goal.resolved_degree < goal.learning_degree or goal.has_zones:
        return None
    return min(goal.configuration.estimation.position_cycles, _LEARNING_CYCLES)


def _tries_single(configuration: Configuration, phase: Phase, degree: int) -> bool:
    settings = configuration.estimation
    if settings.precision != "auto":
        return settings.precision == "single"
    saved = phase is Phase.FINAL and bool(settings.save_normals)
    return degree > _SHORTCUTS_ABOVE_DEGREE and settings.rows == "reduced" and not saved
