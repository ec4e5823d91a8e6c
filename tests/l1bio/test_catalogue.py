import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr

import l1bio
import l1bio.io
from l1bio import bundles
from l1bio.cache import kept
from tests.l1bio.helpers import HOUR, SECOND, START, aod, events, level1b, orbit, saved

pytestmark = pytest.mark.filterwarnings("error::l1bio.InputWarning")
DAY = 24 * HOUR
REQUIRED = {
    "KBR": ["range_rate"],
    "AC": ["lin_accl_x", "lin_accl_y", "lin_accl_z"],
    "GN": ["xpos", "ypos", "zpos", "xvel", "yvel", "zvel"],
    "VKB": ["mag", "cosx", "cosy", "cosz"],
}


def put(folder, product, day, value, satellite="C", release=None, hours=range(24), end=None):
    """Write one day, whose every value is `value`."""
    names = next(names for start, names in REQUIRED.items() if product.startswith(start))
    time = START + day * DAY + np.array(hours) * HOUR
    dataset = l1bio.make_dataset(product, satellite, time, **dict.fromkeys(names, value))
    dataset.attrs.pop("release")
    name = l1bio.file_name(product, START + day * DAY, satellite, release, end)
    return saved(dataset, folder / name)


def bundle(path, files):
    bundles.write_bundle([(file.name, file.read_bytes()) for file in files], path)
    for file in files:
        file.unlink()


def test_each_days_own_file_counts_where_files_overlap(tmp_path):
    put(tmp_path, "GNV1B", 0, 0, hours=range(-1, 27))
    put(tmp_path / "deep" / "er", "GNV1B", 1, 1, hours=[-2, -1, *range(2, 26)], end="txt.gz")
    (tmp_path / "GNV1B_2019-07-01_C_04.rpt").write_text("statistics")
    (tmp_path / "._GNV1B_2019-07-01_C_04.txt").write_text("resource fork")
    (tmp_path / "notes.txt").write_text("")
    joined = l1bio.Catalogue(tmp_path).open("orbit", "C", START, START + 2 * DAY)
    np.testing.assert_array_equal(joined["time"], START + np.arange(48) * HOUR)
    assert joined["xpos"].values.tolist() == [0] * 26 + [1] * 22
    assert joined.attrs["files"] == "GNV1B_2019-07-01_C_04.txt\nGNV1B_2019-07-02_C_04.txt.gz"


def test_the_end_is_excluded(tmp_path):
    put(tmp_path, "KBR1B", 0, 0, hours=range(25))
    put(tmp_path, "KBR1B", 1, 1)
    catalogue = l1bio.Catalogue(tmp_path)
    assert [file.day for file in catalogue.files("ranging", "D", START, START + DAY)] == [START]
    assert catalogue.open("ranging", None, "2019-07-01", "2019-07-02").sizes["time"] == 24


def test_releases_and_accelerometers_are_chosen_day_by_day(tmp_path):
    put(tmp_path, "KBR1B", 0, 2, "A", "02")
    put(tmp_path, "KBR1B", 1, 2, "A", "02")
    bundle(tmp_path / "grace_1B_2019-07_03.tar.gz", [put(tmp_path, "KBR1B", 1, 3, "A", "03")])
    for day, products in enumerate(["ACC1B", "ACC1B ACT1B", "ACT1B ACH1B"]):
        for product in products.split():
            put(tmp_path, product, day, day, "D")
    catalogue = l1bio.Catalogue(tmp_path)
    ranging = catalogue.open("ranging", "A")
    assert (ranging["range_rate"][::24].values.tolist(), ranging.releases) == ([2, 3], "02 03")
    assert catalogue.open("accelerometer", "D").attrs["products"] == "ACC1B ACT1B ACH1B"
    assert catalogue.satellites() == ("D",)
    assert catalogue.days("ACC1B", "D") == [START, START + DAY]


