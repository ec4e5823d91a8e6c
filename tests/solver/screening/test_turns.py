"""Turns against modes of flight, on the real day's attitude and on a mission in closed form."""

import numpy as np
import pytest

import l1bio
import solver
from gravmodel.support.errors import InputError, InputWarning, collected_warnings
from solver.config.loading import configure, load_strategy
from solver.config.screening import Pointing
from solver.frames import epochs_at, quaternion_matrices
from solver.screening.day import load_day
from solver.screening.rules.pointing import NOMINAL_BORESIGHT, pointing_angles
from solver.screening.rules.turns import off_limits
from tests.solver.forces.helpers import small_field
from tests.solver.inputs.mission import GRID, WHOLE_ARCS, arcs, excluded, inside

DEFAULT, HUST = (load_strategy(name).screening for name in ("default", "hust2024"))
WIDE = np.radians(2)
LEVEL = np.array([0, 700 / (2 * 6700), 0])
SWINGS = WIDE * np.sin(2 * np.pi * GRID[:, None] / [1500, 5600, 2300] + [0, 1, 2])


@pytest.fixture(scope="module", params=["AB", "BA"])
def real(request, reference_data):
    """Roll, pitch and yaw on the grid, with the real gaps."""
    catalogue = l1bio.Catalogue(reference_data / "l1b/grace_2014-01-15")
    time = np.datetime64("2014-01-15", "ns") + GRID.astype("m8[s]")
    own, twin = (
        epochs_at(time).to_celestial(
            catalogue.open("GNV1B", name)
            .sel(time=time)[["xpos", "ypos", "zpos"]]
            .to_array()
            .values.T
        )
        for name in request.param
    )
    camera = catalogue.open("SCA1B", request.param[0]).reindex(time=time)
    quaternions = camera[["quatangle", "quaticoeff", "quatjcoeff", "quatkcoeff"]].to_array().values
    known, attitude = np.isfinite(quaternions[0]), np.full((len(time), 3, 3), np.nan)
    attitude[known] = quaternion_matrices(quaternions.T[known])
    return pointing_angles(attitude, NOMINAL_BORESIGHT, own, twin)


def stretched(angles):
    varying = angles - np.nanmedian(angles, axis=0)
    return WIDE * varying / np.nanmax(np.abs(varying), axis=0)


def during(start, end):
    return inside(GRID, 3600 * start, 3600 * end)[:, None]


MODES = {
    "as flown": lambda angles: angles,
    "level": lambda angles: angles + LEVEL,
    "swinging": lambda angles: angles + SWINGS,
    "stretched": stretched,
    "stretched pitch": lambda angles: np.where([0, 1, 0], stretched(angles), angles),
    "level and wide": lambda angles: stretched(angles) + LEVEL,
    "wide from noon": lambda angles: angles + (SWINGS + LEVEL) * during(12.1, 24),
    "wide for three hours": lambda angles: angles + SWINGS * during(7.3, 10.3),
    "level until morning": lambda angles: angles + LEVEL * during(0, 5.2),
}


@pytest.mark.parametrize("mode", MODES)
def test_modes_are_kept_whole_and_turns_in_them_are_found(real, mode):
    angles, limits = MODES[mode](real), [0.02, 0.05]
    assert not np.any(off_limits(angles, limits, DEFAULT.pointing))
    turns = during(0, 0.2) | during(8, 8.75) | during(20, 20.1)
    for size in (0.18, np.pi / 2):  # a turn must clear four swings, as one may oppose it
        marks = off_limits(angles + turns * [0, 0, size], limits, DEFAULT.pointing)
        known = np.isfinite(angles[:, 0])
        for mark in marks:
            assert not (mark & ~turns[:, 0]).any()
            assert mark[turns[:, 0] & known].all()


@pytest.mark.parametrize("rule", [DEFAULT.pointing, HUST.pointing], ids=["default", "hust2024"])
def test_a_campaign_of_calibrations_is_no_mode(real, rule):
    wiggles = (GRID % 5600 < 1000) & inside(GRID, 20000, 65000)
    pitch = wiggles * np.radians(2 + np.sin(2 * np.pi * GRID / 250) / 2)
    (mark,) = off_limits(real + LEVEL + np.outer(pitch, [0, 1, 0]), [0.02], rule)
    assert np.array_equal(mark, wiggles & np.isfinite(real[:, 0]))


