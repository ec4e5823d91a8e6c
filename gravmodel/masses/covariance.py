"""The covariance of a month's signal, for the fit of regional masses and for regularised fields.

The land and the ocean each have a smooth field and rough detail, whose strengths vary from place to
place. With A the loads of the cells and S the covariance of their masses, the coefficients have the
covariance A S Aᵀ, and weights z of the coefficients stand for the masses S Aᵀ z.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg.blas import dsyrk

from gravmodel.masses.loads import Loads, all_coefficients

# Above this degree the smooth field's power falls off.
_CORNER_DEGREE = 10.0


class Signal:
    """The covariance S of one realm, as a diagonal and a factor.

    `detail` is the variance of each cell's own mass. `envelope` is the RMS of the mass that the
    cell has from a stationary field up to `degree`.
    """

    def __init__(self, loads: Loads, detail: np.ndarray, envelope: np.ndarray, degree: int) -> None:
        self.loads, self.detail, self.envelope = loads, detail, envelope
        used = all_coefficients(min(degree, int(loads.degree.max())))
        self.basis = Loads(used, spacing=loads.spacing)
        spectrum = (1 + (self.basis.degree / _CORNER_DEGREE) ** 2) ** -1.5
        self._spectrum = np.sqrt(spectrum / spectrum.sum())
        #: The coefficients that each independent variable of the smooth field causes.
        self.smooth_loads = loads.products(envelope, self.basis) * self._spectrum

    @property
    def factors(self) -> list[np.ndarray]:
        """The matrices F whose F Fᵀ make up A S Aᵀ together with the detail."""
        return [self.smooth_loads]

    def masses(self, weights: np.ndarray, spread: np.ndarray) -> np.ndarray:
        """Return S Aᵀ z, given z and Aᵀ z."""
        masses = self.basis.spread(weights @ self.smooth_loads * self._spectrum)
        masses *= self.envelope
        masses += spread * self.detail
        return masses

    def variance(self, weights: np.ndarray) -> np.ndarray:
        """Return wᵀ S w for weights over (sum, cell)."""
        return weights**2 @ self.detail + np.sum(self._smooth_of(weights) ** 2, axis=1)

    def loads_of(self, shares: np.ndarray) -> np.ndarray:
        """Return A S w: the covariance of the coefficients with the mass of regions."""
        return self.loads.of(shares * self.detail) + self._smooth_of(shares) @ self.smooth_loads.T

    def _smooth_of(self, weights: np.ndarray) -> np.ndarray:
        return self.basis.of(weights * self.envelope) * self._spectrum


def coefficient_covariance(signals: Sequence[Signal]) -> np.ndarray:
    """Return A S Aᵀ of several realms together, as an upper triangle in Fortran's order."""
    loads = signals[0].loads
    matrix = loads.products(np.sum([signal.detail for signal in signals], axis=0), loads).T
    for signal in signals:
        for factor in signal.factors:
            matrix = dsyrk(1.0, factor.T, 1.0, matrix, trans=1, overwrite_c=True)
    return matrix
