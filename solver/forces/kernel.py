"""The gradient of a spherical harmonic series whose coefficients are polynomials in time.

The series is summed in direction cosines (Pines 1973), which has no singularity at the poles:
Legendre functions divided by their power of cos(latitude) follow the usual recursion over
degree, and Horner's scheme over order puts that power back.

Of the three Legendre recursions in gracefield, this is the one for forces: only the sum is needed,
so each term is added as it arises and no function is kept. `gravmodel.harmonics` returns the
functions for grids, and `solver.equations.design` keeps each coefficient's acceleration apart.

Coefficients come in two bands, each laid out in the sequence of `term_indices`: quartic in time
up to some degree, and linear above it.
"""

from functools import cache
from typing import Any

import numba
import numpy as np

from gravmodel.support.errors import InputError
from gravmodel.support.kernels import compiled
from solver.numerics.lanes import WIDTH, load, spread, store

QUARTIC_POWERS = 5
LINEAR_POWERS = 2
MAX_DEGREE = 2500  # beyond this the scaled Legendre functions leave the range of float64


@cache
def term_indices(min_degree: int, max_degree: int) -> tuple[np.ndarray, np.ndarray]:
    """Return degree and order of a band's terms: by falling order, and within it rising degree."""
    order, degree = np.mgrid[max_degree:-1:-1, 0 : max_degree + 1]
    inside = degree >= np.maximum(order, min_degree)
    return degree[inside], order[inside]


@cache
def recursion_factors(max_degree: int) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the factors (terms, 3), the sectorial starting values, and the scale of the latter.

    A term's factors are the two that lead to the next degree, and that of its derivative with
    respect to sin(latitude).
    """
    n, m = (index.astype(float) for index in term_indices(0, max_degree))
    shared = (2 * n + 3) / ((n + 1 - m) * (n + 1 + m))
    factors = np.column_stack(
        [
            np.sqrt(shared * (2 * n + 1)),
            np.sqrt(shared * (n - m) * (n + m) / np.abs(2 * n - 1)),
            np.sqrt((n - m) * (n + m + 1) / np.where(m == 0, 2, 1)),
        ]
    )
    order = np.arange(1, max_degree + 1)
    steps = np.sqrt((2 * order + 1) / np.where(order == 1, 1, 2 * order))
    # Near the poles the functions grow by a factor of ten every five degrees.
    scale = 1.0 if max_degree <= 1200 else 1e-250
    return factors, scale * np.cumprod(np.r_[1.0, steps]), scale


@numba.njit(inline="always")
def _turn(c: Any, s: Any, x: Any, y: Any, add_c: Any, add_s: Any) -> tuple[Any, Any]:
    """Take one step of Horner's scheme: multiply c - is by x + iy and add the next order."""
    return add_c + c * x + s * y, add_s + s * x - c * y


@numba.njit(inline="always")
def _quartic(band: np.ndarray, at: Any, part: int, time: Any) -> Any:
    value = band[4, at, part] * time + band[3, at, part]
    value = value * time + band[2, at, part]
    value = value * time + band[1, at, part]
    return value * time + band[0, at, part]


@compiled()
def _sum_lanes(
    quartic: np.ndarray,
    linear: np.ndarray,
    quartic_degree: int,
    factors: np.ndarray,
    sectorials: np.ndarray,
    column: np.ndarray,
    lanes: np.ndarray,
) -> None:
    """Sum the series for WIDTH points.

    With ρ = R/r, the rows of `lanes` enter as ρ times the three direction cosines, ρ², and time.
    They leave as the derivatives by the first three, and the sum weighted by degree + 1.
    """
    x, y, z = load(lanes, 0), load(lanes, 1), load(lanes, 2)
    ratio_squared, time = load(lanes, 3), load(lanes, 4)
    zero = spread(0.0)
    value_c = value_s = slope_c = slope_s = axial_c = axial_s = radial_c = radial_s = zero
    max_degree = len(sectorials) - 1
    # Unsigned, so that no check for negative indices is compiled into the inner loop.
    term = in_quartic = in_linear = np.uint64(0)
    one = np.uint64(1)
    for order in range(max_degree, -1, -1):
        sum_c = sum_s = sum_axial_c = sum_axial_s = running_c = running_s = zero
        legendre, previous = spread(sectorials[order]), zero
        # `column` holds the functions of the next higher order, which give the derivative.
        store(column, order, zero)
        for degree in range(order, max_degree + 1):
            if degree <= quartic_degree:
                c = _quartic(quartic, in_quartic, 0, time)
                s = _quartic(quartic, in_quartic, 1, time)
                in_quartic += one
            else:
                c = linear[1, in_linear, 0] * time + linear[0, in_linear, 0]
                s = linear[1, in_linear, 1] * time + linear[0, in_linear, 1]
                in_linear += one
            axial = factors[term, 2] * load(column, degree)
            store(column, degree, legendre)
            sum_c, sum_s = sum_c + c * legendre, sum_s + s * legendre
            sum_axial_c, sum_axial_s = sum_axial_c + c * axial, sum_axial_s + s * axial
            running_c, running_s = running_c + sum_c, running_s + sum_s
            older = factors[term, 1] * ratio_squared * previous
            legendre, previous = factors[term, 0] * z * legendre - older, legendre
            term += one
        # Summation by parts weights each term by degree + 1 without a product per term.
        sum_radial_c = (max_degree + 2.0) * sum_c - running_c
        sum_radial_s = (max_degree + 2.0) * sum_s - running_s
        slope_c, slope_s = _turn(slope_c, slope_s, x, y, value_c, value_s)
        value_c, value_s = _turn(value_c, value_s, x, y, sum_c, sum_s)
        axial_c, axial_s = _turn(axial_c, axial_s, x, y, sum_axial_c, sum_axial_s)
        radial_c, radial_s = _turn(radial_c, radial_s, x, y, sum_radial_c, sum_radial_s)
    store(lanes, 0, slope_c)
    store(lanes, 1, slope_s)
    store(lanes, 2, axial_c)
    store(lanes, 3, radial_c)


