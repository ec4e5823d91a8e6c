"""The default strategy on two days with the troubles of a real month."""

import numpy as np
import pytest

import solver
from gravmodel import InputWarning
from solver.config.constrained import Constrained
from solver.diagnosis import diagnose
from solver.plan import Goal
from solver.simulation import Scenario, read_truth
from tests.solver.running import (
    CHEAPER,
    configured,
    equations_of,
    errors_in_sigmas,
    geoid_error,
    solved,
    written,
)

TROUBLES = {"wide_pointing": True, "orbit_bias": 3.0, "bias_steps": 60.0, "scale_drift": True}
WITHOUT = Constrained().model_dump()

pytestmark = pytest.mark.filterwarnings("ignore::gravmodel.InputWarning")


@pytest.fixture(scope="module")
def troubled(simulated):
    return simulated(Scenario(days=2, max_degree=10, rates="light", troubles=TROUBLES))


def settings(simulation, **changes):
    """The sequence of events is not asked, so the steps must be found."""
    unlisted = {"accelerometer": {"steps": {"listed": False}}}
    return configured(simulation, "default", 10, **CHEAPER | unlisted | changes)


@pytest.fixture(scope="module")
def output(troubled, once):
    return once("troubled", lambda folder: solved(troubled.l1b, folder, settings(troubled), True))


@pytest.mark.exhaustive
def test_the_constrained_parameters_keep_the_field(troubled, output):
    fixed = settings(troubled, constrained=WITHOUT, accelerometer={"steps": None})
    without = solver.estimate(troubled.l1b, fixed, progress=False)
    errors = [geoid_error(one, troubled.truth) for one in (written(output)[0], without)]
    assert errors[0] < errors[1] / 2


def test_steps_are_found_where_they_are(troubled, output):
    found = np.array(written(output)[1]["bias_steps"], "datetime64[s]")
    planted = read_truth(troubled.folder)["troubles"]["bias_steps"]["steps"]
    assert len(found) == len(planted) > 0
    for step in planted:
        assert np.abs(found - np.datetime64(step["time"])).min() < np.timedelta64(15, "s")


