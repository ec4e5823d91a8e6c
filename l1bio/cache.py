"""Knowing that a file has not changed, and keeping what was read from it."""

import hashlib
import threading
from collections.abc import Callable, Hashable
from functools import lru_cache
from pathlib import Path
from typing import Any

import cachetools
import xarray as xr

from gravmodel.support.errors import collected_warnings, warn
from gravmodel.support.files import zips
from gravmodel.support.files.text import PathLike

Loader = Callable[..., xr.Dataset]

_LEAST_BYTES = 2**16  # so that tiny entries are bounded in number too


def fingerprint(path: PathLike) -> tuple[int, ...]:
    """Return the size, and what else tells cheaply that a file has changed within this process.

    Copying tools can keep the time of last modification, but not that of the last change.
    """
    status = (zips.archive_of(Path(path)) or Path(path)).stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


def content_digest(path: PathLike) -> str:
    """Return the SHA-256 of a file, or of the zip file that holds it."""
    return _digest((zips.archive_of(Path(path)) or Path(path)).absolute(), fingerprint(path))


@lru_cache(maxsize=4096)
def _digest(path: Path, _version: tuple[int, ...]) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def kept(capacity: int, key: Callable[..., Hashable]) -> Callable[[Loader], Loader]:
    """Keep a function's latest datasets, up to some bytes, and compute none twice at once.

    The warnings of a computation come again with each use of its result.
    """

    def decorate(load: Loader) -> Loader:
        cache: Any = cachetools.LRUCache(capacity, lambda entry: max(entry[0].nbytes, _LEAST_BYTES))

        @cachetools.cached(cache, key, condition=threading.Condition())
        def with_warnings(*arguments: Any, **options: Any) -> tuple[xr.Dataset, list[str]]:
            with collected_warnings() as messages:
                return load(*arguments, **options), messages

        def use(*arguments: Any, **options: Any) -> xr.Dataset:
            dataset, messages = with_warnings(*arguments, **options)
            for message in messages:
                warn(message)
            return dataset

        return use

    return decorate
