"""The public steps, as a user's script calls them."""

import cf_xarray.units  # noqa: F401
import numpy as np
import pint_xarray  # noqa: F401
import pytest
import xarray as xr

import gravmodel
import solver
from gravmodel import InputError
from solver.forces import field_acceleration
from tests.solver.running import CHEAPER, configured, largest_shift, solved


@pytest.fixture(scope="module")
def configuration(small):
    changes = {"job": {"end": "2019-06-30"}, "orbit": {"arc": "12 h"}, "range_rate_terms": []}
    return configured(small, max_degree=6, **changes)


@pytest.fixture(scope="module")
def screened(small, configuration):
    return solver.screen(small.l1b, configuration)


@pytest.fixture(scope="module")
def equations(screened, configuration):
    return solver.linearise(screened, None, configuration)


@pytest.fixture(scope="module")
def normals(equations):
    return solver.form_normals(equations, 6)


@pytest.fixture(scope="module")
def solution(normals):
    return solver.solve_normals(normals)


@pytest.fixture(scope="module")
def fit(equations, solution):
    return solver.fit_orbits(equations, solution)


def solution_of(screened, configuration, background=None, **options):
    equations = solver.linearise(screened, background, configuration, **options)
    return solver.solve_normals(solver.form_normals(equations, 6))


@pytest.mark.parametrize(
    ("strategy", "cheaper"),
    [("hust2024", {}), pytest.param("default", CHEAPER, marks=pytest.mark.exhaustive)],
)
def test_a_loop_of_the_steps_equals_solve(small, tmp_path, monkeypatch, strategy, cheaper):
    # Threads round differently, and the search for variances turns that into 0.002 sigma.
    monkeypatch.setenv("GRACEFIELD_THREADS", "1")
    changes = {"weighting": {"rounds": 1}, "estimation": {"learning_degree": 6}}
    configuration = configured(small, strategy, 8, **cheaper | changes)
    expected, summary = solved(small.l1b, tmp_path, configuration)
    equations = solver.linearise(solver.screen(small.l1b, configuration), None, configuration)
    noise = None
    for degree in [6] + [8] * (summary["rounds"] - 1):
        # While the weights are learned, each day has normals of its own.
        parts = list(equations) if degree == 6 else [equations]
        phase = "first" if degree == 6 else "final"
        normals = [solver.form_normals(one, degree, noise, packed=True) for one in parts]
        solution = solver.solve_normals(normals)
        fit = solver.fit_orbits(equations, solution, phase=phase)
        noise, equations = solver.estimate_noise(fit, configuration), equations.about(fit)
    assert largest_shift(solution, expected) < 1e-4
    scaled = solution["sigma_c"] * np.sqrt(noise["unit_variance"])
    np.testing.assert_allclose(scaled, expected["sigma_c"], rtol=1e-6)


def test_every_result_is_labelled_and_survives_netcdf(
    screened, equations, normals, solution, fit, configuration, tmp_path
):
    noise = solver.estimate_noise(fit, configuration)
    for dataset in (screened, equations.design_matrix(0, 4), normals, solution, fit, noise):
        for name, values in dataset.data_vars.items():
            assert values.attrs["long_name"], name
            assert "units" in values.attrs or values.dtype.kind != "f", name
        dataset.pint.quantify()
        dataset.to_netcdf(tmp_path / "step.nc")
        xr.testing.assert_equal(xr.load_dataset(tmp_path / "step.nc"), dataset)


def test_screened_data_may_be_given_other_units(screened, configuration, solution):
    other = screened.pint.quantify().pint.to(range_rate="um/s", observed_position="km")
    assert largest_shift(solution_of(other, configuration), solution) < 1e-3
    wrong = screened.assign(range_rate=screened["range_rate"].assign_attrs(units="m"))
    with pytest.raises(InputError, match="range_rate"):
        solver.linearise(wrong, None, configuration)


def test_an_altered_observation_shows_in_its_residual(screened, configuration, solution, fit):
    epoch = fit["range_rate_residual"].dropna("epoch")["epoch"][500]
    altered = screened.copy(deep=True)
    altered["range_rate"].loc[epoch] += 1e-5
    again = solver.fit_orbits(solver.linearise(altered, None, configuration), solution)
    change = again["range_rate_residual"] - fit["range_rate_residual"]
    assert change.sel(epoch=epoch) == pytest.approx(1e-5, rel=0.02)
    assert abs(change.drop_sel(epoch=epoch.values)).max() < 1e-7


