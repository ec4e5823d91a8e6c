"""Settings of the parameters whose constraints are estimated from the data."""

from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from solver.config.section import Period, Section, seconds, within

Axis = Literal["x", "y", "z"]
AXES: tuple[Axis, ...] = ("x", "y", "z")
Wave = Literal["Mf", "Q1", "O1", "P1", "K1", "N2", "M2", "S2", "K2"]


class OfAccelerometers(Section):
    """What the groups of the accelerometers' parameters share."""

    axes: tuple[Axis, ...] = Field(default=AXES, min_length=1)
    """Axes of the science reference frame."""


class ScaleDeviations(OfAccelerometers):
    """Deviations of the diagonal of the scale matrix from the monthly one."""

    span: Annotated[Period, within("6 h", why=", since all days are solved together")] = "24 h"
    """One polynomial for each such span."""
    degree: Annotated[int, Field(ge=0, le=3)] = 0
    """Degree of the polynomial."""
    sigma: PositiveFloat = 1e-3
    """Standard deviation from which the estimation starts."""


class PeriodicBiases(OfAccelerometers):
    """Biases that follow the orbit, as cosines and sines of the argument of latitude."""

    cycles: tuple[Annotated[int, Field(ge=1, le=12)], ...] = Field(default=(1, 2), min_length=1)
    """Frequencies, in cycles per revolution."""
    span: Period | None = None
    """The amplitudes are linear between nodes this far apart; constant if left out."""
    sigma: PositiveFloat = 1e-10
    """Standard deviation from which the estimation starts, in m/s². It is tenfold along y."""
    falloff: Annotated[float, Field(ge=0, le=4)] | None = None
    """If given, the frequencies share a variance, and sigma falls with this power of cycles."""

    @model_validator(mode="after")
    def _check_span(self) -> Self:
        if self.span and (seconds(self.span) < 6 * 3600 or 86400 % seconds(self.span)):
            raise ValueError('span must divide the day, and be at least "6 h"')
        return self


class PhaseCentre(Section):
    """The direction of each K-band antenna's phase centre, beside the one that KBR1B assumes."""

    sigma: PositiveFloat = 1e-3
    """Standard deviation from which the estimation starts, in m along y and z."""


class ShadowSteps(Section):
    """Steps of the K-band range at the edges of the Earth's shadow."""

    spacing: Period = "20 s"
    """The steps' rate is linear between nodes this far apart."""
    nodes: Annotated[int, Field(ge=0, le=30)] = 5
    """How many nodes lie to either side of an edge."""
    sigma: PositiveFloat = 2e-6
    """Standard deviation from which the estimation starts, in m."""


class PositionErrors(Section):
    """Errors of the positions that repeat in the Earth-fixed frame, and so do not average out."""

    sigma: PositiveFloat = 3e-3
    """Standard deviation from which the estimation starts, in m. No offset's rises above it."""
    band_widths: tuple[Annotated[float, Field(ge=2, le=90)], ...] = (8.0, 16.0, 32.0)
    """Half widths of the functions about the geomagnetic equator, in degrees."""


class Wander(OfAccelerometers):
    """Slow changes of the biases within each arc, beyond their polynomials."""

    span: Annotated[Period, within("10 min")] = "1 h"
    """The changes are linear between independent nodes this far apart."""
    sigma: PositiveFloat = 1e-10
    """Standard deviation from which the estimation starts, in m/s². It is tenfold along y."""


class TideErrors(Section):
    """Errors of the ocean tide model, which stay the same over the month."""

    waves: tuple[Wave, ...] = Field(default=("M2", "N2", "K1", "O1"), min_length=1)
    """Darwin's names. Within a month, S2 is hardly told from the field and its trend."""
    max_degree: Annotated[int, Field(ge=2, le=20)] = 8
    """Highest degree of the errors."""
    sigma: PositiveFloat = 2e-3
    """RMS of a wave's errors from which the estimation starts, in m of water over 40 degrees."""

    @model_validator(mode="after")
    def _check_waves(self) -> Self:
        if len(set(self.waves)) < len(self.waves):
            raise ValueError("a wave is given twice")
        return self


class Omission(Section):
    """Coefficients above the solved degree, whose signal would otherwise alias into the field."""

    degrees: Annotated[int, Field(ge=1, le=40)] = 12
    """How many degrees there are beyond the solved ones."""
    max_degree: Annotated[int, Field(ge=3, le=120)] = 120
    """No omitted degree lies above this. From 60 on, they are set up if the residuals show them."""
    sigma: PositiveFloat = 5e-3
    """Amplitude of each degree from which the estimation starts, in m of water."""


class Constrained(Section):
    """Groups of parameters that are tied to zero, by variances estimated from the data."""

    scales: tuple[ScaleDeviations, ...] = ()
    periodic_biases: tuple[PeriodicBiases, ...] = ()
    wander: Wander | None = None
    phase_centre: PhaseCentre | None = None
    shadow_steps: ShadowSteps | None = None
    position_errors: PositionErrors | None = None
    tides: TideErrors | None = None
    omission: Omission | None = None


class Steps(Section):
    """Steps of the accelerometers' biases and scales, each with parameters of its own."""

    listed: bool = True
    """Take the steps that the sequence of events lists, if screening reads that file."""
    threshold: Annotated[float, Field(ge=4)] | None = 7.0
    """Take the steps in the range rates that stand out by this many sigmas; none if left out."""
    smallest: PositiveFloat = 2e-9
    """Steps below this size, in m/s², are not told from gravity that the field lacks."""
