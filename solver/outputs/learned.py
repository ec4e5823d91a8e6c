"""What the constrained parameters have learned from a month, as one short table."""

from collections import defaultdict
from collections.abc import Container, Iterator

import numpy as np
import xarray as xr

from gravmodel.field import describe
from solver.config.schema import Configuration
from solver.data.tables import texts
from solver.equations.adjustment.dataset import LOCAL
from solver.equations.parameters.coefficients import monthly_groups
from solver.equations.parameters.table import MONTHLY, in_own_units, parameters_of
from solver.equations.parameters.terms import Parameter
from solver.equations.weighting.model import constraints_of

LEARNED = "learned"
_LABELS = {
    "group": "group of constrained parameters",
    "component": "variance component within the group",
    "satellite": "satellite that the parameters act on",
    "axis": "axis of the parameters",
    "units": "units of their sigma and RMS",
}


def _constrained(solution: xr.Dataset) -> Iterator[tuple[Parameter, float, float]]:
    """Yield each parameter that has a group, with its estimated sigma and its value."""
    factors = constraints_of(solution)
    for dimension in (MONTHLY, LOCAL):
        parameters, values = parameters_of(solution, dimension, dimension == MONTHLY)
        for one in (one for one in parameters if one.group):
            yield one, one.constraint(factors) if one.monthly else one.sigma, values[one.key]


def _labels(parameter: Parameter, of_coefficients: Container[str]) -> tuple[str, ...]:
    if parameter.group in of_coefficients:
        return parameter.group, f"{parameter.component}, as geoid height".strip(", "), "", "", "m"
    detail = parameter.component.removeprefix(f"{parameter.axis} of {parameter.satellite}")
    return parameter.group, detail.strip(", "), parameter.satellite, parameter.axis, parameter.units


def learned_table(solution: xr.Dataset, configuration: Configuration) -> xr.Dataset:
    """Return each variance component's sigma, and the RMS of its parameters, over `learned`."""
    # A group's coefficients add up in the geoid, but a wave's cosine and sine share the time.
    groups = monthly_groups(configuration.constrained, solution.sizes["degree"] - 1)
    in_geoid = {group.name: len(group.factor) * solution.radius**2 for group in groups}
    rows = defaultdict(list)
    for parameter, *sizes in _constrained(solution):
        rows[_labels(parameter, in_geoid)].append(sizes)
    if not rows:
        return xr.Dataset()
    squares = np.array([np.mean(np.square(found), axis=0) for found in rows.values()])
    sigma, rms = np.sqrt(squares.T * [in_geoid.get(group, 1.0) for group, *_ in rows])
    columns = {
        name: texts(LEARNED, list(column), about)
        for (name, about), column in zip(_LABELS.items(), zip(*rows, strict=True), strict=True)
    }
    columns["sigma"] = in_own_units(LEARNED, sigma, "estimated standard deviation")
    columns["rms"] = in_own_units(LEARNED, rms, "RMS of the estimates")
    counts = [len(found) for found in rows.values()]
    columns["count"] = LEARNED, np.array(counts), describe("number of parameters")
    return xr.Dataset({f"{LEARNED}_{name}": column for name, column in columns.items()})
