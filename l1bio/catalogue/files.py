"""The entries of a catalogue, and the one way to load them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from gravmodel.support.errors import InputError
from l1bio.catalogue.origins import InMemory, OnDisk
from l1bio.names import KINEMATIC
from l1bio.times import DAY, Times, as_day, middle_day

#: The day under which a product is filed that has none, such as the sequence of events.
NO_DAY = np.datetime64("2000-01-01")
#: Records this close to midnight do not make another day.
OVERRUN = np.timedelta64(15, "m")


@dataclass(frozen=True)
class Entry:
    """Data of one product and satellite. The satellite is empty where none applies."""

    product: str
    satellite: str
    origin: OnDisk | InMemory

    @property
    def path(self) -> Path | None:
        """The file or bundle, or None for data in memory."""
        return self.origin.path

    @property
    def name(self) -> str:
        """The name for reports, without folder or bundle."""
        return self.origin.name

    @property
    def label(self) -> str:
        """Where the user finds the data, for messages."""
        return self.origin.label

    @property
    def fingerprint(self) -> str:
        """A text that changes when the data do."""
        return f"{self.name}:{self.origin.version}"

    def load(self, **options: Any) -> xr.Dataset:
        """Return all records, in their stored units. The dataset is shared: do not change it.

        `options` are `max_degree` and `components`, as in `read`.
        """
        if unknown := options.keys() - {"max_degree", "components"}:
            raise TypeError(f"there is no option {unknown.pop()!r}")
        dataset = self.origin.load(**options)
        held = dataset.attrs["product"], dataset.attrs.get("satellite", self.satellite)
        if held != (self.product, self.satellite):
            cause = f"it holds {held[0]} of satellite {held[1]}, which is not what its name says"
            raise InputError(cause, self.label, "header")
        check_conventions(dataset, self.label)
        return dataset


@dataclass(frozen=True)
class File(Entry):
    """One day of one mission product, as `Catalogue.files` lists it.

    Attributes
    ----------
    product, satellite
        Such as ``"KBR1B"`` and ``"Y"``.
    day
        The date under which it is filed.
    release
        Such as ``"04"``; empty if it has none.
    """

    day: np.datetime64 = NO_DAY
    release: str = ""


@dataclass(frozen=True)
class GpsFile(Entry):
    """A GPS product such as ``"SP3"``, as `Catalogue.gps_files` lists it.

    `start` and `end` are the span that its header states, or else the day of its first epoch.
    """

    start: np.datetime64
    end: np.datetime64

    def share_of(self, day: np.datetime64) -> float:
        """Return how much of a day the file covers."""
        return float(max((min(self.end, day + DAY) - max(self.start, day)) / DAY, 0.0))

    def days(self) -> list[np.datetime64]:
        """Return the days of the file, without the days that it only laps into."""
        touched = np.arange(as_day(self.start), as_day(self.end) + 1)
        shares = [self.share_of(day) for day in touched]
        return [day for day, share in zip(touched, shares, strict=True) if share >= max(shares) / 4]


def check_conventions(dataset: xr.Dataset, label: str) -> None:
    """Refuse a time scale other than GPS, and a kinematic orbit that names no frame."""
    for attrs in (dataset.attrs, *(variable.attrs for variable in dataset.variables.values())):
        if str(scale := attrs.get("time_scale", "GPS")).upper() != "GPS":
            raise InputError(
                f"the attribute time_scale is {scale!r}; convert the times to GPS time, and set it "
                'to "GPS" on the dataset and on its time coordinate',
                label,
            )
    frame = dataset.attrs.get("frame")
    if dataset.attrs["product"] == KINEMATIC and frame not in ("celestial", "terrestrial"):
        raise InputError("the attribute frame must be celestial or terrestrial", label)


def days_held(time: Times) -> Times:
    """Return the days of some records, without the days that are only overrun into."""
    inner = time[(time - OVERRUN).astype("M8[D]") == (time + OVERRUN).astype("M8[D]")]
    return np.unique(inner.astype("M8[D]")) if len(inner) else np.array([middle_day(time)])
