"""Arrays with a row for each epoch, and the vectors along their last axis."""

from dataclasses import fields, replace
from typing import Self

import numpy as np


class Columns:
    """A dataclass whose arrays have a row for each epoch or record, and are indexed together."""

    def __getitem__(self, rows: np.ndarray | slice) -> Self:
        values = {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]
        arrays = {name: item[rows] for name, item in values.items() if isinstance(item, np.ndarray)}
        return replace(self, **arrays)  # type: ignore[type-var]


def unit(vectors: np.ndarray) -> np.ndarray:
    """Return the directions of vectors (..., 3)."""
    return vectors / np.sqrt(np.einsum("...i,...i->...", vectors, vectors))[..., None]


def dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the scalar product at each epoch."""
    return np.einsum("ni,ni->n", first, second)


def in_axes(axes: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Return the components of vectors along axes, which are the columns of (epoch, 3, 3)."""
    return np.einsum("nji,nj->ni", axes, vectors)


def range_rate(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the range rate of two state series (epoch, 6), and its derivative by the second."""
    baseline, velocity = np.hsplit(second - first, 2)
    distance = np.linalg.norm(baseline, axis=1, keepdims=True)
    line = baseline / distance
    rate = np.sum(line * velocity, axis=1, keepdims=True)
    return rate[:, 0], np.hstack([(velocity - rate * line) / distance, line])
