"""GPS code and phase: their model, their screening, and kinematic orbits."""

from solver.config.gps import Gps
from solver.gps.kinematic import kinematic_orbit

__all__ = ["Gps", "kinematic_orbit"]
