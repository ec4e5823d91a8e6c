from functools import cache
from types import SimpleNamespace

import numpy as np

import gravmodel
from gravmodel.tides import make_tides

GM, RADIUS = 3.986004415e14, 6378136.3
BENCHMARK_DAY = np.datetime64("2008-07-03", "ns")


def grid(start, count, step=5):
    return np.datetime64(start, "ns") + np.arange(count) * np.timedelta64(step, "s")


@cache
def benchmark(reference_data):
    table = np.genfromtxt(
        reference_data / "force_benchmark/forces.csv.gz", delimiter=",", names=True
    )

    def columns(*names):
        return np.column_stack([table[name] for name in names])

    forces = [name[:-2] for name in table.dtype.names if name.endswith("_x")]
    return SimpleNamespace(
        time=BENCHMARK_DAY + table["seconds"].astype(int) * np.timedelta64(1, "s"),
        position=columns("x", "y", "z"),
        velocity=columns("vx", "vy", "vz"),
        rotation=columns(*(f"r{i}{j}" for i in "123" for j in "123")).reshape(-1, 3, 3),
        terms={name: columns(*(f"{name}_{axis}" for axis in "xyz")) for name in forces},
    )


def costg_samples(reference_data):
    table = np.loadtxt(reference_data / "force_benchmark/costg_samples.txt")
    return SimpleNamespace(
        time=BENCHMARK_DAY + table[:, 0].astype(int) * np.timedelta64(30, "s"),
        rotation=table[:, 4:13].reshape(-1, 3, 3),
        position=table[:, 13:16],
        doodson=table[:, 16:22],
        sun=table[:, 24:27],
        moon=table[:, 27:30],
        solid_tide=table[:, 30:33],
        pole_tide=table[:, 33:36],
    )


def random_coefficients(max_degree, *leading, size=1e-6, seed=0):
    """C and S from degree 2, falling with the square of the degree."""
    values = np.random.default_rng(seed).normal(size=(2, *leading, max_degree + 1, max_degree + 1))
    values = np.tril(values) * size / np.maximum(np.arange(max_degree + 1), 1)[:, None] ** 2
    values[..., :2, :] = values[1, ..., 0] = 0
    return values


def small_field(tide_system="zero_tide"):
    c, s = random_coefficients(8)
    c[0, 0], c[2, 0] = 1, -4.8417e-4
    return gravmodel.make_field(
        c, s, earth_gravity_constant=GM, radius=RADIUS, tide_system=tide_system
    )


def random_tides(doodson, max_degree=4):
    c, s = random_coefficients(max_degree, 2, len(doodson), size=1e-9)
    return make_tides(*c, *s, doodson=doodson)


def orbit(time):
    """Celestial position and velocity on a near-polar circle at 490 km."""
    rate, radius = 1.109e-3, 6.868e6
    angle = rate * ((time - BENCHMARK_DAY) / np.timedelta64(1, "s"))[:, None]
    node, apex = np.array([0.6, 0.8, 0]), np.array([-0.016, 0.012, 0.9998])
    position = radius * (np.cos(angle) * node + np.sin(angle) * apex)
    return position, radius * rate * (np.cos(angle) * apex - np.sin(angle) * node)
