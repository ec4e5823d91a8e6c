"""The SHM format of Level-2 products (GSM, GAA to GAD), of TN-13 and of GravIS's GIA rates."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from gravmodel.field import STANDARD, Array, Span, build_field, constants_of, name_of, time_span
from gravmodel.formats import header, records
from gravmodel.formats.statements import from_keywords, keywords_of
from gravmodel.series import split_series
from gravmodel.statement import Statement
from gravmodel.support.errors import InputError
from gravmodel.support.files.numbers import Table
from gravmodel.support.files.text import PathLike
from gravmodel.support.times import NO_TIME, Times, show_time, to_stamps
from gravmodel.variations import TREND, Terms, triangle_index

#: How the archives name Level-2 files.
PRODUCT_NAME = re.compile(r"(?i)G[A-Z]{2}-2_")

_KEYS = ["grcof2", "grcoef", "grdota"]
_RECORD = re.compile(rb"(?im)^[ \t]*(GRCOF2|GRCOEF|GRDOTA)[ \t]+(\d+)")
_HEADER_END = re.compile(rb"(?im)^[ \t#]*end[ \t]+of[ \t]+(yaml[ \t]+)?header.*$")
_HEADER = re.compile(rb"(?im)^[ \t]*(FIRST[ \t].*[ \t]SHM\b|short_name[ \t]*:[ \t]*SHM\b)")
_CONSTANTS = {"earth_gravity_constant": "earth_gravity_param", "radius": "mean_equator_radius"}
_VALUES = ("c", "s", "sigma_c", "sigma_s")
# These come from models and never have errors, so zeros stand in the archives' files too.
_AOD_MEANS = ("GAA-2", "GAB-2", "GAC-2", "GAD-2")
_PROVENANCE = (
    "institution",
    "source",
    "platform",
    "processing_level",
    "product_version",
    "unused_days",
)
_TIDE_FLAGS = {
    "zero_tide": "inclusive permanent tide",
    "tide_free": "exclusive permanent tide",
    "mean_tide": "mean tide",
    "unknown": "permanent tide status unknown",
}


def recognises(start: bytes) -> bool:
    """Tell whether a text starts like an SHM file."""
    return bool(_HEADER.search(start) or _RECORD.search(start))


def holds_a_field(start: bytes) -> bool:
    """Tell a solution from rates and from TN-13, by the start of its text."""
    found = _RECORD.findall(start)
    return not found or any(key.lower() != b"grdota" and degree != b"1" for key, degree in found)


def read(text: bytes, path: PathLike) -> xr.Dataset:
    """Read a field, a series of fields such as TN-13, or rates."""
    first = _RECORD.search(text)
    body = first.start() if first else len(text)
    if marker := _HEADER_END.search(text, 0, body):
        body = marker.end()
    keywords = _keywords(text[:body].decode().split("\n"), path)
    claimed_degree = keywords.get("degree", header.degree)
    table, keys = records.known_records(records.parse_records(text, 9, path, body), _KEYS)
    is_rate = keys == "grdota"
    rates, table = table[is_rate], table if is_rate.all() else table[~is_rate]
    degree, order = records.read_indices(table, 1)
    values = _values(table, keywords)
    is_note = degree.max() == 1 and "earth_gravity_param" not in keywords.entries
    attributes = _attributes(keywords, is_note)
    index, span = (degree, order), None
    if is_rate.all():
        attributes["content"] = "gravity_field_rate"
    else:
        if len(table) > 1 and table.counts[-1] < table.counts[:-1].min():
            raise table.shortage(-1, "the last record has fewer fields than the others")
        span, dated = keywords.coverage(), (keys[~is_rate] == "grcof2") & _has_date(table)
        if is_note or dated.all():
            index, span = _arrange_in_time(table, index, span, is_note)
        elif dated.any():  # Those of fixed coefficients may be blank.
            start, end = _spans(table[dated])
            span = start.min(), end.max()
    arrays = records.fill(table, index, values)
    records.supply_degree_zero(arrays["c"], degree)
    records.check_complete(
        table, degree, order, claimed_degree, keywords.get("order", header.degree)
    )
    field = build_field(arrays, attributes, span)
    if is_rate.all() or not len(rates):
        return field
    return _trends(rates, table[keys[~is_rate] == "grcoef"], keywords).attach(field)


def _keywords(lines: list[str], path: PathLike) -> header.Keywords:
    """Gather the keywords of a YAML header, or their like from the older fixed one."""
    # Line by line, because real headers are not always valid YAML.
    keywords = header.Keywords(lines, path)
    entries = keywords.entries
    for key in _CONSTANTS.values():
        for _, start in entries.pop(key, []):
            nested = [entry for entry in entries.get("value", []) if entry[1] > start]
            keywords.add(key, *(nested[0] if nested else ("", start)))
    # Prose and the descriptions of columns may start with these words too.
    for key in ("degree", "order"):
        entries[key] = [entry for entry in entries.get(key, []) if entry[0].isdigit()]
    for value, line in entries.get("earth", []):
        if len(words := value.split()) == 2:
            keywords.add("earth_gravity_param", words[0], line)
            keywords.add("mean_equator_radius", words[1], line)
    for value, line in entries.get("shm", []):
        if match := re.match(r"(\d+)\s+(\d+)\s+[\d.]*\s*(.*?normali[sz]ed)(.*)", value, re.I):
            keys = ("degree", "order", "normalization", "permanent_tide_flag")
            for key, stated in zip(keys, match.groups(), strict=True):
                keywords.add(key, stated, line)
    return keywords


def _attributes(keywords: header.Keywords, is_note: bool) -> dict[str, Any]:
    constants: dict[str, Any] = STANDARD
    if not is_note:
        constants = {key: keywords.require(_CONSTANTS[key], header.positive) for key in STANDARD}
    first = (keywords.get("first", str) or "").split()
    attributes = constants | {
        "tide_system": keywords.tide_system("permanent_tide_flag"),
        "modelname": keywords.get("modelname", _unquote)
        or header.stem(first[0] if first[1:2] == ["SHM"] else keywords.path),
    }
    optional = {
        "product": (keywords.get("product_id", _unquote) or "").upper(),
        "title": keywords.get("title", _unquote),
        "centre": keywords.get("centre", str) if is_note else None,
        "comment": keywords.get("comments", _unquote)
        or "\n".join(value for value, _ in keywords.entries.get("cmmnt", [])),
    } | from_keywords(lambda key: keywords.get(key, _unquote))
    return attributes | {key: value for key, value in optional.items() if value}


def _unquote(text: str) -> str:
    try:
        return str(json.loads(text)) if text.startswith('"') else text
    except ValueError:
        return text


def _values(table: Table, keywords: header.Keywords) -> dict[str, Array]:
    keys = _VALUES[:2] if np.isnan(table.values[:, 5]).all() else _VALUES
    values = {key: table.numbers(column) for column, key in enumerate(keys, 3)}
    if keywords.get("normalization", header.is_unnormalised):
        return records.normalise_values(table, *records.read_indices(table, 1), values)
    return values


def _has_date(table: Table) -> Any:
    """Mark the records whose dates are not blank or zero. The flags then follow the sigmas."""
    dated = np.nan_to_num(table.values[:, 7]) != 0
    others = table[~dated]
    flags = np.strings.strip(others.words(7, lower=True), "yn")
    dated[~dated] = (flags != "") & np.isnan(others.values[:, 7])  # to be refused as a date
    return dated


def _spans(table: Table) -> tuple[Times, Times]:
    start, end = records.read_dates(table, 7), records.read_dates(table, 8)
    records.check_spans(table, start, end)
    return start, end


def _arrange_in_time(
    table: Table, index: tuple[Any, ...], stated: Span | None, is_series: bool
) -> tuple[tuple[Any, ...], tuple[Any, Any]]:
    """Return the records' index and span, both with a time axis if coefficients recur."""
    start, end = _spans(table)
    if is_series or start.min() != start.max():
        position, spans = records.number_spans(start, end)
        if is_series or np.unique(index, axis=1).shape[1] < len(table):
            counts = np.bincount(position)
            if counts[-1] < counts.max():
                cause = "the last time span lacks records, taken as zero; the file may be cut short"
                records.warn(cause, table.path, f"line {table.line_numbers[-1]}")
            return (position, *index), spans
    span = start.min(), end.max()
    # The header may give the seconds, which the records cannot.
    if stated and (np.array(stated).astype("datetime64[m]") == np.array(span)).all():
        return index, stated
    return index, span


