import json

import numpy as np
import pytest

import gravmodel
import validate
from gravmodel.geography.cells import cell_areas, cell_centres
from gravmodel.geography.land import open_ocean
from gravmodel.harmonics import analyse, synthesise
from gravmodel.love import load_love_numbers, water_height_factors
from tests.validate.helpers import RADIUS, monthly, random_series
from tests.validate.test_commands import run
from validate.mass.sea_level import _LOAD_H

PLAIN = validate.Processing(uncorrected=True)
pytestmark = pytest.mark.filterwarnings("ignore:degree 1 from degrees up to")


def with_passive_sea(land_load, degree):
    """Solve the sea-level equation on a grid, by iteration. Return the load's C and S."""
    centres, n = cell_centres(1.0), np.arange(degree + 1)
    sea, areas = open_ocean(*centres, 0), np.broadcast_to(cell_areas(1.0), land_load.shape)
    k = np.where(n == 1, 0, load_love_numbers(degree)["k"])
    response = (
        3 / 5.517 * (1 + k - np.interp(n, list(_LOAD_H), list(_LOAD_H.values()))) / (2 * n + 1)
    )
    response = np.repeat(response[:, None], degree + 1, axis=1)
    # Polar motion, with the tidal k2 and h2 and the fluid k2.
    response[2, 1] += 3 / 5.517 / 5 * (1 + 0.3055 - 0.6149) * (1 + k[2]) / (0.942 - 0.3055)
    load = land_load
    for _ in range(8):
        c, s = analyse(load, *centres, degree)
        level = synthesise(c * response, s * response, *centres)
        level -= np.sum(areas * (land_load + sea * level)) / areas[sea].sum()
        load = land_load + sea * level
    return np.array(analyse(load, *centres, degree))


@pytest.mark.parametrize(("north", "east"), [(-5, -60), (55, 90), (-82, 40)])
def test_degree_one_of_a_load_and_its_sea_comes_back(north, east):
    y, x = np.meshgrid(*cell_centres(1.0), indexing="ij")
    across = ((x - east + 180) % 360 - 180) * np.cos(np.radians(y))
    load = np.exp(-((y - north) ** 2 + across**2) / 40) * ~open_ocean(*cell_centres(1.0), 0)
    true = with_passive_sea(load, 30) / water_height_factors(30, RADIUS)[:, None]
    pair = np.array([-true, true])
    pair[:, :, :2] = 0
    note = validate.geocentre(monthly(pair[:, 0], pair[:, 1]), PLAIN).isel(time=1)
    expected = 3**0.5 * RADIUS * 1e3 * np.array([true[0, 1, 1], true[1, 1, 1], true[0, 1, 0]])
    found = np.array([note[axis] for axis in "xyz"])
    assert np.linalg.norm(found - expected) < 0.04 * np.linalg.norm(expected)


def test_csr_gives_its_technical_note(reference_data):
    notes = reference_data / "level2" / "low_degree"
    steps = validate.Processing(
        tn14=notes / "TN-14_C30_C20_SLR_GSFC.txt",
        gia=reference_data / "level2" / "gia" / "ICE-6G_High_Res_Stokes_trend.txt.gz",
    )
    series = gravmodel.read(reference_data / "level2" / "csr_rl06")
    ours = validate.geocentre(series, steps)
    given = validate.Processing(tn13=notes / "TN-13_GEOC_CSR_RL06.3.txt", max_degree=2)
    theirs = validate.postprocess(series, given) * 3**0.5 * RADIUS * 1e3
    for axis, kind, order, limit in (("x", "c", 1, 0.9), ("y", "s", 1, 0.9), ("z", "c", 0, 2.4)):
        curve = theirs[kind].sel(degree=1, order=order)
        assert np.std(ours[axis] - curve) < limit
        annual = [validate.fit_terms(one)["annual_amplitude"] for one in (ours[axis], curve)]
        assert annual[0] / annual[1] == pytest.approx(1, abs=0.1)


@pytest.fixture
def folder(tmp_path):
    series = random_series(12, 8)
    for index in range(12):
        name = f"GSM-2_2005{30 * index + 1:03}-2005{30 * index + 28:03}_GRAC_OURS1_BX01_0100.gfc"
        gravmodel.write(series.isel(time=index), tmp_path / "months" / name)
    return tmp_path / "months"


def test_the_note_serves_as_tn13_and_is_found_beside_its_series(folder):
    note = folder.parent / "TN-13_GEOC_OURS1_0100.txt"
    (folder.parent / "TN-13_GEOC_CSR_RL06.txt").write_text("another centre's")
    printed = json.loads(run("geocentre", folder, "--no-corrections", "-o", note, "--json").stdout)
    assert "end of header" in note.read_text()
    read = gravmodel.read(note)
    assert read.attrs["centre"] == "OURS1"
    assert np.datetime_as_string(read["time"], "s").tolist() == printed["time"]
    np.testing.assert_allclose(read["s"][:, 1, 1] * 3**0.5 * RADIUS * 1e3, printed["y_mm"])
    assert (read["sigma_c"][:, 1] > 0).all()
    masses = run("mass", folder, "--without", "tn14", "--without", "gia", "--region", "ocean")
    assert "degree 1 from degree 1 of months" in masses.stdout


def test_only_its_own_earlier_note_is_replaced(folder):
    arguments = ["--no-corrections", "-o", note := folder.parent / "note.txt"]
    run("geocentre", folder, *arguments)
    run("geocentre", folder, *arguments)
    before = note.read_bytes()
    assert (
        "overwrite"
        in run(
            "geocentre", folder.rename(folder.with_name("others")), *arguments, exit_code=1
        ).output
    )
    assert note.read_bytes() == before
    run("geocentre", folder.with_name("others"), *arguments, "--overwrite")


def test_a_degree_one_in_the_series_has_no_part_in_the_estimate():
    series = random_series(4, 6)
    spoiled = series.copy(deep=True)
    spoiled["c"][:, 1, 0] = np.arange(4) * 1e-9
    np.testing.assert_allclose(*(validate.geocentre(one, PLAIN)["z"] for one in (series, spoiled)))


@pytest.mark.parametrize(
    ("series", "steps", "cause"),
    [
        (random_series(1).isel(time=0), PLAIN, "needs two or more"),
        (random_series(3), validate.Processing(), "not corrected for C20, GIA"),
        (gravmodel.filters.gaussian(random_series(3), 300), PLAIN, "is filtered"),
        (random_series(3), validate.Processing(gauss_km=300), "without filters"),
    ],
)
def test_what_would_give_a_wrong_degree_one_is_refused(series, steps, cause):
    with pytest.raises(gravmodel.InputError, match=cause):
        validate.geocentre(series, steps)
