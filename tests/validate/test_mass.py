"""Regional masses against a truth that `gravmodel.loading` turns into coefficients."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest
import shapely
import xarray as xr

import gravmodel
import validate
from gravmodel import InputError, loading
from gravmodel.geography.cells import cell_areas
from gravmodel.masses.loads import Loads, all_coefficients, cell_sizes
from gravmodel.support.files.netcdf import write_netcdf
from tests.validate.helpers import monthly, normals_of, random_coefficients, random_series, years
from tests.validate.test_commands import run
from validate import Processing, Region
from validate.metrics.timeseries import SEASONAL_TERMS

pytestmark = pytest.mark.slow

DEGREE, MONTHS, NOISE = 40, 48, 2e-12
WEST, EAST = Region.from_box("west", 38, 55, 60, 82), Region.from_box("east", 38, 55, 82, 104)
BOTH = Region.from_box("both", 38, 55, 60, 104)
STEPS = Processing(min_degree=1, uncorrected=True)


def layer(region):
    """Return the pressure of one Gt, spread evenly over a region."""
    mask = region.mask(1.0)
    return mask * 9.8e12 / float((mask * cell_areas(1.0)).sum())


def cut(series, max_degree):
    return series.isel(time=slice(22), degree=slice(max_degree + 1), order=slice(max_degree + 1))


def coefficients_of(pressure):
    loads = loading.pressure_to_coefficients(
        pressure.assign_attrs(units="Pa"), DEGREE, geometry="geodetic"
    )
    return np.array([loads["c"].values, loads["s"].values])


@pytest.fixture(scope="module")
def world():
    """Greenland melts, two neighbours swing in opposite phase, and the ocean takes the rest."""
    time = years(random_series(MONTHS))
    season = np.cos(2 * np.pi * time)
    truth = np.array([-280 * (time - time.mean()), 400 * season, -250 * season])
    truth += 100 * np.cos(2 * np.pi * (time - time.mean()) / 4)
    sea = layer(validate.region("ocean-0km"))
    places = (validate.region("greenland"), WEST, EAST)
    fields = np.tensordot(truth.T, [coefficients_of(layer(one) - sea) for one in places], 1)
    c, s = fields.swapaxes(0, 1) + NOISE * np.array(random_coefficients(DEGREE, 5, (MONTHS,)))
    c[:, 0, 0] = 0
    return monthly(c, s, name="world"), truth


PLACES = ["greenland", WEST, EAST, BOTH, "ocean"]


@pytest.fixture(scope="module")
def grid_file(tmp_path_factory):
    return tmp_path_factory.mktemp("fit") / "grid.nc"


@pytest.fixture(scope="module")
def masses(world, grid_file):
    return validate.regional_mass(world[0], PLACES, STEPS, grid=grid_file)


def test_the_cells_add_up_to_the_curves_and_lie_near_the_truth(world, masses, grid_file):
    again = validate.regional_mass(grid_file, PLACES)
    np.testing.assert_allclose(again["mass"], masses["mass"], atol=0.5)
    with xr.open_dataset(grid_file) as grid:
        inside = (validate.region("greenland").mask(0.5) > 0.5) * grid["cell_area"] / 1e9
        assert (grid["trend"] * inside).sum() == pytest.approx(masses["trend"][0].item(), rel=0.02)
        middle, area = grid.sel(lat=slice(42, 51), lon=slice(65, 77)), masses["area"].values[1]
        assert middle["annual_amplitude"].mean() == pytest.approx(400e3 / area, rel=0.1)
        error = middle["water_height"] - 1e3 * world[1][1][:, None, None] / area
        assert (abs(error) < middle["sigma"]).mean() > 0.55


def test_a_model_is_subtracted_at_the_resolution_of_the_fit(world):
    series, truth = cut(world[0], 30), world[1][1, :22]
    pattern = layer(WEST) / 98  # cm
    model = (pattern * series["time"].copy(data=0.6 * truth).drop_attrs()).assign_attrs(units="cm")
    found = validate.regional_mass(series, [WEST, EAST], STEPS, subtract=model)
    truth = world[1][1:, :22] - world[1][1:, :22].mean(axis=1, keepdims=True)
    errors = (found["mass"] - truth * [[0.4], [1]]) / found["sigma"]
    assert float((errors**2).mean()) ** 0.5 < 1.2
    np.testing.assert_allclose(found["subtracted"], truth * [[0.6], [0]], atol=25)


def test_trend_and_opposite_seasons_come_back_where_smoothing_loses_them(world, masses):
    assert masses["trend"].sel(region=["greenland", "ocean"]).values == pytest.approx(
        [-280, 280], rel=0.05
    )
    rivers = masses.sel(region=["west", "east"])
    assert rivers["annual_amplitude"].values == pytest.approx([400, 250], rel=0.05)
    assert np.cos(np.radians(rivers["annual_phase"].values)) == pytest.approx([1, -1], abs=0.01)
    plain = validate.assess(world[0], ["greenland"], STEPS, spacing=3).regions
    assert (plain["trend"] * plain["area"]).item() * 1e-5 > -280 * 0.8


def test_parts_add_up_to_their_whole(masses):
    parts = masses["mass"].sel(region=["west", "east"]).sum("region")
    np.testing.assert_allclose(parts, masses["mass"].sel(region="both"), atol=1e-6)


def test_the_noise_sigma_is_the_size_of_the_noise(world, masses):
    errors = validate.fit_terms(masses["mass"][:3] - world[1], SEASONAL_TERMS)["residual"]
    assert float((errors / masses["noise_sigma"][:3]).std()) == pytest.approx(1, abs=0.2)
    assert (masses["sigma"] > masses["noise_sigma"]).all()
    assert abs(masses["trend"][0] + 280) < 2 * masses["trend_sigma"][0]


def test_a_covariance_sets_the_noise_of_its_month_and_a_baseline_the_zero(world):
    series = world[0].isel(degree=slice(13), order=slice(13))
    count = 13**2 - 1
    normals = normals_of(np.eye(count) / (10 * NOISE) ** 2, 12, "2005-03", first_degree=1)
    steps = replace(STEPS, baseline=("2006", "2006"))
    found = validate.regional_mass(series, "greenland", steps, normals=[normals]).squeeze()
    assert found["noise_sigma"][2] / found["noise_sigma"].median() == pytest.approx(10, rel=0.25)
    assert found["mass"].sel(time="2006").mean() == pytest.approx(0, abs=1e-9)


def test_an_ocean_model_moves_water_between_seas_and_its_air_is_taken_out(world):
    series = cut(world[0], 20)
    north, sea = Region.from_box("north", 5, 45, 160, 220), validate.region("ocean-0km")
    course = np.sin(np.arange(series.sizes["time"]))
    air_and_water = coefficients_of(3000 * layer(sea) + 100 * (layer(north) - layer(sea)))
    gad = monthly(*(air_and_water[:, None] * course[:, None, None]), name="GAD")
    with pytest.raises(InputError, match="north: a part of the ocean lacks"):
        validate.regional_mass(series, north, replace(STEPS, uncorrected=["tn14", "gia"]))
    without = validate.regional_mass(series, [north, "ocean"], STEPS)
    added = validate.regional_mass(series, [north, "ocean"], replace(STEPS, restore=gad))
    change = (added["mass"] - without["mass"]).values @ course / (course @ course)
    share = float(without["area"][0] / without["area"][1])
    # Degree 20 blurs the edge of the box, and the air would add 200 Gt.
    assert change[0] == pytest.approx(100 * (1 - share), rel=0.2)
    assert change[1] == pytest.approx(0, abs=1e-6)


def test_assess_takes_curves_and_errors_from_the_fit(world):
    series = cut(world[0], 12)
    fitted = validate.regional_mass(series, "greenland", STEPS)
    steps = replace(STEPS, gauss_km=500)
    table = validate.assess(series, ["greenland"], steps, leakage="fit", spacing=5).regions
    np.testing.assert_allclose(table["mass"], fitted["mass"])
    assert table["mass_trend_sigma"].item() >= fitted["trend_sigma"].item() * (1 - 1e-9)


def test_the_command_writes_json_csv_and_a_figure(world, tmp_path):
    write_netcdf(cut(world[0], 12), tmp_path / "world.nc")
    outputs = ["-o", tmp_path / "mass.csv", "--figure", tmp_path / "mass.svg"]
    result = run(
        "mass", tmp_path / "world.nc", "--max-degree", 10, *outputs, "--json", "--no-corrections"
    )
    regions = json.loads(result.stdout)["regions"]
    assert list(regions) == ["greenland", "antarctica", "ocean"]
    with (tmp_path / "mass.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["region"] == "greenland"]
    greenland = regions["greenland"]
    assert [row["time"] for row in rows] == greenland["time"]
    for key in ("mass_gt", "sigma_gt"):
        assert [float(row[key]) for row in rows] == pytest.approx(greenland[key])
    assert greenland["trend_gt_per_year"] < 0 < greenland["trend_sigma_gt_per_year"]
    assert "Gt/yr" in (tmp_path / "mass.svg").read_text("utf-8")


def test_the_command_takes_normals_from_files(world, tmp_path):
    write_netcdf(cut(world[0], 12), tmp_path / "world.nc")
    write_netcdf(normals_of(np.eye(77) / NOISE**2, 8, "2005-03"), tmp_path / "normals.nc")
    options = ["--max-degree", 8, "--region", "greenland", "--normals", tmp_path / "norm*.nc"]
    text = run(
        "mass", tmp_path / "world.nc", *options, "--without", "tn14", "--without", "gia"
    ).stdout
    assert "noise of 1 solutions from their covariance" in text


def test_netcdf_keeps_curves_and_terms(masses, tmp_path):
    validate.write_curves(masses, tmp_path / "mass.nc")
    stored = xr.load_dataset(tmp_path / "mass.nc")
    for name in ("mass", "sigma", "trend_sigma"):
        np.testing.assert_array_equal(stored[name], masses[name])
        assert stored[name].attrs["units"] == masses[name].attrs["units"]


def test_misleading_requests_are_refused():
    series = random_series(9)
    with pytest.raises(InputError, match="leave the filters out"):
        validate.regional_mass(series, "greenland", Processing(gauss_km=300))
    with pytest.raises(InputError, match="would double the signal"):
        Processing(restore=series)
    air = monthly(np.zeros((9, 3, 3)), name="GAC")
    with pytest.raises(InputError, match="GAC holds the air over land"):
        validate.regional_mass(series, "ocean", Processing(restore=air))


def test_the_quick_products_of_loads_are_those_of_their_matrices():
    loads, other = Loads(all_coefficients(3)), Loads(all_coefficients(2))
    weights = np.random.default_rng(0).random(cell_sizes().size)
    rows, columns = loads.spread(np.eye(loads.size)), other.spread(np.eye(other.size))
    np.testing.assert_allclose(loads.of(weights[None])[0], rows @ weights, atol=1e-6)
    np.testing.assert_allclose(
        loads.products(weights, other), rows * weights @ columns.T, atol=1e-6
    )
    assert cell_sizes().sum() == pytest.approx(510.0656e6, rel=1e-5)


@pytest.mark.slow
def test_the_ice_sheets_of_csr_meet_the_mascons(reference_data):
    level2 = reference_data / "level2"
    steps = Processing(
        tn13=level2 / "low_degree/TN-13_GEOC_CSR_RL06.3.txt",
        tn14=level2 / "low_degree/TN-14_C30_C20_SLR_GSFC.txt",
        gia=level2 / "gia/ICE-6G_High_Res_Stokes_trend.txt.gz",
    )
    series = gravmodel.read(sorted((level2 / "csr_rl06").iterdir())[:155])
    basins = list(validate.read_regions(reference_data / "regions/basins_GIS.json").values())
    union = Region("union", shapely.union_all([basin.geometry for basin in basins]))
    found = validate.regional_mass(series, ["greenland", "antarctica", union, *basins], steps)
    time = 2000 + years(found)
    for name, share, most_gt in (("greenland", 0.07, 35), ("antarctica", 0.15, 70)):
        jpl = np.loadtxt(reference_data / f"level3/{name}_mass_200204_202311.txt", comments="HDR")
        ours = found.sel(region=name)
        theirs = ours["mass"].copy(data=jpl[np.abs(jpl[:, 0] - time[:, None]).argmin(axis=1), 1])
        trend = validate.fit_terms(theirs, SEASONAL_TERMS)["trend"].item()
        assert ours["trend"].item() == pytest.approx(trend, rel=share)
        assert validate.fit_terms(ours["mass"] - theirs, SEASONAL_TERMS)["residual_rms"] < most_gt
    assert found["trend"][3:].sum().item() == pytest.approx(found["trend"][2].item(), rel=0.02)
