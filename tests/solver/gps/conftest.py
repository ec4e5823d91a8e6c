import numpy as np
import pytest

import l1bio
from solver.gps import Gps
from solver.gps.model import form_equations
from solver.gps.sources import Sources
from solver.gps.tracking import track
from solver.simulation import Scenario, simulate


@pytest.fixture(scope="session")
def mission(tmp_path_factory):
    """A noisy day with GPS data, and no kinematic orbits."""
    scenario = Scenario(
        days=1, max_degree=6, rates="light", gps=True, gps_slips=14, kinematic=False
    )
    return simulate(tmp_path_factory.mktemp("gps"), scenario)


@pytest.fixture(scope="session")
def tracking(mission):
    sources = Sources.find(l1bio.Catalogue(mission.l1b), "C", np.datetime64("2019-07-01"))
    return track(form_equations(sources, Gps(), 30), Gps(), 30)
