"""Level-1B datasets, screened and brought onto the time grid of a day."""

from solver.inputs.aod import load_aod
from solver.inputs.day import DayData, Exclusion, SatelliteData
from solver.inputs.days import find_days
from solver.inputs.fingerprint import day_fingerprint
from solver.inputs.loading import load_day

__all__ = [
    "DayData",
    "Exclusion",
    "SatelliteData",
    "day_fingerprint",
    "find_days",
    "load_aod",
    "load_day",
]
