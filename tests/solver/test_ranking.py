import json

import numpy as np
import pytest

import gravmodel
import solver
from gravmodel import InputError, InputWarning
from solver.ranking.scores import score
from tests.solver.running import command, configured


def test_scores_equal_those_of_least_squares_with_a_singular_design():
    random = np.random.default_rng(0)
    design, observed = random.normal(size=(12, 30)), random.normal(size=12)
    design[:, 1] = 2 * design[:, 0]
    free, signals = np.arange(30) < 4, random.normal(size=(3, 30))
    scores = score(design.T @ design, design.T @ observed, signals, free)

    def square_sum(columns, right):
        return np.sum((right - columns @ np.linalg.lstsq(columns, right)[0]) ** 2)

    for index, signal in enumerate(signals):
        effect = design[:, ~free] @ signal[~free]
        left = square_sum(design[:, free], observed - effect)
        assert scores.gain[index] == pytest.approx(square_sum(design[:, free], observed) - left)
        assert np.sum((observed - design @ scores.restored[index]) ** 2) == pytest.approx(left)
        inverse = np.linalg.pinv(np.column_stack([effect, design[:, free]]), rtol=1e-10)[0]
        assert scores.amplitude[index] == pytest.approx(inverse @ observed)
        assert scores.amplitude_sigma[index] == pytest.approx(np.linalg.norm(inverse))


def test_the_error_of_a_lead_is_its_scatter_under_noise():
    random = np.random.default_rng(0)
    design, signals, free = (
        random.normal(size=(12, 6)),
        random.normal(size=(2, 6)),
        np.arange(6) < 2,
    )
    noises = random.normal(size=(1000, 12))
    scores = [score(design.T @ design, design.T @ noise, signals, free) for noise in noises]
    leads = [one.gain[0] - one.gain[1] for one in scores]
    assert np.std(leads) == pytest.approx(scores[0].gap_sigma[0, 1], rel=0.07)


def ranked_months(reference_data, output, *options):
    models = reference_data / "models"
    result = command(
        *("rank", reference_data / "l1b/grace_2014-01-15", reference_data / "level2/itsg2018"),
        *("--static", models / "static/GGM05C.gfc.gz"),
        *("--ocean-tides", models / "tides/fes2004_Cnm-Snm.dat.gz"),
        *("--no-aod", "--no-accelerometer", "--min-degree", 9, "--max-degree", 60),
        *("--json", "-o", output, *options),
    )
    assert result.exit_code == 0, result.output
    ranked = json.loads(result.stdout)["models"]
    assert len(ranked) == 162
    return ranked


@pytest.mark.slow
def test_a_real_day_picks_its_own_month(reference_data, tmp_path, record_property):
    best, *others = ranked_months(reference_data, tmp_path / "ranking.html")
    record_property("first_three", [best, *others[:2]])
    assert "2014-01" in best["name"]
    assert best["same_days"]
    assert abs(best["amplitude"] - 1) < 0.15
    assert best["gain"] > 300
    page = (tmp_path / "ranking.html").read_text("utf-8")
    assert best["name"] in page
    assert "flatters" in page
    assert [path.name for path in tmp_path.iterdir()] == ["ranking.html"]


@pytest.mark.slow
@pytest.mark.exhaustive
def test_without_range_rates_it_cannot(reference_data, tmp_path, record_property):
    # GNV1B is smooth, so fewer of its positions say as much.
    settings = 'extends = "default"\nrange_rate.use = false\npositions.step = "60 s"\n'
    (tmp_path / "orbits.toml").write_text(settings)
    ranked = ranked_months(reference_data, tmp_path, "--config", tmp_path / "orbits.toml")
    record_property("place", ["2014-01" in model["name"] for model in ranked].index(True) + 1)
    record_property("largest_gain", ranked[0]["gain"])
    assert ranked[0]["gain"] < 3
    assert not any("2014-01" in model["name"] for model in ranked[:80])
    assert json.loads((tmp_path / "ranking.json").read_text("utf-8"))["models"] == ranked


def test_conventions_are_reconciled_and_amplitudes_scale(small):
    static, truth = gravmodel.read(small.apriori), gravmodel.read(small.truth)
    doubled = truth.assign({kind: 2 * truth[kind] - static[kind] for kind in "cs"})
    other = gravmodel.rescale(gravmodel.convert_tide_system(truth, "tide_free"), 3.986e14, 6.4e6)
    models = {"doubled": doubled, "static": static, "truth": small.truth, "converted": other}
    models["cut"] = gravmodel.truncate(truth, 6)
    configuration = configured(small, max_degree=12, weighting={"rounds": 1})
    with pytest.warns(InputWarning, match=r"1 of the models end below degree 12 \(cut\)"):
        ranking = solver.rank(small.l1b, models, configuration, progress=False)
    gain, amplitude = ranking["gain"].to_series(), ranking["amplitude"].to_series()
    assert set(gain.index[:2]) == {"truth", "converted"}
    assert gain["converted"] == pytest.approx(gain["truth"], rel=1e-6)
    assert amplitude["truth"] == pytest.approx(1, abs=0.02)
    assert amplitude["doubled"] == pytest.approx(amplitude["truth"] / 2, rel=1e-6)
    assert gain["static"] == 0
    assert np.isnan(amplitude["static"])
    before, after = (ranking["range_rate_residual"] ** 2).mean("epoch") ** 0.5
    assert after < before / 2


def test_what_cannot_be_ranked_is_refused_before_the_work(small):
    truth, configuration = gravmodel.read(small.truth), configured(small)
    anomaly = gravmodel.difference(truth, gravmodel.read(small.apriori))
    for models, options, message in [
        ({"anomaly": anomaly}, {}, "anomaly is no whole field"),
        ([small.truth, small.ocean_tides], {}, "ocean_tides"),
        ([truth, truth], {}, "among the models twice"),
        ([], {}, "no model to rank"),
        (truth, {"min_degree": 9}, "between 2 and the highest, 8"),
    ]:
        with pytest.raises(InputError, match=message):
            solver.rank(small.l1b, models, configuration, **options)
