"""Keywords, constants and time spans in the headers of coefficient files."""

import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np

from gravmodel.field import Span, check_degree
from gravmodel.formats.dates import span_in_name
from gravmodel.support.errors import InputError, warn
from gravmodel.support.files.numbers import fortran_float
from gravmodel.support.files.text import PathLike
from gravmodel.support.times import as_time

Value = TypeVar("Value")

_KEYWORD = re.compile(r"\s*([\w-]+)\s*[:=]?\s*(.*?)\s*$")
_TIDE_WORDS = {
    "zero": "zero_tide",
    "inclusive": "zero_tide",
    "free": "tide_free",
    "exclusive": "tide_free",
    "mean": "mean_tide",
}
_STAMP = re.compile(r"(?<!\d)(\d{8})\.(\d{4})(?!\d)")
_CLOCK = re.compile(r"(?i)[t ](\d\d):(\d\d)(?::[\d.]+)?z?")
_TIDE_IN_PROSE = re.compile(r"\b(?:(zero|mean)[-_\s]tide|tide[-_\s](free))\b")


class Keywords:
    """Header lines of the form ``keyword value`` or ``keyword: value``, in any letter case."""

    def __init__(self, lines: list[str], path: PathLike, first_line: int = 1) -> None:
        self.path = path
        self.last_line = first_line + len(lines) - 1
        self.entries: dict[str, list[tuple[str, int]]] = {}
        for number, line in enumerate(lines, first_line):
            if match := _KEYWORD.match(line[:4096].strip()):
                self.add(match[1].lower(), match[2], number)

    def add(self, key: str, value: str, line: int) -> None:
        """Note one more value of a keyword."""
        self.entries.setdefault(key, []).append((value, line))

    def get(self, key: str, convert: Callable[[str], Value]) -> Value | None:
        """Return the last value that converts, since prose may start with a keyword too."""
        failure = None
        for value, line in reversed(self.entries.get(key, [])):
            try:
                return convert(value)
            except InputError as error:
                failure = failure or InputError(f"{key}: {error.cause}", self.path, f"line {line}")
        if failure:
            raise failure
        return None

    def require(self, key: str, convert: Callable[[str], Value]) -> Value:
        """Return the value of a keyword that must be there."""
        value = self.get(key, convert)
        if value is None:
            raise InputError(f"the header lacks {key}", self.path, f"line {self.last_line}")
        return value

    def tide_system(self, key: str) -> str:
        """Return the tide system, however it is spelled."""
        return self.get(key, lambda text: _tide_system(text, self.path)) or "unknown"

    def coverage(self) -> Span | None:
        """Return the span that ``time_coverage_start`` and ``time_coverage_end`` give."""
        start = self.get("time_coverage_start", _iso_time)
        end = self.get("time_coverage_end", _excluded_end)
        return None if start is None or end is None else (start, end)


def number(text: str) -> float:
    """Convert the first word of `text`, which may have a Fortran exponent."""
    word = next(iter(text.split()), "")
    try:
        value = fortran_float(word)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"expected a number but found {word[:40]!r}")
    return value


def positive(text: str) -> float:
    """Convert a constant such as GM or the radius."""
    if (value := number(text)) <= 0:
        raise InputError(f"expected a positive number but found {value}")
    return value


def degree(text: str) -> int:
    """Convert a maximum degree."""
    value = number(text)
    return check_degree(int(value) if value.is_integer() else value)


def is_unnormalised(text: str) -> bool:
    """Convert the statement of normalisation."""
    letters = re.sub("[^a-z]", "", text.lower())
    if re.match("(un|non|not)n?ormal", letters):
        return True
    if not re.match("(full|normal|pi)", letters):
        raise InputError(f"expected fully_normalized or unnormalized but found {text[:40]!r}")
    return False


def period(text: str) -> Span | None:
    """Convert a month, or a first and a last day. Text that names no year states no period."""
    if not re.search(r"(19|20)\d\d", text):
        return None
    # What follows in brackets, such as the middle, is no part of it.
    plain = _STAMP.sub(r"\1t\2", text.partition("(")[0].replace("/", "-"))
    plain = _CLOCK.sub(r"t\1\2", plain)
    if (span := span_in_name(plain, as_stated=True)) is None:
        raise InputError(f"{text[:60]!r} is no span of dates; write it like 20100101 - 20100131")
    return span


def tide_system_in(prose: str) -> str | None:
    """Return the tide system that free text names, unless it names several."""
    named = {_TIDE_WORDS[a or b] for a, b in _TIDE_IN_PROSE.findall(prose.lower())}
    return named.pop() if len(named) == 1 else None


def stem(path: PathLike) -> str:
    """Return a file's name without the suffixes of formats."""
    return re.sub(r"(?i)(\.(gz|zip|gfc|txt|asc|dat|csv|shm|snx))+$", "", Path(path).name)


def _tide_system(text: str, path: PathLike) -> str:
    found = re.search("|".join(["unknown", "applicable", *_TIDE_WORDS]), text.lower())
    if found is None and text:
        warn(f"the tide system {text[:40]!r} is not understood, and is taken as unknown", path)
    return _TIDE_WORDS.get(found[0], "unknown") if found else "unknown"


def _iso_time(text: str) -> np.datetime64:
    return as_time(re.sub(r"T(\d\d)\.(\d\d)\.", r"T\1:\2:", text.strip("\"'").upper()))


def _excluded_end(text: str) -> np.datetime64:
    # Some centres name the last second of a day, not the midnight after it.
    if re.search(r"23[:.]59[:.]59(\.0+|\.9{1,3})?\D*$", text):
        return as_time(_iso_time(text).astype("datetime64[D]") + 1)
    return _iso_time(text)
