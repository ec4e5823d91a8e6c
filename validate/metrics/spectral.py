"""Metrics by degree and by coefficient."""

import numpy as np
import xarray as xr

from gravmodel.conventions import difference, reconcile, tide_system_of, truncate
from gravmodel.field import LONG_NAMES, constants_of, name_of
from gravmodel.layout import in_plain_units, squared, stokes
from gravmodel.statement import IN_WORDS, Statement, has_permanent_tide, require_kind
from gravmodel.support.errors import InputError, warn
from validate.datasets import described, time_coordinates


def degree_amplitudes(
    field: xr.Dataset, min_degree: int = 0, max_degree: int | None = None
) -> xr.Dataset:
    """Return the geoid height of each degree, R sqrt(Σ C² + S²), for a field or a series.

    Parameters
    ----------
    field
        A field or a series.
    min_degree, max_degree
        The first and the last degree that count. By default the last is the highest there is.

    Returns
    -------
    xarray.Dataset
        Over `degree`, in m: `amplitude`; `cumulative`, its root sum of squares from `min_degree`;
        and, where the field has errors, `formal_error` and `cumulative_formal_error`.
    """
    field = in_plain_units(field).sortby("degree")
    last = last_degree(field, max_degree)
    if not 0 <= min_degree <= last:
        raise InputError(f"{name_of(field)} has no degrees from {min_degree} to {last}")
    band = field.sel(degree=slice(min_degree, last))
    scale = constants_of(field)["radius"]
    units = geoid_units(field)
    variables = {}
    for prefix, name, total, meaning in (
        ("", "amplitude", "cumulative", "geoid height"),
        ("sigma_", "formal_error", "cumulative_formal_error", "formal error of the geoid height"),
    ):
        if f"{prefix}c" not in band or (prefix and not band["sigma_c"].any()):
            continue
        power = band[f"{prefix}c"].variable ** 2 + band[f"{prefix}s"].variable ** 2
        power = power.sum("order", skipna=False).transpose(..., "degree")
        summed = np.cumsum(power.values, axis=-1)
        variables[name] = described(power.dims, scale * power**0.5, units, f"{meaning} by degree")
        variables[total] = described(
            power.dims, scale * summed**0.5, units, f"cumulative {meaning}"
        )
    coordinates = {dim: band[dim].variable for dim in variables["amplitude"].dims if dim in band}
    return xr.Dataset(variables, coordinates | time_coordinates(field), {"model": name_of(field)})


def compare(
    model: xr.Dataset, reference: xr.Dataset, min_degree: int = 2, max_degree: int | None = None
) -> xr.Dataset:
    """Compare a field or series with a reference, once GM, radius and tide system agree.

    Parameters
    ----------
    model
        A field or a series.
    reference
        The field or series that is subtracted from it.
    min_degree, max_degree
        The first and the last degree that count. By default the last is the lower of their two.

    Returns
    -------
    xarray.Dataset
        In m of geoid height: `difference` and `cumulative` over `degree`, and `cumulative_geoid`,
        the last of these. `signal` is the model's own amplitude, and `formal_error` and
        `cumulative_formal_error` are the model's too, where it has errors.

    Examples
    --------
    >>> import gravmodel
    >>> c = np.diag([1.0, 0.0, 1e-9])
    >>> constants = {"earth_gravity_constant": 4e14, "radius": 6.4e6, "tide_system": "zero_tide"}
    >>> fields = [gravmodel.make_field(c, s, **constants) for s in (0 * c, np.diag([0, 0, 1e-10]))]
    >>> round(1e3 * compare(*fields)["cumulative_geoid"].item(), 2)  # in mm
    0.64
    """
    model, reference = coefficients(model), coefficients(reference)
    check_comparable(model, reference)
    kind = Statement.of(model).kind
    require_kind(reference, [kind], f"{name_of(model)} is {IN_WORDS[kind]}: compare like with like")
    change = difference(model, reference)
    last = last_degree(change, max_degree)
    amplitudes = degree_amplitudes(change[["c", "s"]], min_degree, last)
    radius = change.attrs["radius"]
    truncated = truncate(model, last).assign_attrs(tide_system=change.attrs["tide_system"])
    model_amplitudes = degree_amplitudes(reconcile(truncated, change), min_degree)
    total = amplitudes["cumulative"].isel(degree=-1, drop=True).variable
    variables = {
        "difference": amplitudes["amplitude"].assign_attrs(long_name="geoid difference by degree"),
        "cumulative": amplitudes["cumulative"].assign_attrs(
            long_name="cumulative geoid difference"
        ),
        "cumulative_geoid": described(
            total.dims, total, geoid_units(change), "geoid difference over all compared degrees"
        ),
        "signal": model_amplitudes["amplitude"].variable,
    }
    for name in ("formal_error", "cumulative_formal_error"):
        if name in model_amplitudes:
            variables[name] = model_amplitudes[name].variable
    attributes = {
        "model": name_of(model),
        "reference": name_of(reference),
        "min_degree": min_degree,
        "max_degree": last,
        "radius": radius,
        "tide_system": change.attrs["tide_system"],
    }
    return xr.Dataset(variables, time_coordinates(change), attributes)


