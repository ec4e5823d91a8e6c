"""The sections of a solution's page that show its residuals."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from gravmodel.support.errors import InputError
from validate.metrics.residuals import REVOLUTION_SECONDS, amplitude_spectral_density
from validate.reports.pages.page import Page
from validate.reports.plots.envelopes import envelopes
from validate.reports.plots.spectra import residual_spectra
from validate.reports.plots.track import track_caption, track_maps
from validate.reports.tables import Table, direction_name

_RATES = {"range_rate_residual": "K-band range rate", "laser_rate_residual": "Laser range rate"}
_MODELS = {"range_rate": "K-band noise model", "laser": "Laser noise model"}


def _range_rates(page: Page, solution: xr.Dataset) -> None:
    rates = {
        label: solution[name]
        for name, label in _RATES.items()
        if name in solution and np.isfinite(solution[name]).any()
    }
    if not rates:
        return
    page.section("Range-rate residuals")
    _rates(page, rates, _revolution_seconds(solution), _noise_models(solution))
    if "track_latitude" in solution:
        band = 2, solution.sizes["degree"] - 1
        page.figure("track", track_maps(rates, solution, band), track_caption(band))


def add_side_by_side(page: Page, solutions: Mapping[str, xr.Dataset], first_day: str) -> None:
    """Add the range-rate residuals of several solutions of one month."""
    found = {name: one.get("range_rate_residual") for name, one in solutions.items()}
    rates = {
        name: values for name, values in found.items() if values is not None and values.count()
    }
    if len(rates) > 1:
        page.section("Residuals side by side")
        page.paragraph(
            f"The solutions from {first_day}. A strategy with more parameters leaves smaller "
            "residuals, which alone does not make its field the better one."
        )
        _rates(page, rates, _revolution_seconds(next(iter(solutions.values()))), {}, shared=True)


def _rates(
    page: Page,
    rates: Mapping[str, xr.DataArray],
    period: float,
    models: Mapping[str, xr.DataArray],
    shared: bool = False,
) -> None:
    rows = [
        [label, int(values.count()), _rms(values) * 1e6, float(abs(values).max()) * 1e6]
        for label, values in rates.items()
    ]
    page.table(Table(["Residuals of", "Used", "RMS\n(µm/s)", "Largest\n(µm/s)"], rows))
    figure = envelopes(
        {label: values * 1e6 for label, values in rates.items()}, "µm/s", shared=shared
    )
    page.figure("residuals", figure, "Post-fit residuals. Blank stretches were not used.")
    spectra = {}
    for label, values in rates.items():
        try:
            spectra[label] = amplitude_spectral_density(values, revolution_seconds=period)
        except InputError as error:
            page.paragraph(f"{label} has no spectrum: {error}.")
    if spectra:
        caption = f"Spectrum of the post-fit residuals. One revolution is {period:.0f} s."
        if models:
            caption += (
                " The noise model that weighted them leaves out the background's errors where "
                "those are modelled apart, and includes what the parameters absorb."
            )
        page.figure("residual-spectra", residual_spectra(spectra, models), caption)


def _noise_models(solution: xr.Dataset) -> dict[str, xr.DataArray]:
    """Return the amplitude spectral densities of the rates' noise, without the zero frequency."""
    densities = {label: f"{name}_spectral_density" for name, label in _MODELS.items()}
    return {
        label: solution[name][1:] ** 0.5 for label, name in densities.items() if name in solution
    }


def _revolution_seconds(solution: xr.Dataset) -> float:
    if "position" not in solution or not np.isfinite(solution["position"]).any():
        return REVOLUTION_SECONDS
    radius = float(np.sqrt((solution["position"] ** 2).sum("axis", skipna=False)).mean())
    return 2 * np.pi * (radius**3 / solution.attrs["earth_gravity_constant"]) ** 0.5


def _rms(values: xr.DataArray) -> float:
    return float((values**2).mean()) ** 0.5


def _orbits(page: Page, solution: xr.Dataset) -> None:
    if "position_residual" not in solution:
        return
    residuals = solution["position_residual"].transpose("satellite", ..., "direction") * 1e3
    directions = [direction_name(name) for name in residuals["direction"]]
    rows = [
        [
            str(orbit["satellite"].values),
            *(_rms(orbit[:, index]) for index in range(len(directions))),
        ]
        for orbit in residuals
    ]
    page.section("Orbit residuals")
    page.table(Table(["Satellite", *(f"{name}\nRMS (mm)" for name in directions)], rows))
    orbits = {
        f"Satellite {orbit['satellite'].values}": (orbit**2).sum("direction", skipna=False) ** 0.5
        for orbit in residuals
    }
    if orbits := {name: orbit for name, orbit in orbits.items() if orbit.count()}:
        page.figure("orbit-residuals", envelopes(orbits, "mm"), "Length of the position residuals.")


SECTIONS = (_range_rates, _orbits)