def _trends(rates: Table, offsets: Table, keywords: header.Keywords) -> Terms:
    """Return the rates. Each has its epoch, or shares that of its GRCOEF record."""
    count, (degree, order) = len(rates), records.read_indices(rates, 1)
    epoch = np.full(count, NO_TIME)
    offsets = offsets[_has_date(offsets)]
    slots = triangle_index(*records.read_indices(offsets, 1)).tolist()
    shared = dict(zip(slots, records.read_dates(offsets, 7), strict=True))
    epoch[:] = [shared.get(slot, NO_TIME) for slot in triangle_index(degree, order).tolist()]
    dated = _has_date(rates)
    epoch[dated] = records.read_dates(rates[dated], 7)
    if np.isnat(epoch).any():
        raise rates.shortage(np.isnat(epoch).argmax(), "this rate has no epoch to count from")
    kind, never, period = np.full(count, TREND), np.full(count, NO_TIME), np.zeros(count)
    return Terms(kind, degree, order, epoch, never, period, _values(rates, keywords))


def render(field: xr.Dataset) -> Iterator[bytes]:
    """Yield the text of an SHM file with a YAML header."""
    if "term" in field.dims:
        raise InputError("evaluate the model at an epoch first, or write it as gfc or netCDF")
    if Statement.of(field).kind == "rate":
        arrays = records.finite_arrays(field, _VALUES)
        yield _header(field, len(arrays["c"]) - 1, None)
        yield from records.triangle_lines(list(arrays.values()), "GRDOTA ")
        return
    fields = split_series(field)
    spans = [span for span in map(time_span, fields) if span]
    if not spans:
        raise InputError("an SHM file needs a time span; give make_field a start and an end")
    for count, (member, span) in enumerate(zip(fields, spans, strict=True)):
        arrays = records.finite_arrays(member, _VALUES)
        if count == 0 and "sigma_c" not in arrays and field.attrs.get("product") not in _AOD_MEANS:
            records.warn(f"{name_of(field)} has no errors, so the SHM file gets zeros for them")
        if count == 0:
            yield _header(field, len(arrays["c"]) - 1, (np.min(spans), np.max(spans)))
        columns = [arrays.get(key, np.zeros_like(arrays["c"])) for key in _VALUES]
        flags = "yynn" if columns[2].any() else "nnnn"
        yield from records.triangle_lines(
            columns, "GRCOF2 ", " ".join(["", *to_stamps(span), flags])
        )


