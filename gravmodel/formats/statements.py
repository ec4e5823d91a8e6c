"""A field's statement in files: our own keywords, and what others' names and older files say."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import xarray as xr

from gravmodel.field import is_monthly, name_of
from gravmodel.formats.records import one_line
from gravmodel.statement import ATTRIBUTES, C20, DEGREE_ONE, GIA, IN_WORDS, RESTORED, Statement
from gravmodel.support.files.text import PathLike

_BETWEEN = " | "
_FILTER = re.compile(
    r"(?i)(?<![a-z])(?<!no[_-])(?<!not[_-])(?<!non[_-])(?:[dv]dk[_-]?[1-8](?!\d)|p\dm\d\d?(?!\d)"
    r"|(?:gauss(?:ian)?|fan)[_-]?\d+(?:km)?|\d{3,4}[_-]?km|destriped?|smoothed|k?filter(?:ed)?)"
    r"(?![a-z])"
)
_FILTER_FOLDER = re.compile(r"(?i)(?<![a-z])[dv]dk[1-8]$")
_REGULARISED = re.compile(
    r"(?i)(?<![a-z])(?<!no[_-])(?<!not[_-])(?<!non[_-])"
    r"(?:kalman|tsvd|regulari[sz]ed|constrained)(?![a-z])"
)
# The months of GravIS's Level-2B (Dahle et al. 2025, doi:10.5194/essd-17-611-2025).
_LEVEL_2B = re.compile(r"(?i)(GRAVIS|GSM)-2B_\d{7}-\d{7}")
# Version 1 of netCDF may have its steps in sentences alone.
_STORED_FILTER = re.compile(r"Gaussian smoothing|destriping|DDK\d? filter|decorrelated with")
_STORED_CORRECTIONS = {
    C20: re.compile(r"C20 from (.*); C30 too"),
    DEGREE_ONE: re.compile(r"degree 1 from (.*)"),
    GIA: re.compile(r"GIA of (.*) removed"),
    RESTORED: re.compile(r"(.*) restored, unfiltered"),
}
_STORED_FORCES = re.compile(r"(?s)^Made by gracefield.*\nNot modelled:\n(.*)")


def as_line(text: str) -> str:
    """Put the entries of an attribute on one line."""
    return _BETWEEN.join(one_line(line).replace("|", "/") for line in text.splitlines())


def from_line(line: str) -> str:
    """Invert `as_line`."""
    return line.replace(_BETWEEN, "\n")


def keywords_of(field: xr.Dataset) -> dict[str, str]:
    """Return a field's statement, for a header."""
    return {key: as_line(text) for key, text in Statement.of(field).attributes.items()}


def from_keywords(value_of: Callable[[str], str | None]) -> dict[str, str]:
    """Return a header's statement. In others' headers, prose may start with the same keywords."""
    if value_of("field_kind") not in IN_WORDS:
        return {}
    return {key: from_line(value) for key in ATTRIBUTES if (value := value_of(key))}


def with_what_names_say(field: xr.Dataset, path: PathLike) -> xr.Dataset:
    """Complete the statement of a field that has been read."""
    before = statement = _migrated(Statement.of(field), str(field.attrs.get("comment", "")))
    names = f"{Path(path).name} {name_of(field)}"
    filters = _FILTER.findall(names) + _FILTER_FOLDER.findall(Path(path).absolute().parent.name)
    if filters and not statement.filters:
        # "DDK5" says more than "kfilter".
        told = min(filters, key=lambda word: not re.search(r"\d", word))
        statement = replace(statement, filters=(f"{told}, as the name says",))
    is_solution = "time" in field.dims or is_monthly(field)
    if is_solution and not before.regularisation and (found := _REGULARISED.search(names)):
        statement = replace(statement, regularisation=f"as the name says ({found[0]})")
    if _LEVEL_2B.search(names) and not before.corrections:
        corrections = dict.fromkeys((C20, DEGREE_ONE, GIA), "GravIS Level-2B")
        statement = replace(statement, corrections=corrections, subtracted="its mean field")
    unchanged = statement.attributes.items() <= field.attrs.items()
    return field if unchanged else statement.on(field)


def _migrated(statement: Statement, comment: str) -> Statement:
    """Fill in what a file of an earlier release has only in prose."""
    steps = statement.processing
    corrections = {
        name: found[1]
        for step in steps
        for name, pattern in _STORED_CORRECTIONS.items()
        if (found := pattern.match(step))
    }
    listed = _STORED_FORCES.match(comment)
    forces = re.findall(r"(?m)^- (.*)", listed[1]) if listed else []
    return replace(
        statement,
        filters=statement.filters or tuple(filter(_STORED_FILTER.match, steps)),
        corrections=statement.corrections or corrections,
        missing_models=statement.missing_models or tuple(forces),
    )
