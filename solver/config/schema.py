"""The settings of a processing chain. A strategy is one instance, stored as TOML."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, PositiveFloat, PositiveInt, model_validator

from gravmodel.formats.level2 import check_centre, check_release
from solver.config.constrained import Constrained, Steps
from solver.config.gps import Gps
from solver.config.screening import Screening
from solver.config.section import Period, Section, Span, seconds, within
from solver.constants import DAY_SECONDS

FORMAT_VERSION = 3
HIGHEST_DEGREE = 180

Direction = Literal["radial", "along_track", "cross_track"]
DIRECTIONS: tuple[Direction, ...] = ("radial", "along_track", "cross_track")
NoiseKind = Literal["white", "toeplitz", "autoregressive"]
PolynomialDegree = Annotated[int, Field(ge=0, le=12)]
FieldDegree = Annotated[int, Field(ge=2, le=HIGHEST_DEGREE)]


class JobSettings(Section):
    """What to solve. Each key has a flag of the same name, which overrides it."""

    max_degree: FieldDegree | None = None
    """Highest degree to estimate."""
    start: date | None = None
    """First day to use."""
    end: date | None = None
    """Last day to use."""
    monthly: bool = True
    """One solution for each calendar month, or else a single one for all days."""
    span: Annotated[int, Field(ge=1, le=366)] | None = None
    """One solution for every so many days instead, counted from the first."""
    regularise: bool = False
    """Solve under a prior of surface loads, so that the field needs no filter."""
    signal_from: Path | None = None
    """Monthly fields that show the prior where signal lies; land and sea if left out."""

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        if self.span and not self.monthly:
            raise ValueError("span makes several solutions, and --single makes one; give either")
        if self.signal_from and not self.regularise:
            raise ValueError("signal_from serves only a regularised solution; add --regularise")
        return self


class Product(Section):
    """What the outputs are called, and which further ones are written."""

    centre: Annotated[str, AfterValidator(check_centre)] = "GRFLD"
    """The five letters or digits that stand for the centre in Level-2 names."""
    release: Annotated[str, AfterValidator(check_release)] = "0100"
    """The release in Level-2 names, such as "0603" or "RL06.3"."""
    institution: str = ""
    """The centre's full name, for the headers; its code if left empty."""
    save_orbits: bool = False
    """Write the fitted orbits as SP3."""


class Models(Section):
    """Background models. A relative path starts from the configuration's folder."""

    static: Path | None = None
    """A priori gravity field."""
    static_degree: Annotated[int, Field(ge=2)] = 360
    """Higher degrees of the a priori field are ignored; no GRACE orbit feels them."""
    negligible: Annotated[float, Field(ge=0)] = 1e-12
    """Above degree 100, each model ends where the rest adds less than this in orbit, in m/s²."""
    ocean_tides: Path | None = None
    """Ocean tide model."""
    tide_degree: Annotated[int, Field(ge=2)] | None = None
    """Higher degrees of the ocean and atmospheric tides are ignored; none if left out."""
    atmospheric_tides: Path | None = None
    """Atmospheric tide model."""
    ocean_pole_tide: Path | None = None
    """Ocean pole tide model."""
    ocean_pole_tide_degree: Annotated[int, Field(ge=2)] | None = None
    """Higher degrees of the ocean pole tide are ignored; none if left out."""
    minor_tides: bool = True
    """Add the minor ocean tides by admittance."""
    aod: bool = True
    """Use AOD1B, which the data folder must then hold for every day."""
    aod_degree: Annotated[int, Field(ge=2)] | None = None
    """Higher degrees of AOD1B are ignored; none if left out."""
    mean_pole: Literal["linear", "iers2010"] = "linear"
    """Mean pole of the pole tides."""
    de_sitter: Literal["groops", "iers2010"] = "groops"
    """Sign of the de Sitter term, in which the COST-G benchmark and the Conventions differ."""
    earth_orientation: Path | None = None
    """EOP C04 file, in place of the installed table."""
    ephemeris: Path | None = None
    """JPL kernel, in place of DE421."""


class Orbit(Section):
    """How days are cut into arcs, and which parameters an arc's orbit has."""

    approach: Literal["dynamic", "short_arc"] = "dynamic"
    """Parameters of an arc: its initial state, or two boundary positions."""
    arc: Period = "6 h"
    """Length of the arcs, counted from midnight. Gaps cut them further."""
    shortest_arc: Period = "30 min"
    """Shorter pieces are left out."""

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        if not 300 <= seconds(self.shortest_arc) <= seconds(self.arc):
            raise ValueError('shortest_arc must lie between "5 min" and the length of an arc')
        return self


class Observable(Section):
    """One type of observation and its noise."""

    sigma: PositiveFloat
    """A priori standard deviation, in m or m/s."""
    smallest_sigma: PositiveFloat
    """No frequency is weighted as if the noise were below white noise of this size."""
    noise: NoiseKind = "white"
    """Correlation in time, learned from the post-fit residuals."""
    longest_lag: Annotated[Period, within(longest="3 h")] = "90 min"
    """Reach of the autocovariance, and the limit of the autoregressive order."""


