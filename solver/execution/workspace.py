"""The work folder of a run, and the machines that it runs on."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

from filelock import FileLock, Timeout

from gravmodel.support.errors import InputError
from solver.execution.cluster import connect
from solver.execution.job import Job
from solver.execution.runner import Machines, ThisMachine

WORK_FOLDER = "gracefield-work"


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
