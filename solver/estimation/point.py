"""What some normals are formed from, and about which field: a small dataset that they carry."""

import hashlib

import numpy as np
import xarray as xr

from gravmodel.field import constants_of, describe, name_of
from gravmodel.normals import build_normals
from gravmodel.support.errors import InputError
from solver.data.tables import Variables, days_in, merge, require_one_pair, texts, times
from solver.equations.adjustment.state import Estimate
from solver.equations.fields import mean_apriori
from solver.equations.linearise import ObservationEquations
from solver.equations.weighting.model import carried_noise
from solver.numerics.coefficients import Numbering

#: C00, C10, C11 and S11, as indices of (cosine or sine, degree, order).
FIXED = (0, 0, 0, 1), (0, 1, 1, 1), (0, 0, 1, 1)
_FIELDS = "apriori", "static", "fixed"
_ATTRIBUTES = "content", "static_field", "linearisation_point"


def _digest(estimate: Estimate) -> str:
    values = repr(sorted(map(repr, estimate.values.items()))).encode()
    return hashlib.sha256(estimate.correction.tobytes() + values).hexdigest()[:16]


def linearisation_point(equations: ObservationEquations, max_degree: int) -> xr.Dataset:
    """Describe the days that have arcs, and the field about which they are linearised."""
    days, first = equations.linearisations, equations.linearisations[0]
    pairs = [tuple(satellite.name for satellite in item.day.data.satellites) for item in days]
    require_one_pair(pairs)
    if len({_digest(current.estimate) for current in days}) > 1:
        raise InputError("the days are linearised about different solutions")
    if first.estimate.max_degree > max_degree:
        raise InputError(
            f"the equations are linearised about a solution to degree {first.estimate.max_degree}, "
            f"so their normals cannot end at degree {max_degree}"
        )
    used = equations.days[[bool(current.fit.orbits) for current in days]]
    mean = mean_apriori(equations.background, used if len(used) else equations.days, max_degree)
    static, numbering = np.array([mean["c"], mean["s"]]), Numbering(max_degree)
    arrays = {"apriori": numbering.vector(static) + numbering.vector(first.field_correction())}
    named = {"static_field": name_of(mean), "linearisation_point": _digest(first.estimate)}
    return build_normals(arrays, numbering.coordinates, constants_of(mean) | named, None).assign(
        static=("parameter", numbering.vector(static), describe("value in the static field")),
        fixed=("fixed_coefficient", static[FIXED], describe("C00, C10, C11 and S11, as a priori")),
        day=times("day", used, "day that was used"),
        satellite=texts("satellite", pairs[0], "satellite"),
    )


def point_of(normals: xr.Dataset) -> xr.Dataset:
    """Return the linearisation point and the noise model within a dataset of normals."""
    fields = [name for name in _FIELDS if name in normals]
    point = normals[[*fields, "day", "satellite"]].drop_vars("time", errors="ignore")
    point.attrs = {key: item for key, item in normals.attrs.items() if key in _ATTRIBUTES}
    return merge(point.assign_attrs(constants_of(normals)), carried_noise(normals))


def require_alike(point: xr.Dataset, first: xr.Dataset) -> None:
    """Refuse normals that cannot simply be added."""
    require_one_pair(tuple(item["satellite"].to_numpy()) for item in (point, first))
    alike = {
        "degree": point.sizes["parameter"] == first.sizes["parameter"],
        "linearisation point": constants_of(point) == constants_of(first)
        and point.attrs["linearisation_point"] == first.attrs["linearisation_point"],
        "noise model": carried_noise(point).equals(carried_noise(first)),
    }
    if different := [name for name, same in alike.items() if not same]:
        raise InputError(
            f"the normals differ in their {different[0]}; `combine_normals` adds up such normals"
        )


def joined_point(points: list[xr.Dataset]) -> xr.Dataset:
    """Average the a priori values by day, since a field with trends has others on each."""
    first = points[0]
    days = np.concatenate([days_in(point["day"]) for point in points])
    distinct, counts = np.unique(days, return_counts=True)
    if (counts > 1).any():
        raise InputError(f"{distinct[counts > 1][0]} is in the normals more than once")
    means: Variables = {}
    for name in (name for name in _FIELDS if name in first):
        shifts = sum(point.sizes["day"] * (point[name].data - first[name].data) for point in points)
        means[name] = first[name].copy(data=first[name].data + shifts / max(len(days), 1))
    return first.drop_vars("day").assign(
        means | {"day": times("day", distinct, "day that was used")}
    )
