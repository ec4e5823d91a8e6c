import datetime

import numpy as np
import pytest

import gravmodel
from gravmodel import InputError, InputWarning
from tests.gravmodel.helpers import (
    C20,
    GFC,
    HEADER,
    TESSERALS,
    WITH_EPOCH,
    WITH_INTERVALS,
    read_text,
    round_trip,
)

pytestmark = pytest.mark.filterwarnings("error::gravmodel.support.errors.InputWarning")

TEN_YEARS_ON = np.datetime64("2000-01-01") + np.timedelta64(87660, "h")


@pytest.mark.parametrize("key", ["trnd", "dot"])
def test_trend_with_a_d_exponent(tmp_path, key):
    field = read_text(tmp_path, HEADER + WITH_EPOCH.replace("trnd", key) + TESSERALS, TEN_YEARS_ON)
    assert field.c.values[2, 0] + 4.84e-4 == pytest.approx(1e-10, rel=1e-8, abs=0)
    assert field.sigma_c.values[2, 0] == pytest.approx(5e-12, rel=1e-12, abs=0)
    assert "term" not in field.dims


def test_unknown_keys_are_reported(tmp_path):
    with pytest.raises(InputError, match="line 13: unknown key 'eot'"):
        read_text(tmp_path, HEADER + WITH_EPOCH.replace("trnd", "eot") + TESSERALS)
    with pytest.warns(InputWarning, match="line 15: unknown key 'Thanks'"):
        read_text(tmp_path, GFC + "Thanks for reading\n")


def test_keyword_variant_and_small_d(tmp_path):
    text = HEADER.replace("earth_gravity", "gravity") + "gfc 0 0 1.0d0 0.0d0\n" + C20 + TESSERALS
    field = read_text(tmp_path, text)
    assert (field.attrs["earth_gravity_constant"], field.c.values[0, 0]) == (3.986004415e14, 1)


def test_prose_that_starts_with_a_keyword(tmp_path):
    text = GFC.replace("begin_of_head =====", "radius and GM follow the standards")
    assert read_text(tmp_path, text).attrs["radius"] == 6378136.3


def test_missing_degree_zero_is_one_only_in_a_whole_field(tmp_path):
    assert read_text(tmp_path, GFC).c.values[0, 0] == 1
    assert read_text(tmp_path, GFC.replace("-4.8400D-04", "1D-10")).c.values[0, 0] == 0


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("tide_system zero tide", "zero_tide"),
        ("tide_system Tide-Free", "tide_free"),
        ("tide_system mean_tide", "mean_tide"),
        ("", "unknown"),
    ],
)
def test_tide_system_spellings(tmp_path, line, expected):
    assert read_text(tmp_path, GFC.replace("tide_system zero_tide", line)).tide_system == expected


def test_unnormalised_coefficients(tmp_path):
    field = read_text(tmp_path, GFC.replace("errors", "norm unnormalized\nerrors"))
    expected = [-4.84e-4 / 5**0.5, -2e-10 / (5 / 3) ** 0.5, 2.4e-6 / (5 / 12) ** 0.5]
    np.testing.assert_allclose(field.c[2], expected, rtol=1e-14)
    np.testing.assert_allclose(field.sigma_s[2, 2], 5e-12 / (5 / 12) ** 0.5, rtol=1e-14)


@pytest.mark.parametrize(
    ("errors", "columns", "expected"),
    [
        ("no", "", []),
        ("no", "0 0", []),
        ("calibrated", "1e-9 2e-9 a remark", [1e-9, 2e-9]),
        ("calibrated_and_formal", "1e-9 2e-9 3e-9 4e-9", [1e-9, 2e-9, 3e-9, 4e-9]),
    ],
)
def test_every_kind_of_error_column(tmp_path, errors, columns, expected):
    body = f"gfct 2 0 1 0 {columns.removesuffix('a remark')} 20000101\n"
    body += "".join(f"gfc 2 {order} 1 1 {columns}\n" for order in (1, 2))
    field = read_text(tmp_path, HEADER.replace("formal", errors) + body)
    for model in (field, round_trip(field, tmp_path / "x.gfc")):
        names = ["sigma_c", "sigma_s", "formal_sigma_c", "formal_sigma_s"]
        assert [model[key].values[2, 2] for key in names if key in model] == expected
        assert model.attrs.get("errors", "no") == errors


def test_intervals_of_validity(tmp_path):
    model = read_text(tmp_path, HEADER + WITH_INTERVALS + TESSERALS)
    change = np.datetime64("2004-12-26T01:00")
    expected = {
        datetime.date(2004, 1, 1): 1e-9 + 4e-11,
        change: 2e-9 + 3e-11,
        change + np.timedelta64(65745, "m"): 2e-9 + 3e-11 * 0.5**0.5 + 5e-11,
    }
    for epoch, c20 in expected.items():
        np.testing.assert_allclose(gravmodel.evaluate(model, epoch).c[2, 0], c20, rtol=1e-14)
    assert model.c.values[2, 0] == 2e-9


