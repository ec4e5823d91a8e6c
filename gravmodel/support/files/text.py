"""The one place where input is opened, unpacked and decoded."""

import codecs
import io
import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from isal import igzip, isal_zlib

from gravmodel.support.errors import InputError
from gravmodel.support.files import zips

PathLike = str | os.PathLike[str]

#: The most that one file may hold once unpacked. A degree-2190 model takes a quarter of it.
MAX_UNPACKED_BYTES = 2**30
#: The same for a file that is streamed. SINEX normal equations to degree 140 take a third of it.
MAX_STREAMED_BYTES = 2**34

# Data pack at most some tens of times. This finds a bomb long before it reaches the limit.
_MOST_PACKING, _PACKING_JUDGED_FROM = 250, 2**26
GZIP_MAGIC = b"\x1f\x8b"
_GZIP_FAULTS: Any = (igzip.BadGzipFile, isal_zlib.error)
_OTHER_PACKINGS = {
    "zip within another packing": re.compile(zips.MAGIC),
    "bzip2": re.compile(rb"BZh[1-9]1AY&SY"),
    "xz": re.compile(rb"\xfd7zXZ"),
    "7z": re.compile(rb"7z\xbc\xaf"),
    "Zstandard": re.compile(rb"\x28\xb5\x2f\xfd"),
}
_BLOCK_BYTES = 2**23
_COLOUR_CODE = re.compile(rb"\x1b\[[0-9;]*[mK]")
_WEB_PAGE = re.compile(
    rb"\s*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)?<(!doctype\s+html|html|head|body|title|error)\b",
    re.IGNORECASE | re.DOTALL,
)


def _as_windows(bad: Any) -> tuple[str, int]:
    """Decode bytes that are no UTF-8, and so come from Windows."""
    return bad.object[bad.start : bad.end].decode("cp1252", "replace"), bad.end


codecs.register_error("as_windows", _as_windows)


def read_bytes(path: PathLike) -> bytes:
    """Return the content of a file, unpacked if it is gzipped or zipped, whatever its name."""
    with _open(path, MAX_UNPACKED_BYTES) as file:
        return _whole(file, path)


def unpack(data: bytes, name: PathLike) -> bytes:
    """Undo gzip where `data` has it, and refuse what cannot be a data file."""
    return _whole(io.BufferedReader(io.BytesIO(data)), name)


def normalise(data: bytes) -> bytes:
    """Return text as UTF-8 with LF line ends and plain spaces, however it was saved."""
    if not data.isascii() or b"\0" in data[:256]:
        text = data.decode(json.detect_encoding(data), "as_windows")
        data = text.replace("\ufeff", "").replace("\xa0", " ").encode()
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\x1b" in data:  # Text that was copied from a terminal.
        data = _COLOUR_CODE.sub(b"", data)
    return data.removesuffix(b"\x1a")  # The end-of-file mark of DOS.


def read_text(path: PathLike) -> str:
    """Return the text of a file, however it was packed and saved."""
    return normalise(read_bytes(path)).decode()


def read_start(path: PathLike, size: int) -> bytes:
    """Return the first `size` unpacked bytes of a file, to recognise it by."""
    with _open(path, MAX_STREAMED_BYTES) as file, _unpacked(file, path) as unpacked:
        data = unpacked.read(size)
    _check_start(data, path)
    return data


def stream_lines(path: PathLike) -> Iterator[bytes]:
    """Yield a large text file as normalised blocks of whole lines."""
    if b"\0" in read_start(path, 256):  # An editor has saved it as UTF-16, so it is not large.
        yield normalise(read_bytes(path))
        return
    rest = b""
    with _open(path, MAX_STREAMED_BYTES) as file:
        for block in _blocks(file, MAX_STREAMED_BYTES, path):
            block = rest + block
            # A CR at the very end may be half of a CRLF, so it waits for the next block.
            cut = (block.rfind(b"\n") + 1) or (block.rfind(b"\r", 0, -1) + 1)
            if len(rest := block[cut:]) > _BLOCK_BYTES:
                raise InputError(f"a line is longer than {_BLOCK_BYTES} bytes", path)
            yield normalise(block[:cut])
    yield normalise(rest)


@contextmanager
def _open(name: PathLike, limit: int) -> Iterator[Any]:
    """Open a file, a member of a zip file, or a zip file's only member."""
    path = Path(name)
    if zips.is_zip(path):
        if len(members := zips.members(path)) != 1:
            example = f"; name one, as in {members[0]}" if members else ""
            raise InputError(f"this zip file holds {len(members)} files{example}", name)
        path = members[0]
    if (archive := zips.archive_of(path)) is None:
        with path.open("rb") as file:
            check_size(os.fstat(file.fileno()).st_size, limit, name)
            yield file
        return
    with zips.open_member(archive, path) as (member, entry):
        check_size(entry.file_size, limit, name)
        _check_packing(entry.file_size, entry.compress_size, name)
        yield member


@contextmanager
def _unpacked(file: Any, name: PathLike) -> Iterator[Any]:
    try:
        for _ in range(2):  # Some servers compress a compressed file again.
            if file.peek(2).startswith(GZIP_MAGIC):
                file = igzip.GzipFile(fileobj=file, mode="rb")
        yield file
    except EOFError as error:
        cause = "the gzip data are cut short; download or copy the file again"
        raise InputError(cause, name, "end of file") from error
    except _GZIP_FAULTS as error:
        cause = f"the gzip data are damaged ({error}); download or copy the file again"
        raise InputError(cause, name, "compressed stream") from error


def _whole(file: IO[bytes], name: PathLike) -> bytes:
    content = io.BytesIO()
    content.writelines(_blocks(file, MAX_UNPACKED_BYTES, name))
    _check_start(data := content.getvalue(), name)
    return data


def _blocks(file: IO[bytes], limit: int, name: PathLike) -> Iterator[bytes]:
    size = 0
    with _unpacked(file, name) as unpacked:
        while block := unpacked.read(_BLOCK_BYTES):
            check_size(size := size + len(block), limit, name)
            if unpacked is not file and file.seekable():
                _check_packing(size, file.tell(), name)
            yield block


def _check_packing(size: int, packed_size: int, name: PathLike) -> None:
    if size > max(_PACKING_JUDGED_FROM, _MOST_PACKING * packed_size):
        cause = f"the unpacked size is above the limit of {_MOST_PACKING} times the packed size"
        raise InputError(cause, name)


def check_size(size: int, limit: int, name: PathLike, unit: str = "file") -> None:
    """Refuse an unpacked size in bytes that is above a limit."""
    if size > limit:
        cause = f"the unpacked size is above the limit of {limit // 2**20} MiB for one {unit}"
        raise InputError(cause, name)


def _check_start(data: bytes, name: PathLike) -> None:
    start = data[:2048]
    text = start.lstrip(b"\xef\xbb\xbf\xff\xfe\0").replace(b"\0", b"")
    if len(data) < 2048 and not text.strip():
        raise InputError("the file is empty", name, "byte 0")
    if _WEB_PAGE.match(text):
        cause = "this is a web page (HTML), not data; the download probably failed or needs a login"
        raise InputError(cause, name, "line 1")
    for packing, magic in _OTHER_PACKINGS.items():
        if magic.match(start):
            cause = f"the file is packed with {packing}, which is not read; unpack it first"
            raise InputError(cause, name, "byte 0")
