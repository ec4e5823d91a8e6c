"""From the times of records to other times, all in seconds. Values are (record, column)."""

from itertools import pairwise

import numpy as np
from scipy.special import i0

from solver.constants import STEP_SECONDS

# A Kaiser-windowed sinc that is halved at the grid's Nyquist frequency. It passes all below
# 40 mHz and stops all above 160 mHz, which would alias into that band, to about 1e-11.
FILTER_REACH = 66.0
_KAISER_BETA = 24.0

_HERMITE_NODES = 4
_ANCHOR_RECORDS = 5


def stretches(times: np.ndarray, longest_step: float) -> list[slice]:
    """Cut the records wherever two lie more than `longest_step` apart."""
    return cut_before(np.diff(times, prepend=-np.inf) > longest_step)


def cut_before(starts: np.ndarray) -> list[slice]:
    """Cut the records before each one that is marked."""
    edges = np.union1d(np.flatnonzero(starts), [0, len(starts)]).tolist()
    return [slice(start, stop) for start, stop in pairwise(edges)]


def between(targets: np.ndarray, first: float, last: float) -> slice:
    """Return the sorted targets from `first` to `last`, both included."""
    start = int(np.searchsorted(targets, first))
    return slice(start, max(start, int(np.searchsorted(targets, last, "right"))))


def low_pass(values: np.ndarray, first: float, step: float, targets: np.ndarray) -> np.ndarray:
    """Filter evenly spaced records, which must reach `FILTER_REACH` beyond the targets."""
    result = np.empty((len(targets), values.shape[1]))
    start, rest = np.divmod(first - targets + FILTER_REACH, step)
    phases, phase_of = np.unique(rest.round(9), return_inverse=True)
    for number, phase in enumerate(phases):
        lags = np.arange(phase - FILTER_REACH, FILTER_REACH, step)
        window = i0(_KAISER_BETA * np.sqrt(1 - (lags / FILTER_REACH) ** 2))
        weights = np.sinc(lags / STEP_SECONDS) * window
        chosen = phase_of == number
        for column, series in enumerate(values.T):
            filtered = np.correlate(series, weights / weights.sum())
            result[chosen, column] = filtered[-start[chosen].astype(int)]
    return result


def mirrored(values: np.ndarray, count: int) -> np.ndarray:
    """Add `count` records at each end: mirror images, tilted so that the trend goes on.

    A mirror keeps the impulse of a pulse near the end, and the tilt avoids a kink.
    """
    padded = np.pad(values, ((count, count), (0, 0)), mode="reflect")
    if len(values) > count:
        distance = 2 * np.arange(1, count + 1)[:, None]
        padded[:count] -= distance[::-1] * _trend(values[: count + 1])
        padded[-count:] += distance * _trend(values[-count - 1 :])
    return padded


def _trend(values: np.ndarray) -> np.ndarray:
    """Return the change per record, unmoved by pulses."""
    half = len(values) // 2
    return np.median(values[half:] - values[:-half], axis=0) / half


def filled(times: np.ndarray, values: np.ndarray, step: float) -> np.ndarray:
    """Return evenly spaced records from the first time on, with straight lines across gaps.

    Each line joins the medians of the nearest few records, so that a thruster pulse at the edge
    of a gap is not drawn out across it.
    """
    lattice = np.arange(times[0], times[-1] + step / 2, step)
    if np.array_equal(lattice, times):
        return values
    result = linear(times, values, lattice)
    after = np.searchsorted(times, lattice, "right").clip(max=len(times) - 1)
    inside = (np.diff(times)[after - 1] > 1.5 * step) & ~np.isin(lattice, times)
    nearest = np.arange(_ANCHOR_RECORDS)
    sides = [
        rows.clip(0, len(times) - 1)
        for rows in (after[inside, None] - 1 - nearest, after[inside, None] + nearest)
    ]
    start, end = (np.median(times[rows], axis=1) for rows in sides)
    low, high = (np.median(values[rows], axis=1) for rows in sides)
    result[inside] = low + (high - low) * ((lattice[inside] - start) / (end - start))[:, None]
    return result


def linear(times: np.ndarray, values: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Interpolate each column linearly."""
    return np.column_stack([np.interp(targets, times, column) for column in values.T])


def hermite(times: np.ndarray, states: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Interpolate states (n, 6) by the polynomial through the nearest positions and velocities."""
    count = min(_HERMITE_NODES, len(times))
    first = (np.searchsorted(times, targets) - count // 2).clip(0, len(times) - count)
    rows = first + np.arange(count).repeat(2)[:, None]
    nodes = (times[rows] - targets)[..., None]
    # Newton's divided differences, in which each node counts twice.
    table = states[rows, :3]
    table[2::2] = (table[2::2] - table[1:-1:2]) / (nodes[2::2] - nodes[1:-1:2])
    table[1::2] = states[rows[1::2], 3:]
    for order in range(2, 2 * count):
        table[order:] = np.diff(table[order - 1 :], axis=0) / (nodes[order:] - nodes[:-order])
    position, velocity = table[-1], np.zeros_like(table[-1])
    for term, node in zip(table[-2::-1], nodes[-2::-1], strict=True):
        position, velocity = term - node * position, position - node * velocity
    return np.hstack([position, velocity])
