import netCDF4
import numpy as np
import pytest
import xarray as xr

import validate
from gravmodel import InputError
from tests.validate.helpers import RADIUS, field_of, random_series

SINE = np.sin(np.radians(np.arange(-85, 90, 10)))


@pytest.mark.parametrize(
    ("degree", "love", "shape"),
    [(0, 0, SINE**0), (1, 0.021, 3**0.5 * SINE), (2, -0.30253, 5**0.5 * (1.5 * SINE**2 - 0.5))],
)
def test_fields_that_start_at_degree_0_1_and_2_convert(degree, love, shape):
    c = np.zeros((degree + 1, degree + 1))
    c[degree, 0] = 1e-10
    geoid = RADIUS * 1e-10 * shape
    height = geoid * 5517 / 3000 * (2 * degree + 1) / (1 + love)
    for name, expected in (
        ("geoid", geoid),
        ("water_height", height),
        ("pressure", height * 9806.65),
    ):
        np.testing.assert_allclose(validate.to_grid(field_of(c), name, 10)[name][:, 3], expected)


def test_a_full_field_and_unfit_input_are_refused(tmp_path):
    with pytest.raises(InputError, match="subtract"):
        validate.to_grid(random_series(1), spacing=30)
    anomalies = validate.postprocess(random_series(2, 2))
    with pytest.raises(InputError, match="divide 180"):
        validate.to_grid(anomalies, spacing=7)
    cut, zeroed = anomalies.sel(degree=slice(2, None)), anomalies.copy(deep=True)
    for name in "cs":
        zeroed[name].loc[{"degree": [0, 1]}] = 0.0
    xr.testing.assert_allclose(*(validate.to_grid(one, spacing=30) for one in (cut, zeroed)))
    (tmp_path / "k").write_text("0\n-1\n-0.3\n")
    with pytest.raises(InputError, match="centre-of-mass"):
        validate.to_grid(anomalies, love_numbers=tmp_path / "k")


def test_grids_survive_as_cf_netcdf(tmp_path):
    grid = validate.to_grid(validate.postprocess(random_series(3)), spacing=10)
    validate.write_grid(grid, tmp_path / "grid.nc")
    with netCDF4.Dataset(tmp_path / "grid.nc") as file:
        bounds = netCDF4.num2date(file[file["time"].bounds][0], file["time"].units)
        assert [str(date)[:10] for date in bounds] == ["2005-01-01", "2005-02-01"]
        assert file["lat"].units == "degrees_north"
        assert "mean removed" in file.processing
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "grid.nc").set_coords("time_bounds"), grid)


def test_averages_are_weighted_by_area():
    c = np.zeros((2, 2))
    c[1, 0] = 1e-9
    grid = validate.to_grid(field_of(c), "geoid")["geoid"]
    north = validate.Region.from_box("north", 0, 90, -180, 180)
    assert validate.region_mean(grid, north) == pytest.approx(RADIUS * 1e-9 * 3**0.5 / 2, rel=1e-4)
    assert validate.region_rms(grid, north) == pytest.approx(RADIUS * 1e-9, rel=1e-4)
    with pytest.raises(InputError, match="must be global"):
        validate.region_mean(grid[1:], north)
