"""Make calls on a Dask cluster whose workers see the same folders as the client."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from gravmodel.support.errors import InputError
from gravmodel.support.threads import stay_on_one_core
from solver.execution.store import FileEntry, program_digest
from solver.execution.tasks import Call

_CONNECTION_SECONDS = 20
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
        """Enough to keep all threads busy, also of workers that are still queued."""
        return max(sum(self._client.nthreads().values()) // _THREADS_PER_MONTH, 4)

    def run(self, calls: Sequence[Call], wide: bool, advance: Callable[[], None]) -> None:
        """Submit all calls. Dask gives those of a lost worker to another."""
        from distributed import KilledWorker, as_completed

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
            self._client.cancel([future for future in futures if not future.done()])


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
    with client:
        yield Cluster(client)
