"""Whether what arrived is whole, and of the kind that was asked for."""

from pathlib import Path

from gravmodel.formats import recognition
from gravmodel.support.errors import InputError
from gravmodel.support.files import zips
from gravmodel.support.files.text import MAX_UNPACKED_BYTES, read_bytes
from l1bio.bundles import list_bundle
from l1bio.downloads.locations import Content
from l1bio.formats.gps import files as gps
from l1bio.io import peek, recognise


def check_arrival(path: Path, content: Content, name: str) -> None:
    """Raise an InputError if the file at `path`, which is to be called `name`, cannot serve."""
    if content == "bundle":
        if not list_bundle(path):
            raise InputError("the bundle holds no file")
        return
    if zips.is_zip(path):
        _check_members(path)
        return
    # This refuses an empty file and a web page, and tests gzip's checksum.
    data = read_bytes(path)
    if content == "zip" or name.lower().endswith(".zip"):
        raise InputError("this is no zip file")
    if content == "mission" and recognise(peek(path), name) is None:
        raise InputError("this is no mission file that is known")
    if content == "coefficients" and not recognition.recognises(data):
        raise InputError("this is no coefficient file that is known")
    if content == "gps" and not gps.recognises(data[: recognition.HEADER_BYTES], name):
        raise InputError("this is no SP3, clock, ANTEX or bias file")


def _check_members(archive: Path) -> None:
    """Read each member to its end, which tests its checksum."""
    if not (members := zips.members(archive)):
        raise InputError("the zip file holds no file")
    for member in members:
        with zips.open_member(archive, member) as (file, entry):
            if entry.file_size > MAX_UNPACKED_BYTES:
                raise InputError(f"{member.name} in it is above the limit for one file")
            while file.read(2**20):
                pass
