"""Choosing and pairing the solutions of series.

A solution is known by its span, not by a month's name: real spans straddle months, and some
months have two solutions or none.
"""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from gravmodel.conventions import reconcile, truncate
from gravmodel.field import (
    HOW_TO_DATE,
    LONG_NAMES,
    constants_of,
    is_monthly,
    name_of,
    time_span,
    warn_if_undated,
)
from gravmodel.statement import of_members
from gravmodel.support.errors import InputError, warn
from gravmodel.support.times import as_time, midpoint
from validate.metrics.spectral import check_comparable, coefficients


def spans(series: xr.Dataset) -> np.ndarray:
    """Return the start and the excluded end of each solution, over (solution, 2)."""
    if "time" not in series.dims:
        span = time_span(series)
        if span is None:
            raise InputError(
                f"{name_of(series)} does not say which time it stands for; {HOW_TO_DATE}"
            )
        return np.array([span])
    if "time_bounds" in series.variables:
        return series["time_bounds"].transpose("time", ...).values
    return np.repeat(series["time"].values[:, None], 2, axis=1)


def select_months(series: xr.Dataset, start: Any = None, end: Any = None) -> xr.Dataset:
    """Keep the solutions whose middle lies from `start` to `end`.

    A year, month or day as `end` is included whole: ``"2016-08"`` runs to the end of August.

    Parameters
    ----------
    series
        A series of fields.
    start, end
        Dates such as ``"2004"``, ``"2004-03"`` or ``"2004-03-15"``. None leaves that end open.

    Returns
    -------
    xarray.Dataset
        The series with those solutions.
    """
    if start is None and end is None:
        return series
    if "time" not in series.dims:
        raise InputError(f"{name_of(series)} is no series, so it has no months to choose from")
    return series.isel(time=in_period(series["time"].values, start, end))


def in_period(time: np.ndarray, start: Any, end: Any) -> np.ndarray:
    """Mark the times that `select_months` keeps, of which there must be one."""
    inside = np.ones(time.size, dtype=bool)
    if start is not None:
        inside &= time >= as_time(start)
    if end is not None:
        inside &= time < _end_of(end)
    if not inside.any():
        raise InputError(
            f"no solution lies between {start or 'the start'} and {end or 'the end'}; "
            f"the series runs from {day(time.min())} to {day(time.max())}"
        )
    return inside


def _end_of(end: Any) -> np.datetime64:
    time = as_time(end)
    for pattern, unit in ((r"\d{4}", "Y"), (r"\d{4}-\d\d?", "M"), (r"\d{4}-?\d\d?-?\d\d?", "D")):
        if re.fullmatch(pattern, str(end).strip()):
            return (time.astype(f"datetime64[{unit}]") + 1).astype("datetime64[ns]")
    return time


def day(time: np.datetime64 | np.ndarray) -> str:
    """Write a time as its date."""
    return str(time.astype("datetime64[D]"))


def calendar_gaps(series: xr.Dataset) -> tuple[list[str], list[str]]:
    """Name the months that hold the middle of no solution, and those that hold several."""
    months, counts = np.unique(series["time"].values.astype("datetime64[M]"), return_counts=True)
    missing = np.setdiff1d(np.arange(months[0], months[-1] + 1), months)
    return missing.astype(str).tolist(), months[counts > 1].astype(str).tolist()


def _likeness(first: np.ndarray, second: np.ndarray, least_share: float = 0.5) -> np.ndarray:
    """Rate each pair of spans from 0 to 1; 0 unless they share that much of the shorter one."""
    origin = first[0, 0]
    # An instant gets a second, so that it has a length.
    a, b = ((bounds - origin) / np.timedelta64(1, "s") for bounds in (first, second))
    for bounds in (a, b):
        bounds[:, 1] = np.maximum(bounds[:, 1], bounds[:, 0] + 1)
    shared = np.minimum.outer(a[:, 1], b[:, 1]) - np.maximum.outer(a[:, 0], b[:, 0])
    lengths = np.diff(a), np.diff(b).T
    enough = shared >= least_share * np.minimum(*lengths)
    return np.where(enough, shared / (lengths[0] + lengths[1] - shared), 0.0)


def list_months(times: np.ndarray) -> str:
    """Name the first few months."""
    months = times.astype("datetime64[M]").astype(str).tolist()
    return ", ".join(months[:6]) + (f" and {len(months) - 6} more" if months[6:] else "")


def matching(series: xr.Dataset, source: xr.Dataset, what: str, remedy: str) -> xr.Dataset:
    """Return the entry of `source` for each solution, on the solutions' own times.

    Centres cut incomplete months differently, so a quarter of the span will do, with a warning.
    """
    wanted, offered = spans(series), spans(source)
    likeness = _likeness(wanted, offered, 0.25)
    weak = ~_likeness(wanted, offered).any(axis=1)
    middle = midpoint(*wanted.T)
    beyond = weak & ((middle < offered.min()) | (middle >= offered.max()))
    if (lacking := beyond | ~likeness.any(axis=1)).any():
        raise InputError(
            f"{what} has nothing for {list_months(middle[lacking])}; it covers "
            f"{day(offered.min())} until {day(offered.max())}. {remedy}"
        )
    if weak.any():
        warn(
            f"{what} covers less than half of {list_months(middle[weak])}; the entry that "
            "overlaps most is used"
        )
    source = source.drop_vars(["time", "time_bounds"], errors="ignore")
    source = source if "time" in source.dims else source.expand_dims("time")
    best = likeness.argmax(axis=1)
    chosen = source.isel(time=best if "time" in series.dims else best[0])
    times = {name: series[name].variable for name in ("time", "time_bounds") if name in series}
    return chosen.assign_coords(times)


