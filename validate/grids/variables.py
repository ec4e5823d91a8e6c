"""Which variables of a grid hold water, and in which units."""

import re
from collections.abc import Sequence
from contextlib import suppress
from fnmatch import fnmatchcase
from functools import cache

import numpy as np
import xarray as xr

from gravmodel.love import WATER_DENSITY
from gravmodel.support.errors import InputError
from gravmodel.support.units import converted

# The mascon products' name and ours. What lies beside these, such as errors, is no rival.
_MAIN = "lwe_thickness", "water_height"
_OF_WATER = re.compile(
    r"(?i)[ _]*\(?(of[ _])?(equivalent[ _]|liquid[ _])*"
    r"(water([ _](height|thickness|equivalent))*|h2o|ewh|lwe|w\.?e\.?)\)?$"
)


@cache
def _centimetres(units: str) -> float | None:
    for known, factor in (("cm", 1.0), ("kg m-2", 100 / WATER_DENSITY)):
        with suppress(InputError):
            return factor * float(converted(np.ones(1), _OF_WATER.sub("", units), known, "")[0])
    return None


def _factor(values: xr.DataArray) -> float | None:
    """Return the cm of water that a value of one stands for, if it stands for any."""
    return None if values.name == "geoid" else _centimetres(str(values.attrs.get("units", "")))


def mapped(stored: xr.Dataset) -> list[str]:
    """Name the variables that are grids at the file's epochs."""
    dims = {"lat", "lon", *stored["time"].dims}
    return [str(name) for name, values in stored.items() if dims <= set(values.dims)]


def named(names: Sequence[str], pattern: str) -> list[str]:
    """Return the names that fit a name or a pattern such as ``SoilMoi*``, in any case."""
    if pattern in names:
        return [pattern]
    return [name for name in names if fnmatchcase(name.lower(), pattern.lower())]


def chosen_factors(stored: xr.Dataset, patterns: Sequence[str]) -> dict[str, float]:
    """Return the variables to add up, with the factors that turn them into cm of water."""
    names = mapped(stored)
    of_water = [name for name in names if _factor(stored[name])]
    for pattern in patterns:
        if not named(names, pattern):
            raise InputError(f"there is no variable {pattern!r}; {_offer(of_water or names)}")
    chosen = [name for pattern in patterns for name in named(names, pattern)]
    chosen = chosen or [name for name in names if name.lower() in _MAIN] or of_water or names
    if not patterns and len(chosen) != 1:
        cause = "choose with --variable, and repeat that to add several up"
        raise InputError(f"{cause if of_water else 'no variable holds water'}; {_offer(chosen)}")
    return {name: _checked_factor(stored[name]) for name in chosen}


def _offer(names: Sequence[str]) -> str:
    return f"the file has {', '.join(names) or 'nothing over time, latitude and longitude'}"


def _checked_factor(values: xr.DataArray) -> float:
    if others := [d for d, n in values.sizes.items() if n > 1 and d not in ("time", "lat", "lon")]:
        raise InputError(
            f"{values.name} lies over {others[0]} too; add up or choose along it first"
        )
    if (factor := _factor(values)) is None:
        units = values.attrs.get("units")
        raise InputError(
            f"{values.name} {f'is in {units!r}' if units else 'has no units'}, and so is not known "
            "to be a height of water or a mass per area, as with cm, mm or kg m-2"
        )
    return factor
