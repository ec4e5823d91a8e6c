import gzip
from concurrent.futures import ThreadPoolExecutor

import cf_xarray.units  # noqa: F401
import numpy as np
import pandas as pd
import pint_xarray  # noqa: F401
import pytest
import xarray as xr
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

import gravmodel
from gravmodel import InputError
from gravmodel.formats.recognition import recognises
from gravmodel.support.files.netcdf import read_netcdf, write_netcdf
from tests.gravmodel.helpers import (
    GIA,
    HEADER,
    JANUARY,
    TESSERALS,
    TN13,
    TN14,
    WITH_EPOCH,
    WITH_INTERVALS,
    assert_same,
    fields,
    random_field,
    random_normals,
    random_tides,
    read_text,
    round_trip,
)

seeds = st.integers(0, 1000)
few = settings(max_examples=8)


@pytest.mark.parametrize("name", ["x.gfc", "x.GFC.gz", "x.csv", "x.nc"])
@given(field=fields())
def test_fields_come_back_exactly(tmp_path, name, field):
    assert_same(round_trip(field, tmp_path / name), field)


@given(field=fields(dated=True))
def test_level_2_files_come_back_exactly(tmp_path, field):
    path = tmp_path / "GSM-2_2010001-2010031_GRAC_OWN_BA01_0100"
    assert_same(round_trip(field, path), field)
    header = yaml.safe_load(path.read_text().split("# End of YAML header")[0])["header"]
    assert header["dimensions"]["degree"] == field.sizes["degree"] - 1


@pytest.mark.parametrize("name", ["x.gfc", "x.shm"])
def test_comments_stay_text(tmp_path, name):
    comment = 'Grüße: "a" #1\n\nradius 1\nGRCOF2 2 0 1 1\ntide_system tide_free'
    field = random_field(name="mine", **JANUARY).assign_attrs(comment=comment)
    back = round_trip(field, tmp_path / name)
    assert_same(back, field)
    assert (back.attrs["comment"], back.attrs["modelname"]) == (comment, "mine")


def test_text_cannot_end_the_header(tmp_path):
    field = random_field(name="a\nend_of_head").assign_attrs(comment="end_of_head\ngfc 9 9 1 1")
    assert_same(round_trip(field, tmp_path / "x.gfc"), field)


@pytest.mark.parametrize("name", ["x.gfc", "x.nc"])
@pytest.mark.parametrize("terms", [WITH_EPOCH, WITH_INTERVALS], ids=["1.0", "2.0"])
@few
@given(factor=st.floats(0.9, 1.1))
def test_time_variable_terms_come_back(tmp_path, name, terms, factor):
    model = gravmodel.rescale(read_text(tmp_path, HEADER + terms + TESSERALS), 4e14, 6.4e6 * factor)
    assert_same(round_trip(model, tmp_path / name), model)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        *((TN13, name) for name in ("x.shm", "x.csv", "x.nc")),
        *((TN14, name) for name in ("x.csv", "x.nc.gz")),
        *((GIA, name) for name in ("x.gfc", "x.shm", "x.csv", "x.nc")),
    ],
    ids=lambda value: value[:8],
)
def test_series_and_rates_come_back(tmp_path, text, name):
    dataset = read_text(tmp_path, text, name="gia.txt")
    back = round_trip(dataset, tmp_path / name)
    assert_same(back, dataset)
    assert back.c.attrs["units"] == dataset.c.attrs["units"]


@pytest.mark.parametrize("name", ["x.dat", "x.csv", "x.nc"])
@few
@given(seed=seeds)
def test_tides_come_back(tmp_path, name, seed):
    tides = random_tides(seed)
    back = round_trip(tides, tmp_path / name)
    xr.testing.assert_allclose(back, tides, rtol=0, atol=1e-24 if name == "x.dat" else 0)


@pytest.mark.parametrize("name", ["x.txt", "x.csv", "x.nc"])
@few
@given(values=st.lists(st.floats(-1, 1), min_size=4, max_size=4))
def test_pole_tide_comes_back(tmp_path, name, values):
    row = " ".join(map(repr, values))
    model = read_text(tmp_path, f"n m Anm(Real) Bnm(Real) A B\n1 0 0 0 0 0\n1 1 {row}\n")
    names = ["a_real", "b_real", "a_imaginary", "b_imaginary"]
    assert [model[key].values[1, 1] for key in names] == values
    assert_same(round_trip(model, tmp_path / name), model)