def test_the_design_matrix_predicts_what_another_field_does(small, screened, configuration):
    static = gravmodel.read(small.apriori)
    other = static.copy(deep=True)
    other["s"][4, 3] += 1e-10
    before, after = (
        solver.linearise(screened, field, configuration).design_matrix(0, 4)
        for field in (static, other)
    )
    column = (before["kind"] == "s") & (before["degree"] == 4) & (before["order"] == 3)
    expected = 1e-10 * before["gravity_partials"].isel(coefficient=column).squeeze()
    found = before["observed_minus_computed"] - after["observed_minus_computed"]
    np.testing.assert_allclose(found, expected, atol=1e-3 * float(abs(expected).max()))


def test_normals_may_be_changed_and_combined(normals, solution):
    assert largest_shift(solver.combine_normals([normals]), solution) < 1e-4
    tied = normals.copy(deep=True)
    tied["normal_matrix"].values[0, 0] += 1e40
    found, apriori = solver.solve_normals(tied)["c"][2, 0], normals["apriori"][0]
    assert float(found) == pytest.approx(float(apriori), abs=1e-17)


def test_a_users_force_acts_like_the_same_change_of_the_field(small, screened, configuration):
    static = gravmodel.read(small.apriori)
    constants = static.attrs["earth_gravity_constant"], static.attrs["radius"]
    c = np.zeros((5, 5))
    c[4, 2] = 1e-9

    def bump(epochs, position, _velocity):
        fixed = epochs.to_terrestrial(position)
        return epochs.to_celestial(field_acceleration(c, 0 * c, *constants, fixed))

    backgrounds = (solver.load_background(configuration, forces=forces) for forces in ([], [bump]))
    without, with_force = (solution_of(screened, configuration, one) for one in backgrounds)
    np.testing.assert_allclose((without["c"] - with_force["c"])[:5, :5], c, atol=1e-12)


def test_a_users_parameter_takes_up_a_planted_error(screened, configuration, solution):
    def shape(time):
        return np.sin(2 * np.pi * (time - time.astype("datetime64[D]")) / np.timedelta64(700, "s"))

    def hum(arc, _configuration):
        parameter = solver.Parameter("hum", sigma=1.0, monthly=True, units="m s-1")
        yield solver.Term(parameter, "range_rate", 0, shape(arc.epochs.time))

    spoiled = screened.copy(deep=True)
    spoiled["range_rate"].values += 2e-5 * shape(screened["epoch"].values)
    clean, found = (
        solution_of(one, configuration, parameters=[hum]) for one in (screened, spoiled)
    )
    planted = found["monthly_parameter_value"] - clean["monthly_parameter_value"]
    assert planted[found["monthly_parameter_kind"] == "hum"] == pytest.approx(2e-5, rel=1e-4)
    assert largest_shift(found, clean) < 0.01
    assert largest_shift(solution_of(spoiled, configuration), solution) > 10


@pytest.mark.parametrize(
    ("target", "shape", "message"),
    [
        ("E", np.ones((10, 3)), "its target is 'E', not one of C, D, range_rate"),
        ("C", np.ones(10), r"must run over \(epoch, 3\)"),
        ("C", np.full((10, 3), np.nan), "not finite"),
        ("range_rate", np.ones(20_000), "do not lie in the arc"),
    ],
)
def test_a_faulty_term_is_named(screened, configuration, target, shape, message):
    def mine(_arc, _configuration):
        yield solver.Term(solver.Parameter("push", 1.0), target, 0, shape)

    with pytest.raises(InputError, match=f'group mine, arc of 2019-06-30.*"push".*{message}'):
        solver.linearise(screened, None, configuration, parameters=[mine])


def test_results_in_the_wrong_place_are_refused(screened, equations, normals, solution):
    with pytest.raises(InputError, match="what `linearise` returns"):
        solver.form_normals(screened, 6)
    with pytest.raises(InputError, match="what `fit_orbits` returns"):
        solver.estimate_noise(solution)
    with pytest.raises(InputError, match="differ in their degree"):
        solver.solve_normals([normals, solver.form_normals(equations, 4)])
    with pytest.raises(InputError, match="2019-06-30 is in the normals more than once"):
        solver.solve_normals([normals, normals])
