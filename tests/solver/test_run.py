"""Whole runs on simulated data."""

import shutil

import cf_xarray.units  # noqa: F401
import numpy as np
import pint_xarray  # noqa: F401
import pytest
import xarray as xr

import gravmodel
import l1bio
import solver
from gravmodel import InputError
from solver.simulation import EVENTS, UNTIDY_EVENTS, Scenario, read_truth
from tests.solver.running import (
    CHEAPER,
    command,
    configured,
    errors_in_sigmas,
    geoid_error,
    largest_shift,
    solved,
    written,
)

QUIET = {"max_degree": 8, "rates": "light", "noise": "none", "aod_errors": False}
QUICK = {"range_rate": {"noise": "white"}, "range_rate_terms": []}


@pytest.fixture(scope="module")
def result(small, once):
    changes = {"estimation": {"save_normals": ["netcdf", "sinex"]}, "laser": {"use": True}}
    configuration = configured(small, max_degree=12, **changes)
    output = once("result", lambda folder: solved(small.l1b, folder, configuration, report=True))
    return output, configuration, *written(output)


def test_the_outputs_agree_with_each_other(result):
    output, configuration, solution, summary = result
    field = gravmodel.read(output / "solution.gfc")
    level2 = gravmodel.read(next(output.glob("GSM-2_2019181-2019182_GRFO_*")))
    for name in ("c", "s"):
        np.testing.assert_array_equal(field[name], solution[name])
        np.testing.assert_allclose(level2[name], solution[name], rtol=1e-11)
    assert field["c"][0, 0] == 1
    assert "ocean pole tide" in field.attrs["comment"]
    assert summary["missing_models"] == ["ocean pole tide", "atmospheric tides"]
    assert summary["seconds"]["total"] > summary["seconds"]["normals"] > 0
    assert solver.load_configuration(output / "config.toml") == configuration
    assert all((output / name).is_file() for name in summary["outputs"])


def test_the_solution_carries_units(result):
    with xr.open_dataset(result[0] / "solution.nc") as solution:
        for name, values in solution.data_vars.items():
            assert values.attrs["long_name"], name
            assert "units" in values.attrs or values.dtype.kind != "f", name
        quantified = solution.load().pint.quantify()
        assert abs(quantified["range_rate_residual"].pint.to("um/s")).max().item().magnitude < 100


def test_gac_is_the_mean_of_aod1b_over_the_days_used(small, result):
    days = [l1bio.read(path) for path in sorted(small.l1b.rglob("AOD1B*"))[:2]]
    expected = xr.concat(days, "time").sel(component="glo").mean("time")
    found = gravmodel.read(next(result[0].glob("GAC-2_*")))
    np.testing.assert_allclose(found["c"], expected["c"], rtol=1e-9, atol=1e-22)
    assert len(list(result[0].glob("GA[ABCD]-2_*"))) == 4


def test_the_lasers_scale_and_time_shift_come_back(small, result):
    solution, true = result[2], read_truth(small.folder)["laser"]
    # The empirical range-rate parameters take up most of what a time shift does.
    for kind, expected, tolerance in (
        ("laser scale", true["scale"], 0.03),
        ("laser time shift", true["time_shift"], 0.35),
    ):
        found = solution["local_parameter_value"][solution["local_parameter_kind"] == kind]
        assert len(found) == 2
        np.testing.assert_allclose(found, expected, rtol=tolerance)


@pytest.mark.parametrize("name", ["normals.nc", "normals.snx.gz"])
def test_saved_normals_give_the_solution_again(result, tmp_path, name):
    output, _, solution, _ = result
    assert command("combine", output / name, "-o", tmp_path).exit_code == 0
    again = gravmodel.read(tmp_path / "solution.gfc")
    assert largest_shift(again, solution) < 1e-3
    np.testing.assert_allclose(again["sigma_c"], solution["sigma_c"], rtol=1e-5)


@pytest.mark.exhaustive
def test_months_are_solved_apart_and_combine_to_the_whole(small, tmp_path):
    changes = QUICK | {
        "accelerometer": {"scale_span": "day"},
        "estimation": {"save_normals": ["netcdf"]},
    }
    whole, _ = solved(small.l1b, tmp_path / "whole", configured(small, **changes))
    with pytest.warns(gravmodel.InputWarning, match="not supplied.*ocean pole tide"):
        folders = solver.solve(
            small.l1b, tmp_path, configured(small, job={"monthly": True}, **changes), report=False
        )
    assert [folder.name for folder in folders] == ["2019-06", "2019-07"]
    combined = solver.combine_normals([folder / "normals.nc" for folder in folders])
    assert largest_shift(combined, whole) < 0.05
    assert gravmodel.read([folder / "solution.gfc" for folder in folders]).sizes["time"] == 2


