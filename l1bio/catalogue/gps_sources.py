"""The choice of data from which a day of one satellite's GPS observations is processed."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import xarray as xr

from gravmodel.support.errors import InputError, warn
from l1bio.catalogue.catalogue import Catalogue
from l1bio.catalogue.files import Entry, File, GpsFile
from l1bio.catalogue.gps_search import best_file
from l1bio.formats.gps import antex, biases, clocks, rinex, sp3
from l1bio.formats.gps.signals import with_version_2_names
from l1bio.names import NO_SATELLITE


@dataclass(frozen=True, eq=False)
class GpsDatasets:
    """What the GPS model takes for one day. Messages name each by its ``encoding["source"]``.

    `observations` are GPS1B or RINEX, `offsets` VGN1B and `attitude` SCA1B. The day's own orbits
    and clocks come before those of the days next to it. Of two entries for one antenna, the later
    counts. `folder` is for messages about absent data.
    """

    satellite: str
    day: np.datetime64
    observations: xr.Dataset
    orbits: list[xr.Dataset]
    clocks: list[xr.Dataset]
    antennas: list[xr.Dataset]
    biases: list[xr.Dataset]
    offsets: xr.Dataset | None
    attitude: xr.Dataset | None
    folder: Path | None = None


@dataclass(frozen=True)
class GpsSources:
    """The entries of a catalogue that make up `GpsDatasets`. Finding them parses no data."""

    catalogue: Catalogue
    satellite: str
    day: np.datetime64
    observations: list[File] | list[GpsFile]
    orbits: list[GpsFile]
    clocks: list[GpsFile]
    antennas: list[GpsFile]
    biases: list[GpsFile]
    offsets: list[File]
    attitude: list[File]

    @classmethod
    def find(cls, catalogue: Catalogue, satellite: str, day: np.datetime64) -> Self:
        """Choose the files. RINEX observations serve where there is no GPS1B."""
        files = catalogue.gps_files()

        def around(product: str, like: GpsFile | None) -> list[GpsFile]:
            today = best_file(files, product, day, like)
            others = [best_file(files, product, day + offset, today) for offset in (-1, 1)]
            return list(dict.fromkeys(filter(None, [today, *others]))) if today else []

        orbits = around(sp3.PRODUCT, None)
        centre = orbits[0] if orbits else None
        copies = [
            file
            for file in files
            if (file.product, file.satellite) == (rinex.PRODUCT, satellite) and file.share_of(day)
        ]
        return cls(
            catalogue,
            satellite,
            day,
            catalogue.files("GPS1B", satellite, day, day + 1) or copies,
            orbits,
            around(clocks.PRODUCT, centre),
            # The transmitters and the receiver may have a file each.
            [file for file in files if file.product == antex.PRODUCT],
            around(biases.PRODUCT, centre)[:1],
            catalogue.files("VGN1B", satellite, day, day + 1),
            catalogue.files("attitude", satellite, day, day + 1),
        )

    @property
    def lacking(self) -> str:
        """What keeps the day from being processed, or nothing."""
        if not self.observations:
            return "no GPS1B or RINEX observations"
        return "" if self.orbits else "no GPS orbits and clocks (SP3)"

    @property
    def product(self) -> str:
        """The name of the observations in reports."""
        return "GPS1B" if self.observations[0].product == "GPS1B" else "RINEX"

    @property
    def files(self) -> list[Entry]:
        """Every entry that the day needs."""
        products = [*self.orbits, *self.clocks, *self.antennas, *self.biases]
        return [*self.observations, *products, *self.offsets, *self.attitude]

    def load(self) -> GpsDatasets:
        """Read the data of a day that lacks nothing."""
        parts = [with_version_2_names(file.load()) for file in self.observations]
        observations = xr.concat(parts, "time", join="outer") if len(parts) > 1 else parts[0]
        orbits = [_load(file) for file in self.orbits]
        for orbit in orbits:
            if (frame := orbit.attrs.get("frame", "terrestrial")) != "terrestrial":
                cause = f"these GPS orbits are {frame}, and Earth-fixed ones are needed"
                raise InputError(cause, orbit.encoding["source"])
        # Clocks fit only the offsets that they were made with, so a file that is named for the
        # frame of the orbits, as igs14.atx is for IGS14 and IGb14, comes last.
        frame = "igs" + orbits[0].attrs.get("reference_frame", "?")[-2:].lower()
        antennas = sorted(self.antennas, key=lambda file: (frame in file.name.lower(), file.name))
        offsets = None
        if self.offsets:
            in_force = self.catalogue.open("VGN1B", self.satellite, self.day, self.day + 1)
            offsets = _labelled(in_force, self.offsets[-1])
        return GpsDatasets(
            self.satellite,
            self.day,
            _labelled(observations, self.observations[0]),
            orbits,
            [_load(file) for file in self.clocks],
            [_load(file) for file in antennas],
            [_load(file) for file in self.biases],
            offsets,
            _load(self.attitude[0]) if self.attitude else None,
            self.catalogue.folder,
        )


def observed_days(catalogue: Catalogue) -> dict[str, list[np.datetime64]]:
    """Return the days that have GPS observations, by satellite. Refuse a catalogue with none."""
    days = {name: set(catalogue.days("GPS1B", name)) for name in "ABCD"}
    for file in catalogue.gps_files():
        if file.product == rinex.PRODUCT and file.satellite:
            days[file.satellite] |= set(file.days())
        elif file.product == rinex.PRODUCT:
            warn(NO_SATELLITE, file.label)
    if not any(days.values()):
        remedy = "put GPS1B or RINEX files under this folder"
        if catalogue.in_memory:
            remedy = "add GPS1B or RINEX datasets to the list"
        raise InputError(f"there are no GPS observations; {remedy}", catalogue.folder)
    return {name: sorted(found) for name, found in days.items() if found}


def _load(file: Entry) -> xr.Dataset:
    return _labelled(file.load(), file)


def _labelled(dataset: xr.Dataset, file: Entry) -> xr.Dataset:
    labelled = dataset.copy()
    labelled.encoding["source"] = file.label
    return labelled
