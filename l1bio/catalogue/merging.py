"""Pieces of one product made into one dataset. Where they overlap, they must agree."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from gravmodel.support.errors import InputError, located
from l1bio.catalogue.joining import concatenate, series_column, with_equal_slots
from l1bio.catalogue.pieces import Piece
from l1bio.formats import events, receiver
from l1bio.formats.gps import antex, biases
from l1bio.kinematic import COVARIANCE, join_covariance
from l1bio.layouts import PRODUCTS
from l1bio.names import KINEMATIC, KINEMATIC_COVARIANCE
from l1bio.times import calendar_text
from l1bio.units import magnitude

# A conversion of units changes the last few bits.
_ROUNDING = 1e-14
# The variables that tell apart the records of one epoch.
_KEYS = {"GPS1B": ("prn_id", "ant_id"), events.PRODUCT: ("satellite", "key")}
# These have one record for each epoch and key. Housekeeping and events may have several.
_SAMPLED = ("KBR1B", "LRI1B", "GNV1B", "GNI1B", "SCA1B", "ACC1B", "ACT1B", "ACH1B", "GPS1B")
_REPEATING = {*PRODUCTS, *receiver.PRODUCTS, events.PRODUCT} - set(_SAMPLED)


class _Validity(NamedTuple):
    """Values that hold for something from `start` to `end`."""

    subject: str
    start: np.datetime64
    end: np.datetime64
    values: np.ndarray


def merge_records(pieces: Sequence[Piece]) -> xr.Dataset:
    """Return a copy of the records in order of time, with those that come twice kept once."""
    labels, parts = [piece.label for piece in pieces], [piece.dataset for piece in pieces]
    if pieces[0].product == events.PRODUCT:
        parts = with_equal_slots(parts)
    whole = concatenate(parts, labels) if len(parts) > 1 else parts[0]
    whole = whole.compute()
    source = np.repeat(np.arange(len(parts)), [part.sizes["time"] for part in parts])
    earlier, later = _repeats(_record_keys(whole, source))
    for name, variable in whole.data_vars.items():
        if len(later) and "time" in variable.dims:
            same = _agree(variable.values[earlier], variable.values[later])
            if (differs := ~same.reshape(len(later), -1).all(axis=1)).any():
                rows = earlier[differs.argmax()], later[differs.argmax()]
                what = f"{name} at {calendar_text(whole['time'].values[rows[0]])}"
                raise _conflict(what, *(labels[source[row]] for row in rows))
    _require_one_release(pieces)
    kept = np.delete(np.arange(len(source)), later)
    kept = kept[np.argsort(whole["time"].values[kept], kind="stable")]
    return whole.isel(time=kept).copy(deep=True)


def merge_covariance(orbit: Piece, covariance: Piece) -> xr.Dataset:
    """Give an orbit the covariances of another piece. Where it has its own, both must agree."""
    frame = orbit.dataset.attrs["frame"]
    if (other := covariance.dataset.attrs.get("frame", frame)) != frame:
        cause = f"its frame is {other} but that of {orbit.label} is {frame}"
        raise InputError(cause, covariance.label)
    joined = join_covariance(orbit.dataset, covariance.dataset, covariance.label)
    for name in (name for name in COVARIANCE if name in orbit.dataset):
        had, given = (magnitude(dataset[name], "m2", name) for dataset in (orbit.dataset, joined))
        if (differs := ~_agree(had, given) & ~np.isnan(had + given)).any():
            time = calendar_text(joined["time"].values[differs.argmax()])
            raise _conflict(f"{name} at {time}", orbit.label, covariance.label)
        values = np.where(np.isnan(given), had, given)
        joined[name] = "time", values, joined[name].attrs | {"units": "m2"}
    return joined


def merge_biases(pieces: Sequence[Piece]) -> xr.Dataset:
    """Return a copy of all records."""
    require_agreement(pieces)
    labels, parts = [piece.label for piece in pieces], [piece.dataset for piece in pieces]
    return concatenate(parts, labels, "record").compute().copy(deep=True)


def require_agreement(pieces: Sequence[Piece]) -> None:
    """Refuse antennas or biases for which two pieces give different values at the same time."""
    listed: dict[str, list[tuple[str, _Validity]]] = {}
    for piece in pieces:
        with located(piece.label):
            for entry in _validities(piece):
                listed.setdefault(entry.subject, []).append((piece.label, entry))
    for subject, entries in listed.items():
        for (label, first), (other_label, second) in combinations(entries, 2):
            if label == other_label or first.end <= second.start or second.end <= first.start:
                continue
            comparable = len(first.values) == len(second.values)
            if not comparable or not _agree(first.values, second.values).all():
                what = f"{subject} from {calendar_text(max(first.start, second.start))}"
                raise _conflict(what, label, other_label)


def _validities(piece: Piece) -> Iterator[_Validity]:
    dataset = piece.dataset
    if piece.product == antex.PRODUCT:
        for pattern in antex.patterns_of(dataset):
            # A GPS satellite is known by its number alone, whatever its block is called.
            name = (
                pattern.serial if pattern.is_transmitter else f"{pattern.antenna} {pattern.serial}"
            )
            grid = [pattern.first_zenith, pattern.zenith_step, *pattern.variation.shape]
            values = np.concatenate([pattern.offset, grid, pattern.variation.ravel()])
            subject = f"the antenna {name.strip()} on {pattern.frequency}"
            yield _Validity(subject, pattern.valid_from, pattern.valid_until, values)
        return
    names = zip(*(dataset[name].values for name in biases.NAMING), strict=True)
    spans = dataset["valid_from"].values, dataset["valid_until"].values
    values = magnitude(dataset["bias"], "s", "bias")[:, None]
    for words, start, end, bias in zip(names, *spans, values, strict=True):
        yield _Validity(f"the bias {' '.join(filter(None, words))}", start, end, bias)


def _record_keys(whole: xr.Dataset, source: np.ndarray) -> list[np.ndarray]:
    """Return columns that are all equal only for rows that stand for the same record."""
    product, time = whole.attrs["product"], whole["time"].values.astype(np.int64)
    if product in (KINEMATIC, KINEMATIC_COVARIANCE):
        time = (time + 500_000) // 1_000_000  # the same epoch differs by microseconds among files
    names = [*_KEYS.get(product, ()), series_column(product)]
    keys = [time, *(_codes(whole[name].values) for name in names if name in whole)]
    if product in _REPEATING:
        # The n-th such record of one piece is matched with the n-th of another.
        occurrence = np.zeros(len(time), int)
        for earlier, later in zip(*_repeats([*keys, source]), strict=True):
            occurrence[later] = occurrence[earlier] + 1
        keys.append(occurrence)
    return keys


def _codes(values: np.ndarray) -> np.ndarray:
    comparable = values.astype(str) if values.dtype == object else values
    return np.unique(comparable, return_inverse=True)[1]


def _repeats(keys: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return the pairs of rows with equal keys: each later one, and the one before it."""
    order = np.lexsort(keys)
    same = np.logical_and.reduce([key[order[1:]] == key[order[:-1]] for key in keys])
    return order[:-1][same], order[1:][same]


def _agree(first: np.ndarray, second: np.ndarray) -> Any:
    if first.dtype.kind == "f":
        return np.isclose(first, second, rtol=_ROUNDING, atol=0, equal_nan=True)
    return first.astype(str) == second.astype(str)


def _require_one_release(pieces: Sequence[Piece]) -> None:
    """Screening depends on the release, so a day has one. Other products have no days."""
    stated = {p.dataset.attrs["release"]: p.label for p in pieces if "release" in p.dataset.attrs}
    if len(stated) > 1 and pieces[0].product in _SAMPLED:
        (first, label), (second, other_label), *_ = stated.items()
        cause = f"its release is {second} but that of {label}, on the same day, is {first}"
        raise InputError(f"{cause}; give one release for each day", other_label)


def _conflict(what: str, first: str, second: str) -> InputError:
    if first == second:
        return InputError(f"it has two different values of {what}; drop one record", first)
    cause = f"they overlap, and differ in {what}; leave one out, or cut it where the other begins"
    return InputError(cause, f"{first} and {second}")