def test_frames_are_never_mixed(tmp_path):
    put(tmp_path, "GNV1B", 0, 1)
    put(tmp_path, "GNI1B", 1, 1)
    with pytest.raises(l1bio.InputError, match="its frame is celestial but that of GNV1B"):
        l1bio.Catalogue(tmp_path).open("orbit", "C")
    put(tmp_path, "GNI1B", 0, 1)
    assert l1bio.Catalogue(tmp_path).open("orbit", "C").attrs["frame"] == "celestial"


def test_a_product_on_change_gives_the_record_in_force(tmp_path):
    bundle(tmp_path / "gracefo_1B_2019-07-01.tgz", [put(tmp_path, "VKB1B", 0, 1, hours=[0])])
    bundle(tmp_path / "gracefo_1B_2019-07-02.tgz", [put(tmp_path, "VKB1B", 1, 2, hours=[0, 1])])
    put(tmp_path, "VKB1B", 3, 3, hours=[])
    put(tmp_path, "VKB1B", 5, 4, hours=[6])
    catalogue = l1bio.Catalogue(tmp_path)
    found = catalogue.open("VKB1B", "C", START + 5 * DAY, START + 6 * DAY)
    np.testing.assert_array_equal(found["time"], START + np.array([25, 126]) * HOUR)
    with pytest.raises(l1bio.InputError, match="no VKB1B file"):
        catalogue.open("VKB1B", "C", START - DAY, START)


def test_aod_with_the_next_epoch(tmp_path):
    days = [aod(start=START + day * DAY, seed=day) for day in (0, 1)]
    for day in days:
        saved(day, tmp_path / l1bio.file_name("AOD1B", day["time"].values[0]))
    found = l1bio.Catalogue(tmp_path).open(
        "AOD1B", None, START, START + DAY + SECOND, max_degree=2, components=["glo"]
    )
    expected = xr.concat(days, "time").isel(time=slice(9), component=[2])
    xr.testing.assert_equal(found, expected.sel(degree=slice(2), order=slice(2)))


@pytest.mark.parametrize(
    ("frame", "name"),
    [
        ("celestial", "GRACEFO-1_kinematicOrbit_{}.txt.gz"),
        ("terrestrial", "GRACEFO-1_kinematicOrbit_{}.nc"),
        ("terrestrial", "our_kinematic_{}.nc"),
        ("terrestrial", "{}.KIN"),
    ],
)
def test_kinematic_orbits_come_with_their_covariances(frame, name, tmp_path):
    days = [orbit(frame, seed=day, start=START + day * DAY) for day in (0, 1)]
    for date, day in zip(("2019-07-01", "2019-07-02"), days, strict=True):
        saved(day, tmp_path / name.format(date))
    found = l1bio.Catalogue(tmp_path).open("kinematic", "C", START - HOUR, START + 2 * DAY)
    xr.testing.assert_equal(found, xr.concat(days, "time"))
    assert found.attrs["frame"] == frame


def test_a_renamed_file_is_found_by_content(tmp_path):
    dataset = level1b("SCA1B")
    saved(dataset, tmp_path / "attitude.txt")
    xr.testing.assert_equal(l1bio.Catalogue(tmp_path).open("attitude", "C"), dataset)


def test_events(tmp_path):
    assert l1bio.Catalogue(tmp_path).events() is None
    saved(events(), tmp_path / "TN-01_SOE.txt")
    assert sorted(l1bio.Catalogue(tmp_path).events()["key"].values) == ["IPUR", "VKB"]


def test_plain_messages(tmp_path):
    with pytest.raises(l1bio.InputError, match="no such folder"):
        l1bio.Catalogue(tmp_path / "absent")
    put(tmp_path, "ACT1B", 0, 1, "C")
    put(tmp_path, "ACT1B", 1, 1, "C").rename(tmp_path / "ACT1B_2019-07-01_D_04.txt")
    catalogue = l1bio.Catalogue(tmp_path)
    with pytest.raises(l1bio.InputError, match="no GNV1B or GNI1B file of satellite C from 2019"):
        catalogue.open("orbit", "C", START, START + DAY)
    with pytest.raises(l1bio.InputError, match="which satellite"):
        catalogue.open("ACT1B")
    with pytest.raises(l1bio.InputError, match="not what its name says"):
        catalogue.open("ACT1B", "D")


