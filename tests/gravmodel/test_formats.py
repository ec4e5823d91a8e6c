"""Level-2 files, technical notes, tide files, SINEX, and lists of files."""

import numpy as np
import pytest
import xarray as xr

import gravmodel
from gravmodel import InputError, InputWarning
from gravmodel.support.files import text as text_files
from tests.gravmodel.helpers import (
    GIA,
    JANUARY,
    OLD_SHM,
    TN13,
    TN14,
    random_field,
    random_normals,
    random_tides,
    read_text,
    round_trip,
)

pytestmark = pytest.mark.filterwarnings("error::gravmodel.support.errors.InputWarning")


def test_old_shm_header_with_a_rate(tmp_path):
    text = OLD_SHM + "GRDOTA 2 0 0.1000E-10 0.0000E+00 0.0000E+00 0.0000E+00 20000101 ynnn\n"
    field = read_text(tmp_path, text, "2004-01-01")
    assert (field.tide_system, field.radius, field.c.values[0, 0]) == ("tide_free", 6378136.46, 1)
    np.testing.assert_allclose(field.c[2, 0] + 4.841e-4, 4e-11, rtol=1e-7)
    copy = round_trip(read_text(tmp_path, text), tmp_path / "x.gfc")
    xr.testing.assert_equal(gravmodel.evaluate(copy, "2004-01-01").c.variable, field.c.variable)


def test_technical_note_14(tmp_path):
    note = read_text(tmp_path, TN14)
    np.testing.assert_array_equal(note.c[:, 3, 0], [np.nan, 9.5717e-7])
    np.testing.assert_allclose(note.sigma_c[:, 2, 0], [1.628e-11, 1.546e-11])
    assert note.time.values[0] == np.datetime64("2010-01-16T12")


def test_the_end_of_a_span_is_excluded(tmp_path):
    note = read_text(tmp_path, TN13)
    assert note.sel(time="2019-01").c.values[:, 1, 0].tolist() == [4.5e-10]
    assert gravmodel.evaluate(note, "2019-01-01").c.values[1, 0] == 4.5e-10
    with pytest.raises(InputError, match="covers 2019-02-01"):
        gravmodel.evaluate(note, "2019-02-01")


def test_a_bare_table_says_what_is_assumed(tmp_path):
    with pytest.warns(InputWarning, match="no header.*rates per year"):
        rates = read_text(tmp_path, GIA)
    assert (rates.c.values[2, 0], rates.c.units) == (1.4396e-11, "year-1")
    with pytest.raises(InputError, match="is a rate, and"):
        gravmodel.difference(rates, random_field())


@pytest.mark.parametrize(
    ("unit", "factor"), [("10^-11", 1e-11), ("10**-12", 1e-12), ("1E-10", 1e-10)]
)
def test_ocean_tides_follow_the_iers_equation(tmp_path, unit, factor):
    rows = "".join(f"255.555 M2 2 {order} 1 2 3 5\n" for order in range(3))
    tides = read_text(tmp_path, f"(unit = {unit})\nDoodson Darw l m C+ S+ C- S-\n{rows}")
    for angle in (0.3, 0.3 + np.radians(3 * 28.984)):
        change = factor * ((1 - 2j) * np.exp(1j * angle) + (3 + 5j) * np.exp(-1j * angle))
        c, s = (tides[f"{x}_cos"] * np.cos(angle) + tides[f"{x}_sin"] * np.sin(angle) for x in "cs")
        np.testing.assert_allclose(c[0, 2], change.real, rtol=1e-14)
        np.testing.assert_allclose(s[0, 2], [0, -change.imag, -change.imag], rtol=1e-14)


def test_ocean_tides_need_a_unit(tmp_path):
    with pytest.raises(InputError, match="states no unit"):
        read_text(tmp_path, "Doodson Darw l m C+ S+ C- S-\n255.555 M2 2 0 1 2 3 5\n")


def test_a_tide_file_gets_the_standard_constants(tmp_path):
    tides = random_tides(radius=2 * 6378136.3)
    np.testing.assert_allclose(round_trip(tides, tmp_path / "x").c_cos[:, 2], 4 * tides.c_cos[:, 2])


@pytest.fixture
def sinex(tmp_path):
    return round_trip(random_normals(), tmp_path / "x.snx"), (tmp_path / "x.snx").read_text()


