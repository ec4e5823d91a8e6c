"""Which further columns of a text outline tell basins apart, and which only their rings."""

from itertools import groupby
from statistics import median

import pandas as pd

from gravmodel.support.errors import InputError
from validate.regions.titles import Columns, words_of

_NAMES = {"name", "basin", "region"}
_IDENTIFIERS = {"id", "fid", "polygon", "shape", "group"}
_RINGS = {"ring", "part", "piece", "segment"}
_MEASURES = {"z", "height", "elevation", "elev", "altitude", "alt", "depth", "hole"}
_MEASURES |= {"remark", "remarks", "comment", "comments", "note", "notes", "flag"}


def is_in_runs(values: list[str]) -> bool:
    """Tell whether a column keeps its value for as many points as make a ring."""
    return median(len(list(run)) for _, run in groupby(values)) > 2


def grouping_columns(
    rows: list[list[str]], columns: Columns, name_field: str | None
) -> tuple[int | None, list[int]]:
    """Return the column of the basins' names, and all columns whose changes part rings."""
    words = dict(enumerate(map(words_of, columns.titles)))
    values = {
        column: ["".join(row[column:][:1]) for row in rows]
        for column in range(max(map(len, rows), default=0))
        if column not in (columns.longitude, columns.latitude)
    }
    keys = [
        column
        for column, cells in values.items()
        if len(set(cells)) > 1 and all(cells) and is_in_runs(cells)
        if not words.get(column, set()) & _MEASURES
    ]
    if name_field is not None:
        named = [n for n in values if n in words and words[n] == words_of(name_field)]
        if not named:
            listed = ", ".join(columns.titles) or "no titles"
            raise InputError(f"there is no column {name_field!r}; the file has {listed}")
        return named[0], [named[0], *keys]
    known = [n for n in keys if words.get(n, set()) & (_NAMES | _IDENTIFIERS | _RINGS)]
    for column in set(keys) - set(known):
        _require_closed_rings(rows, columns, column)
    return _name_column(keys, words, values, columns), keys


def _require_closed_rings(rows: list[list[str]], columns: Columns, column: int) -> None:
    """Refuse a column that may name basins, but may as well hold a measure along one outline."""
    points = [(row[columns.longitude], row[columns.latitude]) for row in rows]
    for _, run in groupby(range(len(rows)), lambda index: rows[index][column]):
        *others, last = (points[index] for index in run)
        if last not in others:
            remedy = "give it as --name-field" if columns.titles else "add titles, as lon lat name"
            raise InputError(
                f"column {column + 1} may tell basins apart, but their rings are not closed; if it "
                f"does, {remedy}, and else remove it"
            )


def _name_column(
    keys: list[int], words: dict[int, set[str]], values: dict[int, list[str]], columns: Columns
) -> int | None:
    # R's tables of polygons number the rings as "group", beside an "id".
    rings = _RINGS | ({"group"} if {"id"} in words.values() else set())
    candidates = [column for column in keys if not words.get(column, set()) & rings]
    candidates = [n for n in candidates if words.get(n, set()) & _NAMES] or candidates
    if len({tuple(pd.factorize(pd.Series(values[column]))[0]) for column in candidates}) > 1:
        listed = ", ".join(columns.titles[n] if n in words else str(n + 1) for n in candidates)
        cause = f"the columns {listed} group the points differently"
        raise InputError(f"{cause}; choose the one with the names, by its title, with --name-field")
    return min(candidates, key=lambda column: values[column][0][0].isdigit(), default=None)


def may_number_rings(columns: Columns, column: int) -> bool:
    """Tell whether a column's title leaves open that it counts the rings of one region."""
    return not (columns.titles and words_of(columns.titles[column]) & _NAMES)
