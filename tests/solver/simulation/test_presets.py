"""Choosing troubles and presets, and that scenarios without them keep their data."""

import numpy as np
import pytest

import l1bio
from gravmodel.support.errors import InputError
from solver.config.loading import load_strategy
from solver.screening.day import load_day
from solver.simulation import PRESETS, TROUBLES, Scenario, preset, read_truth
from tests.solver.simulation.helpers import product
from tests.solver.simulation.test_command import run

#: Records 1000 and 16000 as the first release made them, and a tolerance far below their noise.
PINNED = [
    ("KBR1B*", "range_rate", [0.382117852875, -0.105209798809], 1e-9),
    ("KBR1B*", "ant_centr_rate", [-1.1687803e-08, 8.577388e-10], 1e-11),
    ("ACT1B*", "lin_accl_x", [-6.78240915e-07, -7.89973911e-07], 1e-13),
    ("ACH1B*", "lin_accl_x", [8.93398708e-07, 1.005719888e-06], 1e-13),
    ("ACH1B*", "lin_accl_z", [4.84225127e-07, 4.81237799e-07], 1e-13),
    ("SCA1B*_D_*", "quaticoeff", [0.408751550761, -0.959145639276], 1e-8),
]


def test_a_scenario_without_troubles_gives_the_data_it_always_gave(simulated):
    events = "transplant", "yaw_turn", "calibration"
    made = simulated(
        Scenario(days=1, max_degree=4, rates="light", seed=3, events=events, laser=True)
    )
    for pattern, name, expected, tolerance in PINNED:
        found = product(made, pattern)[name].values[[1000, 16000]]
        np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance, err_msg=name)
    assert "troubles" not in read_truth(made.folder) and not made.true_ocean_tides.exists()


def test_a_trouble_of_no_size_is_no_trouble():
    plain = Scenario(days=10, max_degree=40)
    off = Scenario(days=10, max_degree=40, troubles={"hydrology": 0, "orbit_bias": False})
    assert plain == off == preset("quiet") and hash(plain) == hash(off)


def test_the_presets_hold_the_troubles_and_can_be_changed():
    used = {name for period in PRESETS for name in preset(period).troubles}
    assert set(TROUBLES) - used == {"static_noise"}  # that is GGM05C's, which fetch does not bring
    changed = preset("grace-2016", days=3, events=["short_gap"], troubles={"bias_steps": 5})
    assert changed.events == ("transplant", "short_gap") and changed.mission == "grace"
    assert changed.troubles == preset("grace-2016").troubles | {"bias_steps": 5}
    with pytest.raises(InputError, match="no preset 'calm'; choose from quiet"):
        preset("calm")


@pytest.mark.parametrize(
    ("troubles", "message"),
    [
        ({"gremlins": 0}, "no trouble 'gremlins'; choose from wide_pointing"),
        ({"wide_pointing": -1}, "from 0 to 10 degrees, not -1"),
        ({"wide_pointing": "2"}, "must be a number"),
        ({"shadow_gaps": 100}, "from 0 to 90"),
        ({"hydrology": float("nan")}, "not nan"),
        (["hydrology"], "names with sizes"),
        ({"transplant_errors": True}, "needs the event transplant"),
    ],
)
def test_bad_troubles_are_refused(troubles, message):
    with pytest.raises(ValueError, match=message):
        Scenario(days=1, max_degree=4, troubles=troubles)
    with pytest.raises(ValueError, match=message):
        preset("quiet", troubles=troubles)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--trouble", "gremlins"], "no trouble 'gremlins'"),
        (["--trouble", "hydrology=wet"], "not 'wet'"),
        (["--trouble", "hydrology=1e3"], "from 0 to 100 cm of water"),
        (
            ["--trouble", "hydrology=1", "--trouble", "hydrology=2"],
            "--trouble hydrology is given twice",
        ),
        (["--trouble", "static_errors", "--static-degree", "4"], "above the signal's"),
        (["--preset", "calm"], "grace-fo-2024"),
    ],
)
def test_the_command_refuses_them_plainly(tmp_path, options, message):
    result = run(tmp_path / "new", *options)
    assert result.exit_code == 2 and message in result.output
    assert not (tmp_path / "new").exists()


@pytest.mark.slow
@pytest.mark.parametrize("period", ["grace-2016", "grace-fo-2024"])
def test_the_command_flies_a_preset_whose_pointing_default_keeps(tmp_path, period):
    changes = "--trouble", "tide_errors=0", "--trouble", "bias_wander=3"
    changes += "--trouble", "stuck_accelerometer=0"
    result = run(tmp_path, "--preset", period, "--rates", "light", *changes)
    assert result.exit_code == 0, result.output
    scenario = Scenario(**read_truth(tmp_path)["scenario"])
    expected = preset(
        period, troubles={"tide_errors": 0, "bias_wander": 3, "stuck_accelerometer": 0}
    )
    for name in ("troubles", "events", "mission", "start", "altitude_km", "air_density"):
        assert getattr(scenario, name) == getattr(expected, name)
    data = load_day(l1bio.Catalogue(tmp_path / "l1b"), scenario.start, load_strategy())
    assert sum(arc.stop - arc.start for arc in data.arcs) == 17280
    assert ["transplanted" in own.instrument for own in data.satellites] == [False, True]
    assert data.satellites[1].bias_steps == data.satellites[0].bias_steps != ()