@pytest.mark.parametrize("epoch", ["1999-12-31T23:59", "2010-01-01"])
def test_an_epoch_outside_the_intervals(tmp_path, epoch):
    with pytest.raises(ValueError, match=r"model\.gfc: .*outside.*2000-01-01 to 2010-01-01"):
        read_text(tmp_path, HEADER + WITH_INTERVALS + TESSERALS, epoch)


@pytest.mark.parametrize("epoch", [2010.5, "01/02/2010", "NaT", "9999-01-01"])
def test_an_epoch_that_is_no_plain_date(tmp_path, epoch):
    with pytest.raises(InputError, match="is not a date"):
        read_text(tmp_path, GFC, epoch)


def test_a_change_to_c_holds_at_every_epoch_and_in_the_file(tmp_path):
    model = read_text(tmp_path, HEADER + WITH_INTERVALS + TESSERALS)
    changed = round_trip(gravmodel.convert_tide_system(model, "tide_free"), tmp_path / "x.gfc")
    for epoch in ("2001-01-01", "2008-01-01"):
        step = gravmodel.evaluate(changed, epoch).c - gravmodel.evaluate(model, epoch).c
        np.testing.assert_allclose(step[2, 0], 4.2007e-9, rtol=1e-4)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (C20 + C20.replace("4.84", "4.85"), "line 13: .*already given in line 12"),
        ("gfc 2 3 1 1 0 0\n", "line 12: order 3 exceeds degree 2"),
        ("gfc 2 0 1,5 0 0 0\n", "line 12: expected a number in column 4"),
        (C20 + "trnd 2 0 1e-11 0 0 0\n", "line 13: the reference epoch is missing"),
        (WITH_EPOCH.replace("0101", "1301"), "line 12: '20001301' is not a date"),
        (WITH_EPOCH + WITH_EPOCH, "line 14: this term overlaps the one in line 12"),
        (WITH_INTERVALS.replace("2e-12 0 2004", "2e-12 0 2003"), "line 14: this term overlaps"),
        (WITH_INTERVALS.replace(" 0.5", " 0"), "line 16: the period must be positive"),
    ],
    ids=lambda value: value[-20:],
)
def test_faulty_records(tmp_path, body, message):
    with pytest.raises(InputError, match=message):
        read_text(tmp_path, HEADER + body + TESSERALS)


@pytest.mark.parametrize(
    ("line", "name", "span"),
    [
        ("time_period_of_data 20041101 - 20041130 (mid: x)", "x", ["2004-11-01", "2004-12-01"]),
        ("time_period 2002213-2002243", "x", ["2002-08-01", "2002-09-01"]),
        ("modelname OWN_n96_2008-12", "x", ["2008-12-01", "2009-01-01"]),
        ("", "daily_2008-04-15.gfc", ["2008-04-15", "2008-04-16"]),
    ],
)
def test_time_spans(tmp_path, line, name, span):
    field = read_text(tmp_path, GFC.replace("key", f"{line}\nkey"), name=name)
    np.testing.assert_array_equal(field.time_bounds, np.array(span, "datetime64[ns]"))
    assert ("time_source" in field.attrs) == ("time_period" not in line)


MODEL = """begin_of_head
earth_gravity_constant 3.986004415e14
radius 6378136.3
{}
end_of_head
gfc 0 0 1 0
gfc 1 0 0 0
gfc 1 1 0 2e-10
"""


@pytest.mark.parametrize(
    "line",
    [
        "time_period_of_data 2010-01-01 - 2010-01-31",
        "time_period_of_data: 2010/01/01 to 2010/01/31 (mid: 2010/01/16)",
        "time_period_of_data 20100101 20100131",
        "time_period_of_data 20100101.0000 - 20100201.0000",
        "time_period_of_data 2010-01-01T00:00:00 - 2010-01-31T23:59:59",
        "time_period 2010001-2010031",
        "time_period January 2010",
        "time_coverage_start : 2010-01-01T00.00.00.00\ntime_coverage_end : 2010-01-31T23.59.59.00",
        "time_coverage_start soon\ntime_period 2010-01",
    ],
)
def test_a_period_is_read_in_any_spelling(tmp_path, line):
    (tmp_path / "model.gfc").write_text(MODEL.format(line))
    bounds = gravmodel.read(tmp_path / "model.gfc")["time_bounds"].values
    assert [str(time)[:16] for time in bounds] == ["2010-01-01T00:00", "2010-02-01T00:00"]


@pytest.mark.parametrize("period", ["01/02/2010 - 03/02/2010", "2010-01-05 until spring 2010"])
def test_a_period_that_cannot_be_read_is_not_taken_for_none(tmp_path, period):
    (tmp_path / "model.gfc").write_text(MODEL.format(f"time_period_of_data {period}"))
    with pytest.raises(InputError, match=r"model.gfc, line 4: .* is no span"):
        gravmodel.read(tmp_path / "model.gfc")


@pytest.mark.parametrize("prose", ["end_of_head ====", "begin_of_head and\nend_of_head part it."])
def test_free_text_may_start_a_line_with_a_marker(tmp_path, prose):
    (tmp_path / "model.gfc").write_text(f"A model.\n{prose}\n{MODEL.format('')}")
    assert gravmodel.read(tmp_path / "model.gfc")["s"][1, 1] == 2e-10
