import re

import numpy as np
import pytest

import gravmodel
from gravmodel.support.errors import InputWarning
from gravmodel.tides import make_tides
from solver.forces import Background, field_acceleration
from solver.forces.ocean_tide import linear_admittance
from solver.forces.pole_tide import wobble
from solver.frames import epochs_at
from solver.frames.doodson import DOODSON_RATES, doodson_multipliers
from tests.solver.forces.helpers import (
    GM,
    RADIUS,
    costg_samples,
    grid,
    orbit,
    random_tides,
    small_field,
)

TIME = grid("2008-07-03", 50, step=431)


def terms(field=None, **models):
    background = Background(small_field() if field is None else field, **models)
    return background.along(epochs_at(TIME)).terms(*orbit(TIME))


@pytest.mark.parametrize("tide_system", ["tide_free", "mean_tide"])
def test_the_tide_system_of_the_field_does_not_change_the_force(tide_system):
    zero_tide = terms()
    other = terms(gravmodel.convert_tide_system(small_field(), tide_system))
    assert np.abs(other["static"] - zero_tide["static"]).max() > 1e-7
    np.testing.assert_allclose(sum(other.values()), sum(zero_tide.values()), rtol=0, atol=1e-15)


def test_an_unknown_tide_system_is_told_from_c20_or_else_assumed_aloud():
    field = small_field("unknown")
    field["c"][2, 0] = -4.841652e-4
    assert Background(field).tide_system == "tide_free"
    field["c"][2, 0] = -4.8e-4
    with pytest.warns(InputWarning, match="zero-tide is assumed"):
        assert Background(field).tide_system == "zero_tide"


def test_the_mean_pole_changes_c21_and_s21_and_is_recorded():
    epochs = epochs_at(TIME)
    # In mid-2008 the cubic lies at (89.12, 353.25) mas and the line at (69.26, 349.92) mas.
    m1, m2 = 0.01986, -0.00333
    c, s = np.zeros((2, 3, 3))
    c[2, 1], s[2, 1] = -1.333e-9 * (m1 + 0.0115 * m2), -1.333e-9 * (m2 - 0.0115 * m1)
    expected = field_acceleration(c, s, GM, RADIUS, epochs.to_terrestrial(orbit(TIME)[0]))
    change = terms()["pole_tide"] - terms(mean_pole="iers2010")["pole_tide"]
    np.testing.assert_allclose(change, epochs.to_celestial(expected), rtol=0, atol=1e-12)
    assert "IERS 2010 mean pole" in str(Background(small_field(), mean_pole="iers2010").models)
    assert "linear mean pole" in str(Background(small_field()).models)


def test_the_two_pieces_of_the_2010_mean_pole_meet():
    epochs = epochs_at(["2009-12-31", "2010-01-02"])
    before, after = wobble(epochs, "iers2010") - wobble(epochs, "linear")
    assert np.degrees(abs(after - before)) * 3.6e6 < 0.1


def test_m2_alone_against_a_hand_calculation(reference_data):
    samples = costg_samples(reference_data)
    time = samples.time[0] + np.array([0, 3]) * np.timedelta64(1, "h")
    phase = 2 * samples.doodson[0, 0] + np.radians(28.9841042 * np.array([0, 3]))
    arrays = np.zeros((4, 1, 3, 3))
    arrays[:, 0, 2, 2] = 4e-10, -3e-10, 2e-10, 5e-10
    c22 = 4e-10 * np.cos(phase) - 3e-10 * np.sin(phase)
    s22 = 2e-10 * np.cos(phase) + 5e-10 * np.sin(phase)
    # On the equator at Greenwich, where P22 is √15 / 2.
    distance = 6.87e6
    strength = GM / distance**2 * (RADIUS / distance) ** 2 * np.sqrt(15) / 2
    expected = strength * np.column_stack([-3 * c22, 2 * s22, [0, 0]])
    epochs = epochs_at(time)
    forces = Background(small_field(), ocean_tides=[make_tides(*arrays, doodson=["255.555"])])
    position = epochs.to_celestial(np.array([[distance, 0, 0]] * 2))
    found = forces.along(epochs).terms(position, position)["ocean_tide"]
    np.testing.assert_allclose(epochs.to_terrestrial(found), expected, rtol=0, atol=1e-15)


def test_admittance_follows_the_pivots_of_the_iers_table(reference_data):
    text = (reference_data / "models/tides/hf-fes2004.dat").read_text(encoding="utf-8")
    # The table misprints the numbers of Q1 and 2N2 where it names them as pivots.
    text = text.replace("135.455", "135.655").replace("237.755", "235.755")
    rows = re.findall(r"(\d{3}\.\d{3}) +(-?\.\d+) *(\S*) *(\S*)", text)
    amplitude = {row[0]: float(row[1]) for row in rows}
    waves = [row[0] for row in rows if not row[2]]
    lines, shares = linear_admittance(doodson_multipliers(waves))
    assert len(lines) == len(rows) == 81
    for line, _, low, high in (row for row in rows if row[2]):
        multipliers = doodson_multipliers([line, low, high])
        speed, slow, fast = multipliers @ DOODSON_RATES
        expected = np.zeros(len(waves))
        expected[waves.index(low)] = (fast - speed) / amplitude[low]
        expected[waves.index(high)] = (speed - slow) / amplitude[high]
        (found,) = shares.T[(lines == multipliers[0]).all(axis=1)]
        np.testing.assert_allclose(found, expected * amplitude[line] / (fast - slow), atol=1e-12)


def test_minor_tides_equal_the_same_lines_given_as_waves():
    model = random_tides(["145.555", "245.655", "255.555"])
    lines, shares = linear_admittance(doodson_multipliers(model["doodson"].values))
    numbers = ["{}{}{}.{}{}{}".format(*np.add(line, [0, 5, 5, 5, 5, 5])) for line in lines]
    assert len(set(numbers)) == len(numbers) > 20
    names = ("c_cos", "c_sin", "s_cos", "s_sin")
    spelled_out = make_tides(
        *(np.einsum("wl,wnm->lnm", shares, model[name]) for name in names), doodson=numbers
    )
    expected = terms(ocean_tides=[spelled_out], minor_tides=False)["ocean_tide"]
    np.testing.assert_allclose(terms(ocean_tides=[model])["ocean_tide"], expected, atol=1e-20)


def test_a_models_own_admittance_replaces_the_built_in_one():
    model = random_tides(["145.555", "245.655", "255.555"])
    own = model.assign(admittance=(("wave", "line"), 2 * np.eye(3)))
    own = own.assign_coords(line_doodson=("line", model["doodson"].values))
    plain = terms(ocean_tides=[own], minor_tides=False)["ocean_tide"]
    np.testing.assert_allclose(terms(ocean_tides=[own])["ocean_tide"], 2 * plain, atol=1e-20)


def test_atmospheric_tides_add_up_and_get_no_minor_tides():
    ocean = random_tides(["145.555", "245.655", "255.555"], max_degree=6)
    air = random_tides(["164.555", "255.555", "273.555", "275.555", "6bz.555"])
    expected = terms(ocean_tides=[ocean])["ocean_tide"]
    expected += terms(ocean_tides=[air], minor_tides=False)["ocean_tide"]
    np.testing.assert_allclose(terms(ocean_tides=[ocean, air])["ocean_tide"], expected, atol=1e-20)
