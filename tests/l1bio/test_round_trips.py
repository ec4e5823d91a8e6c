"""Whatever is written reads back the same, and the conventions hold."""

import cf_xarray.units  # noqa: F401
import numpy as np
import pint_xarray  # noqa: F401
import pytest
import xarray as xr
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

import l1bio
from gravmodel.support.files import numbers
from l1bio.bundles import list_bundle
from tests.l1bio.helpers import SAMPLES, SECOND, START, aod, aoe, level1b, orbit, saved

pytestmark = pytest.mark.filterwarnings("error::gravmodel.support.errors.InputWarning")
seeds = st.integers(0, 2**32)


@pytest.mark.parametrize("satellite", "AD")
@pytest.mark.parametrize("product", l1bio.PRODUCTS)
@settings(max_examples=3)
@given(seed=seeds)
def test_every_product(product, satellite, seed, tmp_path):
    dataset = level1b(product, satellite, count=seed % 8, seed=seed)
    for name in ("a.dat", "a.txt.gz", *["a.csv"] * bool(seed % 8)):
        xr.testing.assert_identical(l1bio.read(saved(dataset, tmp_path / name)), dataset)


@pytest.mark.parametrize("product", l1bio.PRODUCTS)
def test_every_product_has_units_and_survives_netcdf(product, tmp_path):
    dataset = level1b(product)
    assert all(variable.attrs["long_name"] for variable in dataset.variables.values())
    assert all(variable.pint.units is not None for variable in dataset.pint.quantify().values())
    back = l1bio.read(saved(dataset, tmp_path / "a.nc"))
    xr.testing.assert_identical(back, dataset)
    assert back["qualflg"].dtype == np.uint8


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=3)
@given(seed=seeds)
def test_every_format(name, seed, tmp_path):
    dataset = SAMPLES[name](seed)
    for path in (tmp_path / name, tmp_path / "a.nc"):
        xr.testing.assert_identical(l1bio.read(saved(dataset, path)), dataset)


@given(st.lists(st.floats(), min_size=1, max_size=5))
def test_any_float_survives_text_and_binary(tmp_path, values):
    time = START + np.arange(len(values)) * SECOND
    dataset = l1bio.make_dataset("KBR1B", "A", time, range_rate=values)
    for name in ("a.asc", "a.dat"):
        np.testing.assert_array_equal(
            l1bio.read(saved(dataset, tmp_path / name)).range_rate, values
        )


@given(st.integers(-(2**31), 2**31 - 1), st.integers(0, 10**9 - 1))
def test_time_tags_are_seconds_past_noon_of_2000(tmp_path, seconds, nanoseconds):
    time = np.datetime64("2000-01-01T12:00", "ns") + seconds * SECOND + nanoseconds
    path = saved(l1bio.make_dataset("LSM1B", "C", [time]), tmp_path / "a.txt")
    assert path.read_text().splitlines()[-1].split()[:2] == [str(seconds), str(nanoseconds)]
    assert l1bio.read(path)["time"].values[0] == time
    again = l1bio.from_gps_seconds(l1bio.to_gps_seconds(time))
    assert abs(again - time) < np.timedelta64(250, "ns")


def test_a_fraction_beyond_the_second_is_written_back_as_it_was(tmp_path):
    path = saved(l1bio.make_dataset("IMU1B", "C", [START]), tmp_path / "a.txt")
    path.write_text(path.read_text().replace("615211200 0 ", "615211199 1000001 "))
    dataset = l1bio.read(path)
    assert dataset["time"] == START + np.timedelta64(1, "us")
    for name in ("b.csv", "c.dat", "d.txt"):
        dataset = l1bio.read(saved(dataset, tmp_path / name))
    assert "615211199 1000001 " in (tmp_path / name).read_text()


def test_tags_stay_even_over_a_leap_second(tmp_path):
    time = l1bio.from_gps_seconds(536500790 + 5 * np.arange(10))
    assert str(time[2]).startswith("2017-01-01T00:00:00.")
    path = saved(l1bio.make_dataset("KBR1B", "A", time, range_rate=0), tmp_path / "a.dat")
    assert (np.diff(l1bio.read(path)["time"]) == 5 * SECOND).all()


@given(st.lists(st.floats(-1, 1), min_size=4, max_size=4))
def test_quaternions_are_written_scalar_first_and_unchanged(tmp_path, parts):
    names = ("quatangle", "quaticoeff", "quatjcoeff", "quatkcoeff")
    dataset = l1bio.make_dataset("SCA1B", "C", [START], **dict(zip(names, parts, strict=True)))
    line = saved(dataset, tmp_path / "a.txt").read_text().splitlines()[-1]
    assert [float(word) for word in line.split()[3:7]] == parts