def test_sinex_columns_are_the_standard_ones(sinex):
    normals, text = sinex
    lines = text.splitlines()
    assert max(map(len, lines)) <= 80
    assert (lines[0][32:57], lines[0][60:65]) == ("10:001:00000 10:032:00000", "00005")
    line = lines[lines.index("+SOLUTION/APRIORI") + 2]
    assert (line[1:6], line[7:13], line[14:18], line[22:26]) == ("    2", "SN    ", "   3", "   1")
    assert float(line[47:68]) == normals.apriori[1]
    line = lines[lines.index("+SOLUTION/NORMAL_EQUATION_MATRIX U") + 1]
    assert [float(line[at : at + 21]) for at in (13, 35, 57)] == list(normals.normal_matrix[0, :3])


def test_sinex_parameter_count_may_stand_anywhere(tmp_path, sinex):
    normals, text = sinex
    xr.testing.assert_identical(read_text(tmp_path, text.replace(" C 00005", "    C   5")), normals)
    with pytest.warns(InputWarning, match="claims 9405 parameters, but the blocks hold 5"):
        xr.testing.assert_identical(read_text(tmp_path, text.replace("00005", "09405")), normals)


def test_sinex_lower_triangle_before_the_vectors(tmp_path, sinex):
    normals, text = sinex
    name, matrix = "SOLUTION/NORMAL_EQUATION_MATRIX", normals.normal_matrix.values
    rows = "".join(f" {i + 1} {j + 1} {matrix[i, j]}\n" for i in range(5) for j in range(i + 1))
    first, rest = text.split(f"+{name}")[0].split("\n", 1)
    moved = f"{first}\n+{name} L\n* a/b\n{rows}-{name} L\n{rest}%ENDSNX"
    xr.testing.assert_identical(read_text(tmp_path, moved), normals)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_sinex_is_streamed(tmp_path, sinex, monkeypatch, encoding):
    normals, text = sinex
    for size in range(170, 190):
        monkeypatch.setattr(text_files, "_BLOCK_BYTES", size)
        back = read_text(tmp_path, text.replace("\n", "\r\n").encode(encoding))
        xr.testing.assert_identical(back, normals)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("     5     5", "     5     6", r"line \d+: expected a whole number from 1 to 5"),
        ("     4     4", "     4     5", "run beyond parameter 5"),
        ("2 SN  ", "2 STAX", "'STAX' is not a spherical harmonic coefficient"),
        ("-SOLUTION/APRIORI\n", "", "SOLUTION/APRIORI is not opened and closed"),
        ("%ENDSNX", "", "cut short before %ENDSNX"),
    ],
)
def test_faulty_sinex(tmp_path, sinex, old, new, message):
    with pytest.raises(InputError, match=message):
        read_text(tmp_path, sinex[1].replace(old, new))


def test_normals_need_both_triangles():
    normals = random_normals()
    vectors = [normals[key] for key in ("right_hand_side", "apriori", "kind", "degree", "order")]
    options = {key: value for key, value in normals.attrs.items() if key != "content"}
    with pytest.raises(InputError, match="both triangles"):
        gravmodel.make_normals(np.triu(normals.normal_matrix), *vectors, **options, **JANUARY)


def write_all(folder, **fields):
    for name, field in fields.items():
        gravmodel.write(field, folder / f"{name}.gfc")
    return [folder / f"{name}.gfc" for name in fields]


def test_a_list_is_a_series_in_one_convention(tmp_path):
    first, second = (
        random_field(**JANUARY),
        random_field(5, 1, start="2010-02-01", end="2010-03-01"),
    )
    other = gravmodel.rescale(gravmodel.convert_tide_system(second, "tide_free"), 4e14, 6.4e6)
    with pytest.warns(InputWarning, match="a.gfc ends at degree 4"):
        series = gravmodel.read(write_all(tmp_path, b=other, a=first))
    xr.testing.assert_equal(series.isel(time=0), first)
    xr.testing.assert_allclose(series.isel(time=1), gravmodel.truncate(second, 4), 1e-13, 0)


@pytest.mark.parametrize(("span", "message"), [(JANUARY, "same time as"), ({}, "no time span")])
def test_a_series_needs_distinct_times(tmp_path, span, message):
    with pytest.raises(InputError, match=f"b.gfc: .*{message}"):
        gravmodel.read(write_all(tmp_path, a=random_field(**JANUARY), b=random_field(**span)))
