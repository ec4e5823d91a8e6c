"""Settings of the screening."""

from solver.config.section import Section


class Screening(Section):
    """Which data are left out before the estimation."""
