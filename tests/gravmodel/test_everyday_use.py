"""Datasets as they are after ordinary work with xarray and pint."""

import cf_xarray.units  # noqa: F401
import numpy as np
import pint_xarray  # noqa: F401
import pytest
import xarray as xr

import gravmodel


def month(number, c20=-4.8e-4):
    c = np.diag([1.0, 0.0, 2e-6])
    c[2, 0] = c20
    return gravmodel.make_field(
        c,
        np.zeros((3, 3)),
        earth_gravity_constant=3.986004415e14,
        radius=6378136.3,
        tide_system="zero_tide",
        name=f"GSM-2_{number}_GRAC_UTCSR",
        start=f"2010-0{number}-01",
        end=f"2010-0{number + 1}-01",
    )


def saved(folder, *fields):
    paths = [folder / f"{index}.gfc" for index in range(len(fields))]
    for field, path in zip(fields, paths, strict=True):
        gravmodel.write(field, path)
    return paths


@pytest.mark.parametrize("name", ["x.nc", "x.nc.gz", "x.gfc", "x.csv"])
def test_a_quantified_field_is_written(tmp_path, name):
    gravmodel.write(month(1).pint.quantify(), tmp_path / name)
    xr.testing.assert_equal(gravmodel.read(tmp_path / name), month(1))


def test_a_series_of_one_month_fits_a_gfc_file(tmp_path):
    gravmodel.write(gravmodel.read(saved(tmp_path, month(1))), tmp_path / "x.gfc")
    xr.testing.assert_equal(gravmodel.read(tmp_path / "x.gfc"), month(1))


def test_a_series_keeps_what_its_names_share(tmp_path):
    assert gravmodel.read(saved(tmp_path, month(1), month(2))).modelname == "GSM-2_GRAC_UTCSR"


def test_whole_fields_and_changes_make_no_series(tmp_path):
    with pytest.raises(gravmodel.InputError, match=r"1\.gfc: this lacks the .*, but .*0\.gfc"):
        gravmodel.read(saved(tmp_path, month(1), month(2, c20=1e-10)))


def test_fields_share_no_attributes():
    month(1)["degree"].attrs["units"] = "changed"
    assert month(1)["degree"].attrs["units"] == "1"
