"""Whole runs on data that gracefield did not make."""

import json
import tempfile
import tomllib

import numpy as np
import pytest

import gravmodel
import l1bio
import solver
from solver.outputs.summary import summarise
from tests.solver.running import command, geoid_error

pytestmark = pytest.mark.slow

# Bounds in mm of geoid height, each two to three times what was measured.
CROSSCHECK = {"default": 0.0013, "hust2024": 0.0012, "tongji2018": 0.005, "aiub-g3p": 0.004}
CROSSCHECK |= {"whu-nom": 0.004, "whu-dyn": 0.001, "whu-kin": 0.0012, "whu-dyn-kin": 0.0015}
REAL_DAY = dict.fromkeys(solver.strategy_names(), 25) | {"aiub-g3p": 100}
REAL_DAY |= dict.fromkeys(("default", "hust2024", "tongji2018"), 8)


def strategies(repeated):
    return [
        pytest.param(name, marks=[pytest.mark.exhaustive] * (name in repeated))
        for name in solver.strategy_names()
    ]


def solve(reference_data, output, data, strategy, *options):
    pole_tide = reference_data / "models/tides/desaiscopolecoef_n10.txt"
    choice = "--config" if strategy.endswith(".toml") else "--strategy"
    result = command(
        "solve",
        data,
        choice,
        strategy,
        "--ocean-pole-tide",
        pole_tide,
        "-o",
        output,
        "--no-report",
        *options,
    )
    assert result.exit_code == 0, result.output
    return json.loads((output / "summary.json").read_text())


def difference_mm(output, reference, max_degree):
    arguments = output / "solution.gfc", reference, "--max-degree", max_degree, "--json"
    return json.loads(command("validate", "compare", *arguments).stdout)["cumulative_geoid_mm"]


def assert_calibrated(folder, summary):
    assert summary["range_rate_rms"] < 1e-9
    assert summary["excluded"] == []
    for name, true in tomllib.loads((folder / "accelerometer.toml").read_text()).items():
        found = summary["accelerometer"][name]
        np.testing.assert_allclose(found["scale"], true["scale"], rtol=0, atol=2e-3)
        np.testing.assert_allclose(found["bias"], true["bias"], rtol=0, atol=2e-8)


# The default strategy runs from datasets, below.
@pytest.mark.parametrize("strategy", strategies(repeated=set(CROSSCHECK) - {"hust2024"}))
def test_orbits_that_groops_integrated(reference_data, tmp_path, strategy, record_property):
    folder, limit = reference_data / "crosscheck", CROSSCHECK[strategy]
    if strategy == "tongji2018":  # these accelerometers are misaligned
        strategy = str(tmp_path / "full.toml")
        (tmp_path / "full.toml").write_text(
            'extends = "tongji2018"\naccelerometer.scale = "full"\n'
        )
    models = "--static", folder / "apriori.gfc", "--ocean-tides", folder / "ocean_tides.dat.gz"
    options = *models, "--no-minor-tides", "--max-degree", 30
    summary = solve(reference_data, tmp_path, folder / "l1b", strategy, *options)
    error = difference_mm(tmp_path, folder / "truth.gfc", 30)
    record_property("geoid_mm", error)
    assert error < limit
    assert_calibrated(folder, summary)


# The default strategy meets this day in the tests of the ranking.
@pytest.mark.parametrize("strategy", strategies(repeated=set(REAL_DAY)))
def test_a_real_day_without_an_accelerometer(reference_data, tmp_path, strategy, record_property):
    models = reference_data / "models"
    options = [
        *("--static", models / "static/GGM05C_spoiled_to_8.gfc.gz", "--max-degree", 8),
        *(
            "--ocean-tides",
            models / "tides/fes2004_Cnm-Snm.dat.gz",
            "--no-aod",
            "--no-accelerometer",
        ),
    ]
    data = reference_data / "l1b/grace_2014-01-15"
    summary = solve(reference_data, tmp_path, data, strategy, *options)
    difference = difference_mm(tmp_path, models / "static/GGM05C.gfc.gz", 8)
    record_property("geoid_mm", difference)
    record_property("range_rate_rms", summary["range_rate_rms"])
    # From 492 mm. GNV1B alone would do that too, so it is the ranking that tests the range rates.
    assert difference < REAL_DAY[strategy]
    assert summary["range_rate_rms"] < 2e-6
    assert "AOD1B" in summary["missing_models"]
    gaps = [one for one in summary["excluded"] if one["product"] == "KBR1B"]
    assert any(one["start"] <= "2014-01-15T00:50" <= one["end"] for one in gaps)


def test_datasets_in_other_units_need_no_disk(
    reference_data, tmp_path, monkeypatch, capfd, record_property
):
    folder = reference_data / "crosscheck"
    datasets = [l1bio.read(path) for path in sorted((folder / "l1b").rglob("*1B_*"))]
    for dataset in (one for one in datasets if "range_rate" in one):
        dataset["range_rate"] = (1e6 * dataset["range_rate"]).assign_attrs(units="um/s")
    files = {
        "static": folder / "apriori.gfc",
        "ocean_tides": folder / "ocean_tides.dat.gz",
        "ocean_pole_tide": reference_data / "models/tides/desaiscopolecoef_n10.txt",
    }
    models = {name: gravmodel.read(path) for name, path in files.items()}
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    solution = solver.estimate(datasets, max_degree=30, minor_tides=False, progress=False, **models)
    record_property("geoid_mm", error := geoid_error(solution, folder / "truth.gfc"))
    assert error < CROSSCHECK["default"]
    assert not any(tmp_path.iterdir())
    assert capfd.readouterr() == ("", "")
    assert_calibrated(folder, summarise(solution))
