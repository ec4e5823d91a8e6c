import os
import sys

import pytest
import xarray as xr

from gravmodel.support.files.netcdf import read_netcdf, write_netcdf
from tests.gravmodel.helpers import assert_same, random_field, round_trip


def test_a_gzipped_file_opens(tmp_path):
    field = random_field()
    assert_same(round_trip(field, tmp_path / "field.nc.gz"), field)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such a name")
def test_a_folder_whose_name_is_not_utf8(tmp_path):
    path = tmp_path / os.fsdecode(b"donn\xe9es") / "a.nc"
    write_netcdf(dataset := xr.Dataset({"x": ("n", [1.0, 2.0])}), path)
    assert read_netcdf(path).identical(dataset)
