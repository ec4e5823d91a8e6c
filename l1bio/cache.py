"""A bounded cache that threads can share."""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

from gravmodel.support.errors import collected_warnings, warn
from gravmodel.support.files import zips
from gravmodel.support.files.text import PathLike

Value = TypeVar("Value")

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


class Cache:
    """Keeps the latest results up to a number of bytes, and computes none twice at once.

    The warnings of a computation are kept with its result, and come again with each use.
    """

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._entries: OrderedDict[Hashable, tuple[Any, int, list[str]]] = OrderedDict()
        self._under_way: set[Hashable] = set()
        self._changed = threading.Condition()

    def get(
        self, key: Hashable, compute: Callable[[], Value], size: Callable[[Value], int]
    ) -> Value:
        """Return the result kept under `key`, computing it if there is none."""
        with self._changed:
            self._changed.wait_for(lambda: key not in self._under_way)
            if key in self._entries:
                self._entries.move_to_end(key)
                value, _, messages = self._entries[key]
                for message in messages:
                    warn(message)
                return value
            self._under_way.add(key)
        try:
            with collected_warnings(pass_on=True) as messages:
                value = compute()
            self._keep(key, value, max(size(value), _LEAST_BYTES), messages)
            return value
        finally:
            with self._changed:
                self._under_way.discard(key)
                self._changed.notify_all()

    def _keep(self, key: Hashable, value: Any, size: int, messages: list[str]) -> None:
        with self._changed:
            self._entries[key] = (value, size, messages)
            total = sum(size for _, size, _ in self._entries.values())
            while total > self._capacity and len(self._entries) > 1:
                total -= self._entries.popitem(last=False)[1][1]
