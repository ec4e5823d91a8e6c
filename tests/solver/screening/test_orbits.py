import numpy as np
import pytest

from solver.frames import epochs_at
from tests.solver.inputs.mission import (
    GRID,
    WHOLE_ARCS,
    Mission,
    arcs,
    excluded,
    inside,
    without,
)

TEN = GRID[::2]


@pytest.mark.parametrize("product", ["GNV1B", "GNI1B"])
@pytest.mark.parametrize(("step", "covered"), [(1, 17280), (10, 17280), (60, 17271)])
def test_orbit_in_either_frame_comes_onto_the_grid(mission, product, step, covered):
    mission.path("GNI1B", "C").unlink()
    mission.orbit("C", np.arange(0, 86400.0, step), product)
    data = mission.load()
    own, truth = data.satellites[0], mission.states("C")
    assert data.arcs[-1].stop == covered
    assert np.abs(own.states - truth)[:covered, :3].max() < 1e-3
    assert np.abs(own.states - truth)[:covered, 3:].max() < 1e-5
    assert np.array_equal(np.isfinite(own.observed[:, 0]), GRID % max(step, 10) == 0)
    assert np.nanmax(np.abs(own.observed - truth[:, :3])) < 1e-6
    assert f"positions of C: {product} RL04" in data.sources
    assert len(data.exclusions) == (covered < 17280)


def test_leap_second_leaves_grid_and_orbit_smooth(tmp_path):
    mission = Mission(tmp_path, np.datetime64("2017-01-01"), "AB").complete()
    mission.orbit("A", TEN, "GNV1B")
    data = mission.load()
    assert (np.diff(data.epochs.time) == np.timedelta64(5, "s")).all()
    assert np.abs(data.satellites[0].states - mission.states("A")).max() < 1e-3
    assert (arcs(data), data.exclusions) == (WHOLE_ARCS, [])


def test_short_gap_is_bridged_but_not_observed_and_long_gap_splits(mission):
    mission.orbit("D", without(GRID, (1000, 1060), (30000, 31000)))
    data = mission.load()
    assert excluded(data) == [
        (1000, 1060, "GNI1B", "no data, satellite D"),
        (30000, 31000, "GNI1B", "no data, satellite D"),
    ]
    assert arcs(data)[:3] == [(0, 21600), (21600, 30000), (31000, 43200)]
    short, own = inside(GRID, 1000, 1060), data.satellites[1]
    assert np.isnan(own.observed[short]).all()
    assert np.abs(own.states - mission.states("D"))[short].max() < 1e-3


def test_zero_and_nan_records_are_no_positions(mission):
    states = mission.states("C")
    states[100], states[200, 4] = 0, np.nan
    mission.orbit("C", states=states)
    data = mission.load()
    assert excluded(data) == [
        (500, 510, "GNI1B", "position not in orbit, satellite C"),
        (1000, 1010, "GNI1B", "values not finite, satellite C"),
    ]
    assert np.abs(data.satellites[0].states - mission.states("C")).max() < 1e-3


@pytest.mark.parametrize("frame", ["celestial", "terrestrial"])
def test_kinematic_epochs_move_onto_the_grid_with_their_covariance(mission, frame):
    times = TEN + np.random.default_rng(1).uniform(-5e-3, 5e-3, len(TEN)).round(9)
    position = mission.states("C", times)[:, :3]
    covariance = np.tile([[4e-4, 1e-4, 0], [1e-4, 1e-4, 0], [0, 0, 9e-4]], (len(times), 1, 1))
    stored = covariance
    if frame == "terrestrial":
        epochs = epochs_at(mission.dates(times))
        position = epochs.to_terrestrial(position)
        stored = epochs.rotation @ covariance @ epochs.rotation.mT
    mission.kinematic("C", times, position, stored, frame)
    data = mission.load(positions={"epoch_covariances": True})
    first, second = data.satellites
    assert (first.kinematic, second.kinematic, data.exclusions) == (True, False, [])
    assert np.abs(first.observed - mission.states("C")[:, :3])[::2].max() < 1e-4
    assert np.abs(first.covariance[::2] - covariance).max() < 1e-9
    assert second.covariance is None
    assert "positions of C: kinematic orbit with covariances" in data.sources
    assert mission.load().satellites[0].covariance is None
    assert not mission.load(positions={"source": "reduced_dynamic"}).satellites[0].kinematic


def test_singular_covariance_costs_its_position_only_where_it_is_used(mission):
    covariance = np.tile(1e-4 * np.eye(3), (len(TEN), 1, 1))
    covariance[10] = 0
    mission.kinematic("C", TEN, mission.states("C", TEN)[:, :3], covariance)
    assert mission.load().exclusions == []
    assert excluded(mission.load(positions={"epoch_covariances": True})) == [
        (100, 110, "kinematic", "covariance not positive definite, satellite C")
    ]


def test_arc_with_too_few_positions_is_left_out(mission):
    times = without(TEN, (21900, 43200))
    mission.kinematic("D", times, mission.states("D", times)[:, :3])
    mission.kinematic("C", TEN, mission.states("C", TEN)[:, :3])
    data = mission.load(positions={"step": "30 s", "source": "kinematic"})
    assert arcs(data) == WHOLE_ARCS[:1] + WHOLE_ARCS[2:]
    assert excluded(data) == [
        (21600, 43200, "kinematic", "too few positions to fix an orbit, satellite D"),
        (21900, 43200, "kinematic", "no data, satellite D"),
    ]
