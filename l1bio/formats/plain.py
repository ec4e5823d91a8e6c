"""Sparing large files the search for other encodings and line ends."""

from collections.abc import Callable
from typing import TypeVar

from gravmodel.support.errors import InputError
from gravmodel.support.files.text import PathLike, normalise

Result = TypeVar("Result")

_SAMPLE_BYTES = 2**16


def parse_normalised(parse: Callable[[bytes], Result], data: bytes, path: PathLike) -> Result:
    """Parse a text whose body is only numbers, as if it had been normalised.

    Searching a whole file takes a tenth of the time of reading it. If both ends need no change,
    the text is tried as it is: whatever normalising would have mended makes the parser fail.
    """
    ends = (data[:_SAMPLE_BYTES], data[-_SAMPLE_BYTES:])
    if len(data) > 2 * _SAMPLE_BYTES and all(normalise(end) == end for end in ends):
        try:
            return parse(data)
        except InputError:
            pass
    return parse(normalise(data))
