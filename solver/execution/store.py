"""Where results are kept: on disk, under names that follow from all they depend on, or in memory.

A result is kept with the warnings that it gave rise to, and loading it issues them again. So
they reach the user and the outputs also from a worker, and in a run that resumes.
"""

import hashlib
import io
import pickle
import shutil
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from gravmodel.support.errors import InputError, warn
from gravmodel.support.files.atomic import atomic_path
from solver.execution.job import Job
from solver.execution.tasks import Entry
from solver.forces import Background


@cache
def program_digest() -> str:
    """Return a digest of the code and tables that decide the results."""
    digest = hashlib.sha256()
    for package in ("gravmodel", "l1bio", "solver", "validate"):
        for path in sorted(Path(str(resources.files(package))).rglob("*")):
            if path.is_file() and "__pycache__" not in path.parts:
                digest.update(path.read_bytes())
    return digest.hexdigest()


class _Pickler(pickle.Pickler):
    """Writes a name in place of what belongs to the job, so that a result outlives its job."""

    job: Job

    def persistent_id(self, item: Any) -> str | int | None:
        if isinstance(item, Background):
            return "background"
        groups = enumerate(self.job.parameters)
        return next((index for index, group in groups if item is group), None)


class _Unpickler(pickle.Unpickler):
    job: Job

    def persistent_load(self, name: str | int) -> Any:
        return getattr(self.job, name) if isinstance(name, str) else self.job.parameters[name]


def _read_buffers(file: io.BufferedReader) -> list[np.ndarray]:
    """Read the arrays into NumPy's own memory, whose large pages fill several times faster."""
    buffers = [np.empty(size, np.uint8) for size in pickle.load(file)]
    if any(file.readinto(buffer.data) < len(buffer) for buffer in buffers):
        raise EOFError
    return buffers


@dataclass(frozen=True)
class FileEntry(Entry):
    """The place of one result on disk."""

    path: Path
    job: Job

    def exists(self) -> bool:
        """Tell whether the result is there."""
        return self.path.exists()

    def load(self) -> Any:
        """Return the result, and issue its warnings."""
        try:
            with self.path.open("rb") as file:
                unpickler = _Unpickler(io.BytesIO(pickle.load(file)), buffers=_read_buffers(file))
                unpickler.job = self.job
                value, messages = unpickler.load()
        except (pickle.UnpicklingError, EOFError) as error:
            self.remove()
            cause = "this stored result was damaged and is now removed; give the command again"
            raise InputError(cause, self.path) from error
        for message in messages:
            warn(message)
        return value

    def save(self, value: Any, messages: list[str]) -> None:
        """Store the result, whole or not at all."""
        with atomic_path(self.path) as temporary, temporary.open("wb") as file:
            frame = io.BytesIO()
            buffers: list[pickle.PickleBuffer] = []
            pickler = _Pickler(frame, pickle.HIGHEST_PROTOCOL, buffer_callback=buffers.append)
            pickler.job = self.job
            pickler.dump((value, messages))
            pickle.dump(frame.getvalue(), file)
            pickle.dump([buffer.raw().nbytes for buffer in buffers], file)
            file.writelines(buffer.raw() for buffer in buffers)

    def remove(self) -> None:
        """Delete the result, if it is there."""
        self.path.unlink(missing_ok=True)


class MemoryEntry(Entry):
    """A result that lasts as long as something refers to it."""

    def __init__(self) -> None:
        self._kept: tuple[Any, list[str]] | None = None

    def exists(self) -> bool:
        """Tell whether the result is there."""
        return self._kept is not None

    def load(self) -> Any:
        """Return the result, and issue its warnings."""
        assert self._kept is not None
        for message in self._kept[1]:
            warn(message)
        return self._kept[0]

    def save(self, value: Any, messages: list[str]) -> None:
        """Keep the result."""
        self._kept = value, messages

    def remove(self) -> None:
        """Let go of the result."""
        self._kept = None


@dataclass
class Store:
    """A folder of results."""

    folder: Path
    _bulky: dict[Path, bool] = field(default_factory=dict)

    def entry(self, name: str, job: Job, bulky: bool) -> FileEntry:
        """Return the place of a result that belongs to this run."""
        path = self.folder / f"{name}.pickle"
        self._bulky[path] = bulky
        return FileEntry(path, job)

    def prune(self, bulky: bool) -> None:
        """Remove older settings' results and half-written files; if `bulky`, large results too."""
        kept = {path for path, is_bulky in self._bulky.items() if not (bulky and is_bulky)}
        remove(path for path in self.folder.iterdir() if path not in kept)


def remove(paths: Iterable[Path]) -> None:
    """Delete files and folders, if they are there."""
    for path in list(paths):
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)
