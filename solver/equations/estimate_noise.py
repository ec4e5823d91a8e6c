"""Step 6: from post-fit residuals to the noise model of the next iteration."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import xarray as xr

from gravmodel.field import describe
from gravmodel.support.errors import InputError
from solver.config.loading import as_configuration
from solver.config.observables import settings_of
from solver.config.schema import Configuration
from solver.data.tables import checked, days_in, merge, texts
from solver.equations.adjustment.spectra import background_errors_of, spectra_of
from solver.equations.aliasing.separation import learn_errors
from solver.equations.fields import decided_by_degree, shares_of
from solver.equations.weighting.learning import change, learn, variance_factor, without_field
from solver.equations.weighting.model import noise_of, spectral_densities
from solver.equations.weighting.spectra import Spectra


def _statistics(spectra: Spectra, shares: dict[str, float]) -> xr.Dataset:
    factors = {
        name: variance_factor(part for part in spectra.values() if part.observable == name)
        for name in sorted({spectrum.observable for spectrum in spectra.values()})
    }
    # One factor for all residuals together would be set by the many positions, which say little.
    weights = {name: shares.get(name, 0.0) if shares else 1.0 for name in factors}
    unit = sum(weight * factors[name] for name, weight in weights.items()) / sum(weights.values())
    of_each = describe("variance of the residuals over the one that weighted them")
    of_all = describe("variance of unit weight: those factors, by their share in the field")
    variables = {
        "variance_factor": ("observable", list(factors.values()), of_each),
        "unit_variance": ((), unit, of_all),
    }
    return xr.Dataset(variables, {"observable": texts("observable", list(factors), "observable")})


def estimate_noise(
    residuals: xr.Dataset | Iterable[xr.Dataset], configuration: Configuration | str = "default"
) -> xr.Dataset:
    """Estimate the noise from post-fit residuals, as far as the configuration learns it.

    Parameters
    ----------
    residuals
        What `fit_orbits` returned, or several such for one solution. The days that the solution
        used count, through their ``spectrum_power`` and ``spectrum_redundancy``.
    configuration
        A `Configuration`, or a strategy's name.

    Returns
    -------
    xarray.Dataset
        The noise model for `form_normals`: each observable's ``*_autocovariance``,
        ``period_variance_factor`` by day or arc, ``background_variance_factor`` and
        ``constraint_variance_factor``. For inspection there are the
        ``*_spectral_density``, the ``change`` from the last model, the fits' largest
        ``orbit_correction``, their ``released_outliers``, and the ``unit_variance`` by which
        the solution's formal variances are to be multiplied.
    """
    configuration = as_configuration(configuration)
    spectra: Spectra = {}
    errors, correction, released = [], 0.0, []
    for fit in [residuals] if isinstance(residuals, xr.Dataset) else residuals:
        fit = checked(fit, "spectrum_power", "the residuals", "`fit_orbits`")
        spectra |= spectra_of(fit, days_in(fit["day"]))
        errors += background_errors_of(fit, days_in(fit["day"]))
        used = fit["orbit_correction"].where(fit["fitted_day"].isin(fit["day"]), 0.0)
        released += fit["released_outliers"].to_numpy().tolist()
        correction = max(correction, float(used.max()))
    if not spectra:
        raise InputError("no arc is left to solve from, since no orbit fit converged")
    shares, noise = shares_of(fit), noise_of(fit, configuration)
    spectra = without_field(spectra, shares, decided_by_degree(fit))
    learned = learn(noise, spectra, configuration)
    processes = {
        channel: learned.process(channel, settings_of(spectrum.observable, configuration))
        for (_, channel), spectrum in spectra.items()
    }
    aliasing = learn_errors(noise.aliasing, errors)
    learned = replace(learned, processes=learned.processes | processes, aliasing=aliasing)
    changed = change(noise, learned, spectra, configuration)
    progress = {
        "change": ((), changed, describe("largest relative change of the variances")),
        "orbit_correction": ((), correction, describe("largest correction of a position", "m")),
        "released_outliers": ((), np.mean(released), fit["released_outliers"].attrs),
    }
    return merge(
        learned.to_dataset(configuration).assign_attrs(content="noise_model"),
        spectral_densities(learned, configuration),
        _statistics(spectra, shares).assign(progress),
    )
