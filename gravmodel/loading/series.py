"""Work along the time axis of grids and coefficients alike: tendencies and the high-pass."""

from collections.abc import Callable, Hashable
from typing import TypeVar

import numpy as np
import xarray as xr

from gravmodel.field import Array
from gravmodel.loading.grids import bare, bare_coefficients, series_axis
from gravmodel.support.errors import InputError
from gravmodel.support.times import DAY, show_time

Series = TypeVar("Series", xr.DataArray, xr.Dataset)

#: The period, in days, above which AOe07 holds nothing.
CUTOFF_DAYS = 30.0

_FILTER_ORDER = 4


def tendencies(series: Series, hours: float = 3) -> Series:
    """Return the change over some hours, which shows jumps (GRACE 327-750, section 2.7).

    Parameters
    ----------
    series
        Grids or coefficients over time.
    hours
        The time over which the change is taken.

    Returns
    -------
    xarray.DataArray or xarray.Dataset
        In the units of `series`, at the later epoch. An epoch has a tendency only if the series
        also holds the epoch that much earlier, so a gap does not look like a jump.

    Examples
    --------
    >>> time = xr.date_range("2019-07-01", periods=3, freq="3h")
    >>> tendencies(xr.DataArray([0.0, 1.0, 5.0], {"time": time})).values.tolist()
    [1.0, 4.0]
    """
    axis = series_axis(series)
    lag = np.timedelta64(round(hours * 3600), "s")
    earlier = series[axis].to_index().get_indexer(series[axis].values - lag)
    later = np.flatnonzero(earlier >= 0)
    if hours <= 0 or not later.size:
        raise InputError(f"no epoch of the series comes {hours:g} hours after another")
    before = map_series(lambda array: array, series.isel({axis: earlier[later]}))

    def change(array: xr.DataArray) -> xr.DataArray:
        return array - (before[array.name] if isinstance(before, xr.Dataset) else before).variable

    return map_series(change, series.isel({axis: later}))


def high_pass(series: Series, days: float = CUTOFF_DAYS, *, zero_phase: bool = False) -> Series:
    """Remove long periods with a fourth-order Butterworth filter (GRACE 327-750, section 7.1).

    Parameters
    ----------
    series
        Grids or coefficients at evenly spaced epochs.
    days
        The period at which half the power is kept. The filter settles within about twice that.
    zero_phase
        Run the filter back again, which undoes its delay and squares its gain.

    Returns
    -------
    xarray.DataArray or xarray.Dataset
        Like `series`, in its units.
    """
    from scipy.signal import sosfilt, sosfiltfilt  # slow to load

    axis = series_axis(series)
    step = _even_step(series[axis].values)
    sections = high_pass_sections(step, days)
    padding = min(series.sizes[axis] - 1, round(2 * days / step))

    def apply(array: xr.DataArray) -> xr.DataArray:
        array = along_time(array, axis)
        values = array.values - array.values.mean(axis=0)
        if zero_phase:
            return array.copy(data=sosfiltfilt(sections, values, 0, "even", padding))
        return array.copy(data=sosfilt(sections, values, axis=0))

    return map_series(apply, series)


def high_pass_sections(step_days: float, days: float = CUTOFF_DAYS) -> Array:
    """Return the second-order sections of the high-pass."""
    from scipy.signal import butter  # slow to load

    if not 2 * step_days < days < np.inf:
        raise InputError(f"the cut-off must be longer than two steps of {step_days:g} days")
    return butter(_FILTER_ORDER, 1 / days, "highpass", fs=1 / step_days, output="sos")


def map_series(function: Callable[[xr.DataArray], xr.DataArray], series: Series) -> Series:
    """Apply a function to a grid, or to ``c`` and ``s``, keeping attributes and order of axes."""

    def apply(array: xr.DataArray) -> xr.DataArray:
        array = bare(array)
        return array.copy(data=function(array).transpose(*array.dims).values)

    if isinstance(series, xr.DataArray):
        return apply(series)
    field = bare_coefficients(series)
    return field.assign({key: apply(field[key]) for key in "cs"})


def along_time(array: xr.DataArray, axis: Hashable) -> xr.DataArray:
    """Put time first, refusing gaps that would spread over a point's whole series."""
    array = array.transpose(axis, ...)
    missing = ~np.isfinite(array.values).reshape(len(array), -1)
    if (partly := (missing & ~missing.all(axis=0)).any(axis=1)).any():
        first = show_time(array[axis].values[partly.argmax()], "s")
        raise InputError(f"values are missing at {first} that other epochs have; fill them first")
    return array


def _even_step(time: np.ndarray) -> float:
    steps = np.diff(time) / DAY
    if not steps.size:
        raise InputError("one epoch cannot be filtered")
    step = float(np.median(steps))
    if (uneven := (np.abs(steps - step) > 1e-3 * step)).any():
        first = show_time(time[uneven.argmax()], "s")
        raise InputError(f"the epochs must rise in even steps, but do not after {first}")
    return step
