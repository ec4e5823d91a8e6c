"""What a series needs before it shows mass: C20 and C30, degree 1, and the removal of GIA."""

from collections.abc import Collection
from typing import Any

import numpy as np
import xarray as xr

from gravmodel import filters
from gravmodel.conventions import reconcile, rescale, truncate
from gravmodel.field import is_monthly, name_of
from gravmodel.layout import stokes
from gravmodel.statement import (
    C20,
    DEGREE_ONE,
    GIA,
    Statement,
    has_flattening,
    require_kind,
    with_step,
)
from gravmodel.support.errors import InputError, warn
from gravmodel.support.times import as_time, years_between
from gravmodel.variations import TREND
from validate.datasets import centre_of
from validate.series.months import day, matching, spans

#: The argument of `Processing` that gives each correction.
ARGUMENTS = {C20: "tn14", DEGREE_ONE: "tn13", GIA: "gia"}
#: This one is a choice, which no series lacks.
C21 = "C21 and S21"
_NEWER_NOTE = "Get the current note from PO.DAAC or GFZ's ISDC, or leave those months out."


def lacking(series: xr.Dataset) -> set[str]:
    """Return the corrections that a series has not had. Degree 1 shows in the values."""
    had = set(Statement.of(series).corrections) - {DEGREE_ONE}
    has_geocentre = series.sizes["degree"] > 1 and bool(series["c"].sel(degree=1).any())
    return set(ARGUMENTS) - had - ({DEGREE_ONE} if has_geocentre else set())


def applying_to(reference: xr.Dataset | None) -> Collection[str]:
    """Return the corrections that a reference needs as the series does.

    Solutions need all. The trends of a mean field hold GIA. A static field needs none, and nor
    does a model of changes, such as one of hydrology.
    """
    if reference is None or not Statement.of(reference).is_from_solutions:
        return ()
    if "time" in reference.dims or is_monthly(reference):
        return tuple(ARGUMENTS)
    return (GIA,) if "term" in reference.dims and (reference["term_kind"] == TREND).any() else ()


def is_due(series: xr.Dataset, correction: str, source: xr.Dataset | None) -> bool:
    """Tell whether a correction is given and yet to be made. Another on top of it is refused."""
    had = Statement.of(series).corrections.get(correction)
    if source is None or had is None or correction in lacking(series):
        return source is not None
    if had != name_of(source):
        raise InputError(
            f"{name_of(series)} is corrected already, with {correction} from {had}; leave "
            f"{name_of(source)} out, or give the uncorrected series"
        )
    return False


def like(other: xr.Dataset, series: xr.Dataset) -> xr.Dataset:
    """Give changes, which hold no permanent tide, the size and constants of the series."""
    other = truncate(stokes(other)[["c", "s"]], series.sizes["degree"] - 1)
    return rescale(other, series.attrs["earth_gravity_constant"], series.attrs["radius"])


def plus(series: xr.Dataset, other: xr.Dataset, factor: Any = 1.0) -> xr.Dataset:
    """Add a multiple of coefficients that already share the size and conventions."""
    sums = {kind: series[kind].variable + other[kind].variable * factor for kind in "cs"}
    return series.assign({kind: series[kind].copy(data=sums[kind].data) for kind in "cs"})


def slr_values(series: xr.Dataset, note: xr.Dataset) -> xr.Dataset:
    """Return an SLR series in the conventions of another series, to degree 3."""
    note = stokes(note)
    if note.sizes["degree"] < 3 or not np.all(np.abs(note["c"].values[..., 2, 0]) > 1e-4):
        raise InputError(f"{name_of(note)} holds no C20; TN-14 or TN-11 is needed here")
    return reconcile(truncate(_without_aod(note), 3), series)


def _without_aod(note: xr.Dataset) -> xr.Dataset:
    """Take out AOD1B, which CSR's tables have restored and the solutions have not."""
    if "aod_c" not in note:
        return note
    warn(f"{name_of(note)} includes the monthly means of AOD1B, which are taken out")
    return plus(note, note[["aod_c", "aod_s"]].rename(aod_c="c", aod_s="s"), -1.0)


def _check_before_gia(series: xr.Dataset, new: str) -> None:
    if GIA in Statement.of(series).corrections:
        cause = f"has had GIA removed, which a new {new} would bring back"
        raise InputError(f"{name_of(series)} {cause}; give the uncorrected series")


