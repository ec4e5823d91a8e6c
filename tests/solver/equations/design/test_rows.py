import numpy as np
import pytest

import solver
from solver.simulation import Scenario
from tests.solver.running import CHEAPER, configured, equations_of, largest_shift

WITH_LASER = CHEAPER | {"laser": {"use": True}}
SAME_ROWS_AS_ANOTHER = ("whu-nom", "whu-dyn", "whu-kin")


def reduced_and_textbook(simulation, configuration, precision="double"):
    """The normals of the first day in both ways, about a fit and with the weights that it gives."""
    equations = equations_of(simulation, configuration, slice(1))
    fit = solver.fit_orbits(equations, solver.solve_normals(solver.form_normals(equations, 8)))
    noise = solver.estimate_noise(fit, configuration)
    for rows, kind in (("reduced", precision), ("textbook", "double")):
        changed = solver.configure(configuration, estimation={"rows": rows})
        equations = equations_of(simulation, changed, slice(1)).about(fit)
        yield solver.form_normals(equations, configuration.job.max_degree, noise, precision=kind)


@pytest.mark.parametrize(
    "strategy",
    [
        pytest.param(
            name, marks=[pytest.mark.exhaustive] * (name in (*SAME_ROWS_AS_ANOTHER, "default"))
        )
        for name in solver.strategy_names()
    ],
)
@pytest.mark.exhaustive
def test_reduced_rows_give_the_textbooks_solution(small, strategy):
    configuration = configured(small, strategy, 12, **WITH_LASER if strategy == "default" else {})
    fast, textbook = map(solver.solve_normals, reduced_and_textbook(small, configuration))
    assert largest_shift(fast, textbook) < 0.1
    np.testing.assert_allclose(fast["sigma_c"], textbook["sigma_c"], rtol=2e-3)


@pytest.mark.exhaustive
def test_reduced_rows_give_the_textbooks_normals_at_degree_60(simulated):
    """One day cannot be solved to that degree, so the matrices themselves are compared."""
    simulation = simulated(Scenario(days=1, max_degree=8, static_degree=60, rates="light"))
    configuration = configured(simulation, max_degree=60, positions={"step": "60 s"})
    fast, textbook = reduced_and_textbook(simulation, configuration, "single")
    scale = np.sqrt(textbook["normal_matrix"].to_numpy().diagonal())
    difference = (fast["normal_matrix"] - textbook["normal_matrix"]).to_numpy()
    assert np.abs(difference / np.outer(scale, scale)).max() < 1e-5
    assert np.abs((fast["right_hand_side"] - textbook["right_hand_side"]) / scale).max() < 0.007


@pytest.mark.parametrize(
    "strategy", ["hust2024", pytest.param("default", marks=pytest.mark.exhaustive)]
)
def test_half_orbit_gaps_and_outliers_give_the_textbooks_solution(simulated, strategy):
    events = "short_gap", "range_rate_outlier"
    scenario = Scenario(
        days=1, max_degree=8, rates="light", troubles={"shadow_gaps": 50}, events=events
    )
    simulation = simulated(scenario)
    changes = CHEAPER if strategy == "default" else {}
    wide = {"position_cycles": 32}
    configuration = configured(simulation, strategy, 8, estimation=wide, **changes)
    fast, textbook = map(solver.solve_normals, reduced_and_textbook(simulation, configuration))
    assert largest_shift(fast, textbook) < 0.01
    np.testing.assert_allclose(fast["sigma_c"], textbook["sigma_c"], rtol=1e-4)
