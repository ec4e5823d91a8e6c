import numpy as np
import pytest

import solver
from gravmodel import InputError, InputWarning
from solver.estimation.accumulation import accumulate_normals
from solver.simulation import Scenario
from tests.solver.running import configured, equations_of, largest_shift


def test_single_precision_gives_the_solution_of_double(small):
    equations = equations_of(small, configured(small))
    single, double = (
        solver.solve_normals(solver.form_normals(equations, 12, precision=precision))
        for precision in ("single", "double")
    )
    # Rounding differs between processors, so allow three times the 5e-5 and 1e-6 measured.
    assert 0 < largest_shift(single, double) < 1.5e-4
    np.testing.assert_allclose(single["sigma_c"], double["sigma_c"], rtol=3e-6)


@pytest.mark.filterwarnings("ignore::gravmodel.InputWarning")
@pytest.mark.exhaustive
def test_weak_normals_are_refused_in_single_precision_and_a_run_falls_back(simulated):
    """One day has too few tracks for degree 20, as a month on a short repeat has for degree 60."""
    simulation = simulated(Scenario(days=1, max_degree=8, static_degree=60, rates="light"))
    configuration = configured(simulation, "whu-nom", 20, weighting={"rounds": 1})
    normals = solver.form_normals(equations_of(simulation, configuration), 20, precision="single")
    with pytest.raises(InputError, match="too ill-conditioned for single precision"):
        solver.solve_normals(normals)
    single, double = (
        solver.estimate(
            simulation.l1b,
            solver.configure(configuration, estimation={"precision": precision}),
            progress=False,
        )
        for precision in ("single", "double")
    )
    assert "ill-conditioned, since the ground track resolves" in single.attrs["warnings"]
    assert largest_shift(single, double) < 1e-6


@pytest.mark.filterwarnings("ignore::gravmodel.InputWarning")
@pytest.mark.parametrize("learning_degree", [8, pytest.param(20, marks=pytest.mark.exhaustive)])
def test_a_coarse_ground_track_gets_the_textbooks_solution_from_a_wider_band(
    simulated, monkeypatch, learning_degree
):
    """The weakness shows while the weights are learned, or only at the full degree."""
    simulation = simulated(Scenario(days=1, max_degree=8, static_degree=60, rates="light"))
    configuration = configured(simulation, "hust2024", 20, weighting={"rounds": 1})
    configuration = solver.configure(
        configuration,
        range_rate={"noise": "white"},
        estimation={"learning_degree": learning_degree},
    )

    def estimate(**estimation):
        settings = solver.configure(configuration, estimation=estimation)
        return solver.estimate(simulation.l1b, settings, progress=False)

    fast, textbook = estimate(), estimate(rows="textbook")
    assert fast.attrs["variance_inflation"] > 1e3
    assert largest_shift(fast, textbook) < 0.1
    np.testing.assert_allclose(fast["sigma_c"], textbook["sigma_c"], rtol=0.01)
    monkeypatch.setattr("solver.plan.NARROW_UP_TO_INFLATION", np.inf)
    assert largest_shift(estimate(), textbook) > 0.1


def test_a_zone_without_ranging_is_named_and_goes_straight_to_double(simulated, monkeypatch):
    scenario = Scenario(days=1, max_degree=4, rates="light", troubles={"shadow_gaps": 50})
    simulation, precisions = simulated(scenario), []
    changes = {"weighting": {"rounds": 1}, "estimation": {"precision": "single"}}
    configuration = configured(simulation, "hust2024", 4, **changes)

    def recording(days, degree, precision, omission):
        precisions.append(precision)
        return accumulate_normals(days, degree, precision, omission)

    monkeypatch.setattr("solver.estimation.steps.accumulate_normals", recording)
    with pytest.warns(InputWarning) as caught:
        solver.estimate(simulation.l1b, configuration, progress=False)
    foreseen = solver.check(simulation.l1b, configuration, progress=False)["warnings"]
    for messages in ([str(one.message) for one in caught], foreseen):
        assert any("hardly any range rates from 90°S" in message for message in messages)
    assert set(precisions) == {"double"}
