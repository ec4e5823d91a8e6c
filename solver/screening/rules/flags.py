"""The bits of `qualflg` that mark a record as unsound.

All other bits are harmless, and some are set for days on end: a single star camera, an
extrapolated clock, an orbit without formal errors, a large fit residual at a thruster pulse.
"""

from typing import NamedTuple

import numpy as np

from solver.config.observables import RANGING_BY_ROLE


class Fault(NamedTuple):
    """A bit, what it means, and how many seconds to either side it spoils."""

    bit: int
    reason: str
    reach: float = 0.0


# Range rates do not feel the new bias after a break, only the ends of the filter that made them.
PHASE_BREAK = Fault(0, "phase break", 10.0)
_FILLED = Fault(7, "flagged as interpolated")

#: By role. Only the K-band instrument has an antenna offset.
_FAULTS: dict[str, tuple[Fault, ...]] = dict.fromkeys(RANGING_BY_ROLE, (PHASE_BREAK, _FILLED)) | {
    "ranging": (PHASE_BREAK, Fault(1, "antenna offset correction flagged as unreliable"), _FILLED),
    "accelerometer": (Fault(0, "proof mass voltage flagged as out of range"),),
}


def is_set(flags: np.ndarray, fault: Fault) -> np.ndarray:
    """Mark the records that carry a fault's bit."""
    return (flags >> fault.bit) & 1 == 1


def flagged_records(role: str, times: np.ndarray, flags: np.ndarray) -> dict[str, np.ndarray]:
    """Mark the records that each fault of an instrument spoils, by reason."""
    return {
        fault.reason: _within(times, times[is_set(flags, fault)], fault.reach)
        for fault in _FAULTS.get(role, ())
    }


def _within(times: np.ndarray, centres: np.ndarray, reach: float) -> np.ndarray:
    first = np.searchsorted(centres, times - reach)
    return np.searchsorted(centres, times + reach, "right") > first
