from dataclasses import replace

import numpy as np
import pytest
from references.kepler import GM, kepler_states, two_body
from scipy.signal.windows import dpss

from solver.equations.design.bands import cycles_per_revolution, low_band, observed_band
from solver.equations.design.gravity import GravityPartials
from solver.forces import field_acceleration
from solver.frames import epochs_at
from solver.numerics.coefficients import Numbering
from solver.orbit.arc_parameters import initial_state
from solver.orbit.integration import integrate
from tests.solver.equations.design.partials import columns_of

ALL = np.ones(2160, bool)

RADIUS = 6378136.3


def epochs_of(count):
    return epochs_at(np.datetime64("2019-07-01", "ns") + np.timedelta64(5, "s") * np.arange(count))


def partials(states, epochs, numbering, orders, component):
    """The derivatives of one element of the state at every epoch."""
    transition = two_body(states).transition(states[:, :3])
    rows, wrt_state = np.arange(len(states)), transition.matrices[:, component]
    made = GravityPartials(epochs, states[:, :3], transition, (GM, RADIUS), rows, wrt_state)
    return columns_of(made, numbering, orders)


def finite_difference(states, epochs, label, size=1e-7):
    coefficients = np.zeros((2, label[1] + 1, label[1] + 1))
    coefficients[tuple(label)] = size

    def orbit(sign):
        found = states
        for _ in range(3):
            fixed = epochs.to_terrestrial(found[:, :3])
            force = epochs.to_celestial(field_acceleration(*sign * coefficients, GM, RADIUS, fixed))
            found = integrate(two_body(found, force), found, initial_state(), states[0])
        return found

    return (orbit(1) - orbit(-1)) / (2 * size)


@pytest.mark.parametrize("order", [0, 1, 2, 31, 95, 96])
def test_partials_agree_with_finite_differences(order):
    states, epochs, numbering = kepler_states(1203), epochs_of(1203), Numbering(96)
    orders = range(order, order + 1)
    labels = numbering.labels.T[numbering.columns(orders)]
    found = {axis: partials(states, epochs, numbering, orders, axis) for axis in (1, 5)}
    for column in (0, 1, len(labels) - 1):
        expected = finite_difference(states, epochs, labels[column])
        for axis, rows in found.items():
            tolerance = 1e-5 * np.abs(expected[:, axis]).max()
            np.testing.assert_allclose(rows[column], expected[:, axis], rtol=0, atol=tolerance)


def test_partials_under_a_modulation_are_the_response_to_the_modulated_force():
    states, epochs, numbering = kepler_states(300), epochs_of(300), Numbering(12)
    transition = two_body(states).transition(states[:, :3])
    modulation = np.maximum(1 - np.abs(np.arange(300) - 120) / 90, 0)
    rows, wrt_state = np.arange(300)[::-1], transition.matrices[::-1, 4]
    made = GravityPartials(epochs, states[:, :3], transition, (GM, RADIUS), rows, wrt_state)
    values = np.random.default_rng(0).normal(size=len(numbering))
    fixed = epochs.to_terrestrial(states[:, :3])
    force = epochs.to_celestial(field_acceleration(*numbering.triangles(values), GM, RADIUS, fixed))
    for partials, factor in ((made.modulated(modulation), modulation[:, None]), (made, 1.0)):
        expected = transition.response(factor * force)[rows, 4]
        found = values @ columns_of(partials, numbering, range(13))
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-10 * np.abs(expected).max())


def test_partials_are_finite_and_continuous_over_the_pole():
    states, epochs = kepler_states(64), epochs_of(64)
    radial = states[30, :3] / np.linalg.norm(states[30, :3])
    side = np.cross(radial, [0.0, 0.0, 1.0])
    side /= np.linalg.norm(side)
    over_pole = np.array([side, np.cross(radial, side), radial])
    beside = over_pole + 1e-10 * np.array([radial, np.zeros(3), -side])
    exact, near = (
        partials(
            states, replace(epochs, rotation=np.tile(one, (64, 1, 1))), Numbering(8), range(9), 4
        )
        for one in (over_pole, beside)
    )
    assert np.isfinite(exact).all()
    np.testing.assert_allclose(exact, near, rtol=0, atol=1e-8 * np.abs(exact).max())


