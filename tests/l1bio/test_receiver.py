import numpy as np
import pytest
import xarray as xr

import l1bio

PARAMETERS = b"""\
443016000.0000  0.0  5.857569968412829D+04 5.0e-03 STA BIASGRAA
443016300.5000  0.0 -1.5 4.9e-03 .Satellite.GRACEA.Clk.Bias
"""
LOG = b"""\
PRODUCER AGENCY               : NASA
END OF HEADER
443016001 1 A >OccAnt: @1073779201 FO:0
443016001 2 A >\xb5C reset\r\r
443016009 1 A >
"""


@pytest.mark.parametrize("ending", [".txt", ".nc"])
@pytest.mark.parametrize(("product", "text"), [("TDP1B", PARAMETERS), ("ILG1B", LOG)])
def test_records_are_read_and_written(tmp_path, product, text, ending):
    (path := tmp_path / f"{product}_2014-01-15_A_02.dat").write_bytes(text)
    found = l1bio.read(path)
    if product == "TDP1B":
        assert found["value"].values.tolist() == [58575.69968412829, -1.5]
        assert found["name"][0] == "STA BIASGRAA"
        assert found["time"][1] == np.datetime64("2014-01-15T00:05:00.5")
    else:
        assert found["logpacket"].values.tolist() == ["OccAnt: @1073779201 FO:0", "µC reset", ""]
    assert l1bio.Catalogue(tmp_path).open(product, "A").sizes["time"] == found.sizes["time"]
    l1bio.write(found, tmp_path / f"copy{ending}")
    xr.testing.assert_equal(l1bio.read(tmp_path / f"copy{ending}"), found)


def test_a_bad_record_is_named(tmp_path):
    (path := tmp_path / "TDP1B_2014-01-15_A_02.dat").write_bytes(PARAMETERS + b"443016600 0.0 1\n")
    with pytest.raises(l1bio.InputError, match="line 3: expected a time, three numbers and a name"):
        l1bio.read(path)
