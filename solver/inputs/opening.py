"""The data that a user gives, in whatever form, as catalogues."""

from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike

import numpy as np
import xarray as xr

from l1bio import Catalogue
from solver.config.loading import configure
from solver.config.schema import Configuration
from solver.frames import EarthOrientation
from solver.inputs.aod import require_aod
from solver.inputs.days import find_days
from solver.inputs.orientation import orientation_of

#: A folder, a catalogue, or datasets as `l1bio` reads them.
Data = str | PathLike[str] | Catalogue | xr.Dataset | Iterable[xr.Dataset]
Orientation = EarthOrientation | xr.Dataset | str | PathLike[str]


def as_catalogue(data: Data) -> Catalogue:
    """Return the catalogue of a folder or of datasets."""
    if isinstance(data, Catalogue):
        return data
    if isinstance(data, str | PathLike):
        return Catalogue(data)
    return Catalogue.from_datasets([data] if isinstance(data, xr.Dataset) else data)


@dataclass(frozen=True)
class Inputs:
    """All that screening reads."""

    catalogue: Catalogue
    aod: Catalogue
    """The catalogue that holds AOD1B, which is usually the same one."""
    given_orientation: EarthOrientation | None = None

    def orientation(self, configuration: Configuration) -> EarthOrientation:
        """Return the Earth orientation that was given, or else the one that is configured."""
        path = configuration.models.earth_orientation
        return self.given_orientation or EarthOrientation.load(path)

    def days(self, configuration: Configuration) -> list[np.datetime64]:
        """Return the days to solve, as `find_days` does."""
        if self.aod is self.catalogue or not configuration.models.aod:
            return find_days(self.catalogue, configuration)
        days = find_days(self.catalogue, configure(configuration, models={"aod": False}))
        require_aod(self.aod, days)
        return days


def open_inputs(data: Data, aod: Data | None, orientation: Orientation | None) -> Inputs:
    """Return what a user gave as catalogues and a table."""
    catalogue = as_catalogue(data)
    if isinstance(orientation, str | PathLike):
        orientation = EarthOrientation.load(orientation)
    elif not isinstance(orientation, EarthOrientation | None):
        orientation = orientation_of(orientation)
    return Inputs(catalogue, catalogue if aod is None else as_catalogue(aod), orientation)
