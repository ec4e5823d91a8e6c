"""Atmosphere and ocean loads as coefficients: the computations behind AOD1B.

Sections, equations and tables are those of the AOD1B Product Description Document (GRACE 327-750,
revision 7.0, 2023).
"""

from gravmodel.loading.atmosphere import ModelLevels, reduce_to_orography, upper_air_attraction
from gravmodel.loading.means import monthly_means
from gravmodel.loading.ocean import inverse_barometer, remove_ocean_mass
from gravmodel.loading.product import dealiasing_product
from gravmodel.loading.series import high_pass, tendencies
from gravmodel.loading.stokes import coefficients_to_pressure, pressure_to_coefficients
from gravmodel.loading.tides import fit_tides, remove_tides
from gravmodel.loading.uncertainty import error_covariance, error_series

__all__ = [
    "ModelLevels",
    "coefficients_to_pressure",
    "dealiasing_product",
    "error_covariance",
    "error_series",
    "fit_tides",
    "high_pass",
    "inverse_barometer",
    "monthly_means",
    "pressure_to_coefficients",
    "reduce_to_orography",
    "remove_ocean_mass",
    "remove_tides",
    "tendencies",
    "upper_air_attraction",
]
