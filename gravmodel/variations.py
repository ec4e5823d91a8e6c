"""Time-variable terms: offsets, trends and oscillations, each with its interval of validity.

They lie along the dimension ``term``, one for each record of the file. ``c`` and ``s`` already
contain the latest offset of each coefficient, so they are a usable field as they stand, and
whatever is added to them carries over to every epoch.
"""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from gravmodel.field import LONG_NAMES, Array, describe, is_monthly, name_of
from gravmodel.layout import stokes
from gravmodel.support.errors import InputError
from gravmodel.support.times import Times, as_time, show_time, years_between

OFFSET, TREND, COSINE, SINE = range(4)

_ABOUT: dict[str, dict[str, Any]] = {
    "kind": describe("kind of term")
    | {"flag_values": np.arange(4), "flag_meanings": "offset trend cosine sine"},
    "degree": describe("degree of the term"),
    "order": describe("order of the term"),
    "epoch": {"long_name": "reference epoch of the term"},
    "end": {"long_name": "excluded end of an interval of validity that starts at the epoch"},
    "period": describe("period of the term in Julian years, zero if it has none", "year"),
}


@dataclass(frozen=True)
class Terms:
    """The terms as plain arrays. `end` is NaT for a term that is valid at all times."""

    kind: NDArray[np.int64]
    degree: NDArray[np.int64]
    order: NDArray[np.int64]
    epoch: Times
    end: Times
    period: Array
    values: dict[str, Array]

    @classmethod
    def of(cls, model: xr.Dataset) -> "Terms":
        """Take the terms from a model that has some."""
        labels = {key: model.variables[f"term_{key}"].to_numpy() for key in _ABOUT}
        values = {
            key: model.variables[f"term_{key}"].to_numpy()
            for key in LONG_NAMES
            if f"term_{key}" in model.variables and key in model.variables
        }
        inside = labels["degree"] <= model["degree"].to_numpy().max()
        return cls(**labels, values=values).select(inside)

    def select(self, rows: NDArray[Any]) -> "Terms":
        """Return some of the terms."""
        labels = {item.name: getattr(self, item.name)[rows] for item in fields(self)[:-1]}
        return Terms(**labels, values={key: item[rows] for key, item in self.values.items()})

    def latest_offsets(self) -> "Terms":
        """Return the offsets that ``c`` and ``s`` contain."""
        offsets = self.select(self.kind == OFFSET)
        latest_first = np.argsort(offsets.epoch, kind="stable")[::-1]
        _, first = np.unique(offsets.slot[latest_first], return_index=True)
        return offsets.select(latest_first[first])

    @property
    def slot(self) -> NDArray[np.int64]:
        """One number for each pair of degree and order."""
        return triangle_index(self.degree, self.order)

    def attach(self, field: xr.Dataset) -> xr.Dataset:
        """Return `field` with these terms."""
        labels = {f"term_{key}": ("term", getattr(self, key), _ABOUT[key]) for key in _ABOUT}
        values = {
            f"term_{key}": ("term", item, describe(f"{LONG_NAMES[key]}; for a trend, per year"))
            for key, item in self.values.items()
        }
        return field.assign(values).assign_coords(labels)


def triangle_index(degree: NDArray[np.int64], order: NDArray[np.int64]) -> NDArray[np.int64]:
    """Count coefficients degree by degree."""
    return degree * (degree + 1) // 2 + order


def evaluate(model: xr.Dataset, epoch: Any) -> xr.Dataset:
    """Return the field that a model gives at an epoch.

    Time-variable terms are summed as the ICGEM format defines them, with years of 365.25 days:
    ``gfct + trnd (t − t0) + Σ acos cos(2π (t − t0)/p) + asin sin(2π (t − t0)/p)``.

    Parameters
    ----------
    model
        A model with time-variable terms, a series, or a static field.
    epoch
        A date, such as ``"2010-01-15"``.

    Returns
    -------
    xarray.Dataset
        One field. The errors of the terms add as if they were independent. Of a series, it is
        the field whose span holds the epoch. A static field is returned as it is.

    Raises
    ------
    InputError
        If the epoch lies outside the intervals of validity, which exclude their end.

    Examples
    --------
    >>> import gravmodel
    >>> c = np.reshape([1e-9, 2e-9], (2, 1, 1))
    >>> spans = {"start": ["2010-01-01", "2010-02-01"], "end": ["2010-02-01", "2010-03-01"]}
    >>> series = gravmodel.make_field(c, 0 * c, earth_gravity_constant=4e14, radius=6.4e6, **spans)
    >>> gravmodel.evaluate(series, "2010-02-10")["c"].item()
    2e-09
    """
    epoch = as_time(epoch)
    if "time" in model.dims:
        return _select_span(model, epoch)
    if "term" not in model.dims:
        return model
    terms = Terms.of(model := stokes(model))
    latest, valid = terms.latest_offsets(), _valid_terms(terms, epoch, name_of(model))
    weight = term_factors(valid.kind, valid.period, years_between(valid.epoch, epoch))
    field = model.drop_dims("term")
    for key in terms.values:
        power = 2 if "sigma" in key else 1
        variable = field.variables[key].transpose("degree", "order")
        total = variable.to_numpy() ** power
        total[latest.degree, latest.order] -= latest.values[key] ** power
        np.add.at(total, (valid.degree, valid.order), (weight * valid.values[key]) ** power)
        field[key] = variable.copy(data=np.sqrt(total.clip(0)) if power == 2 else total)
    return field.assign_attrs(epoch=show_time(epoch))


def term_factors(kind: NDArray[np.int64], period: Array, years: Array) -> Array:
    """Return what terms are multiplied by, so many years after their epoch."""
    phase = 2 * np.pi * years / np.where(period > 0, period, 1.0)
    return np.choose(kind, [1.0, years, np.cos(phase), np.sin(phase)])


def is_month_with_rates(field: xr.Dataset) -> bool:
    """Tell whether a field is a month with rates from another epoch, as in release 04."""
    return "term" in field.dims and is_monthly(field)


def _valid_terms(terms: Terms, epoch: np.datetime64, name: str) -> Terms:
    valid = np.isnat(terms.end) | ((terms.epoch <= epoch) & (epoch < terms.end))
    # A trend may lapse, but a coefficient cannot do without its offset.
    needed = terms.kind == OFFSET if (terms.kind == OFFSET).any() else np.ones_like(valid)
    lacking = needed & ~np.isin(terms.slot, terms.slot[needed & valid])
    if lacking.any():
        intervals = terms.select(needed & (terms.slot == terms.slot[lacking][0]))
        first, last = intervals.epoch.min(), intervals.end.max()
        where = "in a gap between" if first <= epoch < last else "outside"
        raise InputError(
            f"the epoch {show_time(epoch)} lies {where} the intervals of validity of {name}, which "
            f"reach from {show_time(first)} to {show_time(last)} for degree "
            f"{intervals.degree[0]} and order {intervals.order[0]}"
        )
    return terms.select(valid)


def _select_span(series: xr.Dataset, epoch: np.datetime64) -> xr.Dataset:
    time = series["time"].to_numpy()
    start, end = series["time_bounds"].to_numpy().T if "time_bounds" in series else (time, time)
    inside = np.flatnonzero((start <= epoch) & (epoch < end) | (time == epoch))
    if not inside.size:
        raise InputError(
            f"no field of {name_of(series)} covers {show_time(epoch)}; the series reaches from "
            f"{show_time(start.min())} to {show_time(end.max())} and may have gaps"
        )
    return series.isel(time=inside[np.abs(time[inside] - epoch).argmin()])
