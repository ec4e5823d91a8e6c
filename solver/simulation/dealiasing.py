"""Fast mass variations of atmosphere and ocean: what AOD1B knows, and what it misses."""

from collections.abc import Iterator
from itertools import islice, pairwise

import numpy as np
import xarray as xr

import l1bio
from gravmodel.field import STANDARD_RADIUS
from solver.constants import DAY_SECONDS
from solver.simulation.aod_errors import ERROR_STEP, error_series
from solver.simulation.flight import Setup
from solver.simulation.hydrology import water_series
from solver.simulation.loads import CONSTANTS
from solver.simulation.randomness import wandering_coefficients

_STEP = 3 * 3600
_PER_DAY = DAY_SECONDS // _STEP
# Geoid height by degree at low degrees, in m, and the degree from which it falls as 1/n².
_SIZES, _CORNER = {"atmosphere": 9e-4, "ocean": 5e-4}, 6
_CORRELATION_TIME = 4 * DAY_SECONDS


def dealiasing_days(setup: Setup) -> Iterator[tuple[xr.Dataset, xr.Dataset]]:
    """Yield for each day AOD1B as its file has it, and the true variations around that day."""
    errors = _halved_steps(error_series(setup))
    series = [*(_part(setup, name) for name in _SIZES), errors]
    if setup.scenario.size_of("hydrology"):
        series.append(water_series(setup, -ERROR_STEP, _STEP))
    parts = zip(*series, strict=False)
    # Each window runs from six hours before its day to three hours after it.
    before = ERROR_STEP // _STEP
    window = list(islice(parts, before + 2))
    for day in range(setup.scenario.days + 1):
        window = window[-before - 2 :] + list(islice(parts, _PER_DAY))
        time = setup.time(day * DAY_SECONDS + (np.arange(len(window)) - before) * _STEP)
        air, sea, *unknown = (np.array(part) for part in zip(*window, strict=True))
        in_day = slice(before, before + _PER_DAY)
        known = np.stack([air[in_day], sea[in_day], air[in_day] + sea[in_day], sea[in_day]], axis=1)
        true = _total([air, sea, *unknown])[:, None]
        yield (
            l1bio.make_aod(time[in_day], known[:, :, 0], known[:, :, 1], **CONSTANTS),
            l1bio.make_aod(time, true[:, :, 0], true[:, :, 1], ["glo"], **CONSTANTS),
        )


def _total(parts: list[np.ndarray]) -> np.ndarray:
    """Add series (epoch, 2, degree, order) that may end at different degrees."""
    total = np.zeros(max(part.shape for part in parts))
    for part in parts:
        total[..., : part.shape[-2], : part.shape[-1]] += part
    return total


def _part(setup: Setup, name: str) -> Iterator[np.ndarray]:
    degree = np.arange(setup.scenario.degrees["aod_degree"] + 1)
    geoid = _SIZES[name] * (degree > 0) / (1 + (degree / _CORNER) ** 2)
    memory = _CORRELATION_TIME / (1 + degree / 10) / _STEP
    return wandering_coefficients(setup.streams.generator(name), geoid / STANDARD_RADIUS, memory)


def _halved_steps(series: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
    for previous, current in pairwise(series):
        yield from (previous, (previous + current) / 2)