def test_flying_sideways_for_hours_is_no_mode(real):
    (mark,) = off_limits(real + during(3, 20) * [0, 0, 1.5], [0.02], DEFAULT.pointing)
    assert np.array_equal(mark, during(3, 20)[:, 0] & np.isfinite(real[:, 0]))


def test_a_mode_that_begins_before_midnight_is_known_from_the_next_day(mission):
    mission.camera("C", yaw=SWINGS[:, 2] * (GRID > 84000))
    settings = {"screening": {"pointing": DEFAULT.pointing}}
    assert arcs(mission.load(**settings)) != WHOLE_ARCS
    mission.complete(1).camera("C", GRID + 86400, yaw=SWINGS[:, 2])
    assert mission.load(**settings).exclusions == []


def test_a_papers_rule_that_leaves_nothing_names_its_setting(mission):
    mission.camera("C", yaw=SWINGS[:, 2])
    mission.ranging(ant_centr_rate=2e-6 * np.sin(GRID / 200))
    mission.events((0, "C", "IPU", [1]))
    for name, setting in [("hust2024", "accelerometer_limit"), ("aiub-g3p", "antenna_offset")]:
        configuration = configure(load_strategy(name), models={"aod": False})
        (problem,) = solver.check(mission.folder, configuration, progress=False)["problems"]
        assert "no arc is left" in problem
        assert setting in problem
    default = load_day(mission.catalogue, mission.day, load_strategy())
    assert arcs(default) == WHOLE_ARCS


def test_the_remedy_that_is_named_brings_the_arcs_back(mission):
    mission.camera("C", yaw=SWINGS[:, 2])
    mission.ranging(ant_centr_rate=2e-6 * np.sin(GRID / 200))
    remedies = {
        "hust2024": ("contrast = 3", {"pointing": {"contrast": 3}}),
        "aiub-g3p": ("antenna_offset = false", {"antenna_offset": False}),
    }
    for name, (words, screening) in remedies.items():
        configuration = configure(load_strategy(name), models={"aod": False})
        with pytest.raises(InputError, match=f"no arc is left.*{words}"), collected_warnings():
            solver.estimate(
                mission.folder, configuration, static=small_field(), max_degree=4, progress=False
            )
        mended = configure(configuration, screening=screening)
        assert load_day(mission.catalogue, mission.day, mended).exclusions == []


def test_hust2024_limits_the_variation_and_a_stored_rule_the_angles_themselves(real):
    stored = Pointing(accelerometer_limit=0.02)
    assert not off_limits(real + LEVEL, [0.02], HUST.pointing)[0].any()
    assert np.array_equal(off_limits(real + LEVEL, [0.02], stored)[0], np.isfinite(real[:, 0]))


def test_a_rule_that_leaves_little_draws_a_warning(mission):
    mission.ranging(range_rate=0.0, ant_centr_rate=2e-6 * (GRID < 60000))
    configuration = configure(load_strategy("aiub-g3p"), models={"aod": False})
    with pytest.warns(InputWarning, match=r"takes 70% .* limit under \[screening.antenna_offset\]"):
        solver.screen(mission.folder, configuration)


def test_the_running_median_follows_drag_and_splits_at_spikes_and_jumps(mission):
    drag = 1.2e-5 * np.sin(2 * np.pi * GRID / 5400)
    faults = 3e-5 * (GRID == 30000) + 3e-5 * (GRID >= 60000)
    mission.accelerometer("C", extra=(drag + faults)[:, None])
    data = mission.load(screening={"acceleration": DEFAULT.acceleration})
    spike, jump = excluded(data)
    assert spike[:2] == (29940, 30065)
    assert 59700 < jump[0] < 60000 < jump[1] < 60300
    assert mission.load(screening={"acceleration": {}}).arcs != data.arcs
