import numpy as np
import pytest

import gravmodel
import validate
from gravmodel import InputError, InputWarning
from tests.validate.helpers import GM, RADIUS, field_of, random_field, random_series


def test_amplitudes_of_known_coefficients():
    c, s = np.zeros((2, 5, 5))
    c[2, 0], s[2, 1], c[4, 4] = 3e-10, 4e-10, 12e-10
    result = validate.degree_amplitudes(field_of(c, s, sigma_c=c / 10, sigma_s=s / 10), 2)
    np.testing.assert_allclose(result["amplitude"] / RADIUS, [5e-10, 0, 12e-10])
    np.testing.assert_allclose(result["cumulative"] / RADIUS, [5e-10, 5e-10, 13e-10])
    np.testing.assert_allclose(result["cumulative_formal_error"], result["cumulative"] / 10)


def test_one_field_in_other_conventions_has_no_difference():
    field = random_series(1).isel(time=0)
    other = gravmodel.rescale(gravmodel.convert_tide_system(field, "tide_free"), GM * 1.01, 6.4e6)
    assert validate.compare(other, field, min_degree=0)["cumulative_geoid"] < 1e-8


def test_a_mislabelled_tide_system_shows_in_degree_two():
    field = random_series(1, 4).isel(time=0)
    result = validate.compare(field.assign_attrs(tide_system="tide_free"), field)
    np.testing.assert_allclose(result["difference"], [RADIUS * 4.2e-9, 0, 0], rtol=1e-3)


@pytest.mark.parametrize("other", ["unknown", "zero_tide"])
def test_an_unknown_tide_system_is_said_aloud_once(other):
    with pytest.warns(InputWarning, match="tide system") as caught:
        validate.compare(*(random_field(4, 0, 1e-6, tide_system=one) for one in ("unknown", other)))
    assert len(caught) == 1


def test_degrees_are_reconciled_or_refused():
    model, reference = random_field(6), random_field(9, 1)
    assert validate.compare(model, reference).attrs["max_degree"] == 6
    with pytest.warns(InputWarning, match="ends at degree 6"):
        assert validate.compare(model, reference, 3, 9)["degree"].values.tolist() == [3, 4, 5, 6]
    with pytest.raises(InputError, match="no degrees from 7 to 6"):
        validate.compare(model, reference, 7)


def test_the_triangle_has_sines_on_the_left():
    field = random_field(3)
    triangle = validate.coefficient_triangle(field)
    assert triangle.sel(degree=3, order=-2) == field["s"][3, 2]
    assert triangle.sel(degree=3, order=2) == field["c"][3, 2]
    assert triangle.count() == 16


def test_a_field_of_the_moon_is_refused():
    moon = random_field(4, earth_gravity_constant=4.9028e12, radius=1738e3)
    with pytest.raises(InputError, match="not fields of one body"):
        validate.compare(moon, random_field(4))


def test_a_time_variable_reference_is_taken_at_the_models_time_or_with_a_warning(reference_data):
    path = reference_data / "gfc_corpus/GOCO06s_l20.gfc"
    middle = np.datetime64("2015-03-16", "ns")
    month = gravmodel.read(path, epoch=middle).assign_coords(time=middle)
    assert validate.compare(month, gravmodel.read(path))["cumulative_geoid"] < 1e-12
    with pytest.warns(InputWarning, match="no epoch"):
        validate.compare(month.drop_vars("time"), gravmodel.read(path))