@pytest.mark.exhaustive  # each rule of screening has its own test
def test_planted_events_are_found_and_formal_errors_hold(simulated, tmp_path):
    scenario = Scenario(
        days=6, max_degree=16, rates="light", events=EVENTS, aod_errors=False, seed=3
    )
    simulation = simulated(scenario)
    configuration = configured(simulation, "default", 16, **CHEAPER | {"aliasing": None})
    solution, summary = solved(simulation.l1b, tmp_path, configuration)
    time = np.arange("2019-07-01", "2019-07-07", np.timedelta64(5, "s"), "datetime64[s]")

    def during(span):
        return (time >= np.datetime64(span["start"])) & (time < np.datetime64(span["end"]))

    excluded = np.any([during(one) for one in summary["excluded"]], axis=0)
    planted = np.zeros(len(time), bool)
    for event in read_truth(simulation.folder)["events"]:
        assert (excluded & during(event)).any(), event
        if event["kind"] == "bad_day":
            assert str(event["start"].date()) not in summary["days"]
        planted |= during(event)
    used = solution["range_rate_residual"].reindex(epoch=time.astype("datetime64[ns]")).notnull()
    assert np.mean(~used.to_numpy()[~planted]) < 0.02
    assert 1 / 1.5 < np.sqrt(np.mean(errors_in_sigmas(solution, simulation.truth) ** 2)) < 1.5


@pytest.mark.parametrize(
    "scenario",
    [
        {
            "days": 2,
            "mission": "grace",
            "start": "2016-12-31",
            "leader": "second",
            "kinematic": False,
        },
        {"days": 4, "events": [kind for kind in UNTIDY_EVENTS if kind != "transplant"]},
    ],
    ids=["leap second and swapped satellites", "manoeuvre, missing day and missing file"],
)
@pytest.mark.exhaustive
def test_untidy_data_give_the_right_field(simulated, tmp_path, scenario):
    simulation = simulated(Scenario(**QUIET | scenario))
    solution, summary = solved(simulation.l1b, tmp_path, configured(simulation, **QUICK))
    assert geoid_error(solution, simulation.truth) < 0.01  # of a signal near 3 mm
    for event in read_truth(simulation.folder)["events"]:
        start, end = (event[key].isoformat() for key in ("start", "end"))
        assert any(one["start"] < end and start < one["end"] for one in summary["excluded"]), event


@pytest.mark.exhaustive
def test_transplanted_accelerations_are_used_and_named(simulated, tmp_path):
    simulation = simulated(Scenario(**QUIET, days=2, events=["transplant"]))
    solution, summary = solved(simulation.l1b, tmp_path, configured(simulation))
    assert any("ACH1B" in line for line in summary["sources"])
    assert geoid_error(solution, simulation.truth) < 0.5 * geoid_error(
        gravmodel.read(simulation.apriori), simulation.truth
    )


@pytest.mark.exhaustive
def test_a_repeat_orbit_that_cannot_resolve_the_degree_is_refused(simulated, tmp_path):
    simulation = simulated(Scenario(**QUIET, days=2, repeat_days=1))
    with pytest.raises(InputError, match=r"cannot resolve degree 40.*repeats itself.*--max-degree"):
        solved(simulation.l1b, tmp_path, configured(simulation, max_degree=40, **QUICK))
    assert not (tmp_path / "solution.gfc").exists()


@pytest.mark.exhaustive
def test_orbits_alone_give_a_field(small, tmp_path):
    data = shutil.copytree(
        small.l1b, tmp_path / "l1b", ignore=shutil.ignore_patterns("KBR*", "LRI*")
    )
    configuration = configured(small, "default", 12, range_rate={"use": False}, **CHEAPER)
    solution, summary = solved(data, tmp_path, configuration)
    assert summary["range_rate_rms"] is None
    assert summary["contributions"] == {"positions": 1.0}
    assert 1 / 1.5 < np.sqrt(np.mean(errors_in_sigmas(solution, small.truth) ** 2)) < 1.5


@pytest.mark.exhaustive  # a real day is solved without them too
def test_several_days_are_solved_without_accelerometers(small, tmp_path):
    data = shutil.copytree(
        small.l1b, tmp_path / "l1b", ignore=shutil.ignore_patterns("AC*1B*", "SCA*")
    )
    configuration = configured(small, max_degree=12, accelerometer={"use": False})
    solution, summary = solved(data, tmp_path / "out", configuration, report=True)
    assert "accelerometer_scale" not in solution
    assert "report.html" in summary["outputs"]
    assert np.sqrt(np.mean(errors_in_sigmas(solution, small.truth) ** 2)) < 2


@pytest.mark.exhaustive  # the forces' tests have both
def test_the_tide_system_and_the_mean_pole_are_honoured(small, tmp_path):
    tide_free = tmp_path / "tide_free.gfc"
    gravmodel.write(
        gravmodel.convert_tide_system(gravmodel.read(small.apriori), "tide_free"), tide_free
    )
    usual, converted, old_pole = (
        solved(
            small.l1b,
            tmp_path / "out",
            configured(small, job={"end": "2019-06-30"}, models=models, **QUICK),
            overwrite=True,
        )[0]
        for models in ({}, {"static": tide_free}, {"mean_pole": "iers2010"})
    )
    assert converted.attrs["tide_system"] == "tide_free"
    assert abs(gravmodel.difference(converted[["c", "s"]], usual[["c", "s"]])["c"]).max() < 1e-13
    assert abs(old_pole["c"] - usual["c"])[2, 1] > 1e-11
    assert old_pole.attrs["models"] != usual.attrs["models"]
