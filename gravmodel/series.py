"""Single fields as one time series."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from gravmodel.conventions import reconcile
from gravmodel.field import (
    HOW_TO_DATE,
    LONG_NAMES,
    build_field,
    constants_of,
    name_of,
    time_span,
)
from gravmodel.layout import stokes
from gravmodel.statement import ATTRIBUTES, Statement, of_members
from gravmodel.support.errors import InputError, warn
from gravmodel.support.files.text import PathLike
from gravmodel.support.times import DAY, midpoint, show_time
from gravmodel.variations import evaluate, is_month_with_rates


def split_series(dataset: xr.Dataset) -> list[xr.Dataset]:
    """Return the fields of a series, or a single field alone."""
    if "time" not in dataset.dims:
        return [dataset]
    return [dataset.isel(time=index) for index in range(dataset.sizes["time"])]


def join_series(datasets: Sequence[xr.Dataset], paths: Sequence[PathLike]) -> xr.Dataset:
    """Join the fields that were read from `paths`, in order of time.

    All get the constants of the earliest field that states its tide system, and the lowest of
    their degrees.
    """
    members = [
        (_span(field, path), stokes(field), path)
        for dataset, path in zip(_with_rates_applied(datasets, paths), paths, strict=True)
        for field in split_series(dataset)
    ]
    members.sort(key=lambda member: midpoint(*member[0]))
    spans, fields, sources = zip(*members, strict=True)
    start, end = np.array(spans).T
    for index in np.flatnonzero(np.diff(midpoint(start, end)) == np.timedelta64(0)):
        cause = (
            f"it stands for the same time as {sources[index]} ({show_time(start[index])} to "
            f"{show_time(end[index])}); a series takes one field for each time, so choose "
            "one kind of file with a pattern"
        )
        raise InputError(cause, sources[index + 1])
    _check_lengths((end - start) / DAY, sources)
    statement = of_members(fields, sources, alike=True)
    _check_forces(fields, sources, statement)
    stated = [field for field in fields if constants_of(field)["tide_system"] != "unknown"]
    reference = (stated or fields)[0]
    wanted = constants_of(reference)
    aligned = [
        item if constants_of(item) == wanted else reconcile(item, reference) for item in fields
    ]
    size = _common_size(fields, sources)
    arrays = {
        key: np.stack([field.variables[key].to_numpy()[:size, :size] for field in aligned])
        for key in LONG_NAMES
        if all(key in field.variables for field in aligned)
    }
    if statement.kind == "full":
        _check_complete(arrays["c"], sources)
    shared = {
        key: value
        for key, value in reference.attrs.items()
        if key not in ATTRIBUTES
        if all(np.array_equal(field.attrs.get(key), value) for field in fields)
    }
    parts = zip(*(name_of(field).split("_") for field in fields), strict=False)
    name = "_".join(part[0] for part in parts if len(set(part)) == 1) or "series"
    attributes = {"modelname": name} | shared | wanted | statement.attributes
    return build_field(arrays, attributes, (start, end))


def _with_rates_applied(
    datasets: Sequence[xr.Dataset], paths: Sequence[PathLike]
) -> list[xr.Dataset]:
    having = [is_month_with_rates(dataset) for dataset in datasets]
    if any(having):
        cause = f"its rates, and those of {sum(having) - 1} more files, are added up to mid-month"
        warn(cause, paths[having.index(True)])
    pairs = zip(datasets, having, strict=True)
    return [evaluate(field, field["time"]) if has else field for field, has in pairs]


def _span(field: xr.Dataset, path: PathLike) -> tuple[np.datetime64, np.datetime64]:
    if "c" not in field or set(field.variables["c"].dims) != {"degree", "order"}:
        raise InputError("only gravity fields can be joined to a series", path)
    if "term" in field.dims:
        raise InputError("a model with time-variable terms cannot be part of a series", path)
    if (span := time_span(field)) is None:
        cause = "the field has no time span, so it cannot be part of a series"
        raise InputError(f"{cause}; if it is a month, {HOW_TO_DATE}", path)
    return span


def _check_lengths(days: np.ndarray, paths: Sequence[PathLike]) -> None:
    """Refuse a mean field among the months."""
    if days.max() > max(4 * np.median(days), 100):
        cause = (
            f"it spans {days.max():.0f} days, and most fields of the series {np.median(days):.0f}"
        )
        raise InputError(f"{cause}; leave such a mean field out", paths[int(days.argmax())])


def _check_complete(c: np.ndarray, paths: Sequence[PathLike]) -> None:
    """Refuse full fields that lack what others have: less the mean, those zeros would be signal."""
    given = c[:, 2:] != 0
    for index, degree, order in np.argwhere(given.any(axis=0) & ~given)[:1]:
        cause = f"it lacks C({degree + 2},{order}), which other fields of the series have"
        raise InputError(f"{cause}; is the file cut short?", paths[index])


def _check_forces(
    fields: Sequence[xr.Dataset], paths: Sequence[PathLike], series: Statement
) -> None:
    """Point out forces that only some months hold. The series states them as its own."""
    missing = (
        [Statement.of(field).missing_models for field in fields] if series.missing_models else []
    )
    for force in series.missing_models:
        if not all(having := [force in names for names in missing]):
            cause = (
                f"{sum(having)} of {len(having)} fields, such as this, were solved without {force}"
            )
            warn(cause, paths[having.index(True)])


def _common_size(fields: Sequence[xr.Dataset], paths: Sequence[PathLike]) -> int:
    sizes = [field.sizes["degree"] for field in fields]
    if min(sizes) < max(sizes):
        warn(
            f"{paths[int(np.argmin(sizes))]} ends at degree {min(sizes) - 1}, so the whole series "
            f"does, though other files reach degree {max(sizes) - 1}"
        )
    return min(sizes)