def test_each_file_is_unpacked_once_by_all_threads_and_copies(tmp_path, monkeypatch):
    for day in range(4):
        bundle(tmp_path / f"gracefo_1B_2019-07-0{day + 1}.tgz", [put(tmp_path, "KBR1B", day, day)])
    calls = []
    for module, name in ((bundles, "_Index"), (l1bio.io, "recognise")):
        original = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a, f=original: calls.append(a) or f(*a))
    catalogue = l1bio.Catalogue(tmp_path)
    assert not calls

    def open_and_spoil(_):
        copy = pickle.loads(pickle.dumps(catalogue))
        rates = copy.open("ranging", "C", START + DAY - HOUR, START + 2 * DAY + HOUR)["range_rate"]
        total = rates.sum().item()
        rates[:] = 99
        return total

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(open_and_spoil, range(8))) == [26] * 8
    assert len(calls) == 2 * 3


def test_a_changed_file_is_noticed(tmp_path):
    put(tmp_path, "KBR1B", 0, 1)
    catalogue = l1bio.Catalogue(tmp_path)
    before, _ = catalogue.files("ranging")[0].fingerprint, catalogue.open("ranging")
    put(tmp_path, "KBR1B", 0, 2.5)
    assert catalogue.files("ranging")[0].fingerprint != before
    assert catalogue.open("ranging")["range_rate"][0] == 2.5


def test_members_of_a_large_bundle_are_reached_from_their_marks(tmp_path):
    random = np.random.default_rng(0)
    files = {f"{n}.bin": random.integers(48, 58, 400_001, np.uint8).tobytes() for n in range(8)}
    bundles.write_bundle(files.items(), tmp_path / "a.tgz")
    assert {n: bundles.read_member(tmp_path / "a.tgz", n) for n in reversed(files)} == files


def test_the_cache_is_bounded():
    computed, megabyte = [], xr.Dataset({"a": ("x", np.zeros(10**6, "u1"))})
    load = kept(2 * 10**6, str)(lambda key: computed.append(key) or megabyte)
    for key in "abacab":
        load(key)
    assert computed == list("abcb")


def test_days_in_other_units_are_converted(tmp_path):
    put(tmp_path, "KBR1B", 0, 2.0)
    path = put(tmp_path, "KBR1B", 1, 3e6, end="nc")
    day = l1bio.read(path)
    day["range_rate"].attrs["units"] = "um s-1"
    l1bio.write(day, path)
    joined = l1bio.Catalogue(tmp_path).open("ranging")["range_rate"]
    np.testing.assert_allclose(joined[::24], [2, 3], rtol=1e-15)
    assert joined.attrs["units"] == "m s-1"
    day["range_rate"].attrs["units"] = "kg"
    l1bio.write(day, path)
    with pytest.raises(l1bio.InputError, match=rf"{path.name}: range_rate is in 'kg'"):
        l1bio.Catalogue(tmp_path).open("ranging")


@pytest.mark.parametrize("end", ["txt", "dat", "nc"])
def test_a_file_without_records_gives_way(tmp_path, end):
    empty = put(tmp_path, "ACH1B", 0, 1, "D", hours=[], end=end)
    if end == "txt":
        bundle(tmp_path / "gracefo_1B_2019-07-01.tgz", [empty])
    put(tmp_path, "ACT1B", 0, 2, "D")
    put(tmp_path, "ACH1B", 1, 3, "D")
    put(tmp_path, "ACT1B", 1, 4, "D")
    joined = l1bio.Catalogue(tmp_path).open("accelerometer", "D")
    assert joined["lin_accl_x"].values.tolist() == [2] * 24 + [3] * 24
    assert joined.attrs["products"] == "ACT1B ACH1B"
