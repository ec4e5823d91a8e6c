"""The span of a solution, from its name or from the user."""

import numpy as np
import pytest

import gravmodel
from gravmodel import InputError, InputWarning
from gravmodel.formats.dates import span_in_name
from tests.gravmodel import helpers
from tests.gravmodel.helpers import GFC, days_of, read_text

pytestmark = pytest.mark.filterwarnings("error::gravmodel.support.errors.InputWarning")


@pytest.mark.parametrize(
    "name",
    [
        "OWN_2010-01-01-2010-01-31_BA01_0600",
        "OWN_2010-01-01_2010-01-31",
        "OWN_20100101_20100131",
        "OWN_20100101-20100201",
        "OWN_20100101T000000_20100131T235959_0101",
        "GSM-2_2010001-2010031_GRAC_OWN_BA01_0600",
        "OWN_2010-001_2010-031",
        "OWN-Grace2018_n96_2010-01",
        "OWN-Grace2018_n96_201001",
        "OWN_2010_01",
        "OWN_2010.01",
        "OWN_Jan2010",
        "OWN_y2010m01",
        "OWN_201001_v20200505",
    ],
)
def test_every_spelling_of_a_month(tmp_path, name):
    assert days_of(read_text(tmp_path, GFC, name=f"{name}.gfc")) == ["2010-01-01", "2010-02-01"]


def test_a_mean_field_spans_both_of_its_months():
    assert span_in_name("OWN_mean_2003-01_2016-08") == tuple(np.array(["2003-01", "2016-09"], "M8"))


@pytest.mark.parametrize("name", ["EGM2008", "XGM2019e_2159", "OWN-Grace2018s", "EGM2008_10"])
def test_a_vintage_is_no_date(tmp_path, name):
    assert "time" not in read_text(tmp_path, GFC, name=f"{name}.gfc").coords


@pytest.mark.parametrize(
    "name",
    [
        "OWN_1001",
        "OWN_2010-02-30",
        "OWN_20100315",
        "OWN_month_7",
        "OWN_01-2010",
        "OWN_2010.042",
        "OWN_2010_001_031",
    ],
)
def test_a_doubtful_date_is_said_to_be_unknown(tmp_path, name):
    with pytest.warns(InputWarning, match="the date is unknown.*--span"):
        assert "time" not in read_text(tmp_path, GFC, name=f"{name}.gfc").coords


def test_names_that_disagree_are_pointed_out(tmp_path):
    with pytest.raises(InputError, match="different dates"):
        read_text(tmp_path, GFC.replace("example", "OWN_2008-12"), name="x_2001-01.gfc")


def test_the_user_gives_the_spans(tmp_path):
    for name in ("a.gfc", "b.gfc"):
        (tmp_path / name).write_text(GFC)
    with pytest.raises(InputError, match=r"a\.gfc: .*no time span.*span="):
        gravmodel.read(tmp_path)
    series = gravmodel.read(tmp_path, span={"a.gfc": "2010-03-05/2010-03-31", "b.gfc": "2010-01"})
    assert days_of(series) == [["2010-01-01", "2010-02-01"], ["2010-03-05", "2010-04-01"]]
    with pytest.raises(InputError, match="is no span"):
        gravmodel.read(tmp_path / "a.gfc", span="spring")


def test_an_undated_field_is_not_taken_as_static_in_silence(tmp_path):
    model = read_text(tmp_path, helpers.HEADER + helpers.WITH_EPOCH + helpers.TESSERALS)
    with pytest.warns(InputWarning, match="date of example is unknown"):
        gravmodel.difference(read_text(tmp_path, GFC), model)
