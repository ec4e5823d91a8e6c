"""What a day's ranging and pointing look like before a solution, the screened epochs included."""

import numpy as np
import xarray as xr

from gravmodel.field import describe
from solver.config.observables import RANGING_BY_ROLE
from solver.config.schema import Configuration
from solver.data.day import DayData
from solver.data.records import ANTENNA_OFFSET_COLUMN
from solver.data.tables import exclusion_table
from solver.equations.adjustment.fit import fit_day
from solver.equations.linearise import linearise
from solver.forces import Background
from solver.inputs.opening import Inputs
from solver.numerics.vectors import range_rate
from solver.screening.day import gridded_day
from solver.screening.grid.gridded import Gridded
from solver.screening.rules.pointing import boresight_on, pointing_angles
from solver.screening.screen import screen_day


def prefit_day(
    inputs: Inputs, configuration: Configuration, background: Background | None, data: DayData
) -> xr.Dataset:
    """Return the residuals, the antenna correction and the pointing of a screened day.

    With a `background`, the residuals are those of orbits that are fitted in its field.
    """
    day = data.epochs.time[0].astype("datetime64[D]")
    raw = gridded_day(inputs.catalogue, day, configuration, data.epochs.orientation)
    today, (observed, antenna, link) = raw.window.today, _ranging(raw)
    used = np.zeros(len(data.epochs), bool)
    for span in data.arcs if link else ():
        used[span] = np.isfinite(data.range_rates[link][span])
    residuals = observed - range_rate(*(satellite.states for satellite in data.satellites))[0]
    about = "The range rates less those of the navigation orbits"
    if background:
        about = "The range rates less those of orbits that are fitted in the a priori field"
        residuals = _fitted(inputs, day, configuration, background, observed, link)
    angles = np.full((2, len(data.epochs), 3), np.nan)
    for row, (name, twin) in enumerate(zip(raw.pair, raw.pair[::-1], strict=True)):
        if {("attitude", name), ("orbit", name), ("orbit", twin)} <= raw.values.keys():
            places = (raw.values["orbit", one][today, :3] for one in (name, twin))
            boresight = boresight_on(inputs.catalogue, name, day)[0]
            angles[row] = pointing_angles(raw.values["attitude", name][today], boresight, *places)
    variables = {
        "residual": ("epoch", residuals.astype("f4"), describe(about, "m s-1")),
        "antenna_rate": ("epoch", antenna.astype("f4"), describe("antenna correction", "m s-1")),
        "ranging_left_out": ("epoch", ~used, describe("whether no range rate is used")),
        "pointing": (
            ("satellite", "epoch", "angle"),
            angles.astype("f4"),
            describe("angle", "rad"),
        ),
    }
    labels = {"satellite": list(raw.pair), "angle": ["roll", "pitch", "yaw"]}
    return xr.Dataset(
        variables | exclusion_table(data.exclusions), labels | {"epoch": data.epochs.time}
    )


def _ranging(raw: Gridded) -> tuple[np.ndarray, np.ndarray, str]:
    """Return the first instrument's corrected rates, their antenna correction, and its name."""
    rates, antenna = raw.window.blank(), raw.window.blank()
    if not raw.links():
        return rates[raw.window.today], antenna[raw.window.today], ""
    records = raw.links()[0]
    rows, epochs = raw.window.match(records.times)
    # The records themselves, since the grid lacks those that are flagged.
    rates[epochs] = records.values[rows].sum(axis=1)
    antenna[epochs] = records.values[rows, ANTENNA_OFFSET_COLUMN]
    gridded = raw.values[records.role, raw.pair[0]]
    rates = np.where(np.isfinite(gridded), gridded, rates)
    return rates[raw.window.today], antenna[raw.window.today], RANGING_BY_ROLE[records.role].name


def _fitted(
    inputs: Inputs,
    day: np.datetime64,
    configuration: Configuration,
    background: Background,
    observed: np.ndarray,
    link: str,
) -> np.ndarray:
    """Return the residuals of the orbit fit, also at the epochs within arcs that it left out."""
    residuals = np.full(observed.size, np.nan)
    screened = screen_day(inputs, configuration, day)
    (current,) = linearise(screened, background, configuration).linearisations
    fit = fit_day(current.remembering(), background, learn=False)
    for index, orbits in fit.orbits.items() if link in fit.residuals else ():
        span = current.day.data.arcs[index]
        misfit = observed[span] - range_rate(*(orbit.states for orbit in orbits.values()))[0]
        # The rest is what the parameters of the ranging itself take up, which is smooth.
        rest = misfit - fit.residuals[link][span, 0]
        if (known := np.flatnonzero(np.isfinite(rest))).size:
            residuals[span] = misfit - np.interp(np.arange(rest.size), known, rest[known])
    return residuals
