import numpy as np
import pytest
import xarray as xr
from scipy.special import eval_legendre

import gravmodel
from gravmodel import InputError, InputWarning
from gravmodel.harmonics import legendre
from gravmodel.loading import coefficients_to_pressure, grids, pressure_to_coefficients
from tests.gravmodel.loading.helpers import (
    GRAVITY,
    MASS,
    RADIUS,
    assert_close,
    centres,
    epochs,
    grid,
    ocean_mask,
    random_pressure,
)

GAUSSIAN = np.degrees(np.arcsin(np.polynomial.legendre.leggauss(16)[0]))
LAYOUTS = {
    "centres": centres(),
    "poles, north first": (np.linspace(90, -90, 19), np.arange(0.0, 360, 10)),
    "from the date line, repeated": (np.linspace(-90, 90, 19), np.linspace(-180, 180, 37)),
    "gaussian": (GAUSSIAN, np.arange(32) * 11.25 - 180),
}


@pytest.mark.parametrize("axes", LAYOUTS.values(), ids=LAYOUTS)
def test_there_and_back_on_any_layout(axes):
    pressure = random_pressure(axes, epochs(2))
    field = pressure_to_coefficients(pressure, 8, geometry="sphere")
    assert_close(coefficients_to_pressure(field, *axes), pressure, 1e-12)
    usual = pressure_to_coefficients(random_pressure(time=epochs(2)), 8, geometry="sphere")
    assert_close(field.s, usual.s, 1e-12)


def test_names_units_and_order_of_axes_do_not_matter(tmp_path, monkeypatch):
    pressure = random_pressure(time=epochs(3))
    height = grid(lambda lat, lon: 2000 * np.cos(lat) * (1 + np.sin(lon)), "m")
    wanted = pressure_to_coefficients(pressure, 6, orography=height)

    names = {"lat": "latitude", "lon": "longitude", "time": "valid_time"}
    saved = (pressure / 100).assign_attrs(units="mb").rename(names).T.rename("sp")
    saved.assign_coords(number=0).to_netcdf(tmp_path / "sp.nc")
    geopotential = (height * GRAVITY).assign_attrs(units="m**2 s**-2")[::-1]
    geopotential = geopotential.assign_coords(lon=(height.lon + 180) % 360 - 180).sortby("lon")
    geopotential = geopotential.expand_dims(time=epochs(1, start="2000"))
    monkeypatch.setattr(grids, "_PIECE_SIZE", 1500)
    with xr.open_dataarray(tmp_path / "sp.nc") as lazy:
        field = pressure_to_coefficients(lazy, 6, orography=geopotential)
    xr.testing.assert_allclose(field, wanted, rtol=1e-10, atol=1e-24)

    gravmodel.write(field, tmp_path / "load.nc")
    xr.testing.assert_identical(gravmodel.read(tmp_path / "load.nc"), field)


def test_pint_quantities_are_converted():
    import cf_xarray.units  # noqa: F401
    import pint_xarray  # noqa: F401

    pressure = random_pressure()
    field = pressure_to_coefficients(pressure.pint.quantify().pint.to("hPa"), 6)
    assert_close(field.c, pressure_to_coefficients(pressure, 6).c, 1e-12)


def test_disc_load_matches_its_closed_form():
    axes, size, degree = centres(0.5), np.radians(20), np.arange(21)
    north, east = np.radians([35, 70])

    def disc(lat, lon):
        cosine = np.sin(lat) * np.sin(north) + np.cos(lat) * np.cos(north) * np.cos(lon - east)
        return np.where(cosine > np.cos(size), 1000.0, np.nan)

    field = pressure_to_coefficients(grid(disc, axes=axes), 20, geometry="sphere")
    edge = eval_legendre(degree - 1, np.cos(size)) - eval_legendre(degree + 1, np.cos(size))
    k = gravmodel.load_love_numbers(20).k.values
    zonal = 2 * np.pi * RADIUS**2 * 1000 / GRAVITY / MASS * (1 + k) * edge / (2 * degree + 1) ** 2
    wanted = zonal[:, None] * legendre(20, 35.0) * np.exp(1j * degree * east)
    assert_close(field.c + 1j * field.s, wanted, 1e-3)


