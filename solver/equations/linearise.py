"""Step 2: from screened data to observation equations."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from gravmodel.support.errors import InputError
from gravmodel.support.threads import thread_map
from solver.config.loading import as_configuration
from solver.config.schema import Configuration
from solver.data.tables import arc_table, checked, days_in
from solver.equations.adjustment.dataset import fit_of
from solver.equations.adjustment.forces import begin_day, evaluate_forces, states_of
from solver.equations.adjustment.state import DayLinearisation, Estimate
from solver.equations.design_matrix import design_dataset
from solver.equations.fields import estimate_of
from solver.equations.parameters.terms import ParameterGroup
from solver.equations.weighting.model import NoiseModel
from solver.forces import Background
from solver.forces.loading import load_background
from solver.screening.dataset import aod_of, day_of


class ObservationEquations(Sequence["ObservationEquations"]):
    """The observation equations of some days, about their orbits and a field.

    Make them with `linearise`. They hold the data and the forces along the orbits, but no design
    matrix, which is formed arc by arc when it is needed. An index or a slice chooses days.
    """

    def __init__(self, days: Iterable[DayLinearisation], background: Background) -> None:
        self.linearisations, self.background = tuple(days), background

    def __len__(self) -> int:
        return len(self.linearisations)

    def __getitem__(self, index: int | slice) -> "ObservationEquations":
        days = self.linearisations[index]
        return ObservationEquations(days if isinstance(days, tuple) else [days], self.background)

    def __repr__(self) -> str:
        span = f" from {self.days[0]} to {self.days[-1]}" if len(self) else ""
        return f"<ObservationEquations: {self.arcs.sizes['arc']} arcs in {len(self)} days{span}>"

    @property
    def configuration(self) -> Configuration:
        """The settings with which the equations were set up."""
        return self.linearisations[0].configuration

    @property
    def days(self) -> np.ndarray:
        """The dates."""
        return np.array([current.day.label for current in self.linearisations], "datetime64[D]")

    @property
    def arcs(self) -> xr.Dataset:
        """``arc_start`` and ``arc_end`` of the arcs in use, over `arc`."""
        arcs = [arc for current in self.linearisations for arc in current.arcs().values()]
        return xr.Dataset(arc_table(arcs))

    def about(self, fit: xr.Dataset) -> "ObservationEquations":
        """Return the equations about the field, orbits and parameters that `fit_orbits` found.

        Its outliers stay down-weighted, and its failed arcs stay out. No force is evaluated anew.
        """
        fit = checked(fit, "fitted_day", "the fit", "`fit_orbits`")
        estimate = estimate_of(fit, self.background, self.days)
        days = (
            replace(current, fit=fit_of(fit, current.day), estimate=estimate)
            for current in self.linearisations
        )
        return ObservationEquations(days, self.background)

    def design_matrix(
        self, arc: int, max_degree: int, observable: str = "range_rate"
    ) -> xr.Dataset:
        """Return one arc's equations, neither weighted nor reduced.

        Parameters
        ----------
        arc
            Its place in `arcs`.
        max_degree
            The highest degree of the gravity coefficients.
        observable
            ``"range_rate"``, ``"laser"`` or ``"positions"``.

        Returns
        -------
        xarray.Dataset
            ``gravity_partials`` over (observation, coefficient), ``parameter_partials`` over
            (observation, parameter), and ``observed_minus_computed``. The orbits' parameters
            are their initial states, also in the short-arc approach, whose normals are the same.
        """
        arcs = [(current, index) for current in self.linearisations for index in current.fit.orbits]
        if not -len(arcs) <= arc < len(arcs):
            raise InputError(f"there is no arc {arc}; these equations have {len(arcs)}, from 0 on")
        return design_dataset(*arcs[arc], max_degree, observable)


def joined(equations: Any) -> ObservationEquations:
    """Return equations, or a list of them, as one set in the order of time."""
    is_list = isinstance(equations, Iterable) and not isinstance(equations, xr.Dataset)
    parts = list(equations) if is_list else []
    if not parts or not all(isinstance(part, ObservationEquations) for part in parts):
        raise InputError("the equations must be what `linearise` returns, for at least one day")
    days = sorted((day for part in parts for day in part.linearisations), key=lambda x: x.day.label)
    if len({current.day.label for current in days}) < len(days):
        raise InputError("a day is in the equations more than once")
    return ObservationEquations(days, parts[0].background)


def _about(equations: ObservationEquations, solution: xr.Dataset) -> ObservationEquations:
    background = equations.background
    if "fitted_day" not in solution.variables:
        estimate = estimate_of(solution, background, equations.days)
        days = [replace(current, estimate=estimate) for current in equations.linearisations]
        return ObservationEquations(days, background)

    def with_forces(current: DayLinearisation) -> DayLinearisation:
        # The fit may have been made with other background models.
        orbits = evaluate_forces(current.day, states_of(current.fit.orbits), background)
        return current.with_fit(orbits=orbits)

    days = thread_map(with_forces, equations.about(solution).linearisations)
    return ObservationEquations(days, background)


def linearise(
    screened: xr.Dataset,
    background: Background | xr.Dataset | None = None,
    configuration: Configuration | str = "default",
    solution: xr.Dataset | None = None,
    *,
    parameters: Sequence[ParameterGroup] = (),
) -> ObservationEquations:
    """Evaluate the background forces along the orbits, and set up the observation equations.

    Parameters
    ----------
    screened
        What `screen` returned, with any changes, in any units.
    background
        The forces, from `load_background`. A dataset is taken as the static field beside the
        configuration's other models, and by default all models are the configuration's.
    configuration
        A `Configuration`, or a strategy's name.
    solution
        The linearisation point: what `fit_orbits` returned, or a field. By default it is the
        a priori field and the approximate orbits.
    parameters
        Further parameter groups: functions of an `Arc` and the configuration that yield terms.

    Returns
    -------
    ObservationEquations
    """
    screened = checked(screened, "approximate_position", "the screened data", "`screen`")
    settings = as_configuration(configuration)
    if not isinstance(background, Background):
        background = load_background(settings, static=background)
    groups = (parameters,) if callable(parameters) else tuple(parameters)

    def set_up(date: np.datetime64) -> DayLinearisation:
        data = day_of(screened, date, settings)
        aod = aod_of(screened, date) if settings.models.aod and data.arcs else None
        about_observed = settings.orbit.approach == "short_arc"
        day, fit = begin_day(str(date), data, background, aod, about_observed)
        current = DayLinearisation(day, fit, Estimate(), NoiseModel(), settings, groups)
        if groups:
            current.parameters()  # names a faulty term now, and not in a later step
        return current

    days = thread_map(set_up, np.unique(days_in(screened["day"])))
    equations = ObservationEquations(days, background)
    return equations if solution is None else _about(equations, solution)
