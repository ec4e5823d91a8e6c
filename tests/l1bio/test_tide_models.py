import shutil

import numpy as np
import pytest
import xarray as xr

import gravmodel
import l1bio
from gravmodel import loading
from gravmodel.loading.tides import phases
from l1bio.tide_models import read_tide_model
from solver.config.schema import Configuration
from solver.forces.loading import build_background
from solver.frames import epochs_at

CONSTANTS = {"earth_gravity_constant": 3.986004418e14, "radius": 6378136.6}


def wave(doodson, seed, degree=4):
    values = 1e-10 * np.tril(np.random.default_rng(seed).normal(size=(4, 1, *2 * [degree + 1])))
    return gravmodel.make_tides(*values, doodson=[doodson], **CONSTANTS)


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "tides"
    l1bio.write(wave("273.555", 1), folder / "AOD1B_ATM_S2_06.asc.gz")
    l1bio.write(wave("273.555", 2, degree=3), folder / "AOD1B_OCN_S2_06.asc")
    l1bio.write(wave("165.555", 3), folder / "renamed.txt")
    return folder


def tidal_force(tmp_path, **tides):
    c = np.zeros((3, 3))
    c[0, 0], c[2, 0] = 1.0, -4.84e-4
    static = tmp_path / "static.gfc"
    gravmodel.write(gravmodel.make_field(c, 0 * c, tide_system="zero_tide", **CONSTANTS), static)
    configuration = Configuration(models={"static": static, **tides})
    background = build_background(configuration.models, {})
    forces = background.along(epochs_at(["2019-07-01T05:00"]))
    return forces.terms(np.array([[4e6, 3e6, 4.7e6]]), np.array([[0, 0, 7.6e3]]))["ocean_tide"]


@pytest.mark.parametrize("setting", ["atmospheric_tides", "ocean_tides"])
def test_the_solver_takes_a_file_or_a_folder(folder, tmp_path, setting):
    expected = []
    for index, model in enumerate([wave("273.555", 1), wave("273.555", 2, 3), wave("165.555", 3)]):
        gravmodel.write(model, tmp_path / f"{index}.nc")
        expected.append(tidal_force(tmp_path, **{setting: tmp_path / f"{index}.nc"}))
    assert np.abs(expected).min() > 1e-12
    one = tidal_force(tmp_path, **{setting: folder / "renamed.txt"})
    np.testing.assert_allclose(one, expected[2], rtol=1e-9)
    np.testing.assert_allclose(tidal_force(tmp_path, **{setting: folder}), sum(expected), rtol=1e-9)


def test_no_wave_is_lost_or_doubled_silently(folder):
    (folder / "README").write_text("Tides of AOD1B\n")
    with pytest.warns(l1bio.InputWarning, match="passed over README"):
        assert sorted(read_tide_model(folder)["darwin"].values) == ["K1", "S2"]
    (folder / "README").unlink()
    shutil.copy(folder / "renamed.txt", folder / "twice.txt")
    with pytest.raises(l1bio.InputError, match=r"twice\.txt.*copy of .*renamed\.txt"):
        read_tide_model(folder)
    (folder / "twice.txt").unlink()
    (folder / "AOD1B_ATM_S1_06.asc").touch()
    with pytest.raises(l1bio.InputError, match="AOD1B_ATM_S1_06"):
        read_tide_model(folder)


def test_a_fitted_s1_keeps_its_time_of_day_through_a_file(tmp_path):
    time = xr.date_range("2019-07-01", periods=32, freq="3h").values
    day = (time - time[0]) / np.timedelta64(1, "D")
    c = np.zeros((32, 1, 3, 3))
    c[:, 0, 2, 1] = 1e-10 * np.cos(2 * np.pi * day - 1.0)
    series = l1bio.make_aod(time, c, 2 * c, ["atm"]).sel(component="atm")
    l1bio.write(loading.fit_tides(series, "S1"), tmp_path / "s1.asc")
    tide = read_tide_model(tmp_path / "s1.asc").sel(degree=2, order=1).squeeze()
    assert tide["doodson"] == "164.555"
    angle = phases(time, ["164.555"])[:, 0]
    for name, factor in {"c": 1, "s": 2}.items():
        cosine, sine = (tide[f"{name}_{part}"].item() for part in ("cos", "sin"))
        # The perihelion has moved by 0.08° since 2015.
        error = cosine * np.cos(angle) + sine * np.sin(angle) - factor * c[:, 0, 2, 1]
        assert np.abs(error).max() < 2e-3 * factor * 1e-10
