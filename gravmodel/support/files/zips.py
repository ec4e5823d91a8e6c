"""Zip files, read in place. A member has the path ``archive.zip/name``, as if in a folder."""

import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import IO

from gravmodel.support.errors import InputError

MAGIC = b"PK\x03\x04"
MAX_MEMBERS = 20_000

_FAULTS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, ValueError, OverflowError)
_ENCRYPTED = 0x1


def is_zip(path: Path) -> bool:
    """Tell by its content whether a path is that of a zip file on disk."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(MAGIC)) == MAGIC


def members(archive: Path) -> list[Path]:
    """Return the paths of the files in a zip file, without those that systems hide there."""
    return [archive / name for name in sorted(_index(archive)[1])]


def archive_of(path: Path) -> Path | None:
    """Return the zip file that a path leads into, if any."""
    if path.exists():
        return None
    return next((parent for parent in path.parents if is_zip(parent)), None)


def holds(path: Path) -> bool:
    """Tell whether there is a regular file at a path, on disk or in a zip file."""
    archive = archive_of(path)
    return path.relative_to(archive).as_posix() in _index(archive)[1] if archive else path.is_file()


@contextmanager
def open_member(archive: Path, path: Path) -> Iterator[tuple[IO[bytes], zipfile.ZipInfo]]:
    """Open the member at `path`, and give its entry in the index too."""
    opened, entries = _index(archive)
    entry = entries.get(path.relative_to(archive).as_posix())
    if entry is None:
        raise InputError(f"the zip file holds no {path.relative_to(archive).as_posix()}", archive)
    if entry.flag_bits & _ENCRYPTED:
        raise InputError("this member needs a password; unpack it first", path)
    with _zip_errors(path), opened.open(entry) as file:
        yield file, entry


def _index(archive: Path) -> tuple[zipfile.ZipFile, dict[str, zipfile.ZipInfo]]:
    status = archive.stat()
    with _zip_errors(archive):
        index = _read_index(archive.resolve(), status.st_size, status.st_mtime_ns)
    if len(index[1]) > MAX_MEMBERS:
        raise InputError(f"there are more than the limit of {MAX_MEMBERS} members", archive)
    return index


@lru_cache(maxsize=4)
def _read_index(
    archive: Path, _size: int, _changed: int
) -> tuple[zipfile.ZipFile, dict[str, zipfile.ZipInfo]]:
    opened, entries = zipfile.ZipFile(archive), {}
    for entry in opened.infolist():
        name = entry.filename.replace("\\", "/")
        parts = PurePosixPath(name.lstrip("/")).parts
        hidden = any(part[0] == "." or part == "__MACOSX" for part in parts)
        if parts and not hidden and not name.endswith("/"):
            entries["/".join(parts)] = entry
    return opened, entries


@contextmanager
def _zip_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except NotImplementedError as error:
        raise InputError(f"this kind of zip is not read ({error}); unpack it", path) from error
    except (*_FAULTS, OSError) as error:
        if getattr(error, "filename", None):  # The disk's fault, not the content's.
            raise
        cause = f"the zip data are damaged or cut short ({error}); download or copy the file again"
        raise InputError(cause, path, "compressed stream") from error