class RangeRate(Observable):
    """Range rates of the K-band instrument (KBR1B)."""

    use: bool = True
    """Use these observations."""
    sigma: PositiveFloat = 2e-7
    """A priori standard deviation, in m/s."""
    smallest_sigma: PositiveFloat = 2e-9
    """No frequency is weighted as if the noise were below white noise of this size."""
    force_noise: PositiveFloat | None = None
    """A priori noise of the relative acceleration, in m/s²/√Hz. Coloured weights start from it."""


class Laser(RangeRate):
    """Range rates of the laser instrument (LRI1B), with a scale and a time shift for each day."""

    use: bool = False
    """Use these observations."""
    smallest_sigma: PositiveFloat = 1e-10
    """No frequency is weighted as if the noise were below white noise of this size."""


class Positions(Observable):
    """Positions of both satellites."""

    source: Literal["best", "kinematic", "reduced_dynamic", "gps"] = "best"
    """Kinematic orbits, GNV1B, or ("best") the first where the folder has them.

    "gps" takes code and phase where the folder has them and GPS orbits, and else is "best".
    """
    step: Annotated[Period, within(longest="5 min")] = "10 s"
    """Sampling."""
    sigma: PositiveFloat = 0.02
    """A priori standard deviation, in m. It is also the least that GNV1B is given."""
    smallest_sigma: PositiveFloat = 0.003
    """No frequency is weighted as if the noise were below white noise of this size."""
    epoch_covariances: bool = False
    """Weight kinematic positions relative to each other by their 3 × 3 covariances."""


class Bias(Section):
    """The bias of one accelerometer axis, as a polynomial in time."""

    degree: PolynomialDegree = 2
    """Degree of the polynomial."""
    span: Span = "arc"
    """One polynomial for each "arc", "day" or duration."""


class Accelerometer(Section):
    """Calibration: true acceleration = scale @ measured + bias."""

    use: bool = True
    """If false, `accelerations_without_accelerometer` replace the instrument."""
    scale: Literal["none", "diagonal", "full"] = "full"
    """Which elements of the scale matrix are estimated."""
    scale_span: Literal["arc", "day", "month"] = "month"
    """One scale matrix for each such span."""
    scale_sigma: PositiveFloat = 1.0
    """A priori standard deviation of each element, about the unit matrix."""
    x_scale_sigma: PositiveFloat | None = None
    """Another sigma for the scale of the x axis, whose noise the ranging feels most."""
    bias_x: Bias = Bias()
    bias_y: Bias = Bias()
    bias_z: Bias = Bias()
    steps: Steps | None = None


class Empirical(Section):
    """Range-rate terms that absorb what the force models miss."""

    span: Span
    """One set for each "arc", "day" or duration."""
    degree: PolynomialDegree | None = None
    """Degree of the polynomial in time; none if left out."""
    cycles: tuple[PositiveInt, ...] = ()
    """Frequencies of cosine and sine terms, in cycles per revolution."""
    sigma: PositiveFloat | None = None
    """A priori standard deviation about zero, in SI units; free if left out."""

    @model_validator(mode="after")
    def _check_terms(self) -> Self:
        if self.degree is None and not self.cycles:
            raise ValueError("give a degree, cycles or both")
        return self


class EmpiricalAcceleration(Empirical):
    """Accelerations in the orbital frame that absorb what the force models miss."""

    directions: tuple[Direction, ...] = DIRECTIONS
    """Directions in which the accelerations act."""
    common: bool = False
    """Both satellites share the parameters."""
    differential: bool = False
    """Both satellites share the parameters, with opposite signs."""

    @model_validator(mode="after")
    def _check_mode(self) -> Self:
        if self.common and self.differential:
            raise ValueError("is either common or differential; give each an entry of its own")
        return self


# Without an accelerometer, drag of up to 1e-6 m/s² remains along track. In the other directions
# only radiation and wind act, with some 5e-8 m/s². That limit matters: a free radial constant and
# twice-per-revolution terms would imitate C20. What varies faster is some tens of nm/s², and since
# the twins cross the same air half a minute apart, about a tenth of it differs between them.
# A common and a differential mode say that with two parameters, where each satellite's own add one.
_SLOW: dict[str, Any] = {"span": "6 h", "degree": 0, "cycles": (1, 2)}
_WITHOUT_ACCELEROMETER = (
    EmpiricalAcceleration(**_SLOW, sigma=1e-6, common=True, directions=("along_track",)),
    EmpiricalAcceleration(**_SLOW, sigma=5.2e-8, common=True, directions=("radial", "cross_track")),
    EmpiricalAcceleration(**_SLOW, sigma=1.4e-8, differential=True),
    EmpiricalAcceleration(span="15 min", degree=0, sigma=3e-8, common=True),
    EmpiricalAcceleration(span="15 min", degree=0, sigma=2.1e-9, differential=True),
)


