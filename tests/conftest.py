import gc
import os
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick",
    derandomize=True,
    max_examples=25,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("quick")
# numba and the test suite keep millions of objects, which each full collection would visit.
gc.set_threshold(50_000)

BESIDE_THE_CHECKOUT = Path(__file__).resolve().parents[2] / "shared" / "data"
REFERENCE_DATA = Path(os.environ.get("GRACEFIELD_REFERENCE_DATA") or BESIDE_THE_CHECKOUT).resolve()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Whatever needs a simulation, a solution or real files is slow."""
    for item in items:
        if {"once", "reference_data"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def once(tmp_path_factory):
    """Fill the folder of a name by a function, once for all processes of a test run."""
    base = tmp_path_factory.getbasetemp()
    root = base.parent if os.environ.get("PYTEST_XDIST_WORKER") else base

    def made(name, fill):
        folder, done = root / name, root / f"{name}.done"
        with FileLock(root / f"{name}.lock"):
            if not done.exists():
                fill(folder)
                done.touch()
        return folder

    return made


@pytest.fixture(scope="session")
def reference_data():
    """The folder of real files and independent reference values."""
    if not REFERENCE_DATA.is_dir():
        reason = f"the reference data are not in {REFERENCE_DATA}; set GRACEFIELD_REFERENCE_DATA"
        if os.environ.get("GRACEFIELD_REQUIRE_REFERENCE_DATA"):
            pytest.fail(reason)
        pytest.skip(reason)
    return REFERENCE_DATA
