"""Files as people save them, broken files, and limits."""

import bz2
import gzip
import lzma
import random
import re

import pytest

import gravmodel
from gravmodel import InputError, InputWarning
from gravmodel.support.errors import collected_warnings
from gravmodel.support.files import text as text_files
from tests.gravmodel import helpers
from tests.gravmodel.helpers import GFC, assert_same, read_text

FORMATS = ["gfc", "terms", "old_shm", "tn13", "tn14", "gia", "pole", "shm", "dat", "snx", "csv"]
VINTAGES = [
    "TN05",
    "CSR_C20",
    "CSR_PAIR",
    "GRAVIS",
    "SWENSON",
    "STATIC_SHM",
    "TITLED",
    "COMMAS",
    "GEOCENTRE",
]
SAVINGS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without mark": lambda text: text.encode("utf-16-be"),
    "latin-1": lambda text: text.encode("latin-1"),
    "cr": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: re.sub(" +", "\t", text),
    "no-break spaces": lambda text: text.replace(" ", "\xa0"),
    "indented and padded": lambda text: "  " + text.replace("\n", " \n  "),
    "blank lines": lambda text: "\n" + text.replace("\n", "\n\n"),
    "no last line end": str.rstrip,
    "colour codes": lambda text: re.sub("(?m)^(.+)$", "\x1b[32m\\1\x1b[0m", text),
    "upper": str.upper,
    "lower": str.lower,
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    field = helpers.random_field(2, **helpers.JANUARY)
    tides = helpers.random_tides().assign_coords(darwin=("wave", ["1", "2"]))
    written = {"shm": field, "csv": field, "dat": tides, "snx": helpers.random_normals(3)}
    for suffix, dataset in written.items():
        gravmodel.write(dataset, folder / f"x.{suffix}")
    return {suffix: (folder / f"x.{suffix}").read_text() for suffix in written} | {
        **{name: getattr(helpers, name) for name in VINTAGES},
        "gfc": GFC,
        "terms": helpers.HEADER + helpers.WITH_INTERVALS + helpers.TESSERALS,
        "old_shm": helpers.OLD_SHM,
        "tn13": helpers.TN13,
        "tn14": helpers.TN14,
        "gia": helpers.GIA,
        "pole": "n m Anm(Real) B A B\n1 0 1 0 2 0.20e+00\n1 1 1 2 3 -.40e-02\n",
    }


@pytest.mark.filterwarnings(
    "error::gravmodel.support.errors.InputWarning", "ignore:.*they include atmosphere and ocean"
)
@pytest.mark.parametrize("name", FORMATS + VINTAGES)
def test_however_it_was_saved(tmp_path, samples, name):
    clean = read_text(tmp_path, samples[name], name="gia")
    for save in SAVINGS.values():
        assert_same(read_text(tmp_path, save(samples[name]), name="gia"), clean)


def test_csv_from_a_continental_spreadsheet(tmp_path, samples):
    text = samples["csv"].replace(",", ";").replace(".", ",").replace("\n", ";;\r\n") + ";;;\r\n"
    assert_same(read_text(tmp_path, text), read_text(tmp_path, samples["csv"]))


def test_csv_columns_in_any_order(tmp_path, samples):
    text = "".join(",".join(line.split(",")[::-1]) + "\n" for line in samples["csv"].splitlines())
    assert_same(read_text(tmp_path, text), read_text(tmp_path, samples["csv"]))
    with pytest.raises(InputError, match="column sigma_s is missing"):
        read_text(tmp_path, text.replace("sigma_s", "other"))


@pytest.mark.parametrize("name", FORMATS)
def test_a_cut_anywhere_in_the_last_record(tmp_path, samples, name):
    text = samples[name].removesuffix("\n%ENDSNX\n").rstrip()
    for end in range(text.rfind("\n") + 2, len(text)):
        if text[text.rfind("\n") : end].strip():
            with pytest.raises(InputError, match=r"gia, .*line \d+: "):
                read_text(tmp_path, text[:end], name="gia")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GFC[: GFC.rindex("gfc")], "1 records up to degree 2 are missing"),
        (GFC.replace("max_degree 2", "max_degree 60"), "claims degree 60"),
        (helpers.TN13[: helpers.TN13.rindex("GRCOF2")], "last time span lacks records"),
    ],
    ids=["order", "degree", "series"],
)
def test_missing_whole_records_are_a_warning(tmp_path, text, message):
    with pytest.warns(InputWarning, match=message):
        read_text(tmp_path, text)


