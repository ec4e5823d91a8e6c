"""Text reads the same however it was saved."""

import gzip
import re

import pytest
import xarray as xr

import l1bio
from tests.l1bio.helpers import SAMPLES, aod, level1b, saved

pytestmark = pytest.mark.filterwarnings("ignore:.*no line end")

WAYS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "Latin-1": lambda text: text.replace("unknown ", "Zürich ").encode("latin-1"),
    "CR LF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: re.sub(" +", "\t", text).encode(),
    "indented": lambda text: re.sub("(?m)^(?=.)", "   ", text).encode(),
    "trimmed": lambda text: re.sub("(?m)^ +| +$", "", text).encode(),
    "trailing blanks": lambda text: text.replace("\n", "  \n").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "lower case": lambda text: text.lower().encode(),
    "upper case": lambda text: text.upper().encode(),
    "gzipped": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("name", [name for name in SAMPLES if not name.endswith(".dat")])
def test_the_same_values(name, tmp_path):
    # Users' own words rightly keep their case.
    words = ["sensorname", "comment"]
    dataset = SAMPLES[name]()
    text = saved(dataset, tmp_path / name).read_text()
    for way, save in WAYS.items():
        if (way == "tabs" and name.endswith(".csv")) or (way, name) == ("tabs", "sensors.txt"):
            continue
        (tmp_path / "variant").write_bytes(save(text))
        found = l1bio.read(tmp_path / "variant")
        dropped = words if way.endswith("case") else []
        assert found.drop_vars(dropped, errors="ignore").equals(
            dataset.drop_vars(dropped, errors="ignore")
        ), way
        for key in ("product", "satellite", "release", "radius", "frame"):
            assert found.attrs.get(key) == dataset.attrs.get(key), way


@pytest.mark.parametrize("odd", [b"\r", b"\xa0\n"])
@pytest.mark.parametrize(
    "dataset", [level1b("KBR1B", count=1000), aod(degree=20)], ids=["KBR", "AOD"]
)
def test_an_odd_byte_in_the_middle_of_a_long_file(dataset, odd, tmp_path):
    path = saved(dataset, tmp_path / "a.txt")
    data = path.read_bytes()
    middle = data.index(b"\n", len(data) // 2 + 500)
    path.write_bytes(data[:middle] + odd + data[middle + 1 :])
    xr.testing.assert_identical(l1bio.read(path), dataset)


def test_csv_with_semicolons_and_decimal_commas(tmp_path):
    dataset = SAMPLES["ranging.txt"]()
    path = saved(dataset, tmp_path / "a.csv")
    path.write_text("Ranging\n" + path.read_text().replace(",", ";").replace(".", ","))
    xr.testing.assert_identical(l1bio.read(path), dataset)


def test_csv_columns_in_any_order_and_a_misspelt_title(tmp_path):
    dataset = SAMPLES["ranging.txt"]()
    path = saved(dataset, tmp_path / "a.csv")
    text = "\n".join(",".join(line.split(",")[::-1]) for line in path.read_text().splitlines())
    path.write_text(text)
    xr.testing.assert_identical(l1bio.read(path), dataset)
    path.write_text(text.replace("range_accl", "range_acc"))
    with pytest.warns(l1bio.InputWarning, match="no variable range_acc;"):
        l1bio.read(path)


def test_text_cannot_become_a_formula(tmp_path):
    assert ",'=1+1 by" in saved(SAMPLES["happenings.csv"](), tmp_path / "a.csv").read_text()
