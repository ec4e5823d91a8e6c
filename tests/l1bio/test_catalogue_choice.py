"""Which of several files a catalogue takes, and which bundles it unpacks to find them."""

import shutil

import pytest

import l1bio
from l1bio import bundles
from tests.l1bio.helpers import START
from tests.l1bio.test_catalogue import DAY, bundle, put

pytestmark = pytest.mark.filterwarnings("error::l1bio.InputWarning")


def values(folder, satellite):
    return l1bio.Catalogue(folder).open("accelerometer", satellite)["lin_accl_x"][::24].values


@pytest.mark.parametrize("loose", [False, True])
def test_the_search_for_vkb1b_unpacks_only_the_days_bundle(tmp_path, monkeypatch, loose):
    for day in range(9):
        name = f"gracefo_1B_2019-07-0{day + 1}_RL04.ascii.noLRI.tgz"
        bundle(tmp_path / name, [put(tmp_path, "KBR1B", day, 0)])
    if loose:
        put(tmp_path, "VKB1B", -400, 1, hours=[0])
    scanned, scan = [], bundles._index
    monkeypatch.setattr(bundles, "_index", lambda path: scanned.append(path.name) or scan(path))
    found = l1bio.Catalogue(tmp_path).files("VKB1B", "C", START + 4 * DAY, START + 5 * DAY)
    assert len(found) == loose
    assert set(scanned) == {"gracefo_1B_2019-07-05_RL04.ascii.noLRI.tgz"}


@pytest.mark.parametrize("packed", [True, False])
def test_acx2_supersedes_acx(tmp_path, packed):
    for day, kind, value in [(0, "ACX", 1), (0, "ACX2", 2), (1, "ACX", 3)]:
        name = f"gracefo_1B_2019-07-0{day + 1}_RL04.ascii.{kind}"
        file = put(tmp_path / name, "ACH1B", day, value, "D")
        if packed:
            bundle(tmp_path / f"{name}.tgz", [file])
    assert values(tmp_path, "D").tolist() == [2, 3]


@pytest.mark.parametrize(
    ("product", "release", "name"),
    [("ACC1B", "03", ""), ("ACT1B", "03", ""), ("ACC1B", "02", "grace_ACC1B_transplant.tar.gz")],
)
def test_what_grace_b_measured_goes_before_its_transplant(tmp_path, product, release, name):
    transplants = [put(tmp_path, product, day, 1, "B", release) for day in range(3)]
    if name:
        bundle(tmp_path / name, transplants)
    put(tmp_path / "own", "ACC1B", 1, 2, "B", "02")
    put(tmp_path / "own", "ACC1B", 2, 2, "B", "02", hours=[])
    assert values(tmp_path, "B").tolist() == [1, 2, 1]


def test_a_second_file_of_a_day_and_release_is_named(tmp_path):
    for day in range(3):
        put(tmp_path / "first", "ACT1B", day, 1)
    put(tmp_path / "first", "ACT1B", 0, 0, release="03")
    assert values(tmp_path, "C").tolist() == [1, 1, 1]
    shutil.copytree(tmp_path / "first", tmp_path / "second")
    message = r"second.ACT1B_2019-07-01_C_04.txt: .* passed over for .*first.ACT1B.* 2 more"
    with pytest.warns(l1bio.InputWarning, match=message) as caught:
        values(tmp_path, "C")
    assert len(caught) == 1
