"""The covariance of the background's errors in space and time."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

import l1bio
from gravmodel.errors import InputError
from gravmodel.love import load_love_numbers
from solver.coefficients import Numbering
from solver.config.schema import Aliasing
from solver.config.section import DAY_SECONDS, STEP_SECONDS, seconds

# Each band of degrees, from these on, has a variance component of its own.
BANDS = (2, 5, 9, 14, 20, 27, 35, 45)

# The generic model: a load of 1 cm of water, or 1 hPa, whose correlation falls off
# exponentially over the size of a weather system. Variance components correct its level.
_WATER_HEIGHT = 0.01
_CORRELATION_LENGTH = 1.0e6
_EARTH_RADIUS = 6.378e6
_WATER_TO_EARTH_DENSITY = 1000 / 5517


def generic_sigmas(max_degree: int) -> np.ndarray:
    """Return the standard deviation of one coefficient of each degree."""
    degree = np.arange(max(max_degree, 180) + 1)
    power = (1 + (degree * _CORRELATION_LENGTH / _EARTH_RADIUS) ** 2) ** -1.5
    height = _WATER_HEIGHT * np.sqrt(power / np.sum((2 * degree + 1) * power))
    love = load_love_numbers(len(degree) - 1)["k"].to_numpy()
    to_potential = 3 * _WATER_TO_EARTH_DENSITY * (1 + love) / ((2 * degree + 1) * _EARTH_RADIUS)
    return (height * to_potential)[: max_degree + 1]


@dataclass(frozen=True)
class SpatialPrior:
    """The errors are `factor` times independent unit variables, one for each coefficient."""

    numbering: Numbering
    factor: np.ndarray
    """A vector if the covariance is diagonal, else a matrix (variable, coefficient)."""

    @property
    def bands(self) -> np.ndarray:
        """For each variable, the first degree of its band."""
        return np.array(BANDS)[np.searchsorted(BANDS, self.numbering.labels[1], "right") - 1]


def _full_factor(covariance: np.ndarray, degrees: np.ndarray, path: Path) -> np.ndarray:
    """Factor by rising degree, so that each variable holds what is new in its own degree."""
    order = np.argsort(degrees, kind="stable")
    # A covariance from a short series is singular, and its printed digits make it indefinite.
    sorted_ = covariance[np.ix_(order, order)] + np.diag(1e-4 * covariance.diagonal()[order])
    try:
        lower = np.linalg.cholesky(sorted_)
    except np.linalg.LinAlgError as error:
        raise InputError("this covariance matrix is not positive definite", path) from error
    back = np.argsort(order)
    return lower.T[np.ix_(back, back)]


@lru_cache(maxsize=2)
def _from_file(path: Path, _changed: int, max_degree: int) -> SpatialPrior:
    dataset, numbering = l1bio.read(path), Numbering(max_degree)
    name = next((name for name in ("covariance", "variance") if name in dataset), None)
    if name is None or "order" not in dataset.coords:
        raise InputError("this is no covariance of AOD1B errors", path)
    keys = zip(
        dataset["degree"].to_numpy().tolist(), dataset["order"].to_numpy().tolist(), strict=True
    )
    place = {key: index for index, key in enumerate(keys)}
    wanted = [
        (degree, -order if sine else order) for sine, degree, order in numbering.labels.T.tolist()
    ]
    if lacking := [key for key in wanted if key not in place]:
        degree = min(degree for degree, _ in lacking)
        raise InputError(
            f"it lacks coefficients of degree {degree}; lower aliasing.max_degree", path
        )
    rows, values = [place[key] for key in wanted], dataset[name].to_numpy()
    if name == "covariance":
        return SpatialPrior(
            numbering, _full_factor(values[np.ix_(rows, rows)], numbering.labels[1], path)
        )
    if not (values[rows] >= 0).all():
        raise InputError("it holds a negative variance", path)
    return SpatialPrior(numbering, np.sqrt(values[rows]))


def spatial_prior(settings: Aliasing) -> SpatialPrior:
    """Return the user's covariance, or else the generic one."""
    if settings.covariance is not None:
        changed = settings.covariance.stat().st_mtime_ns
        return _from_file(settings.covariance, changed, settings.max_degree)
    numbering = Numbering(settings.max_degree)
    return SpatialPrior(numbering, generic_sigmas(settings.max_degree)[numbering.labels[1]])


def temporal_prior(settings: Aliasing) -> tuple[np.ndarray, np.ndarray]:
    """Return the hat function (node, epoch) of a day's nodes, and their correlation's factor."""
    step = seconds(settings.step)
    nodes, time = np.arange(0, DAY_SECONDS + 1, step), np.arange(0, DAY_SECONDS, STEP_SECONDS)
    hats = np.maximum(1 - np.abs(time - nodes[:, None]) / step, 0.0)
    correlation = np.exp(-np.abs(nodes - nodes[:, None]) / seconds(settings.correlation_time))
    return hats, np.linalg.cholesky(correlation)
