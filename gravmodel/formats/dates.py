"""The time span of a solution, as the centres put it into names.

>>> [str(day)[:10] for day in span_in_name("OWN_n96_2010-01-05_2010-01-31")]
['2010-01-05', '2010-02-01']
"""

import calendar
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from gravmodel.field import HOW_TO_DATE, Span, name_of, time_coordinates
from gravmodel.support.errors import InputError, warn
from gravmodel.support.files.text import PathLike
from gravmodel.support.times import as_time

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    spelling: number
    for number, name in enumerate(_MONTHS.split(), 1)
    for spelling in (name, name[:3])
}
_WORD = "|".join(_MONTH_NUMBERS)
_YEAR, _MONTH, _DAY = r"(?P<y>(?:19|20)\d\d)", r"(?P<m>0[1-9]|1[0-2])", r"(?P<d>[0-2]\d|3[01])"
_CLOCK = r"(?:t(?P<clock>\d{6}|\d{4}))?"
# A model's vintage, as in EGM2008_10, is glued to its name. A date with such marks is not.
_APART = r"(?<![a-z])"
#: Longest first, with how surely each is a date if it stands alone; 0 is too unsure to be used.
_SPELLINGS = [
    (re.compile(rf"(?<!\d){pattern}(?!\d)"), certainty)
    for pattern, certainty in (
        (rf"{_APART}{_YEAR}(?P<mark>[-_.]){_MONTH}(?P=mark){_DAY}{_CLOCK}", 3),
        (rf"{_YEAR}-{_MONTH}-{_DAY}{_CLOCK}", 3),
        (rf"{_YEAR}{_MONTH}{_DAY}{_CLOCK}", 0),
        (rf"{_YEAR}(?P<doy>[0-3]\d\d)", 0),
        (rf"{_APART}{_YEAR}[-_.](?P<doy>[0-3]\d\d)", 0),
        (rf"{_APART}{_YEAR}[-_.]{_MONTH}", 3),
        (rf"{_YEAR}{_MONTH}", 2),
        (rf"{_APART}(?P<word>{_WORD})[-_. ]?{_YEAR}", 3),
        (rf"{_APART}{_YEAR}[-_. ]?(?P<word>{_WORD})(?![a-z])", 3),
        (rf"{_APART}y?{_YEAR}[-_.]?m{_MONTH}", 3),
        (rf"{_YEAR}-{_MONTH}", 1),
    )
]
_BETWEEN = re.compile(r"[-_.~–\s]*(to|until)?[-_.\s]*")
_VERSION = re.compile(r"(?<![a-z])(v|ver|version|rev|created)[-_]?$")
_DAILY = re.compile(r"daily|kalman|(?<![a-z])day")
_RANGE = 4
_LIKE_A_DATE = re.compile(
    r"(?<![a-z\d])(\d\d[-_]?(0[1-9]|1[0-2])(?<!19\d\d)(?<!20\d\d)|(19|20)\d\d[-_.]\d{1,3}"
    rf"|(0?[1-9]|1[0-2])[-_.]?(19|20)\d\d|{_WORD})"
    r"(?![a-z\d])|(?<!\d)(19|20)\d{4,6}(?!\d)|month"
)


@dataclass(frozen=True)
class _Date:
    """A day or a month, and its place in a name."""

    value: np.datetime64
    clock: str | None
    certainty: int
    start: int
    end: int


def span_in_name(name: str, as_stated: bool = False) -> Span | None:
    """Return the span that a name gives beyond doubt, or a text that is there to state one."""
    spans, _ = _best_spans(name, as_stated)
    return spans[0] if len(spans) == 1 else None


def dated_by_name(field: xr.Dataset, name: str, path: PathLike) -> xr.Dataset:
    """Date a field by its model's name or by `name`, its file's. Doubts are warned of."""
    readings = {text: _best_spans(text) for text in (name_of(field), name)}
    sure = {text: spans[0] for text, (spans, _) in readings.items() if len(spans) == 1}
    if not sure:
        _warn_of_unread_date(readings, path)
        return field
    source = max(sure, key=lambda text: readings[text][1])
    start, end = sure[source]
    for text, (other_start, other_end) in sure.items():
        if other_end <= start or end <= other_start:
            cause = f"the names {source} and {text} give different dates"
            raise InputError(f"{cause}; state it with `convert --span` or read(span=...)", path)
    return with_span(field, (start, end), time_source=f"the name {source}")


