"""Integrate a whole arc at once: evaluate the forces along an approximate orbit, then correct it.

The expensive forces enter as a value and a gradient along the approximate orbit. The central
term stays exact, so Newton's method converges from kilometres away.
"""

from dataclasses import dataclass

import numpy as np

from gravmodel.support.kernels import compiled
from solver.orbit.arc_parameters import ArcParameters
from solver.orbit.quadrature import running_integral
from solver.orbit.variational import Transition, apply

# A Newton step of this size leaves an error near a nanometre.
_TOLERANCE = 1e-3
_MOST_STEPS = 25
# Beyond this distance from where Φ was computed, Newton's method slows down.
_STALE_TRANSITION = 1.0


class DivergenceError(ArithmeticError):
    """An orbit whose iteration does not converge."""


@compiled()
def _total_acceleration(
    position: np.ndarray, gm: float, origin: np.ndarray, value: np.ndarray, gradient: np.ndarray
) -> np.ndarray:
    result = np.empty_like(position)
    for epoch in range(len(position)):
        here = position[epoch]
        square = here[0] ** 2 + here[1] ** 2 + here[2] ** 2
        central = -gm / (square * np.sqrt(square))
        for row in range(3):
            perturbation = value[epoch, row]
            for axis in range(3):
                perturbation += gradient[epoch, row, axis] * (here[axis] - origin[epoch, axis])
            result[epoch, row] = central * here[row] + perturbation
    return result


@compiled()
def _total_gradient(position: np.ndarray, gm: float, gradient: np.ndarray) -> np.ndarray:
    result = gradient.copy()
    for epoch in range(len(position)):
        here = position[epoch]
        square = here[0] ** 2 + here[1] ** 2 + here[2] ** 2
        central = gm / (square * np.sqrt(square))
        for row in range(3):
            result[epoch, row, row] -= central
            for axis in range(3):
                result[epoch, row, axis] += 3 * central * here[row] * here[axis] / square
    return result


@dataclass(frozen=True)
class Dynamics:
    """The forces on one satellite over an evenly sampled arc, in the celestial frame.

    `perturbation` (epoch, 3) and its `gradient` (epoch, 3, 3) hold all but the central term,
    as evaluated at `force_evaluation_position` (epoch, 3).
    """

    earth_gravity_constant: float
    step: float
    force_evaluation_position: np.ndarray
    perturbation: np.ndarray
    gradient: np.ndarray

    def acceleration(self, position: np.ndarray) -> np.ndarray:
        """Return the whole acceleration near where the forces were evaluated."""
        expansion = (self.force_evaluation_position, self.perturbation, self.gradient)
        parts = map(np.ascontiguousarray, expansion)
        position = np.ascontiguousarray(position)
        return _total_acceleration(position, self.earth_gravity_constant, *parts)

    def total_gradient(self, position: np.ndarray) -> np.ndarray:
        """Return the gravity gradient with its central term."""
        position, gradient = map(np.ascontiguousarray, (position, self.gradient))
        return _total_gradient(position, self.earth_gravity_constant, gradient)

    def transition(self, position: np.ndarray) -> Transition:
        """Return Φ along the given positions."""
        return Transition.from_gradient(self.total_gradient(position), self.step)


def correct(
    dynamics: Dynamics,
    states: np.ndarray,
    transition: Transition,
    parameters: ArcParameters,
    target: np.ndarray,
) -> np.ndarray:
    """Return the orbit (epoch, 6) that obeys the forces as linearised about `states`."""
    position = states[:, :3]
    velocity = running_integral(dynamics.acceleration(position), dynamics.step, states[0, 3:])
    moved = running_integral(velocity, dynamics.step, states[0, :3])
    acceleration_change = apply(dynamics.total_gradient(position), moved - position)
    result = np.hstack([moved, velocity]) + transition.response(acceleration_change)
    change = parameters.to_first_state(transition) @ (target - parameters.select(result))
    return result + (transition.matrices.reshape(-1, 6) @ change).reshape(-1, 6)


def integrate(
    dynamics: Dynamics,
    states: np.ndarray,
    parameters: ArcParameters,
    target: np.ndarray,
    transition: Transition | None = None,
) -> np.ndarray:
    """Iterate the orbit `states` (epoch, 6) until position corrections fall below 1 mm.

    The result obeys `dynamics`, and its six `parameters` equal `target`. A `transition` along
    `states` is used if there is one already.
    """
    for _ in range(_MOST_STEPS):
        transition = transition or dynamics.transition(states[:, :3])
        previous, states = states, correct(dynamics, states, transition, parameters, target)
        change = np.abs(states[:, :3] - previous[:, :3]).max()
        if change < _TOLERANCE:
            return states
        if not change < np.abs(previous[:, :3]).max():
            break
        if change > _STALE_TRANSITION:
            transition = None
    raise DivergenceError("the orbit integration does not converge")
