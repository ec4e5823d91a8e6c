"""An Earth made up from a seed: static field, hydrology and ocean tides."""

from pathlib import Path

import numpy as np
import xarray as xr

import gravmodel
from gravmodel.field import STANDARD_RADIUS, is_full_field, make_field, require_field
from gravmodel.love import water_height_factors
from gravmodel.support.errors import InputError
from gravmodel.tides import TIDE_NAMES, make_tides
from solver.simulation.loads import CONSTANTS, LoadGrid
from solver.simulation.randomness import Streams, random_coefficients

# C and S of GGM05C (Ries et al. 2016, doi:10.5880/icgem.2016.002), zero tide, rounded.
_LOW_TERMS = {
    (0, 0): (1.0, 0.0),
    (2, 0): (-4.8416945732e-4, 0.0),
    (2, 1): (-3.1034e-10, 1.41076e-9),
    (2, 2): (2.43937e-6, -1.40029e-6),
    (3, 0): (9.57165e-7, 0.0),
    (4, 0): (5.39982e-7, 0.0),
}
J2 = -np.sqrt(5) * _LOW_TERMS[2, 0][0]

# Degrees 2 to 30 of a real month differ from a static field by this much geoid height, in m.
SIGNAL_GEOID = 4e-3
BASIN_DEGREE = 12

# Doodson number, and the degree amplitude at low degrees, near that of FES2004 (Lyard et al. 2006).
_WAVES = {
    "Mm": ("065.455", 2e-11),
    "Mf": ("075.555", 4e-11),
    "Q1": ("135.655", 4e-11),
    "O1": ("145.555", 19e-11),
    "P1": ("163.555", 8e-11),
    "K1": ("165.555", 25e-11),
    "N2": ("245.655", 11e-11),
    "M2": ("255.555", 50e-11),
    "S2": ("273.555", 19e-11),
    "K2": ("275.555", 5e-11),
}


def static_field(streams: Streams, max_degree: int) -> xr.Dataset:
    """Return the Earth's flattening and a few low terms, and random ones by Kaula's rule above."""
    degree = np.arange(max_degree + 1)
    amplitudes = (degree >= 2) * 1e-5 * np.sqrt(2 * degree + 1) / np.maximum(degree, 1) ** 2
    pair = random_coefficients(streams.generator("static field"), amplitudes)
    for (n, m), values in _LOW_TERMS.items():
        if n <= max_degree:
            pair[:, n, m] = values
    return _field(pair, "simulated_apriori")


def true_field(
    apriori: xr.Dataset,
    streams: Streams,
    max_degree: int,
    static_errors: float = 0.0,
    given: np.ndarray | None = None,
) -> xr.Dataset:
    """Add basin-sized patches of water on land, or the `given` C and S, up to `max_degree`.

    The degrees above get other such patches, `static_errors` times as large.
    """
    signal = _land_water(streams.generator("hydrology"), max_degree)
    depth = SIGNAL_GEOID / STANDARD_RADIUS / np.linalg.norm(signal[:, :31])
    pair = np.array([apriori["c"], apriori["s"]])
    size, full = max_degree + 1, pair.shape[1]
    pair[:, :size, :size] += depth * signal[:, :size, :size] if given is None else given
    if static_errors:
        errors = _land_water(streams.generator("static errors"), full - 1)
        pair[:, size:] += static_errors * depth * errors[:, size:full, :full]
    return _field(pair, "simulated_truth")


def read_signal(path: Path, max_degree: int) -> np.ndarray:
    """Return C and S of an anomaly, in degrees 2 to `max_degree`."""
    field = gravmodel.read(path)
    require_field(field)
    if field["c"].ndim > 2 or is_full_field(field["c"].to_numpy()):
        raise InputError("the signal must be a single anomaly; subtract a static field", path)
    field = gravmodel.rescale(gravmodel.truncate(field, max_degree), **CONSTANTS)
    return np.array([field["c"], field["s"]]) * (np.arange(max_degree + 1) >= 2)[:, None]


def _land_water(generator: np.random.Generator, max_degree: int) -> np.ndarray:
    """Return C and S, to degree 60 at least, of patches that are 1 m deep as an RMS."""
    grid = LoadGrid(max(max_degree, 60))
    patches = random_coefficients(generator, grid.patch_amplitudes(BASIN_DEGREE))
    return grid.potential(grid.pattern(patches) * ~grid.ocean())


def ocean_tides(streams: Streams, max_degree: int) -> xr.Dataset:
    """Return the main waves, random but with the spectrum of real ones."""
    degree = np.arange(max_degree + 1)
    shape = (degree >= 2) / (1 + (degree / 5) ** 2)
    parts = np.array(
        [
            random_coefficients(streams.generator(f"tide {name} {phase}"), 1.4 * size * shape)
            for name, (_, size) in _WAVES.items()
            for phase in ("cosine", "sine")
        ]
    )
    cosine, sine = parts[0::2], parts[1::2]
    return make_tides(
        cosine[:, 0],
        sine[:, 0],
        cosine[:, 1],
        sine[:, 1],
        doodson=[number for number, _ in _WAVES.values()],
        darwin=list(_WAVES),
        name="simulated_tides",
    )


def true_tides(model: xr.Dataset, streams: Streams, water_height: float) -> xr.Dataset:
    """Add errors to `ocean_tides`, whose RMS over the globe and over time is `water_height` m.

    Every degree has the same share of that, and every wave a share in proportion to its size.
    """
    max_degree = model.sizes["degree"] - 1
    flat = (np.arange(max_degree + 1) >= 2) / np.sqrt(max_degree - 1)
    amplitudes = water_height * flat / water_height_factors(max_degree, STANDARD_RADIUS)
    total = np.linalg.norm([size for _, size in _WAVES.values()])
    errors = []
    for name in model["darwin"].values:
        generator = streams.generator(f"tide error {name}")
        parts = np.stack([random_coefficients(generator, np.ones_like(flat)) for _ in "cs"], axis=1)
        drawn = np.sqrt(np.sum(parts**2, axis=(0, 1, 3)) / 2)
        parts *= (_WAVES[name][1] / total * amplitudes / drawn)[:, None]
        errors.append(parts.reshape(len(TIDE_NAMES), *parts.shape[2:]))
    changed = zip(TIDE_NAMES, np.swapaxes(errors, 0, 1), strict=True)
    true = model.copy(data={name: model[name].values + error for name, error in changed})
    return true.assign_attrs(modelname="simulated_true_tides")


def _field(pair: np.ndarray, name: str) -> xr.Dataset:
    return make_field(pair[0], pair[1], tide_system="zero_tide", name=name, **CONSTANTS)
