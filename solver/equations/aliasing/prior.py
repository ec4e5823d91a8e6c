"""The background's errors as two groups of coefficients, with their covariance in space."""

from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

import l1bio
from gravmodel.field import STANDARD_RADIUS
from gravmodel.love import water_height_factors
from gravmodel.support.errors import InputError
from solver.config.schema import Aliasing
from solver.config.section import seconds
from solver.equations.parameters.coefficients import CoefficientGroup, Constant, Markov
from solver.equations.weighting.model import BANDS
from solver.numerics.coefficients import LOWEST_DEGREE, Numbering

# The generic model: a load of 1 cm of water, or 1 hPa, whose correlation falls off
# exponentially over the size of a weather system. Variance components correct its level.
_WATER_HEIGHT = 0.01
_CORRELATION_LENGTH = 1.0e6


def generic_sigmas(max_degree: int) -> np.ndarray:
    """Return the standard deviation of one coefficient of each degree."""
    degree = np.arange(max(max_degree, 180) + 1)
    power = (1 + (degree * _CORRELATION_LENGTH / STANDARD_RADIUS) ** 2) ** -1.5
    height = _WATER_HEIGHT * np.sqrt(power / np.sum((2 * degree + 1) * power))
    return height[: max_degree + 1] / water_height_factors(max_degree, STANDARD_RADIUS)


def _full_factor(covariance: np.ndarray, path: Path) -> np.ndarray:
    """Factor by rising degree, so that each variable holds what is new in its own degree."""
    # A covariance from a short series is singular, and its printed digits make it indefinite.
    try:
        return np.linalg.cholesky(covariance + np.diag(1e-4 * covariance.diagonal())).T
    except np.linalg.LinAlgError as error:
        raise InputError("this covariance matrix is not positive definite", path) from error


@lru_cache(maxsize=2)
def _from_file(path: Path, _changed: int, max_degree: int) -> np.ndarray:
    dataset, numbering = l1bio.read(path), Numbering(max_degree)
    name = next((name for name in ("covariance", "variance") if name in dataset), None)
    if name is None or "order" not in dataset.coords:
        raise InputError("this is no covariance of AOD1B errors", path)
    keys = zip(*(dataset[axis].to_numpy().tolist() for axis in ("degree", "order")), strict=True)
    place = {key: index for index, key in enumerate(keys)}
    wanted = [
        (degree, -order if sine else order) for sine, degree, order in numbering.labels.T.tolist()
    ]
    if lacking := [key for key in wanted if key not in place]:
        degree = min(degree for degree, _ in lacking)
        remedy = "lower aliasing.max_degree and aliasing.steady_degree"
        raise InputError(f"it lacks coefficients of degree {degree}; {remedy}", path)
    rows, values = [place[key] for key in wanted], dataset[name].to_numpy()
    if name == "covariance":
        return _full_factor(values[np.ix_(rows, rows)], path)
    if not (values[rows] >= 0).all():
        raise InputError("it holds a negative variance", path)
    return np.sqrt(values[rows])


def _factor(covariance: Path | None, max_degree: int) -> np.ndarray:
    """Return the factor of the user's covariance, or else the generic sigmas."""
    if covariance is not None:
        return _from_file(covariance, covariance.stat().st_mtime_ns, max_degree)
    return generic_sigmas(max_degree)[Numbering(max_degree).labels[1]]


class BackgroundErrors(NamedTuple):
    """The errors that vary within the day, and the steady errors of any higher degrees."""

    varying: CoefficientGroup[Markov]
    steady: CoefficientGroup[Constant]

    @classmethod
    def of(cls, settings: Aliasing) -> "BackgroundErrors":
        """Return the errors that a configuration describes."""
        step, name = seconds(settings.step), "background error"
        time = Markov(step, float(np.exp(-step / seconds(settings.correlation_time))))
        low, high = (
            _factor(settings.covariance, degree)
            for degree in (settings.max_degree, settings.highest_degree)
        )
        sigmas = np.linalg.norm(np.atleast_2d(high), axis=0)[len(low) :]
        degrees = range(LOWEST_DEGREE, settings.highest_degree + 1)
        count = degrees.index(settings.max_degree) + 1
        return cls(
            CoefficientGroup(name, degrees[:count], low, time),
            CoefficientGroup(name, degrees[count:], sigmas, Constant("arc")),
        )

    @property
    def numbering(self) -> Numbering:
        """The numbering of both groups together."""
        return self.steady.numbering

    @property
    def bands(self) -> np.ndarray:
        """For each variable of both groups, the first degree of its band."""
        return np.array(BANDS)[np.searchsorted(BANDS, self.numbering.labels[1], "right") - 1]
