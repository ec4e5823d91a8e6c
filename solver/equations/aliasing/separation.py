"""Tell the background's errors from the instruments' noise in a day's post-fit residuals.

Both are then learned side by side: the errors by band of degrees, the noise by frequency. The
traces that this needs are estimated from a few random vectors, the same in every run:
tr(M) ≈ zᵀ M z for vectors z of random signs. Learning both together is this project's own design.

References
----------
Hutchinson, M. F. (1990). A stochastic estimator of the trace of the influence matrix for
Laplacian smoothing splines. Communications in Statistics, Simulation and Computation 19, 433-450.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import fft

from solver.config.observables import RANGING
from solver.config.schema import Aliasing
from solver.equations.adjustment.state import DayFit, DayLinearisation
from solver.equations.aliasing.prior import BackgroundErrors
from solver.equations.aliasing.propagation import (
    covariance_factor,
    error_columns,
    propagate,
    row_products,
)
from solver.equations.design.blocks import ReducedBlock
from solver.equations.design.decomposition import Decomposition
from solver.equations.design.rows import DayRows
from solver.equations.observations.series import Series
from solver.equations.weighting.spectra import Spectra
from solver.equations.weighting.whitening import Whitener
from solver.numerics.linalg import add_row_products, solve_triangular_in_place

_PROBES = 24
# A variance component moves by at most this factor in one iteration.
_LARGEST_CHANGE = 100.0


def _block_sums(
    series: Series, whitener: Whitener, rotation: Decomposition, vectors: np.ndarray, size: int
) -> np.ndarray:
    """Return the power of the residuals without the errors, and the redundancy that these take.

    `vectors` holds the block's rows of the predicted errors, the probes, and what the errors
    would absorb of the probes.
    """
    in_time = rotation.rotate(vectors, back=True)
    sums, first = np.zeros((2, size // 2 + 1)), 0
    whitened = whitener.by_part(np.nan_to_num(series.residual).T[None])
    for (_, part), residual in zip(whitener.parts, whitened, strict=True):
        count = part.epochs.stop - part.epochs.start
        in_part = in_time[:, first : first + count]
        probes, absorbed = np.split(fft.rfft(in_part[1:], size), 2)
        sums[0] += np.abs(fft.rfft(residual[0, :count] - in_part[0], size)) ** 2
        sums[1] += (probes.conj() * absorbed).real.mean(axis=0)
        first += residual.shape[1]
    return sums


def _noise_spectra(rows: DayRows, vectors: np.ndarray) -> Spectra:
    current = rows.current
    sums: dict[tuple[str, str], np.ndarray] = {}
    for arc in rows.arcs.values():
        for block in arc.blocks:
            if isinstance(block, ReducedBlock) and block.rotation:
                series = block.series
                key = current.period(arc.linearisation.arc), series.channels[0]
                in_block = vectors[:, rows.of_block[block]]
                whitener = current.whitener(arc.linearisation.arc, series)
                found = _block_sums(
                    series, whitener, block.rotation, in_block, current.fit.spectra[key].size
                )
                sums[key] = sums.get(key, 0.0) + found
    spectra = dict(current.fit.spectra)
    for key, (power, lost) in sums.items():
        before = spectra[key]
        spectra[key] = replace(before, power=power, redundancy=before.redundancy - lost)
    return spectra


class _DayErrors:
    """The errors of one day, as its rows feel them."""

    def __init__(self, rows: DayRows, errors: BackgroundErrors) -> None:
        self._time, self.bands = errors.varying.time, errors.bands
        self._pieces = propagate(rows, rows.matrix(errors.numbering), errors)
        self.rows = np.hstack([piece.rows for piece in self._pieces])
        """The rows that feel the errors, piece after piece. All vectors here run over them."""
        edges = np.cumsum([0, *(len(piece.rows) for piece in self._pieces)])
        self._spans = [slice(*span) for span in pairwise(edges)]

    def factor(self) -> np.ndarray:
        """Return R with Rᵀ R = I + Z Zᵀ."""
        products, kept = np.zeros((len(self.rows),) * 2), self._time.correlation
        earlier: list[tuple[slice, int, np.ndarray]] = []
        for piece, span in zip(self._pieces, self._spans, strict=True):
            own = error_columns(piece.nodes, self._time)
            products[span, span] = row_products(own)
            add_row_products(products[span, span], piece.steady)
            # The errors are a Markov process, so pieces are linked through their nearest nodes.
            for other, last, effect in earlier:
                products[span, other] = kept ** (piece.first - last) * (own[0].T @ effect)
            weights = kept ** np.arange(len(piece.nodes))[::-1]
            earlier.append((span, piece.last, np.tensordot(weights, piece.nodes, axes=1)))
        return covariance_factor(products)

    def squares(self, vectors: np.ndarray) -> np.ndarray:
        """Return the squares of Zᵀ times `vectors`, summed over time, as (variable, vector)."""
        variables, steady = self._pieces[0].nodes.shape[1], []
        nodes = np.zeros((len(self._time.hats()), variables, len(vectors)))
        for piece, span in zip(self._pieces, self._spans, strict=True):
            nodes[piece.first : piece.last + 1] += piece.nodes @ vectors[:, span].T
            steady.append((piece.steady @ vectors[:, span].T) ** 2)
        varying = np.sum(error_columns(nodes, self._time) ** 2, axis=0)
        return np.vstack([varying, np.sum(steady, axis=0)])


def separate_errors(current: DayLinearisation, settings: Aliasing) -> DayFit:
    """Return the fit with the errors' statistics, and with spectra of the noise alone."""
    # Positions would add little, but pass their own long-period noise off as errors.
    rows = DayRows(current, settings.highest_degree, None)
    if RANGING.keys().isdisjoint(rows.counts):
        return current.fit
    errors = _DayErrors(rows, BackgroundErrors.of(settings))
    random = np.random.default_rng(list(current.day.label.encode()))
    given = np.vstack([rows.rest[-1], random.choice([-1.0, 1.0], (_PROBES, rows.height))])
    weighted, factor = given.take(errors.rows, axis=1), errors.factor()
    solve_triangular_in_place(factor, weighted, transposed=True)
    solve_triangular_in_place(factor, weighted, transposed=False)
    # R⁻¹ times a probe is distributed as the weighted residuals should be.
    mock = given[1:].take(errors.rows, axis=1)
    solve_triangular_in_place(factor, mock, transposed=False)
    squares, bands = errors.squares(np.vstack([weighted[0], mock])), errors.bands
    statistics = {
        band: (
            float(squares[bands == band, 0].sum()),
            float(squares[bands == band, 1:].sum()) / _PROBES,
        )
        for band in np.unique(bands).tolist()
    }
    absorbed = np.zeros_like(given)
    absorbed[:, errors.rows] = given[:, errors.rows] - weighted
    spectra = _noise_spectra(rows, np.vstack([absorbed[0], given[1:], absorbed[1:]]))
    return replace(current.fit, spectra=spectra, aliasing=statistics)


def learn_errors(
    components: dict[int, float], days: list[dict[int, tuple[float, float]]]
) -> dict[int, float]:
    """Return the variance components that the days' statistics call for."""
    learned = dict(components)
    for band in sorted({band for day in days for band in day}):
        square_sum, expected = np.sum([day[band] for day in days if band in day], axis=0)
        if expected > 0:
            ratio = np.clip(square_sum / expected, 1 / _LARGEST_CHANGE, _LARGEST_CHANGE)
            learned[band] = components.get(band, 1.0) * float(ratio)
    return learned
