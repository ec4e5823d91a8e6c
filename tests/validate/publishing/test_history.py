import csv
import json

import numpy as np
import pytest

import gravmodel
import validate
from gravmodel.support.files.netcdf import write_netcdf
from tests.validate.helpers import made_up_solution, random_series
from tests.validate.test_commands import run

pytestmark = pytest.mark.filterwarnings("ignore::gravmodel.InputWarning")


def write_months(root, seed=0, count=12, **changes):
    """Leave what `solve` leaves. Each change is a month's index with what its summary says."""
    series, random = random_series(count, 8, seed), np.random.default_rng(seed)
    series["c"][changes.pop("noisy", []), 3:] *= 30
    for index in range(count):
        month = series.isel(time=index)
        days = np.arange(*month["time_bounds"].values.astype("M8[D]")).astype(str).tolist()
        calibration = {"diagonal": (1 + 1e-3 * random.normal(size=3)).tolist(), "bias": [1e-6] * 3}
        summary = {
            "format_version": 2,
            "strategy": "default",
            "days": days,
            "range_rate_rms": 2e-7 * random.lognormal(0, 0.05),
            "position_rms": 0.01,
            "formal_geoid_error": 1e-4,
            "accelerometer": {"A": calibration},
            "warnings": [],
        }
        summary |= next((said for at, said in changes.values() if at == index), {})
        gravmodel.write(month, root / days[0][:7] / "solution.gfc")
        (root / days[0][:7] / "summary.json").write_text(json.dumps(summary))
    return root


def test_each_kind_of_bad_month_is_marked_and_no_other(tmp_path):
    scale = {"accelerometer": {"A": {"diagonal": [0.9, 1, 1], "bias": [0, 0, 0]}}}
    changes = {"rates": (2, {"range_rate_rms": 8e-7}), "scale": (5, scale), "noisy": 9}
    marks = validate.month_table(write_months(tmp_path, **changes))["stands_out"].values
    assert np.flatnonzero(marks != "").tolist() == [2, 5, 9]
    assert float(marks[2].removeprefix("range-rate RMS ").split()[0]) == pytest.approx(4, rel=0.1)
    assert float(marks[5].removeprefix("x scale of A off by ")) == pytest.approx(-0.1, abs=0.005)
    assert marks[9].startswith("ocean noise")


@pytest.mark.slow
def test_the_report_has_the_table_the_accelerometers_and_the_residuals(tmp_path):
    warning = {"warnings": ["=<script>alert(1)</script>"]}
    folders = [
        write_months(tmp_path / "one", noisy=3, said=(3, warning)),
        write_months(tmp_path / "two", 1),
    ]
    for folder in folders:
        write_netcdf(made_up_solution()[0], folder / "2005-07" / "solution.nc")
    options = ["--spacing", 6, "--region", "ocean", "--start", "2005-02"]
    run(
        "report",
        *folders,
        "-o",
        tmp_path / "page.html",
        "--table",
        tmp_path / "months.csv",
        *options,
    )
    page = (tmp_path / "page.html").read_text()
    assert "by their first day: 2005-04-01." in page
    assert page.count('<tr class="marked">') == 1
    assert "Accelerometers of two" in page
    assert "Residuals side by side" in page
    assert "<script>" not in page
    with (tmp_path / "months.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [row["series"] for row in rows] == ["one"] * 11 + ["two"] * 11
    assert (rows[2]["start"], rows[2]["days"], rows[2]["bias_A_x_nm_per_s2"]) == (
        "2005-04-01",
        "30",
        "1000",
    )
    assert rows[2]["warnings"].startswith("'=")


def test_a_field_that_only_lies_beside_a_solution_has_no_record(tmp_path):
    folder = write_months(tmp_path, count=1) / "2005-01"
    gravmodel.write(random_series(1).isel(time=0), folder / "truth.gfc")
    assert validate.month_table(folder)["days"].item() == 31
    with pytest.raises(gravmodel.InputError, match="not all from folders"):
        validate.month_table(folder / "truth.gfc")
