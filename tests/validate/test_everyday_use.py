"""Input that pint has quantified, or whose cells come in another order."""

import cf_xarray.units  # noqa: F401
import numpy as np
import pint_xarray  # noqa: F401
import pytest
import xarray as xr

import gravmodel
import validate

MONTHS = np.arange("2008-01", "2011-02", dtype="datetime64[M]")


@pytest.fixture(scope="module")
def series():
    c, s = np.tril(np.random.default_rng(0).normal(0, 1e-10, (2, 36, 6, 6)))
    constants = {"earth_gravity_constant": 3.986004415e14, "radius": 6378136.3}
    constants["tide_system"] = "zero_tide"
    return gravmodel.make_field(c, s, start=MONTHS[:-1], end=MONTHS[1:], **constants)


@pytest.fixture(scope="module")
def grid(series):
    return validate.to_grid(series, spacing=10)["water_height"]


@pytest.mark.parametrize(
    "metric",
    [
        lambda series: validate.assess(series, ["sahara"], spacing=10).regions,
        lambda series: validate.compare(series, gravmodel.truncate(series, 8)),
        validate.low_degree_series,
        validate.degree_amplitudes,
    ],
)
def test_a_quantified_series(series, metric):
    xr.testing.assert_equal(metric(series.pint.quantify()), metric(series))


def test_a_quantified_grid_keeps_its_units(grid):
    in_centimetres = grid.pint.quantify().pint.to("cm")
    mean = validate.region_mean(in_centimetres, "sahara")
    np.testing.assert_allclose(mean, 100 * validate.region_mean(grid, "sahara"), rtol=1e-12)
    assert mean.units == validate.high_pass(in_centimetres).units == "cm"
    assert validate.fit_terms(in_centimetres)["trend"].units == "cm year-1"


def test_a_quantified_orbit_keeps_its_units():
    time = MONTHS[0] + np.arange(3).astype("timedelta64[s]")
    values = {"xpos": 7e6, "ypos": 0.0, "zpos": 0.0, "xvel": 0.0, "yvel": 7e3, "zvel": 0.0}
    orbit = xr.Dataset(
        {
            name: ("time", np.full(3, value), {"units": "m" if "pos" in name else "m s-1"})
            for name, value in values.items()
        },
        {"time": time},
    )
    in_kilometres = orbit.pint.quantify().pint.to(xpos="km")
    assert np.abs(validate.orbit_differences(in_kilometres, orbit)["difference"]).max() < 1e-8


def test_cells_from_the_north_and_from_greenwich(grid):
    turned = grid.assign_coords(lon=grid["lon"] % 360).sortby("lon").sortby("lat", ascending=False)
    xr.testing.assert_equal(
        validate.region_rms(turned, "sahara"), validate.region_rms(grid, "sahara")
    )
