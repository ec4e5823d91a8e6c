"""Observation equations. A new type is one more entry of TYPES."""

from solver.observations.gps import gps_series
from solver.observations.positions import position_series
from solver.observations.range_rate import range_rate_series
from solver.observations.series import ObservationType

TYPES: tuple[ObservationType, ...] = (range_rate_series, position_series, gps_series)
