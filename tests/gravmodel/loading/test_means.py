import datetime

import numpy as np
import pytest

import gravmodel
import l1bio
from gravmodel import InputError, InputWarning
from gravmodel.loading import monthly_means


@pytest.fixture(scope="module")
def aod():
    time = np.datetime64("2019-07-01") + np.arange(24) * np.timedelta64(3, "h")
    c, s = np.tril(np.random.default_rng(0).normal(size=(2, 24, 4, 4, 4))) * 1e-10
    return l1bio.make_aod(time, c, s)


def test_each_product_is_the_mean_of_its_component_and_survives_shm(aod, tmp_path):
    means = monthly_means(aod)
    assert list(means) == ["GAA", "GAB", "GAC", "GAD"]
    for index, (product, field) in enumerate(means.items()):
        path = tmp_path / field.attrs["modelname"]
        assert path.name == f"{product}-2_2019182-2019184"
        gravmodel.write(field, path)
        again = gravmodel.read(path)
        np.testing.assert_allclose(again.c, aod.c.values[:, index].mean(0), rtol=1e-10)
        assert list(again.time_bounds.values) == list(np.array(["2019-07", "2019-07-04"], "M8[ns]"))
        assert again.attrs["product"] == f"{product}-2"


def test_overlapping_days_in_other_constants_give_the_same_mean(aod):
    pieces = [aod.isel(time=slice(0, 9)), gravmodel.rescale(aod.isel(time=slice(8, 24)), 4e14, 6e6)]
    np.testing.assert_allclose(monthly_means(iter(pieces))["GAC"].s, monthly_means(aod)["GAC"].s)


def test_only_the_given_days_count(aod):
    field = monthly_means(aod, {datetime.date(2019, 7, 1), "2019-07-03"})["GAB"]
    np.testing.assert_allclose(field.c, aod.c.values[np.r_[:8, 16:24], 1].mean(0))
    assert "Unused days: 2019-07-02" in field.attrs["comment"]
    with pytest.warns(InputWarning, match="2019-07-09"):
        monthly_means(aod, np.array(["2019-07-01", "2019-07-09"], "M8[D]"))
    with pytest.raises(InputError, match="no epoch"):
        monthly_means(aod, "2020-01-01")


def test_components_and_degrees_must_agree(aod):
    assert list(monthly_means(aod.sel(component="glo"))) == ["GAC"]
    first, rest = aod.isel(time=slice(8)), aod.isel(time=slice(8, None))
    with pytest.raises(InputError, match="2019-07-02 lacks the component atm"):
        monthly_means([first, rest.sel(component="glo")])
    with pytest.raises(InputError, match="ends at degree 2"):
        monthly_means([first, gravmodel.truncate(rest, 2)])
