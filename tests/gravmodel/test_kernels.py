import errno
import os
import subprocess
import sys
from pathlib import Path

import numba
import pytest

from gravmodel.support.errors import PACKAGES
from gravmodel.support.kernels import compiled

ROOT = Path(__file__).parents[2]
SOURCES = {
    "__init__": "",
    "constants": "FACTOR = 2",
    "unrelated": "",
    "inner": """
from gravmodel.support.kernels import compiled
from toy.constants import FACTOR

@compiled()
def scaled(x):
    return FACTOR * x
""",
    "outer": """
from gravmodel.support.kernels import compiled
from toy import inner

@compiled()
def shifted(x):
    return inner.scaled(x) + 1
""",
}


@pytest.mark.slow
def test_a_kernel_is_compiled_anew_only_when_something_that_it_imports_changes(tmp_path):
    def result_and_cache_hits():
        code = (
            f"import sys; sys.path.append({str(tmp_path)!r}); from toy.outer import shifted;"
            "print(shifted(10), len(shifted.stats.cache_hits))"
        )
        return subprocess.check_output([sys.executable, "-Bc", code], cwd=ROOT, text=True).split()

    (package := tmp_path / "toy").mkdir()
    for name, source in SOURCES.items():
        (package / f"{name}.py").write_text(source)
    assert result_and_cache_hits() == ["21", "0"]
    (package / "unrelated.py").write_text("FACTOR = 5")
    assert result_and_cache_hits() == ["21", "1"]
    (package / "constants.py").write_text("FACTOR = 3")
    assert result_and_cache_hits() == ["31", "0"]


def test_no_kernel_is_cached_by_numba_alone():
    files = [file for package in PACKAGES for file in (ROOT / package).rglob("*.py")]
    caching = {
        file.relative_to(ROOT).as_posix() for file in files if b"cache=True" in file.read_bytes()
    }
    assert caching == {"gravmodel/support/kernels.py"}


def test_a_kernel_works_where_no_cache_can_be_written(monkeypatch):
    def refuse(*_arguments, **_options):
        raise PermissionError

    monkeypatch.setattr(os, "makedirs", refuse)
    kernel = compiled()(lambda x: x + 1)
    assert kernel(1) == 2 and kernel.stats.cache_path is None


def test_a_kernel_works_where_the_disk_is_full(monkeypatch, tmp_path):
    def full(*_arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(numba.core.caching.IndexDataCacheFile, "save", full)
    assert compiled()(lambda x: x + 2)(1) == 3
