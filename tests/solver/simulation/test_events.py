from itertools import pairwise

import numpy as np
import pytest

import l1bio
from solver.simulation import EVENTS, UNTIDY_EVENTS, Scenario, read_truth, simulate
from tests.solver.simulation.helpers import (
    SECOND,
    calibrated,
    columns,
    corrected_rate,
    make_setup,
    product,
    range_rate,
    true_states,
)


def planted(simulation, time, *kinds, name=None, satellite=""):
    """Mark the times inside the listed events."""
    inside = np.zeros(len(time), bool)
    for event in read_truth(simulation.folder)["events"]:
        fits = name in (None, event["product"]) and satellite in event["satellite"]
        if event["kind"] in kinds and fits:
            inside |= (time >= np.datetime64(event["start"])) & (time < np.datetime64(event["end"]))
    return inside


@pytest.mark.parametrize("days", [1, 2, 3, 6, 31, 366])
def test_brief_events_fit_without_overlap(days):
    events = make_setup(days=days, events=EVENTS, laser=True).schedule.events
    assert {event.kind for event in events} == set(EVENTS) - ({"bad_day"} if days == 1 else set())
    assert all(one.end <= other.start for one, other in pairwise(events))


def test_all_events_spoil_a_few_per_cent_of_six_days():
    events = make_setup(events=EVENTS).schedule.events
    spoiled = sum(event.end - event.start for event in events if event.kind != "bad_day")
    assert 0.01 < spoiled / (6 * 86400) < 0.03


def test_choosing_events_moves_none():
    everything = make_setup(events=EVENTS + UNTIDY_EVENTS).schedule
    assert list(make_setup(events=["yaw_turn"]).schedule.events) == everything.select("yaw_turn")
    assert not make_setup().schedule.events


@pytest.mark.parametrize(
    ("name", "pattern", "step"),
    [
        ("KBR1B", "KBR1B*", 5),
        ("LRI1B", "LRI1B*", 2),
        ("ACT1B", "ACT1B_*_{}_*", 5),
        ("SCA1B", "SCA1B_*_{}_*", 5),
        ("GNV1B", "GNV1B_*_{}_*", 5),
        ("kinematic", "GRACEFO-{1}_kinematicOrbit_*", 10),
    ],
)
def test_records_are_missing_in_the_listed_gaps_and_nowhere_else(eventful, name, pattern, step):
    time = np.datetime64("2019-07-01", "ns") + np.arange(0, 2 * 86400, step) * SECOND
    lost = 0
    for number, letter in enumerate("CD", 1):
        gaps = planted(eventful, time, "short_gap", "long_gap", name=name, satellite=letter)
        found = product(eventful, pattern.format(letter, number))["time"].values
        np.testing.assert_array_equal(found, time[~gaps])
        lost += gaps.sum() * step
    assert lost >= 1230


def test_range_rates_are_spoiled_just_where_the_truth_says(eventful):
    ranging = product(eventful, "KBR1B*")
    time = ranging["time"].values
    error = np.abs(corrected_rate(ranging) - range_rate(true_states(eventful, time)))
    kinds = ("yaw_turn", "range_rate_outlier", "phase_break")
    for kind in kinds:
        assert error[planted(eventful, time, kind, name="KBR1B")].max() > 5e-6
    assert error[~planted(eventful, time, *kinds, name="KBR1B")].max() < 1e-9
    breaks = planted(eventful, time, "phase_break", name="KBR1B")
    np.testing.assert_array_equal(ranging["qualflg"], breaks)


def test_accelerations_are_spoiled_just_where_the_truth_says(clean, eventful):
    largest = dict.fromkeys(["calibration", "accelerometer_outlier", "bad_day"], 0.0)
    for letter in "CD":
        time = product(eventful, f"ACT1B_*_{letter}_*")["time"].values
        error = np.abs(calibrated(eventful, letter, time) - calibrated(clean, letter, time)).max(1)
        assert error[~planted(eventful, time, *largest, "yaw_turn", satellite=letter)].max() < 1e-9
        for kind in largest:
            inside = planted(eventful, time, kind, satellite=letter)
            largest[kind] = error[inside].max(initial=largest[kind])
    assert min(largest["calibration"], largest["accelerometer_outlier"]) > 1e-5
    assert 5e-9 < largest["bad_day"] < 5e-8


def test_the_events_file_lists_the_calibration(clean, eventful):
    assert l1bio.read(clean.l1b / "TN-01_SOE.txt").sizes["time"] == 0
    listed = l1bio.read(eventful.l1b / "TN-01_SOE.txt")
    (event,) = (e for e in read_truth(eventful.folder)["events"] if e["kind"] == "calibration")
    assert listed["time"].values.astype("M8[s]").tolist() == [event["start"], event["end"]]
    assert set(listed["key"].values) == {"CMCAL"}


def test_kinematic_covariances_describe_the_errors_apart_from_the_outliers(eventful):
    for index, letter in enumerate("CD"):
        orbit = product(eventful, f"GRACEFO-{index + 1}_kinematicOrbit_*")
        time = orbit["time"].values
        error = columns(orbit, "{}pos") - true_states(eventful, time)[index, :, :3]
        entries = columns(orbit, *(f"cov_{ij}" for ij in ["xx", "yy", "zz", "xy", "xz", "yz"]))
        covariance = entries[:, [[0, 3, 4], [3, 1, 5], [4, 5, 2]]]
        squares = np.vecdot(error, np.linalg.solve(covariance, error[..., None])[..., 0])
        outliers = planted(eventful, time, "kinematic_outlier", satellite=letter)
        np.testing.assert_array_equal(np.linalg.norm(error, axis=1) > 0.2, outliers)
        assert squares[~outliers].mean() == pytest.approx(3, rel=0.03)


@pytest.mark.slow
def test_an_untidy_month(tmp_path):
    settings = {"rates": "light", "noise": "none", "thrusters": False, "kinematic": False}
    made = simulate(tmp_path, Scenario(days=3, max_degree=4, events=UNTIDY_EVENTS, **settings))
    events = {event["kind"]: event for event in read_truth(tmp_path)["events"]}
    days = {"2019-07-01", "2019-07-02", "2019-07-03"}
    days.remove(str(events["missing_day"]["start"].date()))
    assert {path.name[6:16] for path in made.l1b.glob("[KGS]??1B*")} == days
    days.remove(str(events["missing_file"]["start"].date()))
    assert {path.name[:16] for path in made.l1b.glob("AC*_D_*")} == {f"ACH1B_{days.pop()}"}

    # The transplant is the twin's drag of half a minute before, with the axis turned round.
    time = product(made, "ACH1B*")["time"].values
    donor, transplant = (calibrated(made, letter, time)[:, 0] for letter in "CD")
    assert np.median(np.abs(transplant[6:] + donor[:-6])) < 0.3 * np.median(
        np.abs(transplant + donor)
    )

    # A burn of 1 cm/s parts the satellites by 3 cm/s on average.
    revolution = np.arange(0, 5610, 5) * SECOND
    starts = np.array(["2019-07-01T00:00", "2019-07-03T22:25"], "M8[ns]")
    before, after = (range_rate(true_states(made, start + revolution)).mean() for start in starts)
    assert after - before == pytest.approx(0.03, abs=0.015)
    assert l1bio.read(made.l1b / "TN-01_SOE.txt")["key"].values.tolist() == ["MANV"]
