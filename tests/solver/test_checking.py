"""`gracefield check`."""

import json
import re
import shutil

import numpy as np
import pytest
from click.testing import CliRunner

from solver.checking.cost import expected_cost
from solver.config.loading import configure, load_strategy
from solver.main import main
from solver.screening.coverage import Coverage, DayCoverage, equator_crossings
from solver.simulation import Scenario
from validate.reports.pages import prefit


@pytest.fixture(scope="module")
def simulation(simulated):
    scenario = Scenario(
        days=3, max_degree=2, rates="light", mission="grace", kinematic=False, repeat_days=1,
        aod_errors=False, events=("long_gap",),
    )  # fmt: skip
    return simulated(scenario)


@pytest.fixture
def data(simulation, tmp_path):
    return shutil.copytree(simulation.l1b, tmp_path / "l1b")


def check(folder, *flags, code=0):
    result = CliRunner().invoke(
        main, ["check", *map(str, (folder, *flags))], catch_exceptions=False
    )
    assert result.exit_code == code, result.output
    return json.loads(result.stdout) if "--json" in flags else result.stdout


def remove(folder, pattern):
    for path in list(folder.rglob(pattern)):
        path.unlink()


def test_a_repeat_orbit_and_a_planted_gap_are_reported(simulation):
    report = check(simulation.l1b, "--max-degree", 40, "--static", simulation.apriori, "--json")
    assert [day["day"] for day in report["days"]] == [f"2008-07-0{day}" for day in (1, 2, 3)]
    assert any(one["reason"] == "no data" for day in report["days"] for one in day["screened"])
    # Three days would be 92 crossings, but they fall on those of the first day.
    assert report["solutions"][0]["resolved_degree"] <= 16
    assert any("repeat orbit" in warning for warning in report["warnings"])
    assert report["seconds"] > 0 and report["memory_bytes"] > 8 * 41**4


def test_a_missing_day_and_a_missing_file_do_not_stop_solve(data):
    remove(data, "*1B_2008-07-02_[AB]*")
    remove(data, "KBR1B_2008-07-02*")
    remove(data, "ACC1B_2008-07-03_B*")
    text = check(data, "--max-degree", 4)
    assert re.search(r"2008-07-02 +- +- - +- - +- - +- - +yes +0 +0.0%", text)
    assert re.search(r"2008-07-03 +yes +A B +A - +A B +- - +yes +0 ", text)
    assert "no file, satellite B" in text and "repeat orbit" not in text


@pytest.mark.parametrize(
    ("pattern", "flag"), [("AOD1B*", "--no-aod"), ("ACC1B*", "--no-accelerometer")]
)
def test_the_table_is_shown_with_the_reason_why_solve_would_stop(data, pattern, flag):
    remove(data, pattern)
    text = check(data, "--end", "2008-07-01", code=1)
    assert re.search(r"2008-07-01 +yes +A B", text) and "2008-07-02  " not in text
    assert flag in text.partition("solve would stop")[2]
    assert "Nothing in the data" in check(data, "--end", "2008-07-01", flag)


@pytest.mark.parametrize("name", ["KBR1B_2008-07-03", "AOD1B_2008-07-03", "bundle"])
def test_a_broken_file_is_named_and_other_days_are_shown(data, name):
    path = next(data.rglob(f"{name}*"), data / "grace_1B_2008-07-03_02.tar.gz")
    path.write_text("<html>Not found</html>")
    report = check(data, "--json", code=1)
    assert report["days"][0]["arcs"] and path.name in report["days"][2]["error"]
    assert any(path.name in problem for problem in report["problems"])


def test_what_else_would_stop_solve(simulation, tmp_path):
    day = simulation.l1b, "--end", "2008-07-01"
    assert "no Level-1B data" in check(tmp_path, code=1)
    assert "cannot resolve degree 96" in check(*day, "--max-degree", 96, code=1)
    assert "given as the static field" in check(*day, "--static", simulation.ocean_tides, code=1)
    assert "before the start" in check(*day, "--start", "2008-07-02", code=1)


@pytest.mark.parametrize(
    ("revolutions", "days", "crossings"), [(61, 4, 122), (31, 2, 62), (47, 3, 47)]
)
def test_the_gap_of_a_polar_repeat_orbit(revolutions, days, crossings):
    """Descending tracks fall between the ascending ones only if the two counts differ in parity."""
    phase = 2 * np.pi * np.arange(0.3, 60_000) / 50_000
    latitude, longitude = revolutions * phase, -days * phase
    track = np.cos(latitude) * np.exp(1j * longitude)
    longitudes = equator_crossings(np.column_stack([track.real, track.imag, np.sin(latitude)]))
    coverage = Coverage([DayCoverage([], np.zeros(1), longitudes)])
    assert coverage.largest_gap == pytest.approx(360 / crossings, rel=1e-4)
    assert coverage.resolved_degree == pytest.approx(crossings / 2, abs=1)


def test_the_cost_follows_degree_rows_and_speed():
    default = load_strategy()
    textbook = configure(default, estimation={"rows": "textbook"})
    seconds, memory = expected_cost(default, 96, 30, 5e10, 2)
    assert expected_cost(default, 60, 30, 5e10, 2)[0] < seconds
    assert expected_cost(default, 96, 30, 1e11, 2)[0] < seconds
    assert expected_cost(textbook, 96, 30, 5e10, 2)[0] > 3 * seconds
    assert expected_cost(default, 96, 30, 5e10, 2, weak=True)[0] > 1.2 * seconds
    assert memory > 8 * (97**2 - 4) ** 2


def test_one_degree_is_said_to_be_resolved(simulation):
    text = check(simulation.l1b, "--end", "2008-07-01", "--max-degree", 96, code=1)
    degrees = re.findall(r"about degree (\d+)", text)
    assert len(degrees) > 1 and len(set(degrees)) == 1


def test_the_page_shows_the_residuals_of_a_fit_and_the_outliers_that_are_screened(
    small, tmp_path, monkeypatch
):
    shown = {}
    monkeypatch.setattr(prefit, "_ranging", lambda page, data: shown.update(data=data))
    models = ["--static", small.truth, "--ocean-tides", small.ocean_tides, "--max-degree", 4]
    check(small.l1b, *models, "--single", "-o", tmp_path / "page.html")
    data, page = shown["data"], (tmp_path / "page.html").read_text()
    kept, lost = (
        abs(data["residual"].where(data["ranging_left_out"] == out)) for out in (False, True)
    )
    assert kept.median() < 1e-6 < 1e-5 < lost.max()
    assert 1e-4 < abs(data["pointing"]).median() < 1e-2
    assert "satellite D against the line of sight" in page
    assert "What would be screened" in page
