"""An invented GPS constellation on Keplerian orbits, and the products that describe it."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from scipy.constants import speed_of_light
from scipy.spatial.transform import Rotation

from gravmodel.field import STANDARD_GRAVITY_CONSTANT
from l1bio.formats.gps import clocks, sp3
from l1bio.formats.gps.antex import Pattern, make_antennas
from l1bio.formats.gps.biases import make_biases
from l1bio.formats.gps.lines import by_time_and_prn
from l1bio.kinematic import DESCRIPTIONS, POSITION
from solver.constants import DAY_SECONDS
from solver.frames import epochs_at
from solver.simulation.flight import Setup, day_seconds

COUNT = 30
#: The signals of GPS1B in the order of its columns: three codes, then three phases.
SIGNALS = ("C1C", "C1W", "C2W", "L1C", "L1W", "L2W")
CLOCK_STEP = 30

_NAMES = np.array([f"G{number:02d}" for number in range(1, COUNT + 1)])
_PLANES, _AXIS, _INCLINATION = 6, 26_560e3, np.radians(55.0)
_ORBIT_STEP = 900


def _clock_density(frequency: np.ndarray) -> np.ndarray:
    """Return the phase noise of a clock whose Allan deviation is 4e-12 at 1 s."""
    return 4e-12 * np.sqrt(2) / (2 * np.pi * frequency)


def receiver_variation(zenith: np.ndarray, azimuth: np.ndarray, band: int) -> np.ndarray:
    """Return what the receiver's antenna adds to the phase of L1 (0) or L2 (1), in m."""
    return 0.004 * (1 - band / 3) * np.sin(2 * zenith) * (1 + np.cos(azimuth - 1))


class Constellation:
    """The satellites, which are counted from 0. Vectors are celestial."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        random = setup.streams.generator("GPS constellation")
        slot, plane = np.divmod(np.arange(COUNT), _PLANES)
        perigee = random.uniform(0, 2 * np.pi, COUNT)
        angles = [2 * np.pi * plane / _PLANES, np.full(COUNT, _INCLINATION), perigee]
        self._planes = Rotation.from_euler("ZXZ", np.transpose(angles)).as_matrix()
        self._anomaly = 2 * np.pi * (slot * _PLANES + plane) / COUNT - perigee
        self._eccentricity = random.uniform(0.002, 0.015, COUNT)
        self._clock = random.normal(0, [2e-4, 5e-12], (COUNT, 2))
        #: The phase centres (satellite, 3) in the satellites' own axes.
        self.offsets = random.uniform([0, -0.02, 0.7], [0.4, 0.02, 2.6], (COUNT, 3))
        self._ripple = random.uniform(0.001, 0.01, COUNT)
        #: Over (satellite, signal), in seconds.
        self.biases = random.normal(0, [3e-9] * 3 + [3e-10] * 3, (COUNT, len(SIGNALS)))

    def orbit(self, index: np.ndarray, seconds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return positions, and what the eccentricity adds to the clocks (IS-GPS-200)."""
        eccentricity = self._eccentricity[index]
        mean = self._anomaly[index] + np.sqrt(STANDARD_GRAVITY_CONSTANT / _AXIS**3) * seconds
        anomaly = mean
        for _ in range(3):
            misfit = anomaly - eccentricity * np.sin(anomaly) - mean
            anomaly = anomaly - misfit / (1 - eccentricity * np.cos(anomaly))
        sine = np.sin(anomaly)
        in_plane = np.column_stack(
            [np.cos(anomaly) - eccentricity, np.sqrt(1 - eccentricity**2) * sine]
        )
        position = _AXIS * np.einsum("nij,nj->ni", self._planes[index, :, :2], in_plane)
        factor = -2 * np.sqrt(STANDARD_GRAVITY_CONSTANT * _AXIS) / speed_of_light**2
        return position, factor * eccentricity * sine

    def clocks(self, seconds: np.ndarray) -> np.ndarray:
        """Return offsets (epoch, satellite) at each `CLOCK_STEP`. They are linear in between."""
        walk = self._setup.streams.coloured("GPS clocks", seconds, _clock_density, COUNT)
        return self._clock[:, 0] + self._clock[:, 1] * seconds[:, None] + walk

    def variation(self, index: np.ndarray | int, nadir: np.ndarray) -> np.ndarray:
        """Return what an antenna adds to both phases, in m."""
        return self._ripple[index] * np.cos(20 * nadir)

    def daily_products(self, day: int) -> Iterator[tuple[str, xr.Dataset]]:
        """Yield file names and datasets. The days around the simulation have only orbits."""
        seconds = day_seconds(day, CLOCK_STEP, margin=0)[:-1]
        time, clock = self._setup.time(seconds), self.clocks(seconds)
        stem = f"SIM0OPSFIN_{time[0].astype('M8[D]').item():%Y%j}0000_01D"
        nodes = slice(None, None, _ORBIT_STEP // CLOCK_STEP)
        row, index = np.indices(clock[nodes].shape).reshape(2, -1)
        position = self.orbit(index, seconds[nodes][row])[0]
        fixed = epochs_at(time[nodes])[row].to_terrestrial(position)
        columns = {name: (fixed[:, axis], DESCRIPTIONS[name]) for axis, name in enumerate(POSITION)}
        columns["clock"] = clock[nodes].ravel(), sp3.CLOCK
        attrs = {"product": sp3.PRODUCT, "institution": "SIM"}
        yield (
            f"{stem}_15M_ORB.SP3",
            by_time_and_prn(
                time[nodes][row], _NAMES[index], columns, attrs | {"frame": "terrestrial"}
            ),
        )
        if 0 <= day < self._setup.scenario.days:
            columns, names = {"clock": (clock.ravel(), sp3.CLOCK)}, np.tile(_NAMES, len(time))
            attrs |= {"product": clocks.PRODUCT}
            yield f"{stem}_30S_CLK.CLK", by_time_and_prn(time.repeat(COUNT), names, columns, attrs)
            span = self._setup.time(np.array([day, day + 1]) * DAY_SECONDS)
            words = {"prn": _NAMES.repeat(len(SIGNALS)), "signal": np.tile(SIGNALS, COUNT)}
            biases = make_biases(self.biases.ravel(), *span, kind="OSB", **words)
            yield f"{stem}_01D_OSB.BIA", biases

    def antennas(self) -> xr.Dataset:
        """Return the ANTEX data of the constellation and of both receivers."""
        nadir = np.radians(np.arange(18.0))[None]
        patterns = [
            Pattern("BLOCK SIMULATED", name, band, offset, self.variation(index, nadir), 1.0)
            for index, (name, offset) in enumerate(zip(_NAMES, self.offsets, strict=True))
            for band in ("G01", "G02")
        ]
        zenith, azimuth = np.radians(np.meshgrid(np.arange(0, 91, 5), np.arange(0, 361, 10)))
        for satellite in self._setup.scenario.satellites:
            for band in (0, 1):
                grid = receiver_variation(zenith, azimuth, band)
                rows, name = np.vstack([grid[:-1].mean(axis=0), grid]), f"GRACE-{satellite}"
                patterns.append(Pattern(name, "", f"G0{band + 1}", np.zeros(3), rows, 5.0))
        return make_antennas(patterns)
