import numpy as np
import pyshtools
import pytest

from solver.forces import Background, field_acceleration
from solver.forces.field import field_gradient
from solver.frames import epochs_at
from tests.solver.forces.helpers import GM, RADIUS, grid, orbit, random_coefficients, small_field


@pytest.mark.parametrize(("max_degree", "height"), [(2, 4e5), (360, 3e5), (1500, 0.0)])
def test_acceleration_agrees_with_pyshtools(max_degree, height):
    coefficients = random_coefficients(max_degree, size=1e-5)
    coefficients[:, 1, 1] = 1e-7
    for latitude, longitude in [(0.0, 0.0), (-37.0, 200.0), (68.0, 31.0), (89.5, 100.0)]:
        north, east = np.radians([latitude, longitude])
        up = np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
        eastward = np.array([-np.sin(east), np.cos(east), 0])
        expected = pyshtools.gravmag.MakeGravGridPoint(
            coefficients, GM, RADIUS, RADIUS + height, latitude, longitude
        ) @ np.array([up, np.cross(eastward, up), eastward])
        (found,) = field_acceleration(*coefficients, GM, RADIUS, (RADIUS + height) * up[None])
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-14)


def test_a_point_mass():
    position = np.array([[2e6, -3e6, 6e6]])
    found = field_acceleration(np.ones((1, 1)), np.zeros((1, 1)), GM, RADIUS, position)
    np.testing.assert_allclose(found, -GM * position / 7e6**3, rtol=1e-15)


@pytest.mark.parametrize("side", [1, -1])
def test_the_poles_are_ordinary_points(side):
    c, s = random_coefficients(180, size=1e-5)
    offsets = 1e-3 * np.vstack([np.zeros(3), np.eye(3), -np.eye(3)])
    position = np.array([0, 0, side * 6870e3]) + offsets
    acceleration = field_acceleration(c, s, GM, RADIUS, position)
    gradient = field_gradient(c, s, GM, RADIUS, position)
    assert np.abs(acceleration[0, :2]).min() > 1e-7
    predicted = acceleration[0] + offsets @ gradient[0]
    np.testing.assert_allclose(acceleration, predicted, rtol=0, atol=1e-16)
    assert np.abs(gradient - gradient[0]).max() < 1e-17


def test_gradient_is_the_derivative_of_the_static_term():
    epochs = epochs_at(grid("2008-07-03", 19, step=300))
    position, velocity = orbit(epochs.time)
    background = Background(small_field())
    forces = background.along(epochs)
    differences = [
        forces.terms(position + step, velocity)["static"]
        - forces.terms(position - step, velocity)["static"]
        for step in 10 * np.eye(3)
    ]
    gradient = background.gradient(epochs, position)
    np.testing.assert_allclose(gradient, np.stack(differences, axis=2) / 20, rtol=0, atol=1e-16)
    np.testing.assert_array_equal(gradient, gradient.swapaxes(1, 2))
    np.testing.assert_allclose(np.trace(gradient, axis1=1, axis2=2), 0, atol=1e-21)


def test_wrong_shapes_never_reach_the_kernel():
    c, s = random_coefficients(4)
    with pytest.raises(ValueError, match="positions of shape"):
        field_acceleration(c, s, GM, RADIUS, np.ones((4, 2)))
    with pytest.raises(ValueError, match="square"):
        field_acceleration(c, s[:3], GM, RADIUS, np.ones((4, 3)))
    assert field_acceleration(c, s, GM, RADIUS, np.ones((0, 3))).shape == (0, 3)
