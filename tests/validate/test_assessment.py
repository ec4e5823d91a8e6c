import cf_xarray.units  # noqa: F401
import numpy as np
import pint_xarray  # noqa: F401
import pytest

import validate
from gravmodel import InputError, load_love_numbers
from gravmodel.filters import gaussian_weights
from gravmodel.harmonics import analyse
from gravmodel.support.files.netcdf import read_netcdf, write_netcdf
from tests.validate.helpers import RADIUS, monthly, random_series, years
from validate import Processing, Region

BASIN = Region.from_box("basin", -10, 10, 170, -170)
STEPS = Processing(gauss_km=500, min_degree=0)


def layer(region, amplitude_cm, months=36):
    """A uniform layer of water that peaks in early April."""
    mask = region.mask()
    degree = np.arange(41)
    load = RADIUS * 5.517 / 3 * (2 * degree + 1) / (1 + load_love_numbers(40)["k"].values)
    height = amplitude_cm / 100 * np.sin(2 * np.pi * years(random_series(months, 2)))
    parts = analyse(mask, mask["lat"], mask["lon"], 40)
    return monthly(*(height[:, None, None] * part / load[:, None] for part in parts))


def basin_of(series, leakage):
    return validate.assess(series, [BASIN], STEPS, leakage=leakage).regions.isel(region=0)


def test_scaling_recovers_a_layer_in_the_basin():
    series = layer(BASIN, 10)
    assert basin_of(series, "none")["annual_amplitude"] < 8
    result = basin_of(series, "scale")
    assert result["annual_amplitude"] == pytest.approx(10)
    assert result["annual_phase"] == pytest.approx(90)
    square_km = 6371.0088**2 * np.radians(20) * 2 * np.sin(np.radians(10))
    assert result["area"] == pytest.approx(square_km)


def test_agreement_between_series():
    first = validate.assess(layer(BASIN, 11), [BASIN, "thar"], STEPS, spacing=5)
    second = validate.assess(layer(BASIN, 10).drop_isel(time=[4, 9]), [BASIN], STEPS, spacing=5)
    result = validate.agreement(first, second)
    assert result.attrs["months"] == 34
    assert result["amplitude_slope"] == pytest.approx(1.1)
    assert result["correlation"].item() == pytest.approx(1)


def test_refiltering_and_signal_to_noise_of_a_single_harmonic():
    c = np.zeros((48, 21, 21))
    c[:, 20, 3] = 1e-10 * np.sin(2 * np.pi * years(random_series(48, 2)))
    true = validate.assess(monthly(c), [BASIN]).regions["annual_amplitude"].item()
    result = basin_of(monthly(c), "refilter")
    lost = 1 - gaussian_weights(500, 20)[20]
    assert result["annual_amplitude"] == pytest.approx(true * (1 - lost**2))
    assert result["signal_to_noise"] == pytest.approx((1 - lost) / lost * 2**0.5, rel=2e-3)


def test_a_region_with_its_own_cells_keeps_them():
    series = random_series(30, 20)
    fine, coarse = (validate.assess(series, ["ocean-aiub"], spacing=size) for size in (2, 3))
    assert fine.regions["residual_rms"] == coarse.regions["residual_rms"]
    assert fine.maps.sizes["lat"] == 90


def test_results_have_units_and_survive_netcdf(tmp_path):
    series = random_series(30)
    result = validate.assess(series, [BASIN], STEPS, spacing=10, leakage="scale", slr=series)
    spectrum = validate.amplitude_spectral_density(np.arange(99.0) % 7, 5)
    comparison = validate.compare(series, series.isel(time=0))
    for dataset in (result.maps, result.regions, result.low_degrees, spectrum, comparison):
        assert all({"units", "long_name"} <= set(dataset[name].attrs) for name in dataset)
        assert all(values.pint.units is not None for values in dataset.pint.quantify().values())
        write_netcdf(dataset, tmp_path / "result.nc")
        assert read_netcdf(tmp_path / "result.nc").equals(dataset)


def test_two_regions_of_one_name_are_refused():
    with pytest.raises(InputError, match="two different regions"):
        validate.assess(random_series(30), [BASIN, Region.from_box("basin", 0, 1, 0, 1)])
