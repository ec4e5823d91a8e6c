import json
import re
import shutil
import subprocess
import sys

import pytest

from solver.simulation import Scenario, simulate
from tests.solver.running import command


def refusal(small, data, output, *options):
    """Return the one plain message with which the command ends."""
    result = command(
        "solve", data, "--static", small.apriori, "--max-degree", 8, "-o", output, *options
    )
    assert result.exit_code != 0
    assert isinstance(result.exception, SystemExit), result.exception
    assert not (output / "solution.gfc").exists()
    return result.stderr[result.stderr.index("Error:") :]


def test_an_empty_folder(small, tmp_path):
    assert str(tmp_path) in refusal(small, tmp_path, tmp_path / "out")


@pytest.mark.parametrize(
    ("removed", "remedy"),
    [("ACT1B*", "--no-accelerometer"), ("AOD1B_2019-07-01*", "--no-aod"), ("KBR1B*", "KBR1B")],
)
def test_a_missing_product(small, tmp_path, removed, remedy):
    data = shutil.copytree(small.l1b, tmp_path / "l1b", ignore=shutil.ignore_patterns(removed))
    assert remedy in refusal(small, data, tmp_path / "out")


def test_a_broken_file_is_named_with_its_line(small, tmp_path):
    data = shutil.copytree(small.l1b, tmp_path / "l1b")
    path = next(data.rglob("KBR1B_2019-06-30*"))
    path.write_bytes(path.read_bytes()[:-60])
    assert re.search(rf"{path.name}, line \d+", refusal(small, data, tmp_path, "--single"))


def test_a_date_outside_the_eop_table(small, tmp_path):
    data = tmp_path / "l1b"
    data.mkdir()
    for path in small.l1b.rglob("*1B_2019-06-30*"):
        shutil.copy(path, data / path.name.replace("2019", "2090"))
    assert "astropy-iers-data" in refusal(small, data, tmp_path / "out", "--no-aod")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--max-degree", 96), "cannot resolve degree 96.*lower --max-degree"),
        (("--max-degree", 1), "max_degree.*greater than or equal to 2"),
        (("--strategy", "hust"), 'did you mean "hust2024"'),
        (("--start", "2020-01-01"), "2019-06-30"),
    ],
)
def test_options_that_cannot_work(small, tmp_path, options, message):
    assert re.search(message, refusal(small, small.l1b, tmp_path, "--single", *options))


def test_a_model_of_the_wrong_kind(small, tmp_path):
    message = refusal(small, small.l1b, tmp_path, "--ocean-tides", small.apriori)
    assert "apriori.gfc: this holds gravity field, but was given as a tide model" in message


@pytest.mark.slow
@pytest.mark.exhaustive
def test_a_month_that_fails_does_not_stop_the_others(tmp_path):
    made = simulate(
        tmp_path / "sim", Scenario(days=2, max_degree=4, start="2019-06-30", rates="light")
    )
    next(made.l1b.rglob("KBR1B_2019-06-30*")).write_text("<html><body>Not found</body></html>")
    message = refusal(made, made.l1b, tmp_path, "--strategy", "whu-nom")
    assert re.search(r"1 of 2 months failed.*\n  2019-06: .*KBR1B_2019-06-30.*HTML", message)
    assert (tmp_path / "2019-07" / "solution.gfc").exists()


@pytest.mark.slow
@pytest.mark.exhaustive
def test_the_demo_recovers_its_signal(tmp_path):
    result = command("demo", "-o", tmp_path)
    assert result.exit_code == 0, result.output
    signal, error = (
        float(re.search(rf"{word} +([\d.]+) mm", result.stdout)[1]) for word in ("Signal", "Error")
    )
    assert error < signal / 10
    assert re.search(r"Warnings +none", result.stdout)
    assert (tmp_path / "recovery.png").stat().st_size > 10_000
    assert "Error, cumulative geoid height" in (tmp_path / "report.html").read_text(
        encoding="utf-8"
    )
    assert json.loads((tmp_path / "summary.json").read_text())["range_rate_rms"] < 3e-7


@pytest.mark.parametrize("arguments", [[], ["solve"], ["validate"], ["simulate"], ["convert"]])
def test_help_loads_no_numerical_library(arguments):
    script = (
        "import sys; from solver.main import main; "
        f"main({[*arguments, '--help']}, standalone_mode=False); "
        "sys.exit('numba' in sys.modules or 'xarray' in sys.modules)"
    )
    finished = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert finished.returncode == 0
    assert "Usage" in finished.stdout
