"""A regularised solution as water height on cells, with its errors and the data's share in it."""

import numpy as np
import xarray as xr
from scipy.linalg import cho_solve
from scipy.linalg.blas import dsyrk

from gravmodel.field import describe
from gravmodel.filters import gaussian_weights
from gravmodel.harmonics import legendre
from gravmodel.masses.loads import Loads, all_coefficients
from gravmodel.masses.smoothing import blurred
from solver.estimation.regularisation.expected import GRID, SIGMA, SPACING, on_cells
from solver.estimation.regularisation.power import cell_shares
from solver.estimation.regularisation.prior import Prior
from solver.numerics.coefficients import Numbering
from validate.cells import cell_coordinates

_SHAPE = len(GRID[0]), len(GRID[1])
# The data's share is that in a Gaussian mean of this radius, which ends near the degree.
_SHARE_KM, _SHARE_DEGREE = 400.0, 45
_DETAIL_WIDTH_KM = 100.0


def _variances(upper: np.ndarray, numbering: Numbering, factors: np.ndarray) -> np.ndarray:
    """Return the variance in each cell of the harmonics' sum, each of them times its factor.

    `upper` is a triangle of the coefficients' covariance, with zeros below. Those of one wave are
    summed along each parallel first.
    """
    kind, degree, order = numbering.labels
    table = legendre(numbering.max_degree, GRID[0])[:, degree, order] * factors
    waves = [np.flatnonzero(2 * order + kind == wave) for wave in np.unique(2 * order + kind)]
    first = [wave[0] for wave in waves]
    along = np.cos(np.radians(np.outer(order[first], GRID[1])) - np.pi / 2 * kind[first, None])
    by_wave, starts = np.concatenate(waves), np.cumsum([0, *map(len, waves[:-1])])
    sorted_table, lumped = table[:, by_wave], np.empty((len(table), len(waves), len(waves)))
    for number, wave in enumerate(waves):
        columns = upper.T[wave, : len(degree)]
        columns[np.arange(len(wave)), wave] /= 2
        products = table[:, wave] @ columns[:, by_wave]
        lumped[:, number] = np.add.reduceat(products * sorted_table, starts, axis=1)
    return 2 * np.sum(lumped @ along * along, axis=1)


def _heights(prior: Prior, numbering: Numbering, coefficients: np.ndarray) -> np.ndarray:
    """Return the likeliest loads that have these coefficients, and none in degrees 0 and 1."""
    weights = cho_solve((prior.group.factor, False), coefficients, check_finite=False)
    # The detail beyond the last degree keeps that degree's taper.
    taper = prior.power.taper(numbering.labels[1]) * prior.power.taper(numbering.max_degree)
    weights = (weights * taper)[None, prior.places]
    spread = prior.signals[0].loads.spread(weights)
    masses = np.sum([signal.masses(weights, spread) for signal in prior.signals], axis=0)
    loads = Loads(all_coefficients(numbering.max_degree), spacing=SPACING)
    rest = numbering.triangles(coefficients)
    rest[loads.kind, loads.degree, loads.order] -= loads.of(masses)[0]
    return (masses / cell_shares()).reshape(_SHAPE) + on_cells(rest)


def _data_share(prior: Prior, covariance: np.ndarray, max_degree: int) -> np.ndarray:
    numbering = Numbering(min(max_degree, _SHARE_DEGREE))
    count, degree = len(numbering), numbering.labels[1]
    # Degree 2 is hardly constrained, so the data always decide it.
    smoothing = gaussian_weights(_SHARE_KM, numbering.max_degree)[degree] * (degree > 2)
    before = _variances(
        dsyrk(1.0, prior.group.factor[:count, :count], trans=1), numbering, smoothing
    )
    after = prior.power.noise * _variances(covariance, numbering, smoothing * prior.heights[:count])
    return np.clip(1 - np.divide(after, before, out=np.zeros(_SHAPE), where=before > 0), 0, 1)


def mascons(prior: Prior, change: np.ndarray, covariance: np.ndarray) -> xr.Dataset:
    """Return the maps, given the field less the static one and the inverse of its normals."""
    numbering, coefficients = prior.group.numbering, change * prior.heights
    heights = _heights(prior, numbering, coefficients)
    # What the prior adds beyond the solved degree has not been observed, and counts as error.
    detail = heights - on_cells(numbering.triangles(coefficients))
    variances = prior.power.noise * _variances(covariance, numbering, prior.heights)
    variances += blurred(detail**2, _DETAIL_WIDTH_KM)
    maps = {
        "water_height": (heights, "equivalent water height relative to the static field", "m"),
        "sigma": (
            np.sqrt(variances),
            f"standard error of the water height, as resolved to degree {numbering.max_degree}",
            "m",
        ),
        "data_share": (
            _data_share(prior, covariance, numbering.max_degree),
            f"share of the prior's variance that the data remove, in means over {_SHARE_KM:g} km",
            "1",
        ),
        SIGMA: (prior.power.sigmas.reshape(_SHAPE), "RMS of the water height in the prior", "m"),
    }
    variables = {
        name: (("lat", "lon"), values.astype(np.float32), describe(*about))
        for name, (values, *about) in maps.items()
    }
    return xr.Dataset(variables, cell_coordinates(SPACING))
