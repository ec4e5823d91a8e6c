"""Positions, in the radial, along-track and cross-track directions."""

from collections.abc import Iterator

import numpy as np

from solver.config.observables import POSITIONS, positions_of
from solver.config.schema import DIRECTIONS, Configuration
from solver.config.section import steps
from solver.data.arc import Arc
from solver.data.day import SatelliteData
from solver.equations.observations.series import Series
from solver.orbit.variational import apply

# Channels of orbits that a gravity model has smoothed carry this word, and are trusted less.
SMOOTHED = "reduced-dynamic"


def _decorrelation(arc: Arc, name: str, window: slice, rotation: np.ndarray) -> np.ndarray | None:
    roots = arc.day.satellite(name).weight_roots
    return None if roots is None else rotation @ roots[arc.span][window] @ rotation.swapaxes(1, 2)


def sampled(arc: Arc, block: range, stride: int) -> slice:
    """Select the epochs of a block that are multiples of `stride` from midnight."""
    return slice(block.start + -(arc.span.start + block.start) % stride, block.stop, stride)


def series_of(
    arc: Arc,
    satellite: SatelliteData,
    block: range,
    states: dict[str, np.ndarray],
    configuration: Configuration,
    kind: str,
) -> Series:
    """Return one satellite's positions. Each `kind` has a noise model of its own."""
    name, stride = satellite.name, steps(configuration.positions.step)
    window = sampled(arc, block, stride)
    rotation = arc.axes[name][window].swapaxes(1, 2)
    return Series(
        POSITIONS,
        positions_of(name),
        tuple(f"{direction} {kind} positions of {name}" for direction in DIRECTIONS),
        range(window.start, window.stop, stride),
        apply(rotation, satellite.observed[window] - states[name][window, :3]),
        {name: np.concatenate([rotation, np.zeros_like(rotation)], axis=2)},
        _decorrelation(arc, name, window, rotation),
    )


def position_series(
    arc: Arc, block: range, states: dict[str, np.ndarray], configuration: Configuration
) -> Iterator[Series]:
    """Yield one series for each satellite whose positions come from an orbit."""
    for satellite in arc.satellites:
        if satellite.gps is None:
            kind = "kinematic" if satellite.kinematic else SMOOTHED
            yield series_of(arc, satellite, block, states, configuration, kind)
