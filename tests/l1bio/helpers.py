"""Datasets of every kind, filled with seeded values."""

import numpy as np

import l1bio
from gravmodel import make_tides
from l1bio.layouts import Kind, find_layout
from l1bio.names import mission_of

START = np.datetime64("2019-07-01", "ns")
SECOND = np.timedelta64(1, "s")
HOUR = np.timedelta64(1, "h")


def random_values(random, column, count):
    shape = (count, column.slots) if column.slots > 1 else count
    if column.kind is Kind.NAME:
        return random.choice(["01", "rfsp", "main bus 2", "=a,b", "x" * 70], shape)
    if column.kind is Kind.LETTER:
        return np.full(shape, column.default)
    if column.kind is Kind.DIGIT:
        return random.integers(1, 3, shape)
    if column.is_real:
        values = random.normal(size=shape) * 10.0 ** random.integers(-20, 20, shape)
        return values.astype(column.type).astype(float)
    limits = np.iinfo(column.type)
    return random.integers(limits.min, limits.max, shape, endpoint=True)


def level1b(product, satellite="C", count=6, seed=0):
    random = np.random.default_rng(seed)
    layout = find_layout(product, mission_of(satellite))
    ticks = np.sort(random.integers(0, 86400 * 10**9 // layout.tick, count))
    columns = {}
    for name, column in layout.variables.items():
        values = random_values(random, column, count)
        if column in layout.optional:
            values = np.where(random.random(count) < 0.5, values, np.nan)
            if np.isnan(values).all():
                continue
        columns[name] = values
    columns.pop("prod_flag", None)
    return l1bio.make_dataset(product, satellite, START + ticks * layout.tick, **columns)


def triangles(seed, *shape):
    values = np.tril(np.random.default_rng(seed).normal(0, 1e-10, (2, *shape, shape[-1])))
    values[1, ..., 0] = 0
    return values


def aod(epochs=8, degree=3, seed=0, start=START):
    time = start + np.arange(epochs) * (24 // epochs) * HOUR
    return l1bio.make_aod(time, *triangles(seed, epochs, 4, degree + 1))


def aoe(epochs=1, degree=3, seed=0):
    series = aod(epochs, degree, seed).sel(component="glo", drop=True)
    kept = {key: series.attrs[key] for key in ("earth_gravity_constant", "radius", "tide_system")}
    series.attrs = {"product": "AOe07", "modelname": "AOe07", "time_scale": "GPS"} | kept
    return series


def tide(doodson="165.555", darwin="K1", seed=0):
    (c_cos, c_sin), (s_cos, s_sin) = triangles(seed, 2, 1, 4)
    tides = make_tides(c_cos, c_sin, s_cos, s_sin, doodson=[doodson], darwin=[darwin], name="AOD1B")
    return tides.assign_attrs(product="AOD1B tide")


def covariance(full=True, seed=0):
    degree, order = np.array([(n, m) for n in (2, 3) for m in range(-n, n + 1)]).T
    factor = np.random.default_rng(seed).normal(0, 1e-12, (12, 12))
    matrix = factor @ factor.T
    return l1bio.make_aod_covariance(degree, order, matrix if full else np.diag(matrix))


def orbit(frame="celestial", count=6, seed=0, start=START, satellite="C", covariances=True):
    random = np.random.default_rng(seed)
    time = start + np.arange(count) * 10 * SECOND + random.integers(-300, 300, count)
    entries = random.normal(0, 1e-5, (count, 6)) if covariances else None
    position = random.normal(0, 4e6, (count, 3))
    return l1bio.make_kinematic_orbit(satellite, time, position, entries, frame=frame)


def events(seed=0):
    random = np.random.default_rng(seed)
    time = START + random.integers(0, 10**14, 3)
    return l1bio.make_events(
        [
            (time[0], "C", "VKB", random.normal(size=3), "=1+1 by Müller"),
            (time[1], "D", "AOCS", [2], "3 hours, in safe mode", True),
            (time[2], "D", "IPUR", random.normal(size=4)),
        ]
    )


#: One sample of each format, by a name that tells nothing but the format to write.
SAMPLES = {
    "ranging.txt": lambda seed=0: level1b("KBR1B", seed=seed),
    "orbit.asc": lambda seed=0: level1b("GNV1B", "A", seed=seed),
    "orbit.dat": lambda seed=0: level1b("GNV1B", "A", seed=seed),
    "state.txt": lambda seed=0: level1b("AHK1B", seed=seed),
    "state.dat": lambda seed=0: level1b("AHK1B", "A", seed=seed),
    "sensors.txt": lambda seed=0: level1b("LHK1B", seed=seed),
    "sensors.dat": lambda seed=0: level1b("IHK1B", "B", seed=seed),
    "thrusters.csv": lambda seed=0: level1b("THR1B", seed=seed),
    "aod.asc": lambda seed=0: aod(2, 2, seed),
    "aod.csv": lambda seed=0: aod(2, 2, seed),
    "aoe.txt": lambda seed=0: aoe(seed=seed),
    "tide.asc": lambda seed=0: tide(seed=seed),
    "full.asc": lambda seed=0: covariance(seed=seed),
    "diagonal.asc": lambda seed=0: covariance(full=False, seed=seed),
    "graz.txt": lambda seed=0: orbit(seed=seed, covariances=False),
    "bern.kin": lambda seed=0: orbit("terrestrial", seed=seed),
    "kinematic.csv": lambda seed=0: orbit(seed=seed),
    "happenings.txt": events,
    "happenings.csv": events,
}


def saved(dataset, path):
    l1bio.write(dataset, path)
    return path
