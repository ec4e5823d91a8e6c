import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from solver.screening.rules.pointing import NOMINAL_BORESIGHT, pointing_angles
from tests.solver.inputs.mission import (
    GRID,
    WHOLE_ARCS,
    Mission,
    aiming,
    arcs,
    circle,
    excluded,
    inside,
)

ANGLE = st.floats(-1.5, 1.5)
RULE = {"pointing": {}}


@given(ANGLE, ANGLE, ANGLE, st.booleans())
def test_angles_come_back_whichever_satellite_leads(roll, pitch, yaw, leads):
    own, twin = (circle(GRID[::2000], ahead)[:, :3] for ahead in (leads, not leads))
    attitude = aiming(own, twin) @ Rotation.from_euler("ZYX", [yaw, pitch, roll]).as_matrix()
    angles = pointing_angles(attitude, NOMINAL_BORESIGHT, own, twin)
    assert np.allclose(angles, [roll, pitch, yaw], atol=1e-9)


@pytest.mark.parametrize("leader", [0, 1])
def test_turns_cost_ranging_and_accelerations_by_their_own_limits(tmp_path, leader):
    mission = Mission(tmp_path, leader=leader).complete()
    mission.camera("D", yaw=0.03 * inside(GRID, 9000, 9100) - 3 * inside(GRID, 30000, 30200))
    data = mission.load(screening=RULE)
    assert excluded(data) == [
        (8400, 9700, "ACT1B", "pointing off by over 20 mrad, satellite D"),
        (29400, 30800, "ACT1B", "pointing off by over 20 mrad, satellite D"),
        (29900, 30300, "KBR1B", "pointing off by over 50 mrad, satellite D"),
    ]
    assert arcs(data)[:4] == [(0, 8400), (9700, 21600), (21600, 29400), (30800, 43200)]
    data = mission.load(screening=RULE, accelerometer={"use": False})
    assert arcs(data) == WHOLE_ARCS
    assert np.array_equal(np.isnan(data.range_rates["range_rate"]), inside(GRID, 29900, 30300))
    assert mission.load().exclusions == []


def test_antenna_direction_comes_from_vkb1b(mission):
    mission.camera("C", yaw=0.06)
    assert mission.load(screening=RULE).arcs == []
    vector = {"mag": 1.47, "cosx": np.cos(0.06), "cosy": -np.sin(0.06), "cosz": 0}
    mission.write("VKB1B", "C", np.array([-30 * 86400.0]), **vector)
    data = mission.load(screening=RULE)
    assert data.exclusions == []
    assert "antenna direction of C: VKB1B" in data.sources


def test_margin_reaches_back_across_midnight(mission):
    mission.complete(1).camera("C", GRID + 86400, yaw=0.03 * inside(GRID, 200, 300))
    assert arcs(mission.load(screening=RULE))[-1] == (64800, 86000)
