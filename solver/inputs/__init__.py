"""Finding the days of Level-1B data, and reading their records."""

from solver.data.day import DayData, Exclusion, SatelliteData
from solver.inputs.aod import load_aod
from solver.inputs.days import find_days

__all__ = ["DayData", "Exclusion", "SatelliteData", "find_days", "load_aod"]