class Weighting(Section):
    """What is learned from the post-fit residuals, besides each observable's correlation."""

    variance_components: bool = False
    """Estimate a variance for each observation type in each day or arc."""
    variance_span: Literal["day", "arc"] = "day"
    """Whether each day or each arc has a variance of its own."""
    variance_cycles: PositiveInt | None = None
    """The variances come from the frequencies up to so many cycles per revolution, or from all."""
    correlation_span: Literal["month", "arc"] = "month"
    """One model of the correlation in time for the month, or one for each arc."""
    outlier_threshold: Annotated[float, Field(ge=3)] | None = None
    """Down-weight residuals beyond this many standard deviations; none if left out."""
    burst_threshold: Annotated[float, Field(ge=2)] | None = None
    """Follow noise within an arc where it reaches this multiple of its level; not if left out."""
    rounds: Annotated[int, Field(ge=1, le=20)] = 3
    """Most updates of the weights."""
    tolerance: PositiveFloat = 0.05
    """The weights have converged when no variance's logarithm changes by more than this."""
    settle: bool = False
    """Repeat the iteration at the full degree if its residuals call for other weights."""
    leave_one_day_out: Annotated[float, Field(gt=1)] | None = None
    """Drop a day that moves the solution this many times more (in variance) than is typical."""


class Aliasing(Section):
    """Errors of the background models, as random coefficients that vary within the day."""

    max_degree: Annotated[int, Field(ge=2, le=60)] = 30
    """Highest degree of the random coefficients."""
    steady_degree: Annotated[int, Field(ge=2, le=60)] = 2
    """Further errors up to this degree are constant over an arc. The rest counts as noise."""
    step: Period = "6 h"
    """The errors are linear in time between nodes this far apart."""
    correlation_time: Period = "24 h"
    """The errors' correlation falls to 1/e in this time."""
    linked_days: Annotated[int, Field(ge=1, le=31)] = 4
    """The correlation carries over midnight within runs of so many days. Each run is one task."""
    covariance: Path | None = None
    """An AOe07 covariance file, full or diagonal; a degree-variance model if left out."""

    @property
    def highest_degree(self) -> int:
        """The degree up to which errors of either kind are modelled."""
        return max(self.max_degree, self.steady_degree)

    @model_validator(mode="after")
    def _check_step(self) -> Self:
        if seconds(self.step) < 3600 or DAY_SECONDS % seconds(self.step):
            raise ValueError('step must divide the day, and be at least "1 h"')
        return self


class Estimation(Section):
    """How the normal equations are formed."""

    rows: Literal["reduced", "textbook"] = "reduced"
    """Band-limited rows, or one row for each observation (slow; the oracle of the first)."""
    position_cycles: PositiveInt = 8
    """Band of the reduced position rows beside range rates, in cycles per revolution."""
    learning_degree: FieldDegree = 40
    """Degree of the solutions from which the weights are learned."""
    starting_degree: FieldDegree | None = None
    """A lower degree for the first of several learning solutions; none if left out."""
    precision: Literal["auto", "single", "double"] = "auto"
    """The precision of the higher degrees in AᵀPA.

    "auto" is single above degree 35, except for saved normals. A month that is too weak
    for single precision falls back to double.
    """
    save_normals: tuple[Literal["netcdf", "sinex"], ...] = ()
    """Formats in which the normal equations are written."""


class Configuration(Section):
    """A processing chain, and optionally the models and days that it is run on."""

    format_version: PositiveInt = FORMAT_VERSION
    """Version of this file's format."""
    name: str = "custom"
    """Name of the strategy, for the outputs."""
    description: str = ""
    """What the strategy is."""
    job: JobSettings = JobSettings()
    product: Product = Product()
    models: Models = Models()
    orbit: Orbit = Orbit()
    range_rate: RangeRate = RangeRate()
    laser: Laser = Laser()
    positions: Positions = Positions()
    gps: Gps = Gps()
    accelerometer: Accelerometer = Accelerometer()
    accelerations: tuple[EmpiricalAcceleration, ...] = ()
    accelerations_without_accelerometer: tuple[EmpiricalAcceleration, ...] = _WITHOUT_ACCELEROMETER
    """Further accelerations, which are estimated only when no accelerometer is used."""
    range_rate_terms: tuple[Empirical, ...] = ()
    constrained: Constrained = Constrained()
    screening: Screening = Screening()
    weighting: Weighting = Weighting()
    aliasing: Aliasing | None = None
    estimation: Estimation = Estimation()

    def for_steps(self) -> Self:
        """Return the settings without those that only name, choose or write a solution.

        A stored step depends on all that it is handed, so a change of the others repeats none.
        """
        estimation = self.estimation.model_copy(update={"save_normals": ()})
        blank = {"name": "", "description": "", "job": JobSettings(), "estimation": estimation}
        return self.model_copy(update=blank | {"product": Product()})

    @model_validator(mode="after")
    def _check_degree(self) -> Self:
        if (self.job.max_degree or 0) > self.models.static_degree:
            raise ValueError("models.static_degree must be at least job.max_degree")
        return self
