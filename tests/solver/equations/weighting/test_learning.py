from dataclasses import replace

import numpy as np
import pytest

import solver
from solver.equations.weighting.learning import learn
from solver.equations.weighting.model import NoiseModel
from solver.equations.weighting.spectra import residual_spectra
from tests.solver.equations.weighting.noise import autoregressive, series_of, true_process

COUNT = 4320


def learned(days, rounds, design=None, by_day=False, **settings):
    """Fit `design` to each day's series, and learn the noise from the residuals."""
    configuration = solver.configure(
        solver.Configuration(),
        range_rate={"sigma": 1.0, "smallest_sigma": 1e-3, "longest_lag": "10 min"} | settings,
        weighting={"variance_components": by_day},
    )
    model, design = NoiseModel(), np.ones((1, COUNT)) if design is None else design
    for _ in range(rounds):
        spectra = {}
        for day, series in enumerate(days):
            whitener = model.whitener(series, str(day), np.zeros((COUNT, 1)), configuration)
            basis, upper = np.linalg.qr(whitener(design[:, None]).T)
            whitened = whitener(np.nan_to_num(series.residual).T[None])[0]
            residual = (
                series.residual - (np.linalg.solve(upper, whitened @ basis) @ design)[:, None]
            )
            for channel, one in residual_spectra(whitener, residual, basis.T, resolved=True):
                spectra[str(day), channel] = (
                    spectra[str(day), channel] + one if (str(day), channel) in spectra else one
                )
        model = learn(model, spectra, configuration)
    return model


def spectrum_ratio(model):
    (process,) = model.processes.values()
    return process.spectrum(512) / true_process().spectrum(512)


@pytest.mark.parametrize("noise", ["toeplitz", "autoregressive"])
def test_the_spectrum_is_recovered_through_gaps(noise):
    days = [autoregressive(COUNT, seed) for seed in range(12)]
    for values in days:
        values[np.random.default_rng(1).integers(0, COUNT, 100)] = values[2000:2300] = np.nan
    model = learned(list(map(series_of, days)), rounds=4, noise=noise)
    np.testing.assert_allclose(spectrum_ratio(model), 1, atol=0.25)
    if noise == "autoregressive":
        assert 2 <= model.processes["range_rate"].order <= 12


def test_what_parameters_absorb_is_not_mistaken_for_low_noise():
    # A constant for every 20 epochs takes nearly all power below 1/40 of the sampling rate.
    design = np.kron(np.eye(COUNT // 20), np.ones(20))
    days = [series_of(autoregressive(COUNT, seed)) for seed in range(4)]
    ratio = spectrum_ratio(learned(days, 3, design, noise="toeplitz"))
    np.testing.assert_allclose(ratio[8:], 1, atol=0.35)
    assert ratio.min() > 0.3


def test_variance_components_follow_the_days():
    sizes = [2.0, 2.0, 6.0, 2.0, 1.0]
    random = np.random.default_rng(0)
    model = learned([series_of(random.normal(0, size, COUNT)) for size in sizes], 2, by_day=True)
    level = model.processes["range_rate"].autocovariance[0]
    found = [np.sqrt(level * model.factor(str(day), "range_rate")) for day in range(5)]
    np.testing.assert_allclose(found, sizes, rtol=0.04)


def test_smoothed_orbits_are_never_trusted_beyond_their_a_priori_sigma():
    series = replace(series_of(0.01 * autoregressive(COUNT)), channels=("reduced-dynamic",))
    model = learned([series], 2, by_day=True, noise="autoregressive")
    spectrum = model.processes["reduced-dynamic"].spectrum(512) * model.factor("0", "range_rate")
    assert spectrum.min() == pytest.approx(1.0, rel=0.01)