@pytest.mark.parametrize(
    ("axis", "eccentricity"), [(6.85e6, 0.002), (6.72e6, 0.002), (7.0e6, 0.02)]
)
def test_a_band_rebuilds_all_rows_from_its_nodes(axis, eccentricity):
    states, epochs = kepler_states(2160, axis, eccentricity), epochs_of(2160)
    fastest = np.sqrt(GM / axis**3 * (1 + eccentricity) / (1 - eccentricity) ** 3)
    band = observed_band(ALL, [cycles_per_revolution(96) * 10800 * fastest / (2 * np.pi)])
    for order in (0, 46, 96):
        rows = partials(states, epochs, Numbering(96), range(order, order + 1), 3)
        error = np.abs(rows[:, band.nodes] @ band.basis - rows).max(axis=1)
        assert (error < 1e-6 * np.abs(rows).max(axis=1)).all()
    assert len(band.nodes) < 2160 / 4


def test_the_low_band_is_the_span_of_scipys_slepian_sequences():
    band = low_band(720, 31)
    sequences = dpss(720, 31, len(band.basis), norm=2)
    np.testing.assert_allclose(np.abs(np.sum(band.basis * sequences, axis=1)), 1, atol=1e-9)
    slow, fast = (np.sin(2 * np.pi * cycles * np.arange(720) / 720) for cycles in (4.3, 80))
    rebuilt = (slow + fast)[band.nodes] @ band.to_coefficients @ band.basis
    np.testing.assert_allclose(rebuilt, slow + fast @ sequences.T @ sequences, atol=1e-5)


def test_lower_degrees_need_only_the_first_functions_of_a_nested_band():
    states, epochs, numbering = kepler_states(2160), epochs_of(2160), Numbering(96)
    revolutions = 10800 * np.sqrt(GM / 6.85e6**3) / (2 * np.pi)
    band = observed_band(ALL, [cycles_per_revolution(one) * revolutions for one in (40, 68, 96)])
    orders = range(30, 31)
    degrees = numbering.labels[1, numbering.columns(orders)]
    found = partials(states, epochs, numbering, orders, 3)[:, band.nodes] @ band.to_coefficients
    found = np.abs(found) / np.abs(found).max(axis=1, keepdims=True)
    for degree, edge in zip((40, 68), band.edges, strict=True):
        assert found[degrees <= degree, edge:].max() < 1e-6
        assert found[degrees == 96, edge:].max() > 1e-3


@pytest.mark.parametrize(
    "gaps", [[(500, 1050), (1600, 2160)], [(0, 700), (900, 905), (1203, 1900)], [(3, 2150)]]
)
def test_long_gaps_get_no_functions_and_the_observed_rows_are_still_rebuilt(gaps):
    states, epochs, observed = kepler_states(2160), epochs_of(2160), ALL.copy()
    for start, stop in gaps:
        observed[start:stop] = False
    revolutions = 10800 * np.sqrt(GM / 6.85e6**3) / (2 * np.pi)
    cycles = [cycles_per_revolution(degree) * revolutions for degree in (40, 96)]
    band = observed_band(observed, cycles)
    rows = partials(states, epochs, Numbering(96), range(30, 31), 3)
    rebuilt = rows[:, band.nodes] @ band.to_coefficients @ band.basis
    assert (np.abs(rebuilt - rows)[:, observed].max(axis=1) < 1e-6 * np.abs(rows).max(axis=1)).all()
    assert len(band.basis) < 0.65 * len(observed_band(ALL, cycles).basis)
