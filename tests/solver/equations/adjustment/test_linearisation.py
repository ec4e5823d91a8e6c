from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest

from solver.equations.adjustment.linearisation import ArcLinearisation, ArcModel
from solver.equations.parameters.terms import Values
from tests.solver.running import configured, first_day, fitted, with_arcs

# A word of each kind of parameter, and a step that moves the orbit by about a metre.
STEPS = {
    "position y of C": 1.0,
    "scale xz of D": 0.1,
    "bias y of C, degree 2": 1e-6,
    "along_track acceleration of D, degree 1": 1e-6,
    "radial acceleration of both satellites, sin 2/rev": 1e-6,
    "range_rate term, cos 1/rev": 1e-6,
    "laser scale": 1e-6,
    "laser time shift": 1e-3,
}


@pytest.mark.parametrize("approach", ["dynamic", "short_arc"])
def test_design_columns_agree_with_finite_differences(small, approach):
    configuration = configured(
        small,
        orbit={"approach": approach},
        laser={"use": True},
        accelerometer={"scale_span": "arc"},
        accelerations=[
            {"span": "20 min", "degree": 1},
            {"span": "arc", "cycles": [2], "common": True},
        ],
    )
    current = with_arcs(first_day(small, configuration), [slice(100, 1500)])
    model = ArcModel(current, 0, current.arcs()[0])
    start = ArcLinearisation(
        model, {name: one.states for name, one in current.fit.orbits[0].items()}, Values()
    )
    linear = ArcLinearisation(model, start.moved(Values(), defaultdict(float)), Values())
    designs = [linear.design(series, monthly=False) for series in linear.series]
    for word, step in STEPS.items():
        parameter = next(
            one for design in designs for one in design.parameters if word in one.label
        )

        def residuals(value, parameter=parameter):
            values = Values({parameter.key: value})
            states = linear.moved(values, defaultdict(float, {parameter: value}))
            return [series.residual for series in model.observe(states, values)]

        for design, above, below in zip(designs, residuals(step), residuals(-step), strict=True):
            expected, found = (below - above).T / (2 * step), 0.0
            if parameter in design.parameters:
                found = design.columns[design.parameters.index(parameter)]
            assert np.nanmax(np.abs(found - expected)) <= 1e-3 * np.nanmax(
                np.abs(expected)
            ) + 1e-8 / step * (len(expected) > 1)


def test_an_arc_that_cannot_be_fitted_is_excluded_with_its_reason(small):
    current = with_arcs(first_day(small, configured(small)), [slice(0, 1200), slice(1200, 2400)])
    broken = current.fit.orbits[1]["C"]
    noise = np.random.default_rng(0).normal(0, 300.0, broken.background.shape)
    current.fit.orbits[1]["C"] = replace(broken, background=noise)
    fit = fitted(current).fit
    assert list(fit.orbits) == [0]
    assert [(str(one.start)[11:19], one.reason) for one in fit.exclusions] == [
        ("01:40:00", "the orbit fit does not converge")
    ]
