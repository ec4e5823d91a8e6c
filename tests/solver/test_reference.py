"""Whole runs on data that gracefield did not make."""

import json
import tomllib

import numpy as np
import pytest

import solver
from tests.solver.running import command

# whu-dyn-kin has all parts of the other three Wuhan strategies.
STRATEGIES = [
    pytest.param(name, marks=pytest.mark.exhaustive)
    if name in ("whu-nom", "whu-dyn", "whu-kin")
    else name
    for name in solver.strategy_names()
]


def solve(reference_data, output, data, strategy, *options):
    pole_tide = reference_data / "models/tides/desaiscopolecoef_n10.txt"
    choice = "--config" if strategy.endswith(".toml") else "--strategy"
    result = command(
        "solve", data, choice, strategy, "--ocean-pole-tide", pole_tide, "-o", output, *options
    )
    assert result.exit_code == 0, result.output
    return json.loads((output / "summary.json").read_text())


def difference_mm(output, reference, max_degree):
    arguments = output / "solution.gfc", reference, "--max-degree", max_degree, "--json"
    return json.loads(command("validate", "compare", *arguments).stdout)["cumulative_geoid_mm"]


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_orbits_that_groops_integrated(reference_data, tmp_path, strategy, record_property):
    folder, limit = reference_data / "crosscheck", 0.02 if strategy == "default" else 0.05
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
    assert summary["range_rate_rms"] < 1e-9
    assert summary["excluded"] == []
    for name, true in tomllib.loads((folder / "accelerometer.toml").read_text()).items():
        found = summary["accelerometer"][name]
        record_property("scale", float(np.abs(np.subtract(found["scale"], true["scale"])).max()))
        np.testing.assert_allclose(found["scale"], true["scale"], rtol=0, atol=2e-3)
        np.testing.assert_allclose(found["bias"], true["bias"], rtol=0, atol=2e-8)


@pytest.mark.parametrize("strategy", STRATEGIES)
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
    # From 492 mm. The published chains were made for an accelerometer, and need only work without.
    assert difference < (30 if strategy == "default" else 100)
    assert summary["range_rate_rms"] < 2e-6
    assert "AOD1B" in summary["missing_models"]
    gaps = [one for one in summary["excluded"] if one["product"] == "KBR1B"]
    assert any(one["start"] <= "2014-01-15T00:50" <= one["end"] for one in gaps)
