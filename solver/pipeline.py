"""The method, for one month: a loop over the six steps, as docs/methods.md tells it.

Each iteration forms normal equations about the current orbits, solves them, fits the orbits to
the new field, and estimates the noise from the residuals. The first iterations run at a low
degree, where they cost little, so that the full normals are formed once, with the final weights.

The steps are called through an `Executor`, which may store their results or send them to a
cluster. What it returns may be a promise: it serves as the argument of further steps as it is.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from solver.config.observables import ranging_in_use
from solver.config.schema import Configuration
from solver.datasets.records import days_in
from solver.design.bands import wide_position_cycles
from solver.forces import Background
from solver.inputs.opening import Inputs
from solver.normals.equations import Precision
from solver.normals.solution import LARGEST_SHIFT
from solver.parameters.terms import ParameterGroup
from solver.steps import (
    ObservationEquations,
    estimate_noise,
    fit_orbits,
    form_normals,
    linearise,
    solve_normals,
)
from solver.steps.checks import (
    Coverage,
    check_convergence,
    check_coverage,
    check_degree,
    check_ground_track,
    largest_orbit_correction,
)
from solver.steps.diagnosis import diagnose
from solver.steps.normals import solve_if_precise
from solver.steps.screening import screen_day

# If no position is corrected by more metres than this, the equations were linear enough.
_ORBIT_TOLERANCE = 0.5
_MOST_FINAL_ITERATIONS = 3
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


class Executor(Protocol):
    """Something that makes calls, at once or when their results are needed."""

    def __call__(self, step: Callable[..., Any], /, *arguments: Any, **options: Any) -> Any:
        """Return the result of a call, or a promise of it."""

    def value(self, result: Any) -> Any:
        """Return the result itself."""

    def begin_iteration(self, final: bool) -> None:
        """Take note that the calls from here on belong to the next iteration."""


@dataclass(frozen=True)
class Plan:
    """What an iteration solves for."""

    degree: int
    final: bool = False
    omission: bool = False
    """Whether ``constrained.omission`` is set up, as it is at the degree of the solution alone."""
    position_cycles: int | None = None
    """The positions' band, if it is not the configuration's."""


def starting_plan(configuration: Configuration, usual: Plan) -> Plan:
    """Return the first of several iterations that learn the weights."""
    degree = min(configuration.estimation.starting_degree or usual.degree, usual.degree)
    return replace(usual, degree=degree, omission=False)


def widened(configuration: Configuration, plan: Plan) -> Plan:
    """Return a plan with the band of the positions that ill-conditioned normals need."""
    settings, cycles = configuration.estimation, wide_position_cycles(plan.degree)
    narrow = settings.rows == "reduced" and settings.position_cycles < cycles
    if narrow and ranging_in_use(configuration):
        return replace(plan, position_cycles=cycles)
    return plan


def tries_single(configuration: Configuration, plan: Plan) -> bool:
    """Tell whether an iteration's normals are first formed in single precision."""
    settings = configuration.estimation
    if settings.precision != "auto":
        return settings.precision == "single"
    saved = plan.final and bool(settings.save_normals)
    return plan.degree > _SHORTCUTS_ABOVE_DEGREE and settings.rows == "reduced" and not saved


@dataclass(frozen=True)
class Iteration:
    """The results of one iteration."""

    normals: list[Any]
    solution: Any
    fits: dict[str, Any]
    """By day."""
    noise: Any


