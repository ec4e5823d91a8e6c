"""Kinematic positions against the reduced-dynamic orbit, after Zhou et al. (2024)."""

import numpy as np


def stray_positions(kinematic: np.ndarray, reference: np.ndarray, limit: float) -> np.ndarray:
    """Mark the positions (n, 3) that lie farther than `limit` from the reference."""
    return np.linalg.norm(kinematic - reference, axis=1) > limit
