import pytest
from click.testing import CliRunner

from gravmodel.support.errors import InputError
from gravmodel.support.files.netcdf import read_netcdf
from solver.cli.simulation import simulate as command
from solver.main import main
from solver.simulation import Scenario, Simulation, read_truth, simulate
from solver.simulation.folder import replacing


def run(folder, *options):
    words = ["simulate", "-o", str(folder), "--days", "1", "--max-degree", "4", *options]
    return CliRunner().invoke(main, words)


@pytest.mark.slow
def test_a_run_is_repeated_from_its_truth_and_replaces_the_earlier_one(tmp_path):
    result = run(tmp_path, "--rates", "light", "--seed", "3", "--gzip", "--event", "short_gap")
    assert result.exit_code == 0, result.output
    assert "gracefield solve" in result.output
    orbits = tmp_path / "true_orbits/orbits_2019-07-01.nc"
    first = read_netcdf(orbits)
    settings = read_truth(tmp_path)["scenario"] | {"gzip": False, "kinematic": False}
    assert "another scenario" in run(tmp_path, "--seed", "4").output
    made = simulate(tmp_path, Scenario(**settings))
    assert read_netcdf(orbits).identical(first)
    assert {path.suffix for path in made.l1b.iterdir()} == {".txt", ".asc"}
    assert not list(tmp_path.glob(".*"))


def test_every_setting_has_an_option():
    names = {option.name for option in command.params}
    assert set(Scenario.model_fields) - names == {"noise_sources"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--days", "0"], "--days 0: the value should be greater than or equal to 1"),
        (["--altitude-km", "nan"], "--altitude-km nan"),
        (["--static-degree", "3"], "must not be below"),
        (["--mission", "grace", "--laser"], "no laser"),
        (["--event", "missing_day"], "at least 3 days"),
        (["--start", "2048-01-01"], "2048"),
    ],
)
def test_bad_settings_get_a_plain_message(tmp_path, options, message):
    result = run(tmp_path / "new", *options)
    assert isinstance(result.exception, SystemExit) and result.exit_code
    assert message in result.output
    assert not (tmp_path / "new").exists()


def test_the_users_own_files_are_never_replaced(tmp_path):
    (tmp_path / "l1b").mkdir()
    own = tmp_path / "l1b/KBR1B_2019-07-01_Y_04.txt"
    own.write_text("real data")
    result = run(tmp_path)
    assert result.exit_code == 1 and own.name in result.output
    assert own.read_text() == "real data"


def test_a_failed_run_leaves_the_earlier_one(tmp_path):
    target = Simulation(tmp_path)
    with replacing(target, {}) as draft:
        draft.truth.write_text("first")
    with pytest.raises(KeyboardInterrupt), replacing(target, {}) as draft:
        draft.truth.write_text("second")
        raise KeyboardInterrupt
    assert target.truth.read_text() == "first"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["truth.gfc", "truth.toml"]


def test_a_newer_truth_is_refused(tmp_path):
    (tmp_path / "truth.toml").write_text("format_version = 2\n")
    with pytest.raises(InputError, match="upgrade"):
        read_truth(tmp_path)
