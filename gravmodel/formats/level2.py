"""The names and the header entries with which the archives publish Level-2 products."""

import re
from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr

from gravmodel.field import time_span
from gravmodel.statement import Statement
from gravmodel.support.errors import InputError

_SIZES = {60: "A", 96: "B", 180: "C", 90: "F"}
_MISSIONS = {"GRAC": ("GRACE", "GRACE-A, GRACE-B"), "GRFO": ("GRACE-FO", "GRACE-C, GRACE-D")}
_FIRST_OF_FOLLOW_ON = np.datetime64("2018-01-01")


def check_centre(code: str) -> str:
    """Return a centre's code in capitals.

    >>> check_centre("utcsr")
    'UTCSR'
    """
    if not re.fullmatch(r"[A-Za-z0-9]{5}", code):
        raise InputError(f"a centre's code is five letters or digits, like UTCSR, not {code!r}")
    return code.upper()


def check_release(release: str) -> str:
    """Return a release as the four digits of a file's name.

    >>> check_release("RL06.3"), check_release("0200")
    ('0603', '0200')
    """
    pattern = r"(?i)(\d\d)(\d\d)|(?:RL)?(\d\d?)(?:\.(\d\d?))?"
    if not (found := re.fullmatch(pattern, release, re.ASCII)):
        raise InputError(f"a release is written like 0603 or RL06.3, not {release!r}")
    return f"{found[1] or found[3]:0>2}{found[2] or found[4] or '':0>2}"


def labelled(
    field: xr.Dataset, product: str, centre: str, release: str, mission: str | None = None
) -> tuple[str, xr.Dataset]:
    """Return the name of a month's file, and the month with the attributes of its header.

    The four characters before the release stand for range rates, the degree, and 01 or 02 for a
    free or a constrained solution. The `mission`, GRAC or GRFO, follows from the date by default.
    """
    span = time_span(field)
    assert span is not None
    mission = mission or ("GRAC" if span[0] < _FIRST_OF_FOLLOW_ON else "GRFO")
    days = np.array([span[0], max(span[0], span[1] - 1)]).astype("datetime64[D]")
    first, last = (day.item().strftime("%Y%j") for day in days)
    size = _SIZES.get(field.sizes["degree"] - 1, "X")
    kind = f"B{size}0{2 if Statement.of(field).regularisation else 1}"
    edition = f"RL{release[:2]}" + f".{int(release[2:])}" * bool(int(release[2:]))
    attributes: dict[str, Any] = {
        "title": f"{_MISSIONS[mission][0]} Geopotential Coefficients {product} {centre} {edition}",
        "institution": centre,
        "source": f"gracefield {version('gracefield')}",
        "platform": _MISSIONS[mission][1],
        "processing_level": 2,
        "product_version": edition,
    }
    name = f"{product}-2_{first}-{last}_{mission}_{centre}_{kind}_{release}"
    return name, field.assign_attrs(attributes)
