"""The dataset that holds spherical harmonic coefficients."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from gravmodel.support.errors import InputError, warn
from gravmodel.support.times import DAY, as_time, as_times, midpoint, show_time

Array = NDArray[np.float64]
Span = tuple[np.datetime64, np.datetime64]

#: The highest degree that is accepted; the most detailed published models reach 5540.
MAX_DEGREE = 5600
#: The constants of the GRACE Level-2 products, assumed where a file states none.
STANDARD_GRAVITY_CONSTANT = 3.986004415e14
STANDARD_RADIUS = 6378136.3
STANDARD = {"earth_gravity_constant": STANDARD_GRAVITY_CONSTANT, "radius": STANDARD_RADIUS}
#: IERS Conventions (2010), table 1.1.
NEWTON_CONSTANT = 6.67428e-11
#: The WMO's value, which defines geopotential height.
STANDARD_GRAVITY = 9.80665
TIDE_SYSTEMS = ("zero_tide", "tide_free", "mean_tide", "unknown")
RATE_UNITS = "year-1"
# The flattening of the Earth or the Moon lies between these, even under a filter.
_FULL_FIELD_C20 = 1e-4, 1e-2
_HIGHEST_MONTHLY_DEGREE = 120
HOW_TO_DATE = (
    "put its month in the file's name (as in name_2010-01.gfc), or give it with "
    "`gracefield convert --span` or read(span=...)"
)

LONG_NAMES = {
    "c": "cosine coefficient",
    "s": "sine coefficient",
    "sigma_c": "standard deviation of the cosine coefficient",
    "sigma_s": "standard deviation of the sine coefficient",
    "formal_sigma_c": "formal standard deviation of the cosine coefficient",
    "formal_sigma_s": "formal standard deviation of the sine coefficient",
}


def make_field(
    c: ArrayLike,
    s: ArrayLike,
    *,
    earth_gravity_constant: float,
    radius: float,
    tide_system: str = "unknown",
    sigma_c: ArrayLike | None = None,
    sigma_s: ArrayLike | None = None,
    name: str = "unnamed",
    start: Any = None,
    end: Any = None,
) -> xr.Dataset:
    """Build a gravity field, or a series of them, from 4π-normalised coefficients.

    Parameters
    ----------
    c, s, sigma_c, sigma_s
        Square arrays over (degree, order), both from 0 and zero above the diagonal. A series
        has a leading time axis. The arrays are copied.
    earth_gravity_constant, radius
        GM in m³/s² and the reference radius in m.
    tide_system
        ``zero_tide``, ``tide_free``, ``mean_tide`` or ``unknown``.
    name
        The model's name, kept as the attribute ``modelname``.
    start, end
        The span that the field stands for, `end` excluded; for a series, one for each field.
        It becomes the coordinates ``time_bounds`` and ``time``, the middle of the span.

    Returns
    -------
    xarray.Dataset
        The dimensionless ``c`` and ``s``, and any errors, over ([time,] degree, order).

    Examples
    --------
    >>> c = np.zeros((3, 3))
    >>> c[0, 0], c[2, 0] = 1, -4.841695e-4
    >>> field = make_field(c, 0 * c, earth_gravity_constant=3.986004415e14, radius=6378136.3)
    >>> field["c"].sel(degree=2, order=0).item()
    -0.0004841695
    """
    if (sigma_c is None) != (sigma_s is None) or (start is None) != (end is None):
        raise InputError("give both or neither of sigma_c and sigma_s, and of start and end")
    given = {"c": c, "s": s, "sigma_c": sigma_c, "sigma_s": sigma_s}
    arrays = {key: np.array(item, dtype=float) for key, item in given.items() if item is not None}
    check_triangles(arrays, (3,) if np.ndim(start) else (2,))
    attributes = constants(earth_gravity_constant, radius, tide_system) | {"modelname": name}
    span = None if start is None else (as_times(start)[()], as_times(end)[()])
    return build_field(arrays, attributes, span)


def build_field(
    arrays: dict[str, Array], attributes: dict[str, Any], span: tuple[Any, Any] | None = None
) -> xr.Dataset:
    """Wrap checked arrays, without copying them."""
    attributes, c = {"content": "gravity_field"} | attributes, arrays["c"]
    is_rate = attributes["content"] == "gravity_field_rate"
    is_full = is_full_field(c) or holds_static_field(c[..., 0, 0], 0.0).all()
    attributes.setdefault("field_kind", "rate" if is_rate else "full" if is_full else "anomaly")
    units = RATE_UNITS if is_rate else "1"
    dimensions = ("time", "degree", "order")[-arrays["c"].ndim :]
    variables = {
        key: (dimensions, values, describe(LONG_NAMES[key], units))
        for key, values in arrays.items()
    }
    coordinates = degree_and_order(c.shape[-1] - 1) | (time_coordinates(*span) if span else {})
    return xr.Dataset(variables, coordinates, attributes)


def describe(long_name: str, units: str = "1") -> dict[str, str]:
    """Return the attributes that every variable carries."""
    return {"long_name": long_name, "units": units}


def degree_and_order(max_degree: int) -> dict[str, Any]:
    """Return the coordinates of a square table of coefficients."""
    return {
        axis: (axis, np.arange(max_degree + 1), describe(f"spherical harmonic {axis}"))
        for axis in ("degree", "order")
    }


def time_coordinates(start: Any, end: Any) -> dict[str, Any]:
    """Return ``time`` and ``time_bounds`` for one span or for an array of spans."""
    for first, last in zip(np.ravel(start), np.ravel(end), strict=True):
        if not first <= last:
            raise InputError(f"the span from {show_time(first)} ends earlier, at {show_time(last)}")
    axis = ("time",) * np.ndim(start)
    about = {"long_name": "middle of the time span", "bounds": "time_bounds"}
    bounds = np.stack([start, end], axis=-1)
    return {
        "time": (axis, midpoint(start, end), about),
        "time_bounds": ((*axis, "bounds"), bounds, {"long_name": "start and excluded end"}),
    }


def time_span(dataset: xr.Dataset) -> Span | None:
    """Return the start and end of a single field or of normal equations, if they have a time."""
    if "time_bounds" in dataset.variables:
        start, end = dataset["time_bounds"].to_numpy().ravel()
    elif "time" in dataset.variables:
        start = end = dataset["time"].to_numpy().ravel()[0]
    elif {"time_coverage_start", "time_coverage_end"} <= dataset.attrs.keys():
        start, end = dataset.attrs["time_coverage_start"], dataset.attrs["time_coverage_end"]
    else:
        return None
    return as_time(start), as_time(end)


def is_monthly(field: xr.Dataset) -> bool:
    """Tell whether a single field stands for a span of up to two months."""
    span = time_span(field)
    return span is not None and 0 < float((span[1] - span[0]) / DAY) < 62


def warn_if_undated(field: xr.Dataset, consequence: str) -> None:
    """Say that a field is taken as static, unless its degree or its terms show that it is."""
    if {"time", "term"} & set(field.dims) or time_span(field) or "epoch" in field.attrs:
        return
    is_rate = field.attrs.get("content") == "gravity_field_rate"
    if not is_rate and field.sizes["degree"] <= _HIGHEST_MONTHLY_DEGREE + 1:
        cause = f"the date of {name_of(field)} is unknown, so it is taken as static"
        warn(f"{cause} and {consequence}; if it is a month, {HOW_TO_DATE}")


def constants(earth_gravity_constant: Any, radius: Any, tide_system: str) -> dict[str, Any]:
    """Check the conventions of a field, and return them as attributes."""
    return {
        "earth_gravity_constant": check_positive(earth_gravity_constant, "earth_gravity_constant"),
        "radius": check_positive(radius, "radius"),
        "tide_system": check_tide_system(tide_system),
    }


def check_positive(value: Any, name: str) -> float:
    """Return `value` if it is a finite number above zero."""
    if not isinstance(value, int | float | np.number) or not 0 < float(value) < np.inf:
        raise InputError(f"{name} must be a positive number, not {value}")
    return float(value)


def constants_of(dataset: xr.Dataset) -> dict[str, Any]:
    """Return the checked conventions of a dataset."""
    for key in ("earth_gravity_constant", "radius"):
        if key not in dataset.attrs:
            raise InputError(f"the dataset lacks the attribute {key}; build it with make_field")
    attributes = dataset.attrs
    tide_system = attributes.get("tide_system", "unknown")
    return constants(attributes["earth_gravity_constant"], attributes["radius"], tide_system)


def check_tide_system(tide_system: str) -> str:
    """Return `tide_system` if it is one."""
    if tide_system not in TIDE_SYSTEMS:
        raise InputError(f"the tide system {tide_system!r} is none of {', '.join(TIDE_SYSTEMS)}")
    return tide_system


def check_degree(max_degree: float) -> int:
    """Return `max_degree` if it is a whole number within the limit."""
    if not 0 <= max_degree <= MAX_DEGREE or max_degree != int(max_degree):
        raise InputError(
            f"degree {max_degree} is not a whole number from 0 to the limit of {MAX_DEGREE}"
        )
    return int(max_degree)


def check_triangles(arrays: dict[str, Array], dimension_counts: tuple[int, ...]) -> None:
    """Check that arrays share one shape that ends in (degree, order), with order <= degree."""
    shape = next(iter(arrays.values())).shape
    for key, values in arrays.items():
        if values.shape != shape or len(shape) not in dimension_counts or shape[-1] != shape[-2]:
            raise InputError(
                f"{key} has the shape {values.shape}; the coefficients need one shape of "
                f"{dimension_counts[0]} axes, the last two being degree and order, equally long"
            )
        if np.triu(values, 1).any():
            raise InputError(f"{key} is not zero where the order exceeds the degree")


def is_field(dataset: xr.Dataset) -> bool:
    """Tell whether a dataset holds ``c`` and ``s`` over labelled degrees and orders."""
    variables, axes = dataset.variables, {"degree", "order"}
    return {"c", "s", *axes} <= variables.keys() and axes <= set(variables["c"].dims)


def require_field(dataset: xr.Dataset) -> None:
    """Refuse a dataset that is no field and no series."""
    if not {"c", "s"} <= dataset.data_vars.keys():
        content = str(dataset.attrs.get("content", "other data")).replace("_", " ")
        raise InputError(f"a gravity field is needed here, but this holds {content}")
    if not is_field(dataset):
        raise InputError("c and s must lie over the labelled dimensions degree and order")


def holds_static_field(c00: ArrayLike, c20: ArrayLike) -> NDArray[np.bool_]:
    """Mark the fields that have the body's mass or its flattening."""
    least, most = _FULL_FIELD_C20
    return (np.abs(np.abs(c00) - 1) < 0.01) | ((least < np.abs(c20)) & (np.abs(c20) < most))


def is_full_field(c: Array) -> bool:
    """Tell a whole field from an anomaly, by the flattening."""
    return c.shape[-1] > 2 and bool(holds_static_field(0.0, c[..., 2, 0]).all())


def name_of(dataset: xr.Dataset) -> str:
    """Return the model's name, for messages and headers."""
    return str(dataset.attrs.get("modelname", "unnamed"))
