from dataclasses import replace

import numpy as np
import pytest

from solver.equations.adjustment.state import Estimate, Phase
from solver.equations.design.rows import DayRows
from solver.equations.parameters.terms import Values
from solver.numerics.coefficients import Numbering
from tests.solver.running import configured, first_day, fitted, learned, with_arcs

GROUPS = {
    "scales": [{"degree": 1}],
    "periodic_biases": [{"span": "24 h"}],
    "phase_centre": {},
    "shadow_steps": {},
    "position_errors": {},
    "tides": {"max_degree": 3, "waves": ["M2", "S2", "N2", "K1", "O1"]},
}


@pytest.fixture(scope="module")
def current(small):
    day = first_day(small, configured(small, constrained=GROUPS))
    day = replace(day, estimate=Estimate(np.zeros((2, 4, 4))))  # as after a first iteration
    return with_arcs(day, [slice(0, 2400), slice(2400, 4000)])


@pytest.mark.parametrize(
    ("group", "size", "tolerance"),
    [
        ("ocean tide error", 1e-11, 0.03),  # the modulations of its partials are good to 1 %
        ("periodic bias", 1e-10, 1e-3),
        ("scale deviation", 1e-3, 1e-3),
        ("phase centre", 1e-2, 1e-3),
        ("range step at the shadow", 1e-5, 1e-3),
        ("origin of the positions", 1e-2, 1e-3),
        ("position offset", 1e-2, 1e-3),
        ("geomagnetic band", 1e-2, 1e-3),
    ],
)
def test_columns_agree_with_finite_differences(current, group, size, tolerance):
    (tides,), numbering = current.estimated_groups(), Numbering(3)
    parameters = [*tides.parameters, *current.monthly_parameters()]
    changes = np.random.default_rng(0).normal(0, size, len(parameters))
    changes *= [parameter.name == group for parameter in parameters]
    values = Values(zip((one.key for one in parameters), changes.tolist(), strict=True))
    before, after = (
        DayRows(day, 3, parameters).matrices(numbering, len(numbering), [tides])[0][
            len(numbering) :
        ]
        for day in (current, replace(current, estimate=replace(current.estimate, values=values)))
    )
    # The rows without gravity are rotated along with the residuals, so compare right-hand sides.
    expected = before[:-1] @ (changes @ before[:-1])
    found = before[:-1] @ before[-1] - after[:-1] @ after[-1]
    scale = np.linalg.norm(before[:-1], axis=1)
    assert np.linalg.norm((found - expected) / scale) < tolerance * np.linalg.norm(expected / scale)


def test_harmonics_share_a_variance_under_sigmas_that_fall(small):
    harmonics = {"cycles": [3, 6], "axes": ["x"], "sigma": 4e-10, "falloff": 2}
    day = first_day(small, configured(small, constrained={"periodic_biases": [harmonics]}))
    found = [one for one in day.monthly_parameters() if one.group]
    assert {one.component for one in found} == {f"x of {name}, 3 to 6/rev, month" for name in "CD"}
    assert {(one.function[4:], one.sigma) for one in found} == {("3/rev", 4e-10), ("6/rev", 1e-10)}


def test_tides_oscillate_with_their_published_periods(current):
    (tides,) = current.estimated_groups()
    cosine, sine = tides.time.envelopes(current.day.data.epochs).reshape(5, 2, -1).swapaxes(0, 1)
    angle = np.unwrap(np.arctan2(sine, cosine))
    hours = 2 * np.pi / np.diff(angle).mean(axis=1) * 5 / 3600
    np.testing.assert_allclose(hours, [12.4206, 12.0, 12.6583, 23.9345, 25.8193], atol=1e-4)


def test_a_wandering_bias_frees_its_own_axis(small):
    configuration = configured(
        small, models={"static": small.truth}, constrained={"wander": {}}, range_rate_terms=[]
    )
    days = [with_arcs(first_day(small, configuration), [slice(0, 4000)]) for _ in range(2)]
    satellite = days[1].day.data.satellites[0]
    hours = np.arange(17280) / 720
    satellite.acceleration[:, 1] += np.interp(hours, range(25), 1e-7 * (-1) ** np.arange(25))
    assert not fitted(days[1]).fit.factors  # not under weights that are only assumed
    noise = learned(days[:1], days[0].estimate)[0].noise
    quiet, troubled = (
        fitted(replace(day, noise=noise, phase=Phase.LEARNING)).fit.factors for day in days
    )
    component = "bias wander", f"y of {satellite.name}"
    # The nodes' RMS is 100 nm/s². If the data saw only their pattern, it would count √7 times.
    assert 80e-9 < 1e-9 * troubled[component] ** 0.5 < 265e-9
    assert troubled[component] > 30 * quiet[component]
