"""When the iterations go on, and when they set up the omitted degrees."""

import numpy as np
import pytest
import xarray as xr

import solver
from solver.equations.weighting.model import power_beyond
from solver.plan import Goal, Outcome, first_plan, next_plan

QUIET = Outcome(0.1, 0.01, 100.0)


def plans(*outcomes, strategy="default", degree=96):
    goal = Goal(solver.load_strategy(strategy), degree, resolved_degree=120)
    found, outcomes = [first_plan(goal)], iter(outcomes)
    while plan := next_plan(goal, found[-1], next(outcomes, QUIET)):
        found.append(plan)
    return found


def phases(*outcomes, **settings):
    return " ".join(plan.phase for plan in plans(*outcomes, **settings))


def test_learning_goes_on_only_until_the_weights_have_settled():
    restless = QUIET._replace(change_of_weights=1.5)
    assert phases(restless) == phases(degree=30) == "first learning final"
    assert phases(*[restless] * 3) == "first learning learning learning final"
    assert phases(*[restless] * 99).count("final") == 2


def test_the_full_degree_is_repeated_if_signal_was_taken_for_outliers():
    released = QUIET._replace(released_outliers=1e-3)
    assert phases(QUIET, released) == "first learning final"
    assert phases(QUIET, QUIET, released, released) == "first learning final final"
    assert phases(*[released] * 9, strategy="hust2024").count("final") == 1


@pytest.mark.parametrize("degree", [60, 96])
def test_high_omitted_degrees_are_set_up_only_where_the_residuals_show_them(degree):
    assert not plans(degree=degree)[-1].omission and plans(degree=59)[-1].omission
    assert plans(QUIET, QUIET._replace(power_beyond=3.0), degree=degree)[-1].omission


def test_the_weights_are_learned_again_once_high_omitted_degrees_are_set_up():
    shown = QUIET._replace(power_beyond=3.0)
    assert phases(QUIET, shown, degree=60) == "first learning final final"
    assert phases(QUIET, shown, degree=59) == "first learning final"
    assert all(plan.omission for plan in plans(QUIET, shown, degree=60)[2:])


def test_the_power_beyond_a_degree_is_relative_to_white_range_noise():
    frequency = np.linspace(0, 0.1, 4321)
    density = frequency**2 * np.where(frequency < 80 / 5640, 5.0, 1.0)
    noise = xr.Dataset(
        {"range_rate_spectral_density": ("range_rate_frequency", density)},
        {"range_rate_frequency": frequency},
    )
    assert [power_beyond(noise, degree) for degree in (60, 96)] == pytest.approx([5, 1])
