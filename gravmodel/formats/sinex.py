"""Reading SINEX normal equations of spherical harmonic coefficients, block by block."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from gravmodel.field import STANDARD, Array, Span
from gravmodel.formats import header, records
from gravmodel.formats.statements import from_line
from gravmodel.normals import build_normals
from gravmodel.support.errors import InputError, located
from gravmodel.support.files.numbers import Table, parse_table
from gravmodel.support.files.text import PathLike, stream_lines
from gravmodel.support.times import from_day_of_year

VECTOR_BLOCKS = {
    "estimate": "SOLUTION/ESTIMATE",
    "apriori": "SOLUTION/APRIORI",
    "right_hand_side": "SOLUTION/NORMAL_EQUATION_VECTOR",
}
#: Attributes that are kept as keywords. The static field's values are the a priori ones.
NAMES = "modelname", "static_field", "missing_models", "observed_days"
MATRIX_BLOCKS = {
    "normal_matrix": "SOLUTION/NORMAL_EQUATION_MATRIX",
    "covariance": "SOLUTION/MATRIX_ESTIMATE COVA",
}

_MARKER = re.compile(rb"[ \t]*([+-])([A-Za-z]+/[^\n]*)\n?")
_TIME = re.compile(r"(\d{4}|\d\d):(\d{3}):(\d{5})")
_MOST_OTHER_BYTES = 2**26


class _Piece(NamedTuple):
    """Whole lines of one block, which is named without its triangle; "" between blocks."""

    block: str
    text: bytes
    first_line: int


def recognises(start: bytes) -> bool:
    """Tell whether a text starts like a SINEX file."""
    return start.lstrip()[:5].upper() == b"%=SNX"


def read(path: PathLike) -> xr.Dataset:
    """Read normal equations, holding little more than the matrix in memory."""
    blocks, matrices = _gather(path)
    labels, arrays = _vectors(blocks, path)
    count = len(labels["kind"])
    if any(not matrix.size for matrix in matrices.values()):
        # A matrix came before the blocks that give its size.
        _, matrices = _gather(path, count)
    if not matrices:
        raise InputError(f"there is no block {MATRIX_BLOCKS['normal_matrix']}", path)
    arrays |= matrices
    span = _first_line(blocks[""].text, count, path)
    attributes = _constants(blocks.get("FILE/COMMENT"), path)
    attributes |= _statistics(blocks.get("SOLUTION/STATISTICS"), count, path)
    return build_normals(arrays, labels, attributes, span)


def _pieces(path: PathLike) -> Iterator[_Piece]:
    block, line, last = "", 1, b""
    for text in stream_lines(path):
        start = 0
        for marker in _markers(text):
            yield _Piece(block, text[start : marker.start()], line)
            line += text.count(b"\n", start, marker.start())
            words = marker[2].decode().upper().split()
            name = " ".join(word for word in words if word not in ("L", "U"))
            if marker[1] == b"+" and not block:
                block = name
            elif marker[1] == b"-" and block.split()[:1] == words[:1]:
                block = ""
            elif block != "FILE/COMMENT":
                cause = f"the block {block or name} is not opened and closed in turn"
                raise InputError(cause, path, f"line {line}")
            start, line = marker.end(), line + 1
        if block and text and not text.endswith(b"\n"):
            break
        yield _Piece(block, text[start:], line)
        line += text.count(b"\n", start)
        last = text[-4096:].rstrip() or last
    if block or b"%ENDSNX" not in last.upper():
        where = f"inside the block {block}" if block else "before %ENDSNX"
        raise InputError(f"the file is cut short {where}", path, f"after line {line - 1}")


def _markers(text: bytes) -> Iterator[re.Match[bytes]]:
    """Find the lines that open and close blocks by their slash, which no number has."""
    position = 0
    while (slash := text.find(b"/", position)) >= 0:
        if marker := _MARKER.match(text, text.rfind(b"\n", 0, slash) + 1):
            yield marker
        position = text.find(b"\n", slash) + 1 or len(text)


def _gather(path: PathLike, count: int = 0) -> tuple[dict[str, _Piece], dict[str, Array]]:
    """Fill the matrices whose size is known in time, and keep the text of the other blocks."""
    keys = {block: key for key, block in MATRIX_BLOCKS.items()}
    blocks: dict[str, _Piece] = {}
    matrices: dict[str, Array] = {}
    kept_bytes = 0
    for piece in _pieces(path):
        if key := keys.get(piece.block):
            if key not in matrices:
                known = blocks.keys() & VECTOR_BLOCKS.values()
                size = count or (len(_vectors(blocks, path)[0]["kind"]) if known else 0)
                matrices[key] = records.allocate((size, size), 1, path)[0]
            if matrices[key].size:
                _fill_matrix(matrices[key], _table(piece, 5, path))
        elif "MATRIX" in piece.block:
            if piece.block not in blocks and not count:
                records.warn(
                    f"the block {piece.block} is not read", path, f"line {piece.first_line}"
                )
            blocks[piece.block] = piece._replace(text=b"")
        else:
            kept_bytes += len(piece.text)
            if kept_bytes > _MOST_OTHER_BYTES:
                cause = f"the text besides matrices is above the limit of {_MOST_OTHER_BYTES} bytes"
                raise InputError(cause, path, f"line {piece.first_line}")
            so_far = blocks.setdefault(piece.block, piece._replace(text=b""))
            blocks[piece.block] = so_far._replace(text=so_far.text + piece.text)
    return blocks, matrices


def _table(piece: _Piece, columns: int, path: PathLike) -> Table:
    return parse_table(piece.text, columns, path, first_line=piece.first_line, comments=b"*")


def _fill_matrix(matrix: Array, table: Table) -> None:
    table.require(table.counts.clip(3, 5), exactly=True)
    size = len(matrix)
    row, column = table.integers(0, 1, size) - 1, table.integers(1, 1, size) - 1
    beyond = column + table.counts - 2 > size
    table.refuse(beyond, f"the values run beyond parameter {size}, the last")
    for step in range(3):
        present = table.counts > 2 + step
        rows, columns = row[present], column[present] + step
        matrix[rows, columns] = matrix[columns, rows] = table[present].numbers(2 + step)


def _vectors(blocks: dict[str, _Piece], path: PathLike) -> tuple[dict[str, Any], dict[str, Array]]:
    """Return the parameters' labels and the vectors, checking that all blocks agree."""
    labels: dict[str, Any] = {}
    arrays = {}
    for key, block in VECTOR_BLOCKS.items():
        if block not in blocks or not len(table := _table(blocks[block], 10, path)):
            continue
        index = table.integers(0, 1, len(table))
        table = table[np.argsort(index, kind="stable")]
        repeated = np.diff(np.sort(index), prepend=0) == 0
        table.refuse(repeated, "this parameter number is given twice")
        listed = _labels(table)
        if labels and not all(np.array_equal(listed[name], labels[name]) for name in listed):
            raise table.error(0, f"{block} does not list the same parameters as the other blocks")
        labels, arrays[key] = listed, table.numbers(8)
        if key == "estimate":
            arrays["sigma"] = table.numbers(9)
    if not labels:
        raise InputError(f"no block lists the parameters, as {VECTOR_BLOCKS['apriori']} does", path)
    return labels, arrays


