"""Filters for a field or a series: degree bands, Gaussian smoothing, destriping and DDK.

Each returns a new dataset, propagates formal errors as if they were uncorrelated, and adds a line
to the attribute `processing`.
"""

from gravmodel.filters.ddk import ddk
from gravmodel.filters.destriping import destripe
from gravmodel.filters.isotropic import degree_band, gaussian, gaussian_weights

__all__ = ["ddk", "degree_band", "destripe", "gaussian", "gaussian_weights"]
