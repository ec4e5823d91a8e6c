"""Tell the background's errors from the instruments' noise in a day's post-fit residuals.

Both are then learned side by side: the errors by band of degrees, the noise by frequency. The
traces that this needs are estimated from a few random vectors, the same in every run.
"""

from dataclasses import replace

import numpy as np
from scipy import fft

from solver.adjustment.state import DayFit, Stage
from solver.aliasing.prior import spatial_prior
from solver.aliasing.propagation import covariance_factor, error_columns
from solver.config.loading import configure
from solver.config.schema import Aliasing
from solver.linalg import divide_by_triangle
from solver.normals.blocks import ReducedBlock
from solver.normals.rows import RANGING, DayRows
from solver.observations.series import Series
from solver.weighting.spectra import Spectrum
from solver.weighting.whitening import Whitener

_PROBES = 24
# A variance component moves by at most this factor in one round.
_LARGEST_CHANGE = 100.0


def _block_sums(
    series: Series, whitener: Whitener, block: ReducedBlock, vectors: np.ndarray, size: int
) -> np.ndarray:
    """Return the power of the residuals without the errors, and the redundancy that these take.

    `vectors` holds the block's rows of the predicted errors, the probes, and what the errors
    would absorb of the probes.
    """
    in_time = block.decompositions[0].rotate(vectors, back=True)
    sums, first = np.zeros((2, size // 2 + 1)), 0
    whitened = whitener.by_part(np.nan_to_num(series.residual).T[None])
    for (_, part), residual in zip(whitener.parts, whitened, strict=True):
        count = part.epochs.stop - part.epochs.start
        own = in_time[:, first : first + count]
        probes, absorbed = np.split(fft.rfft(own[1:], size), 2)
        sums[0] += np.abs(fft.rfft(residual[0, :count] - own[0], size)) ** 2
        sums[1] += (probes.conj() * absorbed).real.mean(axis=0)
        first += residual.shape[1]
    return sums


def _noise_spectra(rows: DayRows, vectors: np.ndarray) -> dict[str, Spectrum]:
    stage = rows.stage
    sums: dict[str, np.ndarray] = {}
    for arc in rows.arcs.values():
        for series, block in zip(arc.linearisation.series, arc.blocks, strict=True):
            if series.observable in RANGING and isinstance(block, ReducedBlock):
                channel, own = series.channels[0], vectors[:, rows.of_block[block]]
                whitener = stage.whitener(arc.linearisation.arc, series)
                found = _block_sums(series, whitener, block, own, stage.fit.spectra[channel].size)
                sums[channel] = sums.get(channel, 0.0) + found
    spectra = dict(stage.fit.spectra)
    for channel, (power, lost) in sums.items():
        before = spectra[channel]
        spectra[channel] = replace(before, power=power, redundancy=before.redundancy - lost)
    return spectra


def separate_errors(stage: Stage, settings: Aliasing) -> DayFit:
    """Return the fit with the errors' statistics, and with spectra of the noise alone."""
    reduced = configure(stage.configuration, estimation={"rows": "reduced"})
    rows = DayRows(replace(stage, configuration=reduced), settings.max_degree)
    if not (height := rows.ranging_height):
        return stage.fit
    errors = error_columns(rows, settings)
    random = np.random.default_rng(list(stage.day.label.encode()))
    given = np.vstack([rows.rest[-1, :height], random.choice([-1.0, 1.0], (_PROBES, height))])
    weighted, factor = given.copy(), covariance_factor(errors)
    divide_by_triangle(factor, weighted, transposed=True)
    divide_by_triangle(factor, weighted, transposed=False)
    # R⁻¹ times a probe is distributed as the weighted residuals should be.
    mock = given[1:].copy()
    divide_by_triangle(factor, mock, transposed=False)
    squares = np.sum((errors @ np.vstack([weighted[0], mock]).T) ** 2, axis=0)
    bands = spatial_prior(settings).bands
    statistics = {
        band: (
            float(squares[bands == band, 0].sum()),
            float(squares[bands == band, 1:].sum()) / _PROBES,
        )
        for band in np.unique(bands).tolist()
    }
    absorbed = given - weighted
    spectra = _noise_spectra(rows, np.vstack([absorbed[0], given[1:], absorbed[1:]]))
    return replace(stage.fit, spectra=spectra, aliasing=statistics)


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