def _labels(table: Table) -> dict[str, Any]:
    types = table.words(1, lower=True)
    other = ~np.isin(types, ["cn", "sn"])
    if other.any():
        word = table.word(other.argmax(), 1)[:40]
        cause = f"the parameter type {word!r} is not a spherical harmonic coefficient (CN or SN)"
        raise table.error(other.argmax(), cause)
    return {
        "kind": np.where(types == "cn", "c", "s"),
        "degree": table.integers(2, 0),
        "order": table.integers(4, 0),
    }


def _first_line(text: bytes, count: int, path: PathLike) -> Span | None:
    """Check the count of parameters, wherever in the line it stands, and return the span."""
    line = text.lstrip().split(b"\n", 1)[0].decode()
    claims = [int(word) for word in re.findall(r"(?<![\d.:])\d{1,9}(?![\d.:])", line)]
    if claims and count not in claims:
        cause = f"the header claims {max(claims)} parameters, but the blocks hold {count}"
        records.warn(cause, path, "line 1")
    times = [tuple(map(int, match)) for match in _TIME.findall(line)[1:3]]
    if len(times) < 2 or not all(day for _, day, _ in times):
        return None
    with located(path, "line 1"):
        start, end = (
            from_day_of_year(year if year > 99 else 1951 + (year - 51) % 100, day, second)
            for year, day, second in times
        )
    return start, end


def _constants(comment: _Piece | None, path: PathLike) -> dict[str, Any]:
    """Take the conventions from the comment block, where gravity field centres put them."""
    comment = comment or _Piece("", b"", 1)
    keywords = header.Keywords(comment.text.decode().split("\n"), path, comment.first_line)
    attributes: dict[str, Any] = {"tide_system": keywords.tide_system("tide_system")}
    stated = {key: keywords.get(key, header.positive) for key in STANDARD}
    if assumed := [f"{key} {STANDARD[key]:.10g}" for key in STANDARD if stated[key] is None]:
        records.warn(f"FILE/COMMENT lacks constants, so {' and '.join(assumed)} are taken", path)
    attributes |= {key: from_line(name) for key in NAMES if (name := keywords.get(key, str))}
    return attributes | {key: stated[key] or STANDARD[key] for key in STANDARD}


def _statistics(piece: _Piece | None, count: int, path: PathLike) -> dict[str, Any]:
    keywords = header.Keywords([], path)
    for number, line in enumerate(piece.text.decode().split("\n") if piece else []):
        if piece and (words := line.upper().split()):
            keywords.add(" ".join(words[:-1]), words[-1], piece.first_line + number)
    observations, unknowns, freedom, square_sum = (
        keywords.get(key, header.number)
        for key in (
            "NUMBER OF OBSERVATIONS",
            "NUMBER OF UNKNOWNS",
            "NUMBER OF DEGREES OF FREEDOM",
            "WEIGHTED SQUARE SUM OF O-C",
        )
    )
    statistics: dict[str, Any] = {} if square_sum is None else {"weighted_square_sum": square_sum}
    if observations is None and freedom is not None:
        observations = freedom + (unknowns or count)
    if observations is not None:
        unknowns = unknowns or count if freedom is None else observations - freedom
        statistics["observation_count"] = int(observations)
        statistics["eliminated_count"] = max(int(unknowns) - count, 0)
    return statistics | _unit_variance(keywords)


def _unit_variance(keywords: header.Keywords) -> dict[str, float]:
    try:
        factor = keywords.get("VARIANCE FACTOR", header.positive)
    except InputError as error:
        # The equations are usable without it, and a zero may stand for "not computed".
        records.warn(f"{error.cause}, so the factor is left out", error.path, error.place)
        return {}
    return {} if factor is None else {"unit_variance": factor}
