import numpy as np
import xarray as xr

from solver.config.schema import Configuration
from solver.screening.dataset import day_of, screened_dataset
from tests.solver.inputs.mission import arcs, excluded, fingerprint_of

RULE = {"screening": {"events": {}}}
LAUNCH = (np.datetime64("2000-01-01T12:00") - np.datetime64("2019-07-01")) / np.timedelta64(1, "s")


def described(data):
    return [(satellite.instrument, satellite.bias_steps) for satellite in data.satellites]


def test_a_transplant_shares_the_events_of_its_donor(mission, tmp_path):
    mission.events(
        (LAUNCH, "C", "ACC", [1]),
        (-9000, "C", "ACC", [1]),
        (-7200, "D", "ACCR", [2]),
        (1001, "C", "ACCT", [20]),
        (5000, "D", "ICUVP", [1]),
        (90000, "C", "ACC", [2]),
    )
    data = mission.load(**RULE)
    assert described(data) == [
        ("ACT1B RL04, measured", (201,)),
        ("ACT1B RL04, transplanted, since 2019-06-30T22:00:00", (201, 1000)),
    ]
    assert data.exclusions == []
    assert described(mission.load())[1] == ("ACT1B RL04, transplanted", ())
    assert described(mission.load(accelerometer={"use": False}, **RULE)) == [("", ())] * 2

    screened_dataset(data, None, Configuration()).to_netcdf(tmp_path / "day.nc")
    stored = xr.load_dataset(tmp_path / "day.nc")
    assert described(day_of(stored, mission.day, Configuration())) == described(data)
    older = stored.drop_vars(["instrument", "bias_step"])
    assert described(day_of(older, mission.day, Configuration())) == [("", ())] * 2


def test_the_day_of_a_change_shares_its_scale_with_no_other(mission):
    mission.events((3600, "C", "ACCR", [2]))
    label = mission.load(**RULE).satellites[0].instrument
    assert label == "ACT1B RL04, measured, changed 2019-07-01T01:00:00"


def test_only_events_that_bear_on_the_day_change_its_fingerprint(mission):
    prints = []
    for line in [(9e4, "C", "ACC"), (9e5, "C", "ACCT"), (-9e5, "C", "ACC"), (50, "C", "ACCT")]:
        mission.events((*line, [2]))
        prints.append(str(fingerprint_of(mission.catalogue, mission.day, Configuration(**RULE))))
    assert prints[0] == prints[1]
    assert len(set(prints)) == 3


def test_the_rule_can_leave_them_out(mission):
    mission.events((10000, "D", "ACCT", [20]))
    settings = {"screening": {"events": {"kinds": ["ACCT"]}}}
    data = mission.load(**settings)
    reason = "change of the accelerometer's heating (ACCT), satellite D"
    assert excluded(data) == [(9940, 10065, "ACT1B", reason)]
    assert arcs(data)[:2] == [(0, 9940), (10065, 21600)]
    assert mission.load(accelerometer={"use": False}, **settings).exclusions == []
