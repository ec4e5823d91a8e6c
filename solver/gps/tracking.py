"""A day of one receiver: screened, cut into passes, and weighted.

References
----------
Baarda, W. (1968). A testing procedure for use in geodetic networks. Netherlands Geodetic
Commission, Publications on Geodesy, New Series, 2(5).

Förstner, W. (1979). Ein Verfahren zur Schätzung von Varianz- und Kovarianzkomponenten.
Allgemeine Vermessungs-Nachrichten, 86, 446-453.
"""

from dataclasses import dataclass, replace

import numpy as np

from solver.config.gps import Gps
from solver.gps.adjustment import Adjustment
from solver.gps.model import Equations
from solver.gps.slips import find_slips, reported_starts
from solver.numerics.robust import robust_sigma

_MAX_ITERATIONS = 8
_SIGMA_TOLERANCE = 0.02
# An outlier keeps a trace of its weight, so that no unknown is left without an observation.
_OUTLIER_WEIGHT = 1e-6
# Of the a priori standard deviations. It matters for data without noise.
_SMALLEST_SHARE = 0.1


@dataclass(frozen=True)
class Tracking:
    """The equations of a day, with their cycle slips, outliers and variance components."""

    equations: Equations
    reported: np.ndarray
    """Which rows start a pass because of a flag or a gap."""
    slips: np.ndarray
    """Which rows start a pass because a slip was found."""
    outliers: np.ndarray
    """Which observations (observation, 2) of code and phase are rejected."""
    sigma: np.ndarray
    """The standard deviations of code and phase at the zenith, in m."""
    clock_share: np.ndarray
    """How much the errors of interpolated clocks add to each row's phase variance."""

    @property
    def weights(self) -> np.ndarray:
        """The weights (observation, 2) of code and phase."""
        variance = (self.sigma / self.equations.sine[:, None]) ** 2
        variance[:, 1] *= 1 + self.clock_share
        return np.where(self.outliers, _OUTLIER_WEIGHT, 1.0) / variance

    def adjust(self, rows: np.ndarray | None = None) -> Adjustment:
        """Solve all rows, or the rows of some epochs."""
        passes = np.cumsum(self.reported | self.slips)
        if rows is None:
            return Adjustment(self.equations, passes, self.weights)
        return Adjustment(self.equations[rows], passes[rows], self.weights[rows])


def track(equations: Equations, settings: Gps, step: float) -> Tracking:
    """Find slips and outliers, and estimate the variances of code and phase, iteratively."""
    prior = np.array([settings.code_sigma, settings.phase_sigma])
    reported = reported_starts(equations, step)
    epoch, rejected = equations.epoch, np.zeros((len(equations), 2), bool)
    clock_share = equations.clock_variance * (equations.sine / settings.phase_sigma) ** 2
    tracking = Tracking(equations, reported, np.zeros_like(reported), rejected, prior, clock_share)
    phase = equations.misfit[:, 1]
    for iteration in range(_MAX_ITERATIONS):
        # The first orbit is metres off, which shows in the changes of the phase. So the jumps
        # are sought anew about each better one. Outliers of the first iteration are provisional.
        if iteration < 3:
            slips, phase_outliers = find_slips(
                equations, phase, reported, prior[1], settings.threshold
            )
        outliers = rejected | (phase_outliers[:, None] & [False, True])
        tracking = replace(tracking, slips=slips, outliers=outliers)
        fit = tracking.adjust()
        phase = equations.misfit[:, 1] - np.vecdot(equations.design, fit.change[epoch])
        found = _outliers(fit, outliers, settings.threshold) & (iteration > 0)
        rejected = rejected | found
        before = tracking.sigma
        if settings.variance_components:
            sigma = np.maximum(
                before * _unit_sigmas(fit, outliers | found), _SMALLEST_SHARE * prior
            )
            tracking = replace(tracking, sigma=sigma)
        settled = not found.any() and np.allclose(tracking.sigma, before, _SIGMA_TOLERANCE)
        if settled and iteration >= 2:
            break
    return replace(tracking, outliers=outliers | rejected)


def _outliers(fit: Adjustment, known: np.ndarray, threshold: float) -> np.ndarray:
    """Mark the worst code and the worst phase of each epoch, if they fail Baarda's test.

    The test value is w = |v| √(p/r), from residual v, weight p and redundancy number r. Its
    limit grows with the robust standard deviation of all w, where that exceeds one.
    """
    found = np.zeros_like(known)
    for kind, testable in enumerate((~known & (fit.redundancy > 1e-3)).T):
        if testable.any():
            cofactor = np.maximum(fit.redundancy[:, kind], 1e-3) / fit.weights[:, kind]
            size = testable * np.abs(fit.residuals[:, kind]) / np.sqrt(cofactor)
            limit = threshold * max(robust_sigma(size[testable]), 1.0)
            found[:, kind] = (size > limit) & fit.slots.is_largest(size)
    return found


def _unit_sigmas(fit: Adjustment, outliers: np.ndarray) -> np.ndarray:
    """Return Förstner's estimates: each type's weighted square sum over its redundancy."""
    squares = np.sum(~outliers * fit.weights * fit.residuals**2, axis=0)
    redundancy = np.sum(~outliers * fit.redundancy, axis=0)
    return np.where(redundancy > 10, np.sqrt(squares / np.maximum(redundancy, 1)), 1.0)
