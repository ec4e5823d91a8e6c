"""The files of a simulation without noise must agree with each other."""

import numpy as np
import pytest

import gravmodel
import l1bio
from solver.simulation import Scenario, read_truth, simulate
from tests.solver.simulation.helpers import (
    SECOND,
    attitude,
    calibrated,
    columns,
    corrected_rate,
    product,
    range_rate,
    reintegrate,
    true_states,
)

OVER_MIDNIGHT = np.datetime64("2019-07-01T18:00", "ns") + np.arange(0, 43200, 5) * SECOND


def test_an_arc_over_midnight_integrated_from_the_files_gives_the_range_rates(clean):
    orbits = reintegrate(clean, "CD", OVER_MIDNIGHT)
    ranging = product(clean, "KBR1B*").sel(time=OVER_MIDNIGHT)
    assert np.abs(range_rate(orbits) - corrected_rate(ranging)).max() < 1e-9
    assert np.abs(orbits - true_states(clean, OVER_MIDNIGHT)).max() < 1e-4


def test_the_corrected_range_is_the_distance_plus_a_bias(clean):
    ranging = product(clean, "KBR1B*")
    first, second = true_states(clean, ranging["time"])[..., :3]
    corrected = ranging["biased_range"] + ranging["lighttime_corr"] + ranging["ant_centr_corr"]
    assert np.ptp(corrected.values - np.linalg.norm(second - first, axis=1)) < 1e-8


def test_the_corrections_have_the_signs_and_sizes_of_real_ones(clean, reference_data):
    for name in ("KBR1B", "LRI1B"):
        with pytest.warns(l1bio.InputWarning):
            real = l1bio.read(reference_data / f"l1b/gracefo_samples/{name}_2023-06-01_Y_04.txt")
        ours = product(clean, f"{name}*")
        slopes = [
            np.vecdot(data["lighttime_rate"].values, data["range_accl"].values)
            / np.sum(data["range_accl"].values ** 2)
            for data in (ours, real)
        ]
        assert slopes[0] == pytest.approx(slopes[1], rel=0.4)
        for column, tolerance in (("lighttime_corr", 0.4), ("ant_centr_corr", 1e-3)):
            assert ours[column].mean() == pytest.approx(real[column].mean().item(), rel=tolerance)


def test_the_laser_has_its_scale_and_time_shift(clean):
    laser, microwave = product(clean, "LRI1B*"), product(clean, "KBR1B*")
    time = np.intersect1d(laser["time"], microwave["time"])
    laser, microwave = laser.sel(time=time), microwave.sel(time=time)
    design = np.column_stack([corrected_rate(microwave), microwave["range_accl"]])
    fitted = np.linalg.lstsq(design, corrected_rate(laser) - design[:, 0])[0]
    truth = read_truth(clean.folder)["laser"]
    np.testing.assert_allclose(fitted, [truth["scale"], truth["time_shift"]], rtol=1e-2)


def test_the_satellites_face_each_other_with_z_down(clean):
    first, second = true_states(clean, OVER_MIDNIGHT)[..., :3]
    for name, own, twin in (("C", first, second), ("D", second, first)):
        axes = attitude(clean, name, OVER_MIDNIGHT)
        sight = (twin - own) / np.linalg.norm(twin - own, axis=1, keepdims=True)
        off = np.linalg.norm(axes[:, :, 0] - sight, axis=1)
        assert 5e-4 < off.mean() < off.max() < 4e-3
        assert (np.vecdot(axes[:, :, 2], own) < -0.999 * np.linalg.norm(own, axis=1)).all()
    camera = product(clean, "SCA1B_*_C_*")
    assert (np.abs(np.diff(columns(camera, "quaticoeff", "quatkcoeff"), axis=0)) > 0.5).any()


def test_the_accelerations_determine_a_full_scale_matrix(clean):
    leader, trailer = (calibrated(clean, name, OVER_MIDNIGHT) for name in "CD")
    assert leader[:, 0].mean() > 3e-8 > -3e-8 > trailer[:, 0].mean()
    assert np.linalg.svd(np.cov(leader.T), compute_uv=False).min() > 5e-9**2


def test_the_truth_differs_from_the_a_priori_field_up_to_its_degree_only(clean):
    signal = gravmodel.difference(gravmodel.read(clean.truth), gravmodel.read(clean.apriori))
    by_degree = np.hypot(signal["c"], signal["s"]).sum("order").values
    assert np.flatnonzero(by_degree).tolist() == list(range(2, 9))


def test_grace_at_its_real_rates_over_a_leap_second(tmp_path):
    scenario = Scenario(
        days=1, max_degree=4, mission="grace", start="2016-12-31", leader="second", noise="none"
    )
    made = simulate(tmp_path, scenario)
    counts = {"ACC1B_2016-12-31_A": 86400, "SCA1B_2016-12-31_B": 17280, "KBR1B_2016-12-31_X": 17280}
    for name, count in counts.items():
        assert l1bio.read(made.l1b / f"{name}_02.dat").sizes["time"] == count
    assert (made.l1b / "AOD1B_2017-01-01_X_07.asc").exists()
    first, second = true_states(made, "2016-12-31T12:00:00")
    assert (second[:3] - first[:3]) @ first[3:] > 0
    spikes = np.abs(np.diff(product(made, "ACC1B_*_A_*")["lin_accl_y"].values))
    assert 1e-7 < spikes.max() < 1e-6
