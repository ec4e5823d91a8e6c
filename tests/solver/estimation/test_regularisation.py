"""The prior, on normals that are made up and on two simulated days."""

import numpy as np
import pytest
import xarray as xr

import gravmodel
import solver
from gravmodel import InputError
from gravmodel.field import STANDARD_GRAVITY_CONSTANT, STANDARD_RADIUS
from gravmodel.harmonics import analyse, synthesise
from gravmodel.love import water_height_factors
from gravmodel.masses.loads import Loads, all_coefficients
from solver.config.schema import JobSettings
from solver.estimation.regularisation import solving
from solver.estimation.regularisation.expected import GRID, at_sea
from solver.execution.job import by_solution
from solver.numerics.coefficients import Numbering
from tests.solver.running import (
    CHEAPER,
    command,
    configured,
    errors_in_sigmas,
    geoid_error,
    largest_shift,
    solved,
    written,
)

DEGREE = 24
NUMBERING = Numbering(DEGREE)
HEIGHTS = water_height_factors(DEGREE, STANDARD_RADIUS)[NUMBERING.labels[1]]
CONSTANTS = {
    "earth_gravity_constant": STANDARD_GRAVITY_CONSTANT,
    "radius": STANDARD_RADIUS,
    "tide_system": "zero_tide",
}
STATIC = -4.84e-4 * (np.arange(len(NUMBERING)) == 0)


def field(vector, **more):
    c, s = NUMBERING.triangles(vector)
    c[0, 0] = 1
    return gravmodel.make_field(c, s, **CONSTANTS, name="made up", **more)


def vector_of(solution, prefix=""):
    return NUMBERING.vector(np.array([solution[f"{prefix}c"], solution[f"{prefix}s"]]))


def water(size, seed=0):
    """Patches of an RMS in m on land, as a map and as Stokes coefficients."""
    spectrum = (1 + (np.arange(41) / 15) ** 2)[:, None] ** -0.75
    random = np.random.default_rng(seed).normal(size=(2, 41, 41)) * spectrum * all_coefficients(40)
    grid = synthesise(*random, *GRID)
    grid *= size / grid.std() * ~at_sea()
    return grid, NUMBERING.vector(np.array(analyse(grid, *GRID, DEGREE))) / HEIGHTS


def normals(signal, rows=1500, noise=1.0, apriori=STATIC, sigma=2e-3):
    """With `rows` below the number of coefficients, they are singular."""
    random = np.random.default_rng(1)
    design = random.normal(size=(rows, len(signal))) * HEIGHTS / sigma / np.sqrt(1500)
    design *= np.exp(-(NUMBERING.labels[1] - 12) / 5)
    observed = design @ (STATIC + signal - apriori) + noise * random.normal(size=rows)
    counts = {"observation_count": rows, "eliminated_count": 0}
    return gravmodel.make_normals(
        design.T @ design, design.T @ observed, apriori, **NUMBERING.coordinates, **counts,
        weighted_square_sum=observed @ observed, **CONSTANTS, start="2020-01-01", end="2020-02-01",
    )  # fmt: skip


def regularised(given, **options):
    return solver.combine_normals([given], regularise=True, static=field(STATIC), **options)


def test_field_errors_and_share_are_those_of_the_closed_form(monkeypatch):
    priors, learn = [], solving.learn_prior
    monkeypatch.setattr(solving, "learn_prior", lambda *a: priors.append(learn(*a)) or priors[0])
    given = normals(water(0.1)[1], rows=300)
    solution = regularised(given)
    factor = priors[0].group.factor / HEIGHTS
    prior, noise = factor.T @ factor, solution.attrs["noise_factor"]
    matrix, right = given["normal_matrix"].values / noise, given["right_hand_side"].values / noise
    covariance = prior @ np.linalg.inv(matrix @ prior + np.eye(len(right)))
    sigma = np.sqrt(covariance.diagonal())
    assert np.abs((vector_of(solution) - STATIC - covariance @ right) / sigma).max() < 1e-4
    np.testing.assert_allclose(vector_of(solution, "sigma_"), sigma, rtol=1e-5)

    smoothing = gravmodel.filters.gaussian_weights(400, DEGREE) * (np.arange(DEGREE + 1) > 2)
    units = np.array([NUMBERING.triangles(row) for row in np.diag(HEIGHTS)])
    for lat, lon in ((-4.5, -60.5), (72.5, -40.5), (-30.5, -120.5)):
        harmonics = synthesise(units[:, 0], units[:, 1], [lat], [lon]).ravel()
        kernel, cell = harmonics * smoothing[NUMBERING.labels[1]], solution.sel(lat=lat, lon=lon)
        share = 1 - kernel @ covariance @ kernel / (kernel @ prior @ kernel)
        assert cell["data_share"] == pytest.approx(share, abs=1e-4)
        assert 1 <= cell["sigma"] / np.sqrt(harmonics @ covariance @ harmonics) < 1.5


