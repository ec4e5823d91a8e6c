"""Derivatives by the gravity coefficients of an arc's observations."""

from collections.abc import Sequence
from functools import reduce
from operator import iadd

import numpy as np

from solver.adjustment.linearisation import ArcLinearisation
from solver.adjustment.state import DayLinearisation
from solver.design.harmonics import integrate_orders, quadrature_weights
from solver.frames import Epochs
from solver.numerics.coefficients import Numbering
from solver.numerics.lanes import WIDTH
from solver.observations.series import Series
from solver.orbit.variational import Transition


def _spherical(position: np.ndarray, radius: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the kernel's five coordinates, and the directions up, south and east as columns."""
    x, y, z = position.T
    distance, longitude = np.linalg.norm(position, axis=1), np.arctan2(y, x)
    cosine, sine = z / distance, np.hypot(x, y) / distance
    east_x, east_y = -np.sin(longitude), np.cos(longitude)
    directions = [
        position.T / distance,
        [cosine * east_y, -cosine * east_x, -sine],
        [east_x, east_y, np.zeros_like(x)],
    ]
    return np.array([cosine, sine, radius / distance, east_y, -east_x]), np.transpose(directions)


class GravityPartials:
    """Rows of the design matrix for one satellite and arc, made a few orders at a time.

    They hold the first state fixed. With boundary positions as parameters they would differ by
    multiples of those parameters' columns, which elimination removes anyway.

    Parameters
    ----------
    epochs, position, transition
        The arc, the celestial orbit and its Φ.
    constants
        GM and the radius of the field.
    row_epochs, wrt_state
        For each row its epoch, and its derivative by the first state (row, 6).
    envelope
        A function of time (epoch) by which the coefficients are multiplied.
    """

    def __init__(
        self,
        epochs: Epochs,
        position: np.ndarray,
        transition: Transition,
        constants: tuple[float, float],
        row_epochs: np.ndarray,
        wrt_state: np.ndarray,
        envelope: np.ndarray,
    ) -> None:
        earth_gravity_constant, radius = constants
        self._place, directions = _spherical(epochs.to_terrestrial(position), radius)
        impulse = transition.impulse @ (epochs.rotation.swapaxes(1, 2) @ directions)
        impulse *= envelope[:, None, None] * transition.step * earth_gravity_constant / radius**2
        by_epoch = np.argsort(row_epochs, kind="stable")
        self.sorted_row = np.argsort(by_epoch)
        """Where each of the given rows stands in the result."""
        self._quadrature = quadrature_weights(impulse, row_epochs[by_epoch], wrt_state[by_epoch])

    def rows(self, numbering: Numbering, orders: range) -> np.ndarray:
        """Return the partials of ``numbering.columns(orders)``, with the rows sorted by epoch."""
        kind, degree, order = numbering.labels[:, numbering.columns(orders)]
        out = np.empty((len(order), len(self.sorted_row)))
        columns = np.full((2 * (numbering.max_degree + 1), len(orders) + WIDTH), -1)
        columns[2 * (degree - order) + kind, order - orders.start] = np.arange(len(order))
        for lane, first in list(enumerate(orders))[::WIDTH]:
            lines = columns[: 2 * (numbering.max_degree + 1 - first), lane : lane + WIDTH].copy()
            integrate_orders(out, first, lines, self._place, self._quadrature)
        return out


class ArcGravity:
    """The gravity partials of some series of an arc, each at the samples that come with it.

    The coefficients are multiplied by `envelope` (epoch).
    """

    def __init__(
        self,
        current: DayLinearisation,
        index: int,
        arc: ArcLinearisation,
        sampled: Sequence[tuple[Series, np.ndarray]],
        envelope: np.ndarray,
    ) -> None:
        self._picks: list[dict[str, np.ndarray]] = [{} for _ in sampled]
        self._partials: dict[str, GravityPartials] = {}
        constants = current.day.earth_gravity_constant, current.day.radius
        for name, orbit in current.fit.orbits[index].items():
            users, epochs, wrt_state = self._wanted(arc, name, sampled)
            if not users:
                continue
            self._partials[name] = partials = GravityPartials(
                arc.arc.epochs,
                orbit.force_evaluation_position,
                arc.partials[name].transition,
                constants,
                np.hstack(epochs),
                np.vstack(wrt_state),
                envelope,
            )
            pieces = np.split(partials.sorted_row, np.cumsum([len(at) for at in epochs[:-1]]))
            for user, piece in zip(users, pieces, strict=True):
                self._picks[user][name] = piece.reshape(-1, len(sampled[user][1]))

    @staticmethod
    def _wanted(
        arc: ArcLinearisation, name: str, sampled: Sequence[tuple[Series, np.ndarray]]
    ) -> tuple[list[int], list[np.ndarray], list[np.ndarray]]:
        """Gather the rows of all series that depend on one satellite, for a single integration."""
        users, epochs, wrt_state = [], [], []
        for number, (series, samples) in enumerate(sampled):
            if name in series.sensitivity:
                at = series.epochs.start + series.epochs.step * samples
                rows = arc.partials[name].wrt_initial_state(series.sensitivity[name][samples], at)
                users.append(number)
                epochs.append(np.tile(at, rows.shape[1]))
                wrt_state.append(rows.swapaxes(0, 1).reshape(-1, 6))
        return users, epochs, wrt_state

    def partials(self, numbering: Numbering, orders: range) -> list[np.ndarray]:
        """Return for each series the partials (column, component, node) of some orders."""
        rows = {name: partials.rows(numbering, orders) for name, partials in self._partials.items()}
        return [
            reduce(iadd, (np.take(rows[name], pick, axis=1) for name, pick in picks.items()))
            for picks in self._picks
        ]
