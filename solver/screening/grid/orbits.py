"""Approximate states and observed positions on the grid, in the celestial frame."""

import math
from dataclasses import dataclass

import numpy as np

from gravmodel.field import STANDARD_GRAVITY_CONSTANT, STANDARD_RADIUS
from solver.constants import STEP_SECONDS
from solver.data.findings import Effect, Finding
from solver.data.records import Records
from solver.screening.grid.accounting import (
    Causes,
    explain_missing,
    explain_splits_and_fills,
    sound_records,
)
from solver.screening.grid.resampling import between, hermite, stretches
from solver.screening.grid.window import Window

# All in seconds.
_LONGEST_BRIDGE = 120.0
_LONGEST_EXTRAPOLATION = 10.0
_LARGEST_CLOCK_OFFSET = 0.05
_NODE_SPACING = 30.0  # closer nodes would magnify noise across gaps and beyond the ends


@dataclass(frozen=True, eq=False)
class GriddedPositions:
    """Observed positions over a window, expected at every `stride`-th epoch of the day."""

    values: np.ndarray
    covariance: np.ndarray | None
    stride: int


def approximate_states(orbit: Records, window: Window) -> tuple[np.ndarray, list[Finding]]:
    """Return states (epoch, 6), which are NaN in long gaps."""
    orbit, causes = _sound_positions(orbit)
    states = window.blank(6)
    rows, epochs = window.match(orbit.times)
    states[epochs] = orbit.values[rows]
    for stretch in stretches(orbit.times, _LONGEST_BRIDGE):
        times, values = orbit.times[stretch], orbit.values[stretch]
        beyond = min(_LONGEST_EXTRAPOLATION, orbit.step - 1, times[-1] - times[0])
        span = between(window.times, times[0] - beyond, times[-1] + beyond)
        wanted = span.start + np.flatnonzero(np.isnan(states[span, 0]))
        nodes = _spaced(times, max(1, round(_NODE_SPACING / orbit.step)))
        states[wanted] = hermite(times[nodes], values[nodes], window.times[wanted])
    if not orbit.celestial:
        states = np.hstack(window.epochs.to_celestial(states[:, :3], states[:, 3:]))
    return states, explain_splits_and_fills(orbit, causes, window.lacking(states))


def _spaced(times: np.ndarray, spacing: int) -> np.ndarray:
    """Choose about every `spacing`-th record, the first and the last among them."""
    count = max(min(len(times), 2), len(times) // spacing)
    return np.linspace(0, len(times) - 1, count).round().astype(int)


def observed_positions(
    source: Records, states: np.ndarray, window: Window, step: float
) -> tuple[GriddedPositions, list[Finding]]:
    """Return the records at multiples of `step`, moved onto the grid if they just miss it."""
    source, causes = _sound_positions(source)
    rows, epochs = window.match(source.times, _LARGEST_CLOCK_OFFSET)
    wanted = window.times[epochs] % step == 0
    rows, epochs = rows[wanted], epochs[wanted]
    at, (reference, velocity) = window.epochs[epochs], np.hsplit(states[epochs], 2)
    position = source.values[rows, :3]
    if not source.celestial:
        # The rotation is that of the grid's epoch, so the motion is that against the ground.
        position = at.to_celestial(position)
        velocity = velocity - np.cross(at.spin, reference)
    late = (source.times[rows] - window.times[epochs])[:, None]
    radius = np.linalg.norm(position, axis=1, keepdims=True)
    fall = -STANDARD_GRAVITY_CONSTANT * position / radius**3 * late**2 / 2
    values = window.blank(3)
    values[epochs] = position - velocity * late - fall

    covariance = None
    if source.has_covariance:
        covariance, given = window.blank(3, 3), source.covariance[rows]
        covariance[epochs] = given if source.celestial else at.rotation.mT @ given @ at.rotation
    stride = math.lcm(round(step), max(1, round(source.step))) // STEP_SECONDS
    # Where there is no approximate orbit, that is the cause, and it is reported already.
    missing = window.lacking(values) & ~window.lacking(states)
    findings = explain_missing(source, causes, missing, Effect.DROP, stride=stride)
    return GriddedPositions(values, covariance, stride), findings


def _sound_positions(records: Records) -> tuple[Records, Causes]:
    radius = np.linalg.norm(records.values[:, :3], axis=1)
    faults = {"position not in orbit": (radius < STANDARD_RADIUS) | (radius > 2 * STANDARD_RADIUS)}
    if records.has_covariance:
        matrices = np.nan_to_num(records.covariance, nan=0.0, posinf=0.0, neginf=0.0)
        minors = [np.linalg.det(matrices[:, :size, :size]) for size in (1, 2, 3)]
        faults["covariance not positive definite"] = np.min(minors, axis=0) <= 0
    return sound_records(records, False, faults)
