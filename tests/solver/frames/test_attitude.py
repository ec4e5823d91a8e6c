import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from gravmodel.orbits import orbital_axes
from solver.frames import matrix_quaternions, quaternion_matrices


def test_a_quarter_turn_about_z_takes_x_to_y():
    (matrix,) = quaternion_matrices(np.array([[1.0, 0, 0, 1]]) / np.sqrt(2))
    np.testing.assert_allclose(matrix @ [1, 0, 0], [0, 1, 0], atol=1e-15)


@given(st.tuples(st.floats(0.01, 1), *[st.floats(-1, 1)] * 3), st.sampled_from([-1, 1]))
def test_quaternions_round_trip_whatever_their_sign(parts, sign):
    quaternion = np.array([parts]) / np.linalg.norm(parts)
    again = matrix_quaternions(quaternion_matrices(sign * quaternion))
    np.testing.assert_allclose(again, quaternion, atol=1e-14)


def test_orbital_axes():
    (axes,) = orbital_axes(np.array([[0, 7e6, 0]]), np.array([[0, 50.0, 7500]]))
    np.testing.assert_allclose(axes.T, [[0, 1, 0], [0, 0, 1], [1, 0, 0]], atol=1e-15)
