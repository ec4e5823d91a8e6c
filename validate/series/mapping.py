"""One map of a series or of grids: a month, or a term in time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from gravmodel.field import name_of
from gravmodel.series import split_series
from gravmodel.statement import lines_of
from gravmodel.support.errors import InputError
from gravmodel.support.files.text import PathLike
from gravmodel.support.times import SECOND
from validate.grids.lazy import is_grid, month_of, months_of
from validate.grids.regridding import Regridding, axes_of, usual_step
from validate.grids.stack import new_stack
from validate.metrics.timeseries import SEASONAL_TERMS, TERMS, term_tuple
from validate.series.gridding import Cells, fit_cells
from validate.series.months import day, in_period, spans
from validate.series.of_grids import check_as_it_is
from validate.series.processing import Processing, baseline_of, postprocess, uncorrected_remark


def one_map(
    source: xr.Dataset,
    processing: Processing,
    *,
    month: Any,
    term: str | None,
    terms: Sequence[str] | None,
    steps: Sequence[Any],
    spacing: float,
    love_numbers: PathLike | None,
) -> tuple[xr.DataArray, str]:
    """Return the map in cm, with the steps that made it as `processing`, and a title for it."""
    if month is not None and term is not None:
        raise InputError("a map shows a month or a term; give one of them")
    if is_grid(source):
        check_as_it_is(source, processing)
        done = [*lines_of(source.attrs, "processing")]
    else:
        source = postprocess(source, processing)
        done = [*lines_of(source.attrs, "processing"), *uncorrected_remark(source)]
    cells = Cells(spacing, love_numbers)
    if month is None and (term is not None or source.sizes.get("time", 1) > 1):
        values, shown = _term(source, cells, term or "trend", terms, steps), source
    else:
        index = _index_of(source, month)
        shown = source.isel(time=[index]) if "time" in source.dims else source
        if is_grid(source):
            values, step = _anomaly(source, index, processing.baseline)
            done += step
        else:
            values = cells.grid(split_series(shown)[0])
            values = values.copy(data=100 * values.values).assign_attrs(units="cm")
    period = ""
    if "time" in shown.coords:
        period = f", {day(spans(shown).min())} to {day(spans(shown).max() - SECOND)}"
    return values.assign_attrs(processing="\n".join(done)), name_of(source) + period


def _index_of(source: xr.Dataset, month: Any) -> int:
    """Return the one solution whose middle lies in a month, or whose span holds a day."""
    if month is None:
        return 0
    bounds, time = spans(source), np.ravel(source["time"].values)
    try:
        found = np.flatnonzero(in_period(time, month, month))
    except InputError:
        if len(str(month)) < 8:
            raise
        found = np.flatnonzero(in_period(bounds[:, 0], None, month))[-1:]
        found = found[in_period(bounds[found, 1] - SECOND, month, None)]
    if found.size > 1:
        middles = ", ".join(day(one) for one in time[found[:4]])
        raise InputError(f"{month} has {found.size} epochs; name one by its day: {middles}")
    return int(found[0])


def _anomaly(grid: xr.Dataset, index: int, baseline: Any) -> tuple[xr.DataArray, list[str]]:
    """Return a month less the mean, since a land model states whole stores."""
    values = grid["water_height"][index].load()
    has_zero = grid.sizes["time"] == 1 or grid.attrs.get("field_kind") == "anomaly"
    if has_zero and baseline is None:
        return values, []
    inside, step = baseline_of(grid, baseline or (None, None))
    sums, counts = np.zeros((2, *values.shape))
    for heights in (month_of(grid, int(other)) for other in np.flatnonzero(inside)):
        sums += np.nan_to_num(heights)
        counts += np.isfinite(heights)
    return values.copy(data=values.values - sums / np.where(counts, counts, np.nan)), [step]


def _term(
    source: xr.Dataset, cells: Cells, term: str, terms: Sequence[str] | None, steps: Sequence[Any]
) -> xr.DataArray:
    if source.sizes.get("time", 1) < 2:
        raise InputError(f"{name_of(source)} is one month, and has no {term}")
    if terms is None and "terms" in source.attrs:
        terms = source.attrs["terms"].split()
    term = term.strip().lower().replace("-", "_")
    usual = TERMS if term.startswith(TERMS[len(SEASONAL_TERMS) :]) else SEASONAL_TERMS
    if is_grid(source):
        step = usual_step(source["lat"].values)
        cells = Cells(0.25 if step < 0.49 else 0.5)
        months = map(Regridding.between(axes_of(source), cells.spacing).means, months_of(source))
    else:
        parts = (cells.grid(source.isel(time=part)).values for part in cells.months(source))
        months = (100 * heights for part in parts for heights in part)  # type: ignore[assignment]
    fitted = term_tuple(source["time"].values, terms, steps, usual)
    with new_stack(cells.spacing) as stack:
        for heights in months:
            stack.add(heights)
        maps = fit_cells(stack.bands(), source["time"].variable, fitted)[0]
    offered = [str(name) for name in maps if not str(name).endswith("_sigma")]
    names = [name for name in offered if name in (term, f"{term}_amplitude")]
    names = names or [name for name in offered if name.startswith(f"{term}_")]
    if len(names) != 1:
        raise InputError(f"the term must be one of {', '.join(offered[::-1])}, not {term!r}")
    return maps[names[0]].assign_attrs(long_name=f"{maps[names[0]].long_name} of the water height")
