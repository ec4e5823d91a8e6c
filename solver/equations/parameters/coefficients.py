"""Groups of harmonic coefficients that have a prior, and a behaviour in time.

Errors of the tides, omitted degrees, errors of the background and a regularised field's signal are
all of this kind. The behaviour in time decides how a group is estimated. Constant and periodic
groups are solved with the field, and the others are filtered out of the rows (see `aliasing`).
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Generic, TypeVar

import numpy as np

from gravmodel.field import STANDARD_RADIUS
from gravmodel.formats.tide_names import DOODSON_BY_NAME
from gravmodel.love import water_height_factors
from gravmodel.support.threads import computed_once
from gravmodel.tides import doodson_multipliers
from solver.config.constrained import Constrained
from solver.constants import DAY_SECONDS, STEP_SECONDS
from solver.equations.parameters.terms import Parameter, Values
from solver.frames import Epochs
from solver.frames.doodson import DOODSON_RATES
from solver.numerics.coefficients import LOWEST_DEGREE, Numbering

# The tides' sigma is that of errors that are spread evenly over so many degrees.
_TIDE_DEGREES = 40


@dataclass(frozen=True)
class Periodic:
    """Coefficients that multiply the cosine and the sine of some tidal waves."""

    waves: tuple[str, ...]

    @property
    def functions(self) -> list[tuple[str, str]]:
        """Each function of time by name, with the variance component of its coefficients."""
        return [(f"{phase} {wave}", wave) for wave in self.waves for phase in ("cos", "sin")]

    def envelopes(self, epochs: Epochs) -> np.ndarray:
        """Return the `functions` (function, epoch), of each wave's Doodson argument."""
        multipliers = doodson_multipliers(DOODSON_BY_NAME[wave.lower()] for wave in self.waves)
        hours = (epochs.time - epochs.time[0]) / np.timedelta64(1, "h")
        arguments = epochs[:1].doodson_arguments + np.radians(DOODSON_RATES) * hours[:, None]
        angles = multipliers @ arguments.T
        return np.stack([np.cos(angles), np.sin(angles)], axis=1).reshape(-1, len(epochs))


@dataclass(frozen=True)
class Markov:
    """Coefficients that are linear between nodes `step` seconds apart, and forget their past."""

    step: float
    correlation: float
    """Between neighbouring nodes."""

    def hats(self) -> np.ndarray:
        """Return the weight (node, epoch) of each of a day's nodes, from midnight to midnight."""
        nodes = np.arange(0, DAY_SECONDS + 1, self.step)
        time = np.arange(0, DAY_SECONDS, STEP_SECONDS)
        return np.maximum(1 - np.abs(time - nodes[:, None]) / self.step, 0.0)

    def factor(self, count: int) -> np.ndarray:
        """Return the lower Cholesky factor of the correlation among `count` consecutive nodes."""
        nodes = np.arange(count)
        return np.linalg.cholesky(self.correlation ** np.abs(nodes - nodes[:, None]))


@dataclass(frozen=True)
class Constant:
    """Coefficients that hold for a whole "month", or anew for each "arc"."""

    span: str = "month"
    functions = (("", ""),)


Time = TypeVar("Time", bound=Constant | Periodic | Markov, covariant=True)


@dataclass(frozen=True, eq=False)
class CoefficientGroup(Generic[Time]):
    """The coefficients of some `degrees`: `factor` times independent variables of variance one."""

    name: str
    degrees: range
    factor: np.ndarray
    """The sigmas or, if the coefficients are correlated, a triangle (variable, coefficient)."""
    time: Time

    @computed_once
    def numbering(self) -> Numbering:
        """That of all coefficients up to the group's highest degree."""
        return Numbering(self.degrees.stop - 1)

    @property
    def places(self) -> slice:
        """Where the group's coefficients stand in any numbering that reaches them."""
        return slice(len(Numbering(self.degrees.start - 1)), len(self.numbering))

    @computed_once
    def parameters(self) -> tuple[Parameter, ...]:
        """The unknowns, by function of time and then in the order of the coefficients."""
        assert not isinstance(self.time, Markov)
        names = list(map(self.numbering.name, range(self.places.start, self.places.stop)))
        common = Parameter(self.name, 1.0, monthly=True, span="month", group=self.name)
        return tuple(
            common._replace(sigma=sigma, axis=name, function=function, component=component)
            for function, component in self.time.functions
            for name, sigma in zip(names, self.factor.tolist(), strict=True)
        )

    def fields(self, values: Values) -> np.ndarray:
        """Return the `parameters`' values as (function, cosine or sine, degree, order)."""
        found = np.reshape([values[one.key] for one in self.parameters], (-1, len(self.factor)))
        padded = np.pad(found, ((0, 0), (self.places.start, 0)))
        return np.array([self.numbering.triangles(vector) for vector in padded])


def _water_sigmas(degrees: range, amplitude: float) -> np.ndarray:
    """Return each coefficient's sigma, where every degree has an `amplitude` in m of water."""
    degree = np.repeat(degrees, 2 * np.array(degrees) + 1)
    factors = water_height_factors(degrees[-1], STANDARD_RADIUS)
    return amplitude / np.sqrt(2 * degree + 1) / factors[degree]


@lru_cache(maxsize=8)
def monthly_groups(settings: Constrained, max_degree: int) -> tuple[CoefficientGroup, ...]:
    """Return the groups that are solved with a field up to `max_degree`, the constant one first.

    Signal above that degree would alias into the highest ones, and no formal error would show it.
    The errors of S2 and K1 look nearly static from a GRACE orbit, since they alias to 161 days and
    7 years. So they mostly widen the formal errors, while M2, O1 and N2 are told from the field.
    """
    groups: list[CoefficientGroup] = []
    if (omission := settings.omission) and LOWEST_DEGREE <= max_degree < omission.max_degree:
        degrees = range(max_degree + 1, min(max_degree + omission.degrees, omission.max_degree) + 1)
        sigmas = _water_sigmas(degrees, omission.sigma)
        groups.append(CoefficientGroup("omitted coefficient", degrees, sigmas, Constant()))
    if tides := settings.tides:
        degrees = range(LOWEST_DEGREE, tides.max_degree + 1)
        sigmas = _water_sigmas(degrees, tides.sigma / np.sqrt(_TIDE_DEGREES))
        groups.append(CoefficientGroup("ocean tide error", degrees, sigmas, Periodic(tides.waves)))
    return tuple(groups)
