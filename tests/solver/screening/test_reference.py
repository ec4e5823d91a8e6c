"""Real data, and orbits that other software integrated."""

from dataclasses import replace

import numpy as np
import pytest

import l1bio
from solver.config.schema import Configuration
from solver.data.records import Records
from solver.frames import EarthOrientation, epochs_at
from solver.inputs.days import find_days
from solver.inputs.records import read_day
from solver.numerics.vectors import range_rate
from solver.screening.day import load_day
from solver.screening.grid.orbits import approximate_states
from solver.screening.grid.window import Window
from solver.screening.rules.manoeuvres import manoeuvres
from tests.solver.inputs.mission import GRID, WHOLE_ARCS, arcs, excluded, inside

ALL_RULES = {"pointing": {}, "antenna_offset": {}, "acceleration": {}, "kinematic_limit": 0.2}
REAL_DAY = np.datetime64("2014-01-15")


@pytest.fixture
def real(reference_data):
    return l1bio.Catalogue(reference_data / "l1b" / "grace_2014-01-15")


def load_real(catalogue, **screening):
    configuration = Configuration(accelerometer={"use": False}, screening=screening)
    return load_day(catalogue, REAL_DAY, configuration)


def misfit(data):
    first, second = data.satellites
    position, velocity = np.hsplit(first.states - second.states, 2)
    computed = np.vecdot(position, velocity) / np.linalg.norm(position, axis=1)
    return data.range_rates["range_rate"] - computed


def test_all_rules_keep_the_real_day(real):
    plain, screened = load_real(real), load_real(real, **ALL_RULES)
    assert excluded(plain) == [
        (2665, 3340, "KBR1B", "no data"),
        (3340, 3355, "KBR1B", "phase break"),
        (5460, 5470, "KBR1B", "flagged as interpolated"),
    ]
    assert arcs(screened) == WHOLE_ARCS
    assert np.isnan(misfit(screened)).sum() - np.isnan(misfit(plain)).sum() < 0.005 * 17280
    assert np.nanstd(misfit(screened)) < 8e-6


def test_real_satellites_point_within_ten_milliradians(real):
    assert (
        load_real(real, pointing={"ranging_limit": 0.01}).exclusions == load_real(real).exclusions
    )
    assert len(load_real(real, pointing={"ranging_limit": 0.005}).exclusions) > 10


@pytest.mark.parametrize("step", [10, 60])
def test_thinned_real_orbit_is_restored_to_a_millimetre(real, step):
    orbit, data = read_day(real, "orbit", "A", REAL_DAY), load_real(real)
    thin = replace(orbit[orbit.times % step == 0], step=step)
    states, _ = approximate_states(thin, Window.around(REAL_DAY, 0, data.epochs.orientation))
    assert np.abs(states - data.satellites[0].states)[:, :3].max() < 1e-3


def test_small_burn_stands_out_of_real_orbits(real):
    first, second = (own.states.copy() for own in load_real(real).satellites)
    assert not manoeuvres(GRID, first, second).any()
    burning = inside(GRID, 40000, 40020)[:, None]
    second[:, 3:] += 5 * np.cumsum(1.6e-4 * burning * second[:, 3:] / 7600, axis=0)
    found = GRID[manoeuvres(GRID, first, second)]
    assert 39850 < found[0] <= 40000 < 40020 <= found[-1] < 40170


def test_crosscheck_passes_all_rules_up_to_its_last_epoch(reference_data):
    catalogue = l1bio.Catalogue(reference_data / "crosscheck" / "l1b")
    configuration = Configuration(screening=ALL_RULES)
    days = find_days(catalogue, configuration)
    data = load_day(catalogue, days[-1], configuration)
    assert (len(days), arcs(data), data.exclusions) == (6, WHOLE_ARCS, [])
    assert np.abs(misfit(data)).max() < 1e-5


@pytest.mark.filterwarnings("ignore::l1bio.InputWarning")
def test_real_laser_and_k_band_agree(reference_data):
    catalogue = l1bio.Catalogue(reference_data / "l1b" / "gracefo_samples")
    data = load_day(catalogue, np.datetime64("2023-06-01"), Configuration(laser={"use": True}))
    difference = data.range_rates["laser"] - data.range_rates["range_rate"]
    assert np.isfinite(difference).sum() > 10
    assert np.nanmax(np.abs(difference)) < 5e-7


def test_real_orbits_of_another_centre_show_no_manoeuvre(reference_data):
    orbits = []
    for letter in "ab":
        path = reference_data / "gps_2010-07-27" / f"grc{letter}_truth.csv.gz"
        states = np.loadtxt(path, delimiter=",", usecols=range(2, 8)) * np.repeat([1e3, 0.1], 3)
        times = 10.0 * np.arange(len(states))
        orbits.append(Records("orbit", "GNV1B", letter.upper(), times, states, 0 * times, 10))
    window = Window.around(np.datetime64("2010-07-27"), 0, EarthOrientation.load())
    first, second = (approximate_states(orbit, window)[0] for orbit in orbits)
    assert np.isfinite(first + second).all()
    assert not manoeuvres(GRID, first, second).any()


@pytest.mark.filterwarnings("ignore::l1bio.InputWarning")
def test_real_laser_passes_through_the_observation_model(reference_data):
    catalogue = l1bio.Catalogue(reference_data / "l1b" / "gracefo_samples")
    data = load_day(catalogue, np.datetime64("2023-06-01"), Configuration(laser={"use": True}))
    computed, _ = range_rate(*(satellite.states for satellite in data.satellites))
    residuals = data.range_rates["laser"] - computed
    # The samples of the orbits end 30 s after the laser's filter has settled.
    assert np.isfinite(residuals).sum() == 6
    assert np.nanmax(np.abs(residuals)) < 1e-6


@pytest.mark.filterwarnings("ignore::l1bio.InputWarning")
def test_one_real_orbit_in_both_frames_agrees_after_rotation(reference_data):
    folder = reference_data / "l1b" / "gracefo_samples"
    fixed, inertial = (
        l1bio.read(folder / f"{product}_2023-06-01_C_04.txt") for product in ("GNV1B", "GNI1B")
    )
    assert (fixed["time"].values == inertial["time"].values).all()

    def vectors(orbit):
        return [np.column_stack([orbit[a + kind] for a in "xyz"]) for kind in ("pos", "vel")]

    rotated = epochs_at(fixed["time"].values).to_celestial(*vectors(fixed))
    position, velocity = np.abs(np.subtract(rotated, vectors(inertial))).max(axis=(1, 2))
    assert position < 0.05
    assert velocity < 1e-4
