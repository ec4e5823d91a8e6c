import pytest

from solver.simulation import EVENTS, Scenario, simulate

QUIET = {"days": 2, "max_degree": 8, "rates": "light", "noise": "none", "aod_errors": False}


@pytest.fixture(scope="package")
def clean(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("clean"), Scenario(**QUIET, laser=True))


@pytest.fixture(scope="package")
def eventful(tmp_path_factory):
    """The same orbits but for the yaw turn, with noise in the kinematic orbits alone."""
    settings = QUIET | {"noise": "white", "noise_sources": ["kinematic"], "events": EVENTS}
    return simulate(tmp_path_factory.mktemp("eventful"), Scenario(**settings, laser=True))