@numba.njit(inline="always")
def _inverse_square(position: np.ndarray, at: int) -> float:
    x, y, z = position[at, 0], position[at, 1], position[at, 2]
    return 1 / (x * x + y * y + z * z)


@compiled(error_model="numpy")
def _sum_windows(
    quartic: np.ndarray,
    linear: np.ndarray,
    quartic_degree: int,
    factors: np.ndarray,
    sectorials: np.ndarray,
    bounds: np.ndarray,
    time: np.ndarray,
    position: np.ndarray,
    column: np.ndarray,
    lanes: np.ndarray,
    result: np.ndarray,
) -> None:
    for window in range(len(bounds) - 1):
        stop = bounds[window + 1]
        for first in range(bounds[window], stop, WIDTH):
            for lane in range(WIDTH):
                at = min(first + lane, stop - 1)
                ratio_squared = _inverse_square(position, at)
                for axis in range(3):
                    lanes[axis, lane] = position[at, axis] * ratio_squared
                lanes[3, lane] = ratio_squared
                lanes[4, lane] = time[at]
            _sum_lanes(
                quartic[window], linear[window], quartic_degree, factors, sectorials, column, lanes
            )
            for at in range(first, min(first + WIDTH, stop)):
                lane = at - first
                ratio_squared = _inverse_square(position, at)
                inward = lanes[3, lane]
                for axis in range(3):
                    inward += lanes[axis, lane] * position[at, axis] * ratio_squared
                for axis in range(3):
                    along_axis = lanes[axis, lane] - inward * position[at, axis]
                    result[at, axis] = along_axis * ratio_squared * np.sqrt(ratio_squared)


def _aligned_rows(rows: int) -> np.ndarray:
    """Allocate (rows, WIDTH) so that no row straddles two cache lines."""
    memory = np.zeros(rows * WIDTH + 8)
    skip = -memory.ctypes.data % 64 // 8
    return memory[skip : skip + rows * WIDTH].reshape(rows, WIDTH)


def series_gradient(
    quartic: np.ndarray,
    linear: np.ndarray,
    degrees: tuple[int, int],
    bounds: np.ndarray,
    time: np.ndarray,
    position: np.ndarray,
) -> np.ndarray:
    """Return the gradient (n, 3) of a potential with GM = 1 and R = 1, at Earth-fixed positions.

    The two bands run over (window, power of `time`, term, C or S), and end at `degrees`; an empty
    quartic band ends at -1. Window i holds the points ``bounds[i]:bounds[i + 1]``.
    """
    quartic_degree, max_degree = degrees
    if position.shape != (bounds[-1], 3):
        raise ValueError(f"expected positions of shape ({bounds[-1]}, 3), not {position.shape}")
    if max_degree > MAX_DEGREE:
        raise InputError(f"forces reach degree {MAX_DEGREE}, not {max_degree}: truncate the model")
    factors, sectorials, scale = recursion_factors(max_degree)
    position = np.ascontiguousarray(position, dtype=float)
    result = np.empty_like(position)
    scratch = _aligned_rows(max_degree + 1), _aligned_rows(5)
    _sum_windows(
        quartic,
        linear,
        quartic_degree,
        factors,
        sectorials,
        bounds,
        time,
        position,
        *scratch,
        result,
    )
    return result / scale
