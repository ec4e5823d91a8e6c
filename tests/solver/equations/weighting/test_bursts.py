import numpy as np
import pytest

from solver.equations.weighting.bursts import find_bursts
from solver.equations.weighting.process import Process
from solver.equations.weighting.whitening import Whitener
from tests.solver.equations.weighting.noise import series_of

COUNT = 4320


def gains_of(residual):
    series = series_of(residual)
    whitener = Whitener(series, [Process(np.ones(1))], 1.0, np.zeros((COUNT, 1)))
    return find_bursts(whitener, series.residual, 2.5)[:, 0]


@pytest.fixture
def noise():
    return np.random.default_rng(4).standard_normal(COUNT)


@pytest.mark.parametrize("factor", [4, 6, 50])
def test_a_burst_gets_its_own_sigma(noise, factor):
    noise[1000:1200] *= factor
    noise[3000:3300] = np.nan
    gains = gains_of(noise)
    assert np.median(gains[1000:1200]) == pytest.approx(factor, rel=0.3)
    assert (np.delete(gains, slice(960, 1240)) == 1).all()


def test_neither_spikes_nor_gravity_pass_for_a_burst(noise):
    noise[::400] += 1e3
    # Ten times the noise at degree 60, for as long as a pass over an ice sheet lasts.
    noise[2000:2080] += 10 * np.sin(2 * np.pi * 0.0107 * 5 * np.arange(80)) * np.hanning(80)
    assert (gains_of(noise) == 1).all()


def test_noise_far_below_the_assumed_one_has_no_bursts(noise):
    noise[1000:1200] *= 20
    assert (gains_of(0.01 * noise) == 1).all()
