"""Telling the GPS formats apart, and reading or writing whichever it is."""

import io
import re
from typing import Any

import xarray as xr

from gravmodel.support.errors import InputError
from gravmodel.support.files.text import MAX_UNPACKED_BYTES, PathLike, normalise, unpack
from l1bio.formats.gps import antex, biases, clocks, rinex, sp3

_MODULES = {module.PRODUCT: module for module in (rinex, sp3, clocks, antex, biases)}
#: How the names of each product's files end, apart from netCDF and CSV.
ENDINGS = {
    rinex.PRODUCT: (),
    sp3.PRODUCT: (".sp3", ".eph", ".pre", ".txt"),
    clocks.PRODUCT: (".clk", ".txt"),
    antex.PRODUCT: (".atx", ".txt"),
    biases.PRODUCT: (".bia", ".bsx", ".osb", ".txt"),
}
PRODUCTS = tuple(_MODULES)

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


def product_of(start: bytes) -> str | None:
    """Name the GPS product that begins with this text."""
    start = start[:_FIRST_LINES]
    return next((name for name, module in _MODULES.items() if module.MARK.match(start)), None)


def recognises(start: bytes, _path: PathLike) -> bool:
    """Recognise a GPS file by its first bytes. No other kind comes as ``.Z``."""
    return bool(_COMPRESSED.match(start) or product_of(start))


def parse(data: bytes, path: PathLike) -> xr.Dataset:
    """Read RINEX observations, SP3, RINEX clocks, ANTEX or bias SINEX."""
    text = normalise(uncompress(data, path))
    if (product := product_of(text)) is None:
        raise InputError("this is no RINEX, SP3, clock, ANTEX or bias file", path, "line 1")
    return _MODULES[product].parse(text, path)


def write(dataset: xr.Dataset, path: PathLike) -> None:
    """Write a GPS product in its own format."""
    if (product := dataset.attrs["product"]) == rinex.PRODUCT:
        raise InputError("RINEX observations are not written; end the name in .nc")
    _MODULES[product].write(dataset, path)
