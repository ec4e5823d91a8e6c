"""What the text formats share: rows of degree, order and values."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from gravmodel.field import MAX_DEGREE, Array, is_full_field
from gravmodel.support.errors import InputError, warn
from gravmodel.support.files.netcdf import MAX_DATASET_BYTES
from gravmodel.support.files.numbers import Table, parse_table
from gravmodel.support.files.rows import format_rows
from gravmodel.support.files.text import PathLike
from gravmodel.support.times import Times, from_stamps
from gravmodel.variations import triangle_index

Integers = NDArray[np.int64]

#: Seventeen digits, which give back every float64 exactly.
FULL_PRECISION = "23.16e"

_DIGITS_ALIKE = str.maketrans("123456789dy", "000000000en", "+-")


def line_at(text: bytes, position: int) -> str:
    """Name the line that holds a byte."""
    number = text.count(b"\n", 0, position) + 1
    return f"line {number}"


def parse_records(text: bytes, columns: int, path: PathLike, start: int = 0) -> Table:
    """Parse the body of a file, refusing one that is empty or ends inside a number."""
    table = parse_table(text, columns, path, start=start, comments=b"#")
    if not len(table):
        raise InputError("no coefficients follow the header", path, line_at(text, len(text) - 1))
    check_last_number(table, text)
    return table


def check_last_number(table: Table, text: bytes) -> None:
    """Tell a missing line end from a cut, by the way that the records before spell their end."""
    if text[-1:].isspace() or not len(table):
        return
    alike = np.flatnonzero(table.counts == table.counts[-1])[-6:]
    words = ["".join(table.rest(row).split()[-1:]) for row in alike]
    # From the point on, because Fortran writes both 0.5 and -.5. Short shapes are typed by hand.
    *before, shape = (word.lower().translate(_DIGITS_ALIKE).lstrip("0") for word in words)
    if before and all(
        len(other) > max(len(shape), 3) and other.startswith(shape) for other in before
    ):
        raise table.error(-1, f"the file is cut short inside its last field, {words[-1]!r}")


def without_prose(table: Table) -> Table:
    """Leave out the rows that start with no number, such as a rule or a footnote, and say so."""
    is_prose = np.isnan(table.values[:, :3]).all(axis=1)
    if not is_prose.any() or is_prose.all():
        return table
    cause = f"{is_prose.sum()} line(s) of text among the rows are taken as comment"
    warn(cause, table.path, f"line {table.line_numbers[is_prose.argmax()]}")
    return table[~is_prose]


def read_indices(
    table: Table, column: int, order_column: int | None = None
) -> tuple[Integers, Integers]:
    """Return the degrees in `column` and the orders, which usually stand in the next."""
    degree = table.integers(column, 0)
    if (degree > MAX_DEGREE).any():
        row = degree.argmax()
        raise table.error(row, f"degree {degree[row]} is above the limit of {MAX_DEGREE}")
    # A few records must not unfold to huge tables of zeros.
    if degree.max(initial=0) > max(360, len(table)):
        cause = f"degree {degree.max()} is above the limit for a file of only {len(table)} records"
        raise table.error(degree.argmax(), f"{cause}; is it mistyped?")
    order = table.integers(column + 1 if order_column is None else order_column, 0)
    if (order > degree).any():
        row = (order > degree).argmax()
        raise table.error(row, f"order {order[row]} exceeds degree {degree[row]}")
    return degree, order


def read_dates(table: Table, column: Any) -> Times:
    """Return a column of dates spelled ``yyyymmdd`` or ``yyyymmdd.hhmm``."""
    stamps, position = np.unique(table.numbers(column), return_inverse=True)
    dates = from_stamps(stamps)[position]
    if np.isnat(dates).any():
        row = np.isnat(dates).argmax()
        word = table.word(row, np.broadcast_to(column, len(table))[row])
        raise table.error(row, f"{word!r} is not a date of the form yyyymmdd or yyyymmdd.hhmm")
    return dates


def check_spans(table: Table, start: Times, end: Times) -> None:
    """Refuse spans that end before they start."""
    table.refuse(~(start <= end), "the time span is no span from one date to a later one")


def number_spans(start: Times, end: Times) -> tuple[Integers, tuple[Any, Any]]:
    """Count the distinct spans in order of time, and return each row's count and the spans."""
    pairs = np.stack([start, end], axis=1).view(np.int64)
    spans, position = np.unique(pairs, axis=0, return_inverse=True)
    first, last = spans.view(start.dtype).T
    return position.ravel(), (first, last)


