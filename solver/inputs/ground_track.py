"""How fine a field the ground track can resolve."""

import numpy as np

from solver.inputs.day import DayData


def equator_crossings(positions: np.ndarray) -> np.ndarray:
    """Return the longitudes, in degrees, at which Earth-fixed positions (epoch, 3) cross."""
    north = positions[:, 2] > 0
    at = np.flatnonzero(north[1:] != north[:-1])
    before, after = positions[at], positions[at + 1]
    point = before + (after - before) * (before[:, 2] / (before[:, 2] - after[:, 2]))[:, None]
    return np.degrees(np.arctan2(point[:, 1], point[:, 0]))


def crossings_of(data: DayData) -> np.ndarray:
    """Return the `equator_crossings` of a day's arcs."""
    if not data.arcs:
        return np.empty(0)
    track = data.epochs.to_terrestrial(data.satellites[0].states[:, :3])
    return np.concatenate([equator_crossings(track[arc]) for arc in data.arcs])


def largest_gap(longitudes: np.ndarray) -> float:
    """Return the widest stretch of the equator without a crossing, in degrees."""
    ordered = np.sort(longitudes)
    return float(np.diff(ordered, append=ordered[0] + 360).max()) if len(ordered) else 360.0


def resolved_degree(gap: float) -> int:
    """Return the highest degree whose half wavelength, 180° / degree, still spans the gap."""
    return int(180 / gap)
