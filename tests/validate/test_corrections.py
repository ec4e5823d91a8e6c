"""Masses under default settings: each side gets the corrections that it needs, or is refused."""

import json
import shutil

import numpy as np
import pytest
import xarray as xr

import gravmodel
import validate
from gravmodel import InputError, filters
from gravmodel.field import constants_of
from tests.solver.running import command
from tests.validate.helpers import random_series
from validate import Processing

pytestmark = pytest.mark.filterwarnings("ignore:.*solutions over")


@pytest.fixture(scope="module")
def notes(reference_data):
    return {
        "tn13": reference_data / "level2/low_degree/TN-13_GEOC_CSR_RL06.3.txt",
        "tn14": reference_data / "level2/low_degree/TN-14_C30_C20_SLR_GSFC.txt",
        "gia": reference_data / "level2/gia/ICE-6G_High_Res_Stokes_trend.txt.gz",
    }


@pytest.fixture(scope="module")
def steps(notes):
    return {name: gravmodel.read(path) for name, path in notes.items()}


@pytest.fixture(scope="module")
def csr(reference_data):
    series = gravmodel.read(str(reference_data / "level2/csr_rl06/GSM-2_200[56]*"))
    return gravmodel.truncate(series.isel(time=slice(20)), 12)


@pytest.fixture(scope="module")
def corrected(csr, steps):
    return validate.postprocess(csr, Processing(**steps))


def assert_same(found, expected):
    for kind in "cs":
        np.testing.assert_allclose(found[kind], expected[kind], rtol=0, atol=1e-18)


def test_a_series_less_itself_is_zero_whatever_is_corrected(csr, steps, corrected):
    assert_same(validate.postprocess(csr, Processing(reference=csr, **steps)), 0 * corrected)
    for given in (steps, {}):
        masses = validate.regional_mass(csr, ["ocean"], Processing(reference=csr, **given))
        assert abs(masses["mass"]).max() < 1e-6


def test_one_month_as_the_reference_is_corrected_for_that_month(csr, steps, corrected):
    found = validate.postprocess(csr, Processing(reference=csr.isel(time=3), **steps))
    assert_same(found, corrected - corrected.isel(time=3, drop=True))


def test_a_model_of_changes_is_subtracted_as_it_is_and_the_mean_goes(csr, steps, corrected):
    start, end = csr["time_bounds"].values.T
    halves = (0.5 * corrected[kind].values for kind in "cs")
    model = gravmodel.make_field(*halves, **constants_of(csr), start=start, end=end)
    assert_same(validate.postprocess(csr, Processing(reference=model, **steps)), 0.5 * corrected)
    with pytest.raises(InputError, match="unclear which needs the corrections"):
        validate.postprocess(model, Processing(reference=model, **steps))


def test_the_trends_of_a_mean_field_hold_gia_already(csr, steps, tmp_path):
    lines = [
        f"gfct {n} {m} {csr.c.values[0, n, m]} 0 20050101\ntrnd {n} {m} 1e-11 0"
        for n in range(13)
        for m in range(n + 1)
    ]
    head = "earth_gravity_constant 3.986004415e14\nradius 6378136.3\nend_of_head"
    (tmp_path / "mean.gfc").write_text("\n".join([head, *lines, ""]))
    plain, with_gia = (
        validate.postprocess(csr, Processing(reference=tmp_path / "mean.gfc", gia=gia))
        for gia in (None, steps["gia"])
    )
    assert_same(with_gia, plain)


def test_no_correction_is_made_twice(csr, steps, corrected, tmp_path):
    gravmodel.write(corrected, tmp_path / "corrected.csv")
    for given in (steps, {}):
        assert_same(
            validate.postprocess(tmp_path / "corrected.csv", Processing(**given)), corrected
        )
    with pytest.raises(InputError, match="corrected already, with GIA from ICE-6G"):
        validate.postprocess(
            corrected, Processing(gia=steps["gia"].assign_attrs(modelname="other"))
        )
    assert_same(validate.postprocess(validate.postprocess(csr), Processing(**steps)), corrected)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda one: filters.gaussian(one, 300), r"is filtered \(Gaussian"),
        (lambda one: one.assign_attrs(regularisation="toward zero"), "is regularised"),
        (lambda one: one.assign_attrs(missing_models="AOD1B"), "solved without AOD1B"),
        (lambda one: one.assign(c=one["c"].assign_attrs(units="mm")), "units 'mm'"),
    ],
)
def test_the_fit_refuses_what_it_would_get_wrong(csr, steps, spoil, cause):
    with pytest.raises(InputError, match=cause):
        validate.regional_mass(spoil(csr), ["greenland"], Processing(**steps))


