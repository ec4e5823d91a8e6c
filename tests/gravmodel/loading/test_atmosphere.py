import numpy as np
import pytest
import xarray as xr
from scipy.integrate import quad

from gravmodel import InputError
from gravmodel.loading import ModelLevels, reduce_to_orography, upper_air_attraction
from tests.gravmodel.loading.helpers import (
    DRY_AIR,
    GRAVITY,
    MASS,
    RADIUS,
    assert_close,
    epochs,
    grid,
)

SCALE_HEIGHT = DRY_AIR * 250 * (1 + 0.608 * 0.01) / GRAVITY


def isothermal(count=8):
    """Levels from the top down, of moist air at 250 K."""
    b = np.linspace(0, 1, count + 1) ** 2
    temperature, humidity = grid(-23.15, "degC"), grid(10.0, "g/kg")
    fields = (field.expand_dims(level=count) for field in (temperature, humidity))
    return ModelLevels(*fields, np.zeros(count + 1), b)


@pytest.mark.parametrize(("start", "end"), [(1000, 0), (0, 1000), (2000, 1500)])
def test_reduction_follows_the_standard_atmosphere(start, end):
    pressure = {0: 101325.0, 1000: 89874.6, 1500: 84556.0, 2000: 79495.2}  # ICAO
    reduced = reduce_to_orography(
        grid(pressure[start] / 100, "hPa", time=epochs(2)),
        grid(start * GRAVITY, "m2 s-2"),
        grid(end, "m"),
        grid(288.15 - 0.0065 * start, "K", time=epochs(3)),
    )
    assert reduced.dims == ("time", "lat", "lon")
    np.testing.assert_allclose(reduced, pressure[end], atol=0.5)


def test_reduction_interpolates_upwards_between_levels_and_extrapolates_downwards():
    target = grid(lambda lat, lon: 5000 * np.sin(lat), "m")
    reduced = reduce_to_orography(grid(1e5), grid(0.0, "m"), target, isothermal()).values
    up = target.values > 0
    assert_close(reduced[up], 1e5 * np.exp(-target.values[up] / SCALE_HEIGHT), 1e-12)
    alpha = 0.0065 * DRY_AIR / GRAVITY
    surface = SCALE_HEIGHT * GRAVITY / DRY_AIR * (1 + alpha * (2 / (1 + (7 / 8) ** 2) - 1))
    wanted = 1e5 * (1 - 0.0065 * target.values[~up] / surface) ** (1 / alpha)
    np.testing.assert_allclose(reduced[~up], wanted, rtol=5e-4)


@pytest.mark.parametrize("mid_point", [False, True])
def test_isothermal_atmosphere_matches_its_integral(mid_point):
    degree = 8
    pressure = grid(lambda lat, lon: 1e5 + 1e3 * np.cos(lat) ** degree * np.cos(degree * lon))
    field = upper_air_attraction(
        pressure, None, isothermal(20), degree, mid_point=mid_point, geometry="sphere"
    )

    def weight(height):  # (r/R)ⁿ⁺² and the fall of gravity, at a geopotential height
        return (1 - height / RADIUS) ** -(degree + 4)

    column = quad(lambda x: weight(x * SCALE_HEIGHT) * np.exp(-x), 0, 50)[0]
    excess = column - weight(5477.0 if mid_point else 0.0)
    norm = np.sqrt(2 * np.prod([(2 * m + 1) / (2 * m) for m in range(1, degree + 1)]))
    wanted = 4 * np.pi * RADIUS**2 / MASS / (2 * degree + 1) * 1e3 / GRAVITY / norm * excess
    assert field.c[degree, degree].item() == pytest.approx(wanted, rel=1e-3, abs=0)


def test_levels_may_run_either_way_but_with_their_interfaces():
    profile = xr.DataArray([0.001, 0.1, 1.0], dims="level")
    temperature = (grid(220.0, time=epochs(2)) + 60 * profile).assign_attrs(units="K")
    humidity = (grid(0.01) * profile).assign_attrs(units="kg kg**-1")
    a, b = np.array([100, 2e4, 1e4, 0]), np.array([0, 0.1, 0.6, 1])
    turned = [field.isel(level=slice(None, None, -1)) for field in (temperature, humidity)]

    def attraction(*levels, pressure=1e5):
        return upper_air_attraction(grid(pressure, time=epochs(2)), None, ModelLevels(*levels), 2)

    xr.testing.assert_equal(
        attraction(temperature, humidity, a, b), attraction(*turned, a[::-1], b[::-1])
    )
    with pytest.raises(InputError, match="moistest"):
        attraction(*turned, a, b)
    with pytest.raises(InputError, match="axis of 2 levels"):
        attraction(temperature, None, a[1:], b[1:])
    with pytest.raises(InputError, match="whole pressure"):
        attraction(temperature, None, a, b, pressure=1000.0)
    with pytest.raises(InputError, match="lacks the epoch 2019-07-01T03"):
        attraction(temperature.isel(time=[0]), None, a, b)
