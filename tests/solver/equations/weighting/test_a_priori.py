import numpy as np
import pytest

from solver.config.schema import RangeRate
from solver.constants import REVOLUTIONS_PER_DAY
from solver.equations.weighting.a_priori import a_priori_process, range_rate_gain

ORBIT = REVOLUTIONS_PER_DAY / 86400


@pytest.mark.parametrize("cycles", [0.5, 2.0, 30.0])
def test_away_from_resonance_the_gain_solves_hills_equations(cycles):
    motion, derivative = 2 * np.pi * ORBIT, 2j * np.pi * cycles * ORBIT
    coriolis = 2 * motion * derivative
    hill = [[derivative**2 - 3 * motion**2, -coriolis], [coriolis, derivative**2]]
    expected = np.linalg.norm(derivative * np.linalg.inv(hill)[1])
    assert range_rate_gain(np.array(cycles * ORBIT)) == pytest.approx(expected, rel=0.05)


def test_the_forces_rule_the_low_frequencies_and_the_ranging_the_high():
    settings = RangeRate(noise="autoregressive", sigma=1e-7, force_noise=1e-9)
    spectrum, frequency = a_priori_process(settings).spectrum(4096), np.fft.rfftfreq(4096, 5.0)
    # White range noise of this density, differentiated and cut at 0.1 Hz, has that sigma.
    ranging = 1e-7 / np.sqrt(4 * np.pi**2 * 0.1**3 / 3) * 2 * np.pi * frequency
    expected = (ranging**2 + (1e-9 * range_rate_gain(frequency)) ** 2) / 10
    above = frequency > 3 * ORBIT
    np.testing.assert_allclose(spectrum[above], expected[above], rtol=0.05)
    assert spectrum[np.searchsorted(frequency, ORBIT)] > 100 * 1e-14


def test_white_weights_stay_white():
    assert a_priori_process(RangeRate(force_noise=1e-9)).order == 0
