"""The tide files of AOD1B: one wave each, as a ``cos`` and a ``sin`` block.

Their argument holds the Doodson-Warburg phase, which we take as GROOPS does. A tide dataset's
does not, so the coefficients are turned by that phase on reading and turned back on writing.
"""

import re
from pathlib import PurePath

import erfa
import numpy as np
import xarray as xr

from gravmodel.field import Array, constants_of
from gravmodel.support.errors import InputError
from gravmodel.support.files.text import PathLike, normalise
from gravmodel.tides import TIDE_NAMES, make_tides
from l1bio.formats import coefficients, headers
from l1bio.formats.blocks import error_at, file_degree, find_blocks, read_block, write_blocks

#: Doodson number, and phase in quarter turns. S1 is the radiational wave.
WAVES = {
    "P1": ("163.555", -1),
    "S1": ("164.555", 2),
    "K1": ("165.555", 1),
    "N2": ("245.655", 0),
    "M2": ("255.555", 0),
    "L2": ("265.455", 2),
    "T2": ("272.556", 0),
    "S2": ("273.555", 0),
    "R2": ("274.554", 2),
    "T3": ("381.555", 0),
    "S3": ("382.555", 0),
    "R3": ("383.555", 0),
}

# S1 is also written 164.556, whose argument is ahead by the longitude of the perihelion. That
# moves by 0.017° a year, and is taken in 2015.
_OTHER_S1 = "164.556"
_PERIHELION = erfa.faf03(0.15) + erfa.faom03(0.15) - erfa.fad03(0.15) - erfa.falp03(0.15)

_START = re.compile(rb"^[ \t]*PARTIAL\s+TIDE|OF\s+TYPE\s+(cos|sin)", re.IGNORECASE | re.MULTILINE)


def recognises(start: bytes, _path: PathLike) -> bool:
    """Recognise a tide file by its first bytes."""
    return bool(_START.search(start))


def parse(data: bytes, path: PathLike, max_degree: int | None = None) -> xr.Dataset:
    """Read one wave as a tide model, as `gravmodel.make_tides` builds it."""
    text = normalise(data)
    header = headers.parse_header(text, path)
    blocks, _ = find_blocks(text, header)
    if sorted(block.kind for block in blocks) != ["cos", "sin"]:
        cause = "a tide file needs one whole cos and one whole sin data set; is it cut short?"
        raise error_at(text, len(text), cause, path)
    words = re.findall("[A-Z0-9]+", (header.get("PARTIAL TIDE") or PurePath(path).name).upper())
    wave = next((word for word in words if word in WAVES), None)
    if wave is None:
        raise InputError(f"PARTIAL TIDE is none of {', '.join(WAVES)}", path, "header")
    degree = file_degree(header, blocks)
    size = coefficients.kept_degree(degree, max_degree, path) + 1
    out = coefficients.allocate((2, 2, 1, size, size), path)
    for block in blocks:
        read_block(text, block, degree, out[int(block.kind == "sin"), :, 0], path)
    doodson, phase = WAVES[wave]
    (c_cos, s_cos), (c_sin, s_sin) = _turn(out[0], out[1], phase)
    stated = coefficients.header_constants(header)
    tides = make_tides(c_cos, c_sin, s_cos, s_sin, doodson=[doodson], darwin=[wave], name="AOD1B")
    return tides.assign_attrs(stated, product="AOD1B tide")


def write(dataset: xr.Dataset, path: PathLike) -> None:
    """Write a tide model of one wave."""
    c_cos, c_sin, s_cos, s_sin = coefficients.unlabel(dataset, tuple(TIDE_NAMES), "wave")
    numbers = np.atleast_1d(dataset["doodson"].values).tolist()
    if numbers == [_OTHER_S1]:
        numbers = [WAVES["S1"][0]]
        (c_cos, c_sin), (s_cos, s_sin) = _radiational(c_cos, c_sin), _radiational(s_cos, s_sin)
    wave = next((name for name, (doodson, _) in WAVES.items() if [doodson] == numbers), None)
    if wave is None:
        raise InputError(f"an AOD1B tide file holds one wave, and one of {', '.join(WAVES)}")
    c = np.concatenate(_turn(c_cos, c_sin, -WAVES[wave][1]))
    s = np.concatenate(_turn(s_cos, s_sin, -WAVES[wave][1]))
    blocks = [("OF TYPE cos", (c[0], s[0])), ("OF TYPE sin", (c[1], s[1]))]
    stated = coefficients.constant_lines(constants_of(dataset), c.shape[-1] - 1)
    more = [("PARTIAL TIDE", wave), *stated]
    write_blocks(blocks, dataset.attrs, path, PurePath(path).name, np.array([], "M8[ns]"), more)


def _radiational(cosine: Array, sine: Array) -> tuple[Array, Array]:
    """Convert the factors of S1 from the argument 164.556 to 164.555."""
    turned = (cosine + 1j * sine) * np.exp(-1j * _PERIHELION)
    return turned.real, turned.imag


def _turn(cosine: Array, sine: Array, quarters: int) -> tuple[Array, Array]:
    """Convert factors of cos and sin from the argument θ + quarters π/2 to θ, without rounding."""
    for _ in range(quarters % 4):
        cosine, sine = sine, 0.0 - cosine
    return cosine, sine
