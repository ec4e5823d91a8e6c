"""Earth orientation parameters as a dataset."""

import erfa
import numpy as np
import xarray as xr

from gravmodel.field import describe
from gravmodel.support.errors import InputError
from gravmodel.support.leap_seconds import gps_minus_utc_on
from gravmodel.support.times import DAY, MJD_ORIGIN, as_times
from gravmodel.support.units import dequantify
from solver.data.tables import days_in, si
from solver.frames import EarthOrientation

_COLUMNS = {
    "x_pole": ("x of the pole", "rad"),
    "y_pole": ("y of the pole", "rad"),
    "ut1_minus_utc": ("UT1 - UTC", "s"),
    "dx": ("celestial pole offset dX", "rad"),
    "dy": ("celestial pole offset dY", "rad"),
}
_UT1 = list(_COLUMNS).index("ut1_minus_utc")
# The cubic interpolation reaches so many days beyond the margins of a day.
_REACH = 3


def orientation_dataset(orientation: EarthOrientation, day: np.datetime64) -> xr.Dataset:
    """Return the rows of the table that bear on one day, over `eop_day`."""
    row = round((day - MJD_ORIGIN) / DAY - orientation.first_day)
    rows = np.arange(max(row - _REACH, 0), min(row + _REACH + 2, len(orientation.values)))
    mjd, values = orientation.first_day + rows, orientation.values[rows]
    values[:, _UT1] += gps_minus_utc_on(mjd)
    about = {"long_name": "day of the Earth orientation, at 0 h UTC"}
    return xr.Dataset(
        {
            name: ("eop_day", column, describe(*_COLUMNS[name]))
            for name, column in zip(_COLUMNS, values.T, strict=True)
        },
        {"eop_day": ("eop_day", as_times(MJD_ORIGIN + mjd.astype(int) * DAY), about)},
    )


def orientation_of(dataset: xr.Dataset, day: np.datetime64 | None = None) -> EarthOrientation:
    """Return the table in a dataset of daily values or, given a `day`, the part around it."""
    dataset = dequantify(dataset)
    if lacking := [name for name in _COLUMNS if name not in dataset]:
        raise InputError(f"Earth orientation needs {', '.join(_COLUMNS)}; {lacking[0]} is missing")
    time = dataset[dataset["x_pole"].dims[0]]
    if time.dtype.kind != "M" or (days_in(time) != time.to_numpy()).any():
        raise InputError("Earth orientation must run over dates, each at 0 h UTC")
    rows = np.argsort(time.to_numpy())
    if day is not None:
        rows = rows[np.abs((days_in(time)[rows] - day) / DAY - 0.5) <= _REACH + 0.5]
    mjd = (time.to_numpy()[rows] - MJD_ORIGIN) / DAY
    values = np.column_stack([si(dataset, name, units) for name, (_, units) in _COLUMNS.items()])
    values = values[rows]
    if len(mjd) < 4 or (np.diff(mjd) != 1).any() or not np.isfinite(values).all():
        raise InputError("Earth orientation needs finite values for four or more days in a row")
    if np.abs(values[:, :2]).max() > 10 * erfa.DAS2R:
        raise InputError(
            'the pole lies over 10" from its origin; check the units of x_pole, y_pole'
        )
    values[:, _UT1] -= gps_minus_utc_on(mjd)
    description = dataset.attrs.get("earth_orientation", "Earth orientation from a dataset")
    return EarthOrientation(mjd[0], mjd[-1], values, description)
