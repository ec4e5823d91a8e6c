"""Filters that weight every order of a degree alike."""

import numpy as np
import xarray as xr
from scipy.special import ive

from gravmodel.field import STANDARD_RADIUS
from gravmodel.filters.linear import last_degree_of, scaled_by_degree
from gravmodel.statement import Statement, with_step
from gravmodel.support.errors import InputError
from gravmodel.support.units import dequantify

_EARTH_RADIUS_KM = STANDARD_RADIUS / 1e3


def gaussian_weights(radius_km: float, max_degree: int) -> np.ndarray:
    """Return the weights, by degree, of the Gaussian kernel that falls to half at `radius_km`.

    The kernel is Jekeli's, exp(-b (1 - cos ψ)), scaled to keep the mean. Its weights are ratios of
    modified Bessel functions; the customary recursion for them blows up at high degrees.

    Parameters
    ----------
    radius_km
        In km, along the surface.
    max_degree
        The last degree.

    Returns
    -------
    numpy.ndarray
        The weights from degree 0, whose weight is one.

    Examples
    --------
    >>> gaussian_weights(300, 60)[::30].round(2).tolist()
    [1.0, 0.48, 0.05]
    """
    if not 0 <= radius_km <= np.pi * _EARTH_RADIUS_KM:
        raise InputError(f"the Gaussian radius must lie between 0 and 20000 km, not {radius_km:g}")
    degree = np.arange(max_degree + 1)
    versine = 2 * np.sin(radius_km / _EARTH_RADIUS_KM / 2) ** 2
    if radius_km < 1:  # Beyond the range of the Bessel function, and as good as flat.
        return np.exp(-degree * (degree + 1) * versine / (2 * np.log(2)))
    return ive(degree + 0.5, np.log(2) / versine) / ive(0.5, np.log(2) / versine)


def gaussian(field: xr.Dataset, radius_km: float) -> xr.Dataset:
    """Smooth with a Gaussian kernel that falls to half at `radius_km`.

    At the spherical distance ψ the kernel is proportional to exp(-b (1 - cos ψ)), with
    b = ln 2 / (1 - cos(r / R)) for the radius r on an Earth of radius R. Degree n is multiplied by
    I(n + 1/2, b) / I(1/2, b), where I is the modified Bessel function of the first kind. That is
    the closed form of Jekeli's recursion, which Wahr et al. applied to GRACE.

    Parameters
    ----------
    field
        A field or a series.
    radius_km
        In km, along the surface.

    Returns
    -------
    xarray.Dataset
        The same, filtered.

    References
    ----------
    Jekeli, C. (1981). Alternative methods to smooth the Earth's gravity field. Report 327,
    Department of Geodetic Science and Surveying, Ohio State University.

    Wahr, J., Molenaar, M. and Bryan, F. (1998). Time variability of the Earth's gravity field:
    Hydrological and oceanic effects and their possible detection using GRACE. J. Geophys. Res.
    103, 30205-30229. doi:10.1029/98JB02844
    """
    smooth = scaled_by_degree(field, gaussian_weights(radius_km, last_degree_of(field)))
    return with_step(smooth, f"Gaussian smoothing, {radius_km:g} km", is_filter=radius_km > 0)


def degree_band(
    field: xr.Dataset, min_degree: int = 0, max_degree: int | None = None
) -> xr.Dataset:
    """Set all degrees outside a band to zero. The dataset keeps its size.

    Parameters
    ----------
    field
        A field or a series.
    min_degree, max_degree
        The first and the last degree that are kept. By default the last is the field's own.

    Returns
    -------
    xarray.Dataset
        The same, filtered.
    """
    degree = np.arange(last_degree_of(field) + 1)
    last = int(degree[-1]) if max_degree is None else min(max_degree, int(degree[-1]))
    if not 0 <= min_degree <= last:
        raise InputError(f"no degree lies between {min_degree} and {last}")
    inside = (degree >= min_degree) & (degree <= last)
    # The degrees that show what kind of field this is may be about to go.
    field = Statement.of(dequantify(field)).on(field)
    return with_step(scaled_by_degree(field, inside), f"degrees {min_degree} to {last}")
