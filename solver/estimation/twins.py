"""The same observations must not enter a combination twice, which would feign a smaller error."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from gravmodel.field import time_span
from gravmodel.support.errors import InputError, warn

# SINEX keeps 15 digits, and moving its a priori values loses a few of those.
_ALIKE = 1e-4


def days_as_text(days: np.ndarray) -> str:
    """Return sorted days as runs, such as ``2019-07-01/2019-07-31``."""
    runs = np.split(days, np.flatnonzero(np.diff(days).astype(int) > 1) + 1)
    return " ".join(f"{run[0]}/{run[-1]}" for run in runs if len(run))


class Mark(NamedTuple):
    """What tells one set of normals from another."""

    name: str
    rows: dict[Any, list[float]]
    """By unknown, the diagonal and the right-hand side about values that all sets share."""
    days: set[Any]
    is_ours: bool

    @classmethod
    def of(
        cls, name: str, normals: xr.Dataset, labels: Sequence[Any], *columns: np.ndarray
    ) -> "Mark":
        """Take the days that our own normals state, or else all of the span."""
        runs = [run.split("/") for run in normals.attrs.get("observed_days", "").split()]
        spans: list[Any] = [(first, np.datetime64(last) + 1) for first, last in runs]
        spans = spans or [time_span(normals)]
        days = {day for span in spans if span for day in np.arange(*np.array(span, "M8[D]"))}
        rows = dict(zip(labels, np.transpose(columns).tolist(), strict=True))
        return cls(name, rows, days, bool({"observed_days", "precision"} & normals.attrs.keys()))


def refuse_twins(marks: Sequence[Mark], independent: bool) -> None:
    """Refuse copies in any format or weight, and our own normals of the same days."""
    for first, second in combinations(marks, 2):
        shared = sorted(first.days & second.days)
        if (shared or not (first.days and second.days)) and _are_copies(first, second):
            raise InputError(f"these are the same normal equations as {first.name}", second.name)
        if shared and not independent:
            cause = f"{len(shared)} of its days, from {shared[0]}, are also in {first.name}"
            remedy = "if they are of other satellites, say --independent"
            if first.is_ours and second.is_ours:
                raise InputError(f"{cause}, and would count twice; {remedy}", second.name)
            warn(f"{cause}. The formal errors hold only for distinct data; {remedy}", second.name)


def _are_copies(first: Mark, second: Mark) -> bool:
    labels = [label for label in first.rows if first.rows[label][0] and label in second.rows]
    if len(labels) < 2:
        return False
    ours, theirs = (np.array([mark.rows[label] for label in labels]) for mark in (first, second))
    scale = np.sqrt(ours[:, :1]) ** [2, 1]
    ours, theirs = ours / scale, theirs / scale / (theirs[0, 0] / ours[0, 0] or 1.0)
    return bool((np.abs(ours - theirs).max(axis=0) <= _ALIKE * np.abs(ours).max(axis=0)).all())
