"""Ocean tide models in the form in which the IERS publishes FES2004.

The file holds prograde and retrograde amplitudes: IERS Conventions (2010), equation 6.15.
"""

import re
from collections.abc import Iterator

import numpy as np
import xarray as xr

from gravmodel.conventions import rescale
from gravmodel.field import STANDARD, name_of
from gravmodel.formats import header, records
from gravmodel.formats.records import Integers
from gravmodel.support.errors import InputError
from gravmodel.support.files.numbers import Table
from gravmodel.support.files.text import PathLike
from gravmodel.tides import TIDE_NAMES, doodson_number, make_tides

_TITLES = re.compile(rb"(?im)^[ \t#]*doodson[ \t]+darw\w*[ \t]+[ln][ \t]+m[ \t].*$")
_UNIT = re.compile(
    rb"(?i)units?\s*[=:]?\s*(?:10\s*(?:\^|\*\*)|1(?:\.0*)?[ed])\s*[({]?([+-]?\d{1,2})\b"
)
_MODEL = re.compile(rb"(?i)ocean tide model:[ \t]*(\S+)")


def recognises(start: bytes) -> bool:
    """Tell whether a text has the column titles of this format."""
    return _TITLES.search(start) is not None


def read(text: bytes, path: PathLike) -> xr.Dataset:
    """Read a tide model as factors of the cosine and sine of each Doodson argument."""
    body = next(_TITLES.finditer(text)).end()
    unit = _UNIT.search(text, 0, body)
    if unit is None:
        raise InputError(
            "the header states no unit such as (unit = 10^-11); potential coefficients are "
            "needed, as in fes2004_Cnm-Snm.dat, not water heights",
            path,
            records.line_at(text, body),
        )
    table = records.parse_records(text, 8, path, body)
    table.require(8, exactly=True)
    degree, order = records.read_indices(table, 2)
    wave, doodson, darwin = number_waves(table, 0, 1)
    c_plus, s_plus, c_minus, s_minus = (table.numbers(column) for column in range(4, 8))
    factor = float(b"1e" + unit[1])
    values = {
        "c_cos": factor * (c_plus + c_minus),
        "c_sin": factor * (s_plus + s_minus),
        "s_cos": factor * (s_plus - s_minus),
        "s_sin": factor * (c_minus - c_plus),
    }
    arrays = records.fill(table, (wave, degree, order), values)
    last = wave == wave[-1]
    records.check_complete(table, degree[last], order[last], None)
    model = _MODEL.search(text, 0, body)
    name = model[1].decode() if model else header.stem(path)
    return make_tides(*arrays.values(), doodson=doodson, darwin=darwin, name=name)


def number_waves(
    table: Table, doodson_column: int, darwin_column: int
) -> tuple[Integers, list[str], list[str]]:
    """Count waves as they appear, and return each row's wave and each wave's number and name."""
    words = table.words(doodson_column)
    starts = np.flatnonzero(np.r_[True, words[1:] != words[:-1]])
    waves: dict[str, tuple[int, str]] = {}
    runs = []
    for row in starts:
        with table.at(row):
            number = doodson_number(words[row])
        runs.append(waves.setdefault(number, (len(waves), table.word(row, darwin_column)))[0])
    wave = np.repeat(runs, np.diff(starts, append=len(table)))
    return wave, list(waves), [name for _, name in waves.values()]


def wave_labels(tides: xr.Dataset) -> list[tuple[str, str]]:
    """Return each wave's number and name as single plain words, for a format of main waves."""
    if "admittance" in tides:
        raise InputError("this format has no room for the admittance; drop it or write netCDF")
    return [
        (doodson_number(number), re.sub(r"[^\w.]", "_", str(name)) or "_")
        for number, name in zip(
            tides["doodson"].to_numpy(), tides["darwin"].to_numpy(), strict=True
        )
    ]


def render(tides: xr.Dataset) -> Iterator[bytes]:
    """Yield the text of a tide file. It states no constants, so it gets the standard ones."""
    tides = rescale(tides, **STANDARD)
    arrays = records.finite_arrays(tides, list(TIDE_NAMES), "wave")
    c_cos, c_sin, s_cos, s_sin = (values / 2e-11 for values in arrays.values())
    yield (
        "Variations of normalized Stokes coefficients (unit = 10^-11)\n"
        f"Ocean tide model: {records.one_line(name_of(tides)).replace(' ', '_')}\n"
        "Prograde and retrograde amplitudes, as in the IERS Conventions (2010), equation 6.15\n"
        f"Doodson Darw    l    m{'DelC+':>24}{'DelS+':>24}{'DelC-':>24}{'DelS-':>24}\n"
    ).encode()
    amplitudes = np.stack([c_cos - s_sin, c_sin + s_cos, c_cos + s_sin, c_sin - s_cos], axis=1)
    for (number, name), columns in zip(wave_labels(tides), amplitudes, strict=True):
        yield from records.triangle_lines(
            list(columns), f"{number.removeprefix('0'):>7} {name:<4} "
        )
