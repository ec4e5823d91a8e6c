import numpy as np

from solver.data.arc import Arc
from solver.equations.parameters.accelerometer import split_scale
from solver.equations.parameters.intervals import intervals
from tests.solver.running import configured, first_day


def test_the_scale_matrix_splits_as_published():
    alpha, beta, gamma, zeta, epsilon, delta = np.arange(1, 7) * 1e-3
    scale = [
        [0.95, alpha + zeta, beta - epsilon],
        [alpha - zeta, 0.96, gamma + delta],
        [beta + epsilon, gamma - delta, 0.97],
    ]
    parts = split_scale(np.array(scale))
    np.testing.assert_allclose(parts["diagonal"], [0.95, 0.96, 0.97])
    np.testing.assert_allclose(parts["shear"], [alpha, beta, gamma])
    np.testing.assert_allclose(parts["rotation"], [zeta, epsilon, delta])


def test_intervals_count_from_midnight_and_continue_across_arcs(small):
    data = first_day(small, configured(small)).day.data
    before, after = (
        list(intervals(Arc(data, span), "90 min")) for span in (slice(700, 1500), slice(1500, 2200))
    )
    assert [one.window for one in before] == [slice(0, 380), slice(380, 800)]
    assert before[1].start == after[0].start == np.datetime64("2019-06-30T01:30:00")
    joined = np.concatenate([before[1].time, after[0].time])
    np.testing.assert_allclose(joined, np.linspace(-1, 1, 2161)[1::2])
