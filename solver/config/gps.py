"""The settings of GPS code and phase."""

from pydantic import Field, PositiveFloat

from solver.config.section import Section


class Gps(Section):
    """Ionosphere-free GPS code and phase, if positions.source is "gps"."""

    code_sigma: PositiveFloat = 0.3
    """A priori standard deviation of the code at the zenith, in m. It grows as 1/sin(elevation)."""
    phase_sigma: PositiveFloat = 0.003
    """A priori standard deviation of the carrier phase at the zenith, in m."""
    cut_off: float = Field(default=5.0, ge=0, le=30)
    """Lowest elevation above the antenna's horizon, in degrees."""
    variance_components: bool = True
    """Estimate both standard deviations for each day and satellite."""
    threshold: float = Field(default=5.0, ge=3)
    """Cycle slips and outliers are this many standard deviations large."""