def test_the_command_finds_the_corrections_where_fetch_puts_them(csr, notes, steps, tmp_path):
    def trend(*flags):
        result = command("validate", "mass", series.parent, "--region", "ocean", "--json", *flags)
        if result.exit_code:
            return result.output
        return json.loads(result.stdout)["regions"]["ocean"]["trend_gt_per_year"]

    gravmodel.write(csr, series := tmp_path / "level2/csr/months.nc")
    assert "fetch --notes" in trend()
    bare = trend("--no-corrections")
    (tmp_path / "notes").mkdir()
    for path in (notes["tn14"], *notes["tn13"].parent.glob("TN-13*")):
        shutil.copy(path, tmp_path / "notes")
    gravmodel.write(csr.assign_attrs(centre="CSR"), series)
    assert "not corrected for GIA, and" in trend()
    shutil.copy(notes["gia"], tmp_path / "notes")
    expected = validate.regional_mass(csr, ["ocean"], Processing(**steps))["trend"].item()
    assert trend() == pytest.approx(expected)
    assert abs(bare - expected) > 300
    gravmodel.write(csr.assign_attrs(centre="ITSG"), series)
    assert "could each give degree 1; choose one with --tn13" in trend()


def test_gigatonnes_are_free_of_leakage_or_absent(csr, steps):
    smooth = Processing(gauss_km=500, **steps)
    assert "mass" not in validate.assess(csr, ["greenland"], smooth, spacing=5).regions
    table = validate.assess(csr, ["greenland", "ocean"], smooth, spacing=5, leakage="fit").regions
    fitted = validate.regional_mass(csr, ["greenland"], Processing(**steps))
    np.testing.assert_allclose(table["mass"].sel(region="greenland"), fitted["mass"][0])
    assert table["mass"].sel(region="ocean").isnull().all()


def test_errors_follow_each_months_own_noise(tmp_path):
    months = np.arange("2005-01", "2008-01", dtype="datetime64[M]")
    level = np.where(np.arange(36) == 12, 10.0, 1.0)
    c, s = np.tril(np.random.default_rng(0).normal(size=(2, 36, 16, 16))) * level[:, None, None]
    constants = {"earth_gravity_constant": 3.986004415e14, "radius": 6378136.3}
    series = gravmodel.make_field(1e-11 * c, 1e-11 * s, start=months, end=months + 1, **constants)
    gravmodel.write(series, tmp_path / "noise.nc")
    command("validate", "grid", tmp_path / "noise.nc", "--spacing", 10, "-o", tmp_path / "grid.nc")
    rms = (xr.load_dataset(tmp_path / "grid.nc")[["water_height", "sigma"]] ** 2).mean(
        ["lat", "lon"]
    ) ** 0.5
    np.testing.assert_allclose(rms["sigma"][12], rms["water_height"][12], rtol=0.15)
    assert 0.8 < np.median(rms["sigma"] / rms["water_height"]) < 1.2
    assert np.delete(rms["sigma"].values, 12).max() < 0.2 * rms["sigma"][12]
    sigma = validate.assess(series, ["sahara"], spacing=10).regions["water_height_sigma"][0]
    assert 8 < sigma[12] / sigma.median() < 12


def test_restoring_each_sides_gac_compares_like_with_like(csr, tmp_path):
    total = csr.isel(time=0)
    start, end = total["time_bounds"].values
    for number, (solution, product) in enumerate([("ours", "ours"), ("theirs", "theirs-gac")]):
        c, s = np.tril(np.random.default_rng(number).normal(0, 1e-10, (2, 13, 13)))
        gac = gravmodel.make_field(c, s, **constants_of(total), start=start, end=end)
        gravmodel.write(gac, tmp_path / product / "GAC-2_month.gfc")
        gsm = gravmodel.difference(total, gac).assign_attrs(modelname=solution)
        gravmodel.write(gsm, tmp_path / solution / "solution.gfc")
    pair = [tmp_path / name / "solution.gfc" for name in ("ours", "theirs")]
    plain, restored = (
        json.loads(command("validate", "compare", *pair, "--json", *flags).stdout)[
            "cumulative_geoid_mm"
        ]
        for flags in ([], ["--restore"])
    )
    assert restored < 1e-9 < 5 < plain


def test_c21_and_s21_come_from_laser_ranging():
    series, laser = random_series(6), random_series(8, 2, seed=4, name="SLR")
    found = validate.postprocess(series, validate.Processing(c21=laser))
    for kind in "cs":
        expected = laser[kind].values[:6, 2, 1]
        np.testing.assert_allclose(found[kind][:, 2, 1], expected - expected.mean(), atol=1e-20)
    np.testing.assert_array_equal(found["c"][:, 2, 2], validate.postprocess(series)["c"][:, 2, 2])
    assert "C21 and S21 from SLR" in found.attrs["processing"]
    with pytest.raises(InputError, match="holds no C21"):
        validate.postprocess(series, validate.Processing(c21=laser.assign(s=0 * laser["s"])))
