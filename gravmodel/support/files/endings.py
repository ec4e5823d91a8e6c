"""Refusing an output before the work that would fill it."""

import json
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile

from gravmodel.support.errors import InputError

NETCDF = (".nc", ".nc4", ".cdf", ".netcdf", ".nc.gz")
HTML = (".html", ".htm")
FIGURES = ((".png",), (".pdf",), (".svg",))


def check_output(path: str | os.PathLike[str], *formats: Sequence[str]) -> str:
    """Return the usual ending of the format that a name asks for, if the file can be written.

    Each of the `formats` lists its endings, the usual one first. A name with no ending at all
    gets the first format.

    >>> check_output("curves.CSV", NETCDF, [".csv"])
    '.csv'
    """
    path = Path(path)
    named = [endings for endings in formats if path.name.lower().endswith(tuple(endings))]
    if path.suffix and not named:
        usual = " or ".join(endings[0] for endings in formats)
        raise InputError(f"this cannot be written as {path.suffix}; end the name in {usual}", path)
    if path.is_dir():
        raise InputError("this is a folder, and the name of a file is needed", path)
    check_folder(path.parent, path)
    return (named or formats)[0][0]


def check_folder(
    folder: str | os.PathLike[str], output: str | os.PathLike[str] | None = None
) -> None:
    """Refuse a folder in which no file can be made. One that does not exist yet may be made."""
    whole = Path(folder).absolute()
    nearest = next(part for part in (whole, *whole.parents) if part.exists())
    try:
        # Permissions alone do not show a read-only mount, or what root may not do.
        TemporaryFile(dir=nearest).close()
    except OSError as error:
        cause = f"cannot write in {nearest} ({error.strerror})"
        raise InputError(cause, output or folder) from None


def refuse_if_owned(path: str | os.PathLike[str]) -> None:
    """Refuse to write over one of the files that `gracefield solve` has listed in its summary."""
    path = Path(path)
    with suppress(OSError, json.JSONDecodeError, UnicodeError, AttributeError):
        summary = json.loads(path.with_name("summary.json").read_text(encoding="utf-8"))
        if path.exists() and path.name in summary.get("outputs", summary.get("files", ())):
            raise InputError("this file is part of a solution; choose another name", path)
