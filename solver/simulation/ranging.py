"""Microwave and laser ranging. Measured value + light time + antenna offset = true distance."""

from collections.abc import Iterator

import erfa
import numpy as np

import l1bio
from gravmodel.field import STANDARD_GRAVITY_CONSTANT
from solver.constants import DAY_SECONDS, STEP_SECONDS
from solver.numerics.vectors import dot, unit
from solver.simulation.attitude import measured_attitude
from solver.simulation.disturbances import microwave_errors
from solver.simulation.flight import (
    Flight,
    Recording,
    Setup,
    by_axis,
    night_angles,
    spline,
    with_rates,
)
from solver.simulation.noise import range_noise

#: From the centre of mass to the K-band phase centre of each satellite, in m, as on GRACE-FO.
ANTENNAS = np.array([[1.4444, -1.7e-4, 4.5e-4], [1.4445, 6e-5, 2.3e-4]])
#: The laser reports (1 + scale) times the range at the time tag plus the shift in seconds.
LASER_SCALE, LASER_TIME_SHIFT = 2e-6, 7e-5

_LASER_STEP = 2
_PHASE_BREAK_FLAG = 1
_BREAK_RATE, _OUTLIER_RATE = 1e-4, 2e-5  # m/s
_MULTIPATH = 2e-3  # m at the height of a yaw turn
_SIGNAL_TO_NOISE = {
    "KBR1B": {"K_A_SNR": 770, "Ka_A_SNR": 760, "K_B_SNR": 770, "Ka_B_SNR": 760},
    "LRI1B": {"K_A_SNR": 88, "K_B_SNR": 88},
}


