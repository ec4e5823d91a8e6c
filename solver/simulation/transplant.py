"""Accelerations for a satellite whose accelerometer is off, made from those of its twin."""

import numpy as np

from solver.numerics.vectors import dot, in_axes
from solver.orbit.variational import apply
from solver.simulation.flight import Flight, Setup, Track, spline
from solver.simulation.instability import sensed
from solver.simulation.noise import accelerometer_noise

_MODELLED_THRUST = 0.8
# For each unit of relative error in the drag: the relative errors of radiation pressure and of
# thrust, the share of the donor's firings that is left in, and the error of attitude in rad.
_RADIATION, _THRUST, _DONOR_THRUST, _ATTITUDE = 2.5, 10.0, 5.0, 0.1
# Each error is a constant and a part of this relative size, which changes over hours.
_CHANGING, _WIDTH = 0.25, 2 * 3600


def transplanted(setup: Setup, flight: Flight, donor: Track, track: Track) -> np.ndarray:
    """Return what the donor measured at the same place, with this satellite's thrust modelled.

    The donor's noise and unstable calibration come along. With `transplant_errors` the transplant
    is a hybrid one: models stand for what differs between the twins, and have errors of that size.
    """
    seconds, velocity = flight.seconds, donor.states[:, 3:]
    delay = dot(track.states[:, :3] - donor.states[:, :3], velocity) / dot(velocity, velocity)
    felt = in_axes(donor.attitude, donor.surface_force)
    errors = sensed(setup, flight, donor, felt) - felt
    errors += accelerometer_noise(setup, donor.satellite, seconds)

    def moved(force: np.ndarray) -> np.ndarray:
        measured = spline(seconds, force + apply(donor.attitude, errors), 3)
        return measured(np.clip(seconds + delay, seconds[0], seconds[-1]))

    size = 0.01 * setup.scenario.size_of("transplant_errors")
    if not size:
        return in_axes(track.attitude, moved(donor.surface_force) + _MODELLED_THRUST * track.thrust)
    force = moved(size * _DONOR_THRUST * donor.thrust) + track.surface_force + track.thrust
    return in_axes(track.attitude, force) + size * _twin_differences(setup, seconds, track)


def _twin_differences(setup: Setup, seconds: np.ndarray, track: Track) -> np.ndarray:
    """Return the error (epoch, 3) in the science reference frame, for a drag error of one."""

    def factors(name: str, columns: int) -> np.ndarray:
        signs = setup.streams.generator(f"transplant {name}").choice([-1, 1], columns)
        changes = setup.streams.smooth(f"transplant {name} changes", seconds, _WIDTH, columns)
        return signs + _CHANGING * changes

    total, drag, thrust = (
        in_axes(track.attitude, force) for force in (track.surface_force, track.drag, track.thrust)
    )
    return (
        factors("drag", 1) * drag
        + _RADIATION * factors("radiation", 3) * (total - drag)
        + _THRUST * factors("thrust", 3) * thrust
        + _ATTITUDE * np.cross(factors("attitude", 3), total)
    )
