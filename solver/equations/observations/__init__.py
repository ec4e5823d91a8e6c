"""Observation equations. A new type is one more entry of TYPES."""

from solver.equations.observations.gps import gps_series
from solver.equations.observations.positions import position_series
from solver.equations.observations.range_rate import range_rate_series
from solver.equations.observations.series import ObservationType

TYPES: tuple[ObservationType, ...] = (range_rate_series, position_series, gps_series)