def test_sphere_agrees_with_pyshtools():
    pyshtools = pytest.importorskip("pyshtools")
    axes = 90 - np.arange(18) * 10.0, np.arange(36) * 10.0
    pressure = random_pressure(axes)
    field = pressure_to_coefficients(pressure, 8, geometry="sphere", love_numbers=0)
    mass = pyshtools.expand.SHExpandDH(pressure.values / GRAVITY, sampling=2)
    wanted = mass * 4 * np.pi * RADIUS**2 / MASS / (2 * np.arange(9)[:, None] + 1)
    assert_close([field.c, field.s], wanted, 1e-12)


def test_mountain_on_the_ellipsoid_matches_a_sum_of_point_masses():
    import erfa

    axes = centres(2)
    pressure = grid(
        lambda lat, lon: 500 * np.exp(-((lat - 0.6) ** 2 + (lon - 2) ** 2) / 0.01), axes=axes
    )
    height = (pressure * 10).assign_attrs(units="m")
    # To the degree at which the mountain's spectrum has died out, so that only geometry counts.
    field = pressure_to_coefficients(
        pressure, 70, orography=height, love_numbers=0, geometry="geodetic"
    )

    near = pressure.values > 1e-4
    lon, lat = (np.radians(axis[near]) for axis in np.meshgrid(*axes[::-1]))
    flattening, gravity = 1 / 298.25642, 9.780327 * (1 + 0.0053024 * np.sin(lat) ** 2)
    gravity = gravity - 9.780327 * 5.8e-6 * np.sin(2 * lat) ** 2
    z = height.values[near] * GRAVITY / (gravity - 1.543e-6 * height.values[near])
    position = erfa.gd2gce(RADIUS, flattening, lon, lat, z)
    squared = flattening * (2 - flattening)
    normal = RADIUS / np.sqrt(1 - squared * np.sin(lat) ** 2)
    meridian = normal**3 * (1 - squared) / RADIUS**2
    area = (normal + z) * (meridian + z) * np.cos(lat) * np.radians(2) ** 2
    mass = pressure.values[near] / (gravity - 3.086e-6 * z) * area
    r, n = np.linalg.norm(position, axis=1), np.arange(31)
    functions = legendre(30, np.degrees(np.arcsin(position[:, 2] / r)))
    radial = mass[:, None] * (r[:, None] / RADIUS) ** n / (2 * n + 1) / MASS
    wanted = np.einsum("pn,pnm,pm->nm", radial, functions, np.exp(1j * lon[:, None] * n))
    for degree in (0, 2, 30):
        assert_close((field.c + 1j * field.s)[degree, :31], wanted[degree], 2e-4)


def test_missing_values_are_no_load_and_changing_gaps_are_told():
    pressure = random_pressure(time=epochs(2)).where(ocean_mask()).assign_attrs(units="Pa")
    xr.testing.assert_equal(
        *(pressure_to_coefficients(p, 4) for p in (pressure, pressure.fillna(0)))
    )
    pressure[1, 0] = np.nan
    with pytest.warns(InputWarning, match="from field to field"):
        pressure_to_coefficients(pressure, 4)
    with pytest.raises(InputError, match="no units"):
        pressure_to_coefficients(random_pressure().drop_attrs(), 4)


@pytest.mark.parametrize(
    ("pressure", "options", "cause"),
    [
        (grid(1.0, "m"), {}, "does not convert"),
        (grid(1e20), {}, "fill values"),
        (grid(np.nan), {}, "no values at all"),
        (grid(1.0)[4:], {}, "pole to pole"),
        (grid(1.0).rename(lat="y"), {}, "no latitude axis"),
        (grid(1.0).to_dataset(name="sp"), {}, "must be an xarray DataArray"),
        (grid(1.0), {"orography": grid(0.0, "m", centres(20))}, "not on the grid"),
        (grid(1.0), {"orography": grid(5e4, "m")}, "geopotential needs"),
        (grid(1.0), {"love_numbers": [0, 0]}, "each degree"),
        (grid(1.0), {"geometry": "flat"}, "none of"),
    ],
)
def test_bad_input_is_explained(pressure, options, cause):
    with pytest.raises(InputError, match=cause):
        pressure_to_coefficients(pressure, 4, **options)
