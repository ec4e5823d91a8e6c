"""Step 5: fit the orbits and local parameters to a field, which gives the post-fit residuals."""

from dataclasses import replace

import xarray as xr

from gravmodel.orbits import ORBIT_ATTRIBUTES
from gravmodel.support.threads import thread_map
from solver.data.tables import checked, join, merge, times
from solver.equations.adjustment import following
from solver.equations.adjustment.dataset import RECORDS, fit_dataset
from solver.equations.adjustment.fit import fit_day
from solver.equations.adjustment.state import DayLinearisation, Phase
from solver.equations.aliasing.separation import separate_errors
from solver.equations.fields import estimate_of, field_part
from solver.equations.linearise import ObservationEquations, joined
from solver.equations.weighting.model import carried_noise, noise_of


def fit_orbits(
    equations: ObservationEquations,
    solution: xr.Dataset,
    *,
    follow_ranging: bool = False,
    phase: str | None = None,
) -> xr.Dataset:
    """Restore the pre-eliminated parameters for a field, by Gauss-Newton iteration.

    Parameters
    ----------
    equations
        What `linearise` returned.
    solution
        What `solve_normals` returned, whose noise model weights the fit. Any other whole field
        serves too, with the weights that are assumed a priori.
    follow_ranging
        Fit once more, with level weights below twice per revolution, as for the orbits that
        `solve` hands out. This applies where the configuration gives a ``force_noise``.
    phase
        As for `form_normals`. A ``"first"`` fit estimates no variances. A ``"final"`` one keeps
        the steps and variances that the normals had, and always follows the ranging.

    Returns
    -------
    xarray.Dataset
        The solution together with ``position`` and ``velocity``, ``range_rate_residual`` and
        ``position_residual``, the variances added to outliers, the accelerometers' calibration
        by arc, the tables ``local_parameter_*`` and ``excluded_*``, and the residuals' spectra.
    """
    equations = joined(equations)
    background, aliasing = equations.background, equations.configuration.aliasing
    solution = checked(solution, "c", "the solution", "`solve_normals`")
    estimate = estimate_of(solution, background, equations.days)
    noise = noise_of(solution, equations.configuration)
    stage = Phase.of(phase, noise)

    def fit(current: DayLinearisation) -> xr.Dataset:
        current = replace(current, estimate=estimate, noise=noise, phase=stage).remembering()
        current = replace(current, fit=fit_day(current, background))
        if aliasing and current.fit.orbits:
            current = replace(current, fit=separate_errors(current, aliasing))
        if follow_ranging or stage is Phase.FINAL:
            current = replace(current, fit=following.follow_ranging(current, background))
        return fit_dataset(current)

    field = field_part(solution)
    if "day" not in field.variables:
        field = field.assign_coords(day=times("day", equations.days, "day that was used"))
    fits = join(thread_map(fit, equations.linearisations), RECORDS)
    return merge(field, carried_noise(solution), fits).assign_attrs(ORBIT_ATTRIBUTES)
