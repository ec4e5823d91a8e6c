import json

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import validate
from gravmodel import InputError, InputWarning
from gravmodel.geography.cells import cell_areas, cell_centres
from tests.validate.grids import products
from tests.validate.grids.products import BOX, COURSE, EXPECTED, MONTHS
from tests.validate.test_commands import run
from validate.grids.regridding import Regridding

STORES = ["SoilMoi*", "swe_inst"]


def curve(source, region=BOX, **options):
    return validate.regional_mass(source, [region], **options)["mass"].values[0]


@pytest.fixture(scope="module")
def gldas(tmp_path_factory):
    return products.gldas(tmp_path_factory.mktemp("model"))


@pytest.mark.parametrize("layout", ["jpl", "csr", "gsfc", "wghm", "nodes"])
def test_a_known_load_has_its_mass_in_each_layout(tmp_path, layout):
    found = validate.regional_mass(getattr(products, layout)(tmp_path), [BOX])
    np.testing.assert_allclose(found["mass"][0], EXPECTED, rtol=0.003)
    assert (found["time"].values.astype("datetime64[M]") == MONTHS).all()


def test_the_stores_of_a_land_model_are_chosen_and_added_up(gldas):
    np.testing.assert_allclose(curve(validate.read_grid(gldas, STORES)), EXPECTED, rtol=0.003)
    with pytest.raises(InputError, match=r"A200901.*choose with --variable.*SWE_inst"):
        validate.read_grid(gldas)
    with pytest.raises(InputError, match="Tair_f_inst is in 'K'"):
        validate.read_grid(gldas, "Tair_f_inst")
    with pytest.raises(InputError, match="no variable 'snow'"):
        validate.read_grid(gldas, "snow")


@pytest.mark.parametrize("units", ["kg/m^2", "kg m**-2", "kg/m2", "mm H2O", "millimetres of water"])
def test_units_as_people_spell_them(units):
    grid = xr.decode_cf(products.mascons(3))["lwe_thickness"].assign_attrs(units=units)
    assert validate.read_grid(grid)["water_height"].max() == pytest.approx(grid.max() / 10)


@pytest.mark.parametrize(
    ("region", "cause"), [("antarctica", "100% lie beyond"), ("pacific", "100% have no value")]
)
def test_a_region_that_is_not_covered_is_refused(gldas, region, cause):
    with pytest.raises(InputError, match=f"gldas does not cover {region}: {cause}"):
        curve(validate.read_grid(gldas, STORES), region)


def test_an_empty_month_is_a_gap_and_a_cell_that_comes_and_goes_brings_no_store():
    grid = products.mascons()
    grid["lwe_thickness"].values += 500
    grid["lwe_thickness"][3] = np.nan
    grid["lwe_thickness"][5, 131, 61] = np.nan
    with pytest.warns(InputWarning, match="is empty in 2009-04"):
        found = curve(grid)
    expected = np.delete(EXPECTED, 3)
    np.testing.assert_allclose(found, expected - expected.mean(), atol=0.3)


def test_a_regional_grid_across_greenwich_keeps_its_hole():
    grid = products.mascons().isel(lon=np.r_[:20, 340:360])
    grid["lwe_thickness"].values[:] = COURSE[:, None, None]
    found = validate.regional_mass(grid, [validate.Region.from_box("across", 10, 30, -10, 10)])
    np.testing.assert_allclose(found["water_height"][0], COURSE - COURSE.mean(), atol=1e-4)
    with pytest.raises(InputError, match="lie beyond"):
        curve(grid)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda grid: grid.isel(time=[0, 1, 1]), "2009-02-15 comes twice"),
        (
            lambda grid: grid.where(grid["lat"] > 0, -9999).assign(time_bounds=grid["time_bounds"]),
            "fill values",
        ),
        (
            lambda grid: grid.assign(lwe_thickness=grid["lwe_thickness"].drop_attrs(deep=False)),
            "has no units",
        ),
        (
            lambda grid: grid.assign(lwe_thickness=grid["lwe_thickness"].expand_dims(layer=2)),
            "over layer too",
        ),
        (lambda grid: grid.assign_coords(lat=grid["lat"] * 1e5), "not in degrees"),
        (lambda grid: grid[["lwe_thickness"]].assign_coords(time=2009 + COURSE), "days since"),
        (lambda grid: grid.rename(lwe_thickness="geoid"), "not known to be a height of water"),
    ],
)
def test_bad_grids_are_refused_by_name(tmp_path, spoil, cause):
    with xr.set_options(keep_attrs=True):
        spoil(products.mascons(3)).to_netcdf(tmp_path / "bad.nc")
    with pytest.raises(InputError, match=f"bad.nc.*{cause}"):
        curve(tmp_path / "bad.nc")


