"""Changing the constants, the tide system and the degree of a field, and comparing two."""

import numpy as np
import xarray as xr

from gravmodel.field import (
    LONG_NAMES,
    STANDARD,
    check_degree,
    check_tide_system,
    constants,
    constants_of,
    name_of,
    require_field,
    warn_if_undated,
)
from gravmodel.layout import in_plain_units, padded, stokes
from gravmodel.statement import Statement, has_flattening, has_permanent_tide, of_difference
from gravmodel.support.errors import InputError, warn
from gravmodel.support.units import dequantify
from gravmodel.tides import POLE_TIDE_NAMES, TIDE_NAMES
from gravmodel.variations import evaluate, is_month_with_rates

# IERS Conventions (2010), equation 6.14 and table 6.3: A0 * H0, and the Love number k20.
_PERMANENT_TIDE = 4.4228e-8 * -0.31460
_LOVE_NUMBER = 0.30190
# The zero-tide value, and more than it has varied since the first models from satellites.
_EARTH_C20, _C20_VARIES = -4.841695e-4, 1.5e-9
#: What each tide system adds to the tide-free C20.
PERMANENT_C20 = {
    "tide_free": 0.0,
    "zero_tide": _LOVE_NUMBER * _PERMANENT_TIDE,
    "mean_tide": (1 + _LOVE_NUMBER) * _PERMANENT_TIDE,
}
_POTENTIAL_VARIABLES = {
    *LONG_NAMES,
    *(f"term_{key}" for key in LONG_NAMES),
    *TIDE_NAMES,
    *POLE_TIDE_NAMES,
}


def rescale(field: xr.Dataset, earth_gravity_constant: float, radius: float) -> xr.Dataset:
    """Express the same potential with another GM and reference radius.

    Degree n is multiplied by (GM / new GM) (R / new R)ⁿ, degree 0 too, which leaves each term
    of the potential (IERS Conventions 2010, equation 6.1) as it was.

    Parameters
    ----------
    field
        A field, a series or a tide model. Normal equations and covariances are refused.
    earth_gravity_constant, radius
        The new GM in m³/s² and the new reference radius in m.

    Returns
    -------
    xarray.Dataset
        With coefficients, errors and time-variable terms rescaled. Other variables, such as a
        solution's contributions, stay as they are.

    Examples
    --------
    >>> import gravmodel
    >>> point = gravmodel.make_field([[1]], [[0]], earth_gravity_constant=4e14, radius=6378136.3)
    >>> gravmodel.rescale(point, 5e14, 6378137.0)["c"].item()
    0.8
    """
    names = [key for key in field.data_vars if key in _POTENTIAL_VARIABLES]
    if not names:
        require_field(field)
    old = constants_of(field)
    new = constants(earth_gravity_constant, radius, old["tide_system"])
    result = field.assign_attrs(new)
    if new == old:
        return result
    mass_ratio = old["earth_gravity_constant"] / new["earth_gravity_constant"]
    for key in names:
        values = field[key]
        axis = "term_degree" if "term" in values.dims else "degree"
        if axis in values.coords:
            degree = field[axis].variable
            scaled = values.variable * (mass_ratio * (old["radius"] / new["radius"]) ** degree)
            result[key] = values.variable.copy(data=scaled.data)
    return result


