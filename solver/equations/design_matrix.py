"""The design matrix of one arc as a dataset."""

from dataclasses import replace

import numpy as np
import xarray as xr

from gravmodel.field import describe
from gravmodel.support.errors import InputError
from solver.config.loading import configure
from solver.config.observables import units_of
from solver.data.tables import Variables, texts, times
from solver.equations.adjustment.linearisation import ArcLinearisation, linearise_arc
from solver.equations.adjustment.local import Rows, stack, union
from solver.equations.adjustment.state import DayLinearisation
from solver.equations.design.gravity import ArcGravity, order_groups
from solver.equations.observations.series import Series
from solver.equations.parameters.table import parameter_table
from solver.equations.parameters.terms import Values
from solver.numerics.coefficients import Numbering


def _observed(series: Series, values: np.ndarray) -> np.ndarray:
    """Turn `values` (column, component, epoch) into (column, observation)."""
    return values[..., series.valid].reshape(len(values), -1)


def _observations(arc: ArcLinearisation) -> Variables:
    epochs, channels = [], []
    for series in arc.series:
        time = arc.arc.epochs.time[series.window][series.valid]
        epochs.append(np.tile(time, len(series.channels)))
        channels.append(np.repeat(series.channels, len(time)))
    return {
        "epoch": times("observation", np.concatenate(epochs), "epoch"),
        "channel": texts("observation", np.concatenate(channels), "what was observed"),
    }


def _current_values(current: DayLinearisation, arc: ArcLinearisation) -> Values:
    values = Values(current.fit.values | current.estimate.values)
    for name, orbit in arc.partials.items():
        keys = (parameter.key for parameter in orbit.parameters)
        values.update(zip(keys, arc.states[name][0].tolist(), strict=True))
    return values


def design_dataset(
    current: DayLinearisation, index: int, max_degree: int, observable: str
) -> xr.Dataset:
    """Return the partials of one observable in one arc, and its observed minus computed values."""
    # The gravity partials hold the initial state fixed, so that must be the arc's parameter.
    settings = configure(
        current.configuration, orbit={"approach": "dynamic"}, job={"max_degree": max_degree}
    )
    arc = linearise_arc(replace(current, configuration=settings), index, current.arcs()[index])
    present = dict.fromkeys(series.observable for series in arc.series)
    if observable not in present:
        raise InputError(f"the {arc.arc.name} has no {observable!r}, only {', '.join(present)}")
    arc.series = [series for series in arc.series if series.observable == observable]
    numbering = Numbering(max_degree)
    sampled = [(series, np.arange(len(series.epochs))) for series in arc.series]
    gravity = ArcGravity(current, index, arc, sampled)
    by_coefficient = np.empty((len(numbering), sum(series.count for series in arc.series)))
    for group in order_groups(numbering):
        (partials,) = gravity.partials(group)
        by_coefficient[group.columns] = np.hstack(list(map(_observed, arc.series, partials)))
    parts = []
    for series in arc.series:
        design = arc.design(series, monthly=True)
        parts.append(Rows(design.parameters, _observed(series, design.columns)))
    rows, units = stack(parts, union(parts)), units_of(observable)
    labels = numbering.coordinates
    coordinates = _observations(arc) | {
        "kind": texts("coefficient", labels.pop("kind"), "c or s coefficient"),
        **{
            key: ("coefficient", item, describe(f"spherical harmonic {key}"))
            for key, item in labels.items()
        },
        **parameter_table("parameter", rows.parameters, _current_values(current, arc)),
    }
    per_coefficient = describe("derivative by the coefficient", units)
    per_parameter = describe("effect of one of the `parameter_units`", units)
    misfit = describe("observed minus computed", units)
    variables = {
        "gravity_partials": (("observation", "coefficient"), by_coefficient.T, per_coefficient),
        "parameter_partials": (("observation", "parameter"), rows.columns[:-1].T, per_parameter),
        "observed_minus_computed": ("observation", rows.columns[-1], misfit),
    }
    attributes = {"content": "design_matrix", "observable": observable}
    return xr.Dataset(variables, coordinates, attributes)
