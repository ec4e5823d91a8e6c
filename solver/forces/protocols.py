"""What a force must provide. Each kind of force is one module that follows one of the two."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from gravmodel.field import STANDARD_GRAVITY_CONSTANT, STANDARD_RADIUS
from solver.frames import Epochs

#: Celestial position and velocity (n, 3) to celestial acceleration (n, 3).
Acceleration = Callable[[np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Expansion:
    """A potential as a weighted sum of fixed fields.

    Attributes
    ----------
    c, s
        The fields, over (field, degree, order).
    weights
        Their factors, over (epoch, field).
    rapid
        Whether the weights curve within half an hour, as tides do. Slow ones cost less.
    min_degree
        Lower degrees are left out.
    """

    c: np.ndarray
    s: np.ndarray
    weights: np.ndarray
    rapid: bool
    min_degree: int = 2
    earth_gravity_constant: float = STANDARD_GRAVITY_CONSTANT
    radius: float = STANDARD_RADIUS

    @property
    def max_degree(self) -> int:
        """The highest degree of the fields."""
        return self.c.shape[1] - 1


class HarmonicForce(Protocol):
    """A force given by Earth-fixed spherical harmonics. All of these share one summation."""

    name: str
    description: str

    def expand(self, epochs: Epochs) -> Expansion:
        """Return the coefficients at a few epochs, between which they will be interpolated."""


class DirectForce(Protocol):
    """A force computed from position and velocity by a formula of its own."""

    name: str
    description: str

    def along(self, epochs: Epochs) -> Acceleration:
        """Do what depends on time alone, and return the function that does the rest."""