def coefficient_triangle(field: xr.Dataset, errors: bool = False) -> xr.DataArray:
    """Lay the coefficients, or their errors, over `degree` and `order`, with S at negative orders.

    Parameters
    ----------
    field
        A field or a series.
    errors
        Take the formal errors in place of the coefficients.

    Returns
    -------
    xarray.DataArray
        In the units of the coefficients, and NaN outside the triangle.
    """
    field = squared(field)
    prefix = "sigma_" if errors else ""
    if f"{prefix}c" not in field:
        raise InputError(f"{name_of(field)} has no formal errors")
    c, s = (field[prefix + kind].transpose(..., "degree", "order") for kind in "cs")
    degree = field["degree"].values
    order = np.arange(-degree[-1], degree[-1] + 1)
    values = np.concatenate([s.values[..., :0:-1], c.values], axis=-1)
    values = np.where(np.abs(order) <= degree[:, None], values, np.nan)
    meaning = "formal error of the coefficient" if errors else "coefficient"
    coordinates = {dim: c[dim].variable for dim in c.dims if dim in c.coords} | {
        "order": described("order", order, "1", "order, negative for sine coefficients")
    }
    variable = described(c.dims, values, c.attrs.get("units", "1"), meaning)
    return xr.DataArray(variable, coordinates, name="triangle")


def coefficients(field: xr.Dataset) -> xr.Dataset:
    """Return a field without whatever else its dataset holds, such as orbits and residuals."""
    field = stokes(field)
    kept = {"degree", "order", "time", "bounds", "term"}
    field = field.drop_dims([dim for dim in field.dims if dim not in kept | set(field["c"].dims)])
    wanted = {*LONG_NAMES, "time_bounds"}
    return field.drop_vars(
        [name for name in field.data_vars if name not in wanted and "term" not in field[name].dims]
    )


def last_degree(field: xr.Dataset, max_degree: int | None) -> int:
    """Return the wanted degree, or with a warning the field's own if that is lower."""
    available = int(field["degree"].max())
    if max_degree is not None and max_degree > available:
        warn(
            f"{name_of(field)} ends at degree {available}, so the result does too, "
            f"and not at {max_degree}"
        )
    return available if max_degree is None else min(max_degree, available)


def geoid_units(field: xr.Dataset, units: str = "m") -> str:
    """Return the units of something proportional to the coefficients, which may be rates."""
    stated = field["c"].attrs.get("units", "1")
    return units if stated == "1" else f"{units} {stated}"


def check_comparable(model: xr.Dataset, reference: xr.Dataset) -> None:
    """Refuse fields of different bodies, and say aloud what has to be assumed."""
    for key in ("earth_gravity_constant", "radius"):
        of_model, of_reference = (constants_of(field)[key] for field in (model, reference))
        if not 0.9 < of_model / of_reference < 1.1:
            raise InputError(
                f"{name_of(model)} and {name_of(reference)} are not fields of one body, or not in "
                f"SI units: their {key} is {of_model:.10g} and {of_reference:.10g}"
            )
    for field, other in ((model, reference), (reference, model)):
        if "term" in field.dims and "time" not in other.coords:
            warn(
                f"{name_of(field)} varies in time and no epoch is given, so its trends and "
                "periodic terms are left out"
            )
    # If only one tide system is unknown, reconcile says so.
    systems = {tide_system_of(model), tide_system_of(reference)}
    if systems == {"unknown"} and has_permanent_tide(model) and has_permanent_tide(reference):
        warn(
            f"the tide system is unknown for both {name_of(model)} and {name_of(reference)}, so "
            "they are taken to share one; if they do not, C20 is off by about 4.2e-9"
        )
