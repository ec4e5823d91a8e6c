"""Which data stand behind a day, so that finished work can be recognised and its files named."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from gravmodel.support.errors import InputError
from gravmodel.support.times import as_day
from l1bio import Catalogue
from l1bio.catalogue.files import Entry, File
from l1bio.catalogue.gps_sources import GpsSources
from solver.config.schema import Configuration
from solver.inputs.needs import keys_read, pair_on
from solver.inputs.opening import Inputs
from solver.inputs.records import files_of
from solver.screening.applying import events_on
from solver.screening.rules.accelerometers import history_on
from solver.screening.rules.pointing import listed_boresight


def day_files(
    catalogue: Catalogue, day: np.datetime64, configuration: Configuration
) -> list[Entry]:
    """Return what `load_day` reads, of its neighbours too. The sequence of events is left out."""
    pair, files = pair_on(catalogue, day, configuration), list[Entry]()
    for role, satellite in keys_read(configuration, pair):
        own = files_of(catalogue, role, satellite, day)
        files += own[: 1 + configuration.positions.epoch_covariances]
        for offset in () if role == "kinematic" else (-1, 1):
            with suppress(InputError):  # `load_day` warns of a broken neighbour, and does without
                files += files_of(catalogue, role, satellite, day + offset)
    if configuration.screening.pointing:
        files += [file for name in pair for file in files_of(catalogue, "VKB1B", name, day)]
    if configuration.positions.source == "gps":
        found = (GpsSources.find(catalogue, satellite, day) for satellite in pair)
        files += [file for sources in found if not sources.lacking for file in sources.files]
    return files


def aod_files(catalogue: Catalogue, day: np.datetime64, configuration: Configuration) -> list[File]:
    """Return the day's AOD1B and the next day's, if it is used."""
    return catalogue.files("AOD1B", None, day, day + 2) if configuration.models.aod else []


def names_read(
    inputs: Inputs, days: Sequence[np.datetime64], configuration: Configuration
) -> set[str]:
    """Return the names of the data files of some days, and of the bundles that hold them."""
    catalogue, screening = inputs.catalogue, configuration.screening
    files = [file for day in days for file in day_files(catalogue, day, configuration)]
    files += [file for day in days for file in aod_files(inputs.aod, day, configuration)]
    if screening.events or screening.pointing:
        files += catalogue.event_files()
    # Data in memory have no path, and are no files.
    return {name for file in files if file.path for name in (file.name, file.path.name)}


def day_fingerprint(inputs: Inputs, configuration: Configuration, day: Any) -> dict[str, Any]:
    """Describe, in terms of JSON, the data that `screen_day` reads with the same arguments.

    Of the events and the Earth orientation, which grow with the mission, only the day's count.
    """
    catalogue, day = inputs.catalogue, as_day(day)
    pair = pair_on(catalogue, day, configuration)
    files = [*day_files(catalogue, day, configuration), *aod_files(inputs.aod, day, configuration)]
    aimed = pair if configuration.screening.pointing else ""
    midnights = (day + np.arange(2)).astype("datetime64[ns]")
    return {
        "files": sorted(file.fingerprint for file in files),
        "events": events_on(catalogue, pair, day, configuration) or [],
        "accelerometers": [history_on(catalogue, name, day, configuration) for name in pair],
        "antennas": [listed_boresight(catalogue, name, day) for name in aimed],
        "orientation": inputs.orientation(configuration).interpolate(midnights).tolist(),
    }
