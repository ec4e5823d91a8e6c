"""Spikes in the range rates, accelerometers that do not measure, and wrong covariances."""

from types import SimpleNamespace

import numpy as np
import pytest

import l1bio
from solver.config.screening import DeadAccelerometer, Spikes
from solver.data.day import SatelliteData
from solver.screening.rules.dead_accelerometers import dead_spans
from solver.screening.rules.spikes import spikes

TIMES = np.arange(0.0, 86400, 5)
ANGLE = 2 * np.pi * TIMES / 5600


def rates():
    noise = np.diff(np.random.default_rng(1).normal(0, 1e-6, len(TIMES) + 1)) / 5
    return 1.5 * np.sin(ANGLE) + 2e-5 * np.sin(100 * ANGLE) + noise


def test_single_spikes_go_and_only_their_neighbours_with_them():
    values, planted = rates(), [0, 300, 304, 999, 1100, 9000, len(TIMES) - 1]
    values[1000:1100] = values[2000:2003] = np.nan
    values[planted] += [1e-2, 1e-4, -5e-3, 1e-3, -1e-4, 1e-5, 1.0]
    found = np.flatnonzero(spikes(values, Spikes()))
    assert set(planted) <= set(found)
    assert np.abs(found[:, None] - planted).min(axis=1).max() <= 6


@pytest.mark.parametrize("length", [2, 3, 8, 50])
def test_a_short_run_of_wrong_values_goes(length):
    values = rates()
    values[500 : 500 + length] += 1e-3
    found = spikes(values, Spikes())
    assert found[500 : 500 + length].all() and found.sum() <= length + 8


def test_a_burst_of_noise_holds_no_spikes():
    values = rates()
    values[3000:3120] += np.random.default_rng(2).normal(0, 2e-6, 120)
    assert not spikes(values, Spikes()).any()


def test_real_range_rates_hold_none_until_one_is_planted(reference_data):
    (path,) = (reference_data / "l1b/grace_2014-01-15").glob("KBR1B*.dat*")
    ranging, values = l1bio.read(path), np.full(len(TIMES), np.nan)
    epochs = (ranging["time"].to_numpy() - np.datetime64("2014-01-15")) // np.timedelta64(5, "s")
    values[epochs] = ranging["range_rate"]
    assert not spikes(values, Spikes()).any()
    values[5000] += 1e-5
    found = spikes(values, Spikes())
    assert found[5000] and found.sum() <= 7


def accelerations():
    signal = np.outer(np.sin(ANGLE), [3e-8, 1e-8, 2e-8]) + np.array([1e-6, 2e-5, 5e-7])
    return signal + np.random.default_rng(3).normal(0, 1e-10, signal.shape)


def spans(own, twin):
    records = SimpleNamespace(times=TIMES, values=own)
    return dead_spans(records, TIMES, own, twin, DeadAccelerometer()).values()


@pytest.mark.parametrize("empty", [False, True])
@pytest.mark.parametrize("count", [60, 4000])
def test_a_stuck_accelerometer_is_found_and_its_twin_is_not_blamed(empty, count):
    own, twin = accelerations(), accelerations()
    own[2000 : 2000 + count] = 0.0 if empty else own[2000]
    stuck, flat = spans(own, twin)
    assert stuck[2000 : 2000 + count].all() and stuck.sum() < count + 30 and not flat.any()
    assert not np.any([*spans(twin, own)])


def test_an_axis_that_gives_only_noise_is_found():
    own, twin = accelerations(), accelerations()
    own[5000:9000, 0] -= 3e-8 * np.sin(ANGLE[5000:9000])
    stuck, flat = spans(own, twin)
    assert flat[5000:9000].all() and flat.sum() < 4000 + 1120 and not stuck.any()
    assert not np.any([*spans(twin, own)])


def test_no_epoch_weighs_more_than_four_usual_ones():
    covariance = np.tile(np.diag([1e-4, 2.5e-5, 1.6e-5]), (100, 1, 1))
    covariance[:10] *= 1e-4
    covariance[10:20] *= 100
    nothing = np.empty((100, 3))
    roots = SatelliteData("C", nothing, nothing, True, covariance).weight_roots
    np.testing.assert_allclose(roots[[0, 10]], [2 * roots[50], roots[50] / 10], atol=1e-12)
