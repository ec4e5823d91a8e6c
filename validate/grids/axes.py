"""The latitudes, longitudes and spans of time of anyone's netCDF grid."""

import re

import numpy as np
import xarray as xr

from gravmodel.support.errors import InputError
from gravmodel.support.times import DAY, as_time, as_times

_MONTH = np.timedelta64(2_629_800, "s")
_BOUNDS = "time_bounds", "time_bnds"


def with_axes(stored: xr.Dataset) -> xr.Dataset:
    """Name the axes `time`, `lat` and `lon`. Attributes get lower case: CSR writes ``Units``."""
    stored = stored.copy()
    for variable in stored.variables.values():
        variable.attrs = {key.lower(): value for key, value in variable.attrs.items()}
    names = {}
    for kind, ours in (("latitude", "lat"), ("longitude", "lon"), ("time", "time")):
        found = [ours] if ours in stored.variables else _coordinates(stored, kind)
        if len(found) != 1:
            listed = ", ".join(map(str, stored.coords)) or "none"
            raise InputError(f"a grid needs one coordinate of {kind}; the coordinates are {listed}")
        axis = stored[found[0]]
        if axis.ndim > 1 or (kind != "time" and axis.size < 2):
            raise InputError(
                f"{found[0]} is no axis of two values or more; a grid must lie on parallels and "
                "meridians, so regrid one that is projected"
            )
        if found[0] not in stored.dims:
            stored = stored.set_coords(found[0]).swap_dims(dict.fromkeys(axis.dims, found[0]))
        names[found[0]] = ours
    return stored.rename({old: new for old, new in names.items() if old != new})


def _coordinates(stored: xr.Dataset, kind: str) -> list[str]:
    import cf_xarray  # noqa: F401  (adds the accessor, and is slow to load)

    return stored.cf.coordinates.get(kind) or stored.cf.guess_coord_axis().cf.coordinates.get(
        kind, []
    )


def cell_order(stored: xr.Dataset) -> tuple[tuple[np.ndarray, np.ndarray], ...]:
    """Return for both axes the rising centres, from 180° west, and where they are stored."""
    latitude, longitude = (stored[name].values.astype(float) for name in ("lat", "lon"))
    if not (np.all(np.abs(latitude) <= 90.001) and np.all(np.abs(longitude) <= 540)):
        raise InputError("the latitudes and longitudes are not in degrees")
    # Rounded, since single precision would part the 0° and the 360° of one meridian.
    axes = latitude, (longitude + 180).round(4) % 360 - 180
    return tuple(np.unique(axis.round(4), return_index=True) for axis in axes)


def stated_spans(stored: xr.Dataset) -> np.ndarray:
    """Return the start and the end of each epoch. Both are its date where there are no bounds."""
    time = stored["time"]
    names = (name for name in (time.attrs.get("bounds"), *_BOUNDS) if name in stored.variables)
    bounds = stored[name].transpose(*time.dims, ...) if (name := next(names, None)) else None
    if bounds is None or bounds.size != 2 * time.size:
        return _dates(time, time).reshape(-1, 1).repeat(2, axis=1)
    return np.sort(_dates(bounds, time).reshape(-1, 2))


def _dates(values: xr.DataArray, time: xr.DataArray) -> np.ndarray:
    """Decode times, or their bounds, in any calendar of CF."""
    about = time.attrs | (values.attrs if " since " in str(values.attrs.get("units")) else {})
    units, dates = str(about.get("units", "")), values.values.ravel()
    if dates.dtype.kind in "iuf":
        if not np.isfinite(dates).all() or " since " not in units:
            raise InputError(
                f"time must be whole, with units such as 'days since 2002-01-01', not {units!r}"
            )
        # Land models count calendar months, which CF leaves undefined.
        if since := re.match(r"(?i)months? since (\d+)-(\d+)", units):
            months = (int(since[1]) - 1970) * 12 + int(since[2]) - 1 + np.floor(dates).astype(int)
            return as_times(months.astype("datetime64[M]"))
        coded = {"units": units, "calendar": about.get("calendar", "standard")}
        try:
            dates = xr.coders.CFDatetimeCoder().decode(xr.Variable("time", dates, coded)).values
        except ValueError:
            raise InputError(f"the units of time, {units!r}, cannot be read") from None
    if dates.dtype.kind == "O":  # A year of 360 days has a 30 February.
        months = np.array([f"{date.year:04}-{date.month:02}" for date in dates], "datetime64[M]")
        days = months + DAY * np.array([date.day - 1 for date in dates])
        dates = np.minimum(days, months + 1 - DAY)
    if np.isnat(dates := dates.astype("datetime64[s]")).any():
        raise InputError("an epoch has no date")
    return np.array([as_time(date) for date in dates], "datetime64[ns]")


def with_lengths(bounds: np.ndarray) -> np.ndarray:
    """Give spans to epochs that have only a date.

    Dates that all begin or all end their months stand for calendar months. Others lie in the middle
    of the usual step, or of a month.
    """
    dates, bare = bounds[:, 0], bounds[:, 0] == bounds[:, 1]
    months, days = dates.astype("datetime64[M]"), dates.astype("datetime64[D]")
    if (days == months).all() or (days == months + 1 - DAY).all():
        spans = np.column_stack([months, months + 1]).astype(dates.dtype)
    else:
        steps = np.diff(np.unique(dates))
        half = min(np.median(steps), _MONTH) / 2 if steps.size else _MONTH / 2
        spans = np.column_stack([dates - half, dates + half])
    return np.where(bare[:, None], spans, bounds)
