"""The few BLAS and LAPACK routines that must work in place, on parts of arrays, without the GIL.

SciPy's Python wrappers copy strided arrays and hold the GIL, so these call its compiled
routines directly. All arrays are given as (column, row) in C order, which is Fortran's matrix.
"""

import ctypes
from functools import cache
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
    for argument in arguments:
        if isinstance(argument, np.ndarray):
            if argument.dtype != float or (argument.shape[-1] > 1 and argument.strides[-1] != 8):
                raise TypeError(f"{name} needs float64 arrays with contiguous rows")
            passed.append(argument.ctypes.data)
            if argument.ndim == 2:
                leading = max(argument.strides[0] // 8, argument.shape[1], 1)
                passed.append(ctypes.byref(ctypes.c_int(leading)))
        elif isinstance(argument, bytes):
            passed.append(ctypes.c_char_p(argument))
        else:
            kind = ctypes.c_double if isinstance(argument, float) else ctypes.c_int
            passed.append(ctypes.byref(kind(argument)))  # type: ignore[arg-type]
    _routine(library, name, len(passed))(*passed)


def triangle(columns: np.ndarray) -> np.ndarray:
    """Return R of the QR decomposition, padded to a square. The input is destroyed."""
    width, height = columns.shape
    result = np.zeros((width, width))
    rank = min(width, height)
    if rank:
        panel = min(_PANEL, rank)
        reflectors, work = np.empty((rank, panel)), np.empty(panel * width)
        _call("lapack", "dgeqrt", height, width, panel, columns, reflectors, work, 0)
        result[:, :rank] = np.tril(columns[:, :rank])
    return result


def multiply_by_triangle(upper: np.ndarray, columns: np.ndarray) -> None:
    """Replace the matrix `columns` by R times itself, R being as `triangle` returns it."""
    width, height = columns.shape
    _call("blas", "dtrmm", b"L", b"U", b"N", b"N", height, width, 1.0, upper, columns)


def add_normals(normals: np.ndarray, columns: np.ndarray) -> None:
    """Add AᵀA to the triangle of `normals` that NumPy calls the lower one (dsyrk)."""
    width, height = columns.shape
    if height:
        _call("blas", "dsyrk", b"U", b"T", width, height, 1.0, columns, 1.0, normals)


def project_out(basis: np.ndarray, columns: np.ndarray) -> None:
    """Remove from `columns`, in place, what the orthonormal `basis` spans."""
    (width, height), count = columns.shape, len(basis)
    if width and count:
        share = columns @ basis.T
        _call("blas", "dgemm", b"N", b"N", height, width, count, -1.0, basis, share, 1.0, columns)
