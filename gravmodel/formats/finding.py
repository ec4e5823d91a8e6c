"""The coefficient files that folders, zip files and patterns stand for."""

import errno
import glob
import os
import re
from collections.abc import Iterable
from enum import IntEnum
from pathlib import Path

from gravmodel.formats import bare_table, csv_table, icgem, shm, sinex
from gravmodel.formats.recognition import HEADER_BYTES, text_format
from gravmodel.support.errors import InputError, warn
from gravmodel.support.files import zips
from gravmodel.support.files.netcdf import is_netcdf
from gravmodel.support.files.text import PathLike, normalise, read_start

# What `gracefield solve` leaves in its output folder.
_SOLUTION, _SUMMARY, _STORED_STEPS = "solution.nc", "summary.json", "gracefield-work"
#: The subfolders of a series of solutions.
MONTH_FOLDERS = "[12][0-9][0-9][0-9]-[01][0-9]*"
_COMPANION = re.compile(
    r"(?i)read_?me|licen[cs]e|\.(xml|md5|sha\d*(sum)?|json|pdf|html?|md|log|png|jpg|docx|xlsx)$"
)
_SOLUTION_NAME = re.compile(r"(?i)^G[A-Z]{2}-2_[^.]*(\.(txt|asc|shm))?(\.gz)?$|\.gfc(\.gz)?$")
_DEALIASING_NAME = re.compile(r"(?i)(?<![a-z])GA[A-D]-2")
_NOTE_NAME = re.compile(r"(?i)TN[-_]?\d\d")


class _Kind(IntEnum):
    """What a file holds. In a folder, only the files of the first kind there count."""

    SOLUTION = 0
    DEALIASING = 1
    OTHER_COEFFICIENTS = 2
    NONE = 3


def find_files(sources: PathLike | Iterable[PathLike]) -> list[Path]:
    """Return the coefficient files that files, folders, zip files and patterns stand for.

    Folders are searched in depth. What lies beside the solutions, such as READMEs, technical
    notes and GAA to GAD, is passed over with a warning. A folder that `gracefield solve` wrote
    stands for its solution.

    Parameters
    ----------
    sources
        One path or pattern, or several. A file that is named twice counts once.

    Returns
    -------
    list of pathlib.Path
        A member of a zip file has the path ``archive.zip/name``, which `read` takes.
    """
    given = [sources] if isinstance(sources, str | os.PathLike) else list(sources)
    found: dict[Path, Path] = {}
    for source in _without_companions(given):
        for file in _files_of(source):
            found.setdefault(file.resolve(), file)
    files = list(found.values())
    return files if len(files) == 1 else list(dict.fromkeys(map(_field_alone, files)))


def is_collection(path: Path) -> bool:
    """Tell whether a path is that of a folder or of a zip file."""
    return path.is_dir() or zips.is_zip(path)


def list_files(path: Path) -> list[Path]:
    """List a folder in depth, and the zip files in it. One that `solve` wrote is its solution."""
    if not path.is_dir():
        return zips.members(path) if _is_archive(path) else [path]
    if _is_solved(path):
        # Earlier releases could leave months beside a solution.
        months = [entry for entry in sorted(path.glob(MONTH_FOLDERS)) if _is_solved(entry)]
        return [_solution_in(folder) for folder in (path, *months)]
    files = []
    for entry in sorted(path.iterdir()):
        wanted = entry.is_file() or (entry.is_dir() and not entry.is_symlink())
        if wanted and entry.name[0] != "." and entry.name != _STORED_STEPS:
            files += list_files(entry)
    return files


def warn_passed_over(paths: list[Path], source: PathLike | None, reason: str = "") -> None:
    """Name the first few files that were left out, if there are any."""
    if paths:
        more = f" and {len(paths) - 3} more" if paths[3:] else ""
        warn(f"passed over {', '.join(path.name for path in paths[:3])}{more}{reason}", source)


def _is_archive(path: Path) -> bool:
    # Office documents are zip files too.
    return not _COMPANION.search(path.name) and zips.is_zip(path)


