"""Legendre functions, and the way from coefficients to a grid and back.

Arrays in, arrays out. Coefficients are 4π-normalised, without the Condon-Shortley phase, and lie
over (..., degree, order). Latitudes are geocentric, and all angles are in degrees.

Of the three Legendre recursions in gracefield, this is the one for grids: it returns the functions
themselves, an order at a time, for matrix products that serve all longitudes and months. Along an
orbit no two points share a latitude, so the solver sums as it recurs (`solver.forces.kernel`) or
integrates each coefficient's acceleration (`solver.equations.design`), and stores no functions.
"""

import numpy as np
from numpy.typing import ArrayLike

from gravmodel.support.errors import InputError
from gravmodel.support.kernels import compiled
from gravmodel.support.threads import thread_count, thread_map

__all__ = ["analyse", "legendre", "synthesise"]

# The sectoral terms underflow near the poles long before the terms that grow out of them matter,
# so the recursion runs on scaled values. That holds to about this degree.
_SCALE = 1e280
_HIGHEST_DEGREE = 2700
_WORTH_THREADS = 10**7  # coefficients times latitudes


@compiled()
def _legendre_of_order(
    order: int, max_degree: int, sine: np.ndarray, cosine: np.ndarray
) -> np.ndarray:
    """Return the functions of one order over (degree - order, latitude)."""
    values = np.empty((max_degree - order + 1, sine.size))
    values[0] = _SCALE
    for step in range(1, order + 1):
        factor = np.sqrt(3.0) if step == 1 else np.sqrt((2 * step + 1) / (2 * step))
        for point in range(sine.size):
            values[0, point] *= factor * cosine[point]
    previous = 1.0
    for row in range(1, len(values)):
        degree = order + row
        factor = np.sqrt((4.0 * degree**2 - 1) / (degree**2 - order**2))
        for point in range(sine.size):
            older = values[row - 2, point] / previous if row > 1 else 0.0
            values[row, point] = factor * (sine[point] * values[row - 1, point] - older)
        previous = factor
    return values / _SCALE


def _sine_and_cosine(latitude: ArrayLike, max_degree: int) -> tuple[np.ndarray, np.ndarray]:
    if not 0 <= max_degree <= _HIGHEST_DEGREE:
        raise InputError(f"the degree must lie between 0 and {_HIGHEST_DEGREE}, not {max_degree}")
    angle = np.asarray(latitude, dtype=float).ravel()
    if not np.all(np.abs(angle) <= 90):
        raise InputError("latitudes must lie between -90 and 90 degrees")
    return np.sin(np.radians(angle)), np.cos(np.radians(angle))


def _waves(longitude: ArrayLike, max_degree: int) -> np.ndarray:
    """Return cos(mλ) for every order, then sin(mλ), over (wave, longitude)."""
    turns = np.outer(np.arange(max_degree + 1), np.asarray(longitude, dtype=float))
    angle = np.radians(turns % 360)
    return np.concatenate([np.cos(angle), np.sin(angle)])


def legendre(max_degree: int, latitude: ArrayLike) -> np.ndarray:
    """Return the associated Legendre functions of sin(latitude).

    They come from the scaled forward column recursion (Holmes and Featherstone 2002).

    Parameters
    ----------
    max_degree
        The last degree, 2700 at most.
    latitude
        In degrees, of any shape.

    Returns
    -------
    numpy.ndarray
        Over (..., degree, order), and zero above the diagonal.

    Examples
    --------
    >>> (legendre(2, 90)[:, 0] ** 2).round(12).tolist()  # 2n + 1 at the pole
    [1.0, 3.0, 5.0]
    """
    sine, cosine = _sine_and_cosine(latitude, max_degree)
    size = max_degree + 1
    values = np.zeros((sine.size, size, size))
    for order in range(size):
        values[:, order:, order] = _legendre_of_order(order, max_degree, sine, cosine).T
    return values.reshape(*np.shape(latitude), size, size)


