"""Each trouble has the size and the form that docs/simulation.md gives it."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.signal import lfilter

import gravmodel
import l1bio
from gravmodel.field import STANDARD_RADIUS
from gravmodel.love import water_height_factors
from gravmodel.tides import TIDE_NAMES
from solver.numerics.vectors import in_axes, unit
from solver.screening.rules.pointing import NOMINAL_BORESIGHT, pointing_angles
from solver.simulation import Scenario, earth, read_truth
from solver.simulation.attitude import DEADBANDS, AttitudeModel
from solver.simulation.flight import Track, night_angles
from solver.simulation.hydrology import water_series
from solver.simulation.instability import gain, lagged_pulse, sensed
from solver.simulation.jumps import bias_steps, scale_jumps
from solver.simulation.loads import LoadGrid
from solver.simulation.randomness import Streams
from solver.simulation.ranging import ANTENNAS, phase_centres
from solver.simulation.transplant import transplanted
from solver.simulation.truth import sequence_of_events
from tests.solver.inputs.mission import NORMAL, PLANE, RADIUS, RATE, aiming, circle
from tests.solver.simulation.conftest import QUIET
from tests.solver.simulation.helpers import (
    attitude,
    calibrated,
    corrected_rate,
    make_setup,
    product,
    range_rate,
    true_states,
)

DAY = 86400


def troubled(days=6, events=(), **troubles):
    return make_setup(days=days, noise="none", events=events, troubles=troubles)


def rms(values, axis=0):
    return np.sqrt(np.mean(np.square(values), axis))


def flown(seconds, satellite="C", sun=PLANE[0]):
    """A circle with the Sun in its plane, and no force at all."""
    states, twin = (circle(seconds, ahead) for ahead in (satellite == "C", satellite != "C"))
    matrices, none = aiming(states[:, :3], twin[:, :3]), np.zeros((len(seconds), 3))
    flight = SimpleNamespace(seconds=seconds, sun=np.tile(sun, (len(seconds), 1)))
    return flight, Track(satellite, states, matrices, none, none, none)


def bias(setup, seconds, satellite="C"):
    """In nm/s²."""
    flight, track = flown(seconds, satellite)
    return -1e9 * sensed(setup, flight, track, track.surface_force)


def angles(setup):
    seconds = np.arange(0, DAY, 20)
    own, twin = (circle(seconds, ahead)[:, :3] for ahead in (True, False))
    matrices = AttitudeModel(setup, "C", 0).attitude(seconds, own, twin)
    return pointing_angles(matrices, NOMINAL_BORESIGHT, own, twin)


def test_wide_pointing_fills_its_band_on_all_axes():
    assert (np.abs(angles(troubled())).max(axis=0) < 1.01 * DEADBANDS).all()
    swing = np.degrees(angles(troubled(wide_pointing=2)) - angles(troubled()))
    np.testing.assert_allclose(np.abs(swing).max(axis=0), 2, rtol=0.05)
    np.testing.assert_allclose(rms(swing), 1.25, rtol=0.15)


@pytest.mark.parametrize("share", [0.5, 1])
def test_level_flight_pitches_up_by_separation_over_twice_the_radius(share):
    change = angles(troubled(level_flight=share)) - angles(troubled())
    np.testing.assert_allclose(change.mean(axis=0), [0, share * 0.032 / 2, 0], atol=2e-5)


def test_phase_centres_are_turned_and_keep_their_distance():
    np.testing.assert_array_equal(phase_centres(troubled()), ANTENNAS)
    true = phase_centres(troubled(phase_centre=1.5))
    turn = np.linalg.norm(np.cross(unit(true), unit(ANTENNAS)), axis=1)
    np.testing.assert_allclose(turn, 1.5e-3, rtol=1e-6)
    np.testing.assert_allclose(*(np.linalg.norm(item, axis=1) for item in (true, ANTENNAS)))


def test_the_scale_drifts_smoothly_by_its_size_in_a_day():
    hourly = gain(troubled(366, scale_drift=1), "C", np.arange(0, 366 * DAY, 3600))
    assert rms(hourly[24:] - hourly[:-24], None) == pytest.approx(0.01, rel=0.1)
    assert np.abs(np.diff(hourly, axis=0)).max() < 0.002


def test_the_scale_jumps_up_and_down_within_days():
    setup = troubled(30, scale_jumps=1.4)
    jumps = scale_jumps(setup)
    assert len(jumps) == 12 and {jump.satellite for jump in jumps} == {"C", "D"}
    for jump in jumps:
        before, after = gain(setup, jump.satellite, jump.second + np.array([-1, 0]))
        np.testing.assert_allclose(np.abs(after - before), 0.014, rtol=0.2)
        assert np.abs(after - 1).max() < 2 * 0.014
        assert 3600 <= jump.second % DAY <= DAY - 3600


def test_biases_step_and_half_of_the_steps_are_listed():
    setup = troubled(10, bias_steps=30)
    steps = bias_steps(setup)
    changes = np.array(
        [np.diff(bias(setup, s.second + np.array([-1, 0]), s.satellite), axis=0)[0] for s in steps]
    )
    np.testing.assert_allclose(np.abs(changes[:, 0]), [30, 10, 30, 10])
    assert (np.abs(changes[:, 1:]) <= np.abs(changes[:, :1]) / 2).all()
    listed = sequence_of_events(setup)["time"].values
    assert len(listed) == 2 and set(listed) < {setup.time(step.second) for step in steps}


def test_biases_wander_over_hours_and_apart():
    setup, seconds = troubled(120, bias_wander=2), np.arange(0, 120 * DAY, 900)
    first, second = (bias(setup, seconds, name) for name in "CD")
    np.testing.assert_allclose(rms(first), [2, 20, 6], rtol=0.1)
    along = first[:, 0]
    assert np.corrcoef(along[4:], along[:-4])[0, 1] > 0.85
    assert abs(np.corrcoef(along[96:], along[:-96])[0, 1]) < 0.15
    assert abs(np.corrcoef(along, second[:, 0])[0, 1]) < 0.15


@pytest.mark.parametrize(("satellite", "sizes"), [("C", [1, 10, 2]), ("D", [0.4, 3, 1.5])])
def test_the_orbits_bias_is_mostly_once_and_twice_a_revolution(satellite, sizes):
    revolutions = 1500
    seconds = np.arange(64 * revolutions) * 2 * np.pi / RATE / 64
    values = bias(troubled(100, orbit_bias=1), seconds, satellite)
    np.testing.assert_allclose(np.sqrt(2) * rms(values), sizes, rtol=0.2)
    power = np.abs(np.fft.rfft(values[:, 0])) ** 2
    shares = np.bincount(np.rint(np.arange(len(power)) / revolutions).astype(int), power)
    shares /= shares.sum()
    assert shares[0] < 0.01 and shares[1] > 0.5 and shares[2] > 0.1
    assert 0.02 < shares[3:].sum() < 0.15


def test_the_lagged_pulse_solves_its_differential_equation():
    angle, kept = np.arange(20 * 3600) * 2 * np.pi / 3600, np.exp(-2 * np.pi / 3600 / 1.2)
    response = lfilter([1 - kept], [1, -kept], angle % (2 * np.pi) < 2.0)[-3600:]
    found = lagged_pulse(angle[-3600:], 2.0, 1.2)
    np.testing.assert_allclose(found, response - response.mean(), atol=2e-3)


@pytest.mark.parametrize("elevation", [0, 50, 80])
def test_the_shadow_is_the_earths_cylinder(elevation):
    sun = np.array([np.cos(np.radians(elevation)), np.sin(np.radians(elevation))])
    flight, track = flown(np.arange(0, 6000), sun=sun @ [PLANE[0], NORMAL])
    angle, shadow = night_angles(track.states, flight.sun)
    height = np.vecdot(track.states[:, :3], flight.sun)
    dark = (height < 0) & (RADIUS**2 - height**2 < STANDARD_RADIUS**2)
    np.testing.assert_array_equal(np.abs(angle) < shadow / 2, dark)
    assert np.median(np.diff(angle)) == pytest.approx(RATE)


def test_a_transplant_is_off_by_its_share_of_the_drag():
    seconds = np.arange(0, 20 * DAY, 300)
    tracks = []
    for name in "CD":
        flight, track = flown(seconds, name)
        drag = -1e-7 * unit(track.states[:, 3:])
        tracks.append(replace(track, surface_force=drag, drag=drag))
    true = in_axes(tracks[1].attitude, tracks[1].drag)

    def error(size):
        setup = troubled(20, ["transplant"], transplant_errors=size)
        return (transplanted(setup, flight, *tracks) - true)[1:] / 1e-7

    assert np.abs(error(0)).max() < 1e-3
    added = error(2) - error(0)
    np.testing.assert_allclose(np.abs(added.mean(axis=0)), [0.02, 0.002, 0.002], rtol=0.25)
    assert added[:, 0].std() == pytest.approx(0.02 / 4, rel=0.2)


def test_tide_errors_are_flat_in_water_height_and_follow_the_waves():
    model = earth.ocean_tides(Streams(0), 12)
    true = earth.true_tides(model, Streams(0), 0.014)
    errors = np.array([true[name] - model[name] for name in TIDE_NAMES])
    variances = np.sum(errors**2, axis=(0, 3)) / 2 * water_height_factors(12, STANDARD_RADIUS) ** 2
    np.testing.assert_allclose(variances.sum(axis=0), [0, 0, *[0.014**2 / 11] * 11], rtol=1e-9)
    by_wave = dict(zip(model["darwin"].values, variances.sum(axis=1) ** 0.5, strict=True))
    assert by_wave["M2"] == pytest.approx(2 * by_wave["K1"])


def test_hydrology_changes_on_land_and_leaves_the_mean():
    series = water_series(make_setup(days=30, max_degree=40, troubles={"hydrology": 2}), 0, DAY)
    daily = np.array([next(series) for _ in range(31)])
    assert np.abs(np.trapezoid(daily, axis=0)).max() < 1e-12 * np.abs(daily).max()
    grid = LoadGrid(40)
    heights = grid.pattern(daily * water_height_factors(40, STANDARD_RADIUS)[:, None])
    variance, area = (heights**2).mean(axis=0), np.cos(np.radians(grid.latitude))[:, None]
    land, sea = (
        np.sqrt(np.average(variance, weights=area * cells))
        for cells in (~grid.ocean(), grid.ocean(500))
    )
    # Degrees 2 to 40 and the departure from the month's mean hold most of the 2 cm.
    assert 0.012 < land < 0.02 and sea < land / 5


def test_static_errors_continue_the_signal_above_its_degree():
    apriori = earth.static_field(Streams(0), 40)

    def signal(degree, size):
        true = earth.true_field(apriori, Streams(0), degree, size)
        return np.array([true[name] - apriori[name] for name in "cs"])

    np.testing.assert_array_equal(signal(20, 3)[:, :21], signal(20, 0)[:, :21])
    assert not signal(20, 0)[:, 21:].any()
    above, natural = (np.linalg.norm(pair[:, 21:]) for pair in (signal(20, 3), signal(40, 0)))
    assert above == pytest.approx(3 * natural, rel=0.3)


@pytest.fixture(scope="module")
def day(simulated):
    """Troubles that leave marks which the files can tell apart."""
    names = "wide_pointing phase_centre shadow_gaps bias_steps tide_errors static_errors"
    return simulated(Scenario(**QUIET | {"days": 1}, troubles=dict.fromkeys(names.split(), True)))


def test_ranging_is_off_around_each_midnight_of_the_orbit(day):
    steps = np.diff(product(day, "KBR1B*")["time"].values) / np.timedelta64(1, "s")
    assert 14 <= (steps > 5).sum() <= 16
    np.testing.assert_allclose(steps[steps > 5], 0.4 * DAY / 15.38, rtol=0.02)


def test_the_antenna_correction_misses_just_the_misplaced_phase_centres(day):
    ranging = product(day, "KBR1B*")
    time, centres = ranging["time"].values, read_truth(day.folder)["troubles"]["phase_centre"]
    states = true_states(day, time)
    first, second = (
        attitude(day, name, time) @ (centres["position"][name] - antenna)
        for name, antenna in zip("CD", ANTENNAS, strict=True)
    )
    missed = np.vecdot(first - second, unit(states[1, :, :3] - states[0, :, :3]))
    expected = -np.gradient(missed, 5.0)
    inner = np.gradient((time - time[0]) / np.timedelta64(5, "s")) == 1
    inner[[0, -1]] = False
    error = corrected_rate(ranging) - range_rate(states)
    assert rms(ranging["ant_centr_rate"].values) > 1e-6 and rms(error) > 5e-8
    assert rms((error - expected)[inner]) < 0.01 * rms(error)


def test_the_truth_tells_what_was_drawn(day):
    troubles = read_truth(day.folder)["troubles"]
    assert troubles["wide_pointing"] == {"size": 2.0, "unit": "degrees"}
    (step,) = troubles["bias_steps"]["steps"]
    events = l1bio.Catalogue(day.l1b).events()
    assert events["key"].values.tolist() == [step["key"]]
    time = np.datetime64(step["time"], "ns") + np.timedelta64(1, "s") * np.arange(-10, 11)
    time = time[time.astype("M8[s]").astype(int) % 5 == 0]
    changes = np.diff(calibrated(day, step["satellite"], time)[:, 0])
    assert changes[np.abs(changes).argmax()] == pytest.approx(-step["change"][0], rel=0.1)
    true, given = (gravmodel.read(path) for path in (day.true_ocean_tides, day.ocean_tides))
    assert (true["c_cos"] != given["c_cos"]).any()
    true, given = (gravmodel.read(path) for path in (day.truth, day.apriori))
    assert true["c"][18, 3] != given["c"][18, 3]
