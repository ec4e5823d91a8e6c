"""What an old static field lacks: years of ice loss, and the noise of its own solution."""

import numpy as np
import xarray as xr

from gravmodel.field import STANDARD_RADIUS
from solver.simulation.flight import Setup
from solver.simulation.loads import LoadGrid
from solver.simulation.randomness import random_coefficients
from solver.simulation.troubles import STATIC_DEGREES

# Latitude, longitude and Gt a year. The sums are round figures for Greenland, West Antarctica and
# Alaska in the GRACE years; how they divide among the outlet glaciers is assumed.
_GLACIERS = (
    (69.2, -49.0, 60.0),
    (74.5, -56.0, 70.0),
    (66.5, -38.5, 60.0),
    (62.5, -44.0, 50.0),
    (78.0, -24.0, 20.0),
    (-75.3, -100.0, 60.0),
    (-75.7, -109.0, 70.0),
    (-66.0, -63.0, 25.0),
    (60.5, -141.0, 70.0),
)
_GLACIER_RADIUS = 120e3
_CUBIC_METRES_PER_GT = 1e9
# The geoid height, in m, by which single degrees of GGM05C differ from ITSG-Grace2018s.
_NOISE = {2: 1e-5, 60: 2.3e-4, 90: 7.7e-4, 100: 2.3e-3, 120: 8e-3}


def aged(truth: xr.Dataset, setup: Setup) -> xr.Dataset:
    """Return the true field with the troubles `ice_loss` and `static_noise`."""
    pair, size_of = np.array([truth["c"], truth["s"]]), setup.scenario.size_of
    for name, change in (("ice_loss", _yearly_ice_loss), ("static_noise", _static_noise)):
        if size_of(name):
            count = min(STATIC_DEGREES[name] + 1, pair.shape[1])
            pair[:, :count, :count] += size_of(name) * change(setup)[:, :count, :count]
    return truth.assign(c=truth["c"].copy(data=pair[0]), s=truth["s"].copy(data=pair[1]))


def _yearly_ice_loss(_setup: Setup) -> np.ndarray:
    grid = LoadGrid(STATIC_DEGREES["ice_loss"])
    latitude, longitude = np.radians(grid.latitude)[:, None], np.radians(grid.longitude)
    areas = STANDARD_RADIUS**2 * (np.pi / len(latitude)) ** 2 * np.cos(latitude)
    height = np.zeros((len(latitude), len(longitude)))
    for *place, rate in _GLACIERS:
        north, east = np.radians(place)
        cosine = np.sin(north) * np.sin(latitude)
        cosine = cosine + np.cos(north) * np.cos(latitude) * np.cos(longitude - east)
        shape = np.exp((cosine - 1) * (STANDARD_RADIUS / _GLACIER_RADIUS) ** 2)
        height -= rate * _CUBIC_METRES_PER_GT * shape / np.sum(shape * areas)
    return grid.potential(height)


def _static_noise(setup: Setup) -> np.ndarray:
    degree = np.arange(STATIC_DEGREES["static_noise"] + 1)
    geoid = np.exp(np.interp(degree, list(_NOISE), np.log(list(_NOISE.values()))))
    amplitudes = (degree >= 2) * geoid / STANDARD_RADIUS
    return random_coefficients(setup.streams.generator("static noise"), amplitudes)
