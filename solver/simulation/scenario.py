"""The settings of a simulation."""

from datetime import date
from pathlib import Path
from typing import Annotated, Literal, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from solver.config.section import Section
from solver.constants import STEP_SECONDS
from solver.simulation.troubles import STATIC_DEGREES, TROUBLES, trouble_sizes

NoiseSource = Literal[
    "ranging", "laser", "accelerometer", "star_camera", "kinematic", "navigation", "gps"
]
UsualEvent = Literal[
    "yaw_turn",
    "calibration",
    "short_gap",
    "long_gap",
    "phase_break",
    "range_rate_outlier",
    "kinematic_outlier",
    "accelerometer_outlier",
    "bad_day",
]
UntidyEvent = Literal["manoeuvre", "missing_day", "missing_file", "transplant"]
Degree = Annotated[int, Field(ge=2, le=180)]

#: What screening has to find in any month.
EVENTS: tuple[UsualEvent, ...] = get_args(UsualEvent)
#: What happens only in some months.
UNTIDY_EVENTS: tuple[UntidyEvent, ...] = get_args(UntidyEvent)
NOISE_SOURCES: tuple[NoiseSource, ...] = get_args(NoiseSource)

_DEFAULT_START = {"grace-fo": date(2019, 7, 1), "grace": date(2008, 7, 1)}


class Scenario(Section):
    """What to simulate. Equal scenarios give equal data."""

    days: int = Field(ge=1, le=366)
    """Number of days."""
    max_degree: Degree
    """Highest degree of the signal that the a priori field lacks."""
    signal: Path | None = None
    """An anomaly field to take as that signal, in place of random patches of water."""
    seed: int = Field(default=0, ge=0, lt=2**63)
    """Seed of everything that is random."""
    start: date | None = Field(default=None, ge=date(2000, 1, 2), le=date(2049, 1, 1))
    """First day; by default 2019-07-01 for GRACE-FO and 2008-07-01 for GRACE."""
    mission: Literal["grace-fo", "grace"] = "grace-fo"
    """Whose files to write: GRACE-FO's text or GRACE's binary."""
    rates: Literal["real", "light"] = "real"
    """The mission's own sampling, or 5 s in place of every 1 s."""
    gzip: bool = False
    """Compress the daily files."""
    static_degree: int | None = Field(default=None, ge=2, le=360)
    """Degree of the a priori field; by default ten above the signal's, or what a trouble needs."""
    aod_degree: Degree | None = None
    """Degree of AOD1B and of its errors; by default the signal's."""
    tide_degree: Degree | None = None
    """Degree of the ocean tides; by default the signal's, up to 60."""
    altitude_km: float = Field(default=431.1, ge=300, le=800)
    """Mean altitude. The default spreads the ground track evenly over any number of days."""
    repeat_days: int | None = Field(default=None, ge=1, le=30)
    """Move to the nearest altitude whose ground track repeats after this many days."""
    air_density: float = Field(default=1.0, ge=0, le=10)
    """Factor on the density of the air: 1 for a quiet Sun, about 5 near its maximum."""
    separation_km: float = Field(default=220.0, ge=50, le=500)
    """Distance between the satellites at the start."""
    leader: Literal["first", "second"] = "first"
    """Which satellite flies ahead: the first (A or C) or the second (B or D)."""
    noise: Literal["coloured", "white", "none"] = "coloured"
    """The noise of instruments and orbits."""
    noise_sources: tuple[NoiseSource, ...] = NOISE_SOURCES
    """The instruments that have noise."""
    aod_errors: bool = True
    """Add mass variations to the true forces that the AOD1B files lack."""
    aod_error_files: tuple[Path, ...] = ()
    """AOe07 files to take the errors of AOD1B from, in place of random ones."""
    aod_covariance: bool = False
    """Also write the covariance of an independent series of the random errors."""
    kinematic: bool = True
    """Write kinematic orbits with their covariances."""
    laser: bool = False
    """Write laser ranging (LRI1B)."""
    gps: bool = False
    """Write GPS1B and VGN1B, and the orbits, clocks, antennas and biases of a constellation."""
    gps_slips: int = Field(default=7, ge=0, le=200)
    """Unflagged cycle slips to plant in each day of each satellite's GPS1B."""
    scale: Literal["full", "diagonal"] = "full"
    """The accelerometers' scale matrices: misaligned or not."""
    bias_drift: bool = True
    """Let the accelerometers' biases drift."""
    thrusters: bool = True
    """Fire the attitude thrusters."""
    events: tuple[UsualEvent | UntidyEvent, ...] = ()
    """The kinds of event to plant."""
    troubles: Annotated[dict[str, float], BeforeValidator(trouble_sizes)] = Field(default={})
    """The size of each trouble that is on, by its name in `TROUBLES`. True is the usual size."""

    def __hash__(self) -> int:
        """Hash the settings, although one of them is a dictionary."""
        return hash(self.model_dump_json())

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        if self.static_degree is not None and self.static_degree < self.max_degree:
            raise ValueError("the degree of the static field must not be below that of the signal")
        if self.laser and self.mission == "grace":
            raise ValueError("GRACE had no laser; it needs the mission grace-fo")
        if self.aod_error_files and not self.aod_errors:
            raise ValueError("AOe07 files are named, but AOD1B errors are switched off")
        if "missing_day" in self.events and self.days < 3:
            raise ValueError("a missing day needs at least 3 days")
        if self.size_of("transplant_errors") and "transplant" not in self.events:
            raise ValueError("the trouble transplant_errors needs the event transplant")
        if self.size_of("static_errors") and self.static_degree == self.max_degree:
            raise ValueError("the trouble static_errors needs a static degree above the signal's")
        return self

    @property
    def first_day(self) -> date:
        """The start, or its default."""
        return self.start or _DEFAULT_START[self.mission]

    @property
    def degrees(self) -> dict[str, int]:
        """The degrees of the background models, or their defaults."""
        needed = [degree for name, degree in STATIC_DEGREES.items() if self.size_of(name)]
        return {
            "static_degree": self.static_degree or max([self.max_degree + 10, *needed]),
            "aod_degree": self.aod_degree or self.max_degree,
            "tide_degree": self.tide_degree or min(self.max_degree, 60),
        }

    @property
    def satellites(self) -> tuple[str, str]:
        """The letters of the first and the second satellite."""
        return ("A", "B") if self.mission == "grace" else ("C", "D")

    @property
    def measuring_satellites(self) -> tuple[str, ...]:
        """The satellites whose own accelerometer is on."""
        return self.satellites[:1] if "transplant" in self.events else self.satellites

    @property
    def step(self) -> int:
        """Seconds between accelerometer records, and between the steps of the true orbits."""
        return 1 if self.rates == "real" else STEP_SECONDS

    @property
    def navigation_step(self) -> int:
        """Seconds between the records of GNV1B and SCA1B."""
        return STEP_SECONDS if self.mission == "grace" else self.step

    def accelerometer_product(self, satellite: str) -> str:
        """Return the name of the product that holds a satellite's accelerations."""
        if self.mission == "grace":
            return "ACC1B"
        return "ACH1B" if satellite == "D" and "transplant" in self.events else "ACT1B"

    def size_of(self, trouble: str) -> float:
        """Return the size of a trouble in its own unit, or 0 if it is off."""
        return (dict.fromkeys(TROUBLES, 0.0) | self.troubles)[trouble]

    def noise_of(self, source: NoiseSource) -> str:
        """Return the kind of noise that one instrument has."""
        return self.noise if source in self.noise_sources else "none"
