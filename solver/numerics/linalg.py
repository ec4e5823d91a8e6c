"""The few BLAS and LAPACK routines that must work in place, on parts of arrays, without the GIL.

SciPy's Python wrappers copy strided arrays and hold the GIL, so these call its compiled
routines directly. All arrays are given as (column, row) in C order, which is Fortran's matrix.
"""

import ctypes
from collections.abc import Sequence
from functools import cache
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numba.extending import get_cython_function_address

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


def _at_least(height: int, columns: np.ndarray) -> np.ndarray:
    """Return the columns contiguous, with rows of zeros added if they are shorter."""
    if columns.shape[1] >= height:
        return np.ascontiguousarray(columns)
    return np.pad(columns, ((0, 0), (0, height - columns.shape[1])))


class Householder:
    """The QR decomposition of `columns`, which may be destroyed. R is always square."""

    def __init__(self, columns: np.ndarray) -> None:
        width = len(columns)
        self._vectors = _at_least(width, columns)
        self._panel, self._height = min(_PANEL, width), self._vectors.shape[1]
        self._blocks, work = np.empty((width, self._panel)), np.empty(self._panel * width)
        sizes = self._height, width, self._panel
        _call("lapack", "dgeqrt", *sizes, self._vectors, self._blocks, work, 0)
        self.upper = np.tril(self._vectors[:, :width])

    def rotate(self, columns: np.ndarray, back: bool = False) -> np.ndarray:
        """Return Qᵀ times the columns or, going `back`, Q times them."""
        result = _at_least(self._height, columns.copy())
        sizes = self._height, len(result), len(self._vectors), self._panel
        arrays = self._vectors, self._blocks, result, np.empty(self._panel * len(result))
        _call("lapack", "dgemqrt", b"L", b"N" if back else b"T", *sizes, *arrays, 0)
        return result


def qr_r_factor(columns: np.ndarray) -> np.ndarray:
    """Return R of the QR decomposition. The input may be destroyed."""
    return Householder(columns).upper


def solve_triangular_in_place(upper: np.ndarray, columns: np.ndarray, transposed: bool) -> None:
    """Replace the matrix `columns` by R⁻¹, or if `transposed` by R⁻ᵀ, times itself."""
    (width, height), form = columns.shape, b"T" if transposed else b"N"
    name = _prefix(columns) + "trsm"
    _call("blas", name, b"L", b"U", form, b"N", height, width, 1.0, upper, columns)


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


def gathered_runs(indices: np.ndarray) -> list[tuple[slice, slice]]:
    """Return each of `runs_of`, and where it lies among the items that the indices pick."""
    runs = runs_of(indices)
    edges = accumulate((run.stop - run.start for run in runs), initial=0)
    return [(run, slice(*span)) for run, span in zip(runs, pairwise(edges), strict=True)]


def add_row_products(products: np.ndarray, columns: np.ndarray) -> None:
    """Add A Aᵀ to the same triangle of `products`."""
    width, height = columns.shape
    if columns.size:
        _call("blas", "dsyrk", b"U", b"N", height, width, 1.0, columns, 1.0, products)


def cholesky_in_place(matrix: np.ndarray) -> int:
    """Turn that triangle into R. Return zero, or the count of the column at which it fails."""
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
    share, name = sum(columns[:, at] @ basis[:, at].T for at in spans), _prefix(columns) + "gemm"
    for at in spans:
        sizes = *columns[:, at].shape[::-1], len(basis)
        _call("blas", name, b"N", b"N", *sizes, -1.0, basis[:, at], share, 1.0, columns[:, at])
