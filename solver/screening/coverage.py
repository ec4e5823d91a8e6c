"""What screening leaves: the latitudes that the ranging covers, and how fine a ground track.

Gaps that recur in every revolution, as in the Earth's shadow, can leave a whole zone without range
rates. The field there rests on the positions, and the normals are ill-conditioned.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gravmodel.support.threads import computed_once
from solver.data.day import DayData, Exclusion
from solver.data.findings import runs
from solver.screening.losses import advice, faulty_instruments

_EDGES = np.arange(-90, 91, 5)
# Below this share of its epochs, a band of latitudes counts as not covered.
_LEAST_SHARE = 0.05


def epochs_by_latitude(data: DayData) -> np.ndarray:
    """Count in each band the epochs of a day's arcs, and the epochs that have a range rate."""
    counts = np.zeros((2, len(_EDGES) - 1), int)
    for arc in data.arcs if data.range_rates else ():
        # The celestial equator is within a fraction of a degree of the Earth's.
        x, y, z = data.satellites[0].states[arc, :3].T
        latitude = np.degrees(np.arctan2(z, np.hypot(x, y)))
        ranged = np.isfinite([values[arc] for values in data.range_rates.values()]).any(axis=0)
        counts += [np.histogram(values, _EDGES)[0] for values in (latitude, latitude[ranged])]
    return counts


def zones_without_ranging(days: Iterable[np.ndarray]) -> list[str]:
    """Name the latitudes that the ranging misses, given each day's `epochs_by_latitude`."""
    flown, ranged = sum(days, np.zeros((2, len(_EDGES) - 1), int))
    zones = runs(ranged < _LEAST_SHARE * flown)
    return [f"{_latitude(_EDGES[zone.start])} to {_latitude(_EDGES[zone.stop])}" for zone in zones]


def _latitude(degrees: int) -> str:
    return f"{abs(degrees)}°{'S' if degrees < 0 else 'N'}" if degrees else "the equator"


def equator_crossings(positions: np.ndarray) -> np.ndarray:
    """Return the longitudes, in degrees, at which Earth-fixed positions (epoch, 3) cross."""
    north = positions[:, 2] > 0
    at = np.flatnonzero(north[1:] != north[:-1])
    before, after = positions[at], positions[at + 1]
    point = before + (after - before) * (before[:, 2] / (before[:, 2] - after[:, 2]))[:, None]
    return np.degrees(np.arctan2(point[:, 1], point[:, 0]))


def _crossings(data: DayData) -> np.ndarray:
    """Return the `equator_crossings` of a day's arcs."""
    if not data.arcs:
        return np.empty(0)
    track = data.epochs.to_terrestrial(data.satellites[0].states[:, :3])
    return np.concatenate([equator_crossings(track[arc]) for arc in data.arcs])


class DayCoverage(NamedTuple):
    """What `Coverage` needs to know of one day."""

    exclusions: list[Exclusion]
    latitudes: np.ndarray
    crossings: np.ndarray

    @classmethod
    def of(cls, data: DayData) -> "DayCoverage":
        """Describe a screened day."""
        return cls(data.exclusions, epochs_by_latitude(data), _crossings(data))


@dataclass(frozen=True)
class Coverage:
    """What the days of one solution cover together."""

    days: list[DayCoverage]

    @computed_once
    def zones(self) -> list[str]:
        """The latitudes without ranging."""
        return zones_without_ranging(day.latitudes for day in self.days)

    @computed_once
    def largest_gap(self) -> float:
        """The widest stretch of the equator without a crossing, in degrees."""
        ordered = np.sort(np.hstack([[], *(day.crossings for day in self.days)]))
        return float(np.diff(ordered, append=ordered[0] + 360).max()) if len(ordered) else 360.0

    @property
    def resolved_degree(self) -> int:
        """The highest degree whose half wavelength, 180° / degree, still spans that gap."""
        return int(180 / self.largest_gap)

    def warnings(self) -> list[str]:
        """Name the rules that cost much, the worst first, faulty instruments, and the `zones`."""
        exclusions = [day.exclusions for day in self.days]
        lines = advice(exclusions) + faulty_instruments(exclusions)
        if self.zones:
            lines.append(
                f"there are hardly any range rates from {' and from '.join(self.zones)}, so the "
                "field there rests on the positions; do not use it there, and mind the formal "
                "errors. A higher estimation.position_cycles takes more from the positions"
            )
        return lines
