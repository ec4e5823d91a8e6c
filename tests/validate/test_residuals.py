import numpy as np
import pytest
import xarray as xr
from scipy.signal import welch

import validate
from gravmodel.support.errors import InputError


def residuals(values):
    time = np.datetime64("2010-01-01", "ns") + np.arange(len(values)) * np.timedelta64(5, "s")
    return xr.DataArray(values, {"epoch": time}, "epoch", attrs={"units": "m s-1"})


def test_without_gaps_it_is_welchs_estimate():
    values = np.random.default_rng(0).normal(size=4000)
    result = validate.amplitude_spectral_density(values, 5, segment_seconds=2000)
    frequency, density = welch(values, 0.2, nperseg=400)
    np.testing.assert_allclose(result["frequency"], frequency[1:])
    np.testing.assert_allclose(result["asd"][:-1] ** 2, density[1:-1])


@pytest.mark.parametrize("drop", [False, True])
def test_gaps_neither_lower_the_noise_nor_spread_a_strong_line(drop):
    generator = np.random.default_rng(1)
    values = generator.normal(size=60000) + 1e3 * np.sin(2 * np.pi * np.arange(60000) * 5 / 5640)
    values[generator.integers(0, 60000, 200)] = np.nan
    values[9000:9700] = values[30000:38000] = np.nan
    series = residuals(values)
    result = validate.amplitude_spectral_density(series.dropna("epoch") if drop else series)
    floor = result["psd"].sel(frequency=slice(0.01, None)).mean()
    assert floor == pytest.approx(2 * 5, rel=0.03)
    assert result["cycles_per_revolution"][result["asd"].values.argmax()] == pytest.approx(1)


def test_segments_shrink_to_the_runs_that_there_are():
    values = np.random.default_rng(2).normal(size=(50, 120))
    values[:, 100:] = np.nan
    result = validate.amplitude_spectral_density(residuals(values.ravel()))
    assert result.attrs == {"segments": 50, "segment_seconds": 500}


def test_too_few_residuals_are_refused():
    with pytest.raises(InputError, match="unbroken runs"):
        validate.amplitude_spectral_density(residuals(np.full(100, np.nan)))
    with pytest.raises(InputError, match="step"):
        validate.amplitude_spectral_density(np.ones(100))


def circular_orbit(offset=(0, 0, 0)):
    angle = np.arange(50) / 10
    radial = np.column_stack([np.cos(angle), 0 * angle, np.sin(angle)])
    along = np.column_stack([-np.sin(angle), 0 * angle, np.cos(angle)])
    position = (6.8e6 + offset[0]) * radial + offset[1] * along + [0, -offset[2], 0]
    variables = {"position": position, "velocity": 7600 * along}
    return xr.Dataset(
        {name: (("epoch", "axis"), values) for name, values in variables.items()},
        residuals(angle).coords,
    )


def test_orbit_differences_find_each_direction_at_common_epochs_in_any_units():
    moved = circular_orbit((0.01, 0.02, -0.03)).isel(epoch=slice(0, None, 2))["position"] / 1e3
    orbit = xr.Dataset(
        {f"{x}pos": moved.isel(axis=i).assign_attrs(units="km") for i, x in enumerate("xyz")}
    )
    result = validate.orbit_differences(orbit, circular_orbit())
    assert result.sizes["time"] == 25
    np.testing.assert_allclose(result["mean"], [0.01, 0.02, -0.03], atol=1e-8)
    np.testing.assert_allclose(result["rms"], [0.01, 0.02, 0.03], atol=1e-8)


def test_earth_fixed_orbits_use_the_inertial_plane_and_are_not_mixed_with_inertial_ones():
    reference = circular_orbit().assign(coord_ref="E")
    reference["velocity"] -= np.cross([0, 0, 7.292115e-5], reference["position"])
    result = validate.orbit_differences(circular_orbit((0, 1, 0)), reference)
    np.testing.assert_allclose(result["rms"], [0, 1, 0], atol=1e-8)
    with pytest.raises(InputError, match="Earth-fixed"):
        validate.orbit_differences(circular_orbit().assign(coord_ref="I"), reference)


@pytest.mark.parametrize(
    "reference",
    [circular_orbit().assign(coord_ref="E"), circular_orbit().assign_attrs(frame="terrestrial")],
)
def test_the_frame_of_a_kinematic_orbit_counts(reference):
    kinematic = circular_orbit((0, 1, 0)).assign_attrs(frame="celestial")
    with pytest.raises(InputError, match="frame is celestial and the reference's terrestrial"):
        validate.orbit_differences(kinematic, reference)
    with pytest.raises(InputError, match="frame is terrestrial and the reference's celestial"):
        validate.orbit_differences(reference, kinematic)


def test_an_earth_fixed_frame_given_by_attribute_uses_the_inertial_plane():
    reference = circular_orbit().assign_attrs(frame="terrestrial")
    reference["velocity"] -= np.cross([0, 0, 7.292115e-5], reference["position"])
    result = validate.orbit_differences(circular_orbit((0, 1, 0)), reference)
    np.testing.assert_allclose(result["rms"], [0, 1, 0], atol=1e-8)


def test_orbits_need_one_frame_each_and_one_time_scale():
    orbit = circular_orbit().assign_attrs(time_scale="GPS")
    mixed = orbit.assign(coord_ref=("epoch", np.resize(["E", "I"], orbit.sizes["epoch"])))
    with pytest.raises(InputError, match="reference's coord_ref must be all E or all I"):
        validate.orbit_differences(orbit, mixed)
    with pytest.raises(InputError, match="times are UTC and the reference's GPS"):
        validate.orbit_differences(orbit.assign_attrs(time_scale="UTC"), orbit)


def test_an_orbit_without_a_frame_is_not_taken_to_be_in_a_far_ones():
    time = np.datetime64("2020-01-01", "ns") + np.arange(9) * np.timedelta64(5, "s")
    vectors = {"position": [7e6, 0, 0], "velocity": [0, 7e3, 0]}
    orbit = xr.Dataset({k: (("time", "axis"), [v] * 9) for k, v in vectors.items()}, {"time": time})
    turned = orbit.roll(axis=1).assign_attrs(frame="terrestrial")
    with pytest.raises(InputError, match="the orbit states no frame"):
        validate.orbit_differences(orbit, turned)
