"""Update the noise model from the spectra of a month's post-fit residuals.

This is variance component estimation, σ̂² = vᵀ P v / r with the redundancy r, applied to each
frequency and to each day or arc.

References
----------
Förstner, W. (1979). Ein Verfahren zur Schätzung von Varianz- und Kovarianzkomponenten.
Allgemeine Vermessungs-Nachrichten 86, 446-453.

Koch, K.-R., and Kusche, J. (2002). Regularization of geopotential determination from satellite
data by variance components. Journal of Geodesy 76, 259-268.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy import fft
from scipy.signal.windows import parzen

from solver.config.observables import settings_of
from solver.config.schema import Configuration, Observable
from solver.config.section import seconds
from solver.constants import DAY_SECONDS, REVOLUTIONS_PER_DAY
from solver.equations.observations.positions import SMOOTHED
from solver.equations.weighting.model import NoiseModel
from solver.equations.weighting.process import Process, levinson_durbin
from solver.equations.weighting.spectra import Spectra, Spectrum

# Shrinks the new spectrum toward the old one where the redundancy is under 2 % of its maximum.
_DAMPING = 0.02
# Keeps the Toeplitz matrix positive definite in double precision.
_DYNAMIC_RANGE = 1e12


def without_field(spectra: Spectra, shares: dict[str, float], decided: np.ndarray) -> Spectra:
    """Take from the redundancy what the gravity coefficients use up.

    `shares` counts, by observable, the coefficients that it determines. They are spread over the
    frequencies that the field can reach, as far as the data have `decided` each degree from 0.
    """

    def band(spectrum: Spectrum) -> np.ndarray:
        cycles = _cycles(spectrum)
        return np.interp(cycles, range(len(decided)), decided) * (cycles <= len(decided))

    available: dict[str, float] = dict.fromkeys(shares, 0.0)
    for spectrum in spectra.values():
        available[spectrum.observable] += np.mean(spectrum.redundancy * band(spectrum))
    result = {}
    for key, spectrum in spectra.items():
        used = shares[spectrum.observable] / max(available[spectrum.observable], 1.0)
        left = 1 - np.minimum(used * band(spectrum), 0.9)
        result[key] = replace(spectrum, redundancy=spectrum.redundancy * left)
    return result


def variance_factor(spectra: Iterable[Spectrum]) -> float:
    """Return the weighted square sum of the residuals over their redundancy."""
    power, redundancy = np.sum([(part.power.mean(), part.redundancy.mean()) for part in spectra], 0)
    return float(power / redundancy) if redundancy >= 1 and power > 0 else 1.0


def _tapered(spectrum: np.ndarray, lags: int) -> np.ndarray:
    """Taper the autocovariance with Parzen's window, whose own spectrum is never negative."""
    size = 2 * (len(spectrum) - 1)
    window = np.roll(np.pad(parzen(2 * lags + 1), (0, size - 2 * lags - 1)), -lags)
    return fft.rfft(fft.irfft(spectrum) * window).real


def _best_order(autocovariance: np.ndarray, count: float) -> int:
    """Choose the autoregressive order by Akaike's criterion."""
    variances = np.array([variance for _, variance in levinson_durbin(autocovariance)])
    return int(np.argmin(count * np.log(variances) + 2 * np.arange(len(variances))))


def _fit_process(old: Process, total: Spectrum, settings: Observable) -> Process:
    if settings.noise == "white":
        return old
    lags = max(int(seconds(settings.longest_lag) / total.step), 1)
    power, redundancy = total.power, np.maximum(total.redundancy, 0.0)
    damping = _DAMPING * max(redundancy.max(), 1.0)
    if settings.noise == "toeplitz":
        power, redundancy = _tapered(power, lags), _tapered(redundancy, lags)
    level = variance_factor([total])
    spectrum = old.spectrum(total.size) * (power + damping * level) / (redundancy + damping)
    autocovariance = fft.irfft(np.maximum(spectrum, spectrum.max() / _DYNAMIC_RANGE))[: lags + 1]
    if settings.noise == "autoregressive":
        autocovariance = autocovariance[: _best_order(autocovariance, redundancy.mean()) + 1]
    return Process(autocovariance)


def _floor(channel: str, settings: Observable) -> float:
    """Return the least variance of any frequency.

    An orbit that a gravity model has smoothed leaves tiny residuals at short periods. To trust
    them would pull the solution toward that model.
    """
    return (settings.sigma if SMOOTHED in channel else settings.smallest_sigma) ** 2


def _scaled(process: Process, scale: float, floor: float, size: int) -> Process:
    spectrum = scale * process.spectrum(size)
    if spectrum.min() >= floor:
        return Process(scale * process.autocovariance)
    return Process.from_spectrum(np.maximum(spectrum, floor), process.order)