def pair_indices(first: xr.Dataset, second: xr.Dataset) -> dict[int, int]:
    """Pair solutions one to one, the most alike spans first."""
    return pair_spans(spans(first), spans(second))


def pair_spans(first: np.ndarray, second: np.ndarray) -> dict[int, int]:
    """Do the work of `pair_indices`, on spans over (solution, 2)."""
    likeness = _likeness(first, second)
    rows, columns = np.nonzero(likeness)
    pairs: dict[int, int] = {}
    taken = set()
    for index in np.argsort(-likeness[rows, columns], kind="stable"):
        row, column = int(rows[index]), int(columns[index])
        if row not in pairs and column not in taken:
            pairs[row] = column
            taken.add(column)
    return dict(sorted(pairs.items()))


def common_months(series: Sequence[xr.Dataset]) -> list[xr.Dataset]:
    """Cut series to the solutions that all of them have. Each keeps its own times.

    Two solutions count as the same month if they share half of the shorter span.

    Parameters
    ----------
    series
        Series of fields. A warning names the months that each of them loses.

    Returns
    -------
    list of xarray.Dataset
        The series in the order given, all of one length.
    """
    if not series:
        raise InputError("no series was given")
    pairings = [pair_indices(series[0], other) for other in series]
    shared = sorted(set.intersection(*(set(pairs) for pairs in pairings)))
    if not shared:
        covered = (f"{name_of(s)}, {day(spans(s).min())} to {day(spans(s).max())}" for s in series)
        raise InputError(f"the series have no month in common: {'; '.join(covered)}")
    for member, pairs in zip(series, pairings, strict=True):
        if (count := member.sizes.get("time", 1)) > len(shared):
            others = np.delete(member["time"].values, [pairs[index] for index in shared])
            warn(
                f"{name_of(member)}: {count - len(shared)} of {count} solutions are left out, "
                f"since another model lacks those months: {list_months(others)}"
            )
    return [
        member.isel(time=[pairs[index] for index in shared]) if "time" in member.dims else member
        for member, pairs in zip(series, pairings, strict=True)
    ]


def in_same_months(model: xr.Dataset, reference: xr.Dataset) -> tuple[xr.Dataset, xr.Dataset]:
    """Give two series the same times, and take from a series the month of a single field.

    A field that has no month is left to be compared with every solution, with a warning if it may
    be a month whose date is unknown.
    """
    pair = [model, reference]
    dated = all("time" in field.dims or is_monthly(field) for field in pair)
    for field, other in (pair, pair[::-1]):
        if "time" in other.dims:
            warn_if_undated(field, f"compared with every month of {name_of(other)}")
    if not dated or not any("time" in field.dims for field in pair):
        return model, reference
    model, reference = common_months(pair)
    times = {name: model[name].variable for name in ("time", "time_bounds") if name in model}
    if not all("time" in field.dims for field in pair):
        return model.squeeze(), reference.squeeze()
    return model, reference.drop_vars("time_bounds", errors="ignore").assign_coords(times)


def mean_model(models: Sequence[xr.Dataset]) -> xr.Dataset:
    """Average several series month by month, or several single fields, with equal weights.

    The mean has the times and conventions of the first, the lowest of the degrees, and only the
    months that all have. For a static mean, take ``.mean("time", keep_attrs=True)`` of it.

    Parameters
    ----------
    models
        Series alone, or single fields alone.

    Returns
    -------
    xarray.Dataset
        A series or a field, without errors.
    """
    if len({"time" in model.dims for model in models}) != 1:
        raise InputError("a mean model needs either series or single fields, and at least one")
    models = [coefficients(model).drop_dims("term", errors="ignore") for model in models]
    if "time" in models[0].dims:
        models = common_months(models)
    statement = of_members(models, [name_of(model) for model in models], alike=False)
    degree = min(model.sizes["degree"] for model in models) - 1
    first = truncate(models[0], degree)
    others = []
    for model in models[1:]:
        check_comparable(model, first)
        others.append(reconcile(truncate(model, degree), first))
        first = first.assign_attrs(tide_system=others[-1].attrs["tide_system"])
    mean = first.drop_vars([name for name in LONG_NAMES if "sigma" in name], errors="ignore")
    for kind in "cs":
        stack = [model[kind].transpose(*first[kind].dims).values for model in (first, *others)]
        mean[kind] = first[kind].variable.copy(data=np.mean(stack, axis=0))
    mean.attrs = constants_of(first) | {
        "content": first.attrs.get("content", "gravity_field"),
        "modelname": "mean model",
        "sources": "\n".join(name_of(model) for model in models),
    }
    return statement.on(mean)
