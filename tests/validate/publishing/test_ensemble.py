import json

import numpy as np
import pytest

import gravmodel
import validate
from tests.validate.helpers import field_of, monthly, random_coefficients, random_series
from tests.validate.test_commands import run

COUNT, DEGREE = 48, 20
TRUTH = random_series(COUNT, DEGREE, seed=1)


def noise(seed, size=1e-11):
    values = size * np.array(random_coefficients(DEGREE, seed, (COUNT,)))
    values[:, :, :2] = 0
    return values


def centre(errors):
    return monthly(TRUTH["c"].values + errors[0], TRUTH["s"].values + errors[1])


def error(series):
    return (series["c"] - TRUTH["c"]).sel(degree=slice(2, None)).where(TRUTH["c"] != 0)


def rms(values):
    return float(np.sqrt((values**2).mean()))


def test_independent_centres_get_the_weights_and_errors_of_theory():
    result = validate.ensemble({"a": centre(noise(2, 1e-10)), "b": centre(noise(3, 2e-10))})
    assert float(result["weight"].sel(member="a").mean()) == pytest.approx(0.8, abs=0.03)
    assert rms(error(result)) == pytest.approx(0.8**0.5 * 1e-10, rel=0.04)
    assert rms(error(result) / result["sigma_c"]) == pytest.approx(1, abs=0.1)


def test_shared_errors_move_the_weights_beyond_the_variances():
    shared = noise(2, 1e-10)
    members = {"a": centre(shared), "b": centre(shared + noise(3, 1e-10))}
    # Inverse variances would give a 2/3, and an error of 1.05e-10.
    assert float(validate.ensemble(members)["weight"].sel(member="a").mean()) > 0.85


def test_a_spoiled_month_of_one_centre_does_not_reach_the_ensemble():
    spoiled = noise(3)
    spoiled[:, 7] *= 300
    result = validate.ensemble({"a": centre(noise(2)), "b": centre(spoiled)})
    assert rms(error(result)[7]) < 1.5e-11


def test_months_of_one_centre_are_kept_without_its_offset():
    offset = noise(4, 1e-10)[:, :1]
    members = {
        "a": centre(noise(2))[{"time": slice(36)}],
        "b": centre(noise(3) + offset)[{"time": slice(12, None)}],
    }
    result = validate.ensemble(members)
    assert result.sizes["time"] == COUNT
    assert result["weight"].sel(member="a").count("band").values.astype(bool).sum() == 36
    steady = error(result) - error(result)[12:36].mean("time")
    for alone in (slice(12), slice(36, None)):
        assert rms(steady[alone]) < 1.2e-11
        assert rms(steady[alone] / result["sigma_c"][alone]) == pytest.approx(1, abs=0.2)


def test_spans_that_differ_a_little_are_one_month():
    late = TRUTH["time_bounds"].values + np.timedelta64(4, "D")
    values = [TRUTH[kind].values + part for kind, part in zip("cs", noise(3), strict=True)]
    result = validate.ensemble(
        {"a": centre(noise(2)), "b": field_of(*values, start=late[:, 0], end=late[:, 1])}
    )
    np.testing.assert_array_equal(result["time_bounds"], TRUTH["time_bounds"])


def test_one_month_of_three_centres_goes_by_variance_components():
    sizes = {"a": 1e-11, "b": 1e-11, "c": 1e-10}
    members = {
        name: centre(noise(seed, sizes[name])).isel(time=0) for seed, name in enumerate(sizes, 5)
    }
    result = validate.ensemble(members)
    assert float(result["weight"].sel(member="c").max()) < 0.03
    assert rms(error(result)) < 0.9e-11


def test_the_command_writes_a_series_with_each_centres_degree_one(tmp_path):
    notes = []
    for name, seed, value in (("a", 2, 1e-10), ("b", 3, 3e-10)):
        gravmodel.write(centre(noise(seed)).isel(time=slice(6)), tmp_path / f"{name}.nc")
        first = np.tile([[0, 0], [value, value]], (6, 1, 1))
        gravmodel.write(monthly(first), tmp_path / f"{name}.txt")
        notes += ["--tn13", f"{name}={tmp_path}/{name}.txt"]
    arguments = [
        "ensemble",
        *(f"{name}={tmp_path}/{name}.nc" for name in "ab"),
        "-o",
        tmp_path / "out",
    ]
    weights = json.loads(run(*arguments, *notes, "--json").stdout)["weights"]
    np.testing.assert_allclose(np.add(weights["a"], weights["b"]), 1)
    series = gravmodel.read(tmp_path / "out")
    assert (abs(series["c"][:, 1, 0] - 2e-10) < 0.9e-10).all()
    assert series.attrs["corrections"] == "degree 1: each member's own note"
    assert (tmp_path / "out" / "GSM-2_2005032-2005059_GRAC_ENSMB_BX01_0100.gfc").is_file()
    assert "b has no note" in run(*arguments, *notes[:2], exit_code=1).output
    assert "would go" in run(*arguments, "--end", "2005-04", exit_code=1).output
    run(*arguments, "--end", "2005-04", "--overwrite")
    assert len(list((tmp_path / "out").iterdir())) == 4
    gravmodel.write(TRUTH.isel(time=0), tmp_path / "out" / "mine.gfc")
    assert "holds mine.gfc" in run(*arguments, "--overwrite", exit_code=1).output


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (centre(noise(2))[{"time": slice(30, None)}], "do not overlap"),
        (TRUTH, "the same solutions"),
        (gravmodel.filters.gaussian(centre(noise(2)), 300), "is filtered"),
        (validate.postprocess(centre(noise(2))), "is an anomaly"),
    ],
)
def test_series_that_cannot_be_joined_are_refused(other, cause):
    with pytest.raises(gravmodel.InputError, match=cause):
        validate.ensemble({"a": TRUTH[{"time": slice(24)}], "b": other})


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::gravmodel.InputWarning")
def test_csr_and_itsg_together_beat_itsg_in_months_that_were_not_learned_from(reference_data):
    names = "csr_rl06", "itsg2018"
    both = [
        validate.select_months(gravmodel.read(reference_data / "level2" / name), end="2016-08")
        for name in names
    ]
    members = dict(zip(names, validate.common_months(both), strict=True))
    joined = validate.ensemble(members, learn_from=(None, "2008"))
    steps = validate.Processing(gauss_km=300, min_degree=3)
    ours, itsg = (
        validate.assess(validate.select_months(one, "2009"), "ocean", steps, spacing=2).regions
        for one in (joined, members["itsg2018"])
    )
    assert ours["residual_rms"] < 0.93 * itsg["residual_rms"]