@pytest.mark.parametrize("name", ["x.snx", "x.snx.gz", "x.nc"])
@few
@given(count=st.integers(1, 12), seed=seeds)
def test_normals_come_back(tmp_path, name, count, seed):
    normals = random_normals(count, seed)
    back = round_trip(normals, tmp_path / name)
    xr.testing.assert_allclose(back, normals, rtol=0 if name == "x.nc" else 5.2e-15, atol=0)
    assert back.attrs == normals.attrs


def test_datasets_survive_netcdf_unchanged_and_have_units(tmp_path):
    datasets = [
        random_field(**JANUARY),
        random_tides(),
        random_normals(),
        *(read_text(tmp_path, text, name="gia") for text in (TN13, GIA)),
        read_text(tmp_path, HEADER + WITH_INTERVALS + TESSERALS),
    ]
    for dataset in datasets:
        xr.testing.assert_identical(round_trip(dataset, tmp_path / "x.nc"), dataset)
        for variable in dataset.variables.values():
            assert variable.attrs["long_name"]
            assert variable.dtype.kind in "UM" or variable.attrs["units"]
        assert all(item.pint.units is not None for item in dataset.pint.quantify().values())


def test_netcdf_keeps_nanoseconds_under_threads(tmp_path):
    def one(index):
        time = np.datetime64("2025-03-01", "ns") + np.array([1, 2, 10**17 + index])
        dataset = xr.Dataset({"value": ("time", np.full(3, index))}, {"time": time})
        write_netcdf(dataset, tmp_path / f"{index}.nc")
        xr.testing.assert_identical(read_netcdf(tmp_path / f"{index}.nc"), dataset)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(one, range(16)))


def test_a_newer_netcdf_version_is_refused(tmp_path):
    random_field().assign_attrs(gracefield_format_version=2).to_netcdf(tmp_path / "x.nc")
    with pytest.raises(InputError, match=r"version 2.*upgrade"):
        gravmodel.read(tmp_path / "x.nc")


def test_csv_is_plain_and_gz_is_packed(tmp_path):
    field = random_field()
    gravmodel.write(field, tmp_path / "x.csv.gz")
    table = pd.read_csv(tmp_path / "x.csv.gz")
    np.testing.assert_allclose(table.set_index(["degree", "order"]).c[3, 2], field.c[3, 2], 1e-15)
    assert recognises(gzip.decompress((tmp_path / "x.csv.gz").read_bytes()))
    assert not recognises(b"PRODUCER AGENCY : NASA\n\xff\x00")


def test_a_selection_is_written_by_its_labels(tmp_path):
    field = random_field()
    back = round_trip(field.sel(degree=slice(2, 3)).transpose(), tmp_path / "x.gfc")
    np.testing.assert_array_equal(back.c[2:], field.c[2:4, :4])


@pytest.mark.parametrize(
    ("change", "name", "cause"),
    [
        (lambda field: field, "x.png", "cannot be written as .png"),
        (lambda field: field, "x.shm", "needs a time span"),
        (lambda field: field.where(field.degree != 2), "x.gfc", "NaN"),
        (lambda field: field.expand_dims(component=2), "x.gfc", "dimension component"),
        (lambda field: field.drop_attrs(), "x.gfc", "earth_gravity_constant"),
    ],
)
def test_a_refused_write_keeps_the_old_file(tmp_path, change, name, cause):
    (tmp_path / name).write_text("old")
    with pytest.raises(InputError, match=cause):
        gravmodel.write(change(random_field()), tmp_path / name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_xarray_engine(tmp_path):
    expected = read_text(tmp_path, HEADER + WITH_EPOCH + TESSERALS, "2010-01-01")
    opened = xr.open_dataset(
        tmp_path / "model.gfc", engine="gravmodel", epoch="2010-01-01", drop_variables="sigma_s"
    )
    assert_same(opened, expected.drop_vars("sigma_s"))
