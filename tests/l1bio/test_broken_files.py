"""Broken and oversized files get one plain message."""

import gzip
import io
import re
import subprocess
import sys
import tarfile
import warnings

import numpy as np
import pytest
import xarray as xr

import l1bio
from l1bio.bundles import list_bundle
from tests.l1bio.helpers import SAMPLES, aod, aoe, level1b, saved

BUNDLE = "gracefo_1B_2019-07-01_RL04.ascii.noLRI.tgz"
MEMBER = "KBR1B_2019-07-01_Y_04.txt"


def pack(path, files):
    with tarfile.open(path, "w:gz") as bundle:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            bundle.addfile(member, io.BytesIO(content))
    return path


def outcome(path):
    """Return the dataset if it is read in silence, and else what was said."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", l1bio.InputWarning)
        try:
            return l1bio.read(path)
        except (l1bio.InputError, l1bio.InputWarning) as complaint:
            return complaint


@pytest.mark.parametrize("name", [name for name in SAMPLES if "happenings" not in name])
def test_no_cut_within_the_last_record_goes_unnoticed(name, tmp_path):
    path = saved(SAMPLES[name](), tmp_path / name)
    data = path.read_bytes()
    for missing in range(2, 16):
        path.write_bytes(data[:-missing])
        said = outcome(path)
        assert re.search(rf"{name}, (line|byte) \d+: ", str(said)), missing
        # Free text and numbers of any length, as these end in, may as well be whole.
        assert isinstance(said, l1bio.InputError) or name in ("sensors.txt", "state.txt")


@pytest.mark.parametrize("name", ["a.txt", "a.asc", "a.dat"])
def test_fewer_whole_records_than_claimed_is_a_warning(name, tmp_path):
    dataset = level1b("KBR1B", "C" if name == "a.txt" else "A")
    path = saved(dataset, tmp_path / name)
    data = path.read_bytes()
    path.write_bytes(data[:-93] if name == "a.dat" else data[: data.rindex(b"\n", 0, -1) + 1])
    with pytest.warns(l1bio.InputWarning, match="claims 6 records but the file holds 5"):
        xr.testing.assert_identical(l1bio.read(path), dataset.isel(time=slice(5)))


@pytest.mark.parametrize("lines", [1, 7, 8, 28])
def test_aod_is_read_up_to_its_last_whole_epoch(lines, tmp_path):
    dataset = aod(4, 2)
    path = saved(dataset, tmp_path / "a.asc")
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-lines]))
    with pytest.warns(l1bio.InputWarning, match="cut short|claims 16 data sets"):
        xr.testing.assert_identical(l1bio.read(path), dataset.isel(time=slice(3)))


def test_a_bad_aod_row_is_named_by_its_line(tmp_path):
    path = saved(aod(4, 2), tmp_path / "a.asc")
    lines = path.read_text().splitlines(keepends=True)
    for row, cause in (
        ("2 1 0.1 ****\n", "column 4"),
        ("1 2 0 0\n", "order"),
        ("1 1 0 0\n", "before"),
    ):
        path.write_text("".join([*lines[:-9], row, *lines[-8:]]))
        with pytest.raises(l1bio.InputError, match=f"line {len(lines) - 8}: .*{cause}"):
            l1bio.read(path)


@pytest.mark.parametrize("name", [MEMBER + ".gz", BUNDLE])
@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: b"", "empty"),
        (lambda data: b"<!DOCTYPE html><html><body>Log in</body></html>", "web page"),
        (lambda data: data[: len(data) // 2], "cut short"),
        (lambda data: data[:-5], "cut short"),
        (lambda data: data[:-8] + bytes(8), "damaged"),
    ],
)
def test_failed_downloads(name, damage, message, tmp_path):
    content = saved(level1b("KBR1B", count=400), tmp_path / ".whole.txt").read_bytes()
    path = tmp_path / name
    whole = pack(path, {MEMBER: content}).read_bytes() if name == BUNDLE else gzip.compress(content)
    path.write_bytes(damage(whole))
    for attempt in (lambda: l1bio.read(path), lambda: l1bio.Catalogue(tmp_path).open("ranging")):
        with pytest.raises(l1bio.InputError, match=message) as caught:
            attempt()
        assert caught.value.path == str(path)
        assert caught.value.place


def test_a_tar_file_cut_between_members_is_noticed(tmp_path):
    data = gzip.decompress(pack(tmp_path / BUNDLE, {"a": b"1", "b": b"2"}).read_bytes())
    for size in (1024, 1100):
        (tmp_path / f"{size}.tar").write_bytes(data[:size])
        with pytest.raises(l1bio.InputError, match="cut short"):
            list_bundle(tmp_path / f"{size}.tar")


def test_members_never_reach_the_disk(tmp_path, monkeypatch):
    dataset = level1b("KBR1B")
    content = saved(dataset, tmp_path / "a.txt").read_bytes()
    (tmp_path / "inner").mkdir()
    monkeypatch.chdir(tmp_path / "inner")
    path = pack(tmp_path / "inner" / BUNDLE, {f"../{MEMBER}": content, f"{tmp_path}/b": b"1"})
    before = sorted(tmp_path.rglob("*"))
    xr.testing.assert_identical(l1bio.read(path), dataset)
    assert l1bio.Catalogue(".").open("ranging").sizes["time"] == 6
    assert sorted(tmp_path.rglob("*")) == before


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on the address space")
@pytest.mark.slow
def test_limits_refuse_under_a_memory_cap(tmp_path):
    text = saved(aod(), tmp_path / "a.asc").read_text()
    for degree in (5000, 10**9):
        (tmp_path / f"big_{degree}.asc").write_text(
            re.sub(r"(DEGREE *: )3", rf"\g<1>{degree}", text)
        )
    text = saved(aoe(), tmp_path / "a.txt").read_text()
    (tmp_path / "big.180").write_text(re.sub(r"(max_degree *)3", r"\g<1>99999", text))
    member = tarfile.TarInfo(MEMBER)
    member.size = 2**32
    (tmp_path / "big.tgz").write_bytes(gzip.compress(member.tobuf() + bytes(10**5)))
    (tmp_path / "big.txt.gz").write_bytes(gzip.compress(b"header:\n" + bytes(2**24), 1) * 300)
    script = """
