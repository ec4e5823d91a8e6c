import numpy as np
import pytest
import xarray as xr

import gravmodel
from gravmodel import InputError, InputWarning
from gravmodel.loading import fit_tides, pressure_to_coefficients, remove_tides
from tests.gravmodel.loading.helpers import assert_close, epochs, random_pressure

# Table 5.1: degrees per hour, the argument at J2000, and the quarter turns that it includes.
TABLE = {
    "pi1": (14.91786609, 171.999, -1), "P1": (14.95893277, 169.528, -1),
    "S1": (15.00000141, 192.932, 1), "K1": (15.04107005, 190.461, 1),
    "psi1": (15.08213673, 187.990, 1), "M2": (28.98410705, 124.288, 0),
    "T2": (29.95893614, 2.459, 0), "S2": (30.00000282, 269.988, -1),
    "R2": (30.04106950, 177.517, 2), "K2": (30.08214010, 200.921, 0),
    "T3": (44.95893559, 259.516, 0), "S3": (45.00000423, 359.983, 2),
    "R3": (45.04107287, 100.449, 0), "S4": (60.00000564, 359.977, 0),
    "S5": (75.00000705, 179.971, 0), "S6": (90.00000846, 359.965, 0),
}  # fmt: skip
AMPLITUDES = dict(zip(TABLE, np.random.default_rng(0).normal(size=(16, 2)) * 50, strict=True))


def planted(time, names=TABLE):
    hours = (time - np.datetime64("2000-01-01T12")) / np.timedelta64(1, "h")
    total = np.zeros(len(time))
    for name in names:
        rate, start, quarters = TABLE[name]
        angle = np.radians(rate * hours + start - 90 * quarters)
        total += AMPLITUDES[name] @ [np.cos(angle), np.sin(angle)]
    return xr.DataArray(total, {"time": time}, attrs={"units": "Pa"})


def test_all_sixteen_planted_tides_are_recovered():
    # Around J2000, since the table's rates are 1e-7 of themselves too high for UT.
    series = planted(epochs(8760, 1, "1999-07-03")) + 1e5
    tides = fit_tides(series)
    wanted = [AMPLITUDES[name] for name in tides.darwin.values]
    assert len(wanted) == 16
    assert_close(np.transpose([tides.cos, tides.sin]), wanted, 1e-3)
    np.testing.assert_allclose(remove_tides(series, tides), 1e5, atol=0.2)


def test_coarse_and_short_series_fit_what_they_can():
    with pytest.warns(InputWarning, match="separate S5, S6;"):
        fit_tides(planted(epochs(2920, 3)))
    month = planted(epochs(124, 6), ["S1", "S2", "M2"]) + 1e5
    with pytest.warns(InputWarning, match="S1, S2, M2 are fitted"):
        np.testing.assert_allclose(remove_tides(month), 1e5, atol=0.1)
    with pytest.raises(InputError, match="separate K1"):
        fit_tides(month, ["S1", "k1"])
    with pytest.raises(InputError, match="some of"):
        fit_tides(month, "O1")


def test_tides_of_one_span_are_removed_from_another_in_grids_and_coefficients(tmp_path):
    pattern = random_pressure()
    early, late = (
        (planted(epochs(16, 3, start), ["S1", "S2"]) * pattern).assign_attrs(units="Pa")
        for start in ("2019-01-01", "2019-01-20")
    )
    tides = fit_tides(early.where(pattern > 0).assign_attrs(units="Pa"), ["S1", "S2"])
    rest = remove_tides((late / 100).assign_attrs(units="hPa").T, tides)
    assert (rest.dims, rest.units) == (("lon", "lat", "time"), "hPa")
    assert (rest.notnull() == (pattern > 0)).all()
    assert abs(rest).max() * 100 < 1e-4 * abs(late).max()
    with pytest.raises(InputError, match="coordinates of the series"):
        remove_tides(late[:, 1:], tides)

    early, late = (pressure_to_coefficients(series, 4) for series in (early, late))
    gravmodel.write(fit_tides(early, ["S1", "S2"]), tmp_path / "tides.nc")
    rest = remove_tides(late, gravmodel.read(tmp_path / "tides.nc"))
    assert abs(rest.s).max() < 1e-4 * abs(late.s).max()
    assert rest.attrs == late.attrs


def test_a_gap_does_not_spread_silently():
    series = planted(epochs(48, 1))
    series[5] = np.nan
    with pytest.raises(InputError, match="missing at 2019-07-01T05"):
        fit_tides(series, "S1")
