import numpy as np
import pytest

from gravmodel.support.leap_seconds import gps_minus_utc
from solver.frames import epochs_at
from solver.frames.doodson import doodson_arguments, doodson_multipliers
from solver.frames.epochs import ROTATION_RATE
from tests.solver.forces.helpers import benchmark, costg_samples, grid


def test_rotation_agrees_with_groops(reference_data):
    reference = benchmark(reference_data)
    assert np.abs(epochs_at(reference.time).rotation - reference.rotation).max() < 1e-11


def test_rotation_agrees_with_costg_as_far_as_its_older_eop_allow(reference_data):
    samples = costg_samples(reference_data)
    assert np.abs(epochs_at(samples.time).rotation - samples.rotation).max() < 1.5e-9


def test_doodson_arguments_agree_with_costg(reference_data):
    samples = costg_samples(reference_data)
    difference = doodson_arguments(samples.time) - samples.doodson
    assert np.abs(np.angle(np.exp(1j * difference))).max() < 1e-11


@pytest.mark.parametrize(
    ("number", "multipliers"),
    [
        ("255.555", [2, 0, 0, 0, 0, 0]),
        ("55.565", [0, 0, 0, 0, 1, 0]),
        ("6bz.555", [6, 6, -6, 0, 0, 0]),
        ("1X3.555", [1, 5, -2, 0, 0, 0]),
    ],
)
def test_doodson_numbers(number, multipliers):
    assert doodson_multipliers([number]).tolist() == [multipliers]


def test_velocity_is_the_derivative_of_the_rotated_position():
    epochs = epochs_at(grid("2019-07-01T03:10", 5, step=4))
    fixed = np.tile([4e6, -3e6, 4.5e6], (5, 1))
    position, velocity = epochs.to_celestial(fixed, np.zeros((5, 3)))
    derivative = np.array([1, -8, 0, 8, -1]) / 48 @ position
    # Precession alone contributes 5e-5 m/s.
    np.testing.assert_allclose(velocity[2], derivative, rtol=0, atol=1e-7)
    back, at_rest = epochs.to_terrestrial(position, velocity)
    np.testing.assert_allclose(back, fixed, rtol=0, atol=1e-8)
    np.testing.assert_allclose(at_rest, 0, atol=1e-11)


def test_rotation_stays_smooth_across_a_leap_second():
    epochs = epochs_at(grid("2016-12-31T22:00", 2880))
    assert gps_minus_utc(epochs.time[[0, -1]]).tolist() == [17, 18]
    steps = epochs.rotation[1:] @ epochs.rotation[:-1].swapaxes(1, 2)
    angle = np.arctan2(steps[:, 0, 1], steps[:, 0, 0])
    np.testing.assert_allclose(angle, 5 * ROTATION_RATE, rtol=0, atol=1e-11)


def test_leap_second_takes_effect_at_midnight_utc():
    assert gps_minus_utc(grid("2017-01-01T00:00:16", 4, step=1)).tolist() == [17, 17, 18, 18]


def test_an_epoch_does_not_depend_on_its_neighbours():
    epochs = epochs_at(grid("2008-07-03", 2000))
    part = epochs[700:705]
    assert len(part) == 5
    np.testing.assert_allclose(epochs_at(part.time).rotation, part.rotation, rtol=0, atol=1e-15)


def test_no_epochs():
    assert epochs_at(grid("2008-07-03", 0)).rotation.shape == (0, 3, 3)
