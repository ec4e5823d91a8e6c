"""Find steps of the accelerometers' biases in the range-rate residuals.

A step of the relative acceleration has a known response, from Hill's equations. Each time is
tested for it, as Baarda's test does for an outlier: w = aᵀ P v / √(aᵀ P Q P a), with the response
a, and the cofactor matrix Q of the residuals v.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gravmodel.support.threads import computed_once
from solver.config.constrained import Steps
from solver.constants import STEP_SECONDS
from solver.data.arc import Arc
from solver.equations.observations.series import Series
from solver.equations.weighting.whitening import Whitener
from solver.numerics.linalg import project_out
from solver.numerics.robust import robust_sigma

# Times are first tried this many epochs apart. The test's peak is a few minutes wide.
_COARSE = 36
# A step that the parameters absorb but for this share of its weight cannot be tested.
_ABSORBED = 1e-9
_TINY = np.finfo(float).tiny


@dataclass(frozen=True)
class Residuals:
    """The range-rate residuals of one block, and a basis of what their fit absorbs."""

    arc: Arc
    series: Series
    whitener: Whitener
    absorbed: np.ndarray

    def test(self, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return w and the size of a step at some samples, over (along track or radial, sample)."""
        motion, count = 2 * np.pi / self.arc.fastest_revolution, len(self.series.epochs)
        time = np.arange(count) * STEP_SECONDS
        responses = np.array(
            [
                4 * np.sin(motion * time) / motion - 3 * time,
                2 * (1 - np.cos(motion * time)) / motion,
            ]
        )
        columns = responses[:, np.maximum(np.arange(count) - samples[:, None], 0)]
        residual = np.nan_to_num(self.series.residual).T
        rows = self.whitener(np.vstack([columns.reshape(-1, count), residual])[:, None])
        whole = np.vecdot(rows[:-1], rows[:-1]).reshape(2, -1)
        project_out(self._absorbed_basis, rows)
        (along, radial), residual = np.split(rows[:-1], 2), rows[-1]
        # The radial test is of what a step along track leaves, so the two are independent.
        overlap = np.vecdot(along, radial) / np.maximum(np.vecdot(along, along), _TINY)
        columns = np.array([along, radial - overlap[:, None] * along])
        weight, right = np.vecdot(columns, columns), columns @ residual
        weight = np.where(weight > _ABSORBED * whole, weight, np.inf)
        return right / np.sqrt(weight), right / weight

    @computed_once
    def _absorbed_basis(self) -> np.ndarray:
        """Take out wholly whatever the fit can move.

        A step also moves the positions by metres. Their pull on the fit then drops out of the test.
        """
        values, vectors = np.linalg.eigh(self.absorbed @ self.absorbed.T)
        kept = values > _ABSORBED
        return (vectors[:, kept] / np.sqrt(values[kept])).T @ self.absorbed


def largest_step(blocks: Sequence[Residuals], settings: Steps) -> int | None:
    """Return the epoch of the day at which the most significant step lies, if there is one."""
    if settings.threshold is None:
        return None
    coarse = [np.arange(_COARSE // 2, len(block.series.epochs), _COARSE) for block in blocks]
    tests = [block.test(samples) for block, samples in zip(blocks, coarse, strict=True)]
    tried = [values[values != 0] for values, _ in tests]
    if not sum(map(len, tried)):
        return None
    # The weights do not know of all errors, and a large step raises w throughout its own arc.
    level = max(min(robust_sigma(values) for values in tried if len(values)), 1.0)
    peaks = [np.hypot(*w) * (np.abs(sizes).max(0) > settings.smallest) for w, sizes in tests]
    index = int(np.argmax([peak.max(initial=0.0) for peak in peaks]))
    if not peaks[index].max(initial=0.0) > settings.threshold * level:
        return None
    block, centre = blocks[index], coarse[index][np.argmax(peaks[index])]
    samples = np.arange(max(centre - _COARSE, 1), min(centre + _COARSE, len(block.series.epochs)))
    best = samples[np.argmax(np.hypot(*block.test(samples)[0]))]
    return block.arc.span.start + block.series.epochs[best]
