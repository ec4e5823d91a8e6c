"""Local means on coarse blocks of cells, for maps of signal power."""

from functools import lru_cache

import numpy as np
from scipy.ndimage import gaussian_filter1d

from gravmodel.geography.cells import MEAN_RADIUS_KM, cell_centres
from gravmodel.masses.loads import SPACING


def in_blocks(values: np.ndarray, side: int) -> np.ndarray:
    """Sum flat cells over (..., cell) in square blocks, to (..., row, column)."""
    rows = round(180 / SPACING) // side
    strips = values.reshape(*values.shape[:-1], rows, side, -1).sum(axis=-2)
    return sum((strips[..., first::side] for first in range(1, side)), strips[..., ::side])


def blurred(grids: np.ndarray, width_km: float) -> np.ndarray:
    """Smooth global grids with a Gaussian of this standard deviation, along both axes in turn."""
    rows = grids.shape[-2]
    step = np.pi * MEAN_RADIUS_KM / rows
    spectra = np.fft.rfft(gaussian_filter1d(grids, width_km / step, axis=-2))
    return np.maximum(np.fft.irfft(spectra * _damping(rows, width_km)), 0)


@lru_cache(maxsize=8)
def _damping(rows: int, width_km: float) -> np.ndarray:
    parallels = MEAN_RADIUS_KM * np.cos(np.radians(cell_centres(180 / rows)[0]))
    return np.exp(-0.5 * np.outer(width_km / parallels, np.arange(rows + 1)) ** 2)
