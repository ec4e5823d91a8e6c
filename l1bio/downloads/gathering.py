"""Bringing the files of a source into a folder, through the cache where months share them."""

import filecmp
import hashlib
import re
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import date, timedelta
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path

from gravmodel.support.errors import InputError, warn
from gravmodel.support.files.atomic import atomic_path
from l1bio.downloads.checks import check_arrival
from l1bio.downloads.connection import LOGIN, AbsentError, ForbiddenError
from l1bio.downloads.locations import FileRequest, Source, Span
from l1bio.downloads.transfers import Client, Watcher, address_of

_DAYS_OF_YEAR = re.compile(r"_(20\d\d)([0-3]\d\d)-(20\d\d)([0-3]\d\d)_")
_RELEASE = re.compile(r"RL(\d\d)(?:\.?(\d+))?")
_MONTH = re.compile(r"_(20\d\d-\d\d)\.")


@dataclass
class Outcome:
    """What became of one source."""

    files: list[Path] = field(default_factory=list)
    downloaded: int = 0
    absent: list[str] = field(default_factory=list)
    """What the archive does not have: what was sought, and where."""
    failures: list[str] = field(default_factory=list)
    """What it may have, but did not deliver."""

    def lacks(self, source: Source) -> bool:
        """Tell whether more is absent than the source may lack."""
        nothing = not self.files and not self.failures
        return bool(self.absent) and (
            source.needed == "all" or (source.needed == "some" and nothing)
        )


def default_cache() -> Path:
    """Return the folder of the user's cache."""
    return user_cache_path("gracefield", appauthor=False)


def is_pattern(name: str) -> bool:
    """Tell whether a name can be found only in a listing."""
    return "*" in name or "?" in name


@dataclass(frozen=True)
class Gatherer:
    """Fills the folder `output`. `watcher_for` is given the name of each file that is to come."""

    output: Path
    cache: Path
    client: Client
    watcher_for: Callable[[str], Watcher]
    _unlisted: set[str] = field(default_factory=set, init=False)

    def gather(self, source: Source, requests: list[FileRequest], span: Span) -> Outcome:
        """Get all that can be had. One file's fault does not stop the others."""
        outcome = Outcome()
        for request in requests:
            try:
                self._first_of(source, request, span, outcome)
            except AbsentError as error:
                outcome.absent.append(str(error))
            except InputError as error:
                outcome.failures.append(str(error))
        return outcome

    def _first_of(self, source: Source, request: FileRequest, span: Span, outcome: Outcome) -> None:
        # What an earlier run chose stands, and needs no connection.
        here = [name for name in request.names if self._is_settled(source, name)]
        reason = ""
        for name in here or request.names:
            try:
                files = [name]
                if is_pattern(name):
                    files = self._matches(source, request.folder, name, span)
                for file in files:
                    self._obtain(source, request.folder, file, outcome)
            except AbsentError as error:
                reason = error.cause
            except ForbiddenError as error:
                if not source.hides_absence:
                    raise InputError(f"{error.cause}; {LOGIN}", error.path) from error
                reason = error.cause
            else:
                return
        raise AbsentError(f"there is no {' or '.join(request.names)}: {reason}", request.folder)

    def _target(self, source: Source, name: str) -> Path:
        # ICGEM's zip files have no ending in their address.
        ending = ".zip" if source.content == "zip" and not name.endswith(".zip") else ""
        return self.output / source.into / f"{name}{ending}"

    def _cache_of(self, folder: str) -> Path:
        return self.cache / hashlib.sha256(folder.encode()).hexdigest()[:16]

    def _is_settled(self, source: Source, name: str) -> bool:
        present = not is_pattern(name) and self._target(source, name).is_file()
        return present and source.cache != "renew"

    def _listing(self, source: Source, folder: str) -> list[str]:
        """List a folder. For a model, which does not change, the files at hand may stand in."""
        try:
            return self.client.listing(folder)
        except InputError as error:
            places = self.output / source.into, self._cache_of(folder)
            at_hand = {path.name for place in places for path in place.glob("[!.]*")}
            if source.cache != "keep" or not _meets_every_pattern(source, at_hand):
                raise
            if folder not in self._unlisted:
                warn(f"{error}; the {len(at_hand)} files at hand are taken as the whole model")
            self._unlisted.add(folder)
            return sorted(at_hand)

    def _matches(self, source: Source, folder: str, pattern: str, span: Span) -> list[str]:
        listed = self._listing(source, folder)
        if not (names := [name for name in listed if fnmatchcase(name, pattern)]):
            others = f"the listing has only other names, such as {listed[-1]}" if listed else ""
            raise AbsentError(others or "the listing is empty")
        if not source.is_daily:
            first, last = span.first.isoformat()[:7], span.last.isoformat()[:7]
            names = [name for name in names if first <= (_month_of(name) or first) <= last]
        if not names:
            raise AbsentError("the listing has none of the months asked for")
        return _newest(names) if source.newest else names

    def _obtain(self, source: Source, folder: str, name: str, outcome: Outcome) -> None:
        target = self._target(source, name)
        if target in outcome.files:  # A zip file may meet several patterns.
            return
        if not self._is_settled(source, name):
            kept = target if source.cache == "no" else self._cache_of(folder) / target.name
            if source.cache == "renew" or not kept.is_file():
                outcome.downloaded += self._download(source, address_of(folder, name), kept)
            _copy_if_different(kept, target)
        outcome.files.append(target)

    def _download(self, source: Source, address: str, kept: Path) -> bool:
        """Fetch a file, unless another run has done so while this one waited for its turn."""
        with _sole_writer(kept, tidy=source.cache == "no"):
            if kept.is_file() and source.cache != "renew":
                return False
            check = partial(check_arrival, content=source.content, name=kept.name)
            self.client.download(address, kept, check, self.watcher_for(kept.name))
        return True


@contextmanager
def _sole_writer(path: Path, tidy: bool) -> Iterator[None]:
    """Keep other runs, such as those for other months, from a file that is under way."""
    path.parent.mkdir(parents=True, exist_ok=True)
    lock = path.with_name(f".{path.name}.lock")
    try:
        with FileLock(lock):
            yield
    finally:
        if tidy:
            with suppress(OSError):  # On Windows, the next run may hold it by now.
                lock.unlink()


def _meets_every_pattern(source: Source, names: set[str]) -> bool:
    return all(
        any(fnmatchcase(name, pattern.strip()) for pattern in entry.split("|") for name in names)
        for entry in source.files
    )


def _newest(names: list[str]) -> list[str]:
    """Of names that differ only in their release, such as RL06.1 and RL0603, keep the last."""

    def release(name: str) -> list[int]:
        match = _RELEASE.search(name)
        return [int(part or 0) for part in match.groups()] if match else []

    return sorted({_RELEASE.sub("", name): name for name in sorted(names, key=release)}.values())


def _copy_if_different(kept: Path, target: Path) -> None:
    """Leave an equal file untouched, since `solve` repeats the work on files that look new."""
    if not (target.is_file() and filecmp.cmp(kept, target)):
        with atomic_path(target) as temporary:
            shutil.copyfile(kept, temporary)


def _month_of(name: str) -> str | None:
    """Return the month in which the middle of a Level-2 file lies, if its name tells."""
    if match := _DAYS_OF_YEAR.search(name):
        first, last = (
            date(int(match[group]), 1, 1) + timedelta(int(match[group + 1]) - 1) for group in (1, 3)
        )
        return f"{first + (last - first) / 2:%Y-%m}"
    return match[1] if (match := _MONTH.search(name)) else None
