"""One series from those of several centres."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np
import xarray as xr
from scipy.sparse.csgraph import connected_components

from gravmodel.conventions import reconcile, tide_system_of, truncate
from gravmodel.field import build_field, constants_of
from gravmodel.statement import DEGREE_ONE, of_members, require_kind, with_step
from gravmodel.support.errors import InputError, warn
from gravmodel.support.times import midpoint
from validate.datasets import Source, as_field, described, labels, stacked
from validate.metrics.combination import combine
from validate.metrics.spectral import check_comparable, coefficients, last_degree
from validate.metrics.weights import FEWEST_TO_WEIGH, degree_bands
from validate.series.corrections import lacking
from validate.series.months import day, in_period, pair_spans, spans
from validate.series.processing import Processing, corrected, own_notes


def ensemble(
    members: Mapping[str, Source],
    *,
    tn13: Mapping[str, Source] | None = None,
    max_degree: int | None = None,
    learn_from: tuple[Any, Any] | None = None,
) -> xr.Dataset:
    """Combine the series of several centres into one that has less noise than any of them.

    The weights follow from the covariance between the centres' residuals in time, for each order
    in each band of sixteen degrees, and from each month's own level of noise.

    Parameters
    ----------
    members
        Two series or more, by their names. Solutions that share half of the shorter span are one
        month, which takes the span that the earliest of these members gives it. A month that only
        some members have is kept.
    tn13
        Each member's own note of degree 1, by the same names. Without them degree 1 stays as it is.
    max_degree
        The last degree. By default the lowest of the members' own.
    learn_from
        The first and the last date of the months that give the covariances, to test the weights
        on the others. By default all months.

    Returns
    -------
    xarray.Dataset
        A series in the constants of the first member. Its errors come from the spread, and so lack
        what all centres share. `weight` lies over (`member`, `time`, `band`), as a mean over the
        band's coefficients, and is NaN where a member lacks the month.
    """
    if len(members) < 2:
        raise InputError("an ensemble needs the series of two centres or more")
    notes = own_notes(members, tn13, Processing())
    series = _alike(
        {name: _member(name, members[name], notes[name]) for name in members}, max_degree
    )
    statement = of_members(list(series.values()), list(series), alike=True)
    bounds, rows = _months(series)
    first, time = next(iter(series.values())), midpoint(*bounds.T)
    stacks = [stacked(member) for member in series.values()]
    learning = in_period(time, *(learn_from or (None, None)))
    bands = degree_bands(first.sizes["degree"] - 1)
    result = np.zeros((2, time.size, *bands[0].shape))
    # Degree 0 is no estimate, and nor is a degree 1 of zero.
    result[0, :, 0, 0, 0] = stacks[0][0, 0, 0, 0]
    estimated = np.any([stack.any(axis=0) for stack in stacks], axis=0)
    estimated[:, 0] = False
    bands = [band & estimated for band in bands if (band & estimated).any()]
    weights = np.empty((*rows.shape, len(bands)))
    for index, band in enumerate(bands):
        values = np.array([stack[:, band][row] for stack, row in zip(stacks, rows, strict=True)])
        _, degree, order = np.nonzero(band)
        found = combine(values * (rows >= 0)[..., None], rows >= 0, time, degree, order, learning)
        result[0][:, band], result[1][:, band], weights[..., index] = found
    keys = {"c": (0, 0), "s": (0, 1), "sigma_c": (1, 0), "sigma_s": (1, 1)}
    arrays = {key: result[part, :, kind] for key, (part, kind) in keys.items()}
    about = constants_of(first) | {"modelname": "ensemble", "errors": "calibrated"}
    combined = statement.on(build_field(arrays, about, tuple(bounds.T)))
    weights[rows < 0] = np.nan
    combined["weight"] = described(("member", "time", "band"), weights, "1", "mean weight")
    ends = (np.nonzero(band)[1] for band in bands)
    names = labels("band", (f"{part.min()}-{part.max()}" for part in ends), "degrees")
    combined = combined.assign_coords(member=labels("member", series, "member"), band=names)
    changes = {"corrections": {DEGREE_ONE: "each member's own note"}} if tn13 else {}
    return with_step(combined, f"ensemble of {', '.join(series)}", **changes)  # type: ignore[arg-type]


def _member(name: str, source: Source, processing: Processing) -> xr.Dataset:
    field = coefficients(as_field(source)).assign_attrs(modelname=name)
    require_kind(field, ["full", "anomaly"], "an ensemble is made of monthly fields")
    if "term" in field.dims:
        raise InputError(f"{name} has time-variable terms, but an ensemble is made of months")
    field = field.drop_vars([key for key in field.data_vars if "sigma" in str(key)])
    if "time" not in field.dims:
        arrays = {kind: field[kind].values[None] for kind in "cs"}
        field = build_field(arrays, field.attrs, tuple(spans(field).T))
    if not all(np.isfinite(field[kind]).all() for kind in "cs"):
        raise InputError(f"{name} has coefficients that are not finite")
    return corrected(field, processing)


def _alike(series: dict[str, xr.Dataset], max_degree: int | None) -> dict[str, xr.Dataset]:
    """Give the series one degree, and the constants of the first."""
    lowest = min(series.values(), key=lambda member: member.sizes["degree"])
    highest = max(member.sizes["degree"] for member in series.values()) - 1
    degree = last_degree(lowest, highest if max_degree is None else max_degree)
    if degree < 2:
        raise InputError("an ensemble needs coefficients of degree 2 or more")
    first = next(iter(series.values()))
    first = first.assign_attrs(tide_system=tide_system_of(first))
    for name, member in series.items():
        check_comparable(member, first)
        if (DEGREE_ONE in lacking(member)) != (DEGREE_ONE in lacking(first)):
            raise InputError(
                f"only one of {next(iter(series))} and {name} has degree 1; give each its note"
            )
    return {name: reconcile(truncate(member, degree), first) for name, member in series.items()}


def _months(series: Mapping[str, xr.Dataset]) -> tuple[np.ndarray, np.ndarray]:
    """Return the spans of all months, and over (member, month) which solution it is, or -1."""
    members = list(series.values())
    bounds = spans(members[0])
    places = [np.arange(len(bounds))]
    for own in map(spans, members[1:]):
        place, pairs = np.full(len(own), -1), pair_spans(own, bounds)
        place[list(pairs)] = list(pairs.values())
        bounds, new = np.vstack([bounds, own[place < 0]]), place < 0
        place[new] = np.arange(len(bounds) - new.sum(), len(bounds))
        places.append(place)
    rows = np.full((len(members), len(bounds)), -1)
    for row, place in zip(rows, places, strict=True):
        row[place] = np.arange(place.size)
    _check_overlap(series, rows)
    order = np.argsort(midpoint(*bounds.T))
    return bounds[order], rows[:, order]


def _check_overlap(series: Mapping[str, xr.Dataset], rows: np.ndarray) -> None:
    """Refuse members that cannot be weighed against each other."""
    present = (rows >= 0).astype(int)
    if connected_components(present @ present.T, return_labels=False) > 1:
        covered = (
            f"{n}, {day(spans(s).min())} to {day(spans(s).max())}" for n, s in series.items()
        )
        raise InputError(f"the series do not overlap, so nothing weighs them: {'; '.join(covered)}")
    for (one, name), (other, other_name) in combinations(enumerate(series), 2):
        both = np.flatnonzero(present[one] & present[other])
        ours, theirs = series[name]["s"].values, series[other_name]["s"].values
        same = [np.array_equal(ours[rows[one, at], 2:], theirs[rows[other, at], 2:]) for at in both]
        if any(same) and ours[:, 2:].any():
            raise InputError(f"{name} and {other_name} hold the same solutions; give each once")
        if len(series) == 2 and both.size < FEWEST_TO_WEIGH:
            warn(f"{name} and {other_name} share too few months to differ in weight")
