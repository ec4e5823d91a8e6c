"""The state transition matrix, and the orbit's response to a force by variation of constants."""

from dataclasses import dataclass

import numpy as np

from gravmodel.support.kernels import compiled
from gravmodel.support.threads import computed_once
from solver.orbit.quadrature import running_integral


@compiled()
def _advance(
    matrix: np.ndarray, slope: np.ndarray, time: float, gradient: np.ndarray, out: np.ndarray
) -> None:
    """Write the time derivative of ``matrix + time * slope`` to `out`."""
    for row in range(3):
        for column in range(6):
            out[row, column] = matrix[row + 3, column] + time * slope[row + 3, column]
            acceleration = 0.0
            for axis in range(3):
                displacement = matrix[axis, column] + time * slope[axis, column]
                acceleration += gradient[row, axis] * displacement
            out[row + 3, column] = acceleration


@compiled()
def _transition_matrices(gradient: np.ndarray, midway: np.ndarray, step: float) -> np.ndarray:
    """Classical Runge-Kutta, which at 5 s errs by 1e-9 in a day: ample for partials."""
    result = np.zeros((len(gradient), 6, 6))
    for axis in range(6):
        result[0, axis, axis] = 1.0
    slopes = np.zeros((4, 6, 6))
    for epoch in range(len(gradient) - 1):
        matrix = result[epoch]
        _advance(matrix, matrix, 0.0, gradient[epoch], slopes[0])
        _advance(matrix, slopes[0], step / 2, midway[epoch], slopes[1])
        _advance(matrix, slopes[1], step / 2, midway[epoch], slopes[2])
        _advance(matrix, slopes[2], step, gradient[epoch + 1], slopes[3])
        for row in range(6):
            for column in range(6):
                outer = slopes[0, row, column] + slopes[3, row, column]
                inner = slopes[1, row, column] + slopes[2, row, column]
                change = step / 6 * (outer + 2 * inner)
                result[epoch + 1, row, column] = matrix[row, column] + change
    return result


def _midpoints(values: np.ndarray) -> np.ndarray:
    """Interpolate halfway between samples with cubics."""
    middle = np.empty_like(values[1:])
    middle[1:-1] = (9 * (values[1:-2] + values[2:-1]) - values[:-3] - values[3:]) / 16
    one_sided = np.array([5.0, 15.0, -5.0, 1.0]) / 16
    middle[0] = np.tensordot(one_sided, values[:4], axes=1)
    middle[-1] = np.tensordot(one_sided, values[:-5:-1], axes=1)
    return middle


@compiled()
def _products(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    result = np.empty((matrices.shape[0], matrices.shape[1]))
    for epoch in range(matrices.shape[0]):
        for row in range(matrices.shape[1]):
            total = 0.0
            for column in range(matrices.shape[2]):
                total += matrices[epoch, row, column] * vectors[epoch, column]
            result[epoch, row] = total
    return result


def apply(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Multiply each epoch's matrix by that epoch's vector."""
    if (len(matrices), matrices.shape[2]) != vectors.shape:
        raise ValueError(f"matrices {matrices.shape} do not fit vectors {vectors.shape}")
    return _products(np.ascontiguousarray(matrices), np.ascontiguousarray(vectors))


@dataclass(frozen=True)
class Transition:
    """The matrices Φ(t) that carry a small change of the first state along an arc."""

    matrices: np.ndarray
    step: float

    @classmethod
    def from_gradient(cls, gradient: np.ndarray, step: float) -> "Transition":
        """Integrate the variational equations of a symmetric gravity gradient (epoch, 3, 3)."""
        gradient = np.ascontiguousarray(gradient)
        return cls(_transition_matrices(gradient, _midpoints(gradient), step), step)

    @computed_once
    def impulse(self) -> np.ndarray:
        """Φ⁻¹ (0, I): the change of initial state equivalent to a unit impulse at each epoch.

        Φ is symplectic, so its inverse is a rearrangement of its own blocks.
        """
        blocks = np.concatenate([-self.matrices[:, :3, 3:], self.matrices[:, :3, :3]], axis=2)
        return np.ascontiguousarray(blocks.transpose(0, 2, 1))

    def response(self, acceleration: np.ndarray) -> np.ndarray:
        """Return the change of state (epoch, 6) that an acceleration causes, from rest."""
        integral = running_integral(apply(self.impulse, acceleration), self.step, np.zeros(6))
        return apply(self.matrices, integral)
