"""The time and the memory that a solution is expected to take."""

import time

import numpy as np

from gravmodel.support.threads import blas_threads, thread_count
from solver.config.observables import learns_weights, ranging_in_use
from solver.config.schema import Configuration
from solver.config.section import seconds
from solver.constants import DAY_SECONDS, REVOLUTIONS_PER_DAY, STEP_SECONDS
from solver.equations.design.bands import cycles_per_revolution
from solver.numerics.coefficients import Numbering
from solver.numerics.linalg import add_normals
from solver.plan import Goal, Outcome, Plan, first_plan, next_plan

# All constants are fitted to timed runs. benchmarks/month.py holds them against a month.
_START_SECONDS = 10.0
# Seconds of one core for a day: once, and in each iteration. The background's errors and the
# accelerations that stand in for accelerometers add many columns to every iteration.
_PREPARING, _ITERATION, _FOR_ERRORS, _FOR_STAND_INS = 1.4, 1.0, 3.0, 1.2
# Of forming and solving normals in single precision, against dsyrk alone: factors for filtering
# the rows, and for double precision.
_FILTERED, _DOUBLE = 0.65, 0.7
# A longer arc has more stand-ins to estimate at once.
_USUAL_ARC, _ARC_POWER = 6 * 3600, 0.8
_USUAL_ROUNDS = 3
# Threads that other libraries have just used spin for a while, and slow the first trials down.
_TRIALS = 16
_BASE_BYTES = 800e6
# What a regularisation adds: operations in cubes of the unknowns, and copies of the matrix.
_PRIOR_CUBES, _PRIOR_MATRICES = 2.5, 1.7
# Bytes for each core, and copies of the normal matrix.
_MEMORY, _MEMORY_FILTERED = (300e6, 3.0), (850e6, 3.7)


def measure_speed() -> float:
    """Return the floating-point operations per second of dsyrk on all cores, at its best."""
    width, height = 1600, 600
    columns, normals, times = np.ones((width, height)), np.zeros((width, width)), []
    with blas_threads(thread_count()):
        for _ in range(_TRIALS):
            started = time.perf_counter()
            add_normals(normals, columns)
            times.append(time.perf_counter() - started)
    return width**2 * height / min(times)


def expected_cost(
    configuration: Configuration,
    degree: int,
    days: float,
    speed: float,
    cores: int,
    weak: bool = False,
) -> tuple[float, float]:
    """Return the seconds and the peak bytes of one solution. If `weak`, it is all in double."""
    filtered = bool(configuration.aliasing)
    plans = _plans(Goal(configuration, degree, degree, weak))
    iteration = _ITERATION + _FOR_ERRORS * filtered
    if not configuration.accelerometer.use:
        iteration += _FOR_STAND_INS * (seconds(configuration.orbit.arc) / _USUAL_ARC) ** _ARC_POWER
    total = days * (_PREPARING + iteration * len(plans)) / min(cores, max(days, 1))
    for plan in plans:
        unknowns, single = len(Numbering(plan.degree)), plan.precision == "single"
        operations = days * _rows_per_day(configuration, plan.degree) * unknowns**2 + unknowns**3
        efficiency = (_FILTERED if filtered else 1.0) * (1.0 if single else _DOUBLE)
        total += operations / (efficiency * speed)
    if configuration.job.regularise:
        total += _PRIOR_CUBES * len(Numbering(degree)) ** 3 / speed
    per_core, matrices = _MEMORY_FILTERED if filtered else _MEMORY
    matrices += _PRIOR_MATRICES * configuration.job.regularise
    memory = _BASE_BYTES + per_core * cores + matrices * 8 * len(Numbering(degree)) ** 2
    return _START_SECONDS + total, memory


def _plans(goal: Goal) -> list[Plan]:
    """Return the iterations that a run usually takes."""
    plans, rounds = [first_plan(goal)], _USUAL_ROUNDS if learns_weights(goal.configuration) else 1
    while plan := next_plan(goal, plans[-1], Outcome(np.inf if len(plans) < rounds else 0, 0, 0)):
        plans.append(plan)
    return plans


def _rows_per_day(configuration: Configuration, degree: int) -> float:
    links = len(ranging_in_use(configuration))
    rates = DAY_SECONDS / STEP_SECONDS
    positions = DAY_SECONDS / seconds(configuration.positions.step)
    if configuration.estimation.rows == "reduced":
        cycles = cycles_per_revolution(degree)
        narrow = min(cycles, configuration.estimation.position_cycles) if links else cycles
        rates = min(rates, 2 * cycles * REVOLUTIONS_PER_DAY)
        positions = min(positions, 2 * narrow * REVOLUTIONS_PER_DAY)
    return links * rates + 6 * positions
