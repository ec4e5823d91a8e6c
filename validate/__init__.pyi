from .grids.reading import read_grid
from .metrics.grids import region_mean, region_rms, to_grid
from .metrics.residuals import amplitude_spectral_density, orbit_differences
from .metrics.spectral import coefficient_triangle, compare, degree_amplitudes
from .metrics.timeseries import fit_terms, high_pass
from .outputs import write_curves, write_grid
from .publishing.ensemble import ensemble
from .publishing.ensemble_files import write_ensemble
from .publishing.geocentre import geocentre
from .publishing.history import month_table
from .publishing.mean import mean_field
from .regions import Region, coastlines, read_regions, region
from .reports.pages.comparison import report
from .reports.pages.orbits import orbit_report
from .reports.pages.ranking import ranking_report
from .reports.pages.solution import solution_report
from .reports.plots.grids import plot_map
from .reports.plots.mass import plot_mass
from .reports.plots.recovery import plot_recovery
from .series.assessment import Assessment, agreement, assess
from .series.low_degrees import low_degree_series
from .series.mass import regional_mass
from .series.months import common_months, mean_model, select_months
from .series.processing import Processing, postprocess

__all__ = [
    "Assessment",
    "Processing",
    "Region",
    "agreement",
    "amplitude_spectral_density",
    "assess",
    "coastlines",
    "coefficient_triangle",
    "common_months",
    "compare",
    "degree_amplitudes",
    "ensemble",
    "fit_terms",
    "geocentre",
    "high_pass",
    "low_degree_series",
    "mean_field",
    "mean_model",
    "month_table",
    "orbit_differences",
    "orbit_report",
    "plot_map",
    "plot_mass",
    "plot_recovery",
    "postprocess",
    "ranking_report",
    "read_grid",
    "read_regions",
    "region",
    "region_mean",
    "region_rms",
    "regional_mass",
    "report",
    "select_months",
    "solution_report",
    "to_grid",
    "write_curves",
    "write_ensemble",
    "write_grid",
]
