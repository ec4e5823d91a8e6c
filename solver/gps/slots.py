"""Observations side by side by epoch, so that all epochs are solved at once."""

import numpy as np


class Slots:
    """A place (epoch, slot) for each observation. Epochs are numbered from 0."""

    def __init__(self, epoch: np.ndarray) -> None:
        counts = np.bincount(epoch)
        order = np.argsort(epoch, kind="stable")
        slot = np.empty(len(epoch), int)
        slot[order] = np.arange(len(epoch)) - (np.cumsum(counts) - counts)[epoch[order]]
        self._places = epoch, slot
        self.filled = np.arange(counts.max(initial=0)) < counts[:, None]

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Return values (observation, ...) over (epoch, slot, ...), with zero in empty slots."""
        result = np.zeros(self.filled.shape + values.shape[1:], values.dtype)
        result[self._places] = values
        return result

    def gather(self, values: np.ndarray) -> np.ndarray:
        """Undo `spread`."""
        return values[self._places]

    def is_largest(self, values: np.ndarray) -> np.ndarray:
        """Mark the largest value of each epoch. None may be negative."""
        return values >= self.spread(values).max(axis=1)[self._places[0]]
