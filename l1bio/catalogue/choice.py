"""Which of a day's files counts, where there are several."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gravmodel.support.errors import InputError, warn
from l1bio.catalogue.files import File
from l1bio.catalogue.search import SUFFIXES
from l1bio.names import KINEMATIC, suffix_of

# No header is this large, in any format, so a larger file need not be read to know it has records.
_SURELY_FILLED_BYTES = 2**18
# GRACE's RL03 has no accelerations but those that were transplanted to GRACE-B.
_TRANSPLANT_RELEASE = 3
_FIRST_ACX2 = np.datetime64("2023-01-01")
_ACX = re.compile(r"(?<![A-Z])ACX(\d*)", re.IGNORECASE)


class Duplicate(NamedTuple):
    """Two files of one product, day and release."""

    used: File
    passed_over: File


def is_transplant(file: File) -> bool:
    """Tell whether a file holds the twin's accelerations. GRACE-C's ACT1B is its own, cleaned."""
    if file.product != "ACC1B":
        return file.product in ("ACT1B", "ACH1B") and file.satellite != "C"
    bundled_so = file.origin.member is not None and "transplant" in _package(file).lower()
    return file.satellite == "B" and (bundled_so or _release(file) >= _TRANSPLANT_RELEASE)


def shortcoming_of(file: File) -> str | None:
    """Say what the official fields use in place of these accelerations of GRACE-D."""
    if file.satellite != "D":
        return None
    if file.product == "ACT1B":
        return "ACT1B, whose real files harm C20 and C30; get ACH1B, from the bundles ACX or ACX2"
    is_old = file.day >= _FIRST_ACX2 and _ACX.search(_package(file)) and _edition(file) < 2
    return "the bundles ACX, which ACX2 supersedes from 2023 on" if is_old else None


def best_of_each_day(
    files: list[File], products: Sequence[str], by_coverage: bool = False
) -> list[File]:
    """Choose by product, release and form. Orbits, whose frames differ, go by coverage first."""
    by_coverage = by_coverage or KINEMATIC in products
    files = _without_empty_rivals(files)

    def kind(file: File) -> str:
        return suffix_of(file.name) if file.product == KINEMATIC else file.product

    coverage = {k: len({f.day for f in files if kind(f) == k}) for k in set(map(kind, files))}

    def rank(file: File) -> tuple[Any, ...]:
        return (
            file.day,
            -coverage[kind(file)] * by_coverage,
            # GRACE-D's own instrument is degraded, so there the transplant is the better.
            file.satellite in "AB" and is_transplant(file),
            products.index(file.product),
            -_release(file),
            -_edition(file),
            SUFFIXES.index(suffix_of(file.name)) if file.path else 0,
            file.origin.member is not None,
            file.label,
        )

    best: dict[np.datetime64, File] = {}
    for file in sorted(files, key=rank):
        best.setdefault(file.day, file)
    return list(best.values())


def duplicates_among(files: list[File], chosen: list[File]) -> list[Duplicate]:
    """Return the files that lost to a chosen one by nothing but their form or their place."""

    def standing(file: File) -> tuple[Any, ...]:
        return file.day, file.product, _release(file), _edition(file), is_transplant(file)

    used = {standing(file): file for file in chosen}
    rivals = [file for file in files if used.get(standing(file), file) != file]
    return [Duplicate(used[standing(file)], file) for file in rivals if not _has_no_records(file)]


def warn_of_duplicates(duplicates: Sequence[Duplicate]) -> None:
    """Name the first and count the others, since a whole folder may be there twice."""
    if duplicates:
        (used, other), more = duplicates[0], len(duplicates) - 1
        warn(
            f"it is passed over for {used.label}, of the same product, day and release"
            + (f" (likewise {more} more)" if more else "")
            + "; remove whichever is not wanted",
            other.label,
        )


def _release(file: File) -> int:
    return int(file.release) if file.release.isdigit() else 0


def _edition(file: File) -> int:
    """Return 2 for the bundle ACX2, which supersedes ACX under the same names and release."""
    named = _ACX.search(_package(file))
    return int(named[1] or 1) if named else 1


def _package(file: File) -> str:
    """Return the name of the bundle, or of the folder into which one may have been unpacked."""
    if file.path is None:
        return ""
    return file.path.name if file.origin.member else file.path.parent.name


def _without_empty_rivals(files: list[File]) -> list[File]:
    """Leave out the files without records, on days when another file has some."""
    rivals = Counter(file.day for file in files)
    empty = {file for file in files if rivals[file.day] > 1 and _has_no_records(file)}
    filled = {file.day for file in files if file not in empty}
    return [file for file in files if file not in empty or file.day not in filled]


def _has_no_records(file: File) -> bool:
    try:
        return file.origin.size < _SURELY_FILLED_BYTES and not file.load().sizes.get("time", 1)
    except InputError:
        return False  # A damaged file is reported if it is chosen.
