from types import SimpleNamespace

import numpy as np
import pytest

from solver.screening.coverage import epochs_by_latitude, zones_without_ranging

ANGLE = np.linspace(0, 30 * np.pi, 17280)
LATITUDE = np.degrees(np.arcsin(np.sin(ANGLE) * np.sin(np.radians(89))))
NEVER = np.zeros(len(ANGLE), bool)


def day(*gaps):
    """A day on a near-polar orbit, with one ranging instrument for each mask of gaps."""
    radians = np.radians(LATITUDE)
    states = np.column_stack([np.cos(radians), 0 * radians, np.sin(radians)])
    rates = {str(index): np.where(gap, np.nan, 0.0) for index, gap in enumerate(gaps)}
    satellites = [SimpleNamespace(states=states)]
    data = SimpleNamespace(arcs=[slice(0, len(ANGLE))], satellites=satellites, range_rates=rates)
    return epochs_by_latitude(data)


@pytest.mark.parametrize(
    ("days", "zones"),
    [
        ([[NEVER]], []),
        ([[]], []),
        ([], []),
        ([[np.cos(ANGLE) < 0]], []),  # the ascending tracks still reach every latitude
        ([[LATITUDE < -62]], ["90°S to 65°S"]),
        ([[LATITUDE < -62], [NEVER]], []),
        ([[LATITUDE < -62, NEVER]], []),
        ([[(LATITUDE > 80) | (abs(LATITUDE + 10) < 10)]], ["20°S to the equator", "80°N to 90°N"]),
    ],
)
def test_a_zone_counts_only_if_no_day_and_no_instrument_covers_it(days, zones):
    assert zones_without_ranging(day(*gaps) for gaps in days) == zones
