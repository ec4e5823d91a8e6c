"""The time and the memory that a solution is expected to take."""

import time

import numpy as np

from gravmodel.support.threads import blas_threads, thread_count
from solver.config.observables import ranging_in_use
from solver.config.schema import Configuration
from solver.config.section import seconds
from solver.constants import DAY_SECONDS, REVOLUTIONS_PER_DAY, STEP_SECONDS
from solver.design.bands import cycles_per_revolution
from solver.numerics.coefficients import Numbering
from solver.numerics.linalg import add_normals


def measure_speed() -> float:
    """Return the floating-point operations per second of dsyrk on all cores, best of three."""
    width, height = 1200, 600
    columns, normals, times = np.ones((width, height)), np.zeros((width, width)), []
    with blas_threads(thread_count()):
        for _ in range(3):
            started = time.perf_counter()
            add_normals(normals, columns)
            times.append(time.perf_counter() - started)
    return width**2 * height / min(times)


def expected_cost(
    configuration: Configuration, degree: int, days: float, speed: float, cores: int
) -> tuple[float, float]:
    """Return the seconds and the peak bytes of one solution. All fitted constants are here."""
    start_seconds, estimation = 10.0, configuration.estimation
    preparing, per_round = 1.4, 1.0  # seconds of one core for a day: once, and in each round
    # Of forming and solving normals, against dsyrk alone. Filtering the rows lowers it.
    efficiency = 0.65 if configuration.aliasing else 1.0
    if estimation.precision == "double" or estimation.save_normals or estimation.rows != "reduced":
        efficiency *= 0.7
    base_bytes, bytes_per_core, matrices = 800e6, 300e6, 4.5 if configuration.aliasing else 3.0
    # The background's errors and empirical accelerations add many columns to every round.
    per_round += 3.5 * bool(configuration.aliasing) + 2.0 * (not configuration.accelerometer.use)

    learning = min(degree, estimation.learning_degree)
    first = min(estimation.starting_degree or learning, learning)
    rounds = [first] + [learning] * (configuration.weighting.rounds - 1) + [degree]
    sizes = [(len(Numbering(n)), _rows_per_day(configuration, n)) for n in rounds]
    operations = sum(days * rows * unknowns**2 + unknowns**3 for unknowns, rows in sizes)
    daily = days * (preparing + per_round * len(rounds)) / min(cores, max(days, 1))
    return (
        start_seconds + daily + operations / (efficiency * speed),
        base_bytes + bytes_per_core * cores + matrices * 8 * len(Numbering(degree)) ** 2,
    )


def _rows_per_day(configuration: Configuration, degree: int) -> float:
    links = len(ranging_in_use(configuration))
    rates, positions = (
        DAY_SECONDS / s for s in (STEP_SECONDS, seconds(configuration.positions.step))
    )
    if configuration.estimation.rows == "reduced":
        cycles = cycles_per_revolution(degree)
        narrow = min(cycles, configuration.estimation.position_cycles) if links else cycles
        rates = min(rates, 2 * cycles * REVOLUTIONS_PER_DAY)
        positions = min(positions, 2 * narrow * REVOLUTIONS_PER_DAY)
    return links * rates + 6 * positions
