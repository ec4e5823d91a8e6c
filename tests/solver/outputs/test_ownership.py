"""No run loses a result or an input, and none publishes a path."""

import shutil
from pathlib import Path

import pytest

import gravmodel
import solver
from gravmodel import InputError
from solver.outputs.results import move_together
from tests.solver.running import command, configured

JUNE, JULY = {"end": "2019-06-30"}, {"start": "2019-07-01"}


def solve(small, output, job, data=None, overwrite=False, report=False, **changes):
    quick = {"weighting": {"rounds": 1}, "estimation": {"save_normals": ["netcdf", "sinex"]}}
    settings = configured(small, "whu-nom", 4, job={"monthly": True} | job, **quick | changes)
    options = {"report": report, "progress": False, "overwrite": overwrite}
    return solver.solve(data or small.l1b, output, settings, **options)


def contents(folder):
    return {
        path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


@pytest.fixture
def june(small, once, tmp_path):
    return shutil.copytree(
        once("june", lambda folder: solve(small, folder, JUNE)), tmp_path / "out"
    )


def test_months_solved_one_by_one_make_a_series(small, june):
    before = contents(june)
    assert solve(small, june, JULY) == [june / "2019-07"]
    assert sorted(path.name for path in june.iterdir()) == ["2019-06", "2019-07"]
    assert contents(june / "2019-06") == before
    july = contents(june / "2019-07")
    (june / "2019-06/solution.gfc").unlink()
    assert solve(small, june, {}) == [june / "2019-06", june / "2019-07"]
    assert contents(june / "2019-07") == july
    assert gravmodel.read(june).sizes["time"] == 2
    both = solver.combine_normals([*june.glob("*/normals.nc")])
    assert both.attrs["missing_models"] == "atmospheric tides\nocean pole tide"
    assert str(june) not in both.attrs["comment"]


@pytest.mark.parametrize(
    ("job", "cause"),
    [
        (JUNE | {"max_degree": 5}, "another job's result: it differs in job.max_degree"),
        ({"monthly": False}, "another job's result: it differs in job.monthly"),
        (JULY | {"regularise": True}, "cannot mix regularised and plain"),
    ],
)
def test_another_job_is_refused_and_changes_nothing(small, june, job, cause):
    before = contents(june)
    with pytest.raises(InputError, match=f"{cause}.*--overwrite"):
        solve(small, june, job)
    assert contents(june) == before


def test_an_input_and_a_file_of_the_users_are_safe(small, june, tmp_path):
    with pytest.raises(InputError, match=r"solution.gfc: this is an input"):
        solve(small, june, JULY, models={"static": june / "solution.gfc"})
    (tmp_path / "config.toml").write_text("# mine")
    with pytest.raises(InputError, match=r"config.toml: this file is in the way"):
        solve(small, tmp_path, JUNE)
    for words in (
        ["combine", june / "normals.nc", "-o", june],
        ["convert", small.apriori, june / "solution.gfc"],
        ["validate", "grid", june, "--reference", small.apriori, "-o", june / "normals.nc"],
    ):
        before, result = contents(june), command(*words)
        assert (result.exit_code, contents(june)) == (1, before)


def test_overwriting_leaves_nothing_of_the_old_result_and_publishes_no_path(small, june, tmp_path):
    data = shutil.copytree(small.l1b, tmp_path / "my secret" / "l1b")
    next(data.glob("KBR1B_2019-07-01*")).write_text("<html><body>Not found</body></html>")
    with pytest.raises(InputError, match="it is of other data"):
        solve(small, june, JUNE, data)
    with pytest.warns(gravmodel.InputWarning, match="my secret"):
        solve(small, june, JUNE, data, overwrite=True, report=True, estimation={})
    assert not (june / "normals.nc").exists()
    assert "KBR1B_2019-07-01" in (june / "report.html").read_text("utf-8")
    for name, content in contents(june).items():
        assert name.name == "config.toml" or not (
            b"secret" in content or bytes(small.folder) in content
        ), name


def test_the_same_data_do_not_enter_a_combination_twice(june):
    normals = gravmodel.read(june / "normals.nc")
    for twin in (
        june / "normals.snx.gz",
        normals.drop_attrs(deep=False).assign_attrs(gravmodel.field.constants_of(normals)),
    ):
        with pytest.raises(InputError, match="the same normal equations as"):
            solver.combine_normals([normals, twin], independent=True)
    other = normals.assign(right_hand_side=normals["right_hand_side"] * 1.1)
    with pytest.raises(InputError, match=r"1 of its days, from 2019-06-30, .* would count twice"):
        solver.combine_normals([normals, other])
    assert solver.combine_normals([normals, other], independent=True)["c"].notnull().all()
    other["normal_matrix"] = other["normal_matrix"].where(other["degree"] > 2)
    with pytest.raises(InputError, match="dataset 2: its normal_matrix holds values that are not"):
        solver.combine_normals([normals, other])


def test_an_interrupted_exchange_of_files_is_undone(tmp_path, monkeypatch):
    for name in ("old", "new"):
        (tmp_path / name).write_text(name)
    before, rename = contents(tmp_path), Path.replace

    def interrupted(source, target):
        if source.name == "new":
            raise KeyboardInterrupt
        return rename(source, target)

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        move_together(
            [(tmp_path / "old", tmp_path / "aside"), (tmp_path / "new", tmp_path / "old")]
        )
    assert contents(tmp_path) == before
