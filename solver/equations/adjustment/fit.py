"""Fit a day's orbits and local parameters to the current field, and take the residuals.

This restores the parameters that were eliminated from the normal equations, and gives the next
iteration its linearisation point. The field enters by synthesis, so no design matrix is kept.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from solver.config.observables import RANGING, settings_of
from solver.data.arc import Arc
from solver.data.day import Exclusion
from solver.equations.adjustment.forces import evaluate_forces, states_of
from solver.equations.adjustment.linearisation import ArcLinearisation, ArcModel, Design
from solver.equations.adjustment.local import LocalSolution, Rows
from solver.equations.adjustment.state import ArcOrbit, ArcOrbits, DayFit, DayLinearisation, Phase
from solver.equations.adjustment.steps import Residuals, largest_step
from solver.equations.observations.series import Series
from solver.equations.parameters.terms import Parameter, Values
from solver.equations.parameters.variances import estimate_constraints
from solver.equations.weighting.bursts import find_bursts
from solver.equations.weighting.outliers import find_outliers
from solver.equations.weighting.spectra import Spectra, residual_spectra
from solver.equations.weighting.whitening import Whitener
from solver.forces import Background
from solver.orbit.integration import DivergenceError

# A step of this many metres leaves second-order errors far below the noise.
LINEAR_STEP = 0.2
# Within this distance of where they were evaluated, the forces are good to 1e-11 m/s².
_REACH_OF_FORCES = 0.25
_MOST_STEPS = 8
_MOST_BIAS_STEPS = 6  # in a day
# In epochs. An outlier that moves to its neighbour is still the same one.
_NEARBY = 25
#: What stands as the product in the exclusion of an arc whose fit failed.
ARC_PRODUCT = "arc"

Finder = Callable[[Whitener, np.ndarray, float], np.ndarray]


class _ArcError(Exception):
    """One arc that cannot be fitted; its only argument is the arc's index."""


def _models(current: DayLinearisation) -> dict[int, ArcModel]:
    return {index: ArcModel(current, index, arc) for index, arc in current.arcs().items()}


def _distance(orbits: dict[str, ArcOrbit], others: dict[str, ArcOrbit]) -> float:
    moves = (orbit.states[:, :3] - others[name].states[:, :3] for name, orbit in orbits.items())
    return max(float(np.abs(move).max()) for move in moves)


class _Equations:
    """The observation equations of a day's arcs about a fit, not yet weighted."""

    def __init__(self, fit: DayFit, models: dict[int, ArcModel]) -> None:
        self.fit, states = fit, states_of(fit.orbits)
        self.arcs = {
            index: ArcLinearisation(model, states[index], fit.values)
            for index, model in models.items()
        }
        self.designs = [
            (arc.arc, series, arc.design(series, monthly=False))
            for arc in self.arcs.values()
            for series in arc.series
        ]

    def constrained_as(self, models: dict[int, ArcModel]) -> "_Equations":
        """Return the same equations, with the sigmas that their parameters have in `models`."""
        now = {term.parameter.key: term.parameter for one in models.values() for term in one.terms}
        result = copy(self)
        result.designs = [
            (arc, series, Design([now.get(one.key, one) for one in old.parameters], old.columns))
            for arc, series, old in self.designs
        ]
        return result


class _Step:
    """One Gauss-Newton step for all arcs of a day."""

    def __init__(self, current: DayLinearisation, equations: _Equations) -> None:
        self.equations, fit, arcs = equations, equations.fit, equations.arcs
        self.parts = [
            Rows(design.parameters, current.whitener(arc, series)(design.columns))
            for arc, series, design in equations.designs
        ]
        arc_parameters = [one for arc in arcs.values() for one in arc.orbit_parameters]
        self.solution = LocalSolution(self.parts, arc_parameters, fit.values)
        # The orbits themselves hold the values of their initial states or boundary positions.
        held, changes = set(arc_parameters), self.solution.changes
        values = Values(
            (parameter.key, fit.values[parameter.key] + change)
            for parameter, change in changes.items()
            if parameter not in held
        )
        try:
            states = {index: arc.moved(values, changes) for index, arc in arcs.items()}
        except DivergenceError as error:
            raise _ArcError(_worst(arcs)) from error
        orbits = {
            index: {name: replace(one, states=states[index][name]) for name, one in before.items()}
            for index, before in fit.orbits.items()
        }
        self.sizes = {index: _distance(orbits[index], fit.orbits[index]) for index in orbits}
        self.current = current.with_fit(orbits=orbits, values=values)
        self.residuals: list[tuple[Arc, Series]] = [
            (arc.arc, series)
            for index, arc in arcs.items()
            for series in arc.model.observe(states[index], values)
        ]


