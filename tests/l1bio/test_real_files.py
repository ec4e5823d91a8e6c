"""The mission's own files."""

import numpy as np
import pytest
import xarray as xr
from scipy.spatial.transform import Rotation

import l1bio
from l1bio.bundles import list_bundle
from l1bio.formats.headers import parse_header
from tests.l1bio.helpers import saved

pytestmark = pytest.mark.filterwarnings("ignore:.*the header claims")


@pytest.fixture(scope="module")
def folder(reference_data):
    return reference_data / "l1b"


@pytest.fixture(scope="module")
def day(folder):
    return l1bio.Catalogue(folder / "grace_2014-01-15")


def records_of(path):
    return path.read_bytes().split(b"END OF HEADER")[1].split(b"\n", 1)[1]


def test_binary_files_are_written_back_with_the_same_record_bytes(folder, tmp_path):
    paths = sorted(folder.glob("*/*.dat"))
    assert len(paths) > 55
    for path in paths:
        copy = saved(l1bio.read(path), tmp_path / "copy.dat")
        assert records_of(copy) == records_of(path), path.name
        assert parse_header(copy.read_bytes(), copy).count("FILESIZE") == copy.stat().st_size


def test_text_files_read_back_identical(folder, tmp_path):
    paths = sorted([*folder.glob("*/*.asc"), *folder.glob("*/*.txt")])
    assert len(paths) > 95
    for index, path in enumerate(paths):
        dataset = l1bio.read(path)
        xr.testing.assert_identical(l1bio.read(saved(dataset, tmp_path / f"{index}.txt")), dataset)


def test_twins_agree(folder):
    paths = sorted(folder.glob("grace_2003*/*.dat"))
    assert len(paths) > 40
    for path in paths:
        binary, text = l1bio.read(path), l1bio.read(path.with_suffix(".asc"))
        assert binary.sizes["time"]
        assert binary.attrs["product"] == text.attrs["product"] == path.name[:5]
        # The text has 16 digits, and 10 for the single-precision fields of AHK1B.
        tolerance = 1e-9 if path.name.startswith("AHK") else 1e-15
        xr.testing.assert_allclose(binary, text, rtol=tolerance, atol=0)


def test_files_are_recognised_without_their_names(folder, tmp_path):
    for path in [*folder.glob("gracefo*/*_[DY]_04.txt"), *folder.glob("*/[AQV]*_A_00.dat")]:
        (tmp_path / "data").write_bytes(path.read_bytes())
        attrs = l1bio.read(tmp_path / "data").attrs
        assert (attrs["product"], attrs["satellite"]) == (path.name[:5], path.name[17])


def test_bundle_members_equal_the_loose_files(folder):
    count = 0
    for bundle in folder.glob("*/*.tgz"):
        for name in list_bundle(bundle):
            if name.endswith(".txt"):
                loose = l1bio.read(bundle.parent / name)
                xr.testing.assert_identical(l1bio.read(bundle / name), loose)
                count += 1
    assert count > 30


def test_a_cut_sample_warns(folder):
    with pytest.warns(l1bio.InputWarning, match="claims 17280 records but the file holds 100"):
        l1bio.read(folder / "gracefo_samples/KBR1B_2023-06-01_Y_04.txt")


def test_fractions_of_a_second_have_their_true_unit(folder):
    def first_time(product):
        path = folder / f"gracefo_samples/{product}_2023-06-01_C_04.txt"
        return str(l1bio.read(path)["time"].values[0])

    assert first_time("MAG1B") == "2023-06-01T00:00:00.083329000"  # the header says nanoseconds
    assert first_time("LSM1B") == "2023-06-01T00:00:00.101131761"


def test_the_real_day_has_its_gap_and_its_phase_break(day):
    ranging = day.open("ranging", None, "2014-01-15", "2014-01-16")
    time = ranging["time"].values
    gap = np.diff(time).argmax()
    assert [str(t)[11:19] for t in time[gap : gap + 2]] == ["00:44:20", "00:55:40"]
    assert l1bio.flagged(ranging, "phase_break")[gap + 1]


