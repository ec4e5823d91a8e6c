"""What the constrained parameters have learned from a month, as one short table."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import xarray as xr

from gravmodel.field import describe
from solver.datasets.fit import LOCAL
from solver.datasets.noise import constraints_of
from solver.datasets.normals import MONTHLY
from solver.datasets.parameters import in_own_units, parameters_of
from solver.datasets.records import texts
from solver.parameters.omission import OMITTED
from solver.parameters.terms import Parameter
from solver.parameters.tides import TIDE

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


def _labels(parameter: Parameter) -> tuple[str, ...]:
    if parameter.group == TIDE:
        return TIDE, f"{parameter.component}, as geoid height", "", "", "m"
    if parameter.group == OMITTED:
        return OMITTED, "as geoid height", "", "", "m"
    detail = parameter.component.removeprefix(f"{parameter.axis} of {parameter.satellite}")
    return parameter.group, detail.strip(", "), parameter.satellite, parameter.axis, parameter.units


def learned_table(solution: xr.Dataset) -> xr.Dataset:
    """Return each variance component's sigma, and the RMS of its parameters, over `learned`."""
    rows = defaultdict(list)
    for parameter, *sizes in _constrained(solution):
        rows[_labels(parameter)].append(sizes)
    if not rows:
        return xr.Dataset()
    # Coefficients add up in the geoid, but a wave's cosine and sine share the time.
    in_geoid = {OMITTED: solution.radius**2, TIDE: solution.radius**2 / 2}
    weights = [
        len(found) * in_geoid[key[0]] if key[0] in in_geoid else 1 for key, found in rows.items()
    ]
    squares = np.array([np.mean(np.square(found), axis=0) for found in rows.values()])
    sigma, rms = np.sqrt(squares.T * weights)
    columns = {
        name: texts(LEARNED, list(column), about)
        for (name, about), column in zip(_LABELS.items(), zip(*rows, strict=True), strict=True)
    }
    columns["sigma"] = in_own_units(LEARNED, sigma, "estimated standard deviation")
    columns["rms"] = in_own_units(LEARNED, rms, "RMS of the estimates")
    counts = [len(found) for found in rows.values()]
    columns["count"] = LEARNED, np.array(counts), describe("number of parameters")
    return xr.Dataset({f"{LEARNED}_{name}": column for name, column in columns.items()})