@settings(max_examples=8)
@given(st.sampled_from(["um/s", "km h-1"]), st.booleans(), st.sampled_from(["a.txt", "a.csv"]))
def test_other_units_are_converted_on_writing(tmp_path, units, quantified, name):
    dataset = level1b("KBR1B")
    other = dataset.pint.quantify().pint.to(range_rate=units)
    path = saved(other if quantified else other.pint.dequantify(), tmp_path / name)
    xr.testing.assert_allclose(l1bio.read(path), dataset, rtol=1e-15, atol=0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.assign(range_rate=d.range_rate.assign_attrs(units="kg")), "is in 'kg'"),
        (lambda d: d.drop_vars("range_rate"), "needs the variable range_rate"),
        (lambda d: d.drop_vars("time"), "times must be dates"),
        (lambda d: d.assign(qualflg=d.qualflg + 256.0), "from 0 to 255"),
        (lambda d: d.assign(K_A_SNR=d.K_A_SNR + 1e5), "does not fit a binary u2"),
        (lambda d: d.assign_coords(time=d.time + np.timedelta64(1, "ms")), "whole seconds"),
        (lambda d: d.drop_attrs(), "attribute 'product'"),
    ],
)
def test_what_a_file_cannot_hold_is_refused_and_nothing_is_lost(change, message, tmp_path):
    (tmp_path / "a.dat").write_text("earlier")
    with pytest.raises(l1bio.InputError, match=rf"a\.dat: .*{message}"):
        l1bio.write(change(level1b("KBR1B")), tmp_path / "a.dat")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_a_variable_without_a_place_is_named(tmp_path):
    with pytest.warns(l1bio.InputWarning, match="no place for residual"):
        l1bio.write(level1b("KBR1B").assign(residual=1.0), tmp_path / "a.txt")


def test_the_yaml_header_is_yaml(tmp_path):
    dataset = level1b("THR1B").assign_attrs(institution="Müller: 'Lab' #1")
    path = saved(dataset, tmp_path / "a.txt")
    head, body = path.read_text().split("# End of YAML header\n")
    header = yaml.safe_load(head)["header"]
    assert header["dimensions"]["num_records"] == 6
    assert len(header["variables"]) == len(body.splitlines()[0].split())
    xr.testing.assert_identical(l1bio.read(path), dataset)


def test_a_text_is_read_in_pieces_as_a_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(numbers, "_PIECE_BYTES", 100)
    dataset = level1b("TNK1B", count=40)
    path = saved(dataset, tmp_path / "a.txt")
    xr.testing.assert_identical(l1bio.read(path), dataset)
    lines = path.read_text().splitlines()
    for damage in (" D ", " C C "):
        path.write_text("\n".join([*lines[:-2], lines[-2].replace(" C ", damage), lines[-1], ""]))
        with pytest.raises(l1bio.InputError, match=f"line {len(lines) - 1}: "):
            l1bio.read(path)


def test_graz_covariances_go_to_a_second_file(tmp_path):
    dataset = orbit()
    path = saved(dataset, tmp_path / l1bio.file_name("kinematic", START, "C", extension="txt.gz"))
    assert (tmp_path / "GRACEFO-1_kinematicOrbitCovariance_2019-07-01.txt.gz").exists()
    xr.testing.assert_identical(l1bio.read(path), dataset)


@pytest.mark.parametrize(("frame", "name"), [("terrestrial", "a.txt"), ("celestial", "a.kin")])
def test_an_orbit_format_refuses_the_other_frame(frame, name, tmp_path):
    with pytest.raises(l1bio.InputError, match=f"write a {frame} orbit to"):
        l1bio.write(orbit(frame), tmp_path / name)


def test_a_series_of_aoe07_is_a_tarball(tmp_path):
    series = aoe(epochs=4)
    path = saved(series, tmp_path / "mtm_2019_AOe07.tar.gz")
    assert list_bundle(path)[1] == "07/mtmshc_AOe07_20190701_06.3"
    xr.testing.assert_identical(l1bio.read(path), series)
    cut = series.isel(degree=slice(3), order=slice(3))
    xr.testing.assert_identical(l1bio.read(path, max_degree=2), cut)


@given(
    st.sampled_from([4, 8]), st.integers(0, 12), st.integers(0, 14), st.sampled_from(["asc", "nc"])
)
def test_aod_of_any_sampling_and_degree_is_cut_while_reading(tmp_path, epochs, degree, kept, end):
    dataset = aod(epochs, degree)
    part = l1bio.read(saved(dataset, tmp_path / f"a.{end}"), kept, ["oba", "atm"])
    expected = dataset.sel(component=["oba", "atm"], degree=slice(kept), order=slice(kept))
    xr.testing.assert_identical(part, expected)


def test_the_name_stands_in_for_lost_attributes(tmp_path):
    dataset = level1b("KBR1B")
    path = saved(dataset.drop_attrs(), tmp_path / "KBR1B_2019-07-01_Y_04.txt")
    xr.testing.assert_identical(l1bio.read(path), dataset)


def test_gzipped_netcdf(tmp_path):
    dataset = level1b("KBR1B")
    path = saved(dataset, tmp_path / "a.nc.gz")
    assert path.read_bytes().startswith(b"\x1f\x8b")
    xr.testing.assert_identical(l1bio.read(path), dataset)