def test_the_corrected_range_rate_is_that_of_the_orbits(day):
    ranging = day.open("ranging")
    first, second = (day.open("orbit", letter).sel(time=ranging["time"]) for letter in "AB")
    position, velocity = (
        np.array([second[axis + name] - first[axis + name] for axis in "xyz"])
        for name in ("pos", "vel")
    )
    rate = (position * velocity).sum(axis=0) / np.linalg.norm(position, axis=0)
    corrected = ranging["range_rate"] + ranging["lighttime_rate"] + ranging["ant_centr_rate"]
    assert (corrected - rate).std() < 1e-5


def test_quaternions_are_scalar_first_and_turn_srf_z_to_nadir(folder):
    attitude, orbit = (
        l1bio.read(folder / f"gracefo_samples/{product}_2023-06-01_C_04.txt").isel(time=0)
        for product in ("SCA1B", "GNI1B")
    )
    parts = [attitude[name].item() for name in ("quaticoeff", "quatjcoeff", "quatkcoeff")]
    down = Rotation.from_quat([*parts, attitude["quatangle"].item()]).apply([0, 0, 1])
    position = np.array([orbit[f"{axis}pos"].item() for axis in "xyz"])
    assert orbit.attrs["frame"] == "celestial"
    assert down @ position / np.linalg.norm(position) < -0.999


def test_aod(folder):
    aod = l1bio.read(next(folder.glob("other/AOD1B*")))
    assert aod["c"].sel(component="atm", degree=0, order=0)[0] == -0.129615253e-9
    parts = aod.sel(component=["atm", "ocn"]).sum("component")
    xr.testing.assert_allclose(parts, aod.sel(component="glo", drop=True), rtol=0, atol=2e-18)


def test_events_hold_the_camera_alignment_of_qsa1b(folder):
    events = l1bio.Catalogue(folder / "other").events()
    assert l1bio.read(folder / "other/TN-01_SOE.txt")["withdrawn"].sum() == 6
    assert not events["withdrawn"].any()
    rows = events.isel(time=((events["key"] == "QSA") & (events["satellite"] == "C")).values)
    alignment = l1bio.read(folder / "gracefo_samples/QSA1B_2018-05-22_C_04.txt")
    np.testing.assert_allclose(rows["value"][:, 1], alignment["quatangle"], rtol=1e-15)


def test_graz_orbit(folder, reference_data):
    orbit = l1bio.read(folder / "other/GRACEFO-1_kinematicOrbit_2020-01-01.txt")
    assert str(orbit["time"].values[0]) == "2019-12-31T23:59:59.999999787"
    assert orbit["cov_xy"][0] == -5.233039783637512274e-06
    assert (orbit.attrs["satellite"], orbit.attrs["frame"]) == ("C", "celestial")
    # Here the number of epochs shares the line of the type.
    dynamic = l1bio.read(reference_data / "force_benchmark/00orbit_icrf.txt.gz")
    assert dynamic["xvel"].size == 2880


def test_an_unknown_product_is_not_taken_for_one_of_the_same_layout(reference_data, tmp_path):
    text = (reference_data / "l1b/gracefo_samples/QSA1B_2018-05-22_C_04.txt").read_bytes()
    (path := tmp_path / "QSB1B_2018-05-22_C_04.txt").write_bytes(text.replace(b"QSA", b"QSB"))
    assert l1bio.read(path).attrs["product"] == "QSB1B"
    (path := tmp_path / "QXY1B_2018-05-22_C_04.txt").write_bytes(text.replace(b"QSA", b"QXY"))
    with pytest.raises(l1bio.InputError, match="this is QXY1B, a product that"):
        l1bio.read(path)
