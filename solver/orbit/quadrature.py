"""Running integrals of evenly sampled series, by centred polynomials of degree seven."""

from fractions import Fraction

import numpy as np
from numpy.polynomial import polynomial

from gravmodel.support.kernels import compiled
from solver.numerics.lanes import WIDTH, load, spread, store

STENCIL = 8


def _interval_weights() -> np.ndarray:
    """Return the integral of each Lagrange polynomial (column) over each interval (row)."""
    nodes = np.array([Fraction(node) for node in range(STENCIL)])
    weights = np.empty((STENCIL - 1, STENCIL))
    for index, node in enumerate(nodes):
        basis = polynomial.polyfromroots(np.delete(nodes, index))
        primitive = polynomial.polyint(basis / polynomial.polyval(node, basis))
        weights[:, index] = np.diff(polynomial.polyval(nodes, primitive))
    return weights


WEIGHTS = _interval_weights()


@compiled()
def stencil_start(interval: int, count: int) -> int:
    """Return the first of the samples that integrate from epoch `interval` to the next."""
    return min(max(interval - STENCIL // 2 + 1, 0), count - STENCIL)


@compiled()
def running_weight(epoch: int, sample: int, count: int) -> float:
    """Return the weight of one sample, in steps, in the integral from the start to `epoch`."""
    weight = 0.0
    for interval in range(max(sample - STENCIL, 0), min(epoch, sample + STENCIL)):
        first = stencil_start(interval, count)
        if first <= sample < first + STENCIL:
            weight += WEIGHTS[interval - first, sample - first]
    return weight


@compiled()
def integrate_lanes(table: np.ndarray, step: float, result: np.ndarray) -> None:
    """Fill `result` (sample, lane) from its first row on, with compensated sums."""
    count, total, compensation = len(table), load(result, 0), spread(0.0)
    for interval in range(count - 1):
        first = stencil_start(interval, count)
        # Differences from the local value keep the weights' rounding out of the sum.
        local, curved = load(table, interval), spread(0.0)
        for offset in range(STENCIL):
            weight = WEIGHTS[interval - first, offset]
            curved = curved + weight * (load(table, first + offset) - local)
        increment, before = step * (local + curved) - compensation, total
        total = before + increment
        compensation = (total - before) - increment
        store(result, interval + 1, total)


@compiled()
def running_integral(values: np.ndarray, step: float, initial: np.ndarray) -> np.ndarray:
    """Integrate each column of `values` from `initial`.

    The series needs at least `STENCIL` samples.
    """
    count, width = values.shape
    result = np.empty((count, width))
    table, sums = np.zeros((count, WIDTH)), np.zeros((count, WIDTH))
    for first in range(0, width, WIDTH):
        lanes = min(WIDTH, width - first)
        for lane in range(lanes):
            sums[0, lane] = initial[first + lane]
        for sample in range(count):
            for lane in range(lanes):
                table[sample, lane] = values[sample, first + lane]
        integrate_lanes(table, float(step), sums)
        for sample in range(count):
            for lane in range(lanes):
                result[sample, first + lane] = sums[sample, lane]
    return result
