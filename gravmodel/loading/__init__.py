"""Atmosphere and ocean loads as coefficients: the computations behind AOD1B."""

from gravmodel.loading.means import monthly_means

__all__ = ["monthly_means"]