def _cycles(spectrum: Spectrum) -> np.ndarray:
    """Return the frequencies in cycles per revolution."""
    return fft.rfftfreq(spectrum.size, spectrum.step) * DAY_SECONDS / REVOLUTIONS_PER_DAY


def _period_factors(spectra: Spectra, cycles: int | None) -> dict[str, float]:
    """Return the variance factor of each day or arc, from its frequencies up to `cycles`."""
    periods: dict[str, list[Spectrum]] = {}
    for (period, _), spectrum in sorted(spectra.items()):
        band = _cycles(spectrum) <= (cycles or np.inf)
        within = replace(
            spectrum, power=spectrum.power * band, redundancy=spectrum.redundancy * band
        )
        periods.setdefault(period, []).append(within)
    return {period: variance_factor(parts) for period, parts in periods.items()}


def _learn_observable(
    model: NoiseModel, observable: str, spectra: Spectra, configuration: Configuration
) -> NoiseModel:
    settings = settings_of(observable, configuration)
    by_period = configuration.weighting.variance_components
    cycles = configuration.weighting.variance_cycles
    levels = _period_factors(spectra, cycles)
    shapes, sizes = {}, {}
    rewhitened: Spectra = {}
    for channel in sorted({channel for _, channel in spectra}):
        of_channel = {key: spectrum for key, spectrum in spectra.items() if key[1] == channel}
        # With variance components every period counts alike, so no bad one sets the shape.
        parts = [
            replace(spectrum, power=spectrum.power / levels[period]) if by_period else spectrum
            for (period, _), spectrum in of_channel.items()
        ]
        total, old = sum(parts[1:], parts[0]), model.process(channel, settings)
        shapes[channel], sizes[channel] = _fit_process(old, total, settings), total.size
        gain = old.spectrum(total.size) / shapes[channel].spectrum(total.size)
        rewhitened |= {
            key: replace(spectrum, power=spectrum.power * gain)
            for key, spectrum in of_channel.items()
        }
    factors = dict.fromkeys(levels, 1.0)
    if by_period:
        found = _period_factors(rewhitened, cycles)
        factors = {period: model.factor(period, observable) * found[period] for period in found}
    typical = float(np.median(list(factors.values())))
    processes, least = {}, 0.0
    for channel, shape in shapes.items():
        floor = _floor(channel, settings)
        processes[channel] = _scaled(shape, typical, floor, sizes[channel])
        least = max(least, min(floor / processes[channel].spectrum(sizes[channel]).min(), 1.0))
    return NoiseModel(
        processes,
        {(period, observable): max(factor / typical, least) for period, factor in factors.items()},
    )


def _learn_by_arc(
    model: NoiseModel, observable: str, spectra: Spectra, configuration: Configuration
) -> NoiseModel:
    """Fit a process to each arc alone, as equations 25 to 28 of Chen et al. (2019) do."""
    settings, processes = settings_of(observable, configuration), {}
    for key, spectrum in spectra.items():
        period, channel = key
        shape = _fit_process(old := model.process(channel, settings, period), spectrum, settings)
        level = variance_factor([spectrum]) if shape is old else 1.0
        processes[key] = _scaled(shape, level, _floor(channel, settings), spectrum.size)
    return NoiseModel(arc_processes=processes)


def learn(model: NoiseModel, spectra: Spectra, configuration: Configuration) -> NoiseModel:
    """Return the noise model that the residuals call for, as far as the strategy learns one."""
    by_arc = configuration.weighting.correlation_span == "arc"
    for observable in sorted({spectrum.observable for spectrum in spectra.values()}):
        coloured = settings_of(observable, configuration).noise != "white"
        if coloured or configuration.weighting.variance_components:
            chosen = {key: part for key, part in spectra.items() if part.observable == observable}
            method = _learn_by_arc if by_arc else _learn_observable
            learned = method(model, observable, chosen, configuration)
            model = replace(
                model,
                processes=model.processes | learned.processes,
                factors=model.factors | learned.factors,
                arc_processes=model.arc_processes | learned.arc_processes,
            )
    return model


def change(
    old: NoiseModel, new: NoiseModel, spectra: Spectra, configuration: Configuration
) -> float:
    """Return the largest relative change of variance, as an RMS over frequencies and periods."""
    # Errors that the data lack shrink without end, and harmlessly, so only their rises count.
    ratios = [value / old.aliasing.get(band, 1.0) for band, value in new.aliasing.items()]
    squares: dict[str, list[float]] = {}
    for (period, channel), spectrum in spectra.items():
        settings = settings_of(spectrum.observable, configuration)
        before, after = (
            model.factor(period, spectrum.observable)
            * model.process(channel, settings, period).spectrum(spectrum.size)
            for model in (old, new)
        )
        squares.setdefault(channel, []).append(np.mean(np.log(after / before) ** 2))
    channels = (np.sqrt(np.mean(values)) for values in squares.values())
    return float(max(*np.log([1.0, *ratios]), *channels))
