from dataclasses import replace

import numpy as np
import pytest

from gravmodel import InputError
from solver.equations.adjustment.linearisation import linearise_arc
from solver.equations.adjustment.local import Rows, constraints, stack, union
from solver.equations.adjustment.state import Estimate
from solver.equations.design.gravity import GravityPartials
from solver.equations.parameters.terms import Parameter, Values
from solver.estimation.accumulation import accumulate_normals
from solver.estimation.solution import solve
from solver.numerics.coefficients import Numbering
from tests.solver.equations.design.partials import columns_of
from tests.solver.running import (
    configured,
    first_day,
    fitted,
    linearised_days,
    with_arcs,
)


def joint_rows(current, numbering):
    """Every observation of a day with every parameter, and nothing eliminated."""
    gravity = [Parameter(numbering.name(index), np.inf) for index in range(len(numbering))]
    parts = []
    for index, arc in current.arcs().items():
        linear = linearise_arc(current, index, arc)
        for series in linear.series:
            design, columns = linear.design(series, monthly=True), 0.0
            for name, sensitivity in series.sensitivity.items():
                orbit, epochs = linear.partials[name], np.tile(series.epochs, len(series.channels))
                wrt_state = orbit.wrt_initial_state(sensitivity, series.window)
                constants = current.day.earth_gravity_constant, current.day.radius
                made = GravityPartials(
                    arc.epochs,
                    linear.states[name][:, :3],
                    orbit.transition,
                    constants,
                    epochs,
                    wrt_state.swapaxes(0, 1).reshape(-1, 6),
                )
                orders = range(numbering.max_degree + 1)
                columns += columns_of(made, numbering, orders)
            columns = np.vstack([columns.reshape(-1, *design.columns.shape[1:]), design.columns])
            whitened = current.whitener(arc, series)(columns)
            parts.append(Rows(gravity + design.parameters, whitened))
    parameters = union(parts)
    return stack([*parts, constraints(parameters, Values())], parameters)


def test_eliminated_and_restored_parameters_match_a_joint_solution(small):
    configuration = configured(
        small,
        max_degree=3,
        accelerometer={"scale_sigma": 0.01, "bias_x": {"degree": 1, "span": "day"}},
        accelerations=[{"span": "45 min", "degree": 0, "sigma": 1e-8}],
        estimation={"rows": "textbook"},
        models={"static": small.truth},
    )
    current = with_arcs(first_day(small, configuration), [slice(0, 1500), slice(1500, 3000)])
    numbering = Numbering(3)
    joint = joint_rows(current, numbering)
    size = np.linalg.norm(joint.columns[:-1], axis=1)
    inverse = np.linalg.pinv(joint.columns[:-1].T / size, rcond=0) / size[:, None]
    values, sigmas = inverse @ joint.columns[-1], np.linalg.norm(inverse, axis=1)

    normals = accumulate_normals([current], 3)
    solution = solve(normals)
    field, monthly = np.split(solution.change, [len(numbering)])
    monthly = Values(zip((one.key for one in normals.monthly), monthly, strict=True))
    found = fitted(replace(current, estimate=Estimate(numbering.triangles(field), monthly)))
    found = found.fit.values | monthly
    found |= {one.key: value for one, value in zip(joint.parameters, field, strict=False)}

    np.testing.assert_allclose(solution.sigma[:12], sigmas[:12], rtol=1e-4)
    compared = [index for index, one in enumerate(joint.parameters) if one.key in found]
    assert len(compared) == len(joint.parameters) - 24  # all but the four initial states
    for index in compared:
        assert abs(found[joint.parameters[index].key] - values[index]) < 0.01 * sigmas[index]


@pytest.mark.exhaustive
def test_contributions_are_the_diagonal_of_the_resolution_matrix(small):
    normals = accumulate_normals([first_day(small, configured(small, "tongji2018"))], 6)
    solution = solve(normals)
    parts = {}
    for name, packed in normals.packed.items():
        upper = replace(normals, packed={name: packed}).matrix()[:-1, :-1]
        parts[name] = upper + np.triu(upper, 1).T
    for name, part in parts.items():
        expected = np.linalg.solve(sum(parts.values()), part).diagonal()
        np.testing.assert_allclose(solution.contributions[name], expected, atol=1e-7)


def test_an_arc_without_data_is_named(small):
    current = with_arcs(first_day(small, configured(small)), [slice(0, 800), slice(800, 1600)])
    data = current.day.data
    for observed in (data.satellites[1].observed, data.range_rates["range_rate"]):
        observed[data.arcs[1]] = np.nan
    message = r'"initial position x of D \(arc from 2019-06-30T01:06:40\)"'
    with pytest.raises(InputError, match=message):
        accumulate_normals([current], 4)
    with pytest.raises(InputError, match=message):
        fitted(current)


def test_a_duplicated_bias_is_named(small):
    twice = [{"span": "arc", "degree": 0}, {"span": "arc", "degree": 1}]
    days = linearised_days(small, configured(small, range_rate_terms=twice))
    with pytest.raises(
        InputError, match=r"range_rate term, degree 0.*2 times in the arc of 2019-06-30"
    ):
        accumulate_normals(days, 4)