def _worst(arcs: dict[int, ArcLinearisation]) -> int:
    """Return the arc farthest from its data. Shared parameters spread its fault to others."""

    def misfit(index: int) -> float:
        largest = [np.nanmax(np.abs(series.residual)) for series in arcs[index].series]
        return float(np.nan_to_num(max(largest, default=np.inf), nan=np.inf))

    return max(arcs, key=misfit)


def _converge(
    current: DayLinearisation, models: dict[int, ArcModel], equations: _Equations | None = None
) -> _Step:
    """Iterate, beginning with earlier `equations` if only weights or constraints changed."""
    for _ in range(_MOST_STEPS):
        step = _Step(current, equations or _Equations(current.fit, models))
        if max(step.sizes.values()) < LINEAR_STEP:
            return step
        current, equations = step.current, None
    raise _ArcError(max(step.sizes, key=step.sizes.__getitem__))


def _over_the_day(
    step: _Step, fill: float, values: Callable[[Arc, Series], np.ndarray]
) -> dict[str, np.ndarray]:
    """Gather an array for each series into one for each instrument."""
    result: dict[str, np.ndarray] = {}
    for arc, series in step.residuals:
        if series.name not in result:
            result[series.name] = np.full((len(arc.day.epochs), len(series.channels)), fill)
        result[series.name][arc.span][series.window] = values(arc, series)
    return result


def _judged(step: _Step) -> DayFit:
    """Find the bursts of noise afresh, and then the outliers under their weights."""
    current = step.current.with_fit(outliers={}, gains={})
    settings = current.configuration.weighting

    def found(find: Finder, threshold: float | None, usual: float) -> dict[str, np.ndarray]:
        if threshold is None:
            return {}
        return _over_the_day(
            step,
            usual,
            lambda arc, series: find(current.whitener(arc, series), series.residual, threshold),
        )

    current = current.with_fit(gains=found(find_bursts, settings.burst_threshold, 1.0))
    return replace(current.fit, outliers=found(find_outliers, settings.outlier_threshold, 0.0))


def _without_outliers(step: _Step, models: dict[int, ArcModel]) -> _Step:
    """Judge every residual afresh, and fit again if that changes any weight notably."""
    before, fit = step.current.fit, _judged(step)
    pairs = [(found, before.outliers.get(name, 0.0)) for name, found in fit.outliers.items()]
    pairs += [(found, before.gains.get(name, 1.0)) for name, found in fit.gains.items()]
    if all(np.allclose(*pair, rtol=0.5, atol=0) for pair in pairs):
        return step
    return _converge(replace(step.current, fit=fit), models, step.equations)


def _released(before: DayFit, after: DayFit) -> float:
    """Return the share of a day's epochs whose range rates have ceased to be outliers."""
    shares = [
        np.mean((added > 0) & ~maximum_filter1d(after.outliers[name] > 0, _NEARBY, axis=0))
        for name, added in before.outliers.items()
        if name in RANGING and name in after.outliers
    ]
    return float(max(shares, default=0.0))