def known_records(table: Table, keys: Sequence[str]) -> tuple[Table, NDArray[np.str_]]:
    """Return the rows that start with one of `keys`, and those keys, in lower case.

    A row with another key is an error if it looks like data, and a warning if it is prose.
    """
    found = table.words(0, lower=True)
    known = np.isin(found, keys)
    if known.all():
        return table, found
    other = table[~known & ~np.isin(found, ["cmmnt", "key"])]
    is_data = ~np.isnan(other.values[:, 1:5]).any(axis=1) | ~np.isnan(other.values[:, 0])
    if len(other) and any(key.startswith(other.word(-1, 0).lower()) for key in keys):
        raise other.shortage(-1, f"{other.word(-1, 0)!r} is only the start of a key")
    if is_data.any() or not known.any():
        faulty, row = (other, is_data.argmax()) if len(other) else (table, 0)
        key = faulty.word(row, 0)[:40]
        raise faulty.error(row, f"unknown key {key!r}; expected one of {', '.join(keys)}")
    if len(other):
        cause = f"unknown key {other.word(0, 0)[:40]!r}; {len(other)} such line(s) taken as comment"
        warn(cause, table.path, f"line {other.line_numbers[0]}")
    return table[known], found[known]


def allocate(shape: tuple[int, ...], count: int, path: PathLike | None) -> list[Array]:
    """Return `count` arrays of zeros, unless they are beyond the size limit."""
    if 8 * count * math.prod(shape) > MAX_DATASET_BYTES:
        sides = " x ".join(map(str, shape))
        limit = MAX_DATASET_BYTES // 2**20
        raise InputError(f"tables of {sides} values are above the limit of {limit} MiB", path)
    return [np.zeros(shape) for _ in range(count)]


def fill(
    table: Table, index: tuple[Integers, ...], values: dict[str, Array], max_degree: int = 0
) -> dict[str, Array]:
    """Put each row's values at its `index`, which ends in degree and order.

    A row may be repeated, but not contradicted.
    """
    size = int(index[-2].max(initial=max_degree)) + 1
    shape = (*(int(axis.max()) + 1 for axis in index[:-2]), size, size)
    arrays = dict(zip(values, allocate(shape, len(values), table.path), strict=True))
    flat = np.ravel_multi_index(index, shape)
    for key, column in values.items():
        target = arrays[key].reshape(-1)
        target[flat] = column
        lost = (target[flat] != column) & ~np.isnan(column)
        if lost.any():
            first = lost.argmax()
            raise table.error(
                np.flatnonzero(flat == flat[first])[-1],
                f"degree {index[-2][first]} and order {index[-1][first]} were already given in "
                f"line {table.line_numbers[first]}, with another value",
            )
    return arrays


