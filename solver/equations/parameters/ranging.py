"""Parameters that add to the range rates: empirical terms, and the instrument's calibration."""

from collections.abc import Iterator

import numpy as np

from solver.config.observables import RANGING
from solver.config.schema import Configuration
from solver.constants import STEP_SECONDS
from solver.data.arc import Arc
from solver.equations.parameters.intervals import empirical_functions, intervals
from solver.equations.parameters.terms import FREE_RANGE_RATE, Term
from solver.numerics.vectors import range_rate

# Both far beyond what occurs: parts per million, and tens of microseconds.
_SCALE_SIGMA = 1e-3
_SHIFT_SIGMA = 0.1


def range_rate_terms(arc: Arc, configuration: Configuration) -> Iterator[Term]:
    """Yield bias, drift and periodic terms, separately for each ranging instrument."""
    for settings in configuration.range_rate_terms:
        sigma, free = settings.sigma or FREE_RANGE_RATE, settings.sigma is None
        for interval, function, values in empirical_functions(arc, settings):
            for observable in arc.range_rates:
                parameter = interval.parameter(
                    f"{observable} term", sigma, "m s-1", free=free, function=function
                )
                yield Term(parameter, observable, interval.window.start, values)


def calibration_terms(arc: Arc, _configuration: Configuration) -> Iterator[Term]:
    """Yield a scale and a time shift for each day: observed(t) = (1 + scale) true(t + shift).

    The laser needs them, since its cavity leaves its wavelength uncertain.
    """
    day = next(intervals(arc, "day"))
    for name, observed in arc.range_rates.items():
        if not RANGING[name].calibrated or np.isnan(observed).all():
            continue
        # The approximate orbits give a noisier derivative, so they serve only next to gaps.
        approximate = range_rate(*(satellite.states for satellite in arc.satellites))[0]
        slope = np.gradient(observed, STEP_SECONDS)
        slope = np.where(np.isnan(slope), np.gradient(approximate, STEP_SECONDS), slope)
        yield Term(
            day.parameter(f"{name} scale", _SCALE_SIGMA, "1"), name, 0, np.nan_to_num(observed)
        )
        yield Term(day.parameter(f"{name} time shift", _SHIFT_SIGMA, "s"), name, 0, slope)
