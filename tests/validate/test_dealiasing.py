import numpy as np
import pytest
import xarray as xr

import l1bio
from gravmodel.love import water_height_factors
from tests.validate.test_commands import run


@pytest.fixture
def folder(tmp_path):
    """Two days in which C20 of the atmosphere swings by ±1e-10 from each epoch to the next."""
    c = np.zeros((8, 4, 4, 4))
    c[:, 0, 2, 0] = 1e-10 * (-1) ** np.arange(8)
    for day in ("2019-07-01", "2019-07-02"):
        time = np.datetime64(day) + np.arange(8) * np.timedelta64(3, "h")
        l1bio.write(
            l1bio.make_aod(time, c, 0 * c), tmp_path / "aod" / l1bio.file_name("AOD1B", day)
        )
    return tmp_path / "aod"


def test_the_statistics_of_a_component_are_mapped(folder):
    maps = folder.parent / "maps.nc"
    result = run("series", folder, "--component", "atm", "--maps", maps, "--spacing", 2)
    assert result.stdout.startswith("AOD1B atm: 16 ")
    with xr.open_dataset(maps) as found:
        pole = found.isel(lat=-1, lon=0)
        height = 100 * 1e-10 * 5**0.5 * water_height_factors(2, 6378136.6)[2]
        assert pole["standard_deviation"] == pytest.approx(height, rel=1e-3)
        assert pole["tendency_rms"] == pytest.approx(2 * height, rel=1e-3)


def test_a_day_becomes_grids_of_pressure(folder):
    options = ["--end", "2019-07-01", "--quantity", "pressure", "--spacing", 10]
    run("grid", folder, *options, "-o", folder.parent / "glo.nc")
    with xr.open_dataset(folder.parent / "glo.nc") as found:
        assert found["pressure"].shape == (8, 18, 36)


def test_two_files_of_one_day_are_refused(folder):
    first = min(folder.iterdir())
    first.with_name(first.name.replace("_07.", "_06.")).write_bytes(first.read_bytes())
    assert "of the same day" in run("series", folder, exit_code=1).output
