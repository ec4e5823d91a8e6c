"""What one day holds, and what screening leaves of it."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from gravmodel.support.errors import InputError
from l1bio import Catalogue
from l1bio.catalogue.search import EVENTS, search
from solver.config.schema import Configuration
from solver.constants import EPOCHS_PER_DAY
from solver.data.day import DayData
from solver.frames import EarthOrientation
from solver.inputs.aod import load_aod
from solver.inputs.needs import LINK_ROLES, PAIRS, keys_read, pair_on
from solver.screening.coverage import DayCoverage
from solver.screening.day import load_day

_LONGEST_BUNDLE = np.timedelta64(31, "D")


@dataclass
class DayReport:
    """The findings of one day."""

    day: np.datetime64
    files: dict[str, dict[str, str | None]] = field(default_factory=dict)
    """By role and satellite, the product that is there. Pairs and AOD1B have the satellite ""."""
    arcs: int = 0
    usable: float = 0.0
    """The share of the day that lies in arcs."""
    screened: list[dict[str, Any]] = field(default_factory=list)
    error: str | None = None
    coverage: DayCoverage | None = None
    prefit: xr.Dataset | None = None

    @property
    def has_data(self) -> bool:
        """Whether any Level-1B product or orbit is there."""
        return any(any(found.values()) for role, found in self.files.items() if role != "aod")

    def as_json(self) -> dict[str, Any]:
        """Return the findings as JSON values."""
        values = vars(self) | {"day": str(self.day)}
        return {key: value for key, value in values.items() if key not in ("coverage", "prefit")}


def days_to_show(catalogue: Catalogue, configuration: Configuration) -> list[np.datetime64]:
    """Return the days asked for, or else those from first to last, in the months with data."""
    start, end = (
        day and np.datetime64(day) for day in (configuration.job.start, configuration.job.end)
    )
    if start and end and end < start:
        return []
    keys = [key for pair in PAIRS for key in keys_read(configuration, pair)]
    try:
        found = {day for key in keys for day in catalogue.days(*key, start, end and end + 1)}
    except InputError:  # A bundle is broken, so only the names can tell.
        assert catalogue.folder is not None
        files, bundles = search(catalogue.folder)
        found = {file.day for file in files if file.product not in (EVENTS, "AOD1B")}
        dated = (item for item in bundles if item.end - item.start <= _LONGEST_BUNDLE)
        found |= {day for item in dated for day in np.arange(item.start, item.end)}
    if not found:
        return []
    days = np.arange(start or min(found), (end or max(found)) + 1)
    return list(days[np.isin(days.astype("M8[M]"), np.array(list(found), "M8[M]"))])


def inspect_day(
    catalogue: Catalogue,
    day: np.datetime64,
    configuration: Configuration,
    orientation: EarthOrientation,
    prefit: Callable[[DayData], xr.Dataset] | None = None,
) -> DayReport:
    """Read and screen a day as `solve` does. A fault is recorded, not raised."""
    report = DayReport(day)
    try:
        report.files = _files(catalogue, day, configuration)
        if not report.has_data:
            return report
        data = load_day(catalogue, day, configuration, orientation)
        report.arcs, report.screened = len(data.arcs), _screened(data)
        report.usable = sum(arc.stop - arc.start for arc in data.arcs) / EPOCHS_PER_DAY
        report.coverage, aod = DayCoverage.of(data), configuration.models.aod
        if data.arcs and aod and len(catalogue.days("AOD1B", None, day, day + 2)) == 2:
            load_aod(catalogue, day, day + 1, max_degree=2)
        # A day that lacks a product has no sources, and nothing to show.
        if prefit and data.sources:
            report.prefit = prefit(data)
    except InputError as error:
        report.error = str(error)
    return report


def _files(
    catalogue: Catalogue, day: np.datetime64, configuration: Configuration
) -> dict[str, dict[str, str | None]]:
    def product(role: str, satellite: str | None) -> str | None:
        return next((file.product for file in catalogue.files(role, satellite, day, day + 1)), None)

    files: dict[str, dict[str, str | None]] = {}
    for role, satellite in keys_read(configuration, pair_on(catalogue, day, configuration)):
        label = "" if role in LINK_ROLES else satellite
        files.setdefault(role, {})[label] = product(role, satellite)
    if configuration.models.aod:
        files["aod"] = {"": product("AOD1B", None)}
    return files


def _screened(data: DayData) -> list[dict[str, Any]]:
    lengths = defaultdict(list)
    for span in data.exclusions:
        lengths[span.product, span.reason].append((span.end - span.start) / np.timedelta64(1, "s"))
    return [
        {"product": product, "reason": reason, "spans": len(spans), "seconds": float(sum(spans))}
        for (product, reason), spans in sorted(lengths.items(), key=lambda item: -sum(item[1]))
    ]
