import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solver.screening.grid.resampling import filled, hermite, low_pass, mirrored

TARGETS = np.arange(100, 900, 5.0)


@given(st.floats(0, 0.04), st.sampled_from([(1, 0), (2, 0), (2, 1), (5, 2)]))
def test_filter_is_flat_to_40_mhz(frequency, sampling):
    step, first = sampling
    wave = np.cos(2 * np.pi * frequency * np.arange(first, 1000, step))[:, None]
    result = low_pass(wave, first, step, TARGETS)[:, 0]
    assert np.abs(result - np.cos(2 * np.pi * frequency * TARGETS)).max() < 1e-10


@given(st.floats(0.16, 0.5))
def test_filter_stops_what_would_alias_below_40_mhz(frequency):
    wave = np.cos(2 * np.pi * frequency * np.arange(1000))[:, None]
    assert np.abs(low_pass(wave, 0, 1, TARGETS)).max() < 1e-10


@pytest.mark.parametrize("second", range(500, 505))
def test_pulse_keeps_its_impulse_and_time(second):
    pulse = (np.arange(1000) == second)[:, None] * 1.0
    result = low_pass(pulse, 0, 1, TARGETS)[:, 0]
    assert 5 * result.sum() == pytest.approx(1, abs=1e-9)
    assert 5 * result @ TARGETS == pytest.approx(second, abs=1e-7)


def test_mirror_continues_a_trend_and_keeps_a_pulse_near_the_end():
    times = np.arange(500.0)
    values = (0.01 * times + (times == 2))[:, None]
    targets = np.arange(0, 500, 5.0)
    pulse = low_pass(mirrored(values, 67), -67, 1, targets)[:, 0] - 0.01 * targets
    assert np.trapezoid(pulse, targets) == pytest.approx(1, abs=1e-9)
    assert np.abs(pulse[20:]).max() < 1e-10


def test_pulse_at_the_edge_of_a_gap_is_not_drawn_across_it():
    times = np.r_[0:50, 120:200].astype(float)
    result = filled(times, (1e-3 * times + (times == 49))[:, None], 1)[:, 0]
    assert np.allclose(result, 1e-3 * np.arange(200) + (np.arange(200) == 49), atol=1e-12)


def test_hermite_is_exact_to_degree_seven_on_uneven_nodes():
    polynomial = np.polynomial.Polynomial(np.arange(1, 9))

    def states(times):
        return np.repeat(np.column_stack([polynomial(times), polynomial.deriv()(times)]), 3, axis=1)

    times, targets = np.array([-1, -0.7, 0, 0.1, 0.5, 1]), np.linspace(-1.1, 1.1, 12)
    assert np.allclose(hermite(times, states(times), targets), states(targets), atol=1e-9)