def with_figure_axis(series: xr.Dataset, note: xr.Dataset) -> xr.Dataset:
    """Replace C21 and S21."""
    name, note = name_of(note), stokes(note)
    if min(note.sizes["degree"], series.sizes["degree"]) < 3 or not note["s"][..., 2, 1].all():
        raise InputError(f"{name} holds no C21 and S21, or {name_of(series)} ends below them")
    _check_before_gia(series, "C21")
    remedy = "Get the current table, or leave those months out."
    slr = like(matching(series, _without_aod(note), f"{name} (C21)", remedy), series)
    is_anomaly, series = not has_flattening(series), series.copy(deep=True)
    for kind in "cs":
        ours, theirs = series[kind].values[..., 2, 1], slr[kind].values[..., 2, 1]
        ours[...] = theirs + (ours.mean() - theirs.mean()) * is_anomaly
    return with_step(series, f"{C21} from {name}", corrections={C21: name})


def with_slr(series: xr.Dataset, note: xr.Dataset, c30_from: Any) -> xr.Dataset:
    """Replace C20, and C30 where the note has one."""
    name, c = name_of(note), series["c"].values.copy()
    if c.shape[-1] < 4:
        raise InputError("replacing C20 and C30 needs a series to degree 3 or more")
    _check_before_gia(series, "C20")
    slr = matching(series, slr_values(series, note), f"{name} (C20)", _NEWER_NOTE)["c"].values
    given = np.abs(slr[..., 3, 0]) > 0
    if c30_from is not None:
        given &= spans(series)[:, 1].reshape(given.shape) > as_time(c30_from)
    if not has_flattening(series):
        # Anomalies have lost the level that the note's values would have to match.
        if given.size < 2 or given.any() != given.all():
            cause = f"is an anomaly, so {name} cannot replace a part of it"
            raise InputError(f"{name_of(series)} {cause}; give the full fields")
        slr = slr - slr.mean(axis=0) + c[:, :4, :4].mean(axis=0)
    c[..., 2, 0] = slr[..., 2, 0]
    c[..., 3, 0] = np.where(given, slr[..., 3, 0], c[..., 3, 0])
    step = f"C20 from {name}; C30 too in {np.sum(given)} of {given.size} solutions"
    return with_step(series.assign(c=series["c"].copy(data=c)), step, corrections={C20: name})


def with_degree_one(series: xr.Dataset, note: xr.Dataset) -> xr.Dataset:
    """Replace degree 1."""
    name = name_of(note)
    geocentre = like(matching(series, note, f"{name} (degree 1)", _NEWER_NOTE), series)
    if series.sizes["degree"] < 2 or not np.all(np.abs(geocentre["c"].values[..., 1, :2]) > 0):
        raise InputError(f"{name} holds no degree 1; TN-13 is needed here")
    if len({centre_of(series), centre_of(note)} - {None}) > 1:
        warn(
            f"{name} was derived from {centre_of(note)}'s solutions, and {name_of(series)} is "
            f"{centre_of(series)}'s; take the TN-13 of the same centre, or make one with "
            "`validate geocentre`"
        )
    series = series.copy(deep=True)
    for kind in "cs":
        series[kind].values[..., 1, :] = geocentre[kind].values[..., 1, :]
    return with_step(series, f"degree 1 from {name}", corrections={DEGREE_ONE: name})


def without_gia(series: xr.Dataset, gia: xr.Dataset, epoch: np.datetime64 | None) -> xr.Dataset:
    """Remove rates from degree 2 up, so that they make no change at the epoch."""
    require_kind(gia, ["rate"], "GIA needs rates per year")
    if gia["c"].ndim != 2:
        raise InputError(f"{name_of(gia)} is a series, and GIA needs one set of rates")
    if epoch is None or "time" not in series.coords:
        raise InputError(
            "GIA is a rate, so it needs a series, or a field and a reference with dates"
        )
    if (applied := Statement.of(series).filters) != Statement.of(gia).filters:
        raise InputError(
            f"{name_of(series)} and the rates of GIA are not filtered alike "
            f"({'; '.join(applied or Statement.of(gia).filters)}); correct the unfiltered series, "
            "and filter it then"
        )
    years = xr.Variable(series["time"].dims, years_between(epoch, series["time"].values))
    result = plus(series, filters.degree_band(like(gia, series), 2), -years)
    step = f"GIA of {name_of(gia)} removed, from {day(epoch)}"
    return with_step(result, step, corrections={GIA: name_of(gia)})
