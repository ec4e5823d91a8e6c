import numpy as np
import pytest
from references.kepler import GM, STEP, kepler_states, two_body
from scipy.integrate import solve_ivp

from solver.orbit.arc_parameters import LARGEST_CONDITION, boundary_positions, initial_state
from solver.orbit.integration import DivergenceError, integrate
from solver.orbit.quadrature import running_integral, running_weight


def range_rate(first, second):
    relative = second - first
    line = relative[:, :3] / np.linalg.norm(relative[:, :3], axis=1, keepdims=True)
    return np.sum(line * relative[:, 3:], axis=1)


def test_quadrature_is_exact_to_degree_seven():
    time = np.linspace(-1, 1, 21)[:, None]
    powers = np.arange(8)
    result = running_integral(time**powers, 0.1, (-1.0) ** (powers + 1) / (powers + 1))
    np.testing.assert_allclose(result, time ** (powers + 1) / (powers + 1), atol=1e-14)


def test_running_weights_are_those_of_the_integral():
    weights = [[running_weight(epoch, sample, 20) for sample in range(20)] for epoch in range(20)]
    np.testing.assert_allclose(weights, running_integral(np.eye(20), 1.0, np.zeros(20)), atol=1e-14)


def test_a_day_of_range_rates_is_good_to_a_nanometre_per_second():
    exact = [kepler_states(17280, anomaly=anomaly) for anomaly in (0.3, 0.33)]
    noise = np.random.default_rng(0).normal(size=(17280, 6)) * [500, 500, 500, 0.5, 0.5, 0.5]
    found = [
        integrate(two_body(states), states + noise, initial_state(), states[0]) for states in exact
    ]
    assert np.abs(found[0] - exact[0])[:, :3].max() < 2e-6
    assert np.abs(range_rate(*found) - range_rate(*exact)).max() < 1e-9


def push(time):
    return 1e-6 * np.stack([np.sin(0.05 * time), np.cos(0.002 * time), 1 + 0 * time], axis=-1)


def test_a_perturbed_orbit_agrees_with_an_independent_integrator():
    states = kepler_states(1000)
    time = STEP * np.arange(1000)

    def slope(now, state):
        central = -GM * state[:3] / np.linalg.norm(state[:3]) ** 3
        return np.concatenate([state[3:], central + push(now)])

    expected = solve_ivp(
        slope, time[[0, -1]], states[0], "DOP853", time, rtol=1e-13, atol=1e-12, max_step=10
    )
    found = integrate(two_body(states, push(time)), states, initial_state(), states[0])
    np.testing.assert_allclose(found[:, :3], expected.y.T[:, :3], rtol=0, atol=1e-6)


def test_transition_and_response_agree_with_finite_differences():
    states = kepler_states(4320)
    transition = two_body(states).transition(states[:, :3])
    change = np.array([1.0, -2.0, 0.5, 1e-3, 2e-3, -1e-3])
    force = push(STEP * np.arange(4320))
    plus, minus = (
        integrate(
            two_body(states, sign * force), states, initial_state(), states[0] + sign * change
        )
        for sign in (1, -1)
    )
    expected = transition.matrices @ change + transition.response(force)
    size = np.abs(expected).max(axis=0)
    np.testing.assert_allclose((plus - minus) / 2 / size, expected / size, atol=1e-7)


def test_boundary_positions_give_the_same_orbit():
    states = kepler_states(4320)
    noisy = states + np.random.default_rng(1).normal(size=states.shape) * 0.02
    conditions = boundary_positions(two_body(states).transition(states[:, :3]))
    found = integrate(two_body(states), noisy, conditions, conditions.select(states))
    assert conditions.epochs[-1] == 4319
    assert np.abs(found - states)[:, :3].max() < 1e-6


def test_a_boundary_on_a_whole_revolution_is_moved():
    axis = (GM * (5400 / (2 * np.pi)) ** 2) ** (1 / 3)
    states = kepler_states(4321, axis=axis)
    transition = two_body(states).transition(states[:, :3])
    last = boundary_positions(transition).epochs[-1]
    assert np.linalg.cond(transition.matrices[-1, :3, 3:]) > 1e6
    assert np.linalg.cond(transition.matrices[last, :3, 3:]) <= LARGEST_CONDITION


def test_absurd_forces_are_reported():
    states = kepler_states(4320)
    with pytest.raises(DivergenceError):
        integrate(two_body(states, np.full((4320, 3), 5.0)), states, initial_state(), states[0])