def _header(field: xr.Dataset, max_degree: int, span: Span | None) -> bytes:
    constants, name = constants_of(field), records.one_line(name_of(field))
    product = field.attrs.get("product", name[:5] if PRODUCT_NAME.match(name) else "GSM-2")
    stated = (f"    {key:<22}: {json.dumps(text)}\n" for key, text in keywords_of(field).items())
    text = f"""\
header:
  dimensions:
    degree                : {max_degree}
    order                 : {max_degree}
  non-standard_attributes:
    product_id            : {json.dumps(str(product))}
    modelname             : {json.dumps(name)}
{"".join(stated)}    format_id             :
      short_name          : SHM
    normalization         : fully normalized
    permanent_tide_flag   : {_TIDE_FLAGS[constants["tide_system"]]}
    earth_gravity_param   :
      units               : m3/s2
      value               : {constants["earth_gravity_constant"]:.16e}
    mean_equator_radius   :
      units               : meters
      value               : {constants["radius"]:.16e}
    comments              : {json.dumps(str(field.attrs.get("comment", "")))}
  global_attributes:
    title                 : {json.dumps(str(field.attrs.get("title", "")))}
"""
    for key in (key for key in _PROVENANCE if key in field.attrs):
        text += f"    {key:<22}: {json.dumps(field.attrs[key], default=str)}\n"
    if span:
        text += f"    time_coverage_start   : {show_time(span[0], 's')}\n"
        text += f"    time_coverage_end     : {show_time(span[1], 's')}\n"
    return f"{text}# End of YAML header\n".encode()
