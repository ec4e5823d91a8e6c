"""Whether the models that were fetched can serve."""

from pathlib import Path

import numpy as np

from gravmodel.support.errors import InputError, collected_warnings, warn
from gravmodel.support.files.atomic import atomic_path
from gravmodel.support.files.text import read_bytes
from l1bio.downloads.locations import Span
from l1bio.names import parse_name
from solver.frames import EarthOrientation


def orientation_covers(span: Span, *path: Path) -> bool:
    """Tell whether a file of Earth orientation, or else the installed table, serves these days."""
    try:
        with collected_warnings():
            table = EarthOrientation.load(*path)
            table.require(np.datetime64(span.first), np.datetime64(span.last) + 1)
    except InputError:
        return False
    return True


def continued_orientation(final: Path, rapid: list[Path], span: Span | None) -> Path:
    """Return the C04 file or, if it ends too soon, one in which Bulletin A follows it."""
    path = final
    if rapid and not (span and orientation_covers(span, final)):
        path = final.with_name("eopc04_and_finals2000A.txt")
        with atomic_path(path) as temporary:
            temporary.write_bytes(b"\n".join(map(read_bytes, [final, *rapid])))
    table = EarthOrientation.load(path)
    if span and not orientation_covers(span, path):
        raise InputError(
            f"the Earth's orientation is known until {table.last_date} 00:00, but the days asked "
            f"for run to {span.last}; wait, or give an earlier `end`",
            path,
        )
    return path


def warn_of_later_release(files: list[Path]) -> None:
    """Point out AOD1B of another strategy in the folder, which `solve` would prefer."""
    for file in files:
        if (own := parse_name(file)) is None:
            continue
        for path in file.parent.glob(f"AOD1B_{own.day}_*"):
            if (other := parse_name(path)) and other.release > own.release:
                cause = f"release {other.release} of AOD1B is here too, and `solve` takes it"
                warn(f"{cause} in place of {own.release}; keep each in a folder of its own", path)
                return
