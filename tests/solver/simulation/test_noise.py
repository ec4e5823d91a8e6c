import numpy as np
import pytest
from scipy.signal import welch

from solver.simulation import noise
from solver.simulation.flight import day_seconds, spline
from solver.simulation.thrusters import attitude_thrust, manoeuvre_thrust
from tests.solver.simulation.helpers import make_setup

SECONDS = np.arange(0, 6 * 86400, 5)


def assert_density(series, expected):
    frequency, power = welch(series, 0.2, nperseg=4096)
    for low, high in ((3e-4, 1e-3), (1e-3, 1e-2), (1e-2, 0.09)):
        band = (frequency > low) & (frequency < high)
        ratio = power[band] / expected(frequency[band]) ** 2
        assert np.sqrt(ratio.mean()) == pytest.approx(1, abs=0.1)


def test_ranging_has_the_published_spectrum():
    distance, rate, _ = noise.range_noise(make_setup(), "ranging", SECONDS)
    assert_density(distance, lambda f: 1e-6 * np.sqrt(1 + (0.0018 / f) ** 4))
    assert_density(rate, lambda f: 2e-6 * np.pi * f * np.sqrt(1 + (0.0018 / f) ** 4))


def test_white_range_rates():
    rate = noise.range_noise(make_setup(noise="white"), "ranging", SECONDS)[1]
    assert_density(rate, lambda f: 2e-7 * np.sqrt(10))


def test_the_accelerometer_has_the_published_spectra():
    x, y, z = noise.accelerometer_noise(make_setup(), "C", SECONDS).T
    assert_density(x, lambda f: 1e-10 * np.sqrt(1 + 0.005 / f))
    assert_density(y, lambda f: 1e-9 * np.sqrt(1 + 0.1 / f))
    assert abs(np.corrcoef(np.diff(x), np.diff(z))[0, 1]) < 0.02


def test_navigation_errors_are_smooth_and_their_velocities_fit():
    errors = noise.navigation_noise(make_setup(), "C", SECONDS)
    assert 0.01 < np.sqrt(np.mean(np.sum(errors[:, :3] ** 2, axis=1))) < 0.02
    rate = spline(SECONDS, errors[:, :3])(SECONDS, 1)
    assert np.std(rate - errors[:, 3:]) < 0.03 * np.std(rate)


@pytest.mark.parametrize("source", [noise.accelerometer_noise, attitude_thrust])
def test_series_run_on_over_midnight(source):
    today, tomorrow = (source(make_setup(), "C", day_seconds(day, 5, 3000)) for day in (0, 1))
    assert np.abs(tomorrow[:1201]).max() > 0
    np.testing.assert_allclose(today[-1201:], tomorrow[:1201], atol=1e-18)


def test_sources_and_seeds_are_independent():
    def drawn(satellite="C", **settings):
        return noise.accelerometer_noise(make_setup(**settings), satellite, SECONDS[:100])

    np.testing.assert_array_equal(drawn(), drawn(noise_sources=["accelerometer"], days=2))
    assert not drawn(noise_sources=["ranging"]).any()
    assert (drawn() != drawn(seed=1)).all()
    assert (drawn() != drawn("D")).all()


def test_thrusters_give_the_same_impulse_at_either_rate():
    setup = make_setup(days=1, events=["manoeuvre"])
    (burn,) = setup.schedule.events
    impulses = [
        step * thrust(setup, burn.satellite, day_seconds(0, step, 0)).sum(axis=0)
        for thrust in (attitude_thrust, manoeuvre_thrust)
        for step in (1, 5)
    ]
    np.testing.assert_allclose(impulses[0], impulses[1], atol=1e-9)
    np.testing.assert_allclose(impulses[2:], [[0.01, 0, 0]] * 2)