def _with_bias_steps(step: _Step) -> _Step:
    """Give the steps that the range rates show parameters, the most significant first."""
    settings = step.current.configuration.accelerometer
    while settings.use and settings.steps and len(step.current.fit.steps) < _MOST_BIAS_STEPS:
        current = step.current
        # The laser would show the same steps again.
        link = next(iter(current.day.data.range_rates), None)
        blocks = [
            Residuals(arc, series, current.whitener(arc, series), step.solution.absorbed(part))
            for (arc, series), part in zip(step.residuals, step.parts, strict=True)
            if series.observable == link
        ]
        epoch = largest_step(blocks, settings.steps)
        if epoch is None or epoch in current.fit.steps:
            break
        current = current.with_fit(steps=tuple(sorted([*current.fit.steps, epoch])), outliers={})
        models = _models(current)
        step = _without_outliers(_converge(current, models), models)
    return step


def _with_variances(step: _Step) -> _Step:
    """Estimate the day's variances of the local parameters that have a group, and fit again."""
    before = step.current.fit.factors

    def a_priori(parameter: Parameter) -> Parameter:
        """Take the earlier factor out of a sigma, since the estimate refers to the a priori one."""
        return parameter._replace(sigma=parameter.sigma**2 / parameter.constraint(before))

    found = step.solution.grouped_systems(step.equations.fit.values)
    systems = [(list(map(a_priori, grouped)), left, right) for grouped, left, right in found]
    if not systems:
        return step
    current = step.current.with_fit(factors=estimate_constraints(systems, before))
    models = _models(current)
    return _converge(current, models, step.equations.constrained_as(models))


def _spectra(step: _Step) -> Spectra:
    spectra: Spectra = {}
    for (arc, series), part in zip(step.residuals, step.parts, strict=True):
        resolved = settings_of(series.observable, step.current.configuration).noise != "white"
        whitener, absorbed = step.current.whitener(arc, series), step.solution.absorbed(part)
        for channel, block in residual_spectra(whitener, series.residual, absorbed, resolved):
            key = step.current.period(arc), channel
            spectra[key] = spectra[key] + block if key in spectra else block
    return spectra


def _beyond_reach_of_forces(orbits: ArcOrbits) -> bool:
    distances = (
        orbit.states[:, :3] - orbit.force_evaluation_position
        for arc in orbits.values()
        for orbit in arc.values()
    )
    return any(np.abs(distance).max() > _REACH_OF_FORCES for distance in distances)


def _fit(current: DayLinearisation, background: Background, learn: bool) -> DayFit:
    weighted = current.fit
    searching = learn and current.phase is not Phase.FINAL
    if searching and current.fit.steps:
        # Errors of an earlier field or of its weights may have passed for steps.
        current = current.with_fit(steps=(), outliers={})
    models = _models(current)
    step = _converge(current, models)
    if learn:
        step = _without_outliers(step, models)
    if searching:
        step = _with_bias_steps(step)
    if learn and current.phase is Phase.LEARNING:
        step = _with_variances(step)
    if _beyond_reach_of_forces(step.current.fit.orbits):
        orbits = evaluate_forces(current.day, states_of(step.current.fit.orbits), background)
        again = step.current.with_fit(orbits=orbits)
        step = _converge(again, _models(again))
    fit = step.current.fit
    return replace(
        fit,
        residuals=_over_the_day(step, np.nan, lambda _, series: series.residual),
        spectra=_spectra(step) if learn else fit.spectra,
        released=_released(weighted, fit) if learn else fit.released,
        orbit_correction=max(
            _distance(arc, current.fit.orbits[index]) for index, arc in fit.orbits.items()
        ),
    )


def fit_day(current: DayLinearisation, background: Background, learn: bool = True) -> DayFit:
    """Do Gauss-Newton iterations until the position corrections fall below `LINEAR_STEP`.

    An arc that does not converge is excluded, and says so. Unless the fit is to `learn`, the
    outliers, steps, variances and spectra stay as they were found.
    """
    while current.fit.orbits:
        try:
            return _fit(current, background, learn)
        except _ArcError as error:
            failed = error.args[0]
            arc = current.arcs()[failed]
            lost = Exclusion(arc.start, arc.end, ARC_PRODUCT, "the orbit fit does not converge")
            orbits = {index: kept for index, kept in current.fit.orbits.items() if index != failed}
            current = current.with_fit(orbits=orbits, exclusions=(*current.fit.exclusions, lost))
    return DayFit({}, exclusions=current.fit.exclusions)
