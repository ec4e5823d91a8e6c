"""Users' grids as they come: finding their axes, converting their units, matching them up."""

from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
import xarray as xr

from gravmodel.field import Array
from gravmodel.support.errors import InputError
from gravmodel.support.times import show_time
from gravmodel.support.units import converted

_AXES = {
    "latitude": ({"lat", "lats", "latitude"}, {"degrees_north", "degree_north", "degrees_n"}),
    "longitude": ({"lon", "lons", "longitude"}, {"degrees_east", "degree_east", "degrees_e"}),
}
# Spellings of weather centres that pint takes for something else, or not at all.
_SPELLINGS = {"mb": "mbar", "gpm": "m", "pa": "Pa", "hpa": "hPa", "db": "dbar", "degk": "K"}
_SAME_ANGLE = 1e-3  # degrees; wide enough for coordinates in single precision
_LARGEST_VALUE = 1e9  # far above the pressure in the deepest trench, in Pa
_PIECE_SIZE = 2_000_000


def stated_units(array: xr.DataArray) -> str | None:
    """Return the units that pint or the attribute give, without loading the values."""
    if "units" in array.attrs:
        units = str(array.attrs["units"]).strip()
        return _SPELLINGS.get(units.lower(), units) or None
    data = array[dict.fromkeys(array.dims, slice(1))].data
    return f"{data.units:D}".replace("dimensionless", "1") if hasattr(data, "magnitude") else None


def plain_axes(data: Any) -> Any:
    """Move the units of coordinates from pint to attributes, since its index cannot be renamed."""
    held = {name: item.variable for name, item in data.coords.items()}
    plain = {
        name: (item.dims, item.data.magnitude, item.attrs | {"units": f"{item.data.units:D}"})
        for name, item in held.items()
        if name in data.xindexes and hasattr(item.data, "magnitude")
    }
    return data.drop_vars(plain).assign_coords(plain) if plain else data


def bare(array: xr.DataArray) -> xr.DataArray:
    """Return float64 values, with the units in the attribute if pint held them."""
    array = plain_axes(array)
    units = stated_units(array)
    values = np.asarray(getattr(array.data, "magnitude", array.data), dtype=float)
    result = array.copy(deep=False, data=values).drop_encoding()
    return result.assign_attrs(units=units) if units else result


def bare_coefficients(field: xr.Dataset) -> xr.Dataset:
    """Return ``c`` and ``s`` alone, with nothing held by pint."""
    if not isinstance(field, xr.Dataset):
        raise InputError(f"a dataset of coefficients is needed, not {type(field).__name__}")
    if not {"c", "s"} <= field.data_vars.keys():
        raise InputError(
            f"coefficients are needed, or one of {', '.join(map(str, field.data_vars))}"
        )
    field = plain_axes(field.drop_vars(field.data_vars.keys() - {"c", "s"}))
    return field.assign({key: bare(field[key]) for key in "cs"})


def in_units(array: xr.DataArray, units: str, name: str) -> xr.DataArray:
    """Convert to `units`. Values that state none are taken to be in them."""
    array = bare(array)
    values, stated = array.values, array.attrs.get("units") or units
    if (np.abs(values) > _LARGEST_VALUE).any():
        raise InputError(f"{name} holds infinite or fill values; turn them into NaN")
    values = converted(values, stated, units, name)
    return array.copy(deep=False, data=values).drop_attrs(deep=False).assign_attrs(units=units)


def time_axis(data: xr.DataArray | xr.Dataset) -> Hashable | None:
    """Return the name of the time coordinate, which may be a scalar."""
    dated = [name for name, item in data.coords.items() if item.dtype.kind == "M"]
    along = [name for name in dated if name in data.dims]
    scalars = [name for name in ("valid_time", "time") if name in dated and not data[name].ndim]
    if "time" in data.dims and "time" not in along:
        raise InputError("time must hold dates of the standard calendar, as datetime64")
    return next(iter(along + scalars), None)


def series_axis(data: Any) -> Hashable:
    """Return the name of the time dimension of something that must have one."""
    axis = time_axis(data) if isinstance(data, xr.DataArray | xr.Dataset) else None
    if axis is None or axis not in data.dims:
        raise InputError("a DataArray or coefficients with a time axis are needed here")
    if not (index := data[axis].to_index()).is_unique or index.hasnans:
        raise InputError("an epoch is missing or occurs twice; see drop_duplicates of xarray")
    return axis


def as_series(data: Any) -> Any:
    """Turn a single epoch into a time axis of length one."""
    axis = time_axis(data)
    return data if axis is None or axis in data.dims else data.expand_dims(axis)


def at_epochs(data: Any, wanted: xr.DataArray, name: str) -> Any:
    """Select the epochs of the coordinate `wanted`, and take over its name."""
    axis = series_axis(data)
    index = data[axis].to_index().get_indexer(wanted.values.ravel())
    if (index < 0).any():
        lacking = show_time(wanted.values.ravel()[index.argmin()], "s")
        raise InputError(f"{name} lacks the epoch {lacking}")
    data = data.isel({axis: index.reshape(wanted.shape)}).reset_coords(drop=True)
    if not wanted.ndim:
        return data
    return data.drop_vars(axis).rename({axis: wanted.name} if axis != wanted.name else {})


