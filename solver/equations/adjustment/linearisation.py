"""The observation equations of one arc, linearised about its current orbits."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

import numpy as np

from solver.constants import STEP_SECONDS
from solver.data.arc import Arc
from solver.data.day import SatelliteData
from solver.equations.adjustment.partials import OrbitPartials
from solver.equations.adjustment.state import ArcOrbit, DayLinearisation
from solver.equations.observations import TYPES
from solver.equations.observations.series import Series
from solver.equations.parameters.accelerometer import measured_acceleration
from solver.equations.parameters.coefficients import Periodic
from solver.equations.parameters.terms import Parameter, Values, add_terms
from solver.forces import field_acceleration
from solver.orbit.arc_parameters import boundary_positions, initial_state
from solver.orbit.integration import Dynamics, correct, integrate
from solver.orbit.variational import apply


class ArcModel:
    """The forces and observations of an arc as functions of its local parameters."""

    def __init__(self, current: DayLinearisation, index: int, arc: Arc) -> None:
        self.arc, self.configuration = arc, current.configuration
        self.terms = current.terms(arc)
        self._monthly, self._remembered = current.estimate.values, current.remembered
        self._dynamics = {}
        for satellite in arc.satellites:
            orbit = current.fit.orbits[index][satellite.name]
            # New forces come with new positions.
            key = "forces", index, satellite.name, hash(orbit.force_evaluation_position.tobytes())
            perturbation = current.remembered(key, partial(self._fixed, current, satellite, orbit))
            self._dynamics[satellite.name] = Dynamics(
                current.day.earth_gravity_constant,
                STEP_SECONDS,
                orbit.force_evaluation_position,
                perturbation,
                current.day.gradients[satellite.name][arc.span],
            )

    def _fixed(
        self, current: DayLinearisation, satellite: SatelliteData, orbit: ArcOrbit
    ) -> np.ndarray:
        """Return all of the perturbation that no local parameter changes."""
        perturbation = orbit.background + self._field_correction(current, orbit)
        perturbation += measured_acceleration(self.arc, satellite)
        add_terms(self.terms, satellite.name, self._monthly, perturbation)
        return perturbation

    def _field_correction(self, current: DayLinearisation, orbit: ArcOrbit) -> np.ndarray | float:
        if not (current.estimate.correction.any() or self._monthly):
            return 0.0
        (c, s), epochs = current.field_correction(), self.arc.epochs
        constants = current.day.earth_gravity_constant, current.day.radius
        position = epochs.to_terrestrial(orbit.force_evaluation_position)
        acceleration = field_acceleration(c, s, *constants, position)
        for group in current.estimated_groups():
            if isinstance(group.time, Periodic) and (fields := group.fields(self._monthly)).any():
                for modulation, (c, s) in zip(group.time.envelopes(epochs), fields, strict=True):
                    wave = field_acceleration(c, s, *constants, position)
                    acceleration += modulation[:, None] * wave
        return epochs.to_celestial(acceleration)

    def dynamics(self, satellite: str, values: Values) -> Dynamics:
        """Return all forces on a satellite at the given local parameters."""
        perturbation = self._dynamics[satellite].perturbation.copy()
        add_terms(self.terms, satellite, values, perturbation)
        return replace(self._dynamics[satellite], perturbation=perturbation)

    def observe(self, states: dict[str, np.ndarray], values: Values) -> list[Series]:
        """Return the observations minus what the given orbits and parameters predict."""
        found, additions = [], {}
        for block in self.arc.blocks():
            by_type = (kind(self.arc, block, states, self.configuration) for kind in TYPES)
            for series in chain.from_iterable(by_type):
                if series.name not in additions:
                    additions[series.name] = self._addition(series, values)
                if series.valid.any():
                    residual = series.residual - additions[series.name][series.window]
                    found.append(replace(series, residual=residual))
        return found

    def _addition(self, series: Series, values: Values) -> np.ndarray:
        """Return what the parameters add to an instrument over the arc (epoch, component)."""

        def effect(known: Values) -> np.ndarray:
            addition = np.zeros((len(self.arc), len(series.channels)))
            add_terms(self.terms, series.name, known, addition)
            return addition

        key = "monthly addition", self.arc.span.start, series.name
        return effect(values) + self._remembered(key, partial(effect, self._monthly))


@dataclass(frozen=True)
class Design:
    """The columns of one series for all parameters but gravity, and last its residuals."""

    parameters: list[Parameter]
    columns: np.ndarray
    """Over (column, component, epoch), with zero residuals where nothing was observed."""


class ArcLinearisation:
    """An arc to first order about `states`, which need not obey the forces.

    What the forces would change in them is carried by the residuals. So the same equations
    start from GNV1B or a kinematic orbit, and later refine an integrated one.
    """

    def __init__(self, model: ArcModel, states: dict[str, np.ndarray], values: Values) -> None:
        self.model, self.arc, self.states = model, model.arc, states
        self.partials: dict[str, OrbitPartials] = {}
        shifts = {}
        for name, orbit in states.items():
            dynamics = model.dynamics(name, values)
            transition = dynamics.transition(orbit[:, :3])
            short_arc = model.configuration.orbit.approach == "short_arc"
            arc_parameters = boundary_positions(transition) if short_arc else initial_state()
            terms = [term for term in model.terms if term.target == name]
            self.partials[name] = OrbitPartials(
                name, self.arc.start, transition, arc_parameters, terms
            )
            target = arc_parameters.select(orbit)
            shifts[name] = correct(dynamics, orbit, transition, arc_parameters, target) - orbit
        self.orbit_parameters = [one for own in self.partials.values() for one in own.parameters]
        self.series = [self._shifted(series, shifts) for series in model.observe(states, values)]

    @staticmethod
    def _shifted(series: Series, shifts: dict[str, np.ndarray]) -> Series:
        change = sum(
            apply(sensitivity, shifts[name][series.window])
            for name, sensitivity in series.sensitivity.items()
        )
        return replace(series, residual=series.residual - change)

    def _direct_terms(self, series: Series, monthly: bool) -> list[tuple[Parameter, np.ndarray]]:
        """Return the parameters that add to the series itself, and what they add."""
        found = []
        for term in self.model.terms:
            if term.target == series.name and (monthly or not term.parameter.monthly):
                values = np.zeros((len(self.arc), len(series.channels)))
                values[term.window] = term.shape.reshape(len(term.shape), -1)
                if values[series.window].any():
                    found.append((term.parameter, values[series.window].T))
        return found

    def design(self, series: Series, monthly: bool) -> Design:
        """Return a series' equations; if `monthly`, with the monthly parameters' columns."""
        direct, parameters = self._direct_terms(series, monthly), []
        for name in series.sensitivity:
            parameters += self.partials[name].parameters
            for responses in self.partials[name].responses(monthly):
                parameters += responses.parameters(series.epochs)
        parameters = list(dict.fromkeys(parameters + [parameter for parameter, _ in direct]))
        places = {parameter: place for place, parameter in enumerate(parameters)}
        columns = np.zeros((len(places) + 1, *series.residual.T.shape))
        for name, sensitivity in series.sensitivity.items():
            partials = self.partials[name]
            wrt_state = partials.wrt_initial_state(sensitivity, series.window)
            by_arc_parameters = wrt_state.reshape(-1, 6) @ partials.to_first_state
            own = [places[parameter] for parameter in partials.parameters]
            columns[own] = by_arc_parameters.reshape(wrt_state.shape).T
            for responses in partials.responses(monthly):
                responses.add_to(columns, places, wrt_state, series.epochs)
        for parameter, values in direct:
            columns[places[parameter]] += values
        columns[-1] = np.where(series.valid, series.residual.T, 0.0)
        return Design(parameters, columns)

    def moved(self, values: Values, changes: dict[Parameter, float]) -> dict[str, np.ndarray]:
        """Integrate the orbits with new `values`, and with `changes` of the arc parameters."""
        result = {}
        for name, orbit in self.states.items():
            partials = self.partials[name]
            change = [changes[parameter] for parameter in partials.parameters]
            target = partials.arc_parameters.select(orbit) + change
            dynamics = self.model.dynamics(name, values)
            result[name] = integrate(
                dynamics, orbit, partials.arc_parameters, target, partials.transition
            )
        return result


def linearise_arc(current: DayLinearisation, index: int, arc: Arc) -> ArcLinearisation:
    """Linearise an arc about its current orbits."""
    states = {name: orbit.states for name, orbit in current.fit.orbits[index].items()}
    return ArcLinearisation(ArcModel(current, index, arc), states, current.fit.values)
