"""Screened data as a dataset over the 5 s grid, with their arcs and exclusions."""

from typing import Any

import numpy as np
import xarray as xr

from gravmodel.field import describe
from gravmodel.orbits import ORBIT_ATTRIBUTES
from gravmodel.support.errors import InputError
from gravmodel.support.times import DAY
from solver.config.constrained import AXES
from solver.config.observables import RANGING, ranging_in_use
from solver.config.schema import Configuration
from solver.config.section import steps
from solver.data.arc import Arc
from solver.data.day import DayData, SatelliteData
from solver.data.tables import (
    Variables,
    arc_table,
    arcs_of,
    exclusion_table,
    exclusions_of,
    merge,
    on_grid,
    records_of,
    si,
    texts,
    times,
    vector_coordinates,
)
from solver.frames.epochs import orient
from solver.inputs.orientation import orientation_dataset, orientation_of
from solver.screening.gps_table import gps_dataset, gps_of

_VECTOR, _MATRIX = ("epoch", "axis"), ("epoch", "axis", "axis_2")
#: By variable: its dimensions for one satellite, its meaning, and its units.
_OF_SATELLITE = {
    "approximate_position": (_VECTOR, "approximate celestial position", "m"),
    "approximate_velocity": (_VECTOR, "approximate celestial velocity", "m s-1"),
    "observed_position": (_VECTOR, "observed celestial position", "m"),
    "position_covariance": (_MATRIX, "covariance of the observed position", "m2"),
    "acceleration": (_VECTOR, "uncalibrated acceleration, science reference frame", "m s-2"),
    "attitude": (_MATRIX, "rotation from the science reference frame to the celestial one", "1"),
}
RECORDS = ("day", "epoch", "arc", "exclusion", "eop_day", "aod_epoch", "gps_observation")
_AOD_CONSTANTS = ("earth_gravity_constant", "radius")
_SHORTEST_ARC = steps("5 min")


def _in_use(configuration: Configuration) -> list[str]:
    unused = [] if configuration.accelerometer.use else ["acceleration", "attitude"]
    unused += [] if configuration.positions.epoch_covariances else ["position_covariance"]
    return [name for name in _OF_SATELLITE if name not in unused]


def _arrays(satellite: SatelliteData) -> dict[str, np.ndarray | None]:
    arrays = (*np.hsplit(satellite.states, 2), satellite.observed, satellite.covariance)
    return dict(
        zip(_OF_SATELLITE, (*arrays, satellite.acceleration, satellite.attitude), strict=True)
    )


def _aod_dataset(aod: xr.Dataset) -> xr.Dataset:
    constants = {key: aod.attrs[key] for key in _AOD_CONSTANTS if key in aod.attrs}
    part = xr.Dataset({f"aod_{kind}": aod[kind].assign_attrs(constants) for kind in "cs"})
    return part.reset_coords(drop=True).rename(time="aod_epoch")


def _instrument_of(
    screened: xr.Dataset, grid: xr.Dataset, name: str, day: np.datetime64
) -> tuple[str, tuple[int, ...]]:
    """Return the label and the bias steps. Data stored without them have none."""
    label = screened["instrument"].sel(satellite=name, day=day) if "instrument" in screened else ""
    # Epochs that the user took out come back as NaN, which is no step.
    marked = grid["bias_step"].to_numpy() == 1 if "bias_step" in grid else []
    return str(np.asarray(label)), tuple(np.flatnonzero(marked).tolist())


