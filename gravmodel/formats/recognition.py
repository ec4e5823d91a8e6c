"""Telling the formats of coefficient files apart, by how they start."""

from typing import Any

from gravmodel.formats import (
    bare_table,
    csv_table,
    geocentre,
    icgem,
    low_degrees,
    ocean_tides,
    pole_tide,
    shm,
    sinex,
)
from gravmodel.support.files.text import normalise

#: How much of a file is searched for the marks of a format.
HEADER_BYTES = 2**18

# Free text in a header may quote another format, so the surest marks come first.
_MARKED_FORMATS: tuple[Any, ...] = (icgem, shm, ocean_tides, pole_tide, low_degrees, csv_table)


def recognises(data: bytes) -> bool:
    """Tell whether the unpacked start of a file is that of a text format that `read` knows."""
    start = normalise(data[:HEADER_BYTES])
    return sinex.recognises(start) or text_format(start) is not None


def text_format(start: bytes) -> Any:
    """Return the module that reads a text with this normalised start, or None."""
    # Most headers are short, and searching is slower than parsing.
    for size, more in ((2**13, ()), (HEADER_BYTES, (geocentre, bare_table))):
        whole_lines = start if len(start) < size else start[: start.rfind(b"\n", 0, size) + 1]
        for module in (*_MARKED_FORMATS, *more):
            if module.recognises(whole_lines):
                return module
    return None
