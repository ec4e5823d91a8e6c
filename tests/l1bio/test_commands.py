import re

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner

import gravmodel
import l1bio
from solver.main import main
from tests.gravmodel.helpers import GFC, days_of, zipped
from tests.l1bio.helpers import SAMPLES, aod, level1b, saved, triangles


def run(*arguments):
    result = CliRunner().invoke(main, [str(a) for a in arguments], catch_exceptions=False)
    return result.exit_code, " ".join(result.output.split())


@pytest.mark.parametrize("name", SAMPLES)
def test_info_on_every_format(name, tmp_path):
    dataset = SAMPLES[name]()
    code, output = run("info", saved(dataset, tmp_path / name))
    assert code == 0
    assert f"product {dataset.attrs['product']}" in output
    assert all(str(variable) in output for variable in dataset.data_vars)


def test_info_on_real_files(reference_data):
    _, output = run("info", reference_data / "l1b/grace_2014-01-15/KBR1B_2014-01-15_X_02.dat")
    assert "sampling 5 s gaps 1, the longest 680 s" in output
    assert "phase_break 1" in output
    bundle = next(reference_data.glob("l1b/*/*.LRI.tgz"))
    assert "LRI1B_2023-06-01_Y_04.txt LRI1B 2023-06-01 Y" in run("info", bundle)[1]
    assert "Warning" in run("info", bundle, "--product", "LSM1B", "--satellite", "D")[1]
    for path in reference_data.glob("level2/others/GSM-2_20090*"):
        assert "max_degree 96" in run("info", path)[1]


def test_convert_level1b_through_every_form(tmp_path):
    dataset = level1b("TNK1B", "A")
    source = saved(dataset, tmp_path / "a.dat")
    for name in ("b.asc.gz", "c.nc", "d.csv", "e.dat"):
        assert run("convert", source, tmp_path / name)[0] == 0
        source = tmp_path / name
    xr.testing.assert_identical(l1bio.read(source), dataset)


def test_convert_a_field_through_every_form(tmp_path):
    field = gravmodel.make_field(*triangles(0, 5), earth_gravity_constant=4e14, radius=6e6)
    gravmodel.write(field, source := tmp_path / "a.gfc")
    for name in ("b.nc", "c.csv", "d.gfc"):
        assert run("convert", source, tmp_path / name, "--max-degree", 3)[0] == 0
        source = tmp_path / name
    xr.testing.assert_equal(gravmodel.read(source), gravmodel.truncate(field, 3))


def test_convert_one_aod_epoch_to_gfc(tmp_path):
    dataset = aod()
    arguments = ("convert", saved(dataset, tmp_path / "a.asc"), tmp_path / "b.gfc")
    assert "choose it with --epoch and --component" in run(*arguments)[1]
    assert run(*arguments, "--epoch", "2019-07-01T03:00", "--component", "ocn")[0] == 0
    np.testing.assert_array_equal(gravmodel.read(tmp_path / "b.gfc")["s"], dataset["s"][1, 1])


@pytest.mark.parametrize(
    ("missing", "target", "message"),
    [
        (10, "b.txt", "a.dat, byte 2085: the file ends inside record 6"),
        (0, "b.gfc", "KBR1B is no gravity field"),
        (0, "b.xlsx", "KBR1B cannot be written as .xlsx; use .dat"),
        (0, "a.dat", "this is the input too"),
    ],
)
def test_a_failed_conversion_leaves_no_output(missing, target, message, tmp_path):
    source = saved(level1b("KBR1B"), tmp_path / "a.dat")
    source.write_bytes(source.read_bytes()[: source.stat().st_size - missing])
    code, output = run("convert", source, tmp_path / target)
    assert (code, message in output) == (1, True), output
    assert list(tmp_path.iterdir()) == [source]


def test_the_xarray_engine(tmp_path):
    dataset = aod()
    path = saved(dataset, tmp_path / l1bio.file_name("AOD1B", "2019-07-01"))
    xr.testing.assert_identical(xr.open_dataset(path), dataset)
    part = xr.open_dataset(path, engine="l1b", max_degree=1, drop_variables="s")
    xr.testing.assert_identical(part, dataset[["c"]].isel(degree=[0, 1], order=[0, 1]))


def test_info_on_a_folder_and_a_zip_file(tmp_path):
    files = [
        saved(level1b("KBR1B"), tmp_path / "in" / f"KBR1B_2019-07-0{day}_Y_04.txt")
        for day in (1, 2)
    ]
    (tmp_path / "in.zip").write_bytes(zipped({file.name: file.read_bytes() for file in files}))
    for name in ("in", "in.zip"):
        code, output = run("info", tmp_path / name)
        assert code == 0 and re.search("KBR1B . 2 2019-07-01 2019-07-02", output)


def test_convert_gives_a_field_its_month(tmp_path):
    (tmp_path / "a.gfc").write_text(GFC)
    assert run("convert", tmp_path / "a.gfc", tmp_path / "b.gfc", "--span", "2010-02")[0] == 0
    assert days_of(gravmodel.read(tmp_path / "b.gfc")) == ["2010-02-01", "2010-03-01"]


def test_a_mistyped_command_gets_a_suggestion():
    code, output = run("slove")
    assert code == 2 and "Did you mean 'solve'?" in output
