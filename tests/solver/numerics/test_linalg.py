import numpy as np
import pytest

from solver.numerics.linalg import (
    BlockTriangularQR,
    inverse_of_triangle,
    multiply_transposed_in_place,
    paired_runs,
    solve_triangular_in_place,
)


@pytest.mark.parametrize("height", [40, 33])
def test_a_block_triangular_matrix_keeps_its_zeros_while_other_columns_become_a_triangle(height):
    random, edges = np.random.default_rng(0), [8, 8, 20, 30]
    columns = random.normal(size=(5, height))
    blocks = random.normal(size=(4, height)) * (np.arange(height) < np.c_[edges])
    qr = BlockTriangularQR(columns, edges)
    rotated, kept = qr.rotate(columns), qr.rotate(blocks)
    np.testing.assert_allclose(rotated[:, qr.rows], qr.upper, atol=1e-13)
    np.testing.assert_allclose(qr.upper @ qr.upper.T, columns @ columns.T, atol=1e-12)
    np.testing.assert_allclose(kept @ rotated.T, blocks @ columns.T, atol=1e-12)
    assert not any(one[edge : edges[-1]].any() for one, edge in zip(kept, edges, strict=True))
    np.testing.assert_allclose(qr.rotate(kept, back=True)[:, :height], blocks, atol=1e-13)


def test_multiplying_by_the_inverse_triangle_is_a_forward_substitution():
    random = np.random.default_rng(1)
    upper, columns = np.tril(random.normal(size=(6, 6))) + 4 * np.eye(6), random.normal(size=(3, 6))
    multiplied = columns.copy()
    multiply_transposed_in_place(inverse_of_triangle(upper), multiplied)
    solve_triangular_in_place(upper, columns, transposed=True)
    np.testing.assert_allclose(multiplied, columns, rtol=1e-12)


def test_runs_are_cut_wherever_either_list_jumps():
    runs = paired_runs(np.array([3, 4, 5, 9]), np.array([0, 1, 7, 8]))
    assert runs == [np.s_[3:5, 0:2], np.s_[5:6, 7:8], np.s_[9:10, 8:9]]