def convert_tide_system(field: xr.Dataset, tide_system: str) -> xr.Dataset:
    """Give C20 another share of the permanent tide.

    The zero-tide C20 is 4.2007e-9 lower than the tide-free one, and the mean-tide C20 another
    1.3914e-8 (IERS Conventions 2010, section 6.2.2).

    Parameters
    ----------
    field
        A field or a series that states its tide system. Rates and anomalies hold no permanent
        tide, and keep their C20.
    tide_system
        ``tide_free``, ``zero_tide`` or ``mean_tide``.

    Returns
    -------
    xarray.Dataset
        The field in that system.

    Examples
    --------
    >>> import gravmodel
    >>> c = np.zeros((3, 3))
    >>> c[0, 0], c[2, 0] = 1, -4.841695e-4
    >>> stated = {"earth_gravity_constant": 3.986004415e14, "radius": 6378136.3}
    >>> field = gravmodel.make_field(c, 0 * c, **stated, tide_system="zero_tide")
    >>> print(f"{gravmodel.convert_tide_system(field, 'tide_free').c.values[2, 0]:.6e}")
    -4.841653e-04
    """
    require_field(field)
    current = check_tide_system(field.attrs.get("tide_system", "unknown"))
    result = field.assign_attrs(tide_system=check_tide_system(tide_system))
    if tide_system == current or not has_permanent_tide(plain := in_plain_units(field)):
        return result
    if "unknown" in (current, tide_system):
        raise InputError(
            f"{name_of(field)} cannot be converted from the tide system {current} to "
            f"{tide_system}; state it first, as in field.assign_attrs(tide_system='zero_tide')"
        )
    is_c20 = (field["degree"].variable == 2) & (field["order"].variable == 0)
    shift = is_c20 * (PERMANENT_C20[tide_system] - PERMANENT_C20[current])
    if Statement.of(plain).filters:  # The permanent tide has been damped as the flattening has.
        shift = shift * plain["c"].sel(degree=2, order=0).variable / _EARTH_C20
    result["c"] = field["c"].variable.copy(data=(field["c"].variable + shift).data)
    return result


def tide_system_of(field: xr.Dataset) -> str:
    """Return the tide system that a field states or, failing that, that the Earth's C20 shows."""
    stated = check_tide_system(field.attrs.get("tide_system", "unknown"))
    if stated != "unknown" or not has_flattening(field := dequantify(field)):
        return stated
    standard = rescale(field[["c", "s"]].sel(degree=[2]), **STANDARD)
    excess = float(standard["c"].sel(order=0).median()) - _EARTH_C20 + PERMANENT_C20["zero_tide"]
    fitting = (key for key, part in PERMANENT_C20.items() if abs(excess - part) < _C20_VARIES)
    return next(fitting, stated)


def truncate(field: xr.Dataset, max_degree: int) -> xr.Dataset:
    """Cut coefficients at a degree, or pad them with zeros up to there.

    Parameters
    ----------
    field
        A field, a series or a tide model.
    max_degree
        The last degree.

    Returns
    -------
    xarray.Dataset
        Over degrees and orders 0 to `max_degree`, without time-variable terms beyond it.

    Examples
    --------
    >>> import gravmodel
    >>> point = gravmodel.make_field([[1]], [[0]], earth_gravity_constant=4e14, radius=6378136.3)
    >>> gravmodel.truncate(point, 2)["c"].shape
    (3, 3)
    """
    if not {"degree", "order"} <= set(field.dims):
        raise InputError("only coefficients over degree and order can be truncated")
    result = padded(dequantify(field), check_degree(max_degree))
    if "term" in result.dims:
        kept = result["term_degree"].to_numpy() <= max_degree
        result = result.isel(term=kept) if kept.any() else result.drop_dims("term")
    return result


def reconcile(field: xr.Dataset, reference: xr.Dataset) -> xr.Dataset:
    """Give a field the GM, radius and tide system of another.

    Parameters
    ----------
    field
        The field or series to convert.
    reference
        The field whose conventions are wanted.

    Returns
    -------
    xarray.Dataset
        `field`, converted. A tide system that is not stated is told from C20. If that fits none,
        C20 is left alone, with a warning.
    """
    wanted = constants_of(reference)
    field = rescale(field, wanted["earth_gravity_constant"], wanted["radius"])
    systems = tide_system_of(field), tide_system_of(reference)
    field, reference = (
        item.assign_attrs(tide_system=system)
        for item, system in zip((field, reference), systems, strict=True)
    )
    if systems.count("unknown") != 1 or not has_permanent_tide(dequantify(field)):
        return convert_tide_system(field, systems[1])
    unstated, known = (field, reference) if systems[0] == "unknown" else (reference, field)
    warn(
        f"{name_of(unstated)} states no tide system, so it is taken as "
        f"{known.attrs['tide_system']} like {name_of(known)}; if that is wrong, C20 is off by "
        "about 4.2e-9"
    )
    return field.assign_attrs(tide_system=known.attrs["tide_system"])


