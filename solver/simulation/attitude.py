"""How the satellites point at each other, and what the star cameras make of it."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.transform import Rotation

import l1bio
from solver.frames import matrix_quaternions
from solver.numerics.vectors import dot, unit
from solver.simulation.flight import Flight, Recording, Setup, Track, day_seconds, spline
from solver.simulation.noise import star_camera_noise
from solver.simulation.randomness import bell

# Roll, pitch and yaw wander within these limits, in rad.
DEADBANDS = np.array([6e-3, 1.5e-3, 3e-3])
_WANDER = bell(sigma=0.7, centre=1e-3, width=1.5e-3)
_SWING = bell(sigma=1.0, centre=3e-4, width=3e-4)
_WANDER_STEP = 20
_LARGEST_YAW_TURN = 0.5
_CAMERAS = {"grace": 4, "grace-fo": 23}  # the sca_id that says "all of them"


class AttitudeModel:
    """One satellite's roll, pitch and yaw against the line of sight, over one day."""

    def __init__(self, setup: Setup, satellite: str, day: int) -> None:
        knots = day_seconds(day, _WANDER_STEP, margin=1200)
        wander = setup.streams.coloured(f"pointing {satellite}", knots, _WANDER, 3)
        angles = DEADBANDS * np.tanh(wander)
        if limit := np.radians(setup.scenario.size_of("wide_pointing")):
            swing = setup.streams.coloured(f"wide pointing {satellite}", knots, _SWING, 3)
            angles += limit * np.tanh(swing)
        self._wander = spline(knots, angles, 5)
        self._levelling = setup.scenario.size_of("level_flight")
        self._turns = setup.schedule.select("yaw_turn", satellite=satellite)

    def attitude(self, seconds: np.ndarray, position: np.ndarray, other: np.ndarray) -> np.ndarray:
        """Return matrices from the science reference frame: x to the other satellite, z down."""
        angles = self._wander(seconds)
        for turn in self._turns:
            angles[:, 2] += _LARGEST_YAW_TURN * turn.size * turn.bump(seconds)
        x = unit(other - position)
        if self._levelling:
            up = unit(position)
            x = unit(x - self._levelling * dot(x, up)[:, None] * up)
        y = unit(np.cross(x, position))
        return np.stack([x, y, np.cross(x, y)], axis=-1) @ Rotation.from_rotvec(angles).as_matrix()


def measured_attitude(setup: Setup, flight: Flight, track: Track, step: int) -> np.ndarray:
    """Return the star cameras' attitude every `step` seconds, margins included."""
    scenario = setup.scenario
    sampled = flight.seconds[:: scenario.navigation_step // scenario.step]
    errors = star_camera_noise(setup, track.satellite, sampled)[:: step // scenario.navigation_step]
    return track.attitude[:: step // scenario.step] @ Rotation.from_rotvec(errors).as_matrix()


def record_attitude(setup: Setup, flight: Flight) -> Iterator[Recording]:
    """Yield SCA1B. The quaternions change sign once a revolution, as real ones may."""
    step = setup.scenario.navigation_step
    sampled = day_seconds(flight.day, step)
    seconds = flight.seconds[flight.rows(step)]
    for track in flight.tracks:
        attitude = measured_attitude(setup, flight, track, step)[np.searchsorted(sampled, seconds)]
        names = ("quatangle", "quaticoeff", "quatjcoeff", "quatkcoeff")
        dataset = l1bio.make_dataset(
            "SCA1B",
            track.satellite,
            setup.time(seconds),
            sca_id=_CAMERAS[setup.scenario.mission],
            **dict(zip(names, matrix_quaternions(attitude).T, strict=True)),
        )
        yield Recording("SCA1B", track.satellite, dataset)
