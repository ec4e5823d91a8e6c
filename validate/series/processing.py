"""From solutions to filtered anomalies. Every step is optional, and recorded."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

import gravmodel
from gravmodel import filters
from gravmodel.conventions import difference, truncate
from gravmodel.field import name_of
from gravmodel.filters.regularising import SIGNAL
from gravmodel.statement import C20, DEGREE_ONE, GIA, RESTORED, Statement, with_step
from gravmodel.support.errors import InputError
from gravmodel.support.files.text import PathLike
from gravmodel.support.times import as_time
from validate.datasets import Source, as_field, time_coordinates
from validate.metrics.spectral import check_comparable, coefficients, last_degree
from validate.series.corrections import (
    ARGUMENTS,
    C21,
    applying_to,
    is_due,
    lacking,
    like,
    plus,
    with_degree_one,
    with_figure_axis,
    with_slr,
    without_gia,
)
from validate.series.months import day, in_period, matching, spans


@dataclass(frozen=True, kw_only=True, eq=False)
class Processing:
    """The steps between a series and its filtered anomalies.

    Wherever a dataset is asked for, a path will do, and is read at once.

    Attributes
    ----------
    max_degree
        Where to truncate, before anything else.
    tn14
        A series from SLR (TN-14 or TN-11) that replaces C20, and C30 wherever it has one.
    c30_from
        A date before which C30 is kept.
    c21
        A series from SLR that replaces C21 and S21, such as CSR's table of them.
    tn13
        The series that gives degree 1.
    reference
        A field or series to subtract, in place of the mean of the series itself. Solutions get
        the same corrections as the series. After a model of changes, the mean goes too.
    baseline
        The first and last date of the solutions whose mean is zero, as in ``("2004", "2009")``.
    gia
        Rates of glacial isostatic adjustment, removed from degree 2 up: TN-13 is free of them.
    uncorrected
        Those of ``"tn13"``, ``"tn14"``, ``"gia"`` and ``"restore"`` that masses are to go without,
        or True for all that are not given.
    destripe
        A PnMm filter, such as ``"P4M6"``.
    ddk, ddk_number
        A DDK matrix file; or a folder of them, and a number from 1 to 8.
    decorrelate, signal
        Normal equations and a signal, for `gravmodel.filters.decorrelate`.
    gauss_km
        The radius of Gaussian smoothing.
    min_degree
        The first degree kept: by default 1 if that has been corrected, else 2.
    restore
        A GAB, GAC or GAD series. Its anomalies are added, unfiltered, in the degrees kept.
    """

    max_degree: int | None = None
    tn14: xr.Dataset | None = field(default=None, repr=False)
    c30_from: Any = None
    c21: xr.Dataset | None = field(default=None, repr=False)
    tn13: xr.Dataset | None = field(default=None, repr=False)
    reference: xr.Dataset | None = field(default=None, repr=False)
    baseline: tuple[Any, Any] | None = None
    gia: xr.Dataset | None = field(default=None, repr=False)
    uncorrected: bool | Collection[str] = False
    destripe: str | None = None
    ddk: PathLike | None = None
    ddk_number: int | None = None
    decorrelate: xr.Dataset | None = field(default=None, repr=False)
    signal: Any = None
    gauss_km: float | None = None
    min_degree: int | None = None
    restore: xr.Dataset | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if self.ddk_number is not None and self.ddk is None:
            raise InputError(f"DDK{self.ddk_number} needs the folder of the DDK matrix files")
        if self.c30_from is not None and self.tn14 is None:
            raise InputError("a date from which to replace C30 needs TN-14 as well")
        for name in ("tn14", "c21", "tn13", "reference", "gia", "restore"):
            if (source := getattr(self, name)) is not None:
                object.__setattr__(self, name, as_field(source))
        if self.decorrelate is not None and not isinstance(self.decorrelate, xr.Dataset):
            object.__setattr__(self, "decorrelate", gravmodel.read(self.decorrelate))
        if self.signal is not None and self.decorrelate is None:
            raise InputError("a signal needs the normal equations to decorrelate with")
        if isinstance(self.uncorrected, str):
            object.__setattr__(self, "uncorrected", (self.uncorrected,))
        for name in () if isinstance(self.uncorrected, bool) else self.uncorrected:
            if name not in (*ARGUMENTS.values(), "restore") or getattr(self, name) is not None:
                raise InputError(f"{name!r} is given, or is no correction to go without")
        if self.baseline is not None and np.shape(self.baseline) != (2,):
            raise InputError(f"a baseline is a first and a last date, not {self.baseline!r}")
        if self.restore is not None and _is_solution(self.restore):
            raise InputError(
                f"{name_of(self.restore)} is a solution, and restoring it would double the signal; "
                "GAB, GAC or GAD is needed here"
            )

    @property
    def has_filters(self) -> bool:
        """Whether anything smooths or destripes."""
        matrices = self.ddk is not None or self.decorrelate is not None
        return bool(self.destripe or self.gauss_km or matrices)

    def waives(self, argument: str) -> bool:
        """Tell whether the user has asked to go without a correction."""
        waived = self.uncorrected
        return waived if isinstance(waived, bool) else argument in waived

    def without_filters(self) -> "Processing":
        """Return the corrections alone."""
        names = ("destripe", "ddk", "ddk_number", "decorrelate", "signal", "gauss_km")
        blank: dict[str, Any] = dict.fromkeys(names)
        return replace(self, **blank)


def own_notes(
    names: Collection[str], notes: Mapping[str, Source] | None, processing: Processing
) -> dict[str, Processing]:
    """Return the steps of each series, with its own note of degree 1 if there are such."""
    if not notes:
        return dict.fromkeys(names, processing)
    if odd := sorted(set(names) ^ set(notes)):
        cause = "has no note of degree 1" if odd[0] in names else "is none of the series"
        raise InputError(f"{odd[0]} {cause}; each of {', '.join(names)} needs one")
    return {name: replace(processing, tn13=notes[name]) for name in names}  # type: ignore[arg-type]


def _is_solution(field: xr.Dataset) -> bool:
    named = f"{field.attrs.get('product', '')} {name_of(field)}"
    return Statement.of(field).kind == "full" or bool(re.search(r"\bGSM", named))


def postprocess(series: Source, processing: Processing | None = None) -> xr.Dataset:
    """Return the filtered anomalies of a series, or of one field if there is a reference.

    One field that is a change already, such as a GAD product or GIA rates, needs none.

    Parameters
    ----------
    series
        A dataset, or what `gravmodel.read` takes.
    processing
        The corrections and filters. By default only the mean is removed.

    Returns
    -------
    xarray.Dataset
        `c` and `s`. The attributes state what was done, `processing` with one step a line.
    """
    series, processing = as_field(series), processing or Processing()
    return restored(filtered(anomalies(series, processing), processing), processing)


def anomalies(series: xr.Dataset, processing: Processing) -> xr.Dataset:
    """Apply the steps that come before the filters."""
    series = _plain(series, last_degree(series, processing.max_degree))
    if not all(np.isfinite(series[kind]).all() for kind in "cs"):
        raise InputError(f"{name_of(series)} has coefficients that are not finite")
    if processing.reference is not None:
        series = _less_reference(series, processing.reference, processing)
    else:
        series = corrected(series, processing, _middle(series))
    has_zero = processing.reference is not None or series.sizes.get("time", 1) == 1
    if not has_zero or Statement.of(series).kind == "full":
        series = _without_mean(series)
    return _about_baseline(series, processing.baseline)


def _plain(field: xr.Dataset, max_degree: int) -> xr.Dataset:
    """Return the coefficients alone. A field with terms keeps those."""
    field = coefficients(field)
    unwanted = [name for name in field.data_vars if "sigma" in str(name)]
    return truncate(field.drop_vars(unwanted).assign_coords(time_coordinates(field)), max_degree)


def _middle(series: xr.Dataset) -> np.datetime64 | None:
    if "time" not in series.dims:
        return None
    time = series["time"].values
    return time[0] + (time - time[0]).astype("timedelta64[s]").mean()


def corrected(
    series: xr.Dataset, processing: Processing, epoch: np.datetime64 | None = None
) -> xr.Dataset:
    """Make the corrections that are given and due. GIA counts from the `epoch`."""
    if processing.tn14 is not None and is_due(series, C20, processing.tn14):
        series = with_slr(series, processing.tn14, processing.c30_from)
    if processing.c21 is not None and is_due(series, C21, processing.c21):
        series = with_figure_axis(series, processing.c21)
    if processing.tn13 is not None and is_due(series, DEGREE_ONE, processing.tn13):
        series = with_degree_one(series, processing.tn13)
    if processing.gia is not None and is_due(series, GIA, processing.gia):
        series = without_gia(series, processing.gia, epoch)
    return series


def _less_reference(series: xr.Dataset, reference: xr.Dataset, steps: Processing) -> xr.Dataset:
    """Subtract, after each side has had the corrections that it needs."""
    name, shared = name_of(reference), applying_to(reference)
    given = [key for key, argument in ARGUMENTS.items() if getattr(steps, argument) is not None]
    if given and not any(Statement.of(side).is_from_solutions for side in (series, reference)):
        raise InputError(
            f"neither {name_of(series)} nor {name} says whether it comes from solutions, so it is "
            "unclear which needs the corrections; give full fields, or correct each by itself"
        )
    # A reference of lower degree shortens the result, which the user must hear of.
    reference = _plain(reference, last_degree(reference, series.sizes["degree"] - 1))
    if "time" in reference.dims:
        reference = matching(series, reference, f"the reference {name}", "Leave those months out.")
    cancelled = GIA in shared and "term" in reference.dims and GIA in lacking(series)
    steps = replace(steps, gia=None) if cancelled else steps
    is_dated = "time" in reference.coords and "time" not in reference.dims
    epoch = as_time(reference["time"].values) if is_dated else _middle(series)
    if C20 in shared:
        reference = corrected(reference, steps, epoch)
    series = corrected(series, steps, epoch)
    check_comparable(series, reference)
    change = difference(series, reference).assign_coords(time_coordinates(series))
    change.attrs = series.attrs | change.attrs | {"modelname": name_of(series)}
    step = f"{name} subtracted" + ", with the same corrections" * bool(given and C20 in shared)
    return with_step(change, step + ", and with its trends GIA" * cancelled)


def baseline_of(series: xr.Dataset, baseline: tuple[Any, Any]) -> tuple[np.ndarray, str]:
    """Mark the solutions of a baseline, and describe the step."""
    if "time" not in series.dims:
        raise InputError(f"{name_of(series)} is no series, so it has no baseline")
    try:
        inside = in_period(series["time"].values, *baseline)
    except InputError as error:
        raise InputError(f"the baseline: {error.cause}") from None
    return inside, f"baseline: the mean of {_span_text(series.isel(time=inside))}"


def _about_baseline(series: xr.Dataset, baseline: tuple[Any, Any] | None) -> xr.Dataset:
    if baseline is None:
        return series
    inside, step = baseline_of(series, baseline)
    return with_step(plus(series, series[["c", "s"]].isel(time=inside).mean("time"), -1.0), step)


def filtered(series: xr.Dataset, processing: Processing) -> xr.Dataset:
    """Apply the filters. The band comes last, since zeros would bend the destriping fit."""
    if processing.destripe:
        series = filters.destripe(series, processing.destripe)
    if processing.ddk is not None:
        series = filters.ddk(series, processing.ddk, processing.ddk_number)
    if processing.decorrelate is not None:
        signal = SIGNAL if processing.signal is None else processing.signal
        series = filters.decorrelate(series, processing.decorrelate, signal)
    if processing.gauss_km:
        series = filters.gaussian(series, processing.gauss_km)
    return in_band(series, processing)


def in_band(series: xr.Dataset, processing: Processing) -> xr.Dataset:
    """Zero the degrees below the first one kept."""
    return filters.degree_band(series, _first_degree(series, processing))


def _first_degree(series: xr.Dataset, processing: Processing) -> int:
    default = 1 if DEGREE_ONE in Statement.of(series).corrections else 2
    return default if processing.min_degree is None else processing.min_degree


def restored(series: xr.Dataset, processing: Processing) -> xr.Dataset:
    """Add the de-aliasing product back, if there is one."""
    if processing.restore is None:
        return series
    product = _about_baseline(product_anomalies(series, processing.restore), processing.baseline)
    name = name_of(processing.restore)
    product = filters.degree_band(product, _first_degree(series, processing))
    return with_step(
        plus(series, product), f"{name} restored, unfiltered", corrections={RESTORED: name}
    )


def product_anomalies(series: xr.Dataset, product: xr.Dataset) -> xr.Dataset:
    """Return the anomalies of a de-aliasing product, in the months and degrees of a series."""
    product = product_for(series, product)
    return product if product.sizes.get("time", 1) == 1 else _without_mean(product)


def product_for(series: xr.Dataset, product: xr.Dataset) -> xr.Dataset:
    """Return a de-aliasing product that a series lacks, in its months and degrees."""
    statement = Statement.of(series)
    if RESTORED in statement.corrections or "AOD1B" in statement.missing_models:
        cause = "holds the atmosphere and the ocean already, so they cannot be restored"
        raise InputError(f"{name_of(series)} {cause}")
    remedy = "Add the files of those months, or leave the months out."
    return like(matching(series, product, name_of(product), remedy), series)


def _span_text(series: xr.Dataset) -> str:
    bounds = spans(series)
    return f"{len(bounds)} solutions from {day(bounds.min())} until {day(bounds.max())}"


def _without_mean(series: xr.Dataset) -> xr.Dataset:
    if series.sizes.get("time", 1) < 2:
        raise InputError(
            f"{name_of(series)} is a single field, which minus its own mean is zero; "
            "give more months, or a full field to subtract as the reference"
        )
    statement = Statement.of(series)
    if statement.kind == "full":
        statement = replace(statement, kind="anomaly", subtracted="mean")
    change = statement.on(plus(series, series[["c", "s"]].mean("time"), -1.0))
    return with_step(change, f"mean removed, {_span_text(series)}")


def uncorrected_remark(series: xr.Dataset) -> list[str]:
    """Return a last step that names what anomalies of solutions have not been corrected for."""
    names = [name for name in ARGUMENTS if name in lacking(series)]
    applies = names and Statement.of(series).is_from_solutions
    return [f"not corrected: {', '.join(names)}"] if applies else []
