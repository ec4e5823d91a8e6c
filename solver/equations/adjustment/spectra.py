"""What a fit's residuals say about the noise, as tables by day."""

import numpy as np
import xarray as xr

from gravmodel.field import describe
from solver.data.tables import Variables, days_in, texts, times
from solver.equations.adjustment.state import DayFit
from solver.equations.weighting.model import BANDS, periods_in
from solver.equations.weighting.spectra import Spectra, Spectrum

_ARRAYS = {
    "power": "periodogram of the whitened residuals, from zero to the Nyquist frequency",
    "redundancy": "what that periodogram would be if the noise model were right",
}
_ERRORS = {
    "background_square_sum": "square sum of the predicted unit errors of the background",
    "background_expected_sum": "expectation of that square sum",
}


def spectrum_records(fit: DayFit) -> Variables:
    """Return one day's spectra over `spectrum`, and the background's errors by band."""
    spectra = list(fit.spectra.values())
    lines = max((len(spectrum.power) for spectrum in spectra), default=0)
    steps = np.array([spectrum.step for spectrum in spectra], float)
    variables: Variables = {
        "spectrum_period": times(
            "spectrum", [key[0] for key in fit.spectra], "start of the day or arc"
        ),
        "spectrum_channel": texts("spectrum", [key[1] for key in fit.spectra], "channel"),
        "spectrum_observable": texts(
            "spectrum", [item.observable for item in spectra], "observable"
        ),
        "spectrum_step": ("spectrum", steps, describe("sampling of the residuals", "s")),
        "line": ("line", np.arange(lines), describe("number of the spectral line")),
        "band": ("band", list(BANDS), describe("first degree of the band")),
    }
    for name, about in _ARRAYS.items():
        values = np.full((len(spectra), lines), np.nan)
        for row, spectrum in zip(values, spectra, strict=True):
            row[: len(spectrum.power)] = getattr(spectrum, name)
        variables[f"spectrum_{name}"] = ("spectrum", "line"), values, describe(about)
    sums = np.transpose([fit.aliasing.get(band, (np.nan, np.nan)) for band in BANDS])
    for (name, about), values in zip(_ERRORS.items(), sums, strict=True):
        variables[name] = ("fitted_day", "band"), values[None], describe(about)
    return variables


def spectra_of(fit: xr.Dataset, days: np.ndarray) -> Spectra:
    """Return the spectra of the `days` that the fit holds."""
    spectra: Spectra = {}
    for row, period in enumerate(periods_in(fit["spectrum_period"])):
        if np.datetime64(period, "D") in days:
            channel, observable, step, power, redundancy = (
                fit[f"spectrum_{name}"].to_numpy()[row]
                for name in ("channel", "observable", "step", *_ARRAYS)
            )
            known = ~np.isnan(power)
            spectra[period, str(channel)] = Spectrum(
                str(observable), float(step), power[known], redundancy[known]
            )
    return spectra


def background_errors_of(fit: xr.Dataset, days: np.ndarray) -> list[dict[int, tuple[float, float]]]:
    """Return, for the `days`, each band's square sum and its expectation."""
    used = np.isin(days_in(fit["fitted_day"]), days)
    sums = np.stack([fit[name].to_numpy()[used] for name in _ERRORS], axis=-1).tolist()
    return [
        {band: (pair[0], pair[1]) for band, pair in zip(BANDS, day, strict=True) if pair[1] >= 0}
        for day in sums
    ]
