import json
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner

import gravmodel
import validate
from gravmodel.support.files.netcdf import write_netcdf
from solver.main import main
from tests.validate.helpers import made_up_solution, random_series
from validate.cli.sources import read_models

SERIES = random_series(30, 12)


def run(*arguments, exit_code=0):
    result = CliRunner().invoke(main, ["validate", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == exit_code, result.output
    return result


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("series [1]")
    for index in range(SERIES.sizes["time"]):
        month = SERIES.isel(time=index)
        gravmodel.write(month, folder / f"model_{str(month['time'].values)[:7]}.gfc")
    return folder


def test_compare_takes_a_solution_file(tmp_path):
    solution, _, truth = made_up_solution()
    write_netcdf(solution, tmp_path / "solution.nc")
    gravmodel.write(truth, tmp_path / "truth.gfc")
    arguments = ["compare", tmp_path / "solution.nc", tmp_path / "truth.gfc", "--max-degree", 9]
    errors = [(solution[kind] - truth[kind])[2:10] for kind in "cs"]
    expected = 6378136.3e3 * np.linalg.norm(errors)
    assert json.loads(run(*arguments, "--json").stdout)["cumulative_geoid_mm"] == pytest.approx(
        expected
    )
    text = run(*arguments).stdout
    assert text.startswith("<b>x</b> minus truth")
    assert f"degrees 2 to 9: {expected:#.4g} mm" in text


def test_compare_pairs_the_months_of_series(folder):
    for model in (folder, folder / "model_2005-07.gfc"):
        assert (
            json.loads(run("compare", model, folder, "--json").stdout)["cumulative_geoid_mm"] == 0
        )


def test_series_prints_what_the_library_computes(folder, tmp_path):
    (tmp_path / "[red]lake.txt").write_text("0 0\n30 0\n30 30\n")
    options = ["--start", "2005-02", "--min-degree", 3, "--destripe", "P4M6", "--gauss", 300]
    options += ["--spacing", 5, "--region", "Pacific", "--region", tmp_path / "[red]lake.txt"]
    output = run("series", *folder.iterdir(), *options, "--json", "-o", tmp_path / "curves.nc")
    content = json.loads(output.stdout)
    steps = validate.Processing(min_degree=3, destripe="P4M6", gauss_km=300)
    expected = validate.assess(SERIES.isel(time=slice(1, None)), ["pacific"], steps, spacing=5)
    assert content["months"] == 29
    pacific = content["regions"]["pacific"]
    assert pacific["residual_rms_cm"] == pytest.approx(expected.regions["residual_rms"].item())
    assert pacific["trend_cm_per_year"] == pytest.approx(expected.regions["trend"].item())
    np.testing.assert_array_equal(
        xr.load_dataset(tmp_path / "curves.nc")["water_height"][0], pacific["water_height_cm"]
    )
    assert "[red]lake" in run("series", folder, *options).stdout


def test_json_stays_strict_and_warnings_stay_out_of_it(folder):
    output = run("series", folder, "--end", "2005-03", "--region", "thar", "--json")
    assert "NaN" not in output.stdout
    assert json.loads(output.stdout)["months"] == 3
    assert "determine only bias" in output.stderr


def test_grid_writes_netcdf_but_never_over_a_field(folder, tmp_path):
    run("grid", folder, "--quantity", "pressure", "--spacing", 10, "-o", tmp_path / "grid.nc")
    assert xr.load_dataset(tmp_path / "grid.nc")["pressure"].shape == (30, 18, 36)
    files = sorted(folder.iterdir())
    before = files[0].read_bytes()
    assert "overwrite" in run("grid", "-o", *files, exit_code=1).stderr
    assert files[0].read_bytes() == before


def test_report_takes_a_solution_file_and_a_name(tmp_path):
    solution, _, truth = made_up_solution()
    write_netcdf(solution, tmp_path / "solution.nc")
    gravmodel.write(truth, tmp_path / "truth.gfc")
    sources = [tmp_path / "solution.nc", f"<i>t</i>={tmp_path / 'truth.gfc'}"]
    run("report", *sources, "--region", "sahara", "-o", tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "<td>&lt;b&gt;x&lt;/b&gt;</td>" in page
    assert "<td>&lt;i&gt;t&lt;/i&gt;</td>" in page


def test_loose_files_form_a_series_unless_they_share_a_time(folder, tmp_path):
    (model,) = read_models([str(path) for path in folder.iterdir()]).values()
    assert model.sizes["time"] == 30
    paths = [tmp_path / f"run{number}.gfc" for number in (1, 2)]
    for path in paths:
        gravmodel.write(SERIES.isel(time=0), path)
    assert list(read_models([str(path) for path in paths])) == ["unnamed", "unnamed (2)"]


def test_a_folder_may_hold_other_files_but_no_damaged_solution(tmp_path):
    for index in range(2):
        gravmodel.write(SERIES.isel(time=index), tmp_path / f"{index}.gfc")
    (tmp_path / "README").write_text("Two months.")
    assert "passed over README" in run("series", tmp_path, "--region", "thar").stderr
    (tmp_path / "2.gfc").write_text("")
    assert "2.gfc" in run("series", tmp_path, exit_code=1).stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--region", "pacfic"], "Did you mean 'pacific'"),
        (["--destripe", "strong"], "like P4M6"),
        (["--gauss", "-1"], "radius"),
        (["--start", "May"], "not a date"),
        (["--start", "2030"], "no solution lies"),
        (["--min-degree", "50"], "no degree lies"),
        (["--ddk-number", "3"], "matrix files"),
        (["--tn13", "absent.txt"], "absent.txt: No such file"),
    ],
)
def test_faulty_options_end_in_one_plain_message(folder, options, message):
    assert message in run("series", folder, *options, exit_code=1).stderr


def test_metrics_load_neither_matplotlib_nor_the_solver():
    code = (
        "import sys, validate.cli.commands; assert 'numpy' not in sys.modules;"
        "validate.assess, validate.compare, validate.amplitude_spectral_density;"
        "assert not {'matplotlib', 'solver', 'l1bio'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
    assert all(callable(getattr(validate, name)) for name in validate.__all__)


def write_solved(folder, months_later=0):
    solution = made_up_solution()[0]
    shift = np.timedelta64(31 * months_later, "D")
    solution = solution.assign_coords({n: solution[n] + shift for n in ("time", "time_bounds")})
    write_netcdf(solution, folder / "solution.nc")
    field = solution[["c", "s"]].assign_coords(time_bounds=solution["time_bounds"])
    for name in ("solution.gfc", "GSM-2_2019182-2019212", "simulation/truth.gfc"):
        gravmodel.write(field, folder / name)
    (folder / "summary.json").write_text("{}")


def test_a_folder_of_the_solver_stands_for_its_solutions(tmp_path):
    one, several = tmp_path / "one", tmp_path / "several"
    write_solved(one)
    for index in range(3):
        write_solved(several / f"2019-0{7 + index}", index)
    for folder in (one, several):
        write_solved(folder / "gracefield-work" / "staged")
    assert gravmodel.find_files([str(one)]) == [one / "solution.nc"]
    months = sorted(several.glob("2019-*/solution.gfc"))
    assert gravmodel.find_files([str(several)]) == gravmodel.find_files([f"{several}/*"]) == months
    truth = one / "simulation" / "truth.gfc"
    for arguments in ([one, "--reference", truth], [several]):
        result = run("series", *arguments, "--region", "sahara", "--spacing", 5)
        assert "sahara" in result.stdout
        assert "passed over" not in result.stderr


def test_one_solution_is_measured_against_a_reference(folder, tmp_path):
    first, second = sorted(folder.glob("*.gfc"))[:2]
    options = ["--region", "sahara", "--spacing", 5, "--json", "-o", tmp_path / "regions.nc"]
    found = json.loads(run("series", first, "--reference", second, *options).stdout)
    steps = validate.Processing(reference=gravmodel.read(second))
    grid = validate.to_grid(validate.postprocess(gravmodel.read(first), steps), spacing=5)
    expected = 100 * validate.region_rms(grid["water_height"], validate.region("sahara")).item()
    assert found["regions"]["sahara"]["rms_cm"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("command", "option", "name"),
    [
        ("series", "-o", "a.xlsx"),
        ("series", "--maps", "a.csv"),
        ("mass", "-o", "a.txt"),
        ("mass", "--figure", "a.gif"),
        ("grid", "-o", "a.tif"),
        ("report", "-o", "a.pdf"),
    ],
)
def test_an_ending_is_refused_before_any_input_is_read(tmp_path, command, option, name):
    message = run(command, "absent", option, tmp_path / name, exit_code=1).stderr
    assert f"cannot be written as {name[1:]}" in message
    assert not list(tmp_path.iterdir())


def test_an_output_that_cannot_be_made_is_refused_before_any_input_is_read(tmp_path):
    (tmp_path / "file").touch()
    message = run("report", "absent", "-o", tmp_path / "file/r.html", exit_code=1).stderr
    assert "cannot write in" in message


def test_series_warns_of_scaling_neighbours(folder, tmp_path):
    for name, east in (("a", 0), ("b", 40)):
        (tmp_path / f"{name}.txt").write_text(f"20 0\n{east} 0\n{east} 30\n20 30\n")
    regions = ["--region", "ocean-300km", "--region", tmp_path / "a.txt"]
    regions += ["--region", tmp_path / "b.txt", "--leakage", "scale", "--spacing", 10]
    warnings = " ".join(run("series", folder, *regions, "-o", tmp_path / "c.csv").stderr.split())
    assert "a and b touch" in warnings
    assert (tmp_path / "c.csv").read_text().startswith("region,time,decimal_year,")
