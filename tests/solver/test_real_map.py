"""A map of water from the real day, scored against CSR's whole month."""

import pytest
from references.real_map import RealDay

import solver

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::gravmodel.InputWarning")]


def scores(real, series=None, **changes):
    settings = solver.configure(real.configuration, **changes)
    return real.score(solver.estimate(real.l1b, settings, signal_from=series, progress=False))


def test_one_day_shows_the_month_on_land(reference_data):
    correlation, explained = scores(RealDay(reference_data))
    assert correlation > 0.78
    assert explained > 0.55


@pytest.mark.exhaustive
def test_other_years_help_and_only_with_range_rates(reference_data):
    real = RealDay(reference_data)
    correlation, explained = scores(real, real.other_years())
    assert correlation > 0.83
    assert explained > 0.68
    assert scores(real, real.other_years(), range_rate={"use": False})[1] < 0.05
