"""Accelerations and attitude on the grid, with short gaps filled, and corrected range rates."""

import math

import numpy as np

from solver.config.screening import Screening
from solver.config.section import seconds
from solver.constants import STEP_SECONDS
from solver.data.findings import Effect, Finding
from solver.data.records import Records
from solver.frames import quaternion_matrices
from solver.screening.grid.accounting import (
    explain_missing,
    explain_splits_and_fills,
    sound_records,
)
from solver.screening.grid.resampling import (
    FILTER_REACH,
    between,
    cut_before,
    filled,
    linear,
    low_pass,
    mirrored,
    stretches,
)
from solver.screening.grid.window import Window
from solver.screening.rules.flags import PHASE_BREAK, is_set

_NORM_TOLERANCE = 1e-3


def accelerations(
    accelerometer: Records, window: Window, screening: Screening
) -> tuple[np.ndarray, list[Finding]]:
    """Return accelerations (epoch, 3). Records faster than the grid are low-passed first."""
    records, causes = sound_records(accelerometer, screening.flags)
    result, step = window.blank(3), records.step
    for stretch in _bridged_stretches(records, screening):
        times = records.times[stretch]
        span = between(window.times, times[0], times[-1])
        even = filled(times, records.values[stretch], step)
        if step < STEP_SECONDS:
            extra = math.ceil(FILTER_REACH / step) + 1
            first = times[0] - extra * step
            result[span] = low_pass(mirrored(even, extra), first, step, window.times[span])
        else:
            result[span] = linear(times[0] + step * np.arange(len(even)), even, window.times[span])
    return result, explain_splits_and_fills(records, causes, window.lacking(result))


def attitude(
    camera: Records, window: Window, screening: Screening
) -> tuple[np.ndarray, list[Finding]]:
    """Return matrices (epoch, 3, 3) from the science reference frame to the celestial frame."""
    faults = {
        "no unit quaternion": abs(np.linalg.norm(camera.values, axis=1) - 1) > _NORM_TOLERANCE
    }
    records, causes = sound_records(camera, screening.flags, faults)
    result = window.blank(3, 3)
    for stretch in _bridged_stretches(records, screening):
        times = records.times[stretch]
        span = between(window.times, times[0], times[-1])
        if span.stop > span.start:
            quaternions = linear(times, _same_sign(records.values[stretch]), window.times[span])
            result[span] = quaternion_matrices(quaternions)
    return result, explain_splits_and_fills(records, causes, window.lacking(result))


def _same_sign(quaternions: np.ndarray) -> np.ndarray:
    flips = np.where(np.vecdot(quaternions[1:], quaternions[:-1]) < 0, -1.0, 1.0)
    return quaternions * np.cumprod(np.append(1.0, flips))[:, None]


def _bridged_stretches(records: Records, screening: Screening) -> list[slice]:
    return stretches(records.times, 1.001 * records.step + seconds(screening.longest_filled_gap))


def range_rates(
    ranging: Records, window: Window, use_flags: bool
) -> tuple[np.ndarray, list[Finding]]:
    """Return measured rate plus light time and antenna offset terms, NaN where there is none.

    Records at the grid's rate pass as they are. Faster ones are filtered, which costs the ends
    of each unbroken stretch, since no guess beyond an end would be good enough.
    """
    ranging, causes = sound_records(ranging, use_flags)
    corrected = ranging.values.sum(axis=1, keepdims=True)
    rates = window.blank()
    rows, epochs = window.match(ranging.times)
    if ranging.step > STEP_SECONDS or (ranging.step == STEP_SECONDS and len(rows)):
        rates[epochs] = corrected[rows, 0]
        stride = max(1, round(ranging.step / STEP_SECONDS))
        missing = window.lacking(rates)
        return rates, explain_missing(ranging, causes, missing, Effect.DROP, stride=stride)
    uneven = np.abs(np.diff(ranging.times, prepend=-np.inf) - ranging.step) > 1e-6
    for stretch in cut_before(uneven | is_set(ranging.flags, PHASE_BREAK)):
        first, last = ranging.times[stretch][[0, -1]]
        span = between(window.times, first + FILTER_REACH, last - FILTER_REACH)
        rates[span] = low_pass(corrected[stretch], first, ranging.step, window.times[span])[:, 0]
    missing, edges = window.lacking(rates), "too near a gap or phase break to be filtered"
    return rates, explain_missing(ranging, causes, missing, Effect.DROP, otherwise=edges)
