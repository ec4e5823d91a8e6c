"""GRACE-B on 2010-07-27 against CODE's orbit. docs/gps.md has the measured figures."""

from dataclasses import replace

import numpy as np
import pytest
from references import gps_day as real_day

from l1bio import InputWarning
from tests.solver.gps.helpers import rms


@pytest.fixture(scope="module")
def folder(reference_data, tmp_path_factory):
    antex = reference_data / "models" / "igs05_1627.atx.gz"
    scratch = tmp_path_factory.mktemp("real_day")
    return real_day.with_antennas(reference_data / "gps_2010-07-27", antex, scratch)


@pytest.fixture(scope="module")
def real(folder):
    with pytest.warns(InputWarning) as caught:
        tracking = real_day.tracking_of(folder)
    absent = ("clock", "bias", "ANTEX entry for GRACE-B", "VGN1B", "SCA1B")
    assert len(caught) == len(absent)
    assert all(any(product in str(one.message) for one in caught) for product in absent)
    return tracking


def test_the_orbit_agrees_with_that_of_code(real, folder):
    differences = real_day.differences(real, folder)
    assert len(differences) >= 2800
    assert rms(differences) < 0.22
    assert abs(differences[:, 2].mean()) < 0.11


def test_where_no_clock_is_interpolated_the_phase_closes_to_millimetres(real, folder):
    offset, _, residuals = real_day.offsets(real, folder)["phase"]
    assert np.linalg.norm(offset) < 0.02
    assert residuals < 0.0035  # 4.1 mm without wind-up, 4.8 without the transmitters' variations


def test_the_offset_across_track_is_in_the_code_as_recorded(real, folder):
    offset, _, corrected = real_day.without_code_offset(real, folder)
    assert offset == pytest.approx(real_day.offsets(real, folder)["code"][0][2], abs=0.02)
    assert abs(real_day.differences(corrected, folder)[:, 2].mean()) < 0.02


@pytest.mark.parametrize("planted", [0.0, 0.09])
def test_the_wide_lane_returns_an_offset_planted_in_simulated_code(tracking, planted):
    rows = tracking.equations
    across = rows.design[:, 2]  # any direction serves
    lane = rows.wide_lane - planted * across / real_day.WIDE_LANE
    spoiled = replace(tracking, equations=replace(rows, wide_lane=lane))
    assert real_day.wide_lane_offset(spoiled, across)[0] == pytest.approx(planted, abs=0.005)
