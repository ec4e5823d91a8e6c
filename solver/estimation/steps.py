"""Steps 3 and 4: from observation equations to normal equations, and to their solution."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import xarray as xr

from gravmodel.support.errors import InputError
from solver.config.loading import configure
from solver.config.schema import HIGHEST_DEGREE
from solver.data.tables import checked, merge
from solver.equations.adjustment.state import Phase
from solver.equations.linearise import ObservationEquations, joined
from solver.equations.weighting.model import PERIODS, carried_noise, noise_of
from solver.estimation.accumulation import accumulate_normals
from solver.estimation.influence import without_spoiling_days
from solver.estimation.normals import Normals, Precision, sum_normals
from solver.estimation.point import linearisation_point
from solver.estimation.reduction import normals_of, unpacked
from solver.estimation.regularisation.expected import expected_signal
from solver.estimation.regularisation.solving import Regulariser
from solver.estimation.solution import LARGEST_SHIFT, solve
from solver.numerics.coefficients import LOWEST_DEGREE


def form_normals(
    equations: ObservationEquations | Iterable[ObservationEquations],
    max_degree: int,
    noise: xr.Dataset | None = None,
    *,
    packed: bool = False,
    precision: Precision = "double",
    omission: bool = True,
    position_cycles: int | None = None,
    phase: str | None = None,
) -> xr.Dataset:
    """Weight the observation equations, pre-eliminate their parameters, and form the normals.

    Parameters
    ----------
    equations
        What `linearise` returned, or some days of it. Where the configuration models the
        background's errors, these are correlated within runs of ``aliasing.linked_days``.
    max_degree
        The highest degree to estimate. The lowest is 2.
    noise
        What `estimate_noise` returned. By default the weights are those assumed a priori.
    packed
        Keep each observable's triangle, with the monthly parameters in it, in place of
        ``normal_matrix``. That takes less time and memory, and the other steps accept it.
    precision
        With ``"single"``, the columns of the higher degrees are in single precision, which halves
        their time. `solve_normals` refuses such normals if they are too weak for that.
    omission
        Whether to set up ``constrained.omission``. Learning below the final degree does without.
    position_cycles
        In place of ``estimation.position_cycles``. Ill-conditioned normals need a wider band.
    phase
        ``"first"``, ``"learning"`` or ``"final"``. A first iteration does without the constrained
        coefficients, and estimates no variances. By default it is the one without a `noise`.

    Returns
    -------
    xarray.Dataset
        ``normal_matrix``, ``right_hand_side`` and ``apriori`` of the coefficients, as
        `gravmodel.write` and `combine_normals` take them. Further variables let `solve_normals`
        restore the monthly parameters, and name the days and the noise model.
    """
    equations = joined(equations)
    if max_degree not in range(LOWEST_DEGREE, HIGHEST_DEGREE + 1):
        raise InputError(f"max_degree must lie between 2 and {HIGHEST_DEGREE}, not {max_degree!r}")
    if precision not in ("single", "double"):
        raise InputError(f'precision must be "single" or "double", not {precision!r}')
    if noise is not None:
        noise = checked(noise, PERIODS, "the noise", "`estimate_noise`")
    noise = xr.Dataset() if noise is None else carried_noise(noise)
    model = noise_of(noise, equations.configuration)
    point = merge(linearisation_point(equations, int(max_degree)), noise)
    settings = equations.configuration
    if position_cycles is not None:
        settings = configure(settings, estimation={"position_cycles": position_cycles})
    changes: dict[str, Any] = {"noise": model, "configuration": settings}
    days = [
        replace(day, phase=Phase.of(phase, model), **changes) for day in equations.linearisations
    ]
    normals = replace(accumulate_normals(days, int(max_degree), precision, omission), point=point)
    return normals.to_dataset() if packed else unpacked(normals)


def solve_normals(
    normals: xr.Dataset | Iterable[xr.Dataset],
    *,
    regularise: bool | xr.Dataset = False,
    leave_one_day_out: float | None = None,
    largest_shift: float = LARGEST_SHIFT,
) -> xr.Dataset:
    """Solve normal equations for the field and the monthly parameters.

    Parameters
    ----------
    normals
        What `form_normals` returned, or several such, which are added up.
    regularise
        True or an `expected_signal`, to solve under a prior whose strength comes from the normals.
    leave_one_day_out
        Given the normals of each day apart, drop a day that moves the solution this many times
        more, in variance, than is typical.
    largest_shift
        Normals in single precision are refused if rounding could move the field by more sigmas.

    Returns
    -------
    xarray.Dataset
        The field ``c`` and ``s``; ``sigma_c`` and ``sigma_s`` for a variance of unit weight of
        one; each observable's ``contribution_c`` and ``contribution_s``; the table
        ``monthly_parameter_*``; each ``day`` that was used; and the noise model. The attribute
        ``variance_inflation`` is the largest eigenvalue of the inverse among the higher degrees,
        with the normal matrix scaled to a unit diagonal. It tells how ill-conditioned they are.

        A regularised solution also has the maps of ``mascons.nc``, and the attribute
        ``regularisation``. Its variances are already scaled, by its attribute ``noise_factor``.
    """
    signal = expected_signal() if regularise is True else regularise
    regulariser = None if signal is False else Regulariser.of(signal)
    if leave_one_day_out is None:
        total = add_normals(normals)
    elif isinstance(normals, xr.Dataset):
        raise InputError("leave_one_day_out needs a list with the normals of each day")
    else:
        days = normals if isinstance(normals, Sequence) else list(normals)
        total = without_spoiling_days(days, leave_one_day_out, regulariser)
    if regulariser is None:
        return solve(total, largest_shift).to_dataset(total)
    solution, maps = regulariser.solve(total, largest_shift)
    return merge(solution.to_dataset(total), maps).assign_attrs(maps.attrs)


def add_normals(normals: xr.Dataset | Iterable[xr.Dataset]) -> Normals:
    """Return the sum of normals, of which one at a time is in memory."""
    if isinstance(normals, xr.Dataset):
        return normals_of(normals)
    return sum_normals(map(normals_of, normals))
