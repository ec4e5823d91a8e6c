import numpy as np
import pytest

import gravmodel
import solver
from gravmodel import InputError
from tests.solver.running import configured, equations_of, errors_in_sigmas, geoid_error

OMISSION = {"omission": {"degrees": 4}}


@pytest.mark.filterwarnings("ignore::gravmodel.InputWarning")
@pytest.mark.exhaustive
def test_signal_above_the_solved_degree_no_longer_aliases_into_the_field(small):
    """The signal reaches degree 12, and the solutions end at 8."""
    plain, guarded = (
        solver.estimate(small.l1b, configured(small, constrained=groups), progress=False)
        for groups in ({}, OMISSION)
    )
    assert guarded.sizes["degree"] == 9
    assert geoid_error(guarded, small.truth) < 0.6 * geoid_error(plain, small.truth)
    assert np.sqrt(np.mean(errors_in_sigmas(guarded, small.truth) ** 2)) < 2.5
    signal = gravmodel.difference(gravmodel.read(small.truth), gravmodel.read(small.apriori))
    omitted = (signal["c"] ** 2 + signal["s"] ** 2).sel(degree=slice(9, 12)).sum() ** 0.5
    found = guarded["learned_sigma"][guarded["learned_group"] == "omitted coefficient"]
    assert found.item() == pytest.approx(signal.attrs["radius"] * omitted.item(), rel=0.3)


def test_a_higher_degree_starts_from_the_omitted_coefficients(small):
    configuration = configured(small, constrained=OMISSION)
    equations = equations_of(small, configuration, slice(1))
    first = solver.form_normals(equations, 4)
    equations = equations.about(solver.fit_orbits(equations, solver.solve_normals(first)))
    second = solver.form_normals(equations, 4, phase="learning")
    solution = solver.solve_normals(second)
    third = solver.form_normals(equations.about(solver.fit_orbits(equations, solution)), 6)
    named = solution["monthly_parameter_axis"] == "C(6,3)"
    chosen = (third["kind"] == "c") & (third["degree"] == 6) & (third["order"] == 3)
    apriori = gravmodel.read(small.apriori)["c"].sel(degree=6, order=3).item()
    expected = solution["monthly_parameter_value"][named].item()
    assert expected and third["apriori"][chosen].item() - apriori == pytest.approx(
        expected, abs=1e-20
    )


def test_normals_with_other_constrained_coefficients_are_not_added(small):
    parts = []
    for day, groups in enumerate(({}, OMISSION)):
        configuration = configured(small, constrained=groups)
        field = gravmodel.truncate(gravmodel.read(small.truth), 4)
        equations = equations_of(small, configuration, slice(day, day + 1), solution=field)
        parts.append(solver.form_normals(equations, 4, packed=True, phase="learning"))
    with pytest.raises(InputError, match="differ in their constrained coefficients"):
        solver.solve_normals(parts)
