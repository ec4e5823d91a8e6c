"""Band-limited bases, in which a few rows stand for all epochs of a block.

Partials to degree L hold no frequency much above L cycles per revolution, far below what 5 s
sampling could carry. So the Slepian sequences of that band span every column, and the column's
values at as many well-spread epochs fix it.

A term of degree l and order m has the frequencies k - m θ̇/n with |k| ≤ l, in cycles per
revolution (Kaula 1966), and a band of W cycles per block has about 2 W sequences (Slepian 1978).
A column of a lower degree needs only a narrower band. If the basis begins with the functions of
those bands, the design matrix is block-triangular. This reduction is the project's own design.

References
----------
Kaula, W. M. (1966). Theory of satellite geodesy. Blaisdell, Waltham.

Slepian, D. (1978). Prolate spheroidal wave functions, Fourier analysis, and uncertainty V: the
discrete case. Bell System Technical Journal 57, 1371-1430.
"""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft
from scipy.linalg import block_diag, eigh_tridiagonal, lu, qr, solve_triangular

from solver.constants import GRADIENT_DEGREE
from solver.data.findings import runs

# Sequences beyond the dimension of the positions' narrow bands.
_SPARE_NARROW = 20
_SPARE_SLOW = 6
# Positions are read out over this multiple of their band, so that little aliases into it.
_OVERSAMPLING = 3
_PERIODS = 3
_LEAST_WIDE = 32  # cycles per revolution
# Lengths between gaps are rounded to so many epochs, and cycles to about one per revolution. So
# few bands have to be built.
_LENGTH_UNIT, _EPOCHS_PER_CYCLE = 16, 1080

_lock = threading.Lock()


@dataclass(frozen=True, eq=False)
class Band:
    """A column is `basis` (function, epoch) times its coefficients, found from a few `nodes`."""

    basis: np.ndarray
    nodes: np.ndarray
    to_coefficients: np.ndarray | None = None
    """Matrix (node, function). If None, the values at the nodes are the coefficients."""
    edges: tuple[int, ...] = ()
    """In a nested basis, how many functions span each of the narrower bands."""


def cycles_per_revolution(max_degree: int) -> float:
    """Return the highest frequency of the partials, with room for Earth rotation and J2."""
    # Through the state transition matrix, the gradient's degrees enter every column.
    return 1.1 * max(max_degree, GRADIENT_DEGREE) + 4


def wide_position_cycles(max_degree: int) -> int:
    """Return the band beyond which positions add nothing even to ill-conditioned normals."""
    return max(round(cycles_per_revolution(max_degree) / 2), _LEAST_WIDE)


def _slepian(count: int, cycles: int, size: int) -> np.ndarray:
    """Return the first `size` Slepian sequences (epoch, sequence) of up to `cycles` per block."""
    # SciPy's dpss solves the same eigenproblem (Slepian 1978), ten times more slowly.
    index = np.arange(count)
    diagonal = ((count - 1) / 2 - index) ** 2 * np.cos(2 * np.pi * cycles / count)
    beside = index[1:] * (count - index[1:]) / 2
    chosen = count - size, count - 1
    return eigh_tridiagonal(
        diagonal, beside, select="i", select_range=chosen, lapack_driver="stemr"
    )[1][:, ::-1]