def test_the_a_priori_values_do_not_matter():
    signal = water(0.1)[1]
    first, second = (regularised(normals(signal, apriori=STATIC + k * signal)) for k in (0, 30))
    assert largest_shift(first, second) < 1e-3


@pytest.mark.parametrize(("size", "noise"), [(0.03, 1), (1.0, 1), (0.1, 4)])
def test_the_levels_of_signal_and_noise_come_from_the_data(size, noise):
    signal = water(size)[1]
    solution = regularised(normals(signal, noise=noise))
    on_land = np.sqrt(np.mean(solution["signal_sigma"].values[~at_sea()] ** 2))
    assert 0.6 < on_land / size < 1.7
    assert np.sqrt(solution.attrs["noise_factor"]) == pytest.approx(noise, rel=0.15)
    errors = (vector_of(solution) - STATIC - signal) / vector_of(solution, "sigma_")
    assert 1 / 1.5 < np.sqrt(np.mean(errors**2)) < 1.5


def test_the_mascons_cause_the_field_and_keep_to_the_land():
    loads, signal = water(0.3)
    solution = regularised(normals(signal))
    heights, sphere = solution["water_height"].values, Loads(all_coefficients(DEGREE), spacing=1.0)
    weights = np.cos(np.radians(GRID[0]))[:, None] * np.ones(360)
    change = NUMBERING.triangles((vector_of(solution) - STATIC) * HEIGHTS)
    found = np.array(analyse(heights, *GRID, DEGREE))
    # The ellipsoid makes the difference.
    assert np.linalg.norm(sphere.pick(found - change)) < 0.06 * np.linalg.norm(change)
    assert np.abs(found[:, :2]).max() < 2e-4

    loads -= synthesise(*analyse(loads, *GRID, 1), *GRID)
    sharp, blurred = (
        np.sum(weights * at_sea() * (grid - loads) ** 2)
        for grid in (heights, synthesise(*change, *GRID))
    )
    assert sharp < 0.3 * blurred


def series(months, max_degree=DEGREE, static=STATIC, step="M"):
    starts = np.datetime64("2010-01", step) + np.arange(months + 1)
    amazon = (np.abs(GRID[0] + 5) < 8)[:, None] * (np.abs(GRID[1] + 60) < 8)
    signal = NUMBERING.vector(np.array(analyse(amazon, *GRID, DEGREE))) / HEIGHTS
    pairs = np.array([NUMBERING.triangles(static + np.cos(k) * signal) for k in range(months)])
    made = gravmodel.make_field(
        pairs[:, 0], pairs[:, 1], **CONSTANTS, start=starts[:-1], end=starts[1:]
    )
    return gravmodel.truncate(made, max_degree)


def test_a_series_places_the_signal_and_its_worst_month_does_not():
    given = series(24)
    given["c"][5, 15:, 15] += 1e-9
    sigma = solver.expected_signal(given, field(STATIC), DEGREE)["signal_sigma"]
    assert sigma.sel(lat=-4.5, lon=-59.5) > 0.5
    assert sigma.sel(lat=20.5, lon=10.5) < 0.05


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"months": 11}, "too short to show the seasons: it has 11 field"),
        ({"months": 40, "step": "D"}, "too short to show the seasons: .* within 40 day"),
        ({"months": 12, "max_degree": 10}, "ends at degree 10, .* needs degree 24"),
        ({"months": 12, "static": 0 * STATIC}, "the signal series is an anomaly"),
    ],
)
def test_an_unfit_series_is_refused_before_any_work(given, cause, small, tmp_path):
    gravmodel.write(series(**given), path := tmp_path / "series.nc")
    settings = configured(small, max_degree=DEGREE, job={"regularise": True, "signal_from": path})
    with pytest.raises(InputError, match=f"series.nc: .*{cause}"):
        solver.solve(small.l1b, tmp_path / "out", settings)
    assert not (tmp_path / "out").exists()


