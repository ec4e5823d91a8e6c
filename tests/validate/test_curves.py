"""What is made of a curve, on grids whose curve is known exactly."""

import csv

import numpy as np
import pytest
import xarray as xr

import validate
from gravmodel import InputError
from tests.validate.grids.products import BOX, centres
from validate.metrics.gaps import predicted
from validate.series.mapping import one_map

MONTHS = np.arange("2005-01", "2013-01", dtype="datetime64[M]")
YEARS = (np.arange(MONTHS.size) + 0.5) / 12
SEASON = 5 * np.cos(2 * np.pi * YEARS) + 2 * np.sin(4 * np.pi * YEARS)
HEIGHTS = SEASON - 2 * YEARS + 8.0 * (np.datetime64("2011-03") <= MONTHS)


def uniform(heights, months=MONTHS):
    latitude, longitude = centres(30)
    axes = {"time": months.astype("datetime64[ns]"), "lat": latitude, "lon": longitude}
    return xr.DataArray(heights[:, None, None] * np.ones((6, 12)), axes, attrs={"units": "cm"})


@pytest.fixture(scope="module")
def masses():
    return validate.regional_mass(uniform(HEIGHTS), [BOX, "ocean"], steps=["2011-03-01"])


def test_a_step_is_told_from_the_trend(masses):
    per_cm = masses["area"].values * 1e-5
    assert masses["step_20110301"].values / per_cm == pytest.approx(8, rel=0.01)
    assert masses["water_height_trend"].values == pytest.approx(-2, rel=0.01)
    with pytest.raises(InputError, match="a step at 2013-01-01 needs two months on either side"):
        validate.regional_mass(uniform(HEIGHTS), [BOX], steps=["2013"])


def test_the_sea_rises_by_what_land_loses_and_by_what_it_gains(masses):
    land, ocean = (masses.isel(region=index) for index in range(2))
    assert land["sea_level_trend"] == pytest.approx(-land["trend"].item() / 361.8)
    assert ocean["sea_level_trend"] == pytest.approx(
        10 * ocean["water_height_trend"].item(), rel=0.01
    )
    assert (masses["sea_level_sigma"] > 0).all()


def test_the_mean_year_and_the_curve_without_it(masses):
    box = masses.isel(region=0) / (masses["area"].values[0] * 1e-5)
    np.testing.assert_allclose(box["climatology"], SEASON[:12], atol=0.12)
    rest = HEIGHTS - SEASON
    np.testing.assert_allclose(box["deseasoned"], rest - rest.mean(), atol=0.15)


def test_the_terms_can_be_chosen():
    found = validate.regional_mass(uniform(YEARS**2), [BOX], terms=["trend", "acceleration"])
    assert found["acceleration"] / found["area"] * 1e5 == pytest.approx(2, rel=0.01)
    assert "climatology" not in found


def test_gaps_are_filled_on_request_and_marked(tmp_path):
    kept = np.delete(np.arange(MONTHS.size), [20, 50, 51])
    grid = uniform((SEASON - 2 * YEARS)[kept], MONTHS[kept])
    plain, filled = (validate.regional_mass(grid, [BOX], fill_gaps=fill) for fill in (False, True))
    assert plain.sizes["time"] == kept.size
    assert np.flatnonzero(filled["filled"]).tolist() == [20, 50, 51]
    assert np.ptp(filled["water_height"].values[0] - (SEASON - 2 * YEARS)) < 0.2
    assert filled["trend_sigma"] == plain["trend_sigma"]
    validate.write_curves(filled, tmp_path / "curve.csv")
    rows = list(csv.DictReader((tmp_path / "curve.csv").read_text().splitlines()))
    assert [row["start"][:7] for row in rows if row["filled"] == "1"] == [
        "2006-09",
        "2009-03",
        "2009-04",
    ]
    for show in ("mass", "climatology"):
        validate.plot_mass(filled, tmp_path / f"{show}.svg", units="mm", show=show)
        assert "Sea level (mm)" in (tmp_path / f"{show}.svg").read_text()
    assert not validate.regional_mass(uniform(SEASON), [BOX], fill_gaps=True)["filled"].any()


def test_the_errors_of_filled_months_are_as_large_as_stated():
    random, years = np.random.default_rng(1), np.roll(YEARS, -52)
    factor = np.linalg.cholesky(np.exp(-np.abs(years[:, None] - years) / 0.8))
    design, ratios = np.vander(years, 2), []
    for _ in range(40):
        truth = 3 * years + factor @ random.normal(size=years.size)
        known = truth[:-8] + 0.3 * random.normal(size=years.size - 8)
        values, sigmas = predicted(known, np.full(known.size, 0.3), years, design)
        ratios.append((values - truth[-8:]) / sigmas)
    assert np.std(ratios) == pytest.approx(1, abs=0.2)
    assert sigmas[3] > 1.2 * sigmas[0]


def test_a_map_is_a_month_less_the_mean_or_a_term():
    grid, steps = validate.read_grid(uniform(300 + HEIGHTS)), validate.Processing()
    options = {"month": None, "term": None, "terms": None, "spacing": 1, "love_numbers": None}
    options["steps"] = ["2011-03-01"]
    for month in ("2005-03", "2005-03-30"):
        values, title = one_map(grid, steps, **options | {"month": month})
        assert title == "grid, 2005-03-01 to 2005-03-31"
        np.testing.assert_allclose(values, HEIGHTS[2] - HEIGHTS.mean(), rtol=1e-4)
    short = grid.isel(time=slice(60, None))
    np.testing.assert_allclose(one_map(short, steps, **options | {"term": "step"})[0], 8, rtol=0.02)