def synthesise(c: ArrayLike, s: ArrayLike, latitude: ArrayLike, longitude: ArrayLike) -> np.ndarray:
    """Sum the surface harmonics ``P̄nm(sin φ) (Cnm cos mλ + Snm sin mλ)`` on a grid.

    Parameters
    ----------
    c, s
        Over (..., degree, order). Leading dimensions, such as time, share the Legendre functions,
        so that a whole series costs a few matrix products.
    latitude, longitude
        The grid's axes, in degrees.

    Returns
    -------
    numpy.ndarray
        Over (..., latitude, longitude), in the units of the coefficients.
    """
    c, s = np.asarray(c, dtype=float), np.asarray(s, dtype=float)
    if c.ndim < 2 or c.shape != s.shape or c.shape[-1] != c.shape[-2]:
        raise InputError(f"c and s must be square and of one shape, not {c.shape} and {s.shape}")
    size = c.shape[-1]
    sine, cosine = _sine_and_cosine(latitude, size - 1)
    stacks = [part.reshape(-1, size, size) for part in (c, s)]
    waves = _waves(longitude, size - 1)
    grid = np.empty((len(stacks[0]), sine.size, waves.shape[1]))

    def fill(band: slice) -> None:
        lumped = np.empty((2, size, len(grid), sine[band].size))
        for order in range(size):
            functions = _legendre_of_order(order, size - 1, sine[band], cosine[band])
            for target, stack in zip(lumped, stacks, strict=True):
                np.matmul(stack[:, order:, order].copy(), functions, out=target[order])
        by_wave = lumped.reshape(2 * size, *lumped.shape[2:])
        np.matmul(by_wave.transpose(1, 2, 0), waves, out=grid[:, band])

    # The threads of BLAS wait for each other after each small product, which a busy machine
    # makes several times slower than one thread. Bands of latitude need no waiting.
    count = thread_count() if c.size * sine.size > _WORTH_THREADS else 1
    step = max(-(-sine.size // count), 1)
    thread_map(fill, [slice(first, first + step) for first in range(0, sine.size, step)])
    return grid.reshape(*c.shape[:-2], sine.size, waves.shape[1])


def analyse(
    grid: ArrayLike, latitude: ArrayLike, longitude: ArrayLike, max_degree: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the coefficients that fit a global grid best.

    This is least squares with the cells' areas as weights, order by order, so it undoes
    `synthesise` exactly.

    Parameters
    ----------
    grid
        Values over (..., latitude, longitude), none missing.
    latitude
        In degrees and in either direction: cell centres, with the poles, or Gaussian.
    longitude
        In degrees, once round in even steps.
    max_degree
        The last degree, which the grid must resolve.

    Returns
    -------
    c, s : numpy.ndarray
        Over (..., degree, order), in the units of the grid.

    Examples
    --------
    >>> axes = np.arange(-75, 90, 30), np.arange(0, 360, 30)
    >>> grid = synthesise([[1, 0], [2, 3]], [[0, 0], [0, 4]], *axes)
    >>> c, s = analyse(grid, *axes, max_degree=1)
    >>> c.round(12).tolist()
    [[1.0, 0.0], [2.0, 3.0]]
    """
    values = np.asarray(grid, dtype=float)
    latitude, longitude = np.asarray(latitude, dtype=float), np.asarray(longitude, dtype=float)
    sine, cosine = _sine_and_cosine(latitude, max_degree)
    _check_global_grid(values, latitude, longitude, max_degree)
    size = max_degree + 1
    lumped = values.reshape(-1, longitude.size) @ _waves(longitude, max_degree).T
    lumped = lumped.reshape(-1, latitude.size, 2, size) * (2 / longitude.size)
    lumped[..., 0] /= 2
    areas = _band_areas(latitude)
    result = np.zeros((2, len(lumped), size, size))
    for order in range(size):
        functions = _legendre_of_order(order, max_degree, sine, cosine)
        weighted = functions * areas
        estimator = np.linalg.solve(weighted @ functions.T, weighted)
        result[:, :, order:, order] = np.moveaxis(lumped[..., order], -1, 0) @ estimator.T
    c, s = result.reshape(2, *values.shape[:-2], size, size)
    return c, s


def _band_areas(latitude: np.ndarray) -> np.ndarray:
    pole = 90.0 if latitude[-1] >= latitude[0] else -90.0
    edges = np.concatenate([[-pole], (latitude[1:] + latitude[:-1]) / 2, [pole]])
    return np.abs(np.diff(np.sin(np.radians(edges))))


def _check_global_grid(
    values: np.ndarray, latitude: np.ndarray, longitude: np.ndarray, max_degree: int
) -> None:
    if values.shape[-2:] != (latitude.size, longitude.size):
        raise InputError(
            f"a grid of shape {values.shape} does not end in {latitude.size} latitudes "
            f"and {longitude.size} longitudes"
        )
    if not np.isfinite(values).all():
        raise InputError("the grid has missing values; fill them first, for instance with zero")
    steps = np.diff(np.sort(longitude % 360))
    if not np.allclose(steps, 360 / longitude.size, rtol=1e-3):
        raise InputError("the longitudes must go once round in even steps, with no repeated column")
    steps = np.diff(latitude)
    if not steps.size or not (np.all(steps > 0) or np.all(steps < 0)):
        raise InputError("the latitudes must rise or fall throughout")
    if max(90 - latitude.max(), 90 + latitude.min()) > np.abs(steps).max() * 1.001:
        raise InputError("the latitudes must reach from pole to pole")
    highest = min(int(np.sum(np.abs(latitude) < 90)) - 1, (longitude.size - 1) // 2)
    if max_degree > highest:
        raise InputError(f"this grid resolves degree {highest} at most, not {max_degree}")
