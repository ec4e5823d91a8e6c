"""Sorting out faulty records, and naming the cause of each epoch that lacks a value."""

import numpy as np

from solver.constants import DAY_SECONDS, EPOCHS_PER_DAY, STEP_SECONDS
from solver.data.findings import Effect, Finding, Rule, around, covering, runs
from solver.data.records import Records
from solver.screening.rules.flags import flagged_records

NO_DATA = "no data"

#: Epochs or records, by the reason in words and the rule behind it.
Causes = dict[tuple[str, Rule], np.ndarray]


def sound_records(
    records: Records, use_flags: bool, faults: dict[str, np.ndarray] | None = None
) -> tuple[Records, Causes]:
    """Drop faulty records. Return the rest, and the epochs that lack records, by cause.

    `faults` marks further records that must go, by reason.
    """
    faults = {"values not finite": ~np.isfinite(records.values).all(axis=1)} | (faults or {})
    marked = {(reason, Rule.NONE): mask for reason, mask in faults.items()}
    if use_flags:
        flagged = flagged_records(records.role, records.times, records.flags)
        marked |= {(reason, Rule.FLAGS): mask for reason, mask in flagged.items()}
    causes = {(NO_DATA, Rule.NONE): _gaps(records)}
    causes |= {cause: around(records.times[mask]) for cause, mask in marked.items() if mask.any()}
    faulty = np.logical_or.reduce(list(marked.values()))
    return (records[~faulty] if faulty.any() else records), causes


def _gaps(records: Records) -> np.ndarray:
    times = np.concatenate([[-2 * DAY_SECONDS], records.times.round(1), [3 * DAY_SECONDS]])
    before = np.flatnonzero(np.diff(times) > 1.5 * records.step)
    # Each epoch stands for the step that follows it, so no gap is too short to be reported.
    ends = np.array([times[before] + records.step, times[before + 1] - records.step])
    return covering(*(ends // STEP_SECONDS * STEP_SECONDS))


def explain_missing(
    records: Records,
    causes: Causes,
    missing: np.ndarray,
    effect: Effect,
    *,
    otherwise: str = NO_DATA,
    stride: int = 1,
) -> list[Finding]:
    """Give each missing epoch its first cause. Only every `stride`-th epoch is expected."""
    findings = []
    unexplained = missing[::stride]
    for (reason, rule), epochs in [*causes.items(), ((otherwise, Rule.NONE), missing)]:
        explained = unexplained & epochs[::stride]
        unexplained = unexplained & ~explained
        findings.append(records.finding(held(explained, stride), reason, effect, rule))
    return findings


def held(mask: np.ndarray, stride: int) -> np.ndarray:
    """Spread a mask of every `stride`-th epoch over the epochs that follow each."""
    return mask.repeat(stride)[:EPOCHS_PER_DAY]


def explain_splits_and_fills(
    records: Records, causes: Causes, missing: np.ndarray
) -> list[Finding]:
    """Account for a product that arcs need: what is missing, and what was interpolated."""
    findings = explain_missing(records, causes, missing, Effect.SPLIT)
    for (reason, rule), epochs in causes.items():
        bridged = np.zeros_like(epochs)
        for run in runs(epochs):
            bridged[run] = not missing[run].any()
        findings.append(records.finding(bridged, f"{reason}, filled", Effect.FILL, rule))
    return findings
