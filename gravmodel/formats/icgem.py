"""Reading the ICGEM format (gfc), versions 1.0 and 2.0."""

import re
from typing import Any

import numpy as np
import xarray as xr

from gravmodel.field import LONG_NAMES, Array, Span, build_field
from gravmodel.formats import header, records
from gravmodel.formats.dates import span_in_name
from gravmodel.formats.records import Integers
from gravmodel.formats.statements import from_keywords
from gravmodel.support.errors import InputError
from gravmodel.support.files.numbers import Table
from gravmodel.support.files.text import PathLike
from gravmodel.support.times import NO_TIME, Times
from gravmodel.variations import COSINE, OFFSET, SINE, TREND, Terms, triangle_index

KINDS = {"gfct": OFFSET, "trnd": TREND, "acos": COSINE, "asin": SINE, "dot": TREND}
MARKER = re.compile(rb"(?im)^[ \t]*(begin|end)_of_head(?!er).*$")

_KEYWORD = re.compile(
    r"(?i)\s*(product_type|modelname|\w*gravity_constant|radius|max_degree|errors|norm|tide_system"
    r"|format|key)(\s|$)"
)
_RECORD = re.compile(rb"(?im)^(?=[ \t]*gfct?[ \t]+\d+[ \t]+\d+[ \t]+[-+.\d])")
_CONSTANT = re.compile(rb"(?im)^[ \t]*\w*gravity_constant[ \t:=]+[\d.+]")
_PERIOD_KEYS = "time_period_of_data", "time_period"
_FIRST_SIGMA = 5
_COLUMNS = 12  # Key, degree, order, two values, four sigmas, two dates and a period.
_SMALLEST_DATE = 1e7


def recognises(start: bytes) -> bool:
    """Tell whether a text starts with an ICGEM header, or has its records."""
    return bool(MARKER.search(start) or (b"gfc" in start.lower() and _RECORD.search(start)))


def read(text: bytes, path: PathLike) -> xr.Dataset:
    """Read a gfc file, with its time-variable terms."""
    keywords, prose, body = _split(text, path)
    attributes = _attributes(keywords, prose)
    claimed_degree = keywords.get("max_degree", header.degree)
    table = records.parse_records(text, _COLUMNS, path, body)
    table, keys = records.known_records(table, ["gfc", *KINDS])
    degree, order = records.read_indices(table, 1)
    static, kind = keys == "gfc", np.full(len(table), -1)
    kind[~static] = np.select([keys[~static] == key for key in KINDS], list(KINDS.values()))
    values = {"c": table.numbers(3), "s": table.numbers(4)}
    sigma_count, date_count = _count_columns(table, kind)
    values |= _sigmas(table, sigma_count, degree, attributes.get("errors", ""))
    if keywords.get("norm", header.is_unnormalised):
        values = records.normalise_values(table, degree, order, values)

    fixed = {key: column[static] for key, column in values.items()}
    arrays = records.fill(table[static], (degree[static], order[static]), fixed, int(degree.max()))
    terms = span = None
    if static.all():
        span = _span(keywords, prose)
    else:
        times = _term_times(table, kind, triangle_index(degree, order), sigma_count, date_count)
        terms = Terms(kind, degree, order, *times, values).select(~static)
        _check_overlaps(table[~static], terms)
        terms = terms.select(np.argsort(terms.slot, kind="stable"))
        latest = terms.latest_offsets()
        for key, column in latest.values.items():
            arrays[key][latest.degree, latest.order] += column
    records.supply_degree_zero(arrays["c"], degree)
    records.check_complete(table, degree, order, claimed_degree)
    field = build_field(arrays, attributes, span)
    return field if terms is None else terms.attach(field)


def _split(text: bytes, path: PathLike) -> tuple[header.Keywords, list[str], int]:
    """Return the keywords, the lines of free text, and where the records start."""
    head, begin, marker = None, 0, None
    for found in MARKER.finditer(text):
        if found[1].lower() == b"begin":
            head, begin, marker = text.count(b"\n", 0, found.start()), found.start(), None
            continue
        # Free text may start a line with either word, so a header ends only after its constants.
        marker = found
        if _CONSTANT.search(text, begin, found.start()):
            break
    # The first record ends the header just as well.
    if (marker := marker or _RECORD.search(text, begin)) is None:
        cause = "the header never reaches end_of_head; the file may be cut short"
        raise InputError(cause, path, records.line_at(text, len(text) - 1))
    lines = text[: marker.start()].decode().split("\n")
    if head is None:
        prose = ["" if _KEYWORD.match(line) else line for line in lines]
        return header.Keywords(lines, path), prose, marker.end()
    return header.Keywords(lines[head:], path, head + 1), lines[:head], marker.end()


