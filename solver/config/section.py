"""What all sections of a configuration have in common."""

import re
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict

from solver.constants import DAY_SECONDS, STEP_SECONDS

_UNITS = {"s": 1, "min": 60, "h": 3600}
_DURATION = re.compile(r"(\d+(?:\.\d+)?) *(s|min|h)")


class Section(BaseModel):
    """A table of the configuration. Attribute docstrings become the comments of the file."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )


def seconds(duration: str) -> float:
    """Return the length of a duration such as ``"90 min"``."""
    match = _DURATION.fullmatch(duration)
    if not match:
        raise ValueError(f'"{duration}" is no duration; write it as "30 s", "90 min" or "6 h"')
    return float(match[1]) * _UNITS[match[2]]


def steps(duration: str) -> int:
    """Return the length of a duration in steps of the time grid."""
    return round(seconds(duration) / STEP_SECONDS)


def _check_duration(text: str) -> str:
    text = text.strip().lower()
    if seconds(text) % STEP_SECONDS or seconds(text) > DAY_SECONDS:
        raise ValueError(f'"{text}" must be a multiple of {STEP_SECONDS} s, and at most 24 h')
    return text


def _check_period(text: str) -> str:
    text = _check_duration(text)
    if not seconds(text):
        raise ValueError("the duration must be longer than zero")
    return text


def _check_span(text: str) -> str:
    word = text.strip().lower()
    if word in ("arc", "day"):
        return word
    if not _DURATION.fullmatch(word):
        raise ValueError(f'"{text}" is no span; write "arc", "day" or a duration such as "90 min"')
    return _check_period(word)


def within(shortest: str = "5 s", longest: str = "24 h", why: str = "") -> AfterValidator:
    """Return the check that a `Period` lies within limits."""

    def check(text: str) -> str:
        if not seconds(shortest) <= seconds(text) <= seconds(longest):
            raise ValueError(f'it must lie between "{shortest}" and "{longest}"{why}')
        return text

    return AfterValidator(check)


Duration = Annotated[str, AfterValidator(_check_duration)]
Period = Annotated[str, AfterValidator(_check_period)]
Span = Annotated[str, AfterValidator(_check_span)]