def test_a_listed_step_has_parameters_from_the_start(troubled):
    (step,) = read_truth(troubled.folder)["troubles"]["bias_steps"]["steps"]
    assert step["key"]
    configuration = configured(troubled, accelerometer={"steps": {}}, screening={"pointing": None})
    equations = equations_of(troubled, configuration, slice(1))
    designs = [equations.design_matrix(arc, 2) for arc in (0, step["time"].hour // 6)]
    assert [int((one["parameter_kind"] == "bias step").sum()) for one in designs] == [0, 3]


def test_the_trouble_is_told_in_the_summary_and_the_report_and_again_on_resuming(troubled, output):
    summary, page = written(output)[1], (output / "report.html").read_text("utf-8")
    (message,) = (line for line in summary["warnings"] if "C has a bias that follows" in line)
    sigmas = {
        (row["satellite"], row["component"]): row["sigma"]
        for row in summary["learned"]
        if (row["group"], row["axis"]) == ("periodic bias", "x")
    }
    assert sigmas["C", "1/rev, month"] > 5e-10
    for text in ("follows the orbit", "What was learned", "The noise model", "ground track"):
        assert text in page
    with pytest.warns(InputWarning) as again:
        solved(troubled.l1b, output, settings(troubled), True)
    assert message in [str(one.message) for one in again]


@pytest.fixture(scope="module")
def sound(small):
    """A day's fit to the true field, and the noise of its residuals under their own weights."""
    configuration = configured(small, max_degree=12, models={"static": small.truth})
    equations, noise = equations_of(small, configuration, slice(1)), None
    for _ in range(3):
        fit = solver.fit_orbits(
            equations, solver.solve_normals(solver.form_normals(equations, 3, noise))
        )
        noise, equations = solver.estimate_noise(fit, configuration), equations.about(fit)
    return fit, noise, Goal(configuration, 3, 3)


@pytest.mark.filterwarnings("error::gravmodel.InputWarning")
def test_each_kind_of_trouble_has_its_warning_and_a_sound_day_none(sound):
    fit, noise, goal = sound
    diagnose([fit], noise, goal)
    residual, late = fit["range_rate_residual"], fit["epoch"] >= fit["arc_start"][-1]
    early = fit["epoch"] < fit["epoch"][7000]
    for changes, message in [
        ({"range_rate_residual": residual * (1 + 9 * late)}, r"1 arc\(s\) lie far above"),
        ({"range_rate_residual": 30 * residual}, "a usual arc have an RMS"),
        ({"range_rate_residual": residual.where(early)}, r"cover only [34]\d%"),
        ({"accelerometer_diagonal": fit["accelerometer_diagonal"] * 1e-3}, "implausible scale"),
    ]:
        with pytest.warns(InputWarning, match=message):
            diagnose([fit.assign(changes)], noise, goal)
    with pytest.warns(InputWarning, match="weights have not settled"):
        diagnose([fit], noise.assign(change=2.0), goal)
    with pytest.warns(InputWarning, match="still corrected by 3.0 m"):
        diagnose([fit], noise.assign(orbit_correction=3.0), goal)


FAULTS = dict.fromkeys(
    ("range_rate_spikes", "shadow_steps", "noise_bursts", "small_covariances"), True
)
FAULTS |= {
    "origin_offset": 30,
    "radial_offset": 10,
    "geomagnetic_band": 40,
    "stuck_accelerometer": 3,
}
BELIEVING = {
    "constrained": CHEAPER["constrained"] | {"shadow_steps": False, "position_errors": False},
    "screening": {"spikes": False, "dead_accelerometer": False},
    "weighting": {"burst_threshold": False, "rounds": 2, "settle": False},
}


@pytest.fixture(scope="module")
def faulty(simulated, once):
    """Two days on which every instrument has a fault, and their solution."""
    scenario = Scenario(days=2, max_degree=10, rates="light", aod_errors=False, troubles=FAULTS)
    made = simulated(scenario)
    configuration = settings(made, aliasing=False)
    return made, *written(once("faulty", lambda folder: solved(made.l1b, folder, configuration)))


def test_faulty_instruments_leave_a_field_within_its_formal_errors(faulty):
    made, solution, _ = faulty
    assert np.sqrt(np.mean(errors_in_sigmas(solution, made.truth) ** 2)) < 1.5
    assert geoid_error(solution, made.truth) < 0.5


@pytest.mark.exhaustive
def test_believing_those_instruments_spoils_the_field(faulty):
    made, solution, _ = faulty
    without = solver.estimate(made.l1b, settings(made, aliasing=False, **BELIEVING), progress=False)
    assert geoid_error(without, made.truth) > 5 * geoid_error(solution, made.truth)


def test_the_warnings_name_the_faulty_instruments_and_no_other(faulty):
    made, _, summary = faulty
    stuck = read_truth(made.folder)["troubles"]["stuck_accelerometer"]["satellite"]
    said = "\n".join(summary["warnings"])
    for words in ("spikes", "edges of the Earth's shadow", "bursts", "origin", "geomagnetic"):
        assert words in said
    (blamed,) = (line for line in summary["warnings"] if "accelerometer" in line)
    assert blamed.endswith(f"repeats one value, satellite {stuck}")


def test_the_origin_and_the_offset_of_the_positions_come_back(faulty):
    made, solution, _ = faulty
    kind, axis, values = (solution[f"monthly_parameter_{key}"] for key in ("kind", "axis", "value"))
    true = read_truth(made.folder)["troubles"]["origin_offset"]["vector"]
    np.testing.assert_allclose(values[kind == "origin of the positions"], true, atol=3e-3)
    radial = values[(kind == "position offset") & (axis == "radial")]
    np.testing.assert_allclose(radial, [0.01, 0.01], atol=5e-3)
