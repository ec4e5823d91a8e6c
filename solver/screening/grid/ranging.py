"""Corrected range rates on the grid."""

import numpy as np

from solver.constants import STEP_SECONDS
from solver.data.findings import Effect, Finding
from solver.data.records import Records
from solver.screening.grid.accounting import explain_missing, sound_records
from solver.screening.grid.resampling import FILTER_REACH, between, cut_before, low_pass
from solver.screening.grid.window import Window
from solver.screening.rules.flags import PHASE_BREAK, is_set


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
        return rates, explain_missing(
            ranging, causes, window.lacking(rates), Effect.DROP, stride=stride
        )

    uneven = np.abs(np.diff(ranging.times, prepend=-np.inf) - ranging.step) > 1e-6
    for stretch in cut_before(uneven | is_set(ranging.flags, PHASE_BREAK)):
        first, last = ranging.times[stretch][[0, -1]]
        span = between(window.times, first + FILTER_REACH, last - FILTER_REACH)
        rates[span] = low_pass(corrected[stretch], first, ranging.step, window.times[span])[:, 0]
    edges = "too near a gap or phase break to be filtered"
    return rates, explain_missing(
        ranging, causes, window.lacking(rates), Effect.DROP, otherwise=edges
    )