def as_span(given: Any) -> Span:
    """Convert a month or two days as text, the last included, or a start and an excluded end."""
    if isinstance(given, tuple | list) and len(given) == 2:
        return as_time(given[0]), as_time(given[1])
    span = span_in_name(str(given).replace("/", "_"))
    if span is None:
        raise InputError(f"{given!r} is no span; write it like 2010-01 or 2010-01-05/2010-01-31")
    return span


def with_span(field: xr.Dataset, span: Span, **attributes: str) -> xr.Dataset:
    """Return a single field with this span, whatever it had, and with further attributes."""
    if "c" not in field or field.variables["c"].dims != ("degree", "order"):
        raise InputError("only a single gravity field can be given a span")
    dated = field.assign_coords(time_coordinates(*span))
    dated.attrs.pop("time_source", None)
    return dated.assign_attrs(attributes)


def _warn_of_unread_date(readings: dict[str, tuple[list[Span], int]], path: PathLike) -> None:
    for text, (spans, _) in readings.items():
        hint = _LIKE_A_DATE.search(text.lower())
        if spans or (hint and not _VERSION.search(text.lower(), 0, hint.start())):
            cause = f"the name {text} gives no certain date, so the date is unknown"
            warn(f"{cause} and the field counts as static; if it is not, {HOW_TO_DATE}", path)
            return


def _best_spans(name: str, as_stated: bool = False) -> tuple[list[Span], int]:
    """Return the surest readings of a name, and their certainty."""
    name = name.lower()
    dates, readings = _dates(name), []
    while dates:
        first, *dates = dates
        if dates and _form_a_range(first, dates[0], name):
            last, *dates = dates
            readings.append((_RANGE, _range(first, last)))
        else:
            certainty = first.certainty or int(as_stated or bool(_DAILY.search(name)))
            readings.append((certainty, (first.value, first.value + 1)))
    if as_stated and re.search(r"(19|20)\d\d", _without(name, _dates(name))):
        return [], 0  # A year is left over, so a part of the text has not been understood.
    best = max((certainty for certainty, _ in readings), default=0)
    spans = [span for certainty, span in readings if certainty == best > 0]
    # A date that does not exist, or a span that runs backwards, spoils the name.
    if not all(start < end for start, end in spans):
        return [], 0
    return [(as_time(start), as_time(end)) for start, end in dict.fromkeys(spans)], best


def _dates(name: str) -> list[_Date]:
    dates = []
    for pattern, certainty in _SPELLINGS:
        for match in pattern.finditer(name):
            start, end = match.span()
            name = name[:start] + "#" * (end - start) + name[end:]
            if not _VERSION.search(name, 0, start):
                parts = match.groupdict()
                dates.append(_Date(_value(parts), parts.get("clock"), certainty, start, end))
    return sorted(dates, key=lambda date: date.start)


def _without(name: str, dates: list[_Date]) -> str:
    for date in reversed(dates):
        name = f"{name[: date.start]} {name[date.end :]}"
    return name


def _value(parts: dict[str, str]) -> np.datetime64:
    """Return a day or a month, in that unit; NaT if the calendar has none such."""
    year = int(parts["y"])
    if "doy" in parts:
        valid = 1 <= int(parts["doy"]) <= 365 + calendar.isleap(year)
        return np.datetime64(f"{year}-01-01" if valid else "NaT", "D") + (int(parts["doy"]) - 1)
    month = _MONTH_NUMBERS[parts["word"]] if "word" in parts else int(parts["m"])
    if "d" not in parts:
        return np.datetime64(f"{year}-{month:02}")
    valid = 1 <= int(parts["d"]) <= calendar.monthrange(year, month)[1]
    return np.datetime64(f"{year}-{month:02}-{parts['d']}" if valid else "NaT", "D")


def _form_a_range(first: _Date, last: _Date, name: str) -> bool:
    alike = first.value.dtype == last.value.dtype
    return alike and _BETWEEN.fullmatch(name, first.end, last.start) is not None


def _range(first: _Date, last: _Date) -> Span:
    """Include the last day or month, unless the name means the midnight before it."""
    on_firsts = all(date.value == date.value.astype("M8[M]") for date in (first, last))
    midnight = int(last.clock) == 0 if last.clock else on_firsts and last.value.dtype == "M8[D]"
    return first.value, last.value + int(not midnight or last.value == first.value)
