from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from gravmodel.support.errors import InputError, InputWarning
from solver.config.schema import Configuration
from solver.inputs.aod import load_aod
from solver.inputs.days import find_days
from tests.solver.inputs.mission import DAY, GRID, Mission, fingerprint_of
from tests.solver.running import watch_parsing


def days_of(mission, aod=False, **settings):
    return find_days(mission.catalogue, Configuration(models={"aod": aod}, **settings))


def test_span_is_inclusive_and_keeps_incomplete_days(mission):
    mission.complete(3).ranging(GRID + 86400)
    assert days_of(mission) == [DAY, DAY + 1, DAY + 3]
    assert days_of(mission, job={"start": "2019-07-02", "end": "2019-07-04"}) == [DAY + 1, DAY + 3]


@pytest.mark.parametrize(
    ("removed", "settings", "message"),
    [
        ("*", {}, "no Level-1B data"),
        ("", {"job": {"start": "2020-01-01"}}, "run from 2019-07-01 to 2019-07-01"),
        ("", {"job": {"start": "2019-07-02", "end": "2019-07-01"}}, "lies before"),
        ("ACT*", {}, r"no accelerometer data \(.*--no-accelerometer"),
        ("ACT*_D_*", {}, "of satellite D.*--no-accelerometer"),
        ("SCA*", {}, "no attitude.*--no-accelerometer"),
        ("KBR*", {}, "no K-band ranging"),
        ("GNI*", {}, "no orbit"),
        ("*_C_*", {}, "satellite D only; add the files of satellite C"),
        ("", {"laser": {"use": True}}, "no laser ranging"),
        ("", {"positions": {"source": "kinematic"}}, 'no kinematic orbit.*"best"'),
        ("", {"aod": True}, "no AOD1B file for 2019-07-01.*--no-aod"),
    ],
)
def test_what_is_missing_gets_a_remedy(mission, removed, settings, message):
    for path in mission.folder.glob(removed or "nothing"):
        path.unlink()
    with pytest.raises(InputError, match=message):
        days_of(mission, **settings)


def test_products_that_never_meet_on_one_day(mission):
    mission.path("KBR1B", "C").unlink()
    mission.ranging(GRID + 86400)
    with pytest.raises(InputError, match=r"no day has all products: 2019-07-01.*KBR1B"):
        days_of(mission)


def test_missions_may_share_a_folder_but_not_a_day(mission):
    earlier = Mission(mission.folder, DAY - 1, "AB").complete()
    assert days_of(mission) == [DAY - 1, DAY]
    assert [own.name for own in mission.load(-1).satellites] == ["A", "B"]
    earlier.ranging(GRID + 86400)
    for call in (lambda: days_of(mission), mission.load):
        with pytest.raises(InputError, match="2019-07-01 has files of both"):
            call()


def test_absent_events_file_is_named(mission):
    with pytest.warns(InputWarning, match="no sequence of events"):
        days_of(mission, screening={"events": {}})


def test_aod_encloses_the_span_and_needs_the_next_day(mission):
    mission.aod(0)
    start, noon, end = mission.dates([0, 43205, 86395])
    assert load_aod(mission.catalogue, start, noon).sizes["time"] == 6
    for call in (lambda: days_of(mission, True), lambda: load_aod(mission.catalogue, start, end)):
        with pytest.raises(InputError, match=r"next day's.*--end 2019-06-30.*--no-aod"):
            call()
    mission.aod(1)
    mission.ranging(GRID + 5 * 86400)  # a day that cannot be solved needs no AOD1B
    assert days_of(mission, True) == [DAY, DAY + 5]
    for last in (end, DAY + 1):
        aod = load_aod(mission.catalogue, start, last, max_degree=2)
        assert dict(aod.sizes) == {"time": 9, "degree": 3, "order": 3}
        assert np.allclose(1e15 * aod["c"].values[:, 2, 0], 10800 * np.arange(9))


def test_fingerprint_follows_just_what_the_day_depends_on(mission):
    def fingerprint(**settings):
        settings = {"screening": {"events": {}}} | settings
        return fingerprint_of(mission.catalogue, DAY, Configuration(**settings))

    seen = [fingerprint()]
    mission.ranging(GRID + 2 * 86400)
    mission.ranging(GRID, "LRI1B")
    mission.events((3e5, "C", "MANV", [10]))
    assert fingerprint(job={"max_degree": 9}, positions={"sigma": 1}) == seen[0]
    for change in (
        lambda: mission.ranging(GRID[1:]),
        lambda: mission.accelerometer("D", GRID - 86400),
        lambda: mission.aod(1),
        lambda: mission.events((300, "C", "MANV", [10])),
    ):
        change()
        seen.append(fingerprint())
    assert len(set(seen)) == len(seen)


def test_threads_parse_each_file_once(mission, monkeypatch):
    mission.complete(1).complete(2)
    parsed = watch_parsing(monkeypatch)
    with ThreadPoolExecutor(3) as pool:
        days = list(pool.map(mission.load, range(3)))
    assert [len(day.arcs) for day in days] == [4, 4, 4]
    assert len(parsed) == len(set(parsed)) == 21


def test_day_outside_the_table_of_earth_orientation(tmp_path):
    with pytest.raises(InputError, match="2049"):
        Mission(tmp_path, np.datetime64("2049-01-01")).load()
