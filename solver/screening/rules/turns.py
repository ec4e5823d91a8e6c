"""Pointing angles against the satellite's own habit, which tells a turn from a mode of flight.

A mode, such as wide pointing or level flight, lasts for hours; a turn does not. So each window of
twice the longest turn has a median attitude and a usual swing about it that no turn can move, and
an epoch is sound if it fits any window that holds it. That keeps both sides of a change of mode.
"""

from typing import NamedTuple

import numpy as np

from solver.config.screening import Pointing
from solver.config.section import steps

#: Swings are measured block by block, and windows start at each block.
BLOCK = "15 min"
# A window with less of the data than this, against the best for the epoch, may be mostly turn.
_LEAST_COVERAGE = 0.75
# What lies beyond this many usual swings has no say in the habit.
_TRIMMED = 2.5
_MOST_TRIMMINGS = 4


class _Habit(NamedTuple):
    rows: slice
    known: int
    offsets: np.ndarray
    """The largest of the three angles at each epoch, counted from the reference."""
    swing: float
    """The median, over the blocks, of their largest offset."""


def off_limits(angles: np.ndarray, limits: list[float], rule: Pointing) -> list[np.ndarray]:
    """Mark, for each limit, the epochs at which the angles (n, 3) are known to exceed it."""
    largest = np.abs(angles).max(axis=1)
    if not rule.adapts:
        return [largest > limit for limit in limits]
    averted = largest > rule.largest_angle
    # In Fortran order, the largest of three angles is found many times faster.
    habits = _habits(np.asfortranarray(np.where(averted[:, None], np.nan, angles)), rule)
    best = np.zeros(len(angles))
    for habit in habits:
        best[habit.rows] = np.maximum(best[habit.rows], habit.known)
    marks = [np.isfinite(largest) for _ in limits]
    for habit in habits:
        trusted = habit.known >= _LEAST_COVERAGE * best[habit.rows]
        for limit, mark in zip(limits, marks, strict=True):
            widened = max(limit, (rule.contrast or 0.0) * habit.swing)
            mark[habit.rows] &= ~(trusted & (habit.offsets <= widened))
    return marks


def _habits(angles: np.ndarray, rule: Pointing) -> list[_Habit]:
    block = steps(BLOCK)
    length = 2 * steps(rule.longest_turn) + block
    starts = range(0, max(len(angles) - length, 0) + block, block)
    windows = (slice(start, start + length) for start in starts)
    return [_habit(angles, rows, rule) for rows in windows if np.isfinite(angles[rows]).any()]


def _habit(angles: np.ndarray, rows: slice, rule: Pointing) -> _Habit:
    """Describe a window. A long turn drags even a median along, so what stands out is trimmed."""
    part = angles[rows]
    usual = known = np.isfinite(part[:, 0])
    for _ in range(_MOST_TRIMMINGS):
        centre = np.median(part[usual], axis=0) if rule.reference == "median" else 0.0
        offsets = np.abs(part - centre).max(axis=1)
        blocks = np.arange(0, len(part), steps(BLOCK))
        swing = float(np.nanmedian(np.fmax.reduceat(np.where(usual, offsets, np.nan), blocks)))
        outlying = usual & (offsets > _TRIMMED * swing)
        if not outlying.any():
            break
        usual = usual & ~outlying
    return _Habit(rows, int(known.sum()), offsets, swing)