def test_foreign_normals_need_a_whole_static_field():
    given = normals(0 * STATIC)
    with pytest.raises(InputError, match=r"name no static field; .* --static"):
        solver.combine_normals([given], regularise=True)
    with pytest.raises(InputError, match="the static field is an anomaly"):
        solver.combine_normals([given], regularise=True, static=field(0 * STATIC))
    with pytest.raises(InputError, match="add --regularise"):
        solver.combine_normals([given], static=field(STATIC))


def test_spans_count_from_the_start_and_pass_over_gaps():
    days = list(np.datetime64("2020-01-30") + np.array([0, 1, 2, 3, 9]))
    spans = by_solution(days, JobSettings(span=3, start="2020-01-29"))
    assert {name: len(part) for name, part in spans.items()} == {
        "2020-01-29_2020-01-31": 2,
        "2020-02-01_2020-02-03": 2,
        "2020-02-07_2020-02-09": 1,
    }


@pytest.fixture(scope="module")
def daily(small, once):
    def fill(folder):
        job = {"monthly": True, "span": 1, "regularise": True}
        saved = {"save_normals": ["netcdf", "sinex"]}
        settings = configured(small, "hust2024", 32, job=job, estimation=saved)
        solver.solve(small.l1b, folder, settings, progress=False, report=False)

    return once("regularised-days", fill)


def test_a_day_gives_a_field_that_it_could_not_resolve_and_says_how(small, daily):
    assert gravmodel.read(daily).sizes["time"] == 2
    solution, summary = written(daily / "2019-07-01")
    assert geoid_error(solution, small.truth) < 0.5 * geoid_error(
        gravmodel.read(small.apriori), small.truth
    )
    statement = gravmodel.read(daily / "2019-07-01/solution.gfc").attrs["regularisation"]
    assert statement == summary["regularisation"]
    assert "toward simulated_apriori" in statement
    assert "GSM-2_2019182-2019182_GRFO_GRFLD_BX02_0100" in summary["outputs"]
    grid = xr.load_dataset(daily / "2019-07-01/mascons.nc")
    assert (grid.Conventions, grid.regularisation) == ("CF-1.8", statement)
    assert (grid["water_height"].units, grid["time"]) == ("m", np.datetime64("2019-07-01T12"))
    np.testing.assert_array_equal(grid["water_height"], solution["water_height"])


@pytest.mark.parametrize("name", ["normals.nc", "normals.snx.gz"])
def test_saved_normals_lack_the_prior_and_give_the_field_again(daily, name):
    path, solution = daily / "2019-07-01" / name, written(daily / "2019-07-01")[0]
    with pytest.raises(InputError, match="cannot resolve degree 32"):
        solver.combine_normals([path])
    assert largest_shift(solver.combine_normals([path], regularise=True), solution) < 0.3


def test_combine_writes_the_map_and_a_report_that_opens_with_it(small, daily, tmp_path):
    result = command("combine", *daily.glob("*/normals.nc"), "--regularise", "-o", tmp_path)
    assert result.exit_code == 0, result.output
    both, one = gravmodel.read(tmp_path / "solution.gfc"), written(daily / "2019-07-01")[0]
    assert "regularisation" in both.attrs
    assert both["sigma_c"].sum() < 0.9 * one["sigma_c"].sum()
    # HUST's formal errors leave out those of AOD1B, which these days have.
    assert np.sqrt(np.mean(errors_in_sigmas(gravmodel.truncate(both, 12), small.truth) ** 2)) < 2
    assert "sigma" in xr.load_dataset(tmp_path / "mascons.nc")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert '<h2 id="section-0">Map of water' in page
    assert "the data alone decide" in page


@pytest.mark.exhaustive
@pytest.mark.parametrize("strategy", solver.strategy_names())
def test_every_strategy_can_be_regularised(small, strategy, tmp_path):
    changes = CHEAPER if strategy == "default" else {}
    settings = configured(small, strategy, 36, job={"regularise": True}, **changes)
    solution, _ = solved(small.l1b, tmp_path, settings)
    error, signal = (
        geoid_error(one, small.truth) for one in (solution, gravmodel.read(small.apriori))
    )
    ratio = np.sqrt(np.mean(errors_in_sigmas(gravmodel.truncate(solution, 12), small.truth) ** 2))
    assert error < 0.6 * signal
    assert ratio < 2