import glob, resource
resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, 4 * 10**9))
import l1bio
for path in glob.glob("big*"):
    try:
        l1bio.read(path)
    except l1bio.InputError as error:
        print(error)
"""
    run = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert [" the limit of " in line for line in run.stdout.splitlines()] == [True] * 5, run.stderr


def mutate(data, random):
    words = [b"", b"\n", b" ", b"-", b"nan", b"1e999", b"9" * 25, b"-1", b":", b"\0", b"\xff", b'"']
    for _ in range(random.integers(1, 4)):
        # Most of a sample is header, so half of the changes go to its end.
        at = random.integers(random.choice([0, len(data) * 3 // 4]), len(data) + 1)
        end = at + random.choice([0, 1, 1, 3, 30, 10**6], p=[0.2, 0.2, 0.2, 0.2, 0.15, 0.05])
        choices = [words[random.integers(len(words))], random.bytes(1), data[at // 2 :][:90]]
        data = data[:at] + choices[random.integers(3)] + data[end:]
    return data


def fuzz(path, rounds, seed):
    random, data = np.random.default_rng(seed), path.read_bytes()
    refused = 0
    for _ in range(rounds):
        path.write_bytes(mutate(data, random))
        try:
            l1bio.read(path)
        except l1bio.InputError as error:
            assert error.path.startswith(str(path))
            refused += 1
    return refused


@pytest.mark.filterwarnings(
    "ignore::gravmodel.support.errors.InputWarning", "error::RuntimeWarning"
)
@pytest.mark.parametrize("name", [*SAMPLES, "series.tar"])
def test_fuzzing_raises_only_our_error(name, tmp_path):
    dataset = SAMPLES[name]() if name in SAMPLES else aoe(2)
    assert fuzz(saved(dataset, tmp_path / name), rounds=120, seed=1) > 0


@pytest.mark.parametrize("values", [[12.25, 11.75, 11.25], [1.5e-7, 0.125, 2.25e-9]])
def test_a_file_shortened_by_hand_needs_no_last_line_end(values, tmp_path):
    time = np.datetime64("2019-07-01", "s") + np.arange(4)
    dataset = l1bio.make_dataset("MAS1B", "C", time, gas_mass_thr1=[*values, 1.0])
    path = saved(dataset, tmp_path / "a.txt")
    shortened = path.read_bytes().rsplit(b"\n", 2)[0]
    path.write_bytes(shortened)
    with pytest.warns(l1bio.InputWarning, match="claims 4 records but the file holds 3"):
        xr.testing.assert_identical(l1bio.read(path), dataset.isel(time=slice(3)))
    path.write_bytes(shortened[:-1])
    with pytest.raises(l1bio.InputError, match="may be cut short"):
        l1bio.read(path)
