import numpy as np
import pytest
import xarray as xr

import l1bio
from gravmodel import InputError, InputWarning, loading
from tests.gravmodel.loading.helpers import assert_close, epochs, ocean_mask, random_pressure


def wave(period, count=2400):
    values = np.sin(2 * np.pi * np.arange(count) / 4 / period)
    return xr.DataArray(values, {"time": epochs(count, 6)})


@pytest.mark.parametrize("period", [5, 30, 60])
def test_high_pass_has_the_gain_of_a_fourth_order_butterworth(period):
    gain = (1 + (period / 30) ** 8) ** -0.5
    middle = slice(960, 1440)
    once = loading.high_pass(wave(period) + 1e5)[middle]
    assert once.std().item() * 2**0.5 == pytest.approx(gain, rel=2e-3)
    twice = loading.high_pass(wave(period), zero_phase=True)[middle]
    assert_close(twice, gain**2 * wave(period)[middle], 4e-3)


def test_gaps_stop_the_filter_and_have_no_tendency():
    series = xr.DataArray(np.arange(6.0) ** 2, {"time": epochs(6)}).drop_isel(time=3)
    with pytest.raises(InputError, match="after 2019-07-01T06"):
        loading.high_pass(series)
    change = loading.tendencies(series)
    np.testing.assert_array_equal(change, [1, 3, 9])
    np.testing.assert_array_equal(change.time, epochs(6)[[1, 2, 5]])


@pytest.fixture(scope="module")
def series():
    return loading.pressure_to_coefficients(random_pressure(time=epochs(12)), 4)


def test_tendencies_of_coefficients(series):
    xr.testing.assert_equal(loading.tendencies(series), series.diff("time"))


def test_error_series_follows_the_recipe(tmp_path):
    sea, signal = ocean_mask(), wave(5, 120)
    air, water, common = (random_pressure(seed=seed) for seed in range(3))
    tide = wave(1, 120) * common
    pairs = [
        [
            part.assign_attrs(units="Pa")
            for part in (signal * own + common + tide, 0 * tide + common)
        ]
        for own in (air, water.where(sea))
    ]
    with pytest.warns(InputWarning, match="too short"):
        errors = loading.error_series(*pairs, 3)
    load = xr.where(sea, 2.4 * loading.remove_ocean_mass(water, sea), air).assign_attrs(units="Pa")
    wanted = loading.high_pass(signal) * loading.pressure_to_coefficients(load, 3).c
    assert_close(errors.c, wanted, 1e-2)
    l1bio.write(errors.isel(time=[0, 1]), tmp_path / "errors.tar.gz")
    assert_close(l1bio.read(tmp_path / "errors.tar.gz").s, errors.s[:2], 1e-12)


def test_covariance_is_equation_7_1_in_one_piece_or_many(series, tmp_path):
    whole = loading.error_covariance(series)
    degree, order = whole.degree.values, whole.order.values
    samples = [
        series["cs"[int(m < 0)]].values[:, n, abs(m)] for n, m in zip(degree, order, strict=True)
    ]
    assert len(samples) == 21
    assert_close(whole.covariance, np.cov(samples), 1e-13)
    xr.testing.assert_identical(l1bio.make_aod_covariance(degree, order, whole.covariance), whole)
    parts = (series.isel(time=part) for part in (slice(1), slice(1, 5), slice(5, None)))
    variance = loading.error_covariance(parts, diagonal=True).variance
    assert_close(variance, np.var(samples, axis=1, ddof=1), 1e-13)
    l1bio.write(whole, tmp_path / "covariance.asc")
    assert l1bio.read(tmp_path / "covariance.asc").covariance.shape == (21, 21)
    with pytest.raises(InputError, match="degree 5"):
        loading.error_covariance(series, 6)
