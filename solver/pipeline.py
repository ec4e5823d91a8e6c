"""The method, for one solution: a loop over the six steps, as docs/methods.md tells it.

Each iteration forms normal equations about the current orbits, solves them, fits the orbits to
the new field, and estimates the noise from the residuals. `plan` says at which degree, and how.

The steps are called through an `Executor`, which may store their results or send them to a
cluster. What it returns may be a promise: it serves as the argument of further steps as it is.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
import xarray as xr

from solver.config.schema import Configuration
from solver.data.tables import days_in
from solver.diagnosis import check_coverage, diagnose
from solver.equations.adjustment.state import Phase
from solver.equations.estimate_noise import estimate_noise
from solver.equations.fit_orbits import fit_orbits
from solver.equations.linearise import ObservationEquations, linearise
from solver.equations.parameters.terms import ParameterGroup
from solver.estimation.solution import RoundingError
from solver.estimation.steps import form_normals, solve_normals
from solver.forces import Background
from solver.inputs.opening import Inputs
from solver.plan import Goal, Outcome, Plan, first_plan, in_double, next_plan, parts_of, widened
from solver.screening.screen import screen_day

#: The equations of each day, by its date.
Days = dict[str, Any]


class Executor(Protocol):
    """Something that makes calls, at once or when their results are needed."""

    def __call__(self, step: Callable[..., Any], /, *arguments: Any, **options: Any) -> Any:
        """Return the result of a call, or a promise of it."""

    def value(self, result: Any) -> Any:
        """Return the result itself."""

    def during(self, plan: Plan) -> "Executor":
        """Return the executor of one iteration's calls."""


class Iteration(NamedTuple):
    """The results of one iteration."""

    plan: Plan
    normals: list[Any]
    solution: Any
    fits: list[Any]
    noise: Any
    equations: Days
    """The equations about the new fits."""


class Start(NamedTuple):
    """What the iterations begin with."""

    equations: Days
    days: list[str]
    """The days that have arcs."""
    goal: Goal
    signal: xr.Dataset | None
    """The `expected_signal` of a regularised solution."""


def set_up(
    run: Executor,
    inputs: Inputs,
    days: Sequence[np.datetime64],
    background: Background,
    configuration: Configuration,
    parameters: Sequence[ParameterGroup],
    signal: xr.Dataset | None = None,
) -> Start:
    """Screen each day, and linearise it about its approximate orbits."""
    settings, equations = configuration.for_steps(), {}
    for day in map(str, days):
        screened = run(screen_day, inputs, settings, day)
        equations[day] = run(linearise, screened, background, settings, parameters=parameters)
    usable, coverage = run.value(run(check_coverage, [*equations.values()], inputs))
    degree = configuration.job.max_degree or 0
    goal = Goal(configuration, degree, coverage.resolved_degree, bool(coverage.zones), len(usable))
    return Start(equations, usable, goal._replace(regularised=signal is not None), signal)


def estimate(run: Executor, start: Start) -> Iteration:
    """Run the whole method, and return its last iteration."""
    (last,) = deque(iterations(run, start), maxlen=1)
    goal = start.goal._replace(configuration=start.goal.configuration.for_steps())
    run.value(run(diagnose, last.fits, last.noise, goal))
    return last


def iterations(run: Executor, start: Start) -> Iterator[Iteration]:
    """Yield each iteration, up to the solution."""
    (equations, days, goal, _), noise = start, None
    plan: Plan | None = first_plan(goal)
    while plan:
        step = run.during(plan)
        plan, normals, solution = _solve(step, [equations[day] for day in days], noise, plan, start)
        fits = {
            day: step(fit_orbits, equations[day], solution, phase=plan.phase) for day in equations
        }
        noise = step(estimate_noise, [*fits.values()], goal.configuration.for_steps())
        about = ObservationEquations.about
        equations = {day: step(about, start.equations[day], fits[day]) for day in fits}
        yield Iteration(plan, normals, solution, [*fits.values()], noise, equations)

        learned, solved = run.value(noise), run.value(solution)
        plan = next_plan(goal, plan, Outcome.of(learned, solved, goal))
        if plan and plan.phase is Phase.FINAL:  # A day that spoils the field now stays out.
            days = list(map(str, days_in(solved["day"])))


def normals_in_parts(
    run: Executor, days: list[Any], noise: Any, plan: Plan, configuration: Configuration
) -> list[Any]:
    """Return the normals of the equations of some days."""
    parts = parts_of(days, plan, configuration)
    return [run(form_normals, part, plan.degree, noise, **plan.normals_options) for part in parts]


def _solve(
    run: Executor, days: list[Any], noise: Any, plan: Plan, start: Start
) -> tuple[Plan, list[Any], Any]:
    """Form the normals and solve them, and do so again if a shortcut of the plan did not hold."""
    goal, regularise = start.goal, start.signal if plan.regularised else False
    normals = normals_in_parts(run, days, noise, plan, goal.configuration)
    solution = run(
        solve_normals, normals, regularise=regularise, **plan.solving_options(goal.configuration)
    )
    try:
        safer = widened(goal, plan, run.value(solution).variance_inflation)
    except RoundingError:
        safer = in_double(plan)
    return (plan, normals, solution) if safer == plan else _solve(run, days, noise, safer, start)
