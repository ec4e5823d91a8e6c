"""Tar bundles, read in place: no member is ever written to disk."""

import io
import tarfile
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePath
from typing import IO, NamedTuple

import cachetools
from indexed_gzip import IndexedGzipFile, ZranError

from gravmodel.support.errors import InputError
from gravmodel.support.files.output import open_output
from gravmodel.support.files.text import (
    GZIP_MAGIC,
    MAX_UNPACKED_BYTES,
    PathLike,
    check_size,
    read_start,
    unpack,
)
from l1bio.cache import fingerprint

#: The most that a bundle may hold. A year of AOe07 is 1.3 GB in 1464 members.
MAX_BUNDLE_BYTES = 2**34
MAX_MEMBERS = 20_000
_BUNDLES_KEPT = 128
_FAULTS = (tarfile.TarError, ZranError, OSError, EOFError, ValueError, RecursionError, MemoryError)


class _Index(NamedTuple):
    """A bundle's files. A seek costs little once `unpacked` has been through a gzipped one."""

    members: dict[str, tarfile.TarInfo]
    unpacked: IndexedGzipFile | None
    lock: threading.Lock


def is_bundle_name(path: PathLike) -> bool:
    """Tell whether a name is that of a tar file."""
    return PurePath(path).name.lower().endswith((".tar.gz", ".tgz", ".tar"))


def is_bundle(start: bytes) -> bool:
    """Tell from its first unpacked bytes whether a file is a tar file."""
    return start[257:262] == b"ustar"


def list_bundle(path: PathLike) -> list[str]:
    """Return the names of the files in a tar file, gzipped or plain."""
    return list(_index(path).members)


def read_member(path: PathLike, name: str) -> bytes:
    """Return the unpacked content of a member."""
    index = _index(path)
    if (member := index.members.get(name)) is None:
        raise InputError(f"the bundle has no member {name}", path)
    with _opened(path, index) as stream:
        stream.seek(member.offset_data)
        data = stream.read(member.size)
    return unpack(data, member_label(path, name))


def member_size(path: PathLike, name: str) -> int:
    """Return the bytes that a member takes in the unpacked bundle."""
    return _index(path).members[name].size


def member_label(path: PathLike, name: str | None) -> str:
    """Return a member's name as messages show it, or the path if there is no member."""
    return f"{path}/{name.removeprefix('./')}" if name else str(path)


def write_bundle(files: Iterable[tuple[str, bytes]], path: PathLike) -> None:
    """Write pairs of name and content as a tar file."""
    with open_output(path) as file, tarfile.open(fileobj=file, mode="w|") as bundle:
        for name, content in files:
            member = tarfile.TarInfo(name)
            member.size, member.mtime = len(content), int(time.time())
            bundle.addfile(member, io.BytesIO(content))


@cachetools.cached(
    cachetools.LRUCache(_BUNDLES_KEPT),
    lambda path: (Path(path).resolve(), fingerprint(path)),
    condition=threading.Condition(),
)
def _index(path: PathLike) -> _Index:
    read_start(path, 4096)  # An empty file and a web page have plainer messages.
    with Path(path).open("rb") as file:
        is_packed, spacing = file.read(2) == GZIP_MAGIC, max(2**20, file.seek(0, 2) // 8)
    name = str(Path(path).resolve())
    unpacked = IndexedGzipFile(name, spacing=spacing, buffer_size=2**16) if is_packed else None
    index = _Index({}, unpacked, threading.Lock())
    with _opened(path, index) as stream, tarfile.TarFile(fileobj=stream) as bundle:
        for count, member in enumerate(bundle):
            if count >= MAX_MEMBERS:
                raise InputError(f"there are more than the limit of {MAX_MEMBERS} members", path)
            check_size(member.size, MAX_UNPACKED_BYTES, member_label(path, member.name))
            check_size(member.offset_data + member.size, MAX_BUNDLE_BYTES, path, "bundle")
            if member.isreg() and not member.issparse() and PurePath(member.name).name[0] != ".":
                index.members[member.name] = member
        # tarfile takes a cut or damaged header for the end, which really is zeros.
        stream.seek(bundle.offset)
        if not (end := stream.read(2**24)).startswith(bytes(tarfile.BLOCKSIZE)) or any(end[:1024]):
            raise tarfile.ReadError("unexpected end of data")
    return index


@contextmanager
def _opened(path: PathLike, index: _Index) -> Iterator[IO[bytes]]:
    try:
        with index.lock, Path(path).open("rb") as plain:
            yield index.unpacked or plain
    except InputError:
        raise
    except _FAULTS as error:
        cause = f"the bundle is cut short or damaged ({error}); download or copy it again"
        raise InputError(cause, path, "compressed stream") from error
