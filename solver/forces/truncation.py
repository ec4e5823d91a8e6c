"""Leaving out the high degrees of a model, which die away below the orbit."""

from dataclasses import replace

import numpy as np

from solver.forces.protocols import Expansion

#: Degrees up to this one cost little, and always act.
ALWAYS_KEPT = 100


class Truncation:
    """An expansion, with the mean square of each degree's acceleration on its reference sphere."""

    def __init__(self, part: Expansion, negligible: float) -> None:
        self._part, self._negligible = part, negligible
        first = ALWAYS_KEPT + 1 if negligible else part.max_degree + 1
        self._degrees = degree = np.arange(first, part.max_degree + 1)
        power = sum(np.einsum("fnm,fnm->fn", x[:, first:], x[:, first:]) for x in (part.c, part.s))
        # Each field counts with its largest weight, so a tide counts with its amplitude.
        power = np.abs(part.weights).max(axis=0) ** 2 @ power
        gravity = part.earth_gravity_constant / part.radius**2
        self._squares = gravity**2 * (degree + 1) * (2 * degree + 1) * power

    def felt_at(self, radius: float) -> Expansion:
        """Return the expansion without the degrees whose RMS at a radius in m is negligible."""
        part = self._part
        damping = np.minimum(part.radius / radius, 1.0) ** (2 * self._degrees + 4)
        tails = np.cumsum((self._squares * damping)[::-1])
        size = part.max_degree + 1 - int((tails < self._negligible**2).sum())
        return replace(part, c=part.c[:, :size, :size], s=part.s[:, :size, :size])