PACKED = gzip.compress(GFC.encode())


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \r\n", "empty"),
        (gzip.compress(b""), "empty"),
        (PACKED[:-20], "gzip data are cut short"),
        (PACKED[:-8] + bytes(8), "gzip data are damaged"),
        (b"\n<!DOCTYPE html><html>Log in</html>", "web page"),
        (b"Dear colleague,\n", "no coefficient file"),
        (GFC[:120], "never reaches end_of_head"),
        (helpers.HEADER, "no coefficients follow"),
        (GFC.replace("radius 6378136.3", ""), "lacks radius"),
        (GFC.replace("6378136.3", "6378136,3"), "radius: expected a number"),
        (GFC.replace("max_degree 2", "max_degree 100000"), "limit of 5600"),
        (GFC + "gfc 99999999 0 1 1 0 0\n", "limit of 5600"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_broken_files_name_file_place_and_cause(tmp_path, data, message):
    with pytest.raises(InputError, match=message) as caught:
        read_text(tmp_path, data)
    assert caught.value.path == str(tmp_path / "model.gfc")
    assert caught.value.place


def test_limit_on_unpacked_size(tmp_path, monkeypatch):
    monkeypatch.setattr(text_files, "MAX_UNPACKED_BYTES", 2**20)
    with pytest.raises(InputError, match="limit of 1 MiB"):
        read_text(tmp_path, gzip.compress(GFC.encode() + b"\n" * 2**21))


@pytest.mark.parametrize(
    "start", [GFC, "%=SNX 2.02\n+SOLUTION/MATRIX_APRIORI\n"], ids=["gfc", "snx"]
)
@pytest.mark.filterwarnings("ignore::gravmodel.support.errors.InputWarning")
def test_a_gzip_bomb_is_refused_early(tmp_path, start):
    bomb = gzip.compress(start.encode()) + gzip.compress(b"\n" * 2**22) * 2000
    with pytest.raises(InputError, match="250 times the packed size"):
        read_text(tmp_path, bomb)


def test_a_small_file_cannot_ask_for_a_huge_table(tmp_path):
    rows = "".join(f"255.5{wave:02d} X 5000 0 1 1 1 1\n" for wave in range(99))
    with pytest.raises(InputError, match="above the limit"):
        read_text(tmp_path, f"unit = 10^-11\nDoodson Darw l m C+\n{rows}")


def test_a_cut_netcdf_file(tmp_path):
    gravmodel.write(helpers.random_field(), tmp_path / "x.nc")
    with pytest.raises(InputError, match="damaged or cut short"):
        read_text(tmp_path, (tmp_path / "x.nc").read_bytes()[:3000])


def mutate(data, generator):
    pieces = re.split(rb"([\s,]+)", data)
    odd = [
        b"",
        b"-1",
        b"0",
        b"7",
        b"1e400",
        b"1e308",
        b"nan",
        b"\n",
        b"\xff",
        b"\0",
        b'"',
        b"9" * 30,
    ]
    for _ in range(generator.randint(1, 3)):
        at = generator.randrange(len(pieces))
        pieces[at] = generator.choice(
            [
                generator.choice(odd),
                generator.choice(pieces),
                pieces[at][:-1],
                generator.randbytes(2),
            ]
        )
    return b"".join(pieces[: generator.choice([None, None, None, at])])


@pytest.mark.filterwarnings("ignore::gravmodel.support.errors.InputWarning")
@pytest.mark.parametrize("name", FORMATS + VINTAGES)
def test_fuzzing_raises_only_our_error(tmp_path, samples, name):
    generator, refusals = random.Random(name), 0
    for _ in range(200):
        try:
            read_text(tmp_path, mutate(samples[name].encode(), generator))
        except InputError as error:
            assert error.path == str(tmp_path / "model.gfc")
            refusals += 1
    assert 0 < refusals < 200


def test_fuzzing_love_numbers_raises_only_our_error(tmp_path):
    whole = b"n h nl nk\n1 -0.29 0.1 0\n2 -1.0 0.05 -0.61\n4 -1.1 0.2 -0.54\ninf -6.2 1.9 -3.1\n"
    generator, refusals, path = random.Random(0), 0, tmp_path / "k.txt"
    for _ in range(200):
        path.write_bytes(mutate(whole, generator))
        try:
            gravmodel.load_love_numbers(4, path)
        except InputError as error:
            assert error.path == str(path)
            refusals += 1
    assert 0 < refusals < 200


@pytest.mark.filterwarnings("ignore::gravmodel.support.errors.InputWarning")
def test_fuzzing_a_zip_file_raises_only_our_error(tmp_path):
    whole = helpers.zipped({"a_2010-01.gfc": GFC, "b/a_2010-02.gfc": GFC, "README": "text"})
    generator, refusals = random.Random(0), 0
    for count in range(200):
        data = bytearray(whole)
        for _ in range(generator.randint(1, 3)):
            data[generator.randrange(len(data))] = generator.choice([0, 1, 9, 47, 127, 255])
        try:
            read_text(tmp_path, bytes(data), name=f"{count}.zip")
        except InputError as error:
            assert error.path.startswith(str(tmp_path / f"{count}.zip"))
            refusals += 1
    assert 0 < refusals < 200


@pytest.mark.parametrize(
    "text",
    [
        GFC.replace(" 2.0000D-12 3.0000D-12", " 2.0000D-12"),
        GFC.replace("gfc 2 0 -4.8400D-04 0.0000D+00 1.0000D-12 0.0000D+00", "gfc 2 0"),
        helpers.TN14.replace(" 55228.0 2010.0849\n", "\n") + helpers.TN14.splitlines()[-1],
        "A text that is whole, and of no known kind.\n",
    ],
    ids=["one sigma", "no values", "short row", "unknown"],
)
def test_a_whole_file_is_not_called_cut(tmp_path, text):
    with collected_warnings() as said:
        try:
            read_text(tmp_path, text)
        except InputError as error:
            said.append(error.cause)
    assert said and not any("cut" in message for message in said)


def test_a_stray_degree_does_not_unfold_to_gigabytes(tmp_path):
    with pytest.raises(InputError, match=r"line 15: degree 5600 .* only 4 records"):
        read_text(tmp_path, f"{GFC}gfc 5600 0 1e-12 0 0 0\n")


@pytest.mark.parametrize(
    "pack",
    [
        lambda data: gzip.compress(data[:99]) + gzip.compress(data[99:]),
        lambda data: gzip.compress(data) + bytes(700),
        lambda data: gzip.compress(gzip.compress(data)),
    ],
    ids=["members", "padded", "twice"],
)
def test_gzip_in_other_shapes(tmp_path, pack):
    (tmp_path / "x").write_bytes(pack(GFC.encode()))
    assert text_files.read_bytes(tmp_path / "x") == GFC.encode()
    assert text_files.read_start(tmp_path / "x", 200) == GFC.encode()[:200]
    assert b"".join(text_files.stream_lines(tmp_path / "x")) == GFC.encode()


def test_other_packings_are_named(tmp_path):
    packed = {"bzip2": bz2.compress(GFC.encode())}
    for packing, data in (packed | {"xz": lzma.compress(GFC.encode())}).items():
        with pytest.raises(InputError, match=f"packed with {packing}, .* unpack it first"):
            read_text(tmp_path, data)


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_letters_beyond_ascii_anywhere(encoding):
    for place in (0, 2**14 - 2, 2**14 - 1, 2**14, 2**15):
        text = "1" * place + "ü\xa0" + "2" * 2**15
        assert text_files.normalise(text.encode(encoding)).decode() == text.replace("\xa0", " ")
