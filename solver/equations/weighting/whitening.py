"""Whiten along the true time axis, whatever is missing or down-weighted.

A missing epoch is given an unknown of its own, and an outlier a constrained one. Projecting
those out of the whitened rows is exactly the weighting by the inverse of the covariance matrix
with the missing rows and columns deleted, and the outliers' variances raised. Long gaps
get fewer unknowns, and are weighted nearly so.

In a burst of noise, the process is driven harder: its whitened rows are divided by a gain.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from gravmodel.support.threads import computed_once
from solver.equations.observations.series import Series
from solver.equations.weighting.gaps import gap_basis, long_gaps
from solver.equations.weighting.process import Process
from solver.numerics.linalg import project_out


@dataclass(frozen=True)
class Stretch:
    """Epochs of one component that no gap longer than the filter's memory interrupts."""

    process: Process
    epochs: slice
    extra: np.ndarray
    """The variance added to each epoch, which is infinite where the epoch is missing."""
    gain: np.ndarray
    """The factor on the noise that drives the process at each epoch."""

    @computed_once
    def bridges(self) -> np.ndarray:
        """The functions (function, epoch) that fill the long gaps."""
        count = len(self.extra)
        parts = [
            np.pad(gap_basis(gap.stop - gap.start), ((0, 0), (gap.start, count - gap.stop)))
            for gap in long_gaps(np.isinf(self.extra))
        ]
        return np.vstack([np.empty((0, count)), *parts])

    @computed_once
    def bridged(self) -> np.ndarray:
        """Which epochs lie in long gaps."""
        return np.asarray(self.bridges.any(axis=0))

    @computed_once
    def nuisance_basis(self) -> np.ndarray:
        """Orthonormal directions (unknown, row) lost to long gaps, short gaps and outliers."""
        affected = np.flatnonzero((self.extra > 0) & ~self.bridged)
        constraint = np.pad(1 / np.sqrt(self.extra[affected]), (len(self.bridges), 0))
        units = np.zeros((len(affected), len(self.extra)))
        units[range(len(affected)), affected] = 1.0
        whitened = self.process.whiten(np.vstack([self.bridges, units])) / self.gain
        design = np.hstack([whitened, np.diag(constraint)[:, constraint > 0]])
        if not len(design):
            return design
        factor = np.linalg.cholesky(design @ design.T)
        return solve_triangular(factor, design, lower=True, check_finite=False).copy(order="C")

    def whiten(self, values: np.ndarray) -> np.ndarray:
        """Return a row for each epoch and then one for each outlier, along the last axis."""
        values = values[:, self.epochs]
        result = self.process.whiten(values * ~self.bridged if len(self.bridges) else values)
        if (self.gain != 1).any():
            result /= self.gain
        if not len(self.nuisance_basis):
            return result
        result = np.pad(result, ((0, 0), (0, self.nuisance_basis.shape[1] - len(self.extra))))
        project_out(self.nuisance_basis, result)
        return result


def stretches(process: Process, extra: np.ndarray, gain: np.ndarray) -> list[Stretch]:
    """Cut a component at long gaps, across which its noise counts as uncorrelated."""
    observed = np.flatnonzero(np.isfinite(extra))
    runs = np.split(observed, np.flatnonzero(np.diff(observed) > process.order + 1) + 1)
    spans = [slice(int(run[0]), int(run[-1]) + 1) for run in runs if len(run)]
    return [Stretch(process, span, extra[span], gain[span]) for span in spans]


@dataclass(frozen=True)
class WhiteStretch:
    """All epochs of a component whose noise is white. Gaps and outliers only scale the rows."""

    weight: np.ndarray

    @property
    def epochs(self) -> slice:
        """All epochs."""
        return slice(0, len(self.weight))

    def whiten(self, values: np.ndarray) -> np.ndarray:
        """Return a row for each epoch."""
        return values * self.weight


class Whitener:
    """The square root of one series' weight matrix.

    Each component's noise is its process times the variance `factor`. Over (epoch, component),
    `outliers` add to that variance, and `gains` multiply the sigma.
    """

    def __init__(
        self,
        series: Series,
        processes: list[Process],
        factor: float,
        outliers: np.ndarray,
        gains: np.ndarray | None = None,
    ) -> None:
        self.series, self.processes, self.factor = series, processes, factor
        self.gains = np.ones(outliers.shape) if gains is None else gains
        extras = np.where(series.valid[:, None], outliers / factor, np.inf).T
        self._undisturbed = [not extra.any() for extra in extras]
        self.parts: list[tuple[int, Stretch | WhiteStretch]] = []
        for component, process in enumerate(processes):
            extra, gain = extras[component], self.gains[:, component]
            if process.order:
                self.parts += [(component, part) for part in stretches(process, extra, gain)]
            else:
                variance = process.autocovariance[0] * gain**2 + extra
                self.parts.append((component, WhiteStretch(variance**-0.5)))

    @property
    def separable(self) -> bool:
        """Whether each component can be whitened on its own, by `component`."""
        return self.series.decorrelation is None

    def nuisance_basis(self, index: int) -> np.ndarray | None:
        """Return the directions that a component loses, if it is otherwise whitened as a whole."""
        count = len(self.series.epochs)
        if (self.gains[:, index] != 1).any():
            return None
        if self._undisturbed[index]:
            return np.empty((0, count))
        part = next(part for component, part in self.parts if component == index)
        if isinstance(part, Stretch) and len(part.extra) == count and not len(part.bridges):
            return part.nuisance_basis
        return None

    def component(self, index: int, values: np.ndarray) -> np.ndarray:
        """Whiten one component's `values` (column, epoch), as for a variance component of one."""
        parts = [part.whiten(values) for component, part in self.parts if component == index]
        return parts[0] if len(parts) == 1 else np.hstack(parts)

    def decorrelate(self, values: np.ndarray) -> np.ndarray:
        """Bring `values` (column, component, epoch) to the scale of the noise processes."""
        if self.series.decorrelation is None:
            return values / np.sqrt(self.factor)
        matrices = self.series.decorrelation.transpose(1, 2, 0) / np.sqrt(self.factor)
        values = np.einsum("ijn,cjn->cin", np.ascontiguousarray(matrices), values)
        return self.series.across_epochs(values) if self.series.across_epochs else values

    def by_part(self, values: np.ndarray) -> list[np.ndarray]:
        """Whiten finite `values` (column, component, epoch): an array (column, row) per part."""
        values = self.decorrelate(values)
        return [part.whiten(values[:, component]) for component, part in self.parts]

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """Whiten finite `values` (column, component, epoch) into rows (column, row)."""
        if self.separable and all(isinstance(part, WhiteStretch) for _, part in self.parts):
            weights = np.array([part.whiten(np.ones(1)) for _, part in self.parts])
            return (values * (weights / np.sqrt(self.factor))).reshape(len(values), -1)
        parts = self.by_part(values)
        return np.ascontiguousarray(parts[0]) if len(parts) == 1 else np.hstack(parts)
