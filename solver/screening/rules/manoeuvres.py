"""Orbit manoeuvres, from the orbits alone.

A burn of 1e-4 m/s² is no stronger than the pull of gravity anomalies. But the twins pass over
nearly the same ground half a minute apart and feel the same anomalies there, so a change of
velocity that one has and the other lacks is a burn.
"""

import numpy as np
from scipy.ndimage import binary_opening

from gravmodel.field import STANDARD_GRAVITY_CONSTANT, STANDARD_RADIUS
from solver.constants import STEP_SECONDS
from solver.data.findings import covering

_J2 = 1.0826e-3
_WINDOW_STEPS = 12
# A burn stands out by both: m/s within one window, and multiples of the day's median.
_SMALLEST_BURN = 2e-3
_CONTRAST = 15.0


def manoeuvres(times: np.ndarray, states: np.ndarray, twin: np.ndarray) -> np.ndarray:
    """Mark the epochs at which either satellite burns, from celestial states (n, 6) on the grid."""
    lag = _lag(states, twin)
    mismatch = velocity_mismatch(times, states, twin)
    known = mismatch[np.isfinite(mismatch)]
    limit = max(_SMALLEST_BURN, _CONTRAST * np.median(known)) if len(known) else np.inf
    # A burn shows in every window that holds it, one faulty velocity only in two.
    found = np.flatnonzero(binary_opening(mismatch > limit, np.ones(_WINDOW_STEPS // 2)))
    # Which of the two it was stays open, so the windows of both are marked.
    starts = np.concatenate([times[found], times[found] + lag[found]])
    return covering(starts, starts + _WINDOW_STEPS * STEP_SECONDS)


def velocity_mismatch(times: np.ndarray, states: np.ndarray, twin: np.ndarray) -> np.ndarray:
    """Return by how much the twins' velocity changes differ over the same ground, in m/s.

    Each value belongs to the window that starts at its time.
    """
    starts = times[:-_WINDOW_STEPS]
    passages = starts + _lag(states, twin)[:-_WINDOW_STEPS]
    twin_changes = [
        np.interp(passages, starts, change, np.nan, np.nan) for change in _unexplained(twin).T
    ]
    return np.linalg.norm(_unexplained(states) - np.transpose(twin_changes), axis=1)


def _lag(states: np.ndarray, twin: np.ndarray) -> np.ndarray:
    """Return how many seconds later the twin gets to where the satellite is."""
    position, other = states[:, :3], twin[:, :3]
    momentum = np.cross(other, twin[:, 3:])
    size = np.linalg.norm(momentum, axis=1)
    sine = np.vecdot(np.cross(other, position), momentum) / size
    return np.arctan2(sine, np.vecdot(other, position)) * np.vecdot(other, other) / size


def _unexplained(states: np.ndarray) -> np.ndarray:
    """Return the change of velocity in each window that an oblate Earth does not account for."""
    position = states[:, :3]
    radius = np.linalg.norm(position, axis=1, keepdims=True)
    latitude_terms = [1, 1, 3] - 5 * (position[:, 2:] / radius) ** 2
    oblateness = 1.5 * _J2 * (STANDARD_RADIUS / radius) ** 2 * latitude_terms
    gravity = -STANDARD_GRAVITY_CONSTANT * position / radius**3 * (1 + oblateness)
    by_step = np.diff(states[:, 3:], axis=0) - STEP_SECONDS * (gravity[1:] + gravity[:-1]) / 2
    return np.transpose([np.convolve(axis, np.ones(_WINDOW_STEPS), "valid") for axis in by_step.T])
