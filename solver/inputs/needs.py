"""Which products a configuration reads, which of them a day needs, and how to say so."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gravmodel.support.errors import InputError
from l1bio import Catalogue
from solver.config.observables import RANGING_BY_ROLE, ranging_in_use
from solver.config.schema import Configuration

PAIRS = ("AB", "CD")
LINK_ROLES = tuple(RANGING_BY_ROLE)

Key = tuple[str, str]
"""A role and a satellite. Ranging is filed under the first of the pair."""


def link_roles(configuration: Configuration) -> list[str]:
    """Return the roles of the range rates that are asked for."""
    return [link.role for link in ranging_in_use(configuration)]


def essential_roles(configuration: Configuration) -> list[str]:
    """Return the roles that each satellite must have."""
    roles = ["orbit"]
    if configuration.accelerometer.use:
        roles += ["accelerometer", "attitude"]
    if configuration.positions.source == "kinematic":
        roles.append("kinematic")
    return roles


def keys_read(configuration: Configuration, pair: str) -> list[Key]:
    """Return all that is read where it exists."""
    roles = essential_roles(configuration)
    if configuration.positions.source in ("best", "gps"):
        roles.append("kinematic")
    if configuration.screening.pointing and "attitude" not in roles:
        roles.append("attitude")
    links = [(role, pair[0]) for role in link_roles(configuration)]
    return links + [(role, satellite) for role in roles for satellite in pair]


def lacking(configuration: Configuration, pair: str, has: Callable[[Key], bool]) -> list[Key]:
    """Return what keeps a day from being used. One kind of range rates is enough."""
    links = [(role, pair[0]) for role in link_roles(configuration)]
    essential = [(role, satellite) for role in essential_roles(configuration) for satellite in pair]
    return ([] if any(map(has, links)) else links) + [key for key in essential if not has(key)]


def pair_on(catalogue: Catalogue, day: np.datetime64, configuration: Configuration) -> str:
    """Return the letters of the mission that has data on a day."""
    found = [
        pair
        for pair in PAIRS
        if any(catalogue.days(*key, day, day + 1) for key in keys_read(configuration, pair))
    ]
    if len(found) > 1:
        raise mixed_missions(catalogue, day)
    return found[0] if found else PAIRS[bool(set(catalogue.satellites()) & set("CD"))]


def mixed_missions(catalogue: Catalogue, day: np.datetime64) -> InputError:
    """Return the error for a day with files of both missions."""
    words = wording_for(catalogue)
    return InputError(
        f"{day} has {words.item}s of both GRACE (A, B, X) and GRACE-FO (C, D, Y); "
        f"take one mission's {words.item}s out of {words.place}",
        catalogue.folder,
    )


class Wording(NamedTuple):
    """The words of a remedy: files and flags for a folder, datasets and settings in memory."""

    item: str
    place: str
    no_accelerometer: str
    no_aod: str
    span: str
    end: str
    """A template for the last day."""


_FOLDER = Wording(
    "file", "this folder", "--no-accelerometer", "--no-aod", "--start and --end", "--end {}"
)
_MEMORY = Wording(
    "dataset",
    "the list",
    "use = false under [accelerometer]",
    "aod = false under [models]",
    "start and end under [job]",
    "end = {} under [job]",
)


def wording_for(catalogue: Catalogue) -> Wording:
    """Return the words that fit a catalogue."""
    return _MEMORY if catalogue.in_memory else _FOLDER
