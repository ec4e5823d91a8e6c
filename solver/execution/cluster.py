"""Make calls on a Dask cluster whose workers see the same folders as the client."""

import logging
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from gravmodel.support.errors import InputError
from gravmodel.support.threads import stay_on_one_core
from solver.execution.store import FileEntry, program_digest
from solver.execution.tasks import Call

_CONNECTION_SECONDS = 20
_NOISY_LOGGERS = "distributed", "distributed.client", "distributed.batched", "tornado.application"
# A month has many small tasks but few large ones, so it keeps about this many threads busy.
_THREADS_PER_MONTH = 4


def _run_on_worker(call: Call, program: str) -> None:
    assert isinstance(call.entry, FileEntry)
    if program_digest() != program:
        raise InputError("a worker runs another version of gracefield; install the same on all")
    if not call.entry.path.parent.is_dir():
        cause = "a worker does not see this folder; put data and output on a shared file system"
        raise InputError(cause, call.entry.path.parent)
    stay_on_one_core()
    if not call.entry.exists():  # a worker may have been lost after it stored its result
        call.run()


class Cluster:
    """Each of a worker's threads makes one call at a time, on one core."""

    def __init__(self, client: Any) -> None:
        self._client = client

    @property
    def concurrent_months(self) -> int:
        """Enough months to keep all threads busy, also of workers that are still queued."""
        with _reporting_loss():
            return max(sum(self._client.nthreads().values()) // _THREADS_PER_MONTH, 4)

    def run(self, calls: Sequence[Call], wide: bool, advance: Callable[[], None]) -> None:
        """Submit all calls. Dask gives a lost worker's calls to another."""
        from distributed import KilledWorker, as_completed

        with _reporting_loss():
            futures = [
                self._client.submit(_run_on_worker, call, program_digest(), pure=False)
                for call in calls
            ]
            try:
                for future in as_completed(futures, loop=self._client.loop):
                    future.result()
                    advance()
            except KilledWorker as error:
                cause = "one task ended several workers in turn; give each thread more memory"
                raise InputError(cause) from error
            finally:
                if self._client.status == "running":
                    self._client.cancel([future for future in futures if not future.done()])


class ClusterLost(ConnectionError):
    """The scheduler has gone, which ends the whole run and not one month."""


@contextmanager
def _reporting_loss() -> Iterator[None]:
    from distributed.client import ClosedClientError
    from distributed.comm import CommClosedError

    lost = CancelledError, ClosedClientError, CommClosedError, ConnectionError, TimeoutError
    try:
        yield
    except lost as error:
        raise ClusterLost(
            "the connection to the Dask scheduler is lost; the finished steps are kept, and the "
            "same command resumes the run"
        ) from error


@contextmanager
def connect(address: str) -> Iterator[Cluster]:
    """Connect to a running scheduler."""
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            '--scheduler needs Dask: install gracefield with the extra "cluster"'
        ) from error
    try:
        client = Client(address, timeout=_CONNECTION_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address} ({error})") from error
    # Dask logs a traceback for each attempt to reach a scheduler that has gone.
    loggers = [logging.getLogger(name) for name in _NOISY_LOGGERS]
    levels = [logger.level for logger in loggers]
    try:
        for logger in loggers:
            logger.setLevel(logging.CRITICAL + 1)
        yield Cluster(client)
    finally:
        with suppress(OSError):
            client.close()
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
