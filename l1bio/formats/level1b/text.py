"""Text records: one a line, separated by blanks."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gravmodel.support.errors import InputError
from gravmodel.support.files.numbers import Table, parse_table
from gravmodel.support.files.rows import format_rows
from gravmodel.support.files.text import PathLike
from l1bio.formats.level1b.binary import RecordError, Records, has_bit
from l1bio.layouts import Column, Kind, Layout

_LETTERS = (Kind.LETTER, Kind.SATELLITE)
_LONGEST_NAME = 256
_COMPARED_BYTES = 2**16
_DIGITS_ALIKE = bytes.maketrans(b"123456789+", b"000000000-")
_WHOLE_EXPONENT = re.compile(rb"[de]-00+$")


def parse_text(
    text: bytes, start: int, layout: Layout, path: PathLike
) -> tuple[Records, RecordError]:
    """Read the records that begin at byte `start`."""
    fixed = sum(column.slots for column in layout.columns)
    table = parse_table(text, fixed + len(layout.optional), path, start=start, comments=b"#")
    named = layout.columns[-1].kind is Kind.NAME
    table.require(fixed - named, exactly=not (named or layout.optional))
    records: Records = {}
    index = 0
    for column in layout.text_columns:
        slots = [_read_column(table, index + slot, column) for slot in range(column.slots)]
        records[column.name] = slots[0] if column.slots == 1 else np.stack(slots, axis=1)
        index += column.slots
    if layout.optional:
        _read_optional(table, records, layout, fixed)
    return records, table.error


def ends_like_the_others(text: bytes, start: int, is_name: bool) -> bool:
    """Tell whether the last field of a text is whole, by how the records before it end."""
    first = max(start, text.rfind(b"\n", 0, max(len(text) - _COMPARED_BYTES, 0)))
    *rows, last = (line.split() for line in text[first:].lower().split(b"\n"))
    word, others = last[-1], {row[-1] for row in rows if len(row) == len(last)}
    if is_name:
        whole = bool(others) and len(word) >= max(map(len, others))
    else:
        word, *shapes = (each.translate(_DIGITS_ALIKE).lstrip(b"-") for each in (word, *others))
        whole, others = bool(_WHOLE_EXPONENT.search(word)), set(shapes)
    goes_on = any(other != word and other.startswith(word) for other in others)
    return (whole or word in others) and not goes_on


def format_text(records: Records, layout: Layout) -> bytes:
    """Return the lines of the records, with digits enough to read back equal."""
    count = len(records[layout.columns[0].name])
    fields: list[tuple[NDArray[Any], str, NDArray[np.bool_]]] = []
    everywhere = np.ones(count, bool)
    for column in layout.text_columns:
        if column.kind is not Kind.NAME:
            slots = records[column.name].reshape(count, column.slots).T
            fields += [(values, _format_of(column, values), everywhere) for values in slots]
    for bit, column in enumerate(layout.optional):
        if column.name in records:
            values = records[column.name]
            fields.append((values, _format_of(column, values), has_bit(records, bit)))
    columns, formats, present = zip(*fields, strict=True)
    text = format_rows(columns, formats, np.stack(present, axis=1))
    if layout.columns[-1].kind is not Kind.NAME:
        return text
    lines = zip(text.splitlines(), records[layout.columns[-1].name].tolist(), strict=True)
    return b"".join(b"%b %b\n" % (line, name.encode()) for line, name in lines)


def _read_column(table: Table, index: Any, column: Column) -> NDArray[Any]:
    if column.kind is Kind.BITS:
        return table.bits(index, column.bits)
    if column.kind in _LETTERS:
        return _read_letters(table, index, column)
    if column.kind is Kind.NAME:
        return _read_names(table, index)
    if column.is_real:
        return table.numbers(index, finite=False)
    if column.kind in (Kind.SECONDS, Kind.FRACTION):
        return table.integers(index, -(2**31), 2**31 - 1)
    return table.integers(index)


def _read_letters(table: Table, index: int, column: Column) -> NDArray[np.uint8]:
    letters = table.letters(index, 2)
    codes = letters[:, 0]
    longer = letters[:, 1:].any(axis=1) | (codes > ord("~"))
    if longer.any():
        row = longer.argmax()
        found = table.word(row, index)[:40]
        raise table.error(row, f"expected one letter for {column.name} but found {found!r}")
    return np.frombuffer(codes.tobytes().upper(), np.uint8)


def _read_names(table: Table, index: int) -> NDArray[np.str_]:
    names = [table.rest(row, index) for row in range(len(table))]
    too_long = np.array([len(name) > _LONGEST_NAME for name in names])
    table.refuse(too_long, f"the sensor name is longer than {_LONGEST_NAME} characters")
    return np.array(names, str)


def _read_optional(table: Table, records: Records, layout: Layout, fixed: int) -> None:
    flags = records["prod_flag"]
    unknown = flags >> len(layout.optional)
    if unknown.any():
        row = unknown.argmax()
        cause = f"prod_flag {flags[row]:b} announces a field that {layout.product} does not have"
        raise table.error(row, cause)
    table.require(fixed + np.bitwise_count(flags), exactly=True)
    for bit, column in enumerate(layout.optional):
        present = has_bit(records, bit)
        if present.any():
            indices = fixed + np.bitwise_count(flags[present] & (2**bit - 1))
            records[column.name] = np.full(len(table), np.nan)
            records[column.name][present] = _read_column(table[present], indices, column)


def _format_of(column: Column, values: NDArray[Any]) -> str:
    if column.kind in _LETTERS:
        if ((values <= ord(" ")) | (values > ord("~"))).any():
            raise InputError(f"{column.name} must be one visible character in a text file")
        return "c"
    if column.kind is Kind.BITS:
        return f"0{column.bits}b"
    return "" if column.is_real else "d"
