"""The orbits that a solution hands out, which follow the ranging at long periods too.

Noise in the forces moves the satellites. The field must give the range rates little weight at
those periods, but orbits that ignore them there miss the true relative motion.
"""

from dataclasses import replace

import numpy as np
from scipy import fft

from solver.config.observables import RANGING
from solver.constants import DAY_SECONDS, REVOLUTIONS_PER_DAY, STEP_SECONDS
from solver.equations.adjustment.fit import fit_day
from solver.equations.adjustment.state import DayFit, DayLinearisation
from solver.equations.weighting.process import Process
from solver.forces import Background

# Twice per revolution, just above the orbit's resonance.
_CORNER = 2 * REVOLUTIONS_PER_DAY / DAY_SECONDS
_FREQUENCIES = 2**14


def _level_below_corner(process: Process) -> Process:
    spectrum = process.spectrum(_FREQUENCIES)
    corner = np.searchsorted(fft.rfftfreq(_FREQUENCIES, STEP_SECONDS), _CORNER)
    spectrum[:corner] = spectrum[corner]
    return Process.from_spectrum(spectrum, process.order)


def follow_ranging(current: DayLinearisation, background: Background) -> DayFit:
    """Fit the orbits once more, if the weights allow for `force_noise`. The statistics stay."""
    levelled = {
        name: _level_below_corner(process)
        for name, process in current.noise.processes.items()
        if name in RANGING and process.order and getattr(current.configuration, name).force_noise
    }
    if not levelled:
        return current.fit
    noise = replace(current.noise, processes=current.noise.processes | levelled)
    followed = fit_day(replace(current, noise=noise), background, learn=False)
    return replace(followed, orbit_correction=current.fit.orbit_correction)
