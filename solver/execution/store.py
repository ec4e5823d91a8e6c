"""Where results are kept: on disk, under names that follow from all they depend on, or in memory.

A result is kept with the warnings that it gave rise to, and loading it issues them again. So
they reach the user and the outputs also from a worker, and in a run that resumes.
"""

import hashlib
import shutil
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

from gravmodel.support.errors import InputError, warn
from gravmodel.support.files.atomic import atomic_path
from solver.execution import encoding
from solver.execution.job import Job


@cache
def program_digest() -> str:
    """Return a digest of the code and tables that decide the results."""
    digest = hashlib.sha256()
    for package in ("gravmodel", "l1bio", "solver", "validate"):
        for path in sorted(Path(str(resources.files(package))).rglob("*")):
            if path.is_file() and "__pycache__" not in path.parts:
                digest.update(path.read_bytes())
    return digest.hexdigest()


class Deferred(ABC):
    """Stands for an argument until the call is made."""

    @abstractmethod
    def load(self) -> Any:
        """Return the argument."""


@dataclass(frozen=True)
class FileEntry(Deferred):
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
                value, messages = encoding.load(file, self._shared)
        except (ValueError, LookupError, TypeError, EOFError) as error:
            self.remove()
            cause = "this stored result was damaged and is now removed; give the command again"
            raise InputError(cause, self.path) from error
        for message in messages:
            warn(message)
        return value

    def save(self, value: Any, messages: list[str]) -> None:
        """Store the result, whole or not at all."""
        with atomic_path(self.path) as temporary, temporary.open("wb") as file:
            encoding.dump((value, messages), file, self._shared)

    @property
    def _shared(self) -> tuple[Any, ...]:
        return self.job.background, *self.job.parameters

    def remove(self) -> None:
        """Delete the result, if it is there."""
        self.path.unlink(missing_ok=True)


class MemoryEntry(Deferred):
    """A result that lasts as long as something refers to it."""

    _kept: tuple[Any, list[str]] | None = None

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


Entry = FileEntry | MemoryEntry


@dataclass
class Store:
    """A folder of results."""

    folder: Path
    _used: set[Path] = field(default_factory=set)

    def entry(self, name: str, job: Job) -> FileEntry:
        """Return the place of a result that belongs to this run."""
        self._used.add(path := self.folder / f"{name}.arrays")
        return FileEntry(path, job)

    def prune(self) -> None:
        """Remove older settings' results and half-written files."""
        remove(path for path in self.folder.iterdir() if path not in self._used)


def remove(paths: Iterable[Path]) -> None:
    """Delete files and folders, if they are there."""
    for path in list(paths):
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)
