"""The noise that is assumed before any residual has been seen."""

from functools import lru_cache

import numpy as np
from scipy import fft

from solver.config.schema import Observable, RangeRate
from solver.config.section import steps
from solver.constants import DAY_SECONDS, LONGEST_BLOCK, REVOLUTIONS_PER_DAY, STEP_SECONDS
from solver.equations.weighting.process import Process

_MEAN_MOTION = 2 * np.pi * REVOLUTIONS_PER_DAY / DAY_SECONDS
# A resonance builds up for one block only, which widens it by this much, in rad/s.
_WIDTH = 2 / (LONGEST_BLOCK * STEP_SECONDS)
_FREQUENCIES = 2**16


def range_rate_gain(frequency: np.ndarray) -> np.ndarray:
    """Return the range rate that unit accelerations along track and radially cause, in s.

    Hill's equations give, for the angular frequency ω and the mean motion n,

        |G|² = ((ω² + 3n²)² / ω² + 4n²) / (ω² - n²)².

    The resonances at zero and at once per revolution are widened to what builds up in one
    block, which is this project's own device.

    References
    ----------
    Hill, G. W. (1878). Researches in the lunar theory. American Journal of Mathematics 1, 5-26.
    """
    rate, motion = 2 * np.pi * frequency, _MEAN_MOTION
    along_track = (rate**2 + 3 * motion**2) / np.hypot(rate, _WIDTH)
    return np.hypot(along_track, 2 * motion) / np.hypot(rate**2 - motion**2, 2 * motion * _WIDTH)


@lru_cache(maxsize=8)
def a_priori_process(settings: Observable) -> Process:
    """Return white noise or, given `force_noise`, the spectrum that range rates are known to have.

    That is the derivative of white noise in the range, plus what the forces' noise causes.
    Residuals say little about the frequencies that the orbits' parameters and the background's
    errors absorb. Starting from white noise, their weights would converge slowly.
    """
    if not isinstance(settings, RangeRate) or not settings.force_noise or settings.noise == "white":
        return Process(np.array([settings.sigma**2]))
    frequency = fft.rfftfreq(_FREQUENCIES, STEP_SECONDS)
    ranging = 3 * (settings.sigma * frequency / frequency[-1]) ** 2
    forces = (settings.force_noise * range_rate_gain(frequency)) ** 2 / (2 * STEP_SECONDS)
    spectrum = np.maximum(ranging + forces, settings.smallest_sigma**2)
    return Process.from_spectrum(spectrum, steps(settings.longest_lag))
