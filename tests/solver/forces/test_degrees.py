"""The lowest and the highest degrees that act."""

import numpy as np
import pytest

import gravmodel
import solver
from solver.forces import Background, windows
from solver.frames import epochs_at
from tests.solver.forces.helpers import (
    GM,
    RADIUS,
    grid,
    orbit,
    random_coefficients,
    random_tides,
    small_field,
)

EPOCHS = epochs_at(grid("2008-07-03", 200, 25))
POSITION, VELOCITY = orbit(EPOCHS.time)


def test_degree_1_of_the_static_field_is_no_force():
    centred, shifted = small_field(), small_field()
    shifted["c"][1, :2], shifted["s"][1, 1] = 1e-9, 1e-9
    first, second = Background(centred), Background(shifted)
    np.testing.assert_array_equal(
        *(item.along(EPOCHS).acceleration(POSITION, VELOCITY) for item in (first, second))
    )
    np.testing.assert_array_equal(*(item.gradient(EPOCHS, POSITION) for item in (first, second)))
    assert second.static["c"][1, 0] == 1e-9


@pytest.fixture(scope="module")
def models():
    """Kaula's rule, and two waves that are each as strong as M2 at high degrees."""
    c, s = random_coefficients(360, size=1e-5)
    static = gravmodel.make_field(
        c, s, earth_gravity_constant=GM, radius=RADIUS, tide_system="zero_tide"
    )
    return {"static": static, "ocean_tides": random_tides(["145.555", "255.555"], 360)}


@pytest.fixture
def summed(monkeypatch):
    """The degrees up to which the tides and the whole series were summed, call by call."""
    degrees, original = [], windows.series_gradient
    monkeypatch.setattr(
        windows, "series_gradient", lambda *given: degrees.append(given[2]) or original(*given)
    )
    return degrees


def test_degrees_that_the_orbit_cannot_feel_are_left_out(models, summed):
    short = solver.load_background(**models).along(EPOCHS)
    whole = solver.load_background(negligible=0.0, **models).along(EPOCHS)
    for position in (POSITION, POSITION * (RADIUS + 330e3) / 6.868e6):
        change = short.acceleration(position, VELOCITY) - whole.acceleration(position, VELOCITY)
        assert 1e-13 < np.sqrt(np.mean(np.sum(change**2, axis=1))) < 1.5e-12
    (tides, static), untouched, (low_tides, low_static), _ = summed
    assert untouched == (360, 360)
    assert tides < 120 and 200 < static < 240
    assert tides < low_tides < 190 and 300 < low_static < 360


def test_the_terms_add_up_to_the_truncated_sum(models):
    forces = solver.load_background("hust2024", **models).along(EPOCHS)
    total = sum(forces.terms(POSITION, VELOCITY).values())
    np.testing.assert_allclose(total, forces.acceleration(POSITION, VELOCITY), rtol=0, atol=1e-15)


def test_degrees_up_to_100_always_act(models, summed):
    background = solver.load_background("hust2024", negligible=1e-3, **models)
    background.along(EPOCHS).acceleration(POSITION, VELOCITY)
    assert summed == [(100, 100)]