def record_microwave(setup: Setup, flight: Flight) -> Iterator[Recording]:
    """Yield KBR1B. Its antenna correction comes from the star cameras, and has their noise."""
    link = _Link(flight, STEP_SECONDS // setup.scenario.step)
    seconds = flight.seconds[flight.rows(STEP_SECONDS)]
    true = [track.attitude[:: link.stride] for track in flight.tracks]
    seen = [measured_attitude(setup, flight, track, STEP_SECONDS) for track in flight.tracks]
    light_time = link.light_time(seconds, share=0.5)
    offset = link.antenna_offset(seconds, true, phase_centres(setup))
    measured = link.distance(seconds) - light_time - offset
    measured += microwave_errors(setup, flight, seconds)
    for event in setup.schedule.select("range_rate_outlier"):
        measured[1, event.covers(seconds)] += _OUTLIER_RATE * event.size
    antenna = _columns(
        "ant_centr_corr ant_centr_rate ant_centr_accl", link.antenna_offset(seconds, seen, ANTENNAS)
    )
    yield _recording(setup, flight, "KBR1B", seconds, measured, light_time, antenna)


def record_laser(setup: Setup, flight: Flight) -> Iterator[Recording]:
    """Yield LRI1B, if it is asked for."""
    if not setup.scenario.laser:
        return
    link = _Link(flight, 1)
    seconds = flight.day * DAY_SECONDS + np.arange(0, DAY_SECONDS, _LASER_STEP)
    light_time = link.light_time(seconds, share=1.0)
    measured = (1 + LASER_SCALE) * link.distance(seconds + LASER_TIME_SHIFT) - light_time
    measured += range_noise(setup, "laser", seconds)
    yield _recording(setup, flight, "LRI1B", seconds, measured, light_time, {})


def record_antennas(setup: Setup) -> Iterator[Recording]:
    """Yield VKB1B, which holds for all days."""
    for satellite, antenna in zip(setup.scenario.satellites, ANTENNAS[:, None], strict=True):
        columns = by_axis("cos{}", unit(antenna)) | {"mag": np.linalg.norm(antenna, axis=1)}
        dataset = l1bio.make_dataset("VKB1B", satellite, setup.time(0), **columns)
        yield Recording("VKB1B", satellite, dataset)


def phase_centres(setup: Setup) -> np.ndarray:
    """Return where the phase centres truly are: each turned away from VKB1B's in its own way."""
    angle = 1e-3 * setup.scenario.size_of("phase_centre")
    azimuth = setup.streams.generator("phase centres").uniform(0, 2 * np.pi, 2)
    aside = unit(np.cross(ANTENNAS, np.column_stack([[0, 0], np.cos(azimuth), np.sin(azimuth)])))
    lengths = np.linalg.norm(ANTENNAS, axis=1, keepdims=True)
    return np.cos(angle) * ANTENNAS + np.sin(angle) * lengths * aside


class _Link:
    """The line between the centres of mass. Results are a value and two rates, over (3, epoch)."""

    def __init__(self, flight: Flight, stride: int) -> None:
        first, second = (track.states[::stride] for track in flight.tracks)
        self.stride = stride
        self._seconds = flight.seconds[::stride]
        self._direction = unit(second[:, :3] - first[:, :3])
        self._range = dot(second[:, :3] - first[:, :3], self._direction)
        self._rate = dot(second[:, 3:] - first[:, 3:], self._direction)
        self._radius = np.linalg.norm(first[:, :3], axis=1)

    def distance(self, seconds: np.ndarray) -> np.ndarray:
        """Return the instantaneous range. Its rate comes from velocities, to keep its digits."""
        rate = spline(self._seconds, self._rate)
        return np.array(
            [spline(self._seconds, self._range)(seconds), rate(seconds), rate(seconds, 1)]
        )

    def light_time(self, seconds: np.ndarray, share: float) -> np.ndarray:
        """Return the correction for a range that is `share` of a light time old, and delayed.

        The delay is Shapiro's. The share is a half for dual one-way ranging, and one for two-way.
        """
        delay = 2 * STANDARD_GRAVITY_CONSTANT / erfa.CMPS**2 * self._range / self._radius
        correction = share * self._range / erfa.CMPS * self._rate - delay
        return with_rates(self._seconds, correction, seconds, 5)

    def antenna_offset(
        self, seconds: np.ndarray, attitudes: list[np.ndarray], antennas: np.ndarray
    ) -> np.ndarray:
        """Return by how much the antennas are closer together than the centres of mass."""
        first, second = (turn @ antenna for turn, antenna in zip(attitudes, antennas, strict=True))
        return with_rates(self._seconds, dot(first - second, self._direction), seconds, 5)


def _columns(names: str, values: np.ndarray) -> dict[str, np.ndarray]:
    return dict(zip(names.split(), values, strict=True))


def _recording(
    setup: Setup,
    flight: Flight,
    product: str,
    seconds: np.ndarray,
    measured: np.ndarray,
    light_time: np.ndarray,
    antenna: dict[str, np.ndarray],
) -> Recording:
    """Add the range's bias and the faults that both instruments have."""
    measured[0] -= setup.streams.generator(f"{product} bias").uniform(1e5, 5e5)
    flags = np.zeros(len(seconds), dtype=int)
    for event in setup.schedule.select("phase_break", product=product):
        measured[0, seconds >= event.start] += 1e3 * event.size
        measured[1, seconds == event.start] += _BREAK_RATE * event.size
        flags[seconds == event.start] = _PHASE_BREAK_FLAG
    for event in setup.schedule.select("yaw_turn"):
        if event.covers(seconds).any():
            error = _MULTIPATH * event.size * event.bump(seconds) ** 2
            measured += with_rates(seconds, error, seconds, 3)
    first = setup.scenario.satellites[0]
    dataset = l1bio.make_dataset(
        product,
        first,
        setup.time(seconds),
        qualflg=flags,
        **_columns("biased_range range_rate range_accl", measured),
        **_columns("lighttime_corr lighttime_rate lighttime_accl", light_time),
        **antenna,
        **_SIGNAL_TO_NOISE[product],
    )
    if share := 0.01 * setup.scenario.size_of("shadow_gaps"):
        # The batteries of the second satellite fail around its midnight.
        angle, _ = night_angles(flight.tracks[1].states, flight.sun)
        since_midnight = np.interp(seconds, flight.seconds, np.abs(angle))
        dataset = dataset.isel(time=since_midnight > share * np.pi)
    return Recording(product, first, dataset)
