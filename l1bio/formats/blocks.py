"""The ``DATA SET`` blocks of AOD1B and of its tide files."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from gravmodel.formats.records import check_last_number, line_at, triangle_lines
from gravmodel.support.errors import InputError, located
from gravmodel.support.files.numbers import parse_table
from gravmodel.support.files.output import write_bytes
from gravmodel.support.files.text import PathLike
from gravmodel.support.times import Times, as_time
from l1bio.formats import coefficients
from l1bio.formats.coefficients import Array, fill_triangles, triangle_size
from l1bio.formats.headers import Lines, ProductHeader, classic_header

_TITLE = re.compile(
    rb"\s*DATA\s+SET\s*[\d*]+\s*:\s*(\d{1,9})\s+COEFFICIENTS\s+"
    rb"(?:FOR\s+(\d{4}-\d\d-\d\d)[\sT]+(\d\d:\d\d:\d\d)\s+)?OF\s+TYPE\s+([A-Z]{1,16})\s*",
    re.IGNORECASE,
)
_MOST_BLOCKS = 100_000


@dataclass(frozen=True)
class CoefficientBlock:
    """A block's title with its line number, and the bytes of its rows."""

    count: int
    time: np.datetime64 | None
    kind: str
    line: int
    start: int
    stop: int


def find_blocks(text: bytes, header: ProductHeader) -> tuple[list[CoefficientBlock], bool]:
    """Locate the whole blocks without parsing their rows, and tell whether a last one is cut."""
    titles: list[re.Match[bytes]] = []
    position = header.end
    # Only titles hold a colon, and one byte is found much faster than a pattern.
    while (colon := text.find(b":", position)) >= 0:
        start = max(text.rfind(b"\n", 0, colon) + 1, header.end)
        position = text.find(b"\n", colon) + 1 or len(text)
        match = _TITLE.fullmatch(text, start, position)
        if match is None or len(titles) > _MOST_BLOCKS:
            cause = "expected a title like 'DATA SET 01: 16471 COEFFICIENTS ... OF TYPE atm'"
            raise error_at(text, start, cause, header.path)
        titles.append(match)
    if not titles or text[header.end : titles[0].start()].strip():
        raise error_at(text, header.end, "expected a DATA SET after the header", header.path)
    stops = [match.start() for match in titles[1:]] + [len(text)]
    blocks, line, counted = [], 1, 0
    for match, stop in zip(titles, stops, strict=True):
        line += text.count(b"\n", counted, match.start())
        counted = match.start()
        with located(header.path, f"line {line}"):
            time = as_time(b"T".join(match.group(2, 3))) if match[2] else None
        kind = match[4].decode().lower()
        blocks.append(CoefficientBlock(int(match[1]), time, kind, line, match.end(), stop))
    last = parse_table(text, 1, header.path, start=blocks[-1].start, first_line=line + 1)
    check_last_number(last, text)
    if len(last) and last.counts[-1] < 4:
        raise last.error(-1, "the last record is cut short")
    last.refuse(last.counts >= 8, "two records share this line")
    is_cut = len(last) < blocks[-1].count
    if is_cut and len(blocks) == 1:
        raise error_at(text, len(text), "the file ends inside its first data set", header.path)
    return blocks[: len(blocks) - is_cut], is_cut


def file_degree(header: ProductHeader, blocks: list[CoefficientBlock]) -> int:
    """Return the degree that the header states, or else the one that the titles imply."""
    stated = header.count("MAXIMUM DEGREE")
    if stated is not None:
        return stated
    return max(math.isqrt(2 * max(block.count for block in blocks)) - 1, 0)


def read_block(
    text: bytes, block: CoefficientBlock, degree: int, out: Array, path: PathLike
) -> None:
    """Fill out[0] and out[1], parsing no more rows than their size calls for."""
    wanted = triangle_size(out.shape[-1] - 1)
    if wanted < block.count:
        # Rows come by degree and are equally long, as a rule. If not, all are parsed below.
        guess = block.start + (block.stop - block.start) * (wanted + 2) // block.count
        stop = text.find(b"\n", guess, block.stop) + 1 or block.stop
        table = parse_table(text, 4, path, start=block.start, stop=stop, first_line=block.line + 1)
        if fill_triangles(table, 0, degree, out) == wanted:
            return
    table = parse_table(
        text, 4, path, start=block.start, stop=block.stop, first_line=block.line + 1
    )
    fill_triangles(table, 0, degree, out)
    if len(table) != block.count:
        cause = f"this data set should have {block.count} rows but has {len(table)}"
        raise InputError(cause, path, f"line {block.line}")


def write_blocks(
    blocks: list[Any], attrs: Any, path: PathLike, name: str, time: Times, more: Lines
) -> None:
    """Write blocks of (title, (C, S)), with the official nine digits where they lose nothing."""
    arrays = np.array([pair for _, pair in blocks])
    is_short = all(float(f"{value:.8e}") == value for value in arrays[arrays != 0])
    width, decimals = (15, 8) if is_short else (23, 16)
    degree, number = arrays.shape[-1] - 1, f"E{width}.{decimals + 1}"
    count = triangle_size(degree)
    pieces = []
    for index, (title, pair) in enumerate(blocks, 1):
        pieces.append(f"DATA SET {index:02d}: {count:6d} COEFFICIENTS {title}\n".encode())
        pieces += triangle_lines(pair, formats=("3d", f"{width}.{decimals}e"))
    header = classic_header(
        attrs,
        coefficients.FILE_TYPE,
        name,
        time,
        records=len(blocks) * count,
        body_size=sum(map(len, pieces)),
        # Other readers take the release from these columns. Tides, which have no time, are RL06.
        software=f"atm_ocean_dealise.{name[19:21] if len(time) else '06'} by gracefield",
        more=[
            *more,
            ("NUMBER OF DATA SETS", len(blocks)),
            ("DATA FORMAT (N,M,C,S)", f"(2(I3,X),{number},X,{number})"),
        ],
    )
    write_bytes([header, *pieces], path)


def error_at(text: bytes, position: int, cause: str, path: PathLike) -> InputError:
    """Return an error that names the line of a byte."""
    return InputError(cause, path, line_at(text, position))
