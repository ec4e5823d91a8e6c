"""The troubles of the ranging, the positions and the static field have their stated sizes."""

import numpy as np
import pytest

import gravmodel
from solver.frames import epochs_at
from solver.simulation import earth
from solver.simulation.ageing import aged
from solver.simulation.disturbances import microwave_errors
from solver.simulation.systematic import systematic_errors
from tests.solver.simulation.helpers import make_setup
from tests.solver.simulation.test_troubles import flown, troubled

SECONDS = np.arange(0, 86400, 5)


def errors_of(setup):
    flight, track = flown(np.arange(-200, 86600, 5))
    flight.tracks, flight.day = [track], 0
    return microwave_errors(setup, flight, SECONDS)


def test_spikes_have_their_number_and_sizes():
    sizes = np.abs(errors_of(troubled(range_rate_spikes=True))[1])
    assert np.count_nonzero(sizes) == 20 and 1e-4 < sizes[sizes > 0].min() < sizes.max() < 1e-2


def test_the_range_moves_within_a_minute_at_each_edge_of_the_shadow():
    shift, rate, _ = errors_of(troubled(shadow_steps=True))
    assert np.median(shift[shift > 1e-6]) == pytest.approx(15e-6, rel=0.3)
    assert np.mean(np.abs(rate) > 1e-8) == pytest.approx(2 * 60 / 5600, rel=0.25)
    np.testing.assert_allclose(np.gradient(shift, 5), rate, atol=0.1 * rate.max())


def test_bursts_fill_a_tenth_of_the_time():
    plain, loud = (errors_of(make_setup(days=1, troubles={"noise_bursts": x}))[1] for x in (0, 6))
    inside = np.abs(loud - plain) > 1e-9
    assert inside.mean() == pytest.approx(0.1, abs=0.015)
    assert loud[inside].std() / plain.std() == pytest.approx(6, rel=0.15)


@pytest.mark.parametrize(
    ("name", "least", "most"),
    [("origin_offset", 6, 6), ("radial_offset", 10, 10), ("geomagnetic_band", 0, 10)],
)
def test_the_positions_are_off_by_so_many_millimetres(name, least, most):
    setup = troubled(**{name: True})
    errors = systematic_errors(setup, flown(SECONDS)[1].states, epochs_at(setup.time(SECONDS)))
    sizes = 1e3 * np.linalg.norm(errors, axis=1)
    # The band has its whole depth only at 20 h of local time, which this orbit passes nearby.
    assert sizes.min() == pytest.approx(least, abs=1e-3) and 0.9 * most < sizes.max() < 1.02 * most


def test_a_year_of_ice_loss_has_the_potential_of_its_point_masses():
    setup = troubled(ice_loss=1)
    assert setup.scenario.degrees["static_degree"] == 96
    static = earth.static_field(setup.streams, 96)
    change = gravmodel.difference(aged(static, setup), static)
    # 485 Gt at a mean P2(sin latitude) of 0.82, with the load Love number -0.303.
    expected = -485e12 * 0.82 * (1 - 0.303) / (np.sqrt(5) * 5.972e24)
    assert float(change["c"][2, 0]) == pytest.approx(expected, rel=0.02)
