"""From a series of coefficients to the mass of regions and the two parts of its error."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from validate.mass.fit import Fit, Noise, Patterns, Settings, fit_series, strongest_patterns
from validate.mass.leakage import leakage_errors
from validate.metrics.noise import coefficient_noise

# With fewer months, too little is left beside the terms to map its power.
_FEWEST_TO_PART = 24


@dataclass(frozen=True, eq=False)
class Totals:
    """Masses and their errors in Gt, over (region, month).

    The noise and the kernels lie over one more axis in front: the first entry is that of the trend
    and the seasons, and the last that of the rest of the curve.
    """

    mass: np.ndarray
    noise: np.ndarray
    #: What the noise would be if the coefficients' errors were not correlated.
    uncorrelated_noise: np.ndarray
    #: Over (region, pattern, month), as `leakage_errors` returns it.
    leakage: np.ndarray
    #: Gt for each Stokes coefficient, over (part, region, 2, degree, order).
    kernels: np.ndarray
    fits: tuple[Fit, ...]

    def curve_noise(self, projector: np.ndarray) -> np.ndarray:
        """Join the noise of the terms and of the rest, which is the same noise in two sizes."""
        terms, rest, other = self.noise[0], self.noise[-1], np.eye(len(projector)) - projector
        shared = 2 * (terms * rest) @ (projector * other)
        return np.sqrt(terms**2 @ projector**2 + rest**2 @ other**2 + shared)

    def about(self, months: np.ndarray) -> "Totals":
        """Refer the masses to their mean over some months."""
        mass, leakage = (
            part - part[..., months].mean(axis=-1, keepdims=True)
            for part in (self.mass, self.leakage)
        )
        return replace(self, mass=mass, leakage=leakage)


@dataclass(frozen=True, eq=False)
class Problem:
    """What all fits to one series share."""

    #: Of each month's noise, over (month, 2, degree, order).
    samples: np.ndarray
    #: They turn Stokes coefficients into loads.
    factors: np.ndarray
    #: Marks the coefficients that are observed.
    used: np.ndarray
    #: Those of the regions, on land and at sea.
    shares: Sequence[sparse.csr_array]
    radius: float

    def loads(self, values: np.ndarray) -> np.ndarray:
        """Return the loads of anomalies. Their degree 0 is zero, which conserves mass."""
        return values * (self.factors * (np.arange(len(self.factors)) > 0)[:, None])

    @property
    def variable(self) -> np.ndarray:
        """Marks the coefficients that are observed, and not held at zero."""
        return self.used & (np.arange(len(self.factors)) > 0)[:, None]

    def fit(self, loads: np.ndarray, settings: Settings) -> tuple[Fit, Patterns]:
        """Return the fit whose signal is that of some months' loads, and their patterns."""
        # A series without noise still needs its coefficients ranked, by degree.
        least = 1e-10 * (np.mean(loads**2) or 1.0) * np.arange(len(self.factors))[:, None] ** 2
        variance = coefficient_noise(self.samples, self.variable) * self.factors**2 + least
        patterns = strongest_patterns(loads, variance, self.variable, settings.patterns)
        noise = Noise(variance, self.samples)
        return fit_series(patterns, noise, self.used, self.shares, self.radius, settings), patterns


def fit_totals(
    values: np.ndarray, projector: np.ndarray, problem: Problem, settings: Settings
) -> Totals:
    """Fit anomalies over (month, 2, degree, order).

    `projector` takes a curve to its trend and seasons. These average the noise of many months and
    bear a sharp kernel, while the rest is weak beside one month's noise and gets a fit of its own.
    """
    whole = _fit_part(values, problem, settings)
    if len(values) < _FEWEST_TO_PART or not settings.rest_rounds:
        return whole
    own = replace(settings, noise=1.0, rounds=settings.rest_rounds)
    rest = _fit_part(values - np.tensordot(projector, values, 1), problem, own)
    return Totals(
        whole.mass @ projector + rest.mass,
        np.concatenate([whole.noise, rest.noise]),
        np.concatenate([whole.uncorrelated_noise, rest.uncorrelated_noise]),
        np.concatenate([whole.leakage @ projector, rest.leakage], axis=1),
        np.concatenate([whole.kernels, rest.kernels]),
        whole.fits + rest.fits,
    )


def _fit_part(values: np.ndarray, problem: Problem, settings: Settings) -> Totals:
    fit, patterns = problem.fit(values := problem.loads(values), settings)
    loads, weights = fit.loads, fit.kernels()
    kernels = np.zeros((len(weights), *problem.used.shape))
    kernels[:, loads.kind, loads.degree, loads.order] = weights
    kernels *= problem.factors * problem.variable
    listed, samples = loads.pick(kernels), loads.pick(problem.samples)
    # All of a month's coefficients show how good it is, and the curve's own scatter the size.
    levels = listed**2 @ samples.T**2
    ratios = np.mean((listed @ samples.T) ** 2 / np.maximum(levels, 1e-300), axis=1, keepdims=True)
    return Totals(
        weights @ loads.pick(values).T,
        np.sqrt(levels * ratios)[None],
        np.sqrt(levels)[None],
        leakage_errors(fit, weights, patterns),
        kernels[None],
        (fit,),
    )
