import numpy as np
import pytest

import gravmodel
from gravmodel import InputError, InputWarning
from tests.validate.helpers import field_of, monthly, random_field, random_series, years
from validate import Processing, low_degree_series, postprocess


def note(values, **options):
    """A series of the coefficients given as {(degree, order): values}."""
    c = np.zeros((len(next(iter(values.values()))), 4, 4))
    for (degree, order), column in values.items():
        c[:, degree, order] = column
    return monthly(c, **options)


def test_a_stale_tn13_names_the_month_and_the_remedy():
    stale = note({(1, 0): [1e-10, 2e-10], (1, 1): [1e-10, 1e-10]}, name="TN-13")
    with pytest.raises(InputError, match=r"TN-13.*nothing for 2005-03.*Get the current note"):
        postprocess(random_series(3), Processing(tn13=stale))


def test_degree_one_is_matched_by_time():
    geocentre = note({(1, 0): [9e-10, 1e-10, 2e-10, 6e-10], (1, 1): [1e-10] * 4}, first="2004-12")
    series = random_series(3)
    before = series.copy(deep=True)
    result = postprocess(series, Processing(tn13=geocentre))
    np.testing.assert_allclose(result["c"][:, 1, 0], [-2e-10, -1e-10, 3e-10])
    assert series.identical(before)


def test_an_entry_that_covers_little_of_a_month_is_used_with_a_warning():
    spans = {"start": ["2005-01-01", "2005-02-20"], "end": ["2005-02-01", "2005-03-25"]}
    geocentre = field_of(np.tril(np.ones((2, 2, 2))) * [[[1e-10]], [[4e-10]]], **spans)
    with pytest.warns(InputWarning, match="less than half of 2005-02"):
        result = postprocess(random_series(3), Processing(tn13=geocentre))
    np.testing.assert_allclose(result["c"][:, 1, 0], [-2e-10, 1e-10, 1e-10])


@pytest.mark.parametrize(("c30_from", "kept"), [(None, 1), ("2005-03-01", 2)])
def test_slr_values_arrive_in_the_tide_system_of_the_series(c30_from, kept):
    series = random_series(3, tide_system="tide_free")
    slr = note({(2, 0): [-4.84e-4] * 3, (3, 0): [np.nan, 9e-7, 9e-7]})
    c = np.zeros((9, 9))
    c[2, 0] = -4.84e-4
    zero = field_of(c, tide_system="tide_free")
    result = postprocess(series, Processing(tn14=slr, c30_from=c30_from, reference=zero))
    np.testing.assert_allclose(result["c"][:, 2, 0], 4.2007e-9, rtol=1e-4)
    np.testing.assert_array_equal(result["c"][:kept, 3, 0], series["c"][:kept, 3, 0])
    np.testing.assert_array_equal(result["c"][kept:, 3, 0], 9e-7)


def test_gia_is_removed_as_a_rate():
    rates = random_field(10, size=1e-11)
    rates["c"].attrs["units"] = "year-1"
    elapsed = years(random_series(5))[:, None, None]
    series = monthly(*(rates[kind].values[:9, :9] * elapsed for kind in "cs"))
    result = postprocess(series, Processing(gia=rates))
    assert max(abs(result[kind]).max() for kind in "cs") < 1e-24


def test_the_dealiasing_product_is_restored_unfiltered():
    series, product = random_series(3), random_series(5, 12, seed=1, name="GAD")
    product["c"].values[:, :3, 0] = 0
    plain = postprocess(series, Processing(gauss_km=2000))
    result = postprocess(series, Processing(gauss_km=2000, restore=product))
    added = product["s"].values[:3, :9, :9]
    np.testing.assert_allclose(result["s"] - plain["s"], added - added.mean(axis=0), atol=1e-25)
    assert result.attrs["processing"].endswith("GAD restored, unfiltered")


def test_the_band_does_not_bend_the_destriping():
    series = random_series(2, 30)
    whole, band = (postprocess(series, Processing(destripe="P3M6", min_degree=n)) for n in (2, 15))
    np.testing.assert_array_equal(band["c"][:, 15:], whole["c"][:, 15:])
    assert not band["c"][:, :15].any()


def test_a_monthly_reference_is_subtracted_month_by_month():
    series = random_series(5)
    assert not postprocess(series.isel(time=[1, 3]), Processing(reference=series))["c"].any()
    assert not postprocess(series.isel(time=2), Processing(reference=series))["c"].any()


@pytest.mark.parametrize(
    ("step", "message"),
    [("tn13", "no degree 1"), ("tn14", "no C20"), ("gia", "needs rates")],
)
def test_the_wrong_file_for_a_step_is_refused(step, message):
    with pytest.raises(InputError, match=message):
        postprocess(random_series(3), Processing(**{step: note({(3, 1): [1e-9] * 3})}))


def test_one_field_minus_its_own_mean_is_refused():
    with pytest.raises(InputError, match="as the reference"):
        postprocess(random_series(1))


def test_low_degrees_give_the_161_day_amplitude_and_the_correlation_over_common_months():
    series = random_series(60, 3)
    wave = 2e-10 * np.sin(2 * np.pi * years(series) * 365.25 / 161)
    series["c"].values[:, 2, 0] = wave - 4.84e-4
    result = low_degree_series(series, note({(2, 0): -4.84e-4 - wave[10:40]}, first="2005-11"))
    c20 = result.sel(coefficient="C20")
    assert c20["s2_alias_amplitude"] * 1e10 == pytest.approx(2)
    assert c20["slr_correlation"] == pytest.approx(-1)
    assert result["slr_correlation"].count() == 1
    np.testing.assert_array_equal(result["value"].sel(coefficient="S21"), series["s"][:, 2, 1])


def test_real_notes_and_products_apply_to_a_real_month(reference_data):
    def read(name):
        return gravmodel.read(reference_data / name)

    month = read("level2/others/GSM-2_2019182-2019212_GRFO_JPLEM_BB01_0603.txt")
    product = read("level2/others/GAD-2_2019182-2019212_GRFO_JPLEM_BC01_0603.gz")
    static = read("models/static/GGM05C.gfc.gz")
    slr = read("level2/low_degree/TN-14_C30_C20_SLR_GSFC.txt")
    geocentre = read("level2/low_degree/TN-13_GEOC_JPL_RL06.3.txt")
    steps = Processing(tn13=geocentre, tn14=slr, reference=static, restore=product)
    change = postprocess(month, steps)["c"] - product["c"]
    assert change[1, 1] * 1e10 == pytest.approx(geocentre["c"].sel(time="2019-07")[0, 1, 1] * 1e10)
    expected = slr["c"].sel(time="2019-07")[0, 2:, 0] - static["c"][2:4, 0]
    np.testing.assert_allclose(change[2:4, 0], expected, rtol=1e-6)


def test_one_field_that_is_a_change_already_needs_no_reference():
    change = random_field(5)
    np.testing.assert_array_equal(postprocess(change)["c"][2:], change["c"][2:])


def test_a_note_may_be_a_path_and_warns_if_it_is_another_centres(tmp_path):
    values = {(1, 0): [1e-10, 2e-10, 6e-10], (1, 1): [1e-10] * 3}
    gravmodel.write(note(values, name="TN-13_GEOC_JPL_RL06"), tmp_path / "note.nc")
    steps = Processing(tn13=str(tmp_path / "note.nc"))
    with pytest.warns(InputWarning, match="from JPL's solutions.* is CSR's"):
        result = postprocess(random_series(3, name="UTCSR RL06"), steps)
    np.testing.assert_allclose(result["c"][:, 1, 0], [-2e-10, -1e-10, 3e-10])
