"""Finding the mission files under a folder, by name where that is enough."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePath

import numpy as np

from gravmodel.support.errors import InputError, warn
from gravmodel.support.files import zips
from gravmodel.support.files.netcdf import is_netcdf
from l1bio import bundles
from l1bio.catalogue.files import File, GpsFile, days_held
from l1bio.catalogue.gps_search import describe_files, is_gps_name
from l1bio.catalogue.origins import OnDisk
from l1bio.formats.events import PRODUCT as EVENTS
from l1bio.io import load, peek, recognise
from l1bio.names import NO_SATELLITE, parse_name, suffix_of
from l1bio.times import DAY, as_day

#: Best first, where one day comes in several forms: binary has every bit.
SUFFIXES = (".dat", ".txt", ".asc", ".nc", ".kin", ".csv")

_BUNDLE_DATE = re.compile(r"(?<!\d)(20\d\d-(?:0[1-9]|1[0-2]))(-\d\d)?(?!\d)")
_MISSION_BUNDLE = re.compile(r"grace|[a-z]{3}1b|kinematic", re.IGNORECASE)
_EVENTS_NAME = re.compile(r"(?<![a-z])soe(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True)
class Bundle:
    """A bundle and the days that its name promises, `end` excluded."""

    path: Path
    start: np.datetime64
    end: np.datetime64

    def may_hold(self, product: str) -> bool:
        """Tell whether it is worth unpacking in search of a product."""
        named = re.match(r"[A-Z]{3}1B", self.path.name.upper())
        return named is None or (named[0] == "AOD1B") == (product == "AOD1B")

    def files(self) -> list[File]:
        """List the members that are named like mission files, which unpacks the bundle once."""
        try:
            names = bundles.list_bundle(self.path)
        except InputError as error:
            if _MISSION_BUNDLE.search(self.path.name):
                raise
            warn(f"{error}; passed over")
            return []
        return [file for name in names if (file := _by_name(self.path, name))]


def search(folder: Path) -> tuple[list[File], list[Bundle]]:
    """Return the loose files and the bundles, without opening the bundles."""
    files, packed = [], []
    for path in _walk(folder):
        if bundles.is_bundle_name(path):
            if not path.name.startswith("mtm_"):  # years of AOe07
                packed.append(_bundle(path))
        elif named := _by_name(path):
            files.append(named)
        elif suffix_of(path) in SUFFIXES:
            files.extend(_by_content(path))
    return files, packed


def search_gps(folder: Path) -> list[GpsFile]:
    """Return the loose RINEX, SP3, clock, ANTEX and bias files."""
    return describe_files(filter(is_gps_name, _walk(folder)))


def _walk(folder: Path) -> Iterator[Path]:
    if folder.is_file():
        yield from _unzipped(folder)
        return
    seen = set()
    for parent, folders, names in os.walk(folder, onerror=_report, followlinks=True):
        real = Path(parent).resolve()
        folders[:] = [] if real in seen else sorted(f for f in folders if not f.startswith("."))
        if real not in seen:
            seen.add(real)
            for name in sorted(name for name in names if not name.startswith(".")):
                yield from _unzipped(Path(parent, name))


def _unzipped(path: Path) -> list[Path]:
    """Return a zip file's members in its place."""
    if path.suffix.lower() != ".zip":
        return [path]
    try:
        members = zips.members(path)
    except (InputError, OSError) as error:
        warn(f"{error}; passed over")
        return []
    if any(map(bundles.is_bundle_name, members)):
        warn("the bundles in this zip file are passed over; unpack it to use them", path)
    return [member for member in members if not bundles.is_bundle_name(member)]


def _report(error: OSError) -> None:
    warn(f"{error.filename}: {error.strerror}; passed over")


def _bundle(path: Path) -> Bundle:
    dates = _BUNDLE_DATE.findall(path.name)
    try:
        (month, day), *others = dates
        if not others:
            start = as_day(month + day)
            return Bundle(path, start, start + DAY if day else as_day(np.datetime64(month) + 1))
    except ValueError:  # no date
        pass
    return Bundle(path, as_day("1900"), as_day("2200"))


def _by_name(path: Path, member: str | None = None) -> File | None:
    name = PurePath(member or path).name
    if suffix_of(name) not in SUFFIXES:
        return None
    if _EVENTS_NAME.search(name):
        return File(EVENTS, "", OnDisk(path, member))
    said = parse_name(name)
    if said is None or not said.satellite:
        return None
    return File(said.product, said.satellite, OnDisk(path, member), said.day, said.release)


def _by_content(path: Path) -> list[File]:
    """Look into a file whose name does not tell what it holds."""
    hinted = suffix_of(path) == ".kin" or re.search(r"kinematic|[a-z]{3}1b_", path.name.lower())
    try:
        found = recognise(start := peek(path), path)
        if found and found.name == EVENTS:
            return [File(EVENTS, "", OnDisk(path))]
        if found and found.name == "AOD1B tide":  # a model, which the configuration names
            return []
        # Orbits of other kinds share the format of TU Graz, so only the name can tell.
        telling = found is not None and found.name in ("Level-1B", "AOD1B", "AIUB orbit")
        # netCDF keeps a file's attributes, its product among them, ahead of the data.
        if not (hinted or telling or (is_netcdf(start) and b"kinematic" in start)):
            return []
        dataset = load(path)
    except (InputError, OSError) as error:
        if hinted:
            warn(f"{error}; passed over")
        return []
    product, release = dataset.attrs["product"], dataset.attrs.get("release", "")
    satellite = "X" if product == "AOD1B" else dataset.attrs.get("satellite")
    if not satellite or "time" not in dataset.dims:
        warn(NO_SATELLITE, path)
        return []
    days = days_held(dataset["time"].values)
    return [File(product, satellite, OnDisk(path), day, release) for day in days]