def screened_dataset(
    data: DayData, aod: xr.Dataset | None, configuration: Configuration
) -> xr.Dataset:
    """Return one day's screened data as a dataset."""
    time, orientation = data.epochs.time, data.epochs.orientation
    variables: Variables = {
        RANGING[name].variable: (
            "epoch",
            values,
            describe(f"{RANGING[name].instrument} range rate between the centres of mass", "m s-1"),
        )
        for name, values in data.range_rates.items()
    }
    arrays = [_arrays(satellite) for satellite in data.satellites]
    for name in _in_use(configuration):
        dimensions, about, units = _OF_SATELLITE[name]
        absent = np.full((len(time), 3, 3)[: len(dimensions)], np.nan)
        values = np.array([absent if given[name] is None else given[name] for given in arrays])
        variables[name] = ("satellite", *dimensions), values, describe(about, units)
    variables["kinematic"] = (
        ("satellite", "day"),
        [[satellite.kinematic] for satellite in data.satellites],
        describe("whether the observed positions are free of any gravity model"),
    )
    about = "what produced the accelerations; days with one label can share a scale matrix"
    labels = [[satellite.instrument] for satellite in data.satellites]
    variables["instrument"] = texts(("satellite", "day"), labels, about)
    about = "whether a listed event may make the accelerometer's bias jump here"
    marks = [np.isin(np.arange(len(time)), one.bias_steps) for one in data.satellites]
    variables["bias_step"] = ("satellite", "epoch"), np.array(marks), describe(about)
    variables["sources"] = texts("day", ["\n".join(data.sources)], "product behind each purpose")
    arcs = [Arc(data, span) for span in data.arcs]
    variables |= arc_table(arcs) | exclusion_table(data.exclusions)
    coordinates = vector_coordinates([satellite.name for satellite in data.satellites], time)
    coordinates["axis_2"] = texts("axis_2", list(AXES), "axis")
    coordinates["day"] = times("day", time[:1], "day")
    attributes = {"content": "screened_data", "earth_orientation": orientation.description}
    attributes |= ORBIT_ATTRIBUTES
    parts = [orientation_dataset(orientation, time[0])]
    parts += [] if aod is None else [_aod_dataset(aod)]
    parts += [gps_dataset(data)] if configuration.positions.source == "gps" else []
    return merge(xr.Dataset(variables, coordinates, attributes), *parts)


def _satellite(
    screened: xr.Dataset, grid: xr.Dataset, name: str, day: np.datetime64, settings: Configuration
) -> SatelliteData:
    grid = grid.sel(satellite=name)
    arrays: dict[str, Any] = dict.fromkeys(_OF_SATELLITE)
    for key in _in_use(settings):
        dimensions, _, units = _OF_SATELLITE[key]
        # Copies, so that later edits of the dataset do not reach the equations.
        arrays[key] = np.array(si(grid, key, units, *dimensions), order="C")
    return SatelliteData(
        name,
        np.hstack([arrays["approximate_position"], arrays["approximate_velocity"]]),
        arrays["observed_position"],
        bool(screened["kinematic"].sel(satellite=name, day=day)),
        arrays["position_covariance"],
        arrays["attitude"],
        arrays["acceleration"],
        gps_of(screened, grid, name, day, steps(settings.positions.step)),
        *(_instrument_of(screened, grid, name, day) if settings.accelerometer.use else ("", ())),
    )


def _check_arc(arc: Arc) -> None:
    if len(arc) < _SHORTEST_ARC:
        raise InputError(f"the {arc.name} is shorter than 5 min")
    for satellite in arc.satellites:
        for name, values in _arrays(satellite).items():
            continuous = name not in ("observed_position", "position_covariance")
            if continuous and values is not None and not np.isfinite(values).all():
                raise InputError(
                    f"`{name}` of satellite {satellite.name} has gaps in the {arc.name}; fill "
                    "them, or change `arc_start` and `arc_end` to leave them out"
                )


def day_of(screened: xr.Dataset, day: np.datetime64, configuration: Configuration) -> DayData:
    """Invert `screened_dataset` for one of the days, in whatever units they now are."""
    grid = on_grid(screened, day)
    names = screened["satellite"].to_numpy().tolist()
    data = DayData(
        orient(grid["epoch"].to_numpy(), orientation_of(screened, day)),
        tuple(_satellite(screened, grid, name, day, configuration) for name in names),
        {
            link.name: si(grid, link.variable, "m s-1", "epoch").copy()
            for link in ranging_in_use(configuration)
        },
        arcs_of(screened, day),
        exclusions_of(records_of(screened, "excluded_start", day)),
        str(screened["sources"].sel(day=day).item()).splitlines(),
    )
    for span in data.arcs:
        _check_arc(Arc(data, span))
    return data


def aod_of(screened: xr.Dataset, day: np.datetime64) -> xr.Dataset:
    """Return the ``glo`` coefficients of AOD1B from midnight to midnight."""
    if "aod_c" not in screened:
        raise InputError("the screened data hold no AOD1B; screen with it, or set models.aod false")
    aod = screened[["aod_c", "aod_s"]].rename(aod_c="c", aod_s="s", aod_epoch="time").sortby("time")
    time = aod["time"].to_numpy()
    first = max(int(np.searchsorted(time, day, "right")) - 1, 0)
    aod = aod.isel(time=slice(first, np.searchsorted(time, day + DAY) + 1)).drop_attrs(deep=False)
    return aod.assign_attrs(
        {key: aod["c"].attrs[key] for key in _AOD_CONSTANTS if key in aod["c"].attrs}
    )