def difference(model: xr.Dataset, reference: xr.Dataset) -> xr.Dataset:
    """Subtract one field from another, in the constants and tide system of the reference.

    Parameters
    ----------
    model, reference
        Fields or series; two series need the same times. A model with time-variable terms is
        evaluated at the time of the other field, and taken without them if that has no time.

    Returns
    -------
    xarray.Dataset
        `model` minus `reference`, up to the lower of the two degrees. Errors add as if they were
        independent.

    Raises
    ------
    InputError
        If the difference would mean nothing: an anomaly less a full field, a rate and a field, or
        two full fields under different filters.

    Examples
    --------
    One mass under two values of GM makes no difference:

    >>> import gravmodel
    >>> one = gravmodel.make_field([[1]], [[0]], earth_gravity_constant=4e14, radius=6378136.3)
    >>> other = gravmodel.make_field([[2]], [[0]], earth_gravity_constant=2e14, radius=6378136.3)
    >>> gravmodel.difference(one, other)["c"].item()
    0.0
    """
    model, reference = stokes(model), stokes(reference)
    _check_comparable(model, reference)
    for field, other in ((model, reference), (reference, model)):
        if "term" in other.dims and "time" not in other.coords:
            warn_if_undated(field, f"the time-variable terms of {name_of(other)} are left out")
    max_degree = min(int(field["degree"].max()) for field in (model, reference))
    model, reference = truncate(model, max_degree), truncate(reference, max_degree)
    statement = of_difference(model, reference)
    model, reference = _at_time_of(model, reference), _at_time_of(reference, model)
    if statement.kind == "full":  # The anomaly has no tide system to offer.
        reference = reference.assign_attrs(tide_system=constants_of(model)["tide_system"])
    model = reconcile(model, reference)
    variables: dict[str, xr.Variable] = {}
    for key in LONG_NAMES:
        sides = [field[key].variable for field in (model, reference) if key in field]
        if key in ("c", "s"):
            values = sides[0] - sides[1]
        elif sides:
            values = sum((side**2 for side in sides), xr.zeros_like(variables["c"])) ** 0.5
        else:
            continue
        variables[key] = values.transpose(..., "degree", "order")
        variables[key].attrs = dict(sides[0].attrs)
    if statement.subtracted and (abs(variables["c"][..., 0, 0]) > 0.5).all():
        variables["c"][..., 0, 0] = 0.0  # One of the two leaves the central term out.
    timed = reference if "time" in reference.dims or "time" not in model.coords else model
    coordinates = {
        key: values.variable
        for field in (reference, model, timed)
        for key, values in field.coords.items()
        if field is timed or key not in ("time", "time_bounds")
    }
    attributes = constants_of(model) | {
        "content": model.attrs.get("content", "gravity_field"),
        "modelname": f"{name_of(model)}-{name_of(reference)}",
    }
    return xr.Dataset(variables, coordinates, attributes | statement.attributes)


def _check_comparable(model: xr.Dataset, reference: xr.Dataset) -> None:
    names = f"{name_of(model)} and {name_of(reference)}"
    for axis in set(model["c"].dims) & set(reference["c"].dims) - {"degree", "order"}:
        if not np.array_equal(model[axis], reference[axis]):
            raise InputError(f"{names} differ along {axis}; select the same values from both")


def _at_time_of(model: xr.Dataset, other: xr.Dataset) -> xr.Dataset:
    if "term" not in model.dims:
        return model
    if is_month_with_rates(model):
        return evaluate(model, model["time"])
    if "time" not in other.coords:
        return model.drop_dims("term")
    if "time" not in other.dims:
        return evaluate(model, other["time"])
    model = model.drop_vars(["time", "time_bounds"], errors="ignore")
    fields = [evaluate(model, epoch) for epoch in other["time"].to_numpy()]
    times = {key: other[key].variable for key in ("time", "time_bounds") if key in other}
    return xr.concat(fields, "time", data_vars="all").assign_coords(times)
