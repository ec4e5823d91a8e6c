"""Datasets in memory, filed by product and day like the files of a folder."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from gravmodel.support.errors import InputError, warn
from l1bio.catalogue.files import NO_DAY, OVERRUN, File, GpsFile, days_held
from l1bio.catalogue.joining import series_column
from l1bio.catalogue.merging import merge_biases, merge_covariance, merge_records, require_agreement
from l1bio.catalogue.origins import InMemory
from l1bio.catalogue.pieces import Piece, check_piece
from l1bio.formats import events
from l1bio.formats.gps import antex, biases, clocks, sp3
from l1bio.formats.gps.files import PRODUCTS as GPS_PRODUCTS
from l1bio.names import KINEMATIC, KINEMATIC_COVARIANCE
from l1bio.times import DAY, Times, as_day

# A receiver's clock may tag the first epoch of a day this much before midnight.
_CLOCK_OFFSET = np.timedelta64(50, "ms")


def file_datasets(datasets: Iterable[xr.Dataset]) -> tuple[list[File], list[GpsFile]]:
    """Check, join and copy datasets. Return the mission's files and the GPS files."""
    groups: dict[tuple[str, str], list[Piece]] = {}
    for index, given in enumerate(datasets):
        piece = check_piece(index, given)
        if 0 in piece.dataset.sizes.values() and piece.product != events.PRODUCT:
            warn("it has no records; passed over", piece.label)
        else:
            groups.setdefault((piece.product, piece.satellite), []).append(piece)
    files: list[File] = []
    gps_files: list[GpsFile] = []
    for (product, _), pieces in sorted(groups.items()):
        if product in GPS_PRODUCTS:
            gps_files += _gps_files(pieces)
        else:
            files += _mission_files(pieces)
    return _with_covariances(files), gps_files


def _mission_files(pieces: list[Piece]) -> Iterator[File]:
    product, satellite = pieces[0].product, pieces[0].satellite
    if product == events.PRODUCT:
        yield File(product, satellite, _origin(merge_records(pieces), pieces), NO_DAY)
    elif series_column(product):
        # A record holds until the next of its series, so they all stay together.
        whole = merge_records(pieces)
        first = as_day(whole["time"].values[0])
        yield File(product, satellite, _origin(whole, pieces), first, _release(whole))
    else:
        for day, parts in _by_day(pieces).items():
            whole = merge_records(parts)
            yield File(product, satellite, _origin(whole, parts, day), day, _release(whole))


def _gps_files(pieces: list[Piece]) -> Iterator[GpsFile]:
    product, satellite = pieces[0].product, pieces[0].satellite
    if product == antex.PRODUCT:
        require_agreement(pieces)
        for piece in pieces:
            origin = _origin(piece.dataset.compute().copy(deep=True), [piece])
            yield GpsFile(product, satellite, origin, biases.ALWAYS, biases.FOR_EVER)
    elif product == biases.PRODUCT:
        whole = merge_biases(pieces)
        span = whole["valid_from"].values.min(), whole["valid_until"].values.max()
        yield GpsFile(product, satellite, _origin(whole, pieces), *span)
    else:
        for piece in pieces:
            if product == sp3.PRODUCT and piece.dataset.attrs.get("frame") == "celestial":
                raise InputError("GPS orbits must be in the terrestrial frame", piece.label)
        for day, parts in _by_day(pieces).items():
            origin = _origin(merge_records(parts), parts, day)
            yield GpsFile(product, satellite, origin, day, day + DAY)


def _by_day(pieces: list[Piece]) -> dict[np.datetime64, list[Piece]]:
    """Cut pieces at midnight. The parts of a day are in order of their first epochs."""
    pieces = sorted(pieces, key=lambda piece: piece.dataset["time"].values.min())
    held = np.concatenate([days_held(piece.dataset["time"].values) for piece in pieces])
    parts: dict[np.datetime64, list[Piece]] = {}
    for piece in pieces:
        days = _day_of_each_record(piece, held)
        for day in np.unique(days):
            rows = np.flatnonzero(days == day)
            if rows[-1] - rows[0] == len(rows) - 1:
                part = piece.dataset.isel(time=slice(rows[0], rows[-1] + 1))  # a view
            else:
                part = piece.dataset.isel(time=rows)
            parts.setdefault(day, []).append(Piece(piece.label, part))
    return dict(sorted(parts.items()))


def _day_of_each_record(piece: Piece, held: Times) -> Times:
    time = piece.dataset["time"].values
    days = as_day(time + _CLOCK_OFFSET)
    if piece.product == "AOD1B":  # its epoch at midnight is all that the day before needs
        return days
    for neighbour in (as_day(time - OVERRUN), as_day(time + OVERRUN)):
        days = np.where(~np.isin(days, held) & np.isin(neighbour, held), neighbour, days)
    last = time.max()
    if piece.product in (sp3.PRODUCT, clocks.PRODUCT) and time.min() < last == as_day(last):
        # A daily solution may close with 24:00, where it differs from the next day's by design.
        days[time == last] = as_day(last) - 1
    return days


def _with_covariances(files: list[File]) -> list[File]:
    covariances = {(f.satellite, f.day): f for f in files if f.product == KINEMATIC_COVARIANCE}

    def completed(file: File) -> File:
        beside = covariances.get((file.satellite, file.day))
        if file.product != KINEMATIC or beside is None:
            return file
        pieces = [Piece(entry.label, entry.load()) for entry in (file, beside)]
        return replace(file, origin=_origin(merge_covariance(*pieces), pieces, file.day))

    return [completed(file) for file in files]


def _origin(dataset: xr.Dataset, pieces: list[Piece], day: np.datetime64 | None = None) -> InMemory:
    product, satellite = pieces[0].product, pieces[0].satellite
    name = " ".join(filter(None, (product, "" if day is None else str(day), satellite)))
    return InMemory(dataset, f"{name} in memory", " and ".join(piece.label for piece in pieces))


def _release(dataset: xr.Dataset) -> str:
    return str(dataset.attrs.get("release", ""))
