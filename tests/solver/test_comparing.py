import json

import numpy as np
import pytest

import l1bio
import solver
from solver.outputs.orbits import in_frame
from tests.validate.test_commands import run

pytestmark = pytest.mark.filterwarnings("ignore:.*header claims")


def circle(seconds, satellite="C", radius=6.87e6, ahead=0.0):
    angle = seconds * 2 * np.pi / 5660 + ahead / radius
    position = radius * np.column_stack([np.cos(angle), 0 * angle, np.sin(angle)])
    time = np.datetime64("2019-07-01", "ns") + (seconds * 1e9).astype("m8[ns]")
    return l1bio.make_kinematic_orbit(satellite, time, position)


def test_offsets_come_out_across_frames_samplings_and_without_velocities():
    orbit = circle(np.arange(103.0, 3000, 30), radius=6.87e6 + 0.02, ahead=-0.05)
    reference = in_frame(circle(np.arange(0.0, 3200, 10)), "terrestrial")
    found = solver.compare_orbits(orbit, reference).sel(satellite="C")
    np.testing.assert_allclose(found["mean"], [0.02, -0.05, 0], atol=1e-4)
    assert found["epochs"] == orbit.sizes["time"]


def test_another_satellite_is_not_taken_for_the_one():
    seconds = np.arange(0.0, 600, 10)
    with pytest.raises(l1bio.InputError, match="the orbit has C, and the reference D"):
        solver.compare_orbits(circle(seconds), circle(seconds, "D"))


def test_the_real_inertial_and_earth_fixed_orbits_agree(reference_data, tmp_path):
    samples = reference_data / "l1b" / "gracefo_samples"
    sources = [samples / f"{product}_2023-06-01_?_04.txt" for product in ("GNI1B", "GNV1B")]
    printed = json.loads(run("orbits", *sources, "--json", "-o", tmp_path / "page.html").stdout)
    assert list(printed["satellites"]) == ["C", "D"]
    assert all(0 < row["rms_3d_mm"] < 50 for row in printed["satellites"].values())
    assert "Along-track" in (tmp_path / "page.html").read_text()
