import numpy as np
import pytest

import gravmodel
from gravmodel.support.files.spreadsheet import Sheet
from tests.gravmodel.helpers import random_field


def test_rows_keep_their_line_numbers():
    sheet = Sheet(b'x, in time\nTime; X \n\n1;"2;5"\n ; \n3;4\n', "a.csv", "time", "x")
    assert sheet.titles == ["time", "x"]
    assert sheet.line_numbers == [4, 6] and sheet.rows == [["1", "2;5"], ["3", "4"]]


@pytest.mark.parametrize("delimiter", [";", "\t", "|"])
def test_a_field_is_read_with_any_delimiter_and_decimal_commas(delimiter, tmp_path):
    field, path = random_field(3), tmp_path / "field.csv"
    gravmodel.write(field, path)
    path.write_text(path.read_text().replace(",", delimiter).replace(".", ","))
    np.testing.assert_array_equal(gravmodel.read(path)["c"], field["c"])


def test_a_comment_among_the_rows_is_passed_over(tmp_path):
    field, path = random_field(3), tmp_path / "field.csv"
    gravmodel.write(field, path)
    path.write_text(path.read_text().replace("\n2,0,", "\n# C20, from laser ranging\n2,0,"))
    np.testing.assert_array_equal(gravmodel.read(path)["c"], field["c"])


def test_four_titled_columns_are_a_bare_table(tmp_path):
    path = tmp_path / "gia.csv"
    path.write_text("degree,order,C,S\n2,0,1e-11,0\n2,1,2e-12,3e-12\n2,2,4e-12,5e-12\n")
    assert gravmodel.read(path)["s"].values[2, 2] == 5e-12