def _random_series(count: int, cycles: int, size: int) -> np.ndarray:
    """Return `size` series (series, epoch) of up to `cycles`, which are the same in every run.

    As many of them as a band has dimensions span it, and cost a fifth of its Slepian sequences.
    """
    # A period of several blocks lets them drift, as partials do.
    blocks = max(_PERIODS, 2 * size // max(cycles, 1))
    period = fft.next_fast_len(blocks * count, real=True)
    shape = size, 2 * (cycles * period // count + 1)
    spectra = np.random.default_rng(cycles).standard_normal(shape).view(complex)
    return fft.irfft(spectra, period)[:, :count]


def _spare(cycles: float) -> int:
    """Return how many sequences beyond a band's dimension rebuild a column to 1e-8.

    The eigenvalues fall off over a number that grows with the logarithm (Slepian 1978).
    """
    return round(11 + 4 * np.log1p(cycles))


@lru_cache(maxsize=8)
def _interpolating(count: int, cycles: int) -> Band:
    size = 2 * cycles + _spare(cycles)
    if size >= count:
        return Band(np.eye(count), np.arange(count))
    # Pivoting picks the nodes; the lower factor spans the series and is triangular there.
    place, lower, _ = lu(_random_series(count, cycles, size).T, p_indices=True)
    basis = solve_triangular(lower[:size], lower[place].T, lower=True, trans="T")
    nodes = np.argsort(place)[:size]
    order = np.argsort(nodes)
    return Band(np.ascontiguousarray(basis[order]), nodes[order])


@lru_cache(maxsize=8)
def _projecting(count: int, cycles: int) -> Band:
    wide, size = _interpolating(count, _OVERSAMPLING * cycles), 2 * cycles + _SPARE_NARROW
    if size >= len(wide.nodes):
        return wide
    sequences = _slepian(count, cycles, size)
    return Band(np.ascontiguousarray(sequences.T), wide.nodes, wide.basis @ sequences)


@lru_cache(maxsize=8)
def _nested(count: int, cycles: int, narrower: tuple[int, ...]) -> Band:
    whole = _interpolating(count, cycles)
    edges = [min(2 * each + _spare(each), len(whole.nodes)) for each in narrower]
    samples = [
        _random_series(count, each, size)[:, whole.nodes]
        for each, size in zip(narrower, np.diff([0, *edges]).tolist(), strict=True)
    ]
    rotation = np.ascontiguousarray(qr(np.vstack(samples).T)[0])
    return Band(rotation.T @ whole.basis, whole.nodes, rotation, tuple(edges))


def _whole_band(count: int, cycles: np.ndarray) -> Band:
    unit = -(-count // _EPOCHS_PER_CYCLE)
    *narrower, widest = (unit * np.ceil(cycles / unit).astype(int)).tolist()
    with _lock:
        if narrower:
            return _nested(count, widest, tuple(narrower))
        return _interpolating(count, widest)


def _observed_spans(observed: np.ndarray, cycles: float) -> list[slice]:
    """Leave out the gaps that hold more of a band's functions than a cut adds."""
    count, spans, start = len(observed), [], 0
    for gap in runs(~observed):
        length = gap.stop - gap.start
        if length > 2 * _LENGTH_UNIT and 2 * cycles * length / count > _spare(cycles):
            spans.append((start, gap.start))
            start = gap.stop
    lengths = [(first, stop - first) for first, stop in [*spans, (start, count)] if first < stop]
    # Spans reach a little into their gaps, so that few lengths need a basis.
    sizes = [(first, min(length + -length % _LENGTH_UNIT, count)) for first, length in lengths]
    return [slice(min(at, count - size), min(at + size, count)) for at, size in sizes]


def _side_by_side(bands: Sequence[Band], spans: Sequence[slice], count: int) -> Band:
    """Join the bases of some spans of a block, with the functions of each narrower band first."""
    basis = np.vstack(
        [
            np.pad(band.basis, ((0, 0), (span.start, count - span.stop)))
            for band, span in zip(bands, spans, strict=True)
        ]
    )
    nodes = np.hstack([span.start + band.nodes for band, span in zip(bands, spans, strict=True)])
    if not bands[0].edges:
        return Band(basis, nodes)
    groups = [np.searchsorted(band.edges, np.arange(len(band.basis)), "right") for band in bands]
    order = np.argsort(np.hstack(groups), kind="stable")
    to_coefficients = block_diag(*(band.to_coefficients for band in bands))[:, order]
    edges = np.sum([band.edges for band in bands], axis=0).tolist()
    return Band(basis[order], nodes, to_coefficients, tuple(edges))


def observed_band(observed: np.ndarray, cycles: Sequence[float]) -> Band:
    """Return a basis that rebuilds a block's columns at the epochs that are `observed`.

    `cycles` are in rising order, and the last is the most that a column has in the block. The
    first functions suffice for columns within the narrower bands.
    """
    count, spans = len(observed), _observed_spans(observed, cycles[0])
    if spans == [slice(0, count)]:
        return _whole_band(count, np.array(cycles))
    lengths = [span.stop - span.start for span in spans]
    bands = [_whole_band(length, np.multiply(cycles, length / count)) for length in lengths]
    return _side_by_side(bands, spans, count)


def low_band(count: int, cycles: float) -> Band:
    """Return a basis that keeps only the low frequencies of a column whose others are weak."""
    with _lock:
        return _projecting(count, int(np.ceil(cycles)))


@lru_cache(maxsize=8)
def _slow(band: Band, cycles: int) -> np.ndarray:
    count = band.basis.shape[1]
    values = _slepian(count, cycles, min(2 * cycles + _SPARE_SLOW, len(band.basis)))[band.nodes].T
    return values if band.to_coefficients is None else values @ band.to_coefficients


def slow_functions(band: Band, cycles: float) -> np.ndarray:
    """Return the coefficients (function, coefficient) in `band` of a basis of fewer cycles."""
    with _lock:
        return _slow(band, int(np.ceil(cycles)))
