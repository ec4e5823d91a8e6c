"""Conversion to and from the data models of pyshtools and shxarray."""

from typing import Any

import numpy as np
import xarray as xr

from gravmodel.field import (
    RATE_UNITS,
    check_degree,
    constants_of,
    describe,
    make_field,
    name_of,
)
from gravmodel.formats.records import square_arrays
from gravmodel.layout import stokes
from gravmodel.statement import ATTRIBUTES, Statement
from gravmodel.support.errors import InputError
from gravmodel.support.times import as_time

_PAIRS = {"cnm": ("c", "s"), "sigcnm": ("sigma_c", "sigma_s")}


def to_pyshtools(field: xr.Dataset) -> Any:
    """Convert a field for pyshtools, which must be installed.

    Parameters
    ----------
    field
        One field, not a series.

    Returns
    -------
    pyshtools.SHGravCoeffs
        With the field's GM, radius and errors, but no tide system. A C00 of zero stays zero.
        What the field states of itself goes along as the attribute ``statement``.
    """
    import pyshtools

    arrays, constants = _arrays(field), constants_of(field)
    coefficients = pyshtools.SHGravCoeffs.from_array(
        arrays["cnm"],
        constants["earth_gravity_constant"],
        constants["radius"],
        errors=arrays.get("sigcnm"),
        name=name_of(field),
        set_degree0=False,
    )
    coefficients.statement = Statement.of(stokes(field)).attributes
    return coefficients


def from_pyshtools(coefficients: Any, *, tide_system: str = "unknown") -> xr.Dataset:
    """Convert a field from pyshtools.

    Parameters
    ----------
    coefficients
        A ``pyshtools.SHGravCoeffs`` of any normalisation and phase.
    tide_system
        As in `make_field`, since pyshtools keeps none.

    Returns
    -------
    xarray.Dataset
        The field, 4π-normalised and without the Condon-Shortley phase.
    """
    arrays = coefficients.to_array(normalization="4pi", csphase=1, errors=True)
    (c, s), errors = arrays if isinstance(arrays, tuple) else (arrays, None)
    sigma_c, sigma_s = (None, None) if errors is None else np.abs(errors)
    field = make_field(
        c,
        s,
        earth_gravity_constant=coefficients.gm,
        radius=coefficients.r0,
        tide_system=tide_system,
        sigma_c=sigma_c,
        sigma_s=sigma_s,
        name=coefficients.name or "unnamed",
    )
    return _with_statement(field, getattr(coefficients, "statement", {}))


def _with_statement(field: xr.Dataset, stated: dict[Any, Any]) -> xr.Dataset:
    field = field.assign_attrs({key: stated[key] for key in ATTRIBUTES if key in stated})
    if stated.get("field_kind") == "rate":
        field.attrs["content"] = "gravity_field_rate"
        for values in field.values():
            values.attrs["units"] = RATE_UNITS
    return Statement.of(field).on(field)


def to_shxarray(field: xr.Dataset) -> xr.Dataset:
    """Convert coefficients for shxarray, which need not be installed.

    Parameters
    ----------
    field
        A field or a series.

    Returns
    -------
    xarray.Dataset
        ``cnm``, and ``sigcnm`` if there are errors, over ``nm``. Sines have a negative m.

    Examples
    --------
    >>> import gravmodel
    >>> c, s = [[1, 0], [2, 3]], [[0, 0], [0, 4]]
    >>> field = gravmodel.make_field(c, s, earth_gravity_constant=4e14, radius=6378136.3)
    >>> gravmodel.to_shxarray(field)["cnm"].sel(n=1, m=-1).item()
    4.0
    """
    leading = ("time",) if "time" in field.dims else ()
    arrays, constants = _arrays(field, *leading), constants_of(field)
    size = arrays["cnm"].shape[-1]
    degree = np.repeat(np.arange(size), 2 * np.arange(size) + 1)
    order = np.arange(size**2) - degree * (degree + 1)
    about = describe("Stokes coefficients") | {"gravtype": "stokes"}
    variables = {
        key: ((*leading, "nm"), pair[..., (order < 0).astype(int), degree, np.abs(order)], about)
        for key, pair in arrays.items()
    }
    times = {key: field[key].variable for key in ("time", "time_bounds") if key in field}
    attributes = {
        "gm": constants["earth_gravity_constant"],
        "re": constants["radius"],
        "nmax": size - 1,
        "modelname": name_of(field),
        "tide_system": constants["tide_system"],
    } | Statement.of(stokes(field)).attributes
    flat = xr.Dataset(variables, {"n": ("nm", degree), "m": ("nm", order)} | times, attributes)
    return flat.set_index(nm=["n", "m"])


def from_shxarray(dataset: xr.Dataset, *, tide_system: str | None = None) -> xr.Dataset:
    """Convert coefficients from shxarray, matching them by label.

    Parameters
    ----------
    dataset
        Stokes coefficients ``cnm`` over ``nm``, with the attributes ``gm`` in m³/s² and ``re``
        in m.
    tide_system
        As in `make_field`. By default it is the dataset's attribute, or else unknown.

    Returns
    -------
    xarray.Dataset
        The field or series.
    """
    if missing := {"cnm", "n", "m", "gm", "re"} - {*dataset.variables, *dataset.attrs}:
        raise InputError(f"the shxarray dataset lacks {', '.join(sorted(missing))}")
    if (kind := dataset["cnm"].attrs.get("gravtype", "stokes")) != "stokes":
        raise InputError(f"the coefficients are of the type {kind}; convert them to stokes first")
    degree, order = (dataset[key].to_numpy().astype(int) for key in ("n", "m"))
    size = check_degree(degree.max()) + 1
    arrays: dict[str, Any] = {}
    for key in _PAIRS.keys() & dataset.data_vars.keys():
        values = dataset[key].transpose(..., "nm").to_numpy()
        pair = np.zeros((*values.shape[:-1], 2, size, size))
        pair[..., (order < 0).astype(int), degree, np.abs(order)] = values
        arrays |= zip(_PAIRS[key], np.moveaxis(pair, -3, 0), strict=True)
    start, end = _spans(dataset)
    field = make_field(
        **arrays,
        earth_gravity_constant=dataset.attrs["gm"],
        radius=dataset.attrs["re"],
        tide_system=tide_system or dataset.attrs.get("tide_system", "unknown"),
        name=name_of(dataset),
        start=start,
        end=end,
    )
    return _with_statement(field, dataset.attrs)


def _spans(dataset: xr.Dataset) -> tuple[Any, Any]:
    if "time_bounds" in dataset:
        start, end = dataset["time_bounds"].to_numpy().T
        return start, end
    if "time" not in dataset:
        return None, None
    time = dataset["time"].to_numpy()
    if time.size == 1 and {"tstart", "tend"} <= dataset.attrs.keys():
        start, end = (
            np.full(time.shape, as_time(dataset.attrs[key])) for key in ("tstart", "tend")
        )
        # Joining months keeps the attributes of the first.
        if ((start <= time) & (time <= end)).all():
            return start, end
    return time, time


def _arrays(field: xr.Dataset, *leading: str) -> dict[str, Any]:
    """Return values and errors as arrays over (..., cosine or sine, degree, order)."""
    field = stokes(field)
    if "term" in field.dims:
        raise InputError(f"{name_of(field)} has time-variable terms; evaluate it at an epoch first")
    return {
        key: np.stack(list(square_arrays(field, pair, *leading).values()), axis=-3)
        for key, pair in _PAIRS.items()
        if pair[0] in field
    }
