"""A day on its way through the iterations: what stays fixed, and what each iteration changes."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from enum import StrEnum, auto
from functools import partial
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from gravmodel.support.errors import InputError
from solver.config.schema import Configuration
from solver.data.arc import Arc
from solver.data.day import DayData, Exclusion
from solver.equations.observations.series import Series
from solver.equations.parameters import collect_terms
from solver.equations.parameters.coefficients import CoefficientGroup, Constant, monthly_groups
from solver.equations.parameters.terms import (
    Component,
    Parameter,
    ParameterGroup,
    Term,
    Values,
    distinct,
)
from solver.equations.parameters.variances import with_local_variance
from solver.equations.weighting.model import NoiseModel
from solver.equations.weighting.spectra import Spectra
from solver.equations.weighting.whitening import Whitener

Result = TypeVar("Result")


class Phase(StrEnum):
    """Where an iteration stands in the method."""

    FIRST = auto()
    """The weights are only assumed, and may be far too high. Constrained parameters would take up
    every error, so their variances stay as they are, and there are no groups of coefficients."""
    LEARNING = auto()
    """All parameters are set up, and all variances are estimated."""
    FINAL = auto()
    """The fit keeps the steps and variances that the normals had, and follows the ranging."""

    @classmethod
    def of(cls, name: str | None, noise: NoiseModel) -> "Phase":
        """Return the phase that a step was given, or else the one that its weights allow."""
        if name is None:
            return cls.LEARNING if noise.processes or noise.arc_processes else cls.FIRST
        if name not in list(cls):
            raise InputError(f"phase must be one of {', '.join(cls)}, not {name!r}")
        return cls(name)


@dataclass(frozen=True)
class ArcOrbit:
    """One satellite over one arc."""

    states: np.ndarray
    """The current orbit (epoch, 6)."""
    force_evaluation_position: np.ndarray
    """Where the background forces were evaluated (epoch, 3)."""
    background: np.ndarray
    """The sum of the background forces, without the central term (epoch, 3)."""


#: By the arc's position in the day's list, then by satellite.
ArcOrbits = dict[int, dict[str, ArcOrbit]]


@dataclass(frozen=True)
class Day:
    """The screened data of a day, and the gravity gradient along it by satellite."""

    label: str
    data: DayData
    aod: xr.Dataset | None
    gradients: dict[str, np.ndarray]
    earth_gravity_constant: float
    radius: float


@dataclass(frozen=True)
class DayFit:
    """The orbits and local parameters of a day, and what they leave unexplained."""

    orbits: ArcOrbits
    """Arcs whose fit failed are absent."""
    values: Values = field(default_factory=Values)
    outliers: dict[str, np.ndarray] = field(default_factory=dict)
    """By series, the variance (epoch of the day, component) added to down-weighted data."""
    gains: dict[str, np.ndarray] = field(default_factory=dict)
    """By series, the factor (epoch of the day, component) on the sigma in bursts of noise."""
    released: float = 0.0
    """The share of the range rates that the normals took for outliers, and this fit does not."""
    residuals: dict[str, np.ndarray] = field(default_factory=dict)
    """By series (epoch of the day, component); NaN where nothing was used."""
    steps: tuple[int, ...] = ()
    """The epochs of the day at which the residuals showed a step of an accelerometer's bias."""
    factors: dict[Component, float] = field(default_factory=dict)
    """The day's variance factors of the local parameters that have a group."""
    spectra: Spectra = field(default_factory=dict)
    aliasing: dict[int, tuple[float, float]] = field(default_factory=dict)
    """By band of degrees, the square sum of the predicted background errors and its expectation."""
    orbit_correction: float = 0.0
    """The largest change of a position in the last fit, in metres."""
    exclusions: tuple[Exclusion, ...] = ()


