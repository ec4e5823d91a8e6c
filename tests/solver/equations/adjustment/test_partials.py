import numpy as np
import pytest
from references.kepler import kepler_states, two_body

from solver.equations.adjustment.partials import OrbitPartials
from solver.equations.parameters.terms import Parameter, Term
from solver.orbit.arc_parameters import boundary_positions, initial_state

COUNT = 400
WINDOWS = (0, COUNT), (0, 1), (3, 40), (101, 99), (200, 17), (COUNT - 5, 5)


@pytest.mark.parametrize("short_arc", [False, True])
@pytest.mark.parametrize("epochs", [range(COUNT), range(1, 150, 6), range(131, COUNT, 2)])
def test_terms_of_any_window_move_the_orbit_as_their_accelerations_do(short_arc, epochs):
    states, random = kepler_states(COUNT), np.random.default_rng(0)
    transition = two_body(states).transition(states[:, :3])
    held = boundary_positions(transition) if short_arc else initial_state()
    terms = [
        Term(Parameter(f"from {first} for {size}", 1.0), "C", first, random.normal(size=(size, 3)))
        for first, size in WINDOWS
    ]
    partials = OrbitPartials("C", np.datetime64("2019-07-01"), transition, held, terms)
    (responses,), places = partials.responses(False), {t.parameter: n for n, t in enumerate(terms)}
    columns = np.zeros((len(terms), 3, len(epochs)))
    responses.add_to(columns, places, transition.matrices[epochs, :3], epochs)
    for term, column in zip(terms, columns, strict=True):
        acceleration = np.zeros((COUNT, 3))
        acceleration[term.window] = term.shape
        moved = transition.response(acceleration)
        moved -= transition.matrices @ partials.to_first_state @ held.select(moved)
        tolerance = 1e-10 * np.abs(moved).max()
        np.testing.assert_allclose(column.T, moved[epochs, :3], rtol=0, atol=tolerance)
        assert (term.parameter in responses.parameters(epochs)) == column.any()
