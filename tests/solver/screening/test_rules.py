import numpy as np
import pytest

from solver.config.screening import Screening
from tests.solver.inputs.mission import (
    GRID,
    WHOLE_ARCS,
    Mission,
    arcs,
    drag,
    excluded,
    inside,
    range_rate,
    with_burn,
)


def test_harmless_bits_cost_nothing(mission):
    mission.ranging(qualflg=0b01111100)
    mission.accelerometer("C", qualflg=0b11111100)
    mission.camera("D", qualflg=0xFF)
    assert mission.load().exclusions == []


def test_flagged_and_non_finite_records_are_left_out(mission):
    flags = (GRID == 1000) + 2 * inside(GRID, 2000, 2020) + 128 * (GRID == 3000)
    mission.ranging(range_rate=np.where(GRID == 4000, np.inf, range_rate(GRID)), qualflg=flags)
    mission.accelerometer("C", extra=1e-6 * (GRID == 5000)[:, None], qualflg=(GRID == 5000) * 1)
    data = mission.load()
    assert excluded(data) == [
        (990, 1015, "KBR1B", "phase break"),
        (2000, 2020, "KBR1B", "antenna offset correction flagged as unreliable"),
        (3000, 3005, "KBR1B", "flagged as interpolated"),
        (4000, 4005, "KBR1B", "values not finite"),
        (5000, 5005, "ACT1B", "proof mass voltage flagged as out of range, filled, satellite C"),
    ]
    assert (arcs(data), np.isnan(data.range_rates["range_rate"]).sum()) == (WHOLE_ARCS, 11)
    assert np.abs(data.satellites[0].acceleration - drag(GRID)).max() < 1e-10
    assert excluded(mission.load(screening={"flags": False})) == [excluded(data)[3]]


def test_listed_events(mission):
    mission.events(
        (-500, "D", "KBRCAL", [1]),
        (500, "D", "KBRCAL", [0]),
        (9000, "C", "CMCAL", [1]),
        (9100, "D", "CMCAL", [1], "taken back", True),
        (9180, "C", "CMCAL", [0]),
        (20000, "A", "MANV", [100]),
        (30000, "D", "MANV", [100, 0.1, 0, 0]),
        (50000, "C", "KBRCAL", [1]),
    )
    data = mission.load(screening={"events": {}})
    assert excluded(data) == [
        (0, 565, "KBR1B", "K-band calibration (KBRCAL), satellite D"),
        (8940, 9245, "ACT1B", "centre-of-mass calibration (CMCAL), satellite C"),
        (8940, 9245, "KBR1B", "centre-of-mass calibration (CMCAL), satellite C"),
        (29890, 30165, "ACT1B", "orbit manoeuvre (MANV), satellite D"),
        (29890, 30165, "GNI1B", "orbit manoeuvre (MANV), satellite D"),
        (49940, 51865, "KBR1B", "K-band calibration (KBRCAL), satellite C"),
    ]
    assert arcs(data)[:5] == [
        (0, 8940),
        (9245, 21600),
        (21600, 29890),
        (30165, 43200),
        (43200, 64800),
    ]
    assert len(mission.load(screening={"events": {"kinds": ["MANV"]}}).exclusions) == 2
    assert mission.load().exclusions == []


def test_antenna_offset_limit_goes_by_date_also_across_midnight(mission):
    mission.ranging(ant_centr_rate=-2e-6 * (GRID == 9000))
    mission.ranging(GRID - 86400, ant_centr_rate=2e-6 * (GRID == 86300))
    reason = "antenna offset rate over 1 µm/s"
    data = mission.load(screening={"antenna_offset": {}})
    assert excluded(data) == [(0, 505, "KBR1B", reason), (8400, 9605, "KBR1B", reason)]
    assert arcs(data)[:2] == [(505, 8400), (9605, 21600)]
    overrides = [{"start": "2019-07-01", "end": "2019-07-01", "limit": 3e-6}]
    data = mission.load(screening={"antenna_offset": {"overrides": overrides}})
    assert arcs(data)[:2] == [(505, 21600), (21600, 43200)]


def test_before_rl03_only_lasting_antenna_offsets_split(tmp_path):
    mission = Mission(tmp_path, pair="AB").complete()
    mission.ranging(ant_centr_rate=2e-6 * ((GRID == 3000) | inside(GRID, 9000, 9100)))
    data = mission.load(screening={"antenna_offset": {}})
    assert [span[:2] for span in excluded(data)] == [(3000, 3005), (8400, 9700)]
    assert arcs(data)[:2] == [(0, 8400), (9700, 21600)]
    published = {"antenna_offset": {"averaging_before_rl03": "0 s"}}
    assert arcs(mission.load(screening=published))[0] == (0, 2400)


def test_acceleration_is_judged_against_the_median_before_filtering(mission):
    times = np.arange(86400.0)
    spikes = 1.2e-5 * (times == 9002) + 8e-6 * (times == 30000)
    mission.accelerometer("D", times, np.outer(spikes, [0, -1, 0]))
    reason = "acceleration over 10 µm/s² from the day's median, satellite D"
    assert excluded(mission.load(screening={"acceleration": {}})) == [(8400, 9610, "ACT1B", reason)]


def test_kinematic_positions_far_from_the_reduced_dynamic_orbit(mission):
    times = GRID[::2]
    errors = 0.21 * inside(times, 1000, 1030) + 0.19 * (times == 2000)
    for satellite in "CD":
        position = mission.states(satellite, times)[:, :3]
        mission.kinematic(satellite, times, position + np.outer(errors, [0, satellite == "C", 0]))
    data = mission.load(screening={"kinematic_limit": 0.2})
    assert excluded(data) == [(1000, 1030, "kinematic", "over 20 cm from GNI1B, satellite C")]
    assert [np.isfinite(own.observed[:, 0]).sum() for own in data.satellites] == [8637, 8640]


@pytest.mark.parametrize("satellite", "CD")
@pytest.mark.parametrize("start", [30002, 86390])
def test_unlisted_manoeuvre_splits_the_arc(mission, satellite, start):
    mission.complete(1)
    for times in (GRID, GRID + 86400):
        states = with_burn(times, mission.states(satellite, times), start, 0.005)
        mission.orbit(satellite, times, states=states)
    data = mission.load(accelerometer={"use": False})
    [(first, last, _, reason)] = excluded(data)
    assert start - 120 < first < start < last < start + 120
    assert reason == "orbit manoeuvre, satellite C or D"
    assert not any(begin <= start < end for begin, end in arcs(data))
    assert mission.load(screening={"manoeuvres": False}).exclusions == []


def test_one_faulty_velocity_is_no_manoeuvre(mission):
    states = mission.states("C")
    states[500, 3] += 0.1
    mission.orbit("C", states=states)
    assert mission.load().exclusions == []


def test_override_must_not_end_before_it_starts():
    overrides = [{"start": "2017-12-31", "end": "2017-01-01", "limit": 3e-6}]
    with pytest.raises(ValueError, match="before start"):
        Screening(antenna_offset={"overrides": overrides})