@dataclass(frozen=True)
class Estimate:
    """All that a month's days share: the change of the field, and the monthly parameters."""

    correction: np.ndarray = field(default_factory=lambda: np.zeros((2, 1, 1)))
    """What is added to the a priori field (cosine or sine, degree, order)."""
    values: Values = field(default_factory=Values)

    @property
    def max_degree(self) -> int:
        """The degree of the correction."""
        return self.correction.shape[1] - 1


@dataclass(frozen=True)
class DayLinearisation:
    """A day's fit together with the month's current field and noise model."""

    day: Day
    fit: DayFit
    estimate: Estimate
    noise: NoiseModel
    configuration: Configuration
    user_groups: tuple[ParameterGroup, ...] = ()
    phase: Phase = Phase.FIRST
    memo: dict[Hashable, Any] | None = field(default=None, compare=False, repr=False)

    def with_fit(self, **changes: Any) -> "DayLinearisation":
        """Return a copy in which some fields of the fit are changed."""
        return replace(self, fit=replace(self.fit, **changes))

    def remembering(self) -> "DayLinearisation":
        """Return a copy that keeps its terms, of some 100 MB, for use with this one estimate."""
        return replace(self, memo={})

    def remembered(self, key: Hashable, compute: Callable[[], Result]) -> Result:
        """Return what `compute` gives, from the memo if there is one."""
        if self.memo is None:
            return compute()
        if key not in self.memo:
            self.memo[key] = compute()
        return self.memo[key]

    def estimated_groups(self) -> tuple[CoefficientGroup, ...]:
        """Return the groups of coefficients that the estimate may have values of."""
        return monthly_groups(self.configuration.constrained, self.estimate.max_degree)

    def field_correction(self) -> np.ndarray:
        """Return what is added to the a priori field at all times, also above the solved degree."""
        correction = self.estimate.correction
        for group in self.estimated_groups():
            if isinstance(group.time, Constant):
                (above,), size = group.fields(self.estimate.values), correction.shape[1]
                if above.any():
                    above[:, :size, :size], correction = correction, above
        return correction

    def arcs(self) -> dict[int, Arc]:
        """Return the arcs that are still in use."""
        data = self.day.data
        return {
            index: self.remembered(("arc", index), partial(Arc, data, data.arcs[index]))
            for index in self.fit.orbits
        }

    def terms(self, arc: Arc) -> list[Term]:
        """Return what all parameters but gravity and the initial state do in an arc."""
        steps = tuple(epoch for epoch in self.fit.steps if epoch < arc.span.stop)
        collect = partial(collect_terms, arc, self.configuration, self.user_groups, steps)
        terms = self.remembered(("terms", arc.span.start, steps), collect)
        return [with_local_variance(term, self.fit.factors) for term in terms]

    def parameters(self) -> list[Parameter]:
        """Return the parameters of each arc's terms, once each."""
        return distinct(term.parameter for arc in self.arcs().values() for term in self.terms(arc))

    def monthly_parameters(self) -> list[Parameter]:
        """Return the `parameters` that are solved with the field."""
        return [parameter for parameter in self.parameters() if parameter.monthly]

    def period(self, arc: Arc) -> str:
        """Return the start of the time that has weights of its own: the arc, or its day."""
        weighting = self.configuration.weighting
        by_arc = "arc" in (weighting.variance_span, weighting.correlation_span)
        return np.datetime_as_string(arc.start, "s") if by_arc else f"{self.day.label}T00:00:00"

    def whitener(self, arc: Arc, series: Series) -> Whitener:
        """Return the weights of a series, with its outliers and bursts of noise down-weighted."""

        def of_series(found: dict[str, np.ndarray], otherwise: float) -> np.ndarray:
            if series.name in found:
                return found[series.name][arc.span][series.window]
            return np.full(series.residual.shape, otherwise)

        outliers, gains = of_series(self.fit.outliers, 0.0), of_series(self.fit.gains, 1.0)
        return self.noise.whitener(series, self.period(arc), outliers, self.configuration, gains)
