"""What a rule finds. Times are seconds from the day's midnight, and may lie outside the day."""

from dataclasses import dataclass
from enum import Enum, StrEnum, auto

import numpy as np

from solver.constants import EPOCHS_PER_DAY, STEP_SECONDS


class Effect(Enum):
    """What becomes of the epochs that a rule finds."""

    SPLIT = auto()
    """No arc runs through the epochs."""
    DROP = auto()
    """The product's observations are left out, and the arc goes on."""
    FILL = auto()
    """The product's values are interpolated."""


class Rule(StrEnum):
    """The rules that a setting governs. Gaps and broken records fall under none."""

    NONE = ""
    ACCELEROMETER_POINTING = auto()
    RANGING_POINTING = auto()
    ANTENNA_OFFSET = auto()
    ACCELERATION = auto()
    DEAD_ACCELEROMETER = auto()
    SPIKES = auto()
    KINEMATIC_LIMIT = auto()
    EVENTS = auto()
    MANOEUVRES = auto()
    FLAGS = auto()
    SHORTEST_ARC = auto()


@dataclass(frozen=True, eq=False)
class Finding:
    """Epochs of the day's grid, as a mask, at which one product is faulty for one reason."""

    epochs: np.ndarray
    product: str
    reason: str
    effect: Effect
    rule: Rule = Rule.NONE
    satellite: str = ""
    """Whose records of the product are meant, if not both satellites'."""


def covering(starts: np.ndarray, ends: np.ndarray, margin: float = 0.0) -> np.ndarray:
    """Mark the epochs from each start to its end, and the nearest to either side of a loose end."""
    first = np.floor((np.asarray(starts) - margin) / STEP_SECONDS)
    stop = np.ceil((np.asarray(ends) + margin) / STEP_SECONDS) + 1
    opened, closed = (
        np.bincount(edge.clip(0, EPOCHS_PER_DAY).astype(int), minlength=EPOCHS_PER_DAY + 1)
        for edge in (first, stop)
    )
    return np.cumsum(opened - closed)[:-1] > 0


def around(times: np.ndarray, margin: float = 0.0) -> np.ndarray:
    """Mark the epochs within `margin` seconds of any of the times."""
    return covering(times, times, margin)


def runs(mask: np.ndarray) -> list[slice]:
    """Return the stretches in which a mask is true."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return [slice(start, stop) for start, stop in edges.reshape(-1, 2).tolist()]
