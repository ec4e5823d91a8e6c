"""One day of data on the engine's time grid, as plain SI arrays with NaN where there is none."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gravmodel.support.threads import computed_once
from solver.data.findings import Rule
from solver.data.records import Records
from solver.frames import Epochs
from solver.gps.tracking import Tracking
from solver.numerics.vectors import Columns

# Of the day's usual variance along the same principal axis. More satellites in view than usual
# cannot do much better, so a smaller one is wrong, and would let a few epochs decide the field.
_LEAST_VARIANCE = 0.25


@dataclass(frozen=True, order=True)
class Exclusion:
    """Data from `start` up to, not including, `end` that were left out or down-weighted."""

    start: np.datetime64
    end: np.datetime64
    product: str
    reason: str
    rule: str = Rule.NONE.value
    """The `Rule` of screening that left the data out, if a setting governs it."""


@dataclass(frozen=True, eq=False)
class GpsDay:
    """One satellite's observations."""

    tracking: Tracking
    records: Records
    """The kinematic positions, through which gaps and screening rules are accounted for."""
    stride: int
    """The sampling, in epochs of the engine's grid."""
    label: str
    blocks: Mapping[int, Any] = field(default_factory=dict)
    """By its first epoch, each block solved on its own, as `with_gps_blocks` returns them."""


@dataclass
class SatelliteData(Columns):
    """What one satellite recorded. Vectors are celestial unless noted."""

    name: str
    states: np.ndarray
    """Approximate position and velocity (epoch, 6), finite throughout each arc."""
    observed: np.ndarray
    """Observed positions (epoch, 3), at multiples of the positions' step from midnight."""
    kinematic: bool
    """Whether `observed` is a kinematic orbit, and so free of any gravity model."""
    covariance: np.ndarray | None = None
    """Covariance of `observed` (epoch, 3, 3), if it is known and asked for."""
    attitude: np.ndarray | None = None
    """Matrices (epoch, 3, 3) from the science reference frame, if the accelerometer is used."""
    acceleration: np.ndarray | None = None
    """Uncalibrated accelerations (epoch, 3) in that frame, finite throughout each arc."""
    gps: GpsDay | None = None
    """The code and phase of the whole day, if `observed` stands for them."""
    instrument: str = ""
    """What produced the accelerations. Days with the same label can share a scale matrix."""
    bias_steps: tuple[int, ...] = ()
    """Where listed events may make the bias jump: epochs from midnight, also within an `Arc`."""

    @computed_once
    def weight_roots(self) -> np.ndarray | None:
        """The inverse square roots of `covariance`, scaled so that the typical variance is one."""
        if self.covariance is None:
            return None
        variances = np.trace(self.covariance, axis1=1, axis2=2) / 3
        if not (variances > 0).any():
            return None
        known = np.isfinite(self.covariance).all(axis=(1, 2))
        values, vectors = np.linalg.eigh(
            self.covariance[known] / np.median(variances[variances > 0])
        )
        # A covariance that is not positive definite says nothing, so the epoch counts as typical.
        values[values[:, 0] <= 0] = 1.0
        values = np.maximum(values, _LEAST_VARIANCE * np.median(values, axis=0))
        roots = np.tile(np.eye(3), (len(known), 1, 1))
        roots[known] = (vectors / np.sqrt(values)[:, None]) @ vectors.swapaxes(1, 2)
        return roots


@dataclass
class DayData:
    """The screened data of both satellites for one day, and the arcs that they allow."""

    epochs: Epochs
    satellites: tuple[SatelliteData, ...]
    range_rates: dict[str, np.ndarray]
    """Corrected range rates (epoch) by observable."""
    arcs: list[slice]
    exclusions: list[Exclusion] = field(default_factory=list)
    sources: list[str] = field(default_factory=list)
    """Which product and release served each purpose, such as "positions of C: GNV1B RL04"."""

    def satellite(self, name: str) -> SatelliteData:
        """Return the data of one satellite."""
        return next(satellite for satellite in self.satellites if satellite.name == name)
