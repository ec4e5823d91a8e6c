"""Code and phase as observations of the gravity field."""

from dataclasses import replace

import numpy as np
import pytest

import l1bio
import solver
from solver.data.arc import Arc
from solver.equations.observations.gps import gps_series, with_gps_blocks
from solver.equations.weighting.model import NoiseModel
from solver.gps import kinematic_orbit
from solver.screening.day import load_day
from tests.solver.gps.helpers import dense_equations, linked
from tests.solver.inputs.mission import fingerprint_of
from tests.solver.running import configured, errors_in_sigmas, geoid_error, solved

DAY = np.datetime64("2019-07-01")


def test_the_whitened_series_has_the_normal_equations_of_code_and_phase(mission):
    configuration = solver.load_strategy("whu-nom")
    data = load_day(l1bio.Catalogue(mission.l1b), DAY, configuration)
    own, block = data.satellites[0], range(400)
    own.observed[150:170] = np.nan  # as a screening rule would leave it
    arc = Arc(with_gps_blocks(replace(data, arcs=[slice(0, 400)])), slice(0, 400))
    states = {one.name: one.states for one in arc.satellites}
    series = next(gps_series(arc, block, states, configuration))
    whiten = NoiseModel().whitener(series, "", np.zeros(series.residual.shape), configuration)

    epochs = np.array(series.epochs)[series.valid]
    equations = own.gps.tracking.equations
    rows = np.isin(equations.seconds, 5 * epochs)
    position, others, misfit = dense_equations(own.gps.tracking, rows)
    first = np.unique(equations.seconds[rows], return_index=True)[1]
    orbit = data.epochs[epochs].to_terrestrial(own.states[epochs, :3])
    misfit -= position @ (orbit - equations.position[rows][first]).ravel()
    # Some changes of the orbit, in the series' directions and Earth-fixed.
    changes = np.random.default_rng(0).normal(size=(6, 3, len(series.epochs)))
    changes[:3] = changes[:3, :, :1]
    axes = data.epochs.rotation[epochs] @ arc.axes[own.name][epochs]
    fixed = np.einsum("nij,cjn->nic", axes, changes[..., series.valid]).reshape(-1, 6)
    dense = np.column_stack([position @ fixed, misfit])
    dense -= others @ np.linalg.lstsq(others, dense)[0]

    rows = whiten(np.concatenate([changes, np.nan_to_num(series.residual).T[None]]))
    scale = np.outer(*[np.linalg.norm(rows, axis=1)] * 2)
    found, expected = rows @ rows.T / scale, dense.T @ dense / scale
    np.testing.assert_allclose(found[:-1], expected[:-1], atol=1e-5)


def test_the_field_is_as_good_as_from_the_kinematic_orbits_of_the_same_data(mission, tmp_path):
    data = linked(mission, tmp_path / "data")
    for name in "CD":
        l1bio.write(kinematic_orbit(data, name), data / f"orbit_{name}.nc")
    configuration = configured(mission, "whu-nom", 6, weighting={"rounds": 2})
    direct, summary = solved(data, tmp_path / "gps", configuration)
    configuration = solver.configure(configuration, positions={"source": "kinematic"})
    indirect, other = solved(data, tmp_path / "kinematic", configuration)
    assert "positions of D: GPS1B code and phase, with RINEX clocks" in summary["sources"]
    assert "positions of D: kinematic orbit" in other["sources"]
    assert geoid_error(direct, mission.truth) < 1.1 * geoid_error(indirect, mission.truth)
    assert 0.5 < np.sqrt(np.mean(errors_in_sigmas(direct, mission.truth) ** 2)) < 1.5
    np.testing.assert_allclose(direct.gps_code_sigma, 0.3, rtol=0.1)
    np.testing.assert_allclose(direct.gps_phase_sigma, 0.003, rtol=0.1)
    assert direct.gps_cycle_slips.sum("arc").values.tolist() == [14, 14]


@pytest.mark.parametrize(
    ("word", "reason"), [("SP3", "no GPS orbits"), ("GPS1B_2019-07-01_D", "no GPS1B")]
)
def test_positions_stand_in_and_say_why(mission, tmp_path, word, reason):
    configuration = solver.load_strategy("whu-dyn")
    catalogue = l1bio.Catalogue(linked(mission, tmp_path, [word]))
    data = load_day(catalogue, DAY, configuration)
    assert data.arcs
    assert any(one.startswith(f"positions of D: GNV1B RL04 ({reason}") for one in data.sources)
    assert [one.gps is not None for one in data.satellites] == [word != "SP3", False]
    whole = fingerprint_of(l1bio.Catalogue(mission.l1b), DAY, configuration)
    assert whole != fingerprint_of(catalogue, DAY, configuration)
