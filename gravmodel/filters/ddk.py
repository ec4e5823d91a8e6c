"""The DDK filters, from the matrix files at github.com/strawpants/GRACE-filter.

A file holds one full block for each order's cosine and sine coefficients, in the sequence
C0, C1, S1, C2, S2..., each over rising degrees and stored column by column.
"""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
import xarray as xr

from gravmodel.filters.linear import filter_by_order, last_degree_of
from gravmodel.support.errors import InputError
from gravmodel.support.files.text import read_bytes

# DDKn is regularised with this weight times degree⁴. The files are named by weight, not by n.
_WEIGHTS = {1: "1d14", 2: "1d13", 3: "1d12", 4: "5d11", 5: "1d11", 6: "5d10", 7: "1d10", 8: "5d9"}
_LABEL_BYTES = 24


@dataclass(frozen=True)
class _Matrix:
    blocks: dict[tuple[str, int], np.ndarray]
    min_degree: int
    max_degree: int
    number: int | None


def ddk(field: xr.Dataset, path: str | PathLike[str], number: int | None = None) -> xr.Dataset:
    """Apply a DDK filter to anomalies.

    The coefficients x become (E⁻¹ + a S⁻¹)⁻¹ E⁻¹ x, for an error covariance E, a signal covariance
    S that falls with the fourth power of the degree, and a weight a (Kusche 2007). The files hold
    this matrix with one block for each order's cosines and sines (Kusche et al. 2009).

    Parameters
    ----------
    field
        A field or series from which the mean has been removed. Degrees below the matrix's first
        pass unchanged; degrees beyond its last are refused.
    path
        A matrix file such as ``Wbd_2-120.a_1d12p_4``, or the folder that holds them.
    number
        1 (strongest) to 8. It picks the file in a folder, and is checked against the weight
        that the file states.

    Returns
    -------
    xarray.Dataset
        The same, filtered.

    References
    ----------
    Kusche, J. (2007). Approximate decorrelation and non-isotropic smoothing of time-variable
    GRACE-type gravity field models. J. Geod. 81, 733-749. doi:10.1007/s00190-007-0143-3

    Kusche, J., Schmidt, R., Petrovic, S. and Rietbroek, R. (2009). Decorrelated GRACE time-variable
    gravity solutions by GFZ, and their validation using a hydrological model. J. Geod. 83, 903-913.
    doi:10.1007/s00190-009-0308-3
    """
    file = _find_file(Path(path), number)
    matrix = _read_matrix(file)
    if number is not None and matrix.number not in (None, number):
        raise InputError(f"this matrix is DDK{matrix.number}, not DDK{number}", file)
    size = last_degree_of(field) + 1
    if size - 1 > matrix.max_degree:
        raise InputError(
            f"the matrix ends at degree {matrix.max_degree}; truncate the field, which goes to "
            f"degree {size - 1}",
            file,
        )

    def matrix_of(kind: str, order: int) -> np.ndarray:
        result = np.eye(size - order)
        if (kind, order) in matrix.blocks:
            part = result[(first := max(matrix.min_degree - order, 0)) :, first:]
            part[:] = matrix.blocks[kind, order][: len(part), : len(part)]
        return result

    return filter_by_order(field, matrix_of, f"DDK{matrix.number or ''} filter, {file.name}")


def _find_file(path: Path, number: int | None) -> Path:
    if number is not None and number not in _WEIGHTS:
        raise InputError(f"there is DDK1 to DDK8, but no DDK{number}")
    if not path.is_dir():
        return path
    if number is None:
        raise InputError("this is a folder, so say which of DDK1 to DDK8 to take from it", path)
    name = f"Wbd_2-120.a_{_WEIGHTS[number]}p_4"
    found = sorted(path.rglob(name))
    if not found:
        raise InputError(f"found no {name}, the matrix of DDK{number}", path)
    return found[0]


class _Cursor:
    """Reads one array after another, and says where a file ends too soon."""

    def __init__(self, path: Path) -> None:
        self.path, self.content, self.position = path, read_bytes(path), 0
        # The first two letters are written as one integer, which shows the byte order.
        self.byte_order = ">" if self.content.startswith(b"IB") else "<"

    def take(self, kind: str, count: int) -> np.ndarray:
        dtype = np.dtype(self.byte_order + kind)
        start, self.position = self.position, self.position + dtype.itemsize * count
        if count < 0 or self.position > len(self.content):
            raise InputError("the DDK matrix is cut short or damaged", self.path, f"byte {start}")
        return np.frombuffer(self.content, dtype, count, start)

    def take_named(self, kind: str, count: int) -> dict[bytes, float]:
        labels = self.take(f"S{_LABEL_BYTES}", count).tolist()
        values = self.take(kind, count).tolist()
        return {label.strip(b" :"): value for label, value in zip(labels, values, strict=True)}


def _read_matrix(path: Path) -> _Matrix:
    cursor = _Cursor(path)
    versions = {f"NV2.{minor}".encode(): minor for minor in range(6)}
    version = versions.get(cursor.content[2:7])
    if version is None or not cursor.content[8:].startswith(b"BDFULLV"):
        raise InputError("not a block-diagonal DDK matrix (BINV2.0 to 2.5, BDFULLV)", path)
    cursor.take("S96", 1)
    integer_count, real_count, rows, columns = cursor.take("u4", 4).tolist()
    cursor.take("u4" if version < 4 else "u8", 2)
    vector_count, comment_count = cursor.take("i4", 2).tolist() if version > 1 else (0, 0)
    block_count = cursor.take("i4", 1).item()
    cursor.take("S80", comment_count)
    integers = cursor.take_named("i4" if version < 5 else "i8", integer_count)
    reals = cursor.take_named("f8", real_count)
    cursor.take(f"S{_LABEL_BYTES}", rows)
    sizes = np.diff(cursor.take("i4", block_count), prepend=0).tolist()
    cursor.take(f"S{_LABEL_BYTES}", columns if version > 2 else 0)
    cursor.take("f8", vector_count * rows)

    first, last = int(integers.get(b"Lmin", -1)), int(integers.get(b"Lmax", -1))
    keys = [("c", 0)] + [(kind, order) for order in range(1, block_count // 2 + 1) for kind in "cs"]
    expected = [last + 1 - max(first, order) for _, order in keys]
    if first < 0 or block_count != 2 * last + 1 or sizes != expected:
        raise InputError("the blocks do not match the degrees Lmin and Lmax of the header", path)
    blocks = {
        key: cursor.take("f8", size**2).reshape(size, size).T
        for key, size in zip(keys, sizes, strict=True)
    }
    return _Matrix(blocks, first, last, _number_of(reals))


def _number_of(reals: dict[bytes, float]) -> int | None:
    for number, weight in _WEIGHTS.items():
        same_weight = np.isclose(reals.get(b"Plaw_scale", 0), float(weight.replace("d", "e")))
        if same_weight and reals.get(b"Plaw_power") == 4:
            return number
    return None