class Pipeline:
    """The method for some days. Setting it up screens them, and evaluates the forces."""

    def __init__(
        self,
        run: Executor,
        inputs: Inputs,
        days: Sequence[np.datetime64],
        background: Background,
        configuration: Configuration,
        parameters: Sequence[ParameterGroup] = (),
    ) -> None:
        self.run, self.configuration, self._equations = run, configuration, {}
        for day in map(str, days):
            screened = run(screen_day, inputs, configuration, day)
            self._equations[day] = run(
                linearise, screened, background, configuration, parameters=parameters
            )
        coverage = run.value(run(check_coverage, [*self._equations.values()], inputs))
        self.days: list[str] = coverage.days
        """Those that have arcs."""
        self._coverage: Coverage = coverage
        self._too_weak_for_single = bool(coverage.zones_without_ranging)

    def estimate(self, max_degree: int) -> Iteration:
        """Run the whole method, and return its last iteration."""
        check_degree(max_degree, len(self.days))
        learning = min(max_degree, self.configuration.estimation.learning_degree)
        last = self.learn_weights(self._learning_plan(learning, max_degree))
        for _ in range(_MOST_FINAL_ITERATIONS):
            last = self.iterate(last, Plan(max_degree, final=True, omission=True))
            correction = self.run.value(self.run(largest_orbit_correction, [*last.fits.values()]))
            if correction < _ORBIT_TOLERANCE:
                break
        self.run.value(self.run(check_convergence, correction, _ORBIT_TOLERANCE))
        resolved = self._coverage.resolved_degree
        self.run.value(self.run(check_ground_track, last.solution, resolved, max_degree))
        self.run.value(self.run(diagnose, [*last.fits.values()], last.noise, self.configuration))
        return last

    def _widened_if_weak(self, plan: Plan, solution: Any) -> Plan:
        """Take more from the positions where too coarse a ground track leaves the ranging weak.

        A zone without ranging is left as it is: the positions cannot fill it, and it is warned of.
        """
        coarse = self._coverage.resolved_degree < plan.degree
        if not (plan.final and coarse) or self._coverage.zones_without_ranging:
            return plan
        weak = self.run.value(solution).attrs["variance_inflation"] > NARROW_UP_TO_INFLATION
        return widened(self.configuration, plan) if weak else plan

    def _learning_plan(self, degree: int, max_degree: int) -> Plan:
        """Take less from the positions where that saves time, and the ranging can spare them."""
        pays = _SHORTCUTS_ABOVE_DEGREE < degree < max_degree
        weak = self._coverage.resolved_degree < degree or self._coverage.zones_without_ranging
        if weak or not pays:
            return Plan(degree, omission=degree == max_degree)
        cycles = min(self.configuration.estimation.position_cycles, _LEARNING_CYCLES)
        return Plan(degree, position_cycles=cycles)

    def learn_weights(self, usual: Plan) -> Iteration:
        """Iterate at a low degree until the weights converge."""
        weighting, last, degree = self.configuration.weighting, None, usual.degree
        start = starting_plan(self.configuration, usual)
        for _ in range(weighting.rounds - 1):
            plan = usual if last else start
            last = self.iterate(last, plan)
            if plan.degree == degree and self.run.value(last.noise)["change"] < weighting.tolerance:
                return last
        return self.iterate(last, usual)

    def iterate(self, last: Iteration | None, plan: Plan) -> Iteration:
        """Form the normals, solve them, fit the orbits, and estimate the noise."""
        run, configuration = self.run, self.configuration
        run.begin_iteration(plan.final)
        equations = self.equations_after(last)
        plan = self._widened_if_weak(plan, last.solution) if last else plan
        normals, solution = self._solve(equations, last, plan)
        if (wider := self._widened_if_weak(plan, solution)) != plan:
            normals, solution = self._solve(equations, last, wider)
        fits = {
            day: run(fit_orbits, equations[day], solution, follow_ranging=plan.final)
            for day in equations
        }
        noise = run(estimate_noise, [*fits.values()], configuration)
        return Iteration(normals, solution, fits, noise)

    def _solve(
        self, equations: dict[str, Any], last: Iteration | None, plan: Plan
    ) -> tuple[list[Any], Any]:
        """Return normals and their solution, in single precision if that is wanted and suffices."""
        run = self.run
        # Days are judged at the low degree, where the normals of each are small enough to keep.
        threshold = None if plan.final else self.configuration.weighting.leave_one_day_out
        if tries_single(self.configuration, plan) and not self._too_weak_for_single:
            normals = self.normals(equations, last, plan, "single")
            shift = LARGEST_SHIFT if last else _FIRST_SHIFT
            solution = run(solve_if_precise, normals, threshold, shift)
            if run.value(solution) is not None:
                return normals, solution
            # Weights that are only assumed say little about the later normals.
            self._too_weak_for_single = last is not None
        normals = self.normals(equations, last, plan)
        return normals, run(solve_normals, normals, leave_one_day_out=threshold)

    def equations_after(self, last: Iteration | None) -> dict[str, Any]:
        """Return each day's equations about its last fit, or else about its approximate orbits."""
        if last is None:
            return self._equations
        about = ObservationEquations.about
        return {day: self.run(about, self._equations[day], last.fits[day]) for day in last.fits}

    def normals(
        self,
        equations: dict[str, Any],
        last: Iteration | None,
        plan: Plan,
        precision: Precision = "double",
    ) -> list[Any]:
        """Return the normals of each day or, if final, of runs of the days that were kept."""
        days, size, aliasing = self.days, 1, self.configuration.aliasing
        if last and plan.final:
            days = list(map(str, days_in(self.run.value(last.solution)["day"])))
            linked = aliasing.linked_days if aliasing else 1
            size = linked * max(_DAYS_PER_PART // linked, 1)
        parts = (
            [equations[day] for day in days[at : at + size]] for at in range(0, len(days), size)
        )
        noise = last.noise if last else None
        options: dict[str, Any] = {"packed": True, "precision": precision}
        options |= {"omission": plan.omission, "position_cycles": plan.position_cycles}
        return [self.run(form_normals, part, plan.degree, noise, **options) for part in parts]