def _without_companions(sources: list[PathLike]) -> list[PathLike]:
    """Leave out, by name, what a shell's pattern has caught beside the solutions."""
    caught = [
        source
        for source in sources
        if Path(source).is_file()
        and (_COMPANION.search(Path(source).name) or _NOTE_NAME.match(Path(source).name))
    ]
    if len(caught) == len(sources):
        return sources
    warn_passed_over([Path(source) for source in caught], None)
    return [source for source in sources if source not in caught]


def _files_of(source: PathLike) -> list[Path]:
    path = Path(source)
    matches = [path] if path.exists() else _matches(source)
    if len(matches) == 1 and not is_collection(matches[0]):
        return matches
    files = [file for match in matches for file in list_files(match)]
    kinds = {file: _kind(file) for file in files}
    best = min(kinds.values(), default=_Kind.NONE)
    if best == _Kind.NONE:
        raise InputError("found no coefficient files here", source)
    chosen = _one_form_each([file for file in files if kinds[file] == best])
    warn_passed_over(sorted(set(files) - set(chosen)), source)
    return chosen


def _matches(source: PathLike) -> list[Path]:
    pattern = Path(source).expanduser()
    if archive := zips.archive_of(pattern):
        inner = pattern.relative_to(archive).as_posix()
        members = zips.members(archive)
        matches = [pattern] if pattern in members else [m for m in members if m.match(inner)]
    else:
        names = sorted(glob.glob(str(pattern), recursive=True))  # noqa: PTH207
        matches = [
            Path(name) for name in names if Path(name).name != _STORED_STEPS or not names[1:]
        ]
    if not matches:
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), os.fspath(source))
    return matches


def _kind(path: Path) -> _Kind:
    if _COMPANION.search(path.name):
        return _Kind.NONE
    solution = _Kind.DEALIASING if _DEALIASING_NAME.search(path.name) else _Kind.SOLUTION
    # A damaged solution has to be reported, not passed over.
    if _SOLUTION_NAME.search(path.name):
        return _Kind.NONE if _describes_another(path) else solution
    try:
        start = read_start(path, HEADER_BYTES)
    except InputError:
        return _Kind.NONE
    if is_netcdf(start):
        return solution
    text = normalise(start)
    module = text_format(text)
    if module is None:
        return _Kind.OTHER_COEFFICIENTS if sinex.recognises(text) else _Kind.NONE
    if module is shm:
        return solution if shm.holds_a_field(text) else _Kind.OTHER_COEFFICIENTS
    if module is bare_table:
        return _Kind.OTHER_COEFFICIENTS if bare_table.holds_rates(text, path) else solution
    return solution if module in (icgem, csv_table) else _Kind.OTHER_COEFFICIENTS


def _describes_another(path: Path) -> bool:
    """Tell whether this is a text without coefficients, named like a solution beside it."""
    if path.suffix.lower() != ".txt":
        return False
    if not any(path.with_suffix(suffix).is_file() for suffix in ("", ".gz", ".gfc")):
        return False
    return text_format(normalise(read_start(path, HEADER_BYTES))) is None


def _one_form_each(files: list[Path]) -> list[Path]:
    """Take a file once that is also there gzipped, as netCDF, or in the zip file it came from."""
    archives = {file: zips.archive_of(file) for file in files}
    loose = {file for file in files if archives[file] is None}
    unpacked = {file.name.removesuffix(".gz") for file in loose}
    others = {".gz": "", ".nc": ".gfc"}

    def is_copy(file: Path) -> bool:
        if archives[file]:
            return file.name.removesuffix(".gz") in unpacked
        suffix = others.get(file.suffix)
        return suffix is not None and file.with_suffix(suffix) in loose

    return [file for file in files if not is_copy(file)]


def _is_solved(folder: Path) -> bool:
    return (folder / _SUMMARY).is_file() and _solution_in(folder).is_file()


def _solution_in(folder: Path) -> Path:
    """Return the solution's netCDF file. A combination has only the gfc."""
    path = folder / _SOLUTION
    return path if path.is_file() else path.with_suffix(".gfc")


def _field_alone(path: Path) -> Path:
    """Prefer a solution's gfc file, since a series has no use for its orbits and residuals."""
    if path.name != _SOLUTION or not _is_solved(path.parent):
        return path
    small = path.with_suffix(".gfc")
    return small if small.is_file() else path
