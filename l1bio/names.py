"""Satellites, and the names that the archives give to files."""

import re
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np

from gravmodel.support.errors import InputError
from gravmodel.support.files.text import PathLike
from gravmodel.support.times import as_day

GRACE, GRACE_FO = "GRACE", "GRACE-FO"
KINEMATIC, KINEMATIC_COVARIANCE = "kinematic", "kinematic covariance"
NO_SATELLITE = (
    "it does not tell its satellite, so it is passed over; put GRACE-C or the like in its name"
)

_LINKS = {"A": "X", "B": "X", "X": "X", "C": "Y", "D": "Y", "Y": "Y"}
_GRAZ_SATELLITES = {"A": "GRACE-1", "B": "GRACE-2", "C": "GRACEFO-1", "D": "GRACEFO-2"}
_GRAZ_KINDS = {KINEMATIC: "kinematicOrbit", KINEMATIC_COVARIANCE: "kinematicOrbitCovariance"}
_DATE = r"(\d{4}-\d\d-\d\d)"
_PRODUCT_NAME = re.compile(rf"([A-Z]{{3}}1B)_{_DATE}(?:_([A-DXY])(?![A-Z]))?(?:.*?_(\d\d)(?!\d))?")
_GRAZ_NAME = re.compile(rf"(.+)_KINEMATICORBIT(COVARIANCE)?_{_DATE}")
_SATELLITE = re.compile(
    r"(?<![A-Z])(?:(GRACE[-_ ]?FO|GRFO|GFO?)|GRACE|GR[AC]?)[-_\s]*([A-DXY12])(\s*\+)?(?![A-Z])"
)


class Name(NamedTuple):
    """What a file's name says. Satellite and release are empty where it does not say."""

    product: str
    day: np.datetime64
    satellite: str
    release: str


def file_name(
    product: str,
    day: Any,
    satellite: str | None = None,
    release: str | int | None = None,
    extension: str | None = None,
) -> str:
    """Return the name under which the archives keep one day of a product.

    Parameters
    ----------
    product
        Such as ``"KBR1B"``, ``"AOD1B"`` or ``"kinematic"``.
    day
        A date, such as ``"2019-07-01"``.
    satellite
        A to D. A ranging product takes the letter of the pair, X or Y, from it.
    release, extension
        By default 02 and ``.dat`` for GRACE, 04 and ``.txt`` for GRACE-FO, 07 and ``.asc``
        for AOD1B.

    Returns
    -------
    str
        The name, without a folder.

    Examples
    --------
    >>> file_name("KBR1B", "2019-07-01", "C", extension=".txt.gz")
    'KBR1B_2019-07-01_Y_04.txt.gz'
    """
    letter = satellite_for(product, satellite)
    if product in _GRAZ_KINDS:
        stem, usual = f"{_GRAZ_SATELLITES[letter]}_{_GRAZ_KINDS[product]}_{as_day(day)}", "txt"
    else:
        number = default_release(product.upper(), letter) if release is None else release
        stem = f"{product.upper()}_{as_day(day)}_{letter}_{number:0>2}"
        usual = {GRACE: "dat", GRACE_FO: "txt"}[mission_of(letter)]
        usual = "asc" if product.upper() == "AOD1B" else usual
    return f"{stem}.{(extension or usual).lstrip('.')}"


def parse_name(path: PathLike) -> Name | None:
    """Return what a conventional file name says, or None for any other name."""
    name = PurePath(path).name.upper()
    try:
        if match := _PRODUCT_NAME.match(name):
            satellite = "X" if match[1] == "AOD1B" else match[3] or ""
            return Name(match[1], as_day(match[2]), satellite, match[4] or "")
        if match := _GRAZ_NAME.match(name):
            product = KINEMATIC_COVARIANCE if match[2] else KINEMATIC
            return Name(product, as_day(match[3]), find_satellite(match[1]), "")
    except InputError:  # digits that are no date
        pass
    return None


def suffix_of(path: PathLike) -> str:
    """Return the lower-case suffix that tells a file's format, passing over ``.gz``."""
    return PurePath(PurePath(path).name.lower().removesuffix(".gz")).suffix


def find_satellite(text: str) -> str:
    """Return the letter of the satellite named in a text such as ``GRACEFO-1``, if any."""
    match = _SATELLITE.search(text.upper())
    if match is None:
        return ""
    letter = {"1": "AC", "2": "BD"}.get(match[2], match[2] * 2)[bool(match[1])]
    return _LINKS[letter] if match[3] else letter


def satellite_for(product: str, satellite: str | None) -> str:
    """Return the letter under which a satellite's product is filed."""
    if product.upper() == "AOD1B":
        return "X"
    letter = find_satellite(str(satellite)) or str(satellite).upper()
    if letter in _LINKS and product.upper() in ("KBR1B", "LRI1B"):
        return _LINKS[letter]
    if letter not in _GRAZ_SATELLITES:
        raise InputError(f"{product} needs the satellite A, B, C or D, not {satellite!r}")
    return letter


def mission_of(satellite: str) -> str:
    """Return the mission of a satellite letter."""
    return GRACE_FO if _LINKS[satellite] == "Y" else GRACE


def default_release(product: str, satellite: str) -> str:
    """Return the release that a new dataset is filed under."""
    if product == "AOD1B":
        return "07"
    return "04" if mission_of(satellite) == GRACE_FO else "02"
