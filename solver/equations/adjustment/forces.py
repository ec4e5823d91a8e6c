"""Evaluate the background forces along a day's orbits."""

from itertools import product

import numpy as np
import xarray as xr

from solver.data.day import DayData, SatelliteData
from solver.equations.adjustment.state import ArcOrbit, ArcOrbits, Day, DayFit
from solver.equations.observations.gps import with_gps_blocks
from solver.forces import Background

#: Orbits (epoch, 6) by arc and satellite.
States = dict[int, dict[str, np.ndarray]]

# An observed position farther from the approximate orbit, in metres, is taken for an outlier.
_NEAR = 0.2


def states_of(orbits: ArcOrbits) -> States:
    """Return the orbits without their forces."""
    return {
        index: {name: orbit.states for name, orbit in arc.items()} for index, arc in orbits.items()
    }


def evaluate_forces(day: Day, orbits: States, background: Background) -> ArcOrbits:
    """Return the orbits with the background forces along them."""
    result: ArcOrbits = {}
    for index, by_satellite in orbits.items():
        forces = background.along(day.data.epochs[day.data.arcs[index]], day.aod)
        result[index] = {}
        for name, states in by_satellite.items():
            position, velocity = map(np.ascontiguousarray, np.hsplit(states, 2))
            acceleration = forces.acceleration(position, velocity)
            result[index][name] = ArcOrbit(states, position, acceleration)
    return result


def _first_orbit(satellite: SatelliteData, span: slice, about_observed: bool) -> np.ndarray:
    states, observed = satellite.states[span].copy(), satellite.observed[span]
    if about_observed:
        near = np.linalg.norm(observed - states[:, :3], axis=1) < _NEAR
        states[near, :3] = observed[near]
    return states


def begin_day(
    label: str, data: DayData, background: Background, aod: xr.Dataset | None, about_observed: bool
) -> tuple[Day, DayFit]:
    """Evaluate the forces along the approximate orbits, or else along the observed ones."""
    orbits: States = {index: {} for index in range(len(data.arcs))}
    gradients = {one.name: np.zeros((len(data.epochs), 3, 3)) for one in data.satellites}
    for (index, span), satellite in product(enumerate(data.arcs), data.satellites):
        orbits[index][satellite.name] = states = _first_orbit(satellite, span, about_observed)
        gradients[satellite.name][span] = background.gradient(data.epochs[span], states[:, :3])
    constants = background.earth_gravity_constant, background.radius
    day = Day(label, with_gps_blocks(data), aod, gradients, *constants)
    return day, DayFit(evaluate_forces(day, orbits, background))
