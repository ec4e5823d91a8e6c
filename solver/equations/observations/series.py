"""Observations of one type over one block of an arc, linearised about an orbit."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from solver.config.schema import Configuration
from solver.data.arc import Arc


@dataclass(frozen=True)
class Series:
    """Evenly sampled observations with one or more components at each epoch."""

    observable: str
    """The type, one of `OBSERVABLES`, which has one variance component."""
    name: str
    """A name that all blocks of one instrument share, such as "positions of C"."""
    channels: tuple[str, ...]
    """The name of each component's noise model."""
    epochs: range
    residual: np.ndarray
    """Observed minus computed (epoch, component), NaN where nothing was observed."""
    sensitivity: dict[str, np.ndarray]
    """By satellite, the derivative by its position and velocity (epoch, component, 6)."""
    decorrelation: np.ndarray | None = None
    """Matrices (epoch, component, component) that even out known differences in precision."""
    across_epochs: Callable[[np.ndarray], np.ndarray] | None = None
    """The next whitening, where epochs are correlated; it maps (column, component, epoch)."""

    @property
    def window(self) -> slice:
        """The epochs, as an index."""
        return slice(self.epochs.start, self.epochs.stop, self.epochs.step)

    @property
    def valid(self) -> np.ndarray:
        """Which epochs were observed."""
        return np.isfinite(self.residual).all(axis=1)

    @property
    def count(self) -> int:
        """The number of observations."""
        return int(self.valid.sum()) * self.residual.shape[1]


#: Linearises the observations in one block of an arc, about the orbits (epoch, 6) by satellite.
ObservationType = Callable[[Arc, range, dict[str, np.ndarray], Configuration], Iterable[Series]]