def check_complete(
    table: Table,
    degree: Integers,
    order: Integers,
    claimed: int | None,
    claimed_order: int | None = None,
) -> None:
    """Warn if records are missing, or if they do not end at the degree that the header claims."""
    found = int(degree.max())
    present = np.zeros((found + 1) * (found + 2) // 2, bool)
    present[triangle_index(degree, order)] = True
    # Degrees 0 and 1 are often left out, and a normal field has only zonal terms.
    missing = np.count_nonzero(~present[3:]) if order.any() else 0
    if claimed is not None and claimed != found:
        cause = f"the header claims degree {claimed}, but the records reach degree {found}"
        cause += "; the file may be cut short, or truncated on purpose" if found < claimed else ""
    elif missing:
        degrees, orders = (axis[3:][~present[3:]] for axis in np.tril_indices(found + 1))
        # A cut takes what would have come last, whether the file runs by degree or by order.
        at_end = (degrees >= degree[-1]).all() or (orders >= order[-1]).all()
        cause = f"{missing} records up to degree {found} are missing and taken as zero"
        if orders.min() > order.max() and order.max() < found - 1:
            if claimed_order == order.max():
                return
            cause += f": the orders end at {order.max()}"
        elif at_end:
            cause += "; the file may be cut short"
    else:
        return
    warn(cause, table.path, f"line {table.line_numbers[-1]}")


def supply_degree_zero(c: Array, degree: Integers) -> None:
    """Set C00 to 1 in a whole field whose file leaves it out."""
    if degree.min() > 0 and is_full_field(c):
        c[..., 0, 0] = 1.0


def normalise_values(
    table: Table, degree: Integers, order: Integers, values: dict[str, Array]
) -> dict[str, Array]:
    """Turn unnormalised coefficients into 4π-normalised ones."""
    log_factorial = np.array([math.lgamma(n + 1) for n in range(2 * int(degree.max()) + 1)])
    with np.errstate(over="ignore", invalid="ignore"):
        factor = np.exp((log_factorial[degree + order] - log_factorial[degree - order]) / 2)
        factor /= np.sqrt((2 * degree + 1) * np.where(order == 0, 1, 2))
        values = {key: np.where(item == 0, 0.0, item * factor) for key, item in values.items()}
    finite = np.isfinite(list(values.values())).all(axis=0)
    table.refuse(~finite, "the value overflows when it is normalised")
    return values


def square_arrays(dataset: xr.Dataset, keys: Sequence[str], *leading: str) -> dict[str, Array]:
    """Return variables over (*leading, degree, order), with both from 0, ready to be written."""
    size = int(dataset["degree"].max()) + 1
    whole = dataset.reindex(degree=np.arange(size), order=np.arange(size), fill_value=0.0)
    arrays = {}
    for key in (key for key in keys if key in whole):
        extra = set(whole[key].dims) - {*leading, "degree", "order"}
        if extra:
            raise InputError(
                f"this format has no room for the dimension {extra.pop()}; select one value "
                "along it, or write netCDF (.nc)"
            )
        arrays[key] = whole[key].transpose(*leading, "degree", "order").to_numpy()
    return arrays


def finite_arrays(field: xr.Dataset, keys: Sequence[str], *leading: str) -> dict[str, Array]:
    """Return `square_arrays` of a field, for a format that has no way to say "missing"."""
    arrays = square_arrays(field, keys, *leading)
    for key, values in arrays.items():
        if not np.isfinite(np.tril(values)).all():
            raise InputError(f"{key} holds NaN or infinity; fill it, or write netCDF (.nc) or CSV")
    return arrays


def triangle_lines(
    arrays: Sequence[Array],
    before: str = "",
    after: str = "",
    lowest_degree: int = 0,
    formats: tuple[str, str] = ("4d", FULL_PRECISION),
) -> Iterator[bytes]:
    """Yield lines of degree, order and values, between the same words `before` and `after`."""
    degree, order = np.tril_indices(len(arrays[0]))
    first, step = lowest_degree * (lowest_degree + 1) // 2, 2**16
    for start in range(first, len(degree), step):
        index = degree[start : start + step], order[start : start + step]
        columns = [*index, *(values[index] for values in arrays)]
        lines = format_rows(columns, [formats[0]] * 2 + [formats[1]] * len(arrays))
        yield (before.encode() + lines[:-1].replace(b"\n", f"{after}\n{before}".encode()))
        yield f"{after}\n".encode()


def one_line(text: Any) -> str:
    """Make users' text fit on one line of a header."""
    return re.sub(r"[\s\x00-\x1f]+", " ", str(text)).strip()
