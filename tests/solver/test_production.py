"""The path that users run: `default` above degree 35, in single precision and with the filter."""

from dataclasses import replace

import numpy as np
import pytest

import solver
from solver.equations.adjustment.state import Phase
from solver.estimation.accumulation import accumulate_normals
from solver.estimation.solution import solve
from solver.numerics.coefficients import Numbering
from solver.simulation import Scenario
from tests.solver.running import configured, errors_in_sigmas

DEGREE = 36


@pytest.mark.filterwarnings("ignore::gravmodel.InputWarning")
def test_default_gives_the_field_of_textbook_rows_in_double_precision(simulated, monkeypatch):
    events = "short_gap", "phase_break", "range_rate_outlier"
    simulation = simulated(Scenario(days=3, max_degree=DEGREE, rates="light", events=events))
    once = {"rounds": 1, "settle": False}
    configuration = configured(simulation, "default", DEGREE, weighting=once)
    formed = []

    def recording(days, *arguments):
        formed.append((days, arguments, accumulate_normals(days, *arguments)))
        return formed[-1][-1]

    monkeypatch.setattr("solver.estimation.steps.accumulate_normals", recording)
    solution = solver.estimate(simulation.l1b, configuration, progress=False)
    days, (degree, precision, omission), normals = formed[-1]
    assert (len(days), degree, precision) == (3, DEGREE, "single")
    assert {"ocean tide error", "omitted coefficient"} < {one.group for one in normals.monthly}
    assert 1 / 1.5 < np.sqrt(np.mean(errors_in_sigmas(solution, simulation.truth) ** 2)) < 1.5

    # Textbook rows take minutes for a day, so the last day keeps one arc, and only that has them.
    *others, last = days
    last = replace(last, fit=replace(last.fit, orbits={0: last.fit.orbits[0]}))
    settings = solver.configure(last.configuration, estimation={"rows": "textbook"})
    fast = solve(accumulate_normals([*others, last], degree, "single", omission))
    slow = [*others, replace(last, configuration=settings)]
    normals = accumulate_normals(slow, degree, "double", omission)
    field = slice(len(Numbering(DEGREE)))

    def shift(textbook):
        return np.abs((fast.change - textbook.change) / textbook.sigma)[field].max()

    # Three days leave the likelihood of some variances flat, and rounding decides where their
    # search ends. That alone moves the field by up to 0.05 σ, so the close comparison shares them.
    alike = solve(replace(normals, phase=Phase.FIRST, factors=fast.factors))
    assert 0 < shift(alike) < 0.01 and shift(solve(normals)) < 0.1
    np.testing.assert_allclose(fast.sigma[field], alike.sigma[field], rtol=2e-4)
