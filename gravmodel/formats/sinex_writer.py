"""Writing SINEX 2.02 normal equations, a few rows of the matrix at a time."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gravmodel.field import Array, check_positive, constants_of, time_span
from gravmodel.formats.records import one_line
from gravmodel.formats.sinex import MATRIX_BLOCKS, NAMES, VECTOR_BLOCKS
from gravmodel.formats.statements import as_line
from gravmodel.support.errors import InputError
from gravmodel.support.files.rows import format_rows
from gravmodel.support.times import midpoint

_NO_TIME = "00:000:00000"
_LINES_AT_A_TIME = 2**16


def render(normals: xr.Dataset) -> Iterator[bytes]:
    """Yield the text of a SINEX file, with the 15 digits that its columns have room for."""
    count, span = normals.sizes["parameter"], time_span(normals)
    start, end, middle = map(_stamp, (*span, midpoint(*span))) if span else [_NO_TIME] * 3
    now = _stamp(pd.Timestamp.now("UTC"))
    yield f"%=SNX 2.02 --- {now} --- {start} {end} C {count:05d} 2\n".encode()
    yield from _block("FILE/REFERENCE", [f" {'SOFTWARE':<18} gracefield\n".encode()])
    yield from _block("FILE/COMMENT", _comments(normals))
    yield from _block("SOLUTION/STATISTICS", _statistics(normals.attrs, count))
    for key, block in VECTOR_BLOCKS.items():
        if key in normals:
            yield from _block(block, _vector_lines(normals, key, middle))
    for key, block in MATRIX_BLOCKS.items():
        if key in normals:
            name, *kind = block.split()
            yield from _block(" ".join([name, "U", *kind]), _matrix_lines(normals[key].to_numpy()))
    yield b"%ENDSNX\n"


def _block(name: str, lines: Iterable[bytes]) -> Iterator[bytes]:
    yield f"+{name}\n".encode()
    yield from lines
    yield f"-{name}\n".encode()


def _stamp(time: Any) -> str:
    stamp = pd.Timestamp(time)
    if not 1950 < stamp.year <= 2050:
        raise InputError(f"SINEX dates reach from 1951 to 2050, not to {stamp.year}")
    return f"{stamp:%y:%j}:{(stamp - stamp.normalize()).seconds:05d}"


def _comments(normals: xr.Dataset) -> Iterator[bytes]:
    keywords = {key: as_line(normals.attrs[key]) for key in NAMES if normals.attrs.get(key)}
    keywords |= constants_of(normals) | {"norm": "fully_normalized"}
    for key, value in keywords.items():
        yield f" {key:<23}{one_line(value)}\n".encode()


def _statistics(attributes: dict[str, Any], count: int) -> Iterator[bytes]:
    values = {}
    if "observation_count" in attributes:
        unknowns = count + attributes.get("eliminated_count", 0)
        values["NUMBER OF OBSERVATIONS"] = attributes["observation_count"]
        values["NUMBER OF UNKNOWNS"] = unknowns
        values["NUMBER OF DEGREES OF FREEDOM"] = attributes["observation_count"] - unknowns
    if "weighted_square_sum" in attributes:
        values["WEIGHTED SQUARE SUM OF O-C"] = f"{attributes['weighted_square_sum']:.16e}"
    if "unit_variance" in attributes:
        factor = check_positive(attributes["unit_variance"], "unit_variance")
        values["VARIANCE FACTOR"] = f"{factor:.16e}"
    for label, value in values.items():
        yield f" {label:<30} {value:>22}\n".encode()


def _vector_lines(normals: xr.Dataset, key: str, epoch: str) -> Iterator[bytes]:
    kind, degree, order, values = (
        normals[name].to_numpy() for name in ("kind", "degree", "order", key)
    )
    _check_finite(values)
    sigma = normals["sigma"].to_numpy() if key == "estimate" and "sigma" in normals else 0 * values
    for row, value in enumerate(values):
        line = (
            f" {row + 1:5d} {kind[row].upper()}N     {degree[row]:4d} -- {order[row]:4d} {epoch} "
            f"---- 2 {value:21.14e}"
        )
        yield (line if key == "right_hand_side" else f"{line} {abs(sigma[row]):11.5e}").encode()
        yield b"\n"


def _matrix_lines(matrix: Array) -> Iterator[bytes]:
    size = len(matrix)
    step = 3 * _LINES_AT_A_TIME // size + 1
    for first in range(0, size, step):
        rows = np.arange(first, min(first + step, size))
        row = np.repeat(rows, (size - rows + 2) // 3)
        column = np.concatenate([np.arange(diagonal, size, 3) for diagonal in rows])
        columns = column[:, None] + np.arange(3)
        values = matrix[row[:, None], columns.clip(max=size - 1)]
        _check_finite(values)
        present = np.hstack([np.ones((len(row), 2), bool), columns < size])
        yield format_rows([row + 1, column + 1, *values.T], ["6d", "5d"] + ["21.14e"] * 3, present)


def _check_finite(values: Array) -> None:
    if not np.isfinite(values).all():
        raise InputError("the normal equations hold NaN or infinity")
