import numpy as np
import xarray as xr

from gravmodel.harmonics import synthesise

GM, RADIUS, NEWTON, GRAVITY = 3.986004418e14, 6378136.6, 6.67428e-11, 9.80665
MASS = GM / NEWTON
DRY_AIR = 287.0597


def centres(spacing=10.0):
    return np.arange(spacing / 2 - 90, 90, spacing), np.arange(spacing / 2, 360, spacing)


def epochs(count, hours=3, start="2019-07-01"):
    return np.datetime64(start, "ns") + np.arange(count) * np.timedelta64(hours, "h")


def grid(values, units="Pa", axes=None, time=None):
    """Label numbers, or a function of latitude and longitude in radians."""
    latitude, longitude = centres() if axes is None else axes
    if callable(values):
        values = values(np.radians(latitude)[:, None], np.radians(longitude))
    coordinates = ({} if time is None else {"time": time}) | {"lat": latitude, "lon": longitude}
    values = values + np.zeros([len(axis) for axis in coordinates.values()])
    return xr.DataArray(values, coordinates, list(coordinates), attrs={"units": units})


def random_pressure(axes=None, time=None, seed=0, degree=6):
    axes = centres() if axes is None else axes
    shape = (2, *np.shape(time), degree + 1, degree + 1)
    c, s = np.tril(np.random.default_rng(seed).normal(size=shape)) * 100
    return grid(synthesise(c, s, *axes), axes=axes, time=time)


def ocean_mask(axes=None):
    return grid(lambda lat, lon: np.cos(lat - 0.5) * np.cos(lon - 1) < 0.5, "1", axes) > 0


def assert_close(actual, wanted, tolerance):
    """Compare with a tolerance that is relative to the largest value."""
    wanted = np.asarray(wanted)
    np.testing.assert_allclose(actual, wanted, rtol=0, atol=tolerance * np.nanmax(np.abs(wanted)))
