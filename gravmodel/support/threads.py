"""One pool of threads at a time, so that the kernels and BLAS never fight over the cores."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import copy_context
from functools import cache, cached_property
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from gravmodel.support.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")

# Much of reading holds the interpreter lock, so more threads only cost memory.
_MOST_READERS = 4

_here = threading.local()


class computed_once(cached_property[Result]):
    """A `cached_property` without Python 3.11's lock, which all instances of a class share."""

    def __init__(self, function: Callable[[Any], Result]) -> None:
        super().__init__(function)
        self.lock = nullcontext()


def thread_count() -> int:
    """Return the number of cores to use: GRACEFIELD_THREADS, or all that the process may."""
    setting = os.environ.get("GRACEFIELD_THREADS", "").strip()
    if setting:
        if not setting.isdecimal() or int(setting) < 1:
            raise InputError(f"GRACEFIELD_THREADS must be a positive whole number, not {setting!r}")
        return int(setting)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@cache
def _libraries() -> ThreadpoolController:
    # The controller sees only libraries that are loaded, and SciPy brings a BLAS of its own.
    import scipy.linalg  # noqa: F401

    return ThreadpoolController()


@contextmanager
def blas_threads(count: int) -> Iterator[None]:
    """Give BLAS this many threads, unless the caller is itself one of many threads."""
    if getattr(_here, "in_pool", False):
        yield
        return
    with _libraries().limit(limits=count, user_api="blas"):
        yield


def _join_pool() -> None:
    _here.in_pool = True


def stay_on_one_core() -> None:
    """Mark the calling thread as one of many, as in a cluster's worker."""
    _join_pool()
    _libraries().limit(limits=1, user_api="blas")


def thread_map(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Apply `function` to all items on all cores. Inside such a call, it runs them in turn."""
    return _map(function, list(items), thread_count(), blas_threads(1))


def read_in_threads(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Do as `thread_map` for work that unpacks and parses: on a few cores, with BLAS left alone."""
    return _map(function, list(items), min(thread_count(), _MOST_READERS), nullcontext())


def _map(
    function: Callable[[Item], Result],
    items: list[Item],
    threads: int,
    setting: AbstractContextManager[None],
) -> list[Result]:
    workers = min(threads, len(items))
    if workers < 2 or getattr(_here, "in_pool", False):
        return [function(item) for item in items]
    with setting:
        pool = ThreadPoolExecutor(workers, initializer=_join_pool)
        try:
            # The caller's context goes along, and with it the collector of warnings.
            context = copy_context()
            return list(pool.map(lambda item: context.copy().run(function, item), items))
        finally:
            pool.shutdown(cancel_futures=True)
