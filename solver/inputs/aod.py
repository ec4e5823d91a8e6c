"""The atmosphere and ocean de-aliasing product for a span of time."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import xarray as xr

from gravmodel.support.errors import InputError, located
from gravmodel.support.times import as_day, as_times
from l1bio import Catalogue
from l1bio.cache import kept
from l1bio.catalogue import File
from l1bio.catalogue.choice import warn_of_duplicates
from l1bio.catalogue.joining import join_days
from l1bio.io import select
from l1bio.units import magnitude
from solver.inputs.needs import wording_for

_DAYS_NAMED = 5


def load_aod(
    catalogue: Catalogue, start: np.datetime64, end: np.datetime64, max_degree: int | None = None
) -> xr.Dataset:
    """Return the ``glo`` coefficients of AOD1B at the epochs that enclose `start` and `end`.

    A missing file is an error, also the next day's where its first epoch is needed.
    """
    start, end = as_times([start, end])
    days = np.arange(as_day(start), as_day(max(start, end - np.timedelta64(1, "ns"))) + 1)
    _require_days(catalogue, days)
    aod = _joined(catalogue, days[0], days[-1] + 1, max_degree)
    if not (aod["time"].values >= end).any():
        _require_next_days(catalogue, [days[-1]])
        aod = _joined(catalogue, days[0], days[-1] + 2, max_degree)
    time = aod["time"].values
    first = max(int(np.searchsorted(time, start, "right")) - 1, 0)
    aod = aod.isel(time=slice(first, np.searchsorted(time, end) + 1))
    for name in "cs":
        with located(catalogue.files("AOD1B", None, days[0])[0].label):
            values = magnitude(aod[name], "1", name)
        aod[name] = aod[name].copy(data=values).assign_attrs(units="1")
    return aod.sel(component="glo") if "component" in aod.dims else aod


def aod_source(aod: xr.Dataset) -> str:
    """Return the line that names what `load_aod` returned among a day's sources."""
    releases = " and ".join(f"RL{release}" for release in aod.attrs["releases"].split())
    return f"atmosphere and ocean: AOD1B {releases or 'of no stated release'}"


def daily_mean(catalogue: Catalogue, day: np.datetime64) -> xr.Dataset:
    """Return all components, with the day's mean standing at each of its epochs."""
    _require_days(catalogue, [day])
    mean = _daily_mean(*catalogue.files("AOD1B", None, day, day + 1))
    return mean.drop_vars("epoch").expand_dims(time=mean["epoch"].values)


def _joined(
    catalogue: Catalogue, start: np.datetime64, end: np.datetime64, max_degree: int | None
) -> xr.Dataset:
    files = catalogue.files("AOD1B", None, start, end)
    return join_days([(file, _glo(file, max_degree)) for file in files], start, end)


def _glo(file: File, max_degree: int | None) -> xr.Dataset:
    if max_degree is not None:
        return file.load(components="glo", max_degree=max_degree)
    # The outputs will want the mean of every component, and it is taken while the file is parsed.
    _daily_mean(file)
    return select(file.load(), file.label, components="glo")


# Room for two months at degree 180. The files themselves would be eight times as much.
@kept(2**27, lambda file: (file.label, file.day, file.fingerprint))
def _daily_mean(file: File) -> xr.Dataset:
    today = (whole := file.load()).isel(time=as_day(whole["time"].values) == file.day)
    mean = today.mean("time", skipna=False, keep_attrs=True)
    return mean.assign_coords(epoch=today["time"].values)


def require_aod(catalogue: Catalogue, days: list[np.datetime64]) -> None:
    """Refuse days that AOD1B does not cover to their end, and warn of a choice among files."""
    _require_days(catalogue, days)
    _require_next_days(catalogue, days)
    needed, span = {*days, *(day + 1 for day in days)}, (min(days), max(days) + 2)
    duplicates = catalogue.duplicates("AOD1B", None, *span)
    warn_of_duplicates([item for item in duplicates if item.used.day in needed])
    files = catalogue.files("AOD1B", None, *span)
    _require_one_release(catalogue, [file for file in files if file.day in needed])


def _require_one_release(catalogue: Catalogue, files: list[File]) -> None:
    days = defaultdict(list)
    for file in files:
        if file.release:
            days[file.release].append(file.day)
    if len(days) > 1:
        shares = ", ".join(
            f"RL{release} on {len(dates)} day{'s' * (len(dates) > 1)} from {dates[0]}"
            for release, dates in days.items()
        )
        raise InputError(
            f"AOD1B is of several releases ({shares}). They differ in their mean, and RL05 keeps "
            "the atmospheric tides, so a solution that mixes them is biased; keep to one release",
            catalogue.folder,
        )


def _require_days(catalogue: Catalogue, days: Iterable[np.datetime64]) -> None:
    if missing := _without_file(catalogue, days):
        more = f" and {len(missing) - _DAYS_NAMED} more days" if missing[_DAYS_NAMED:] else ""
        named, words = ", ".join(map(str, missing[:_DAYS_NAMED])), wording_for(catalogue)
        raise InputError(
            f"there is no AOD1B {words.item} for {named}{more}; "
            f"add AOD1B to {words.place}, or do without it ({words.no_aod})",
            catalogue.folder,
        )


def _require_next_days(catalogue: Catalogue, days: list[np.datetime64]) -> None:
    if missing := _without_file(catalogue, [day + 1 for day in days]):
        day, words = missing[0] - 1, wording_for(catalogue)
        raise InputError(
            f"the last hours of {day} need the next day's AOD1B {words.item}, that of {day + 1}; "
            f"add it, stop a day earlier ({words.end.format(day - 1)}), "
            f"or do without AOD1B ({words.no_aod})",
            catalogue.folder,
        )


def _without_file(catalogue: Catalogue, days: Iterable[np.datetime64]) -> list[np.datetime64]:
    wanted = sorted(days)
    present = set(catalogue.days("AOD1B", None, wanted[0], wanted[-1] + 1))
    return [day for day in wanted if day not in present]
