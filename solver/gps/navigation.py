"""A first orbit from the code alone, with the velocity and attitude that the model needs."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from gravmodel.field import STANDARD_GRAVITY_CONSTANT, STANDARD_RADIUS
from gravmodel.orbits import orbital_axes
from solver.gps.slots import Slots
from solver.gps.transmitters import turned

#: With one satellite more than unknowns, a fault still shows.
FEWEST_SATELLITES = 5

_GROSS_ERROR = 30.0  # metres
_WORST_DILUTION = 50.0
_MOST_STEPS, _MOST_REJECTIONS = 12, 4
_FARTHEST_NEIGHBOUR = 400.0  # seconds
_FARTHEST_ATTITUDE = 10.0  # seconds
# From radial, along-track and cross-track axes to x ahead and z down.
_NOMINAL = np.array([[0.0, 0.0, -1.0], [1.0, 0.0, 0.0], [0.0, -1.0, 0.0]])


@dataclass(frozen=True)
class Navigation:
    """By epoch: Earth-fixed positions and clocks in metres, and which observations agree."""

    position: np.ndarray
    clock: np.ndarray
    sound: np.ndarray


def navigate(epoch: np.ndarray, sender: np.ndarray, code: np.ndarray) -> Navigation:
    """Solve each epoch from the Earth's centre on, and reject gross errors one at a time."""
    slots = Slots(epoch)
    senders, ranges, used = slots.spread(sender), slots.spread(code), slots.filled.copy()
    state = np.zeros((len(used), 4))
    pending = np.arange(len(used))
    for _ in range(_MOST_REJECTIONS + 1):
        state[pending], misfit, weak = _solve_epochs(
            senders[pending], ranges[pending], used[pending]
        )
        faulty = ~(misfit.max(axis=1) < _GROSS_ERROR)
        used[pending[weak & ~faulty]] = False
        used[pending[faulty], misfit[faulty].argmax(axis=1)] = False
        if not len(pending := pending[faulty]):
            break
    used[pending] = False
    used[used.sum(axis=1) < FEWEST_SATELLITES] = False
    return Navigation(state[:, :3], state[:, 3], slots.gather(used))


def _solve_epochs(
    senders: np.ndarray, ranges: np.ndarray, used: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return position and clock, the standardised residuals, and which epochs are of no use."""
    state = np.zeros((len(used), 4))
    for _ in range(_MOST_STEPS):
        line = senders - state[:, None, :3]
        distance = np.maximum(np.linalg.norm(line, axis=2), 1.0)
        design = np.dstack([-line / distance[..., None], np.ones(used.shape)]) * used[..., None]
        residual = (ranges - distance - state[:, 3:]) * used
        cofactor = np.linalg.inv(design.mT @ design + 1e-9 * np.eye(4))
        change = (cofactor @ (design.mT @ residual[..., None]))[..., 0]
        state += change.clip(-1e7, 1e7)
        if np.abs(change).max() < 10.0:
            break
    residual -= (design @ change[..., None])[..., 0]
    redundancy = np.maximum(1 - np.vecdot(design @ cofactor, design), 1e-6)
    radius = np.linalg.norm(state[:, :3], axis=1) / STANDARD_RADIUS
    weak = np.trace(cofactor, axis1=1, axis2=2) > _WORST_DILUTION**2
    return state, np.abs(residual) / np.sqrt(redundancy), weak | (radius < 1) | (radius > 2)


def velocities(seconds: np.ndarray, position: np.ndarray) -> np.ndarray:
    """Return inertial velocities in Earth-fixed axes, from the nearer of the epochs beside each.

    Over so short a time the orbit is as good as circular. An isolated epoch gets NaN.
    """
    if len(seconds) < 2:
        return np.full(position.shape, np.nan)
    gaps = np.diff(seconds, prepend=-np.inf, append=np.inf)
    other = np.arange(len(seconds)) + np.where(gaps[1:] <= gaps[:-1] + 1, 1, -1)
    lapse = seconds[other] - seconds
    rate = np.sqrt(STANDARD_GRAVITY_CONSTANT / np.linalg.norm(position, axis=1) ** 3)
    angle = np.where(np.abs(lapse) < _FARTHEST_NEIGHBOUR, rate * lapse, np.nan)[:, None]
    later = turned(position[other], lapse)
    return (later - np.cos(angle) * position) * rate[:, None] / np.sin(angle)


def nominal_attitude(position: np.ndarray, velocity: np.ndarray) -> np.ndarray:
    """Return the science reference frame of a satellite that flies level, with x ahead."""
    return orbital_axes(position, velocity) @ _NOMINAL


def measured_attitude(
    seconds: np.ndarray,
    nominal: np.ndarray,
    to_terrestrial: np.ndarray,
    times: np.ndarray,
    quaternions: np.ndarray,
) -> np.ndarray | None:
    """Return the star cameras' attitude. In their gaps its offset from the nominal one goes on."""
    sound = np.flatnonzero(np.abs(np.linalg.norm(quaternions, axis=1) - 1) < 1e-3)
    times, first = np.unique(times[sound], return_index=True)
    if len(times) < 2:
        return None
    after = np.searchsorted(times, seconds).clip(1, len(times) - 1)
    before, later = seconds - times[after - 1], times[after] - seconds
    seen = (before >= 0) & (later >= 0)
    seen &= (np.minimum(before, later) < 0.1) | (before + later <= 2 * _FARTHEST_ATTITUDE)
    if seen.sum() < 2:
        return None
    rows = np.union1d(after[seen] - 1, after[seen])
    cameras = Rotation.from_quat(quaternions[sound[first[rows]]], scalar_first=True)
    attitude = to_terrestrial[seen] @ Slerp(times[rows], cameras)(seconds[seen]).as_matrix()
    offset = Slerp(seconds[seen], Rotation.from_matrix(nominal[seen].mT @ attitude))
    return nominal @ offset(seconds.clip(*seconds[seen][[0, -1]])).as_matrix()
