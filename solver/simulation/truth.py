"""The records of what really happened: truth.toml, the true orbits and the mission's events."""

from datetime import datetime
from typing import Any

import numpy as np
import xarray as xr

import l1bio
from gravmodel.field import describe
from gravmodel.orbits import ORBIT_ATTRIBUTES
from l1bio.times import time_coordinate
from solver.constants import DAY_SECONDS, STEP_SECONDS
from solver.simulation.accelerometer import Calibration, stuck_span
from solver.simulation.flight import Flight, Setup
from solver.simulation.instability import gain
from solver.simulation.jumps import Jump, bias_steps, scale_jumps
from solver.simulation.noise import noise_levels
from solver.simulation.ranging import LASER_SCALE, LASER_TIME_SHIFT, phase_centres
from solver.simulation.systematic import origin_offset
from solver.simulation.troubles import TROUBLES


def describe_truth(setup: Setup) -> dict[str, Any]:
    """Return the tables of truth.toml. Times are on the GPS scale."""
    scenario = setup.scenario
    settings = scenario.model_dump(mode="json", exclude_none=True) | scenario.degrees
    calibrations = {name: vars(Calibration.draw(setup, name)) for name in scenario.satellites}
    tables = {
        "scenario": settings | {"start": scenario.first_day},
        "accelerometer": {
            name: {key: values.tolist() for key, values in calibration.items()}
            for name, calibration in calibrations.items()
        },
        "noise": noise_levels(scenario),
        "events": [
            {
                "kind": event.kind,
                "product": event.product,
                "satellite": event.satellite,
                "start": _datetime(setup, event.start),
                "end": _datetime(setup, event.end),
            }
            for event in setup.schedule.events
        ],
    }
    if scenario.troubles:
        tables["troubles"] = _describe_troubles(setup)
    laser = {"laser": {"scale": LASER_SCALE, "time_shift": LASER_TIME_SHIFT}}
    return tables | (laser if scenario.laser else {})


def _describe_troubles(setup: Setup) -> dict[str, dict[str, Any]]:
    """Return each trouble's size and unit, and what was drawn for it."""
    scenario = setup.scenario
    scales = {"daily_scale": {name: _daily_scales(setup, name) for name in scenario.satellites}}
    stuck, start, end = stuck_span(setup)
    span = {"start": _datetime(setup, start), "end": _datetime(setup, end)}
    drawn: dict[str, dict[str, Any]] = {
        "stuck_accelerometer": {"satellite": stuck} | span,
        "origin_offset": {"vector": origin_offset(setup).tolist()},
        "phase_centre": {
            "position": dict(zip(scenario.satellites, phase_centres(setup).tolist(), strict=True))
        },
        "scale_drift": scales,
        "scale_jumps": scales | {"jumps": [_describe(setup, jump) for jump in scale_jumps(setup)]},
        "bias_steps": {"steps": [_describe(setup, step) for step in bias_steps(setup)]},
    }
    return {
        name: {"size": size, "unit": TROUBLES[name].unit} | drawn.get(name, {})
        for name, size in scenario.troubles.items()
    }


def _daily_scales(setup: Setup, satellite: str) -> list[list[float]]:
    """Return each day's mean of the scale matrix's diagonal. A transplant follows its donor."""
    measuring, days = setup.scenario.measuring_satellites, setup.scenario.days
    minutes = np.arange(30, days * DAY_SECONDS, 60)
    factors = gain(setup, satellite if satellite in measuring else measuring[0], minutes)
    standing = np.diag(Calibration.draw(setup, satellite).scale)
    return (standing * factors.reshape(days, -1, 3).mean(axis=1)).tolist()


def _describe(setup: Setup, jump: Jump) -> dict[str, Any]:
    return {
        "time": _datetime(setup, jump.second),
        "satellite": jump.satellite,
        "change": jump.change.tolist(),
    } | ({"key": jump.key} if jump.key else {})


def _datetime(setup: Setup, second: int) -> datetime:
    return setup.time(second).astype("datetime64[s]").item()


def true_orbits(flight: Flight) -> xr.Dataset:
    """Return both centres of mass over one day, every 5 s."""
    rows = flight.rows(STEP_SECONDS)
    states = np.array([track.states[rows] for track in flight.tracks])
    dimensions = ("satellite", "time", "axis")
    variables = {
        "position": (dimensions, states[..., :3], describe("true position", "m")),
        "velocity": (dimensions, states[..., 3:], describe("true velocity", "m s-1")),
    }
    coordinates = {
        "time": time_coordinate(flight.epochs.time[rows]),
        "satellite": ("satellite", [t.satellite for t in flight.tracks], describe("satellite")),
        "axis": ("axis", list("xyz"), describe("axis of the celestial frame")),
    }
    return xr.Dataset(variables, coordinates, dict(ORBIT_ATTRIBUTES))


def sequence_of_events(setup: Setup) -> xr.Dataset:
    """Return the events that the mission would list."""
    lines: list[tuple[Any, ...]] = []
    for event in setup.schedule.select("calibration", "manoeuvre"):
        start, end = setup.time(event.start), setup.time(event.end)
        if event.kind == "manoeuvre":
            values = [event.end - event.start, 0.05, 0, 0]
            lines.append((start, event.satellite, "MANV", values, "simulated orbit manoeuvre"))
        else:
            lines.append((start, event.satellite, "CMCAL", [1], "simulated calibration"))
            lines.append((end, event.satellite, "CMCAL", [0], "its end"))
    lines += [
        (setup.time(step.second), step.satellite, step.key, [1], "simulated change of state")
        for step in bias_steps(setup)
        if step.key
    ]
    return l1bio.make_events(sorted(lines, key=lambda line: line[0]))
