"""Telling the GPS formats apart, and reading or writing whichever it is."""

import io
import re
from types import ModuleType
from typing import Any

import xarray as xr

from gravmodel.support.errors import InputError
from gravmodel.support.files.text import MAX_UNPACKED_BYTES, PathLike, normalise, unpack
from l1bio.formats.gps import antex, biases, clocks, rinex, sp3

_PARSERS: dict[ModuleType, Any] = {
    rinex: rinex.parse_rinex,
    sp3: sp3.parse_sp3,
    clocks: clocks.parse_clocks,
    antex: antex.parse_antex,
    biases: biases.parse_biases,
}
_WRITERS = {
    sp3.PRODUCT: sp3.write_sp3,
    clocks.PRODUCT: clocks.write_clocks,
    antex.PRODUCT: antex.write_antex,
    biases.PRODUCT: biases.write_biases,
}
#: How the names of each product's files end, apart from netCDF and CSV.
ENDINGS = {
    rinex.PRODUCT: (),
    sp3.PRODUCT: (".sp3", ".eph", ".pre", ".txt"),
    clocks.PRODUCT: (".clk", ".txt"),
    antex.PRODUCT: (".atx", ".txt"),
    biases.PRODUCT: (".bia", ".bsx", ".osb", ".txt"),
}
PRODUCTS: tuple[str, ...] = tuple(module.PRODUCT for module in _PARSERS)

# The GPS archives packed their files with Unix compress (.Z) until 2020. Its second byte may
# have been decoded as text.
_COMPRESSED = re.compile(rb"\x1f(\x9d|\xef\xbf\xbd)")
_FIRST_LINES = 512


class _Limited(io.BytesIO):
    def write(self, data: Any) -> int:
        if self.tell() > MAX_UNPACKED_BYTES:
            raise ValueError(f"they unpack to more than {MAX_UNPACKED_BYTES // 2**20} MiB")
        return super().write(data)


def uncompress(data: bytes, path: PathLike) -> bytes:
    """Undo Unix compress where `data` has it. The start of a file gives the start of its text."""
    if not _COMPRESSED.match(data):
        return data
    import ncompress

    content = _Limited()
    try:
        ncompress.decompress(io.BytesIO(data), content)
    except (ValueError, RuntimeError) as error:
        cause = f"the compressed (.Z) data cannot be used ({error}); download the file again"
        raise InputError(cause, path, "compressed stream") from error
    return unpack(content.getvalue(), path)


def _format_of(text: bytes) -> ModuleType | None:
    return next((module for module in _PARSERS if module.MARK.match(text[:_FIRST_LINES])), None)


def product_of(start: bytes) -> str | None:
    """Name the GPS product that begins with this text."""
    module = _format_of(start)
    return module.PRODUCT if module else None


def is_gps(start: bytes, _path: PathLike) -> bool:
    """Recognise a GPS file by its first bytes. No other kind comes as ``.Z``."""
    return bool(_COMPRESSED.match(start) or _format_of(start))


def parse_gps(data: bytes, path: PathLike) -> xr.Dataset:
    """Read RINEX observations, SP3, RINEX clocks, ANTEX or bias SINEX."""
    text = normalise(uncompress(data, path))
    if (module := _format_of(text)) is None:
        raise InputError("this is no RINEX, SP3, clock, ANTEX or bias file", path, "line 1")
    return _PARSERS[module](text, path)


def write_gps(dataset: xr.Dataset, path: PathLike) -> None:
    """Write a GPS product in its own format."""
    if (writer := _WRITERS.get(dataset.attrs["product"])) is None:
        raise InputError("RINEX observations are not written; end the name in .nc")
    writer(dataset, path)
