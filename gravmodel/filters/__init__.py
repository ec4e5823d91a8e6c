"""Filters for a field or a series: degree bands, Gaussian smoothing, destriping and DDK.

Each returns a new dataset that states the step, and goes by the labels of `degree` and `order`.
All but `decorrelate` propagate formal errors as if they were uncorrelated.
"""

from gravmodel.filters.ddk import ddk
from gravmodel.filters.destriping import destripe
from gravmodel.filters.isotropic import degree_band, gaussian, gaussian_weights
from gravmodel.filters.regularising import decorrelate

__all__ = ["ddk", "decorrelate", "degree_band", "destripe", "gaussian", "gaussian_weights"]
