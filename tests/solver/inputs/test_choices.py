"""Which inputs a day takes where there are several, and what it says of them."""

import re
import shutil
import warnings

import numpy as np
import pytest

import l1bio
import solver
from gravmodel.support.errors import InputError, InputWarning
from solver.config.schema import Configuration
from solver.execution.fingerprint import names_read
from solver.inputs.days import find_days
from solver.inputs.opening import Inputs
from solver.inputs.records import read_day, with_neighbours
from tests.solver.inputs.mission import (
    DAY,
    GRID,
    WHOLE_ARCS,
    Mission,
    arcs,
    fingerprint_of,
    without,
)

pytestmark = pytest.mark.filterwarnings("error::gravmodel.InputWarning")
NO_AOD = Configuration(models={"aod": False})


def test_without_vkb1b_the_events_give_the_antennas_direction(mission):
    turned, straight = [1.4 * np.cos(0.03), 1.4 * np.sin(0.03), 0], [1.4, 0, 0]
    settings = {"screening": {"pointing": {}}}
    mission.camera("C", yaw=-0.03)
    before = fingerprint_of(mission.catalogue, DAY, Configuration(**settings))
    assert arcs(mission.load(**settings)) == []
    mission.events(
        *((t, "C", "VKB", v) for t, v in [(-9e5, straight), (-9, turned), (9e4, straight)])
    )
    data = mission.load(**settings)
    assert arcs(data) == WHOLE_ARCS
    assert "antenna direction of C: VKB in TN-01" in data.sources
    assert "antenna direction of D: the x axis, for lack of VKB1B" in data.sources
    assert fingerprint_of(mission.catalogue, DAY, Configuration(**settings)) != before


def test_a_transplant_does_not_continue_what_grace_b_measured(tmp_path):
    mission = Mission(tmp_path, pair="AB")
    for day, release in enumerate(["02", "03"]):
        columns = {f"lin_accl_{axis}": 1e-7 for axis in "xyz"}
        dataset = l1bio.make_dataset("ACC1B", "B", mission.dates(GRID + 86400 * day), **columns)
        name = l1bio.file_name("ACC1B", DAY + day, "B", release)
        l1bio.write(dataset.assign_attrs(release=release), tmp_path / name)
    own, moved = (read_day(mission.catalogue, "accelerometer", "B", DAY + day) for day in (0, 1))
    assert (own.transplanted, moved.transplanted) == (False, True)
    assert len(with_neighbours(own, mission.catalogue, DAY, 300)) == len(GRID)


def test_second_files_draw_one_warning(mission):
    shutil.copytree(mission.folder, mission.folder / "spare")
    with pytest.warns(InputWarning) as caught:
        find_days(mission.catalogue, NO_AOD)
    assert re.search("spare.KBR1B.* passed over .* 6 more", str(caught[0].message))
    assert ["GRACE-D runs on ACT1B" in str(one.message) for one in caught] == [False, True]


def test_the_release_of_aod1b_is_named_and_a_mixture_is_refused(mission):
    warnings.filterwarnings("ignore", ".*GRACE-D runs on")

    def sources():
        return solver.screen(mission.folder, Configuration())["sources"].item().splitlines()

    mission.aod(0, 1)
    mission.ranging(range_rate=0.0)
    assert "atmosphere and ocean: AOD1B RL07" in sources()
    path = mission.path("AOD1B", None, 1, "asc")
    older = mission.folder / l1bio.file_name("AOD1B", DAY + 1, None, "06")
    l1bio.write(l1bio.read(path).assign_attrs(release="06"), older)
    assert "atmosphere and ocean: AOD1B RL07" in sources()
    path.unlink()
    with pytest.raises(InputError, match="RL07 on 1 day from 2019-07-01, RL06 on 1 day from"):
        sources()


def with_kinematic(mission, times):
    mission.kinematic("C", times, mission.states("C", times)[:, :3])


def test_two_hours_of_kinematic_positions_give_way_to_the_navigation_orbit(mission):
    with_kinematic(mission, GRID[GRID < 7200])
    data = mission.load()
    assert arcs(data) == WHOLE_ARCS and data.exclusions == []
    assert not data.satellites[0].kinematic
    assert "positions of C: GNI1B RL04 (the kinematic orbit would cost 18 h)" in data.sources


def test_a_kinematic_orbit_stays_if_it_costs_little_or_is_demanded(mission):
    with_kinematic(mission, without(GRID, (7200, 14400)))
    data = mission.load(orbit={"arc": "2 h"})
    assert len(data.arcs) == 11 and data.satellites[0].kinematic
    with_kinematic(mission, GRID[GRID < 7200])
    mission.kinematic("D", GRID, mission.states("D")[:, :3])
    assert arcs(mission.load(positions={"source": "kinematic"})) == WHOLE_ARCS[:1]
    assert [own.kinematic for own in mission.load().satellites] == [False, True]


def test_a_broken_bundle_of_the_day_before_is_not_among_the_files_read(mission):
    names = {path.name for path in mission.folder.iterdir()}
    (mission.folder / "gracefo_1B_2019-06-30_RL04.ascii.noLRI.tgz").write_text("<html>")
    inputs = Inputs(mission.catalogue, mission.catalogue)
    assert names_read(inputs, [DAY], NO_AOD) == names
