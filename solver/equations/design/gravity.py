"""Derivatives by the gravity coefficients of an arc's observations."""

from collections.abc import Iterator, Sequence
from copy import copy

import numpy as np
from numpy.typing import DTypeLike

from solver.equations.adjustment.linearisation import ArcLinearisation
from solver.equations.adjustment.state import DayLinearisation
from solver.equations.design.harmonics import (
    aligned,
    gather_columns,
    integrate_orders,
    quadrature_weights,
)
from solver.equations.observations.series import Series
from solver.frames import Epochs
from solver.numerics.coefficients import Numbering
from solver.numerics.lanes import WIDTH
from solver.orbit.quadrature import STENCIL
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


class OrderGroup:
    """The unknowns of `WIDTH` consecutive orders, which are integrated side by side."""

    def __init__(self, numbering: Numbering, first: int) -> None:
        self.first, self.columns = first, numbering.columns(range(first, first + WIDTH))
        kind, self.degrees, order = numbering.labels[:, self.columns]
        self.harmonics = 2 * (numbering.max_degree + 1 - first)
        self._places = np.full((self.harmonics, WIDTH), -1)
        self._places[2 * (self.degrees - order) + kind, order - first] = np.arange(len(order))

    def gather(
        self,
        tables: Sequence[np.ndarray],
        picks: Sequence[np.ndarray],
        chosen: slice = slice(None),
        dtype: DTypeLike = float,
    ) -> np.ndarray:
        """Return the `chosen` of `columns`, as sums of the rows picked from each table."""
        start, stop, _ = chosen.indices(len(self.columns))
        out = np.empty((stop - start, picks[0].size), dtype)
        gather_columns(out, self._places - start, tuple(tables), tuple(map(np.ravel, picks)))
        return out.reshape(len(out), *picks[0].shape)


def order_groups(numbering: Numbering) -> list[OrderGroup]:
    """Return the groups that make up all unknowns."""
    return [OrderGroup(numbering, first) for first in range(0, numbering.max_degree + 1, WIDTH)]


class GravityPartials:
    """Rows of the design matrix for one satellite and arc, made a few orders at a time.

    Each row has an epoch, and a derivative `wrt_state` (row, 6) by the first state, which is held
    fixed. With boundary positions as parameters the rows would differ by multiples of those
    parameters' columns, which elimination removes anyway. `constants` are GM and the radius.
    """

    def __init__(
        self,
        epochs: Epochs,
        position: np.ndarray,
        transition: Transition,
        constants: tuple[float, float],
        row_epochs: np.ndarray,
        wrt_state: np.ndarray,
    ) -> None:
        earth_gravity_constant, radius = constants
        self._place, directions = _spherical(epochs.to_terrestrial(position), radius)
        impulse = transition.impulse @ (epochs.rotation.swapaxes(1, 2) @ directions)
        impulse *= transition.step * earth_gravity_constant / radius**2
        by_epoch = np.argsort(row_epochs, kind="stable")
        self.sorted_row = np.argsort(by_epoch)
        """Where each of the given rows stands in a `table`."""
        self._quadrature = quadrature_weights(impulse, row_epochs[by_epoch], wrt_state[by_epoch])

    def modulated(self, modulation: np.ndarray) -> "GravityPartials":
        """Return the partials for coefficients that vary in time as `modulation` (epoch)."""
        result, (whole, opening, weights) = copy(self), self._quadrature
        factors = np.ones_like(weights)
        factors[:, 6:] = modulation[opening[:, None] + np.arange(STENCIL).repeat(3)]
        result._quadrature = whole * modulation[:, None], opening, weights * factors
        return result

    def table(self, group: OrderGroup) -> np.ndarray:
        """Return the partials (harmonic, row, order) for `OrderGroup.gather`."""
        shape = group.harmonics, len(self.sorted_row), WIDTH
        out = aligned(np.empty(np.prod(shape) + WIDTH)).reshape(shape)
        integrate_orders(out, group.first, self._place, self._quadrature)
        return out


class ArcGravity:
    """The gravity partials of some series of an arc, each at the samples that come with it."""

    def __init__(
        self,
        current: DayLinearisation,
        index: int,
        arc: ArcLinearisation,
        sampled: Sequence[tuple[Series, np.ndarray]],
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

    def modulated(self, modulation: np.ndarray) -> "ArcGravity":
        """Return the partials for coefficients that vary in time as `modulation` (epoch)."""
        result = copy(self)
        result._partials = {key: one.modulated(modulation) for key, one in self._partials.items()}
        return result

    def partials(
        self, group: OrderGroup, parts: Sequence[tuple[slice, DTypeLike]] = ((slice(None), float),)
    ) -> Iterator[list[np.ndarray]]:
        """Yield each series' partials (column, component, node) for some parts of the columns."""
        tables = {name: partials.table(group) for name, partials in self._partials.items()}
        for part in parts:
            yield [
                group.gather([tables[name] for name in picks], list(picks.values()), *part)
                for picks in self._picks
            ]
