"""Each force against GROOPS and against the published COST-G benchmark."""

from dataclasses import replace

import numpy as np
import pytest

import gravmodel
from solver.forces import Background
from solver.forces.ephemeris import Ephemeris
from solver.frames import epochs_at
from tests.solver.forces.helpers import BENCHMARK_DAY, benchmark, costg_samples, small_field


@pytest.fixture(scope="module")
def terms(reference_data):
    reference = benchmark(reference_data)
    background = Background(
        gravmodel.truncate(gravmodel.read(reference_data / "models/static/GGM05C.gfc.gz"), 180),
        ocean_tides=[gravmodel.read(reference_data / "models/tides/fes2004_Cnm-Snm.dat.gz")],
        ocean_pole_tide=gravmodel.read(reference_data / "models/tides/desaiscopolecoef_n10.txt"),
        minor_tides=False,
    )
    forces = background.along(replace(epochs_at(reference.time), rotation=reference.rotation))
    terms = forces.terms(reference.position, reference.velocity)
    # GROOPS counts the indirect J2 term with the Moon.
    terms["moon"] += terms.pop("indirect_j2")
    return terms | {"total": forces.acceleration(reference.position, reference.velocity)}


@pytest.mark.parametrize(
    ("name", "tolerance"),
    [
        ("static", 1e-14),
        ("moon", 1e-13),
        ("sun", 1e-16),
        ("planets", 1e-17),
        ("solid_tide", 1e-14),
        ("pole_tide", 2e-13),
        ("ocean_pole_tide", 1e-12),
        ("ocean_tide", 1e-14),
        ("relativity", 5e-13),
    ],
)
def test_term_agrees_with_groops(reference_data, terms, name, tolerance):
    assert np.abs(terms[name] - benchmark(reference_data).terms[name]).max() < tolerance


def test_total_agrees_with_groops(reference_data, terms):
    assert np.abs(terms["total"] - sum(benchmark(reference_data).terms.values())).max() < 1e-12


def test_solid_and_pole_tide_agree_with_costg(reference_data):
    samples = costg_samples(reference_data)
    forces = Background(small_field("tide_free")).along(epochs_at(samples.time))
    terms = forces.terms(samples.position, np.zeros((4, 3)))
    assert np.abs(terms["solid_tide"] - samples.solid_tide).max() < 1e-14
    assert np.abs(terms["pole_tide"] - samples.pole_tide).max() < 1e-11


def test_sun_and_moon_agree_with_costg(reference_data):
    samples = costg_samples(reference_data)
    sun, moon = Ephemeris().positions(["sun", "moon"], samples.time)
    np.testing.assert_allclose(sun, samples.sun, rtol=0, atol=10)
    np.testing.assert_allclose(moon, samples.moon, rtol=0, atol=1)


def test_earth_fixed_orbit_agrees_with_costg(reference_data):
    fixed = np.loadtxt(reference_data / "force_benchmark/costg_00orbit_itrf.txt")
    celestial = np.loadtxt(reference_data / "force_benchmark/00orbit_icrf.txt.gz", skiprows=5)
    rows = np.rint((fixed[:, 0] - 54650) * 2880).astype(int)
    epochs = epochs_at(BENCHMARK_DAY + rows * np.timedelta64(30, "s"))
    # The published velocities are only rotated, without the Earth's spin taken out.
    position, velocity = (epochs.to_terrestrial(celestial[rows, at : at + 3]) for at in (1, 4))
    np.testing.assert_allclose(position, fixed[:, 1:4], rtol=0, atol=0.01)
    np.testing.assert_allclose(velocity, fixed[:, 4:7], rtol=0, atol=1e-5)
