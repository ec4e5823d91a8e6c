import numpy as np

from gravmodel.field import make_field

GM, RADIUS = 3.986004415e14, 6378136.3


def random_coefficients(max_degree, seed=0, leading=()):
    c, s = np.tril(np.random.default_rng(seed).normal(size=(2, *leading, *[max_degree + 1] * 2)))
    s[..., 0] = 0
    return c, s


def field_of(c, s=None, **options):
    defaults = {"earth_gravity_constant": GM, "radius": RADIUS, "tide_system": "zero_tide"}
    return make_field(c, np.zeros_like(c) if s is None else s, **defaults | options)


def random_field(max_degree, seed=0, size=1e-10, **options):
    c, s = random_coefficients(max_degree, seed)
    return field_of(c * size, s * size, **options)


def monthly(c, s=None, first="2005-01", **options):
    months = np.datetime64(first, "M") + np.arange(len(c))
    return field_of(c, s, start=months, end=months + 1, **options)


def random_series(count, max_degree=8, seed=0, **options):
    c, s = random_coefficients(max_degree, seed, (count,))
    c, s = c * 1e-11, s * 1e-11
    c[:, :2] = s[:, :2] = 0
    c[:, 0, 0] = 1
    c[:, 2, 0] -= 4.8416946e-4
    return monthly(c, s, **options)


def years(series):
    return (series["time"].values - np.datetime64("2000-01-01T12")) / np.timedelta64(31557600, "s")
