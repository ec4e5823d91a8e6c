"""Screened GPS code and phase as a table over `gps_observation`."""

from dataclasses import fields

import numpy as np
import xarray as xr

from gravmodel.field import describe
from solver.constants import EPOCHS_PER_DAY, STEP_SECONDS
from solver.data.day import DayData, GpsDay
from solver.data.records import Records
from solver.data.tables import Variables, records_of, si, texts, times
from solver.gps.model import Equations
from solver.gps.tracking import Tracking

_ROW = "gps_observation"
#: By field of the equations and the tracking: the further dimension, the meaning, and the units.
_COLUMNS = {
    "seconds": (None, "time of reception since midnight", "s"),
    "prn": (None, "number of the GPS satellite", "1"),
    "lock": (None, "the receiver's record of its lock on the signal", "1"),
    "wide_lane": (None, "Melbourne-Wübbena combination, in wide-lane cycles", "1"),
    "position": ("axis", "Earth-fixed position about which the row is linearised", "m"),
    "design": ("gps_unknown", "derivative by position and clock", "1"),
    "misfit": ("gps_signal", "observed minus computed, ionosphere-free", "m"),
    "sine": (None, "sine of the elevation", "1"),
    "clock_variance": (None, "variance of the interpolated GPS clock", "m2"),
    "clock_step_variance": (None, "variance of that clock's change from the last epoch", "m2"),
    "reported": (None, "a pass starts here because of a flag or a gap", "1"),
    "slips": (None, "a pass starts here because of a cycle slip", "1"),
    "outliers": ("gps_signal", "the observation is rejected", "1"),
    "clock_share": (None, "what the GPS clock adds to the variance of the phase", "1"),
}
_OF_EQUATIONS = [field.name for field in fields(Equations)]


def _column(tracking: Tracking, name: str) -> np.ndarray:
    return getattr(tracking.equations if name in _OF_EQUATIONS else tracking, name)


def gps_dataset(data: DayData) -> xr.Dataset:
    """Return the day's code and phase. A satellite without them has NaN and no rows."""
    sigma = np.full((len(data.satellites), 1, 2), np.nan)
    position = np.full((len(data.satellites), EPOCHS_PER_DAY, 3), np.nan)
    products, tracked = [], {}
    for index, satellite in enumerate(data.satellites):
        products.append([satellite.gps.records.product if satellite.gps else ""])
        if gps := satellite.gps:
            tracked[satellite.name], sigma[index] = gps.tracking, gps.tracking.sigma
            epochs = np.rint(gps.records.times / STEP_SECONDS).astype(int)
            inside = (epochs >= 0) & (epochs < EPOCHS_PER_DAY)
            position[index, epochs[inside]] = gps.records.values[inside]
    at_zenith = describe("standard deviation at the zenith", "m")
    alone = describe("Earth-fixed position from the day's code and phase alone", "m")
    variables: Variables = {
        "gps_product": texts(("satellite", "day"), products, "product of code and phase, if any"),
        "gps_sigma": (("satellite", "day", "gps_signal"), sigma, at_zenith),
        "gps_kinematic_position": (("satellite", "epoch", "axis"), position, alone),
        "gps_signal": texts("gps_signal", ["code", "phase"], "signal"),
    }
    if tracked:
        receivers = np.repeat(list(tracked), [len(item.equations) for item in tracked.values()])
        variables["gps_receiver"] = texts(_ROW, receivers, "satellite that observed")
        variables["gps_day"] = times(_ROW, np.full(len(receivers), data.epochs.time[0]), "day")
        variables["gps_unknown"] = texts("gps_unknown", [*"xyz", "clock"], "unknown of the epoch")
        for name, (axis, about, units) in _COLUMNS.items():
            values = np.concatenate([_column(tracking, name) for tracking in tracked.values()])
            variables[f"gps_{name}"] = (_ROW, axis)[: values.ndim], values, describe(about, units)
    return xr.Dataset(variables)


def gps_of(
    screened: xr.Dataset, grid: xr.Dataset, satellite: str, day: np.datetime64, stride: int
) -> GpsDay | None:
    """Invert `gps_dataset` for one satellite, whose variables on the day's grid are `grid`."""
    if "gps_product" not in screened:
        return None
    daily = screened[["gps_product", "gps_sigma"]].sel(satellite=satellite, day=day)
    if not (product := str(daily["gps_product"].item())):
        return None
    rows = records_of(screened, "gps_day", day)
    rows = rows.isel({_ROW: rows["gps_receiver"].to_numpy() == satellite}).transpose(_ROW, ...)
    columns = {
        name: rows[f"gps_{name}"].to_numpy() if units == "1" else si(rows, f"gps_{name}", units)
        for name, (_, _, units) in _COLUMNS.items()
    }
    equations = Equations(**{name: columns.pop(name) for name in _OF_EQUATIONS})
    tracking = Tracking(equations, sigma=si(daily, "gps_sigma", "m"), **columns)
    position = si(grid, "gps_kinematic_position", "m", "epoch", "axis")
    epochs = np.flatnonzero(np.isfinite(position[:, 0]))
    seconds, flags = epochs * float(STEP_SECONDS), np.zeros(len(epochs), np.uint8)
    records = Records("kinematic", product, satellite, seconds, position[epochs], flags)
    return GpsDay(tracking, records, stride, product)
