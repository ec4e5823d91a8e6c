"""The short-arc approach with dense matrices, as Chen et al. (2019) write it.

It knows nothing of transition matrices. Equation numbers are the paper's.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from solver.numerics.vectors import range_rate
from solver.orbit.quadrature import running_integral


@dataclass
class Satellite:
    """Positions (epoch, 3), and there the acceleration, its gradient and its partials."""

    observed: np.ndarray
    acceleration: np.ndarray
    gradient: np.ndarray
    partials: np.ndarray  # (epoch, 3, parameter)


class Integrals:
    """Equations 5 to 8 for one satellite. The boundary positions are the last six parameters."""

    def __init__(self, satellite, step):
        count = len(satellite.observed)
        once = running_integral(np.eye(count), step, np.zeros(count))
        twice, duration = once @ once, step * (count - 1)
        time = np.linspace(0, 1, count)[:, None]
        kernels = twice - time * twice[-1], once - twice[-1] / duration
        lines = np.hstack([1 - time, time]), np.tile([-1 / duration, 1 / duration], (count, 1))
        self.reference, self.by_parameters, self.by_boundary, self.by_corrections = [], [], [], []
        for kernel, line in zip(kernels, lines, strict=True):
            self.reference.append(
                line @ satellite.observed[[0, -1]] + kernel @ satellite.acceleration
            )
            self.by_parameters.append(
                np.tensordot(kernel, satellite.partials, 1).reshape(3 * count, -1)
            )
            self.by_boundary.append(np.kron(line, np.eye(3)))
            spread = kernel[:, None, :, None] * satellite.gradient.transpose(1, 0, 2)
            self.by_corrections.append(spread.reshape(3 * count, 3 * count))
        self.d = self.by_corrections[0] - np.eye(3 * count)
        self.y = (satellite.observed - self.reference[0]).ravel()


class ShortArc:
    """Equations 11 to 13: C x + D v = y for both orbits and the range rates."""

    def __init__(self, satellites, rates, step):
        self.orbits = [Integrals(satellite, step) for satellite in satellites]
        states = [
            np.hstack([satellite.observed, orbit.reference[1]])
            for satellite, orbit in zip(satellites, self.orbits, strict=True)
        ]
        computed, derivative = range_rate(*states)
        by_position, by_velocity = (block_diag(*part) for part in np.hsplit(derivative, 2))
        self.y_rate, self.c_rate, self.d_rate, self.c = rates - computed, 0.0, [], []
        for index, (sign, orbit) in enumerate(zip((-1, 1), self.orbits, strict=True)):
            position, velocity = (
                np.hstack(
                    [orbit.by_parameters[kind], np.kron(np.eye(2)[index], orbit.by_boundary[kind])]
                )
                for kind in range(2)
            )
            self.c.append(position)
            self.c_rate += sign * by_velocity @ velocity
            self.d_rate.append(sign * (by_position + by_velocity @ orbit.by_corrections[1]))

    def optimized(self, position_sigma, rate_sigma):
        """Equations 14 to 22, as [C, y]ᵀ Q⁻¹ [C, y] with the boundary positions eliminated."""
        rows, rate = [], np.column_stack([self.c_rate, self.y_rate])
        for orbit, c, d_rate in zip(self.orbits, self.c, self.d_rate, strict=True):
            barred = -np.linalg.solve(orbit.d, np.column_stack([c, orbit.y]))
            rate += d_rate @ barred
            rows.append(barred / position_sigma)
        rows = np.vstack([*rows, rate / rate_sigma])
        boundary = np.linalg.qr(rows[:, -13:-1])[0]
        rest = np.delete(rows, np.s_[-13:-1], axis=1)
        rest -= boundary @ (boundary.T @ rest)
        return rest.T @ rest

    def conditions(self, position_sigma, rate_sigma):
        """Equation 23, where the boundaries are corrected observations: D √Q and [C, y]."""
        count = len(self.y_rate)
        ends = np.r_[:3, 3 * count - 3 : 3 * count]
        c = np.vstack([*self.c, self.c_rate])
        d = np.block(
            [
                [block_diag(*(orbit.d for orbit in self.orbits)), np.zeros((6 * count, count))],
                [*self.d_rate, -np.eye(count)],
            ]
        )
        both_ends = np.r_[ends, ends + 3 * count]
        d[:, both_ends] += c[:, -12:]
        y = np.concatenate([*(orbit.y for orbit in self.orbits), self.y_rate])
        sigmas = np.repeat([position_sigma, rate_sigma], [6 * count, count])
        return np.delete(d * sigmas, both_ends, 0), np.delete(
            np.column_stack([c[:, :-12], y]), both_ends, 0
        )

    def modified(self, position_sigma, rate_sigma):
        """Equation 24."""
        root, system = self.conditions(position_sigma, rate_sigma)
        return system.T @ np.linalg.solve(root @ root.T, system)