def test_a_classic_file_that_is_cut_short_is_refused(tmp_path):
    path = products.gsfc(tmp_path)
    path.write_bytes(path.read_bytes()[:-2_000_000])
    with pytest.raises(InputError, match="cut short"):
        curve(path)


@settings(max_examples=15)
@given(st.integers(6, 90), st.floats(-400, 100), st.sampled_from([1.0, 2.5, 6.0]))
def test_regridding_conserves_mass(rows, first, spacing):
    latitude, longitude = cell_centres(180 / rows)
    values = np.random.default_rng(rows).uniform(size=(rows, 2 * rows))
    moved = Regridding.between((latitude, longitude + first % 360 - 180), spacing).sums(values)
    assert np.sum(moved * cell_areas(spacing)) == pytest.approx(
        np.sum(values * cell_areas(180 / rows)), rel=1e-3
    )


@pytest.mark.slow
def test_a_grid_less_a_model_is_taken_in_the_same_months_and_mascons(tmp_path, gldas):
    path = products.jpl(tmp_path)
    model = validate.read_grid(gldas, "SWE_inst").isel(time=slice(1, None))
    with pytest.warns(InputWarning, match="1 solutions are left out, which gldas lacks: 2009-01"):
        found = validate.regional_mass(path, [BOX], subtract=model)
    total = EXPECTED[1:] - EXPECTED[1:].mean()
    np.testing.assert_allclose(found["mass"][0], 0.7 * total, atol=0.3)
    np.testing.assert_allclose(found["subtracted"][0], 0.3 * total, atol=0.3)
    # A third of a mascon has the model's mean over the whole mascon.
    part, whole = (validate.Region.from_box("a", 45, 48, 75, east) for east in (76, 78))
    less = [validate.regional_mass(path, [one], subtract=model) for one in (part, whole)]
    np.testing.assert_allclose(3 * less[0]["subtracted"], less[1]["subtracted"], rtol=1e-3)


@pytest.mark.slow
def test_the_commands_take_grids(tmp_path, gldas):
    (tmp_path / "box.txt").write_text("60 40\n96 40\n96 52\n60 52\n")
    region, jpl = ["--region", tmp_path / "box.txt"], products.jpl(tmp_path)
    stores = ["--variable", "SoilMoi*+SWE_inst"]
    found = json.loads(run("mass", jpl, *region, "--subtract", gldas, *stores, "--json").stdout)
    assert np.abs(found["regions"]["box"]["mass_gt"]).max() < 0.3
    found = json.loads(run("series", gldas, *region, *stores, "--spacing", 3, "--json").stdout)
    heights = np.array(found["regions"]["box"]["water_height_cm"])
    np.testing.assert_allclose(
        heights * found["regions"]["box"]["area_km2"] / 1e5, EXPECTED, rtol=3e-3
    )
    page = tmp_path / "page.html"
    run("report", f"JPL={jpl}", f"Noah={gldas}", *region, *stores, "--spacing", 3, "-o", page)
    assert "SoilMoi0_10cm_inst + SoilMoi10_40cm_inst + SWE_inst" in page.read_text()
    run("map", gldas, *stores, "--month", "2009-04", *region, "-o", tmp_path / "month.pdf")
    assert (tmp_path / "month.pdf").read_bytes().startswith(b"%PDF")
    assert (
        "taken as it is; leave gauss out" in run("series", jpl, "--gauss", 300, exit_code=1).stderr
    )
    assert (
        "no grid here has a variable 'x'"
        in run("mass", jpl, "--subtract", jpl, "--variable", "x", exit_code=1).stderr
    )
