"""The gravitational forces on a low satellite, to the IERS Conventions (2010)."""

from solver.forces.background import Background, Forces
from solver.forces.field import field_acceleration

__all__ = ["Background", "Forces", "field_acceleration"]
