"""The order of the gravity coefficients among the unknowns."""

from dataclasses import dataclass
from math import isqrt

import numpy as np

from gravmodel.support.threads import computed_once

LOWEST_DEGREE = 2


@dataclass(frozen=True)
class Numbering:
    """Coefficients by degree, then by order, each sine right after its cosine.

    So those of a lower maximum degree are the first of any higher one.
    """

    max_degree: int

    @classmethod
    def of_size(cls, count: int) -> "Numbering":
        """Return the numbering that has so many unknowns."""
        return cls(isqrt(count + LOWEST_DEGREE**2) - 1)

    @computed_once
    def labels(self) -> np.ndarray:
        """For each unknown: 0 for a cosine or 1 for a sine, the degree, and the order."""
        return np.transpose(
            [
                (kind, degree, order)
                for degree in range(LOWEST_DEGREE, self.max_degree + 1)
                for order in range(degree + 1)
                for kind in range(2 if order else 1)
            ]
        )

    @property
    def coordinates(self) -> dict[str, np.ndarray]:
        """The `labels` as datasets have them."""
        kind, degree, order = self.labels
        return {"kind": np.array(["c", "s"])[kind], "degree": degree, "order": order}

    def __len__(self) -> int:
        return (self.max_degree + 1) ** 2 - LOWEST_DEGREE**2

    def name(self, index: int) -> str:
        """Return a coefficient as messages call it."""
        kind, degree, order = self.labels[:, index]
        return f"{'CS'[kind]}({degree},{order})"

    def first_of(self, degree: int) -> int:
        """Return how many unknowns have a lower degree."""
        return int(np.searchsorted(self.labels[1], degree))

    def columns(self, orders: range) -> np.ndarray:
        """Return the unknowns of some consecutive orders."""
        order = self.labels[2]
        return np.flatnonzero((orders.start <= order) & (order < orders.stop))

    def triangles(self, vector: np.ndarray) -> np.ndarray:
        """Spread a vector over an array (cosine or sine, degree, order)."""
        result = np.zeros((2, self.max_degree + 1, self.max_degree + 1))
        result[tuple(self.labels)] = vector
        return result

    def vector(self, triangles: np.ndarray) -> np.ndarray:
        """Invert `triangles`. Degrees that they lack are zero."""
        more = max(self.max_degree + 1 - triangles.shape[1], 0)
        return np.pad(triangles, ((0, 0), (0, more), (0, more)))[tuple(self.labels)]
