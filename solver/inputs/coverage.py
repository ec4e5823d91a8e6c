"""The latitudes that the ranging covers.

Gaps that recur in every revolution, as in the Earth's shadow, can leave a whole zone without range
rates. The field there rests on the positions, and the normals are ill-conditioned.
"""

from collections.abc import Iterable

import numpy as np

from solver.inputs.day import DayData
from solver.screening.findings import runs

_EDGES = np.arange(-90, 91, 5)
# Below this share of its epochs, a band of latitudes counts as not covered.
_LEAST_SHARE = 0.05


def epochs_by_latitude(data: DayData) -> np.ndarray:
    """Count in each band the epochs of a day's arcs, and those of them that have a range rate."""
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


def describe_zones(zones: list[str]) -> str:
    """Return the warning about `zones_without_ranging`."""
    return (
        f"there are hardly any range rates from {' and from '.join(zones)}, so the field there "
        "rests on the positions; do not use it there, and mind the formal errors. A higher "
        "estimation.position_cycles takes more from the positions"
    )
