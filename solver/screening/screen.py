"""Step 1: from Level-1B data to screened data on the 5 s grid, cut into arcs."""

from typing import Any

import numpy as np
import xarray as xr

from gravmodel.support.errors import warn
from gravmodel.support.threads import thread_map
from gravmodel.support.times import as_day
from solver.config.loading import as_configuration
from solver.config.observables import RANGING
from solver.config.schema import Configuration
from solver.data.day import DayData
from solver.data.tables import exclusions_of, join
from solver.forces.loading import up_to
from solver.inputs.aod import aod_source, load_aod
from solver.inputs.opening import Data, Inputs, Orientation, open_inputs
from solver.numerics.vectors import range_rate
from solver.screening.dataset import RECORDS, screened_dataset
from solver.screening.day import load_day
from solver.screening.losses import advice

# Any published orbit gives the range rate a hundred times better than this, in m/s.
_IMPLAUSIBLE = 0.01


def _compare_with_orbits(data: DayData, day: np.datetime64) -> None:
    """Name wrong units or time tags, which would otherwise show only as a fit that diverges."""
    approximate = range_rate(*(satellite.states for satellite in data.satellites))[0]
    for name, observed in data.range_rates.items():
        misfit = np.abs(observed - approximate)
        if np.isfinite(misfit).any() and (typical := np.nanmedian(misfit)) > _IMPLAUSIBLE:
            warn(
                f"on {day}, the range rates of {RANGING[name].product} differ from those of the "
                f"orbits by {typical:.2g} m/s; check their units and time tags"
            )


def screen_day(inputs: Inputs, configuration: Configuration, day: Any) -> xr.Dataset:
    """Do the work of `screen` for one day."""
    day = as_day(day)
    data = load_day(inputs.catalogue, day, configuration, inputs.orientation(configuration))
    _compare_with_orbits(data, day)
    aod = None
    if configuration.models.aod and data.arcs:
        aod = load_aod(inputs.aod, *data.epochs.time[[data.arcs[0].start, data.arcs[-1].stop - 1]])
        aod = up_to(aod, configuration.models.aod_degree)
        data.sources.append(aod_source(aod))
    return screened_dataset(data, aod, configuration)


def screen(
    data: Data,
    configuration: Configuration | str = "default",
    *,
    aod: Data | None = None,
    earth_orientation: Orientation | None = None,
) -> xr.Dataset:
    """Screen Level-1B data, bring them onto the 5 s grid, and cut them into arcs.

    Parameters
    ----------
    data
        A folder, an `l1bio.Catalogue`, or a list of datasets as `l1bio` reads them, in any units.
    configuration
        A `Configuration`, or a strategy's name. ``job.start`` and ``job.end`` choose the days.
    aod
        AOD1B, in any of the forms of `data`, if it is not among them.
    earth_orientation
        A C04 file, or a dataset of ``x_pole``, ``y_pole``, ``ut1_minus_utc``, ``dx`` and ``dy``
        over days, in place of the configured table.

    Returns
    -------
    xarray.Dataset
        Range rates, celestial positions, attitude and accelerations over `epoch`, with NaN where
        nothing is used; ``arc_start`` and ``arc_end``; the table ``excluded_*`` of what was left
        out, and why; and the days' AOD1B and Earth orientation. It may be changed before
        `linearise` takes it.
    """
    configuration = as_configuration(configuration)
    inputs = open_inputs(data, aod, earth_orientation)
    days = inputs.days(configuration)
    parts = thread_map(lambda day: screen_day(inputs, configuration, day), days)
    for line in advice([exclusions_of(part) for part in parts]):
        warn(line)
    return join(parts, RECORDS, aod_c=0.0, aod_s=0.0)
