"""The few BLAS and LAPACK routines that must work in place, on parts of arrays, without the GIL.

SciPy's Python wrappers copy strided arrays and hold the GIL, so these call its compiled
routines directly. All arrays are given as (column, row) in C order, which is Fortran's matrix.
"""

import ctypes
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from numba.extending import get_cython_function_address

from gravmodel.support.kernels import compiled

_PANEL = 64


@cache
def _routine(library: str, name: str, count: int) -> Any:
    address = get_cython_function_address(f"scipy.linalg.cython_{library}", name)
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * count)(address)


def _call(library: str, name: str, *arguments: Any) -> None:
    """Pass everything by reference. A matrix is followed by its leading dimension."""
    passed: list[Any] = []
    dtype, real = (
        (np.dtype("f4"), ctypes.c_float) if name[0] == "s" else (np.dtype("f8"), ctypes.c_double)
    )
    for argument in arguments:
        if isinstance(argument, np.ndarray):
            strided = argument.shape[-1] > 1 and argument.strides[-1] != dtype.itemsize
            if argument.dtype != dtype or strided:
                raise TypeError(f"{name} needs {dtype} arrays with contiguous rows")
            passed.append(argument.ctypes.data)
            if argument.ndim == 2:
                leading = max(argument.strides[0] // dtype.itemsize, argument.shape[1], 1)
                passed.append(ctypes.byref(ctypes.c_int(leading)))
        elif isinstance(argument, bytes | ctypes.c_void_p):
            passed.append(argument)
        else:
            kind = real if isinstance(argument, float) else ctypes.c_int
            passed.append(ctypes.byref(kind(argument)))  # type: ignore[arg-type]
    _routine(library, name, len(passed))(*passed)


def _prefix(array: np.ndarray) -> str:
    return "s" if array.dtype == np.float32 else "d"


def padded(columns: np.ndarray, height: int) -> np.ndarray:
    """Return a copy of the columns, with rows of zeros added if they are shorter."""
    result = np.empty((len(columns), max(height, columns.shape[1])))
    result[:, : columns.shape[1]], result[:, columns.shape[1] :] = columns, 0.0
    return result


class Householder:
    """The QR decomposition of `columns`, which may be destroyed. R is always square."""

    def __init__(self, columns: np.ndarray) -> None:
        width = len(columns)
        short = columns.shape[1] < width
        self._vectors = padded(columns, width) if short else np.ascontiguousarray(columns)
        self._panel, self._height = min(_PANEL, width), self._vectors.shape[1]
        self._blocks, work = np.empty((width, self._panel)), np.empty(self._panel * width)
        sizes = self._height, width, self._panel
        _call("lapack", "dgeqrt", *sizes, self._vectors, self._blocks, work, 0)
        self.upper = np.tril(self._vectors[:, :width])

    def rotate(self, columns: np.ndarray, back: bool = False) -> np.ndarray:
        """Return Qᵀ times the columns or, going `back`, Q times them. Further rows stay."""
        result = padded(columns, self._height)
        sizes = self._height, len(result), len(self._vectors), self._panel
        arrays = self._vectors, self._blocks, result, np.empty(self._panel * len(result))
        _call("lapack", "dgemqrt", b"L", b"N" if back else b"T", *sizes, *arrays, 0)
        return result


class BlockTriangularQR:
    """A QR decomposition of `columns` whose Q keeps the zeros of a block-triangular matrix.

    The groups of that matrix's rows end at `edges`, and it is zero below the last. Each group, from
    the last up, hands its part of the columns on to the rows of R, which follow the last group.
    """

    def __init__(self, columns: np.ndarray, edges: Sequence[int]) -> None:
        width, self._size = len(columns), edges[-1]
        self.rows = slice(self._size, self._size + width)
        """The rows of R."""
        self._below, self._panel = Householder(columns[:, self._size :].copy()), min(_PANEL, width)
        self.upper, self._groups = self._below.upper.copy(), []
        for span in reversed([slice(*pair) for pair in pairwise([0, *edges]) if pair[0] < pair[1]]):
            vectors, blocks = columns[:, span].copy(), np.empty((width, self._panel))
            arrays = self.upper, vectors, blocks, np.empty(self._panel * width)
            _call("lapack", "dtpqrt", vectors.shape[1], width, 0, self._panel, *arrays, 0)
            self._groups.append((span, vectors, blocks))

    def rotate(self, columns: np.ndarray, back: bool = False) -> np.ndarray:
        """Return Qᵀ times the columns or, going `back`, Q times them."""
        result, size = padded(columns, self.rows.stop), self._size
        if not back and columns.shape[1] > size:
            result[:, size:] = self._below.rotate(result[:, size:])
        for span, vectors, blocks in reversed(self._groups) if back else self._groups:
            sizes = vectors.shape[1], len(result), len(vectors), 0, self._panel
            arrays = result[:, self.rows], result[:, span], np.empty(self._panel * len(result))
            form = b"N" if back else b"T"
            _call("lapack", "dtpmqrt", b"L", form, *sizes, vectors, blocks, *arrays, 0)
        if back:
            return np.hstack([result[:, :size], self._below.rotate(result[:, size:], back)])
        return result


def qr_r_factor(columns: np.ndarray) -> np.ndarray:
    """Return R of the QR decomposition. The input may be destroyed."""
    return Householder(columns).upper


def solve_triangular_in_place(upper: np.ndarray, columns: np.ndarray, transposed: bool) -> None:
    """Replace the matrix `columns` by R⁻¹, or if `transposed` by R⁻ᵀ, times itself."""
    (width, height), form = columns.shape, b"T" if transposed else b"N"
    name = _prefix(columns) + "trsm"
    _call("blas", name, b"L", b"U", form, b"N", height, width, 1.0, upper, columns)


def inverse_of_triangle(upper: np.ndarray) -> np.ndarray:
    """Return R⁻¹. Multiplying by it takes two thirds of the time of a substitution."""
    inverse = upper.copy()
    _call("lapack", "dtrtri", b"U", b"N", len(inverse), inverse, 0)
    return inverse


def multiply_transposed_in_place(upper: np.ndarray, columns: np.ndarray) -> None:
    """Replace the matrix `columns` by Rᵀ times itself."""
    (width, height), name = columns.shape, _prefix(columns) + "trmm"
    if columns.size:
        _call("blas", name, b"L", b"U", b"T", b"N", height, width, 1.0, upper, columns)


def combinations(upper: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Return the matrix `columns` times Rᵀ."""
    result = columns.copy()
    _call("blas", "dtrmm", b"R", b"U", b"T", b"N", *result.shape[::-1], 1.0, upper, result)
    return result


def subtract_combinations(columns: np.ndarray, shares: np.ndarray, basis: np.ndarray) -> None:
    """Take ``shares @ basis`` from `columns`, in place."""
    sizes, name = (*columns.shape[::-1], len(basis)), _prefix(columns) + "gemm"
    _call("blas", name, b"N", b"N", *sizes, -1.0, basis, shares, 1.0, columns)


def add_normals(normals: np.ndarray, columns: np.ndarray) -> None:
    """Add AᵀA to the triangle of `normals` that NumPy calls the lower one, in its precision."""
    (width, height), name = columns.shape, _prefix(normals) + "syrk"
    if columns.size:
        _call("blas", name, b"U", b"T", width, height, 1.0, columns, 1.0, normals)


def add_products(products: np.ndarray, left: np.ndarray, right: np.ndarray) -> None:
    """Add to `products` (left, right) the inner products of two sets of columns."""
    sizes = len(right), len(left), left.shape[1]
    if all(sizes):
        name = _prefix(products) + "gemm"
        _call("blas", name, b"T", b"N", *sizes, 1.0, right, left, 1.0, products)


def runs_of(indices: np.ndarray) -> list[slice]:
    """Return slices that pick the same items in the same order, so that BLAS needs no copy."""
    parts = np.split(indices, np.flatnonzero(np.diff(indices) != 1) + 1)
    return [slice(int(part[0]), int(part[-1]) + 1) for part in parts if len(part)]


def paired_runs(first: np.ndarray, second: np.ndarray) -> list[tuple[slice, slice]]:
    """Return `runs_of` two equally long lists of indices, cut at the same places."""
    cuts = np.flatnonzero((np.diff(first) != 1) | (np.diff(second) != 1)) + 1
    parts = zip(np.split(first, cuts), np.split(second, cuts), strict=True)
    return [(runs_of(one)[0], runs_of(other)[0]) for one, other in parts if len(one)]


def add_row_products(products: np.ndarray, columns: np.ndarray) -> None:
    """Add A Aᵀ to the lower triangle of `products`."""
    width, height = columns.shape
    if columns.size:
        _call("blas", "dsyrk", b"U", b"N", height, width, 1.0, columns, 1.0, products)


def cholesky_in_place(matrix: np.ndarray) -> int:
    """Turn the lower triangle into R. Return zero, or the count of the column that fails."""
    failed = np.zeros(1, np.intc)
    _call("lapack", "dpotrf", b"U", len(matrix), matrix, ctypes.c_void_p(failed.ctypes.data))
    return int(failed[0])


def eliminate_leading(matrix: np.ndarray, count: int) -> None:
    """Go on from R of the first `count` columns: finish its rows, and reduce the rest by them."""
    coupling, rest = matrix[count:, :count], matrix[count:, count:]
    solve_triangular_in_place(matrix[:count, :count], coupling, transposed=True)
    _call("blas", "dsyrk", b"U", b"T", len(rest), count, -1.0, coupling, 1.0, rest)


def project_out(
    basis: np.ndarray, columns: np.ndarray, spans: Sequence[slice] = (slice(None),)
) -> None:
    """Remove from `columns`, in place, what the orthonormal `basis` spans.

    The basis is zero in the rows outside `spans`.
    """
    if not (len(columns) and len(basis)):
        return
    shares = np.zeros((len(columns), len(basis)), columns.dtype)
    for at in spans:
        shares += columns[:, at] @ basis[:, at].T
    for at in spans:
        subtract_combinations(columns[:, at], shares, basis[:, at])


@compiled()
def add_packed(upper: np.ndarray, packed: np.ndarray, places: np.ndarray) -> None:
    """Add a packed triangle to an upper one, with its rows and columns moved to their `places`."""
    at = 0
    for column, across in enumerate(places):
        for down in places[: column + 1]:
            upper[min(down, across), max(down, across)] += packed[at]
            at += 1
