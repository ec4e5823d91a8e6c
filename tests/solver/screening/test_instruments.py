import numpy as np
import pytest

import l1bio
from gravmodel.support.errors import InputError, InputWarning
from tests.solver.inputs.mission import (
    GRID,
    WHOLE_ARCS,
    arcs,
    drag,
    excluded,
    inside,
    range_rate,
    without,
)

SECONDS = np.arange(86400.0)


def test_data_on_the_grid_pass_untouched(mission):
    mission.ranging(lighttime_rate=2e-7, ant_centr_rate=3e-8)
    data = mission.load()
    assert (arcs(data), data.exclusions) == (WHOLE_ARCS, [])
    assert np.array_equal(data.epochs.time, mission.dates(GRID))
    assert np.array_equal(data.range_rates["range_rate"], range_rate(GRID) + 2e-7 + 3e-8)
    assert np.array_equal(data.satellites[0].acceleration, drag(GRID))
    assert np.abs(data.satellites[1].attitude - mission.matrices("D")).max() < 1e-14


def test_gap_in_range_rates_splits_no_arc(mission):
    mission.ranging(without(GRID, (0, 50), (20000, 50000)))
    data = mission.load()
    assert arcs(data) == WHOLE_ARCS
    assert excluded(data) == [(0, 50, "KBR1B", "no data"), (20000, 50000, "KBR1B", "no data")]


@pytest.mark.parametrize("flags", [True, False])
def test_laser_is_filtered_but_never_across_a_phase_break(mission, flags):
    times = np.r_[0:50000:2, 50301:86400:2].astype(float)
    noise = 1e-6 * np.sin(2 * np.pi * 0.21 * times) + 0.1 * (times >= 20000)
    rates = range_rate(times) + noise
    mission.ranging(times, "LRI1B", range_rate=rates, qualflg=(times == 20000) * 1)
    data = mission.load(laser={"use": True}, screening={"flags": flags})
    error = data.range_rates["laser"] - range_rate(GRID) - 0.1 * (GRID >= 20000)
    assert np.nanmax(np.abs(error)) < 1e-10
    assert np.isnan(error).sum() < 150
    assert sum(end - start for start, end, *_ in excluded(data)) == 5 * np.isnan(error).sum()


def test_day_without_laser_is_solved_from_the_k_band(mission):
    data = mission.load(laser={"use": True})
    assert arcs(data) == WHOLE_ARCS
    assert np.isnan(data.range_rates["laser"]).all()
    assert excluded(data) == [(0, 86400, "LRI1B", "no data: no file")]


def test_fast_accelerations_are_filtered_up_to_the_ends(mission):
    mission.accelerometer("C", SECONDS, 1e-6 * (SECONDS == 40002)[:, None])
    pulse = mission.load().satellites[0].acceleration - drag(GRID)
    assert np.abs(pulse[~inside(GRID, 39900, 40100)]).max() < 1e-11
    assert 5 * pulse.sum(axis=0) == pytest.approx(1e-6, rel=1e-4)


def test_filter_draws_on_the_neighbouring_day(mission):
    mission.accelerometer("C", SECONDS)
    mission.accelerometer("C", SECONDS[:500] + 86400, 1e-6 * (SECONDS[:500] == 2)[:, None])
    pulse = mission.load().satellites[0].acceleration - drag(GRID)
    assert pulse[-1, 0] == pytest.approx(1e-6 * np.sinc(7 / 5) / 5, rel=0.2)


def test_short_gaps_are_filled_and_long_ones_split(mission):
    mission.accelerometer("C", without(SECONDS, (1000, 1100), (30000, 30105)))
    mission.camera("D", without(GRID, (2000, 2050), (63000, 63300), (64000, 64300)))
    data = mission.load()
    assert excluded(data) == [
        (1000, 1100, "ACT1B", "no data, filled, satellite C"),
        (2000, 2050, "SCA1B", "no data, filled, satellite D"),
        (30000, 30105, "ACT1B", "no data, satellite C"),
        (63000, 63300, "SCA1B", "no data, satellite D"),
        (63300, 64000, "SCA1B", "piece of an arc shorter than 30 min"),
        (64000, 64300, "SCA1B", "no data, satellite D"),
    ]
    assert arcs(data) == [
        (0, 21600),
        (21600, 30000),
        (30105, 43200),
        (43200, 63000),
        (64300, 86400),  # not cut at 18:00, which would leave too short a piece
    ]
    for arc in data.arcs:
        assert np.abs(data.satellites[0].acceleration - drag(GRID))[arc].max() < 2e-10
        assert np.abs(data.satellites[1].attitude - mission.matrices("D"))[arc].max() < 1e-6


def test_without_accelerometer_neither_it_nor_attitude_is_needed(mission):
    mission.path("ACT1B", "C").unlink()
    mission.path("SCA1B", "D").unlink()
    mission.camera("C", GRID[:100])
    data = mission.load(accelerometer={"use": False}, screening={"pointing": {}})
    assert (arcs(data), data.exclusions) == (WHOLE_ARCS, [])
    assert data.satellites[0].acceleration is data.satellites[0].attitude is None
    assert "pointing of D: not screened, for lack of SCA1B" in data.sources


@pytest.mark.parametrize("product", ["ACT1B", "SCA1B", "GNI1B", "KBR1B"])
def test_day_with_a_missing_file_says_so_and_has_no_arcs(mission, product):
    mission.path(product, "D").unlink()
    data = mission.load()
    reason = "no data: no file" + ("" if product == "KBR1B" else ", satellite D")
    assert excluded(data) == [(0, 86400, product.replace("GNI", "GNV"), reason)]
    assert (data.arcs, len(data.epochs)) == ([], 17280)


def test_file_without_a_sound_record_leaves_no_arc(mission):
    mission.accelerometer("D", SECONDS, np.nan)
    mission.camera("D", GRID[:1])
    mission.orbit("C", states=np.zeros((17280, 6)))
    data = mission.load(screening={"acceleration": {}, "pointing": {}})
    assert data.arcs == []
    assert (0, 86400, "ACT1B", "values not finite, satellite D") in excluded(data)


def test_broken_file_is_an_error_on_its_own_day_only(mission):
    path = mission.complete(1).path("KBR1B", "C", 1)
    path.write_bytes(path.read_bytes()[:-7])
    with pytest.warns(InputWarning, match=path.name):
        assert arcs(mission.load()) == WHOLE_ARCS
    with pytest.raises(InputError, match=path.name):
        mission.load(1)


def test_units_are_converted_file_by_file(mission):
    ranging = mission.complete(1).ranging()
    mission.path("KBR1B", "C").unlink()
    path = mission.path("KBR1B", "C", extension="nc")
    l1bio.write(
        ranging.assign(range_rate=(1e6 * ranging.range_rate).assign_attrs(units="µm/s")), path
    )
    for day in (0, 1):
        rates = mission.load(day).range_rates["range_rate"]
        assert np.abs(rates - range_rate(GRID + 86400 * day)).max() < 1e-15
    l1bio.write(ranging.assign(range_rate=ranging.range_rate.assign_attrs(units="kg")), path)
    with pytest.raises(InputError, match=rf"{path.name}: range_rate is in 'kg'"):
        mission.load()


def test_records_out_of_order_or_twice_read_like_clean_ones(mission):
    mission.ranging(np.r_[GRID[9000:], GRID[:9100]])
    assert np.array_equal(mission.load().range_rates["range_rate"], range_rate(GRID))