def pieces(array: xr.DataArray, depth: int = 1) -> Iterator[xr.DataArray]:
    """Yield a few epochs at a time, so that a series on disk is never all in memory."""
    axis = time_axis(_require_array(array, "the pressure"))
    if not array.size:
        raise InputError("the pressure is empty")
    if axis is None or axis not in array.dims:
        yield array
        return
    count = max(1, _PIECE_SIZE * array.sizes[axis] // (array.size * depth))
    for start in range(0, array.sizes[axis], count):
        yield array.isel({axis: slice(start, start + count)})


class Grid:
    """The axes of one array, onto which the other inputs of a computation are put."""

    def __init__(self, array: xr.DataArray, name: str = "the pressure") -> None:
        array = plain_axes(_require_array(array, name))
        self.array, self.name = array, name
        self.axes = _find_axis(array, "latitude", name), _find_axis(array, "longitude", name)
        self.latitude, self.longitude = (array[axis].values.astype(float) for axis in self.axes)
        self.time = time_axis(array)
        #: The longitudes without the column that some grids repeat at the seam.
        turns = np.round((self.longitude - self.longitude[0]) / _SAME_ANGLE) % (360 / _SAME_ANGLE)
        self.columns = np.sort(np.unique(turns, return_index=True)[1])

    def along_latitude(self, values: Array) -> xr.DataArray:
        """Label one value for each row."""
        return xr.DataArray(values, dims=[self.axes[0]])

    def pressure(self, array: Any = None, name: str = "", gaps: bool = False) -> xr.DataArray:
        """Return a pressure in Pa; the grid's own, if no other is given."""
        array, name = (self.array, self.name) if array is None else (array, name)
        if stated_units(_require_array(array, name)) is None:
            raise InputError(f"{name} states no units; set its attribute units, such as Pa or hPa")
        return self.take(array, "Pa", name, gaps)

    def take(self, array: Any, units: str, name: str, gaps: bool = False) -> xr.DataArray:
        """Return an input at the grid's points and epochs, with latitude and longitude last."""
        if array is not self.array:
            array = self._at_points(array, name)
            if self.time is not None and time_axis(array) is not None:
                array = at_epochs(as_series(array), self.array[self.time], name)
            spare = [axis for axis in array.dims if axis not in self.array.dims]
            array = array.squeeze([axis for axis in spare if array.sizes[axis] == 1])
            array = array.reset_coords(drop=True)
        array = in_units(array, units, name).transpose(..., *self.axes)
        missing = np.isnan(array.values)
        if missing.all(axis=(-2, -1)).any():
            raise InputError(f"{name} has no values at all in one of its fields")
        if missing.any() and not gaps:
            raise InputError(f"{name} must cover the globe, but lacks {missing.sum()} values")
        return array

    def constant(self, array: Any, name: str) -> xr.DataArray:
        """Return a mask or an orography at the grid's points, without the axes that files add."""
        array = bare(self._at_points(array, name))
        first = array.isel(dict.fromkeys(set(array.dims) - set(self.axes), 0), drop=True)
        if not first.variable.broadcast_equals(array.variable):
            raise InputError(f"{name} must depend on latitude and longitude alone")
        return first.reset_coords(drop=True).transpose(*self.axes)

    def like_input(self, values: xr.DataArray, long_name: str) -> xr.DataArray:
        """Give a pressure in Pa the order of axes and the name that the user's array has."""
        values = values.transpose(..., *self.array.dims).rename(self.array.name)
        return values.drop_attrs(deep=False).assign_attrs(units="Pa", long_name=long_name)

    def _at_points(self, array: Any, name: str) -> xr.DataArray:
        other = Grid(array, name)
        array = other.array
        offsets = (
            self.latitude[:, None] - other.latitude,
            (self.longitude[:, None] - other.longitude + 180) % 360 - 180,
        )
        if any(np.abs(offset).min(axis=1).max() > _SAME_ANGLE for offset in offsets):
            raise InputError(f"{name} is not on the grid of {self.name}; regrid it first")
        for source, target, offset in zip(other.axes, self.axes, offsets, strict=True):
            array = array.isel({source: np.abs(offset).argmin(axis=1)}).drop_vars(source)
            array = array.rename({source: target} if source != target else {})
        return array


def _require_array(array: Any, name: str) -> xr.DataArray:
    if not isinstance(array, xr.DataArray):
        raise InputError(f"{name} must be an xarray DataArray, not {type(array).__name__}")
    return array


def _find_axis(array: xr.DataArray, kind: str, name: str) -> Hashable:
    names, units = _AXES[kind]
    for axis in (axis for axis in array.dims if axis in array.coords):
        about = array[axis].attrs
        is_stated = about.get("standard_name") == kind or str(about.get("units")).lower() in units
        if is_stated or str(axis).lower() in names:
            return axis
    raise InputError(
        f"{name} has no {kind} axis among {', '.join(map(str, array.dims))}; "
        "curvilinear and reduced grids must be regridded first"
    )
