"""Writing bytes to a file that appears whole or not at all."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import PurePath
from typing import Any

from isal import igzip

from gravmodel.support.files.atomic import atomic_path
from gravmodel.support.files.text import PathLike

# On digits, higher levels save little and take much longer.
_GZIP_LEVEL = 1


@contextmanager
def open_output(path: PathLike) -> Iterator[Any]:
    """Open a file for atomic writing, gzipped if its name says so."""
    with atomic_path(path) as temporary, temporary.open("wb") as file:
        if PurePath(path).suffix.lower() in (".gz", ".tgz"):
            with igzip.GzipFile("", "wb", _GZIP_LEVEL, file, mtime=0) as packed:
                yield packed
        else:
            yield file


def write_bytes(pieces: Iterable[bytes], path: PathLike) -> None:
    """Write the pieces, one after the other."""
    with open_output(path) as file:
        for piece in pieces:
            file.write(piece)


def write_text(path: PathLike, text: str) -> None:
    """Write a text as UTF-8."""
    write_bytes([text.encode(errors="replace")], path)
