"""Run tasks and whatever they need first, in a work folder, on this machine or on a cluster."""

import shutil
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from gravmodel.support.errors import InputError
from gravmodel.support.threads import blas_threads, thread_count, thread_map
from solver.execution.cluster import Cluster, connect
from solver.execution.job import Job
from solver.execution.progress import progress_bar
from solver.execution.tasks import Call, Kind, Task

WORK_FOLDER = "gracefield-work"


class ThisMachine:
    """Threads of the running process."""

    concurrent_months = 1
    """How many months are worth running side by side."""

    def run(self, calls: Sequence[Call], wide: bool, advance: Callable[[], None]) -> None:
        """Make narrow calls side by side, and wide ones in turn."""

        def make(call: Call) -> None:
            call.run()
            advance()

        with blas_threads(thread_count()):
            for group in [[call] for call in calls] if wide else [list(calls)]:
                thread_map(make, group)


Machines = ThisMachine | Cluster


class Runner:
    """Runs one solution's tasks, and keeps the time that each stage takes."""

    def __init__(self, machines: Machines, progress: bool = True, prefix: str = "") -> None:
        self._machines, self._progress, self._prefix = machines, progress, prefix
        self.seconds: dict[str, float] = defaultdict(float)

    def ensure(self, tasks: Sequence[Task]) -> None:
        """Run the tasks whose results are not yet kept."""
        groups: dict[Kind, dict[Any, Task]] = defaultdict(dict)
        for task in tasks:
            groups[task.kind][task.key or task] = task
        for group in groups.values():
            if missing := [task for task in group.values() if not task.entry.exists()]:
                self._make(missing)

    def _make(self, tasks: list[Task]) -> None:
        needs = [need for task in tasks for need in task.needs]
        # Transient results come last, since making the others could use them up.
        self.ensure(sorted(needs, key=lambda need: need.kind.transient))
        kind, started = tasks[0].kind, time.perf_counter()
        shown = self._progress and bool(kind.description)
        with progress_bar(self._prefix + kind.description, len(tasks), shown) as advance:
            self._machines.run([task.call for task in tasks], kind.wide, advance)
        for need in needs:
            if need.kind.transient:
                need.entry.remove()
        for task in () if kind.transient else tasks:
            task.release()
        self.seconds[kind.stage] += time.perf_counter() - started


@contextmanager
def _claimed(work: Path) -> Iterator[None]:
    """Keep a second run out, and leave no empty work folder. A kill frees the lock too."""
    work.mkdir(parents=True, exist_ok=True)
    lock = FileLock(work / "lock", blocking=False)
    try:
        lock.acquire()
    except Timeout as error:
        cause = "another run is writing to this folder; wait for it, or choose another with -o"
        raise InputError(cause, work.parent) from error
    try:
        yield
    finally:
        if not any(path.is_dir() for path in work.iterdir()):
            shutil.rmtree(work, ignore_errors=True)
        lock.release()


@contextmanager
def workspace(job: Job, output: Path, scheduler: str | None) -> Iterator[Machines]:
    """Claim the work folder within `output`, and connect to the cluster if there is one."""
    if scheduler and job.nonce:
        raise InputError(
            "a cluster's workers read data and models from files and run only the installed code; "
            "do without the scheduler for datasets, forces or parameters from a script"
        )
    cluster = connect(scheduler) if scheduler else nullcontext(ThisMachine())
    with _claimed(output / WORK_FOLDER), cluster as machines:
        yield machines
