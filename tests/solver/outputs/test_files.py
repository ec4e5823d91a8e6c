"""What a run says of the files that it read and wrote."""

import json
import shutil

import pytest
import yaml

import gravmodel
import l1bio
import solver
import validate
from l1bio.bundles import write_bundle
from solver.outputs.results import Result, publish
from solver.simulation import Scenario
from tests.solver.running import configured, solved, watch_parsing


@pytest.fixture(scope="module")
def run(simulated, tmp_path_factory):
    """Two days, with a spare file and a bundle. Return the files, the parses and the results."""
    made = simulated(Scenario(days=2, max_degree=4, rates="light", mission="grace"))
    folder = tmp_path_factory.mktemp("files")
    data = shutil.copytree(made.l1b, folder / "l1b")
    names = {path.name for path in data.iterdir()}
    shutil.copy(data / "SCA1B_2008-07-01_A_02.dat", data / "SCA1B_2008-07-01_A_01.dat")
    packed = data / "KBR1B_2008-07-02_X_02.dat"
    write_bundle([(packed.name, packed.read_bytes())], data / "grace_1B_2008-07-02_02.tar.gz")
    packed.unlink()
    changes = {"weighting": {"rounds": 1}, "positions": {"step": "60 s"}}
    changes["product"] = {"centre": "ours1", "release": "RL06.3", "save_orbits": True}
    changes["models"] = {"aod_degree": 3, "tide_degree": 3}
    with pytest.MonkeyPatch.context() as patch:
        parsed = watch_parsing(patch)
        results = solved(data, folder / "out", configured(made, max_degree=4, **changes))
    return names, parsed, folder / "out", *results


def test_the_summary_names_every_file_that_was_read(run):
    names, parsed, output, solution, summary = run
    used = {name for name in names if "Covariance" not in name}
    others = {"grace_1B_2008-07-02_02.tar.gz", "apriori.gfc", "ocean_tides.dat"}
    assert summary["files"] == sorted(used | others) == solution.attrs["files"].splitlines()
    assert set(parsed) - {"SCA1B_2008-07-01_A_01.dat"} == used
    written = {path.name for path in output.iterdir() if path.is_file()}
    assert summary["format_version"] == 3 and {*summary["outputs"], "summary.json"} == written


def test_the_outputs_name_the_release_of_aod1b(run):
    *_, output, _, summary = run
    assert "atmosphere and ocean: AOD1B RL07" in summary["sources"]
    assert "AOD1B RL07" in (output / "solution.gfc").read_text()


def test_level2_files_bear_the_centre_and_the_release(run):
    path = run[2] / "GSM-2_2008183-2008184_GRAC_OURS1_BX01_0603"
    header = yaml.safe_load(path.read_text().partition("# End of YAML")[0])["header"]
    expected = {"institution": "OURS1", "product_version": "RL06.3", "unused_days": []}
    assert expected.items() <= header["global_attributes"].items()


def test_the_models_end_at_the_degrees_that_are_set(run):
    *_, output, _, summary = run
    assert gravmodel.read(next(output.glob("GAC-2_*"))).sizes["degree"] == 4
    assert sum("degree 3" in line for line in summary["models"]) == 2


def test_the_orbits_in_sp3_are_the_fitted_ones_and_earth_fixed(run):
    output, orbits = run[2], run[2] / "orbits.sp3.gz"
    assert l1bio.read(orbits).attrs["frame"] == "terrestrial"
    assert (solver.compare_orbits(orbits, output)["rms"] < 5e-4).all()
    against_gnv = solver.compare_orbits(orbits, output.parent / "l1b")
    assert against_gnv["satellite"].values.tolist() == ["A", "B"]
    assert (against_gnv["rms"] < 0.05).all()


def test_the_table_of_months_has_the_scales_with_their_errors(run):
    *_, output, solution, _ = run
    table = validate.month_table(output).isel(time=0)
    names = solution["monthly_parameter_satellite"] + solution["monthly_parameter_axis"]
    formal = solution["monthly_parameter_sigma"][names == "Byy"].item()
    assert table["scale_sigma"].sel(satellite="B", axis="y") == pytest.approx(formal)
    assert (table["bias_sigma"] > 0).all()


def test_each_day_of_aod1b_is_parsed_once(run):
    days = [l1bio.file_name("AOD1B", f"2008-07-0{day}") for day in (1, 2, 3)]
    assert sorted(name for name in run[1] if name.startswith("AOD1B")) == days


@pytest.mark.parametrize(
    "earlier",
    [
        {"format_version": 1, "files": ["solution.gfc", "normals.nc"]},
        {"format_version": 2, "outputs": ["solution.gfc", "normals.nc"], "files": ["static.gfc"]},
    ],
)
def test_an_earlier_solution_is_replaced_and_its_inputs_stay(tmp_path, earlier):
    staging, folder = tmp_path / "staging", tmp_path / "out"
    for path in (staging / "solution.gfc", folder / "normals.nc", folder / "static.gfc"):
        path.parent.mkdir(exist_ok=True)
        path.write_text("")
    (folder / "summary.json").write_text(json.dumps(earlier))
    migrated = (result := Result.at(folder)).summary
    assert migrated["format_version"] == 3 and "normals.nc" not in migrated["files"]
    publish(staging, folder, {"outputs": ["solution.gfc"], "files": ["static.gfc"]}, [result])
    assert {path.name for path in folder.iterdir()} == {
        "solution.gfc",
        "static.gfc",
        "summary.json",
    }
