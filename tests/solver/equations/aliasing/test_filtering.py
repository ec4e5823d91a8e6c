import numpy as np
import pytest
from scipy.linalg import block_diag

from solver.config.section import seconds
from solver.equations.aliasing.prior import generic_sigmas
from solver.equations.design.rows import DayRows
from solver.estimation.accumulation import accumulate_normals
from solver.numerics.coefficients import Numbering
from tests.solver.running import configured, correlations, linearised_days, symmetric, with_arcs

NUMBERING = Numbering(4)


def eliminated_jointly(days, settings):
    """The normals once the constrained errors of all nodes and arcs are eliminated."""
    nodes = np.arange(0, len(days) * 86400 + 1, seconds(settings.step))
    degree = NUMBERING.labels[1]
    sigmas, varying = generic_sigmas(4)[degree, None], degree <= settings.max_degree
    designs, effects, steady = [], [], []
    for number, current in enumerate(days):
        rows, time = (
            DayRows(current, 4, current.monthly_parameters()),
            86400 * number + np.arange(0, 86400, 5),
        )

        def effect_of(modulation, rows=rows):
            return sigmas * rows.gravity(NUMBERING, modulation)

        hats = (np.interp(time, nodes, unit) for unit in np.eye(len(nodes)))
        boxes = (np.isin(time, time[span]).astype(float) for span in current.day.data.arcs)
        designs.append(rows.matrix(NUMBERING))
        effects.append(np.vstack([effect_of(hat)[varying] for hat in hats]))
        steady.append(np.vstack([effect_of(box)[~varying] for box in boxes]))
    design, steady = np.hstack(designs), block_diag(*steady)
    effect = np.vstack([np.hstack(effects), steady])
    in_time = np.exp(-np.abs(nodes - nodes[:, None]) / seconds(settings.correlation_time))
    constraint = np.kron(np.linalg.inv(in_time), np.eye(varying.sum()))
    constraint = block_diag(constraint, np.eye(len(steady)))
    coupling = effect @ design.T
    lost = coupling.T @ np.linalg.solve(constraint + effect @ effect.T, coupling)
    return design @ design.T - lost, lost


WHOLE, APART = [slice(0, 2000)], [slice(0, 1440), slice(1440, 4000)]
GAPS = [slice(0, 1000), slice(1100, 2000), slice(2880, 4000)]
STEADY = {"max_degree": 3, "steady_degree": 4}


@pytest.mark.parametrize(
    ("aliasing", "changes", "spans"),
    [
        pytest.param({"step": "12 h"}, {}, None, id="arcs between the same nodes"),
        pytest.param(STEADY | {"step": "2 h"}, {"range_rate_terms": []}, APART, id="steady errors"),
        pytest.param(STEADY, {"estimation": {"rows": "textbook"}}, WHOLE, id="textbook rows"),
        pytest.param({}, {"accelerometer": {"bias_x": {"span": "day"}}}, None, id="shared bias"),
        pytest.param({"step": "2 h"}, {}, GAPS, id="long gaps"),
    ],
)
def test_the_filter_equals_eliminating_all_errors_at_once(small, aliasing, changes, spans):
    aliasing = {"max_degree": 4, "correlation_time": "20 h"} | aliasing
    configuration = configured(small, aliasing=aliasing, **changes)
    days = linearised_days(small, configuration)[:2]
    if spans:
        days = [with_arcs(current, spans) for current in days]
    expected, lost = eliminated_jointly(days, configuration.aliasing)
    found = symmetric(accumulate_normals(days, 4))
    assert len(days) == 2
    assert correlations(lost, expected).max() > 0.1
    np.testing.assert_allclose(correlations(found - expected, expected), 0, atol=1e-7)
