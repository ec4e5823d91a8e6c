import shutil

import pytest

from tests.solver.inputs.mission import Mission


@pytest.fixture(scope="session")
def clean_day(tmp_path_factory):
    return Mission(tmp_path_factory.mktemp("clean")).complete().folder


@pytest.fixture
def mission(clean_day, tmp_path):
    """One faultless day, whose files a test may replace."""
    return Mission(shutil.copytree(clean_day, tmp_path / "l1b"))
