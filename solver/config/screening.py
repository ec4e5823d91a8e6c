"""Settings of the screening."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from solver.config.section import Duration, Period, Section

EventKind = Literal["CMCAL", "KBRCAL", "MANV", "ACC", "ACCR", "ACCT", "ICUVP"]


class Events(Section):
    """Leave out the manoeuvres that the mission's sequence of events (TN-01) lists."""

    kinds: tuple[EventKind, ...] = ("CMCAL", "KBRCAL", "MANV")
    """Centre-of-mass calibrations, K-band calibrations and orbit manoeuvres. ACC, ACCR, ACCT and
    ICUVP add the changes of an accelerometer's unit, range, heater and voltage."""
    margin: Duration = "60 s"
    """Also left out before and after each."""


class Pointing(Section):
    """Leave out data taken while a satellite did not point at its twin."""

    ranging_limit: PositiveFloat = 0.05
    """Largest roll, pitch or yaw at which range rates are kept, in rad."""
    ranging_margin: Duration = "100 s"
    """Range rates are also left out this long before and after."""
    accelerometer_limit: PositiveFloat = 0.02
    """Largest roll, pitch or yaw at which accelerations are kept, in rad."""
    accelerometer_margin: Duration = "600 s"
    """Accelerations are also left out this long before and after."""
    reference: Literal["line_of_sight", "median"] = "line_of_sight"
    """From where the angles count. Their running "median" leaves only their variation, and so
    keeps level flight."""
    contrast: PositiveFloat | None = None
    """Raise both limits to this multiple of the satellite's usual swing, where that is more.
    3 keeps wide pointing."""
    longest_turn: Period = "2 h"
    """For the median and the usual swing: what lasts longer is a mode of flight."""
    largest_angle: PositiveFloat = 0.2
    """With "median" or a contrast: the largest angle of a mode from the line of sight, in rad."""

    @property
    def adapts(self) -> bool:
        """Whether the angles are judged against their own behaviour."""
        return self.reference == "median" or self.contrast is not None


class DatedLimit(Section):
    """Another limit for some days."""

    start: date
    """First day."""
    end: date
    """Last day."""
    limit: PositiveFloat
    """The limit on those days, in the same unit."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.end < self.start:
            raise ValueError("end must not lie before start")
        return self


class Threshold(Section):
    """A limit, beyond which the arc is split."""

    limit: PositiveFloat
    """Largest value that is kept, in SI units."""
    margin: Duration = "10 min"
    """Also left out before and after."""
    overrides: tuple[DatedLimit, ...] = ()
    """Other limits for some days. Where they overlap, the last one holds."""

    def limit_on(self, day: date) -> float:
        """Return the limit that holds on a day."""
        dated = [other.limit for other in self.overrides if other.start <= day <= other.end]
        return dated[-1] if dated else self.limit


class AntennaOffset(Threshold):
    """Split the arc where the K-band antenna offset correction changes fast."""

    limit: PositiveFloat = 1e-6
    """Largest rate of the correction, in m/s."""
    averaging_before_rl03: Duration = "40 s"
    """Older releases are noisier, so their rate is averaged; single spikes cost only themselves."""


class AccelerationOutliers(Threshold):
    """Split the arc where an acceleration lies far from the median."""

    limit: PositiveFloat = 1e-5
    """Largest distance from the median on any axis, in m/s²."""
    median_span: Period | None = None
    """Take a running median of this length, which follows strong drag, and not the day's."""


class Spikes(Section):
    """Leave out single range rates that stand out from their neighbours, before any solution."""

    threshold: Annotated[float, Field(ge=5)] = 8.0
    """The least size of a spike, in standard deviations of the noise around it."""
    smallest: PositiveFloat = 2e-6
    """Smaller spikes are left to the test of the residuals, in m/s."""


class DeadAccelerometer(Section):
    """Split the arc where an accelerometer is stuck or empty, or hardly responds."""

    longest_repeat: Period = "2 min"
    """For so long, all three axes may repeat their values exactly."""
    least_variation: PositiveFloat = 5e-9
    """A revolution in which x varies by less than this, in m/s², is suspect."""
    contrast: Annotated[float, Field(ge=2)] = 4.0
    """A suspect revolution is left out if the twin's x varies this many times as much."""


class Screening(Section):
    """Which data are left out before the estimation. A rule that is not named is off."""

    flags: bool = True
    """Leave out records whose quality flags mark them as unsound."""
    longest_filled_gap: Duration = "100 s"
    """Gaps in accelerations and attitude are filled up to this length. Longer ones split arcs."""
    manoeuvres: bool = True
    """Split the arc at orbit manoeuvres, which are found from the orbits themselves."""
    kinematic_limit: PositiveFloat | None = None
    """Leave out kinematic positions that lie farther than this from GNV1B, in m."""
    events: Events | None = None
    pointing: Pointing | None = None
    antenna_offset: AntennaOffset | None = None
    acceleration: AccelerationOutliers | None = None
    spikes: Spikes | None = None
    dead_accelerometer: DeadAccelerometer | None = None
