import pytest

from solver.simulation import Scenario, simulate


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    """Two noisy days across the end of a month, with gaps, outliers and the laser."""
    scenario = Scenario(
        days=2,
        max_degree=12,
        start="2019-06-30",
        rates="light",
        laser=True,
        events=("short_gap", "long_gap", "phase_break", "range_rate_outlier"),
    )
    return simulate(tmp_path_factory.mktemp("small"), scenario)
