from dataclasses import replace

import numpy as np
import pytest
from references.dense_short_arc import Satellite, ShortArc

from solver.equations.adjustment.linearisation import ArcModel
from solver.equations.parameters.terms import Values
from solver.estimation.accumulation import accumulate_normals
from solver.forces import field_acceleration
from solver.numerics.coefficients import Numbering
from tests.solver.running import (
    configured,
    correlations,
    first_day,
    symmetric,
    with_arcs,
)

DEGREE, COUNT, SIGMAS = 4, 400, (0.02, 2e-7)


@pytest.fixture(scope="module")
def current(small):
    """Half an hour with a position at every epoch, and no parameter but the boundaries."""
    configuration = configured(
        small,
        "tongji2018",
        positions={"step": "5 s"},
        accelerometer={"use": False},
        accelerations_without_accelerometer=[],
        estimation={"rows": "textbook"},
    )
    current = with_arcs(first_day(small, configuration), [slice(0, COUNT)])
    random, span = np.random.default_rng(0), current.day.data.arcs[0]
    for satellite in current.day.data.satellites:
        observed = satellite.states[span, :3] + random.normal(0, 0.02, (COUNT, 3))
        satellite.observed[span] = current.fit.orbits[0][satellite.name].states[:, :3] = observed
    return current


@pytest.fixture(scope="module")
def dense(current):
    arc, numbering = current.arcs()[0], Numbering(DEGREE)
    model, constants = (
        ArcModel(current, 0, arc),
        (current.day.earth_gravity_constant, current.day.radius),
    )
    satellites = []
    for satellite in arc.satellites:
        dynamics, position = model.dynamics(satellite.name, Values()), satellite.observed
        fixed = arc.epochs.to_terrestrial(position)
        partials = [
            arc.epochs.to_celestial(
                field_acceleration(*numbering.triangles(unit), *constants, fixed)
            )
            for unit in np.eye(len(numbering))
        ]
        forces = dynamics.acceleration(position), dynamics.total_gradient(position)
        satellites.append(Satellite(position, *forces, np.stack(partials, axis=-1)))
    return ShortArc(satellites, arc.range_rates["range_rate"], 5.0)


def test_the_engine_matches_the_dense_equations(current, dense):
    expected = dense.optimized(*SIGMAS)
    found = symmetric(accumulate_normals([current], DEGREE))
    np.testing.assert_allclose(
        correlations(found, expected), correlations(expected, expected), atol=1e-4
    )


def test_the_modified_form_is_equivalent(dense):
    expected, found = dense.optimized(*SIGMAS), dense.modified(*SIGMAS)
    np.testing.assert_allclose(
        correlations(found, expected), correlations(expected, expected), atol=1e-4
    )


def test_the_dynamic_approach_gives_the_same_normals(current):
    orbit = current.configuration.orbit.model_copy(update={"approach": "dynamic"})
    dynamic = replace(
        current, configuration=current.configuration.model_copy(update={"orbit": orbit})
    )
    expected, found = (symmetric(accumulate_normals([one], DEGREE)) for one in (current, dynamic))
    np.testing.assert_allclose(
        correlations(found, expected), correlations(expected, expected), atol=1e-6
    )
