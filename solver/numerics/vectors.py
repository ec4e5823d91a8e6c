"""Vectors that lie along the last axis of an array."""

import numpy as np


def unit(vectors: np.ndarray) -> np.ndarray:
    """Return the directions of vectors (..., 3)."""
    return vectors / np.sqrt(np.einsum("...i,...i->...", vectors, vectors))[..., None]


def range_rate(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the range rate of two state series (epoch, 6), and its derivative by the second."""
    baseline, velocity = np.hsplit(second - first, 2)
    distance = np.linalg.norm(baseline, axis=1, keepdims=True)
    line = baseline / distance
    rate = np.sum(line * velocity, axis=1, keepdims=True)
    return rate[:, 0], np.hstack([(velocity - rate * line) / distance, line])
