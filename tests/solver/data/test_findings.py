import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from solver.data.findings import around, runs
from tests.solver.inputs.mission import GRID


@given(st.lists(st.integers(-2000, 88000), max_size=6), st.sampled_from([0, 100, 600]))
def test_margins_reach_the_next_epoch_on_either_side(times, margin):
    expected = (np.abs(GRID[:, None] - times) < margin + 5).any(axis=1)
    assert np.array_equal(around(np.array(times, float), margin), expected)


@given(st.lists(st.booleans(), min_size=1))
def test_runs_rebuild_their_mask(mask):
    rebuilt = np.zeros(len(mask), bool)
    for run in runs(np.array(mask)):
        assert not rebuilt[max(run.start - 1, 0)]
        rebuilt[run] = True
    assert rebuilt.tolist() == mask
