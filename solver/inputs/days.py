"""Which days of a catalogue there are to solve, and what to do if there are none."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from gravmodel.support.errors import InputError, warn
from l1bio import Catalogue
from l1bio.catalogue.choice import shortcoming_of, warn_of_duplicates
from solver.config.observables import RANGING
from solver.config.schema import Configuration
from solver.inputs.aod import require_aod
from solver.inputs.needs import (
    LINK_ROLES,
    PAIRS,
    Key,
    essential_roles,
    keys_read,
    lacking,
    link_roles,
    mixed_missions,
    wording_for,
)

#: What each role is called, and how to do without it.
_ROLES = {
    "orbit": ("orbit (GNV1B or GNI1B)", ""),
    **{
        link.role: (
            f"{link.instrument} ranging ({link.product})",
            f"set use = false under [{link.name}] in the configuration",
        )
        for link in RANGING.values()
    },
    "accelerometer": (
        "accelerometer data (ACC1B, ACT1B or ACH1B)",
        "do without the instrument ({no_accelerometer})",
    ),
    "attitude": (
        "attitude (SCA1B)",
        "do without the accelerometer, which needs it ({no_accelerometer})",
    ),
    "kinematic": ("kinematic orbit", 'set source = "best" under [positions] in the configuration'),
}

_NO_DATA = "there are no Level-1B data to solve from"
Days = set[np.datetime64]


def find_days(catalogue: Catalogue, configuration: Configuration) -> list[np.datetime64]:
    """Return the days with data from ``job.start`` to ``job.end``, both included.

    Days that have only some products are among them, so that `load_day` reports them. It is an
    error if no day has all that is needed, a day mixes the missions, or AOD1B falls short.
    """
    job = configuration.job
    if job.start and job.end and job.end < job.start:
        raise InputError(f"the end, {job.end}, lies before the start, {job.start}")
    span = (job.start and np.datetime64(job.start), job.end and np.datetime64(job.end) + 1)
    have = {
        pair: {key: set(catalogue.days(*key, *span)) for key in keys_read(configuration, pair)}
        for pair in PAIRS
    }
    days = {pair: set().union(*have[pair].values()) for pair in PAIRS}
    if not any(days.values()):
        raise _nothing_found(catalogue, configuration)
    if both := days["AB"] & days["CD"]:
        raise mixed_missions(catalogue, min(both))

    pairs = [pair for pair in PAIRS if days[pair]]
    _require_products(catalogue, configuration, {pair: have[pair] for pair in pairs})

    def lacks(pair: str, day: np.datetime64) -> list[Key]:
        return lacking(configuration, pair, lambda key: day in have[pair][key])

    complete = [day for pair in pairs for day in days[pair] if not lacks(pair, day)]
    if not complete:
        day = min(days[pairs[0]])
        role, satellite = lacks(pairs[0], day)[0]
        raise InputError(
            f"no day has all products: {day}, for one, has no {_describe(role, satellite)}; "
            + _remedy(catalogue, role),
            catalogue.folder,
        )
    _warn_of_duplicates(catalogue, configuration, pairs, span)
    if configuration.accelerometer.use and "CD" in pairs:
        _warn_of_superseded(catalogue, complete)
    if configuration.models.aod:
        require_aod(catalogue, complete)
    if configuration.screening.events and catalogue.events() is None:
        message = "there is no sequence of events (TN-01_SOE.txt), so none are screened"
        warn(message, catalogue.folder)
    return sorted(days["AB"] | days["CD"])


def _warn_of_duplicates(
    catalogue: Catalogue, configuration: Configuration, pairs: list[str], span: tuple[Any, Any]
) -> None:
    found = []
    for key in (key for pair in pairs for key in keys_read(configuration, pair)):
        # Days are read one by one, and a day alone may choose otherwise than the span does.
        for day in sorted({item.used.day for item in catalogue.duplicates(*key, *span)}):
            found += catalogue.duplicates(*key, day, day + 1)
    warn_of_duplicates(found)


def _warn_of_superseded(catalogue: Catalogue, days: Iterable[np.datetime64]) -> None:
    """GRACE-D's accelerometer is degraded, and the plain transplant harms C20 and C30."""
    files = [file for day in days for file in catalogue.files("accelerometer", "D", day, day + 1)]
    for product, count in Counter(filter(None, map(shortcoming_of, files))).items():
        warn(f"on {count} day(s), GRACE-D runs on {product}")


def _require_products(
    catalogue: Catalogue, configuration: Configuration, have: dict[str, dict[Key, Days]]
) -> None:
    """Refuse a span in which a satellite, or a product that is asked for, is absent altogether."""
    present = {key for found in have.values() for key, days in found.items() if days}
    flying = {satellite for role, satellite in present if role not in LINK_ROLES}
    first = next(iter(have))
    if len(flying) == 1:
        (only,) = flying
        twin = next(pair for pair in PAIRS if only in pair).replace(only, "")
        remedy = f"add the {wording_for(catalogue).item}s of satellite {twin}"
        raise InputError(f"there are data of satellite {only} only; {remedy}", catalogue.folder)
    for role in link_roles(configuration) + essential_roles(configuration):
        absent = {
            pair: [s for r, s in have[pair] if r == role and (r, s) not in present] for pair in have
        }
        if all(absent.values()):
            what = _describe(role, absent[first][0] if len(absent[first]) == 1 else "")
            cause = f"there is no {what}{_span_text(configuration)}; {_remedy(catalogue, role)}"
            raise InputError(cause, catalogue.folder)


def _describe(role: str, satellite: str) -> str:
    name = _ROLES[role][0]
    return f"{name} of satellite {satellite}" if satellite and role not in LINK_ROLES else name


def _remedy(catalogue: Catalogue, role: str) -> str:
    words = wording_for(catalogue)
    alternative = _ROLES[role][1].format_map(words._asdict())
    return f"add the {words.item}s" + (f", or {alternative}" if alternative else "")


def _span_text(configuration: Configuration) -> str:
    start, end = configuration.job.start, configuration.job.end
    return (f" from {start}" if start else "") + (f" up to {end}" if end else "")


def _nothing_found(catalogue: Catalogue, configuration: Configuration) -> InputError:
    keys: Iterable[Key] = (key for pair in PAIRS for key in keys_read(configuration, pair))
    if days := {day for key in keys for day in catalogue.days(*key)}:
        words = wording_for(catalogue)
        cause = (
            f"there are no data{_span_text(configuration)}; those in {words.place} run from "
            f"{min(days)} to {max(days)}, so change {words.span}"
        )
    elif catalogue.in_memory:
        cause = f"{_NO_DATA}; give KBR1B, GNV1B, SCA1B and accelerometer datasets"
    else:
        cause = (
            f"{_NO_DATA}; put KBR1B, GNV1B, SCA1B and accelerometer files, or their bundles, under "
            "this folder (`gracefield fetch` downloads them), or make some with "
            "`gracefield simulate`"
        )
    return InputError(cause, catalogue.folder)