def _attributes(keywords: header.Keywords, prose: list[str]) -> dict[str, Any]:
    spellings = [key for key in keywords.entries if key.endswith("gravity_constant")]
    gravity_key = spellings[-1] if spellings else "earth_gravity_constant"
    attributes = {
        "earth_gravity_constant": keywords.require(gravity_key, header.positive),
        "radius": keywords.require("radius", header.positive),
        "tide_system": keywords.tide_system("tide_system"),
        "modelname": keywords.get("modelname", str) or header.stem(keywords.path),
    }
    optional = {
        "errors": re.split(r"[\s(]", keywords.get("errors", str.lower) or "")[0],
        "comment": "\n".join(line.rstrip() for line in prose).strip("\n"),
        "subtracted": keywords.get("subtracted_model", str),
        "epoch": keywords.get("evaluation_epoch", str),
    } | from_keywords(lambda key: keywords.get(key, str))
    if optional.get("field_kind") == "rate" or keywords.get("coefficient_unit", str) == "1/year":
        optional["content"] = "gravity_field_rate"
    return attributes | {key: value for key, value in optional.items() if value and value != "no"}


def _span(keywords: header.Keywords, prose: list[str]) -> Span | None:
    """Return the first span that can be read, and refuse if one is stated but none can be."""
    faults = []
    for source in (keywords, header.Keywords(prose, keywords.path)):
        for key in (None, *_PERIOD_KEYS):
            try:
                if span := source.get(key, header.period) if key else source.coverage():
                    return span
            except InputError as error:
                faults.append(error)
    if faults and span_in_name(header.stem(keywords.path)) is None:
        raise faults[0]
    for fault in faults[:1]:  # The name will date it.
        records.warn(fault.cause, fault.path, fault.place)
    return None


def _count_columns(table: Table, kind: Integers) -> tuple[Integers, Integers]:
    """Count each record's sigmas and dates from its numbers, as headers can be wrong."""
    numeric = np.ones(len(table), bool)
    number_count, date_count, first_date = np.zeros((3, len(table)), np.int64)
    for values in table.values.T[_FIRST_SIGMA : table.counts.max()]:
        numeric &= ~np.isnan(values)
        number_count += numeric
        date_count += numeric & (values >= _SMALLEST_DATE)
        first_date += date_count == 0
    undated = (number_count - (kind >= COSINE)).clip(0)
    return np.where(date_count > 0, first_date, undated), date_count


def _sigmas(table: Table, counts: Integers, degree: Integers, errors: str) -> dict[str, Array]:
    count = 4 if np.mean(counts >= 4) > 0.5 else 2 * bool(counts.any())
    # Only the fixed degrees 0 and 1 may go without the errors that the others have.
    bare = (counts == 0) & (degree < 2) & (table.counts == _FIRST_SIGMA)
    bare[-1] = False
    short = (counts < count) & ~bare
    if short.any():
        cause = f"expected {count} standard deviations, as the other records have"
        raise table.shortage(short.argmax(), cause)
    columns = np.where(bare, 0.0, table.values[:, _FIRST_SIGMA : _FIRST_SIGMA + count].T)
    if errors == "" and not columns.any():
        return {}
    return dict(zip(list(LONG_NAMES)[2:], columns, strict=False))


def _term_times(
    table: Table, kind: Integers, slot: Integers, sigma_count: Integers, date_count: Integers
) -> tuple[Times, Times, Array]:
    """Return each record's epoch, end of validity and period."""
    column = _FIRST_SIGMA + sigma_count
    epoch, end = np.full((2, len(table)), NO_TIME)
    dated, bounded = date_count > 0, date_count > 1
    table.refuse(column + date_count + (kind >= COSINE) > _COLUMNS, "too many columns")
    epoch[dated] = records.read_dates(table[dated], column[dated])
    if bounded.any():
        if (unbounded := (kind >= 0) & ~bounded).any():
            raise table.shortage(unbounded.argmax(), "the interval of validity is missing")
        end[bounded] = records.read_dates(table[bounded], column[bounded] + 1)
        records.check_spans(table[bounded], epoch[bounded], end[bounded])
    else:
        # In version 1.0 a coefficient's epoch stands once, in its gfct record.
        epochs = np.full(slot.max() + 1, NO_TIME)
        epochs[slot[dated & (kind <= OFFSET)]] = epoch[dated & (kind <= OFFSET)]
        epoch = np.where(dated, epoch, epochs[slot])
        cause = "the reference epoch is missing; it belongs at the end of the gfct record"
        table.refuse((kind >= 0) & np.isnat(epoch), cause)
    period, periodic = np.zeros(len(table)), kind >= COSINE
    period[periodic] = table[periodic].numbers((column + date_count)[periodic])
    table.refuse(periodic & (period <= 0), "the period must be positive")
    return epoch, end, period


def _check_overlaps(table: Table, terms: Terms) -> None:
    """Refuse terms that would be counted twice."""
    rows = np.lexsort((terms.epoch, terms.period, terms.kind, terms.slot))
    ordered = terms.select(rows)
    labels = np.stack([ordered.slot, ordered.kind, ordered.period])
    alike = (labels[:, 1:] == labels[:, :-1]).all(axis=0)
    # A trend over many years may lie on top of yearly ones; an offset may not.
    overlap = ~(ordered.end[:-1] <= ordered.epoch[1:]) & (ordered.kind[1:] == OFFSET)
    repeat = (ordered.epoch[1:] == ordered.epoch[:-1]) & (
        ordered.end[1:].view(np.int64) == ordered.end[:-1].view(np.int64)
    )
    twice = alike & (overlap | repeat)
    if twice.any():
        first, second = np.sort(rows[twice.argmax() :][:2])
        raise table.error(second, f"this term overlaps the one in line {table.line_numbers[first]}")
