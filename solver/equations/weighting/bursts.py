"""Find noise that comes and goes within an arc.

It is measured in the second differences of the whitened residuals. These hold little below a
quarter of the sampling rate, so gravity that the field lacks does not pass for noise. A running
median leaves single outliers to their own test. This is the project's own design.
"""

import numpy as np
from scipy.ndimage import label, maximum_filter1d, median_filter

from solver.equations.weighting.whitening import Whitener

# In samples: three minutes of range rates. The running sigma is then good to about a quarter.
_WINDOW, _MARGIN = 37, 4
# A burst runs on as long as the noise has this multiple of its quiet level.
_ENDS_AT = 1.5
# The running median is about the same for most of an arc. This share of it counts as quiet.
_QUIET_QUANTILE = 0.4
# The median size of the second differences of noise that is half of the assumed one. Less than
# that can do no harm.
_HARMLESS = 0.5 * 0.6745 * np.sqrt(6)


def _gain(sizes: np.ndarray, threshold: float) -> np.ndarray:
    running = median_filter(sizes, _WINDOW, mode="reflect")
    ratio = running / max(np.quantile(running, _QUIET_QUANTILE), _HARMLESS)
    runs, _ = label(ratio > _ENDS_AT)
    in_burst = np.isin(runs, runs[ratio > threshold])
    return maximum_filter1d(np.where(in_burst, ratio, 1.0), 2 * _MARGIN + 1)


def find_bursts(whitener: Whitener, residual: np.ndarray, threshold: float) -> np.ndarray:
    """Return the factor (epoch, component) on the sigma: one, but where it passes `threshold`."""
    valid, sizes = whitener.series.valid, np.zeros(residual.shape)
    whitened = whitener.by_part(np.nan_to_num(residual).T[None])
    for (component, part), (rows,) in zip(whitener.parts, whitened, strict=True):
        count = part.epochs.stop - part.epochs.start
        sizes[part.epochs, component][1:-1] = np.abs(np.diff(rows[:count], 2))
    gains = np.ones(residual.shape)
    if np.count_nonzero(valid) > 2 * _WINDOW:
        gains[valid] = np.transpose([_gain(column, threshold) for column in sizes[valid].T])
    return gains
