import pytest

from tests.l1bio.downloads.archive import serving


@pytest.fixture(autouse=True)
def archive(monkeypatch):
    with serving(monkeypatch) as server:
        yield server
