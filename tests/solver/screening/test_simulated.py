"""Planted events, against the screening of the HUST and the AIUB chain."""

import numpy as np
import pytest

import l1bio
from solver.config.schema import Configuration
from solver.inputs.days import find_days
from solver.screening.day import load_day
from solver.simulation import EVENTS, Scenario, read_truth

GAPS = {"short_gap", "long_gap", "phase_break"}
CHAINS = {
    "hust": (
        {"screening": {"events": {}, "pointing": {}, "kinematic_limit": 0.2}},
        GAPS | {"yaw_turn", "calibration", "kinematic_outlier"},
    ),
    "aiub": (
        {"screening": {"antenna_offset": {}, "acceleration": {}}, "orbit": {"arc": "24 h"}},
        GAPS | {"yaw_turn", "calibration", "accelerometer_outlier"},
    ),
}
# The other two show only in the residuals.
assert set(EVENTS) - CHAINS["hust"][1] - CHAINS["aiub"][1] == {"range_rate_outlier", "bad_day"}


@pytest.fixture(scope="module")
def simulation(simulated):
    scenario = Scenario(days=3, max_degree=2, rates="light", laser=True, events=EVENTS)
    return simulated(scenario)


def usable(day):
    """Mark the epochs that give an observation, for each kind."""
    in_arc = np.zeros(len(day.epochs), bool)
    for arc in day.arcs:
        in_arc[arc] = True
    positions = [own.observed[::2, 0].repeat(2) for own in day.satellites]
    return in_arc & np.isfinite([*day.range_rates.values(), *positions])


@pytest.mark.parametrize("chain", CHAINS)
def test_planted_events_are_found_and_little_else_is_lost(simulation, chain):
    settings, kinds = CHAINS[chain]
    catalogue = l1bio.Catalogue(simulation.l1b)
    configuration = Configuration(laser={"use": True}, **settings)
    days = [load_day(catalogue, day, configuration) for day in find_days(catalogue, configuration)]
    exclusions = [exclusion for day in days for exclusion in day.exclusions]
    time = np.concatenate([day.epochs.time for day in days])
    events = [event for event in read_truth(simulation.folder)["events"] if event["kind"] in kinds]
    assert {event["kind"] for event in events} == kinds

    good = np.ones(len(time), bool)
    for event in events:
        start, end = np.datetime64(event["start"]), np.datetime64(event["end"])
        good &= (time < start) | (time >= end)
        middle = start + (end - start) / 2
        assert any(
            found.product == event["product"] and found.start <= middle < found.end
            for found in exclusions
        ), event
    # Margins and pieces too short for an arc count as lost.
    lost = 1 - np.hstack([usable(day) for day in days])[:, good].mean(axis=1)
    assert lost.max() < 0.02
