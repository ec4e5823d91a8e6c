"""Steps 3 and 4: from observation equations to normal equations, and to their solution."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from gravmodel.field import constants_of
from gravmodel.support.errors import InputError
from solver.adjustment.state import Estimate
from solver.config.loading import configure
from solver.config.schema import HIGHEST_DEGREE
from solver.datasets.fields import mean_apriori
from solver.datasets.noise import PERIODS, carried_noise, noise_of
from solver.datasets.normals import (
    checked_normals,
    linearisation_point,
    normals_of,
    packed_dataset,
    sum_datasets,
    unpacked,
)
from solver.datasets.records import checked, merge, require_one_pair
from solver.datasets.solution import solution_dataset
from solver.normals.accumulation import accumulate_normals
from solver.normals.equations import Normals, Precision
from solver.normals.influence import spoiling_day
from solver.normals.solution import LARGEST_SHIFT, RoundingError, solve
from solver.numerics.coefficients import LOWEST_DEGREE
from solver.steps.linearisation import ObservationEquations, joined


def _digest(estimate: Estimate) -> str:
    values = repr(sorted(map(repr, estimate.values.items()))).encode()
    return hashlib.sha256(estimate.correction.tobytes() + values).hexdigest()[:16]


def _point(equations: ObservationEquations, max_degree: int) -> xr.Dataset:
    """Describe the days that have arcs, and the field about which they are linearised."""
    days, first = equations.linearisations, equations.linearisations[0]
    pairs = [tuple(satellite.name for satellite in item.day.data.satellites) for item in days]
    require_one_pair(pairs)
    if len({_digest(current.estimate) for current in days}) > 1:
        raise InputError("the days are linearised about different solutions")
    if first.estimate.max_degree > max_degree:
        raise InputError(
            f"the equations are linearised about a solution to degree {first.estimate.max_degree}, "
            f"so their normals cannot end at degree {max_degree}"
        )
    used = equations.days[[bool(current.fit.orbits) for current in days]]
    apriori = mean_apriori(equations.background, used if len(used) else equations.days, max_degree)
    field = np.array([apriori["c"], apriori["s"]])
    correction = first.field_correction()[:, : max_degree + 1, : max_degree + 1]
    field[:, : correction.shape[1], : correction.shape[1]] += correction
    attributes = constants_of(apriori) | {"linearisation_point": _digest(first.estimate)}
    return linearisation_point(field, used, list(pairs[0]), attributes)


def form_normals(
    equations: ObservationEquations | Iterable[ObservationEquations],
    max_degree: int,
    noise: xr.Dataset | None = None,
    *,
    packed: bool = False,
    precision: Precision = "double",
    omission: bool = True,
    position_cycles: int | None = None,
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
    point = merge(_point(equations, int(max_degree)), noise)
    settings = equations.configuration
    if position_cycles is not None:
        settings = configure(settings, estimation={"position_cycles": position_cycles})
    days = [replace(day, noise=model, configuration=settings) for day in equations.linearisations]
    normals = packed_dataset(accumulate_normals(days, int(max_degree), precision, omission), point)
    return normals if packed else unpacked(normals)


def _without_spoiling_days(parts: Sequence[xr.Dataset], threshold: float) -> xr.Dataset:
    """Drop the worst day until none stands out, and return the sum of the others."""

    def load(index: int) -> Normals:
        return normals_of(checked_normals(parts[index]))

    kept = list(range(len(parts)))
    while True:
        total = sum_datasets(parts[index] for index in kept)
        worst = spoiling_day([partial(load, index) for index in kept], normals_of(total), threshold)
        if worst is None:
            return total
        del kept[worst]


def add_normals(normals: xr.Dataset | Iterable[xr.Dataset]) -> xr.Dataset:
    """Return the sum of normals, of which one at a time is in memory."""
    if isinstance(normals, xr.Dataset):
        return checked_normals(normals)
    return sum_datasets(normals)


def solve_normals(
    normals: xr.Dataset | Iterable[xr.Dataset], *, leave_one_day_out: float | None = None
) -> xr.Dataset:
    """Solve normal equations for the field and the monthly parameters.

    Parameters
    ----------
    normals
        What `form_normals` returned, or several such, which are added up.
    leave_one_day_out
        Given the normals of each day apart, drop a day that moves the solution this many times
        more, in variance, than is typical.

    Returns
    -------
    xarray.Dataset
        The field ``c`` and ``s``; ``sigma_c`` and ``sigma_s`` for a variance of unit weight of
        one; each observable's ``contribution_c`` and ``contribution_s``; the table
        ``monthly_parameter_*``; each ``day`` that was used; and the noise model. The attribute
        ``variance_inflation`` is the largest eigenvalue of the inverse among the higher degrees,
        with the normal matrix scaled to a unit diagonal. It tells how ill-conditioned they are.
    """
    return _solved(normals, leave_one_day_out, LARGEST_SHIFT)


def _solved(
    normals: xr.Dataset | Iterable[xr.Dataset], leave_one_day_out: float | None, shift: float
) -> xr.Dataset:
    if leave_one_day_out is not None:
        if isinstance(normals, xr.Dataset):
            raise InputError("leave_one_day_out needs a list with the normals of each day")
        parts = normals if isinstance(normals, Sequence) else list(normals)
        normals = _without_spoiling_days(parts, leave_one_day_out)
    total = add_normals(normals)
    arrays = normals_of(total)
    return solution_dataset(solve(arrays, shift), arrays, total)


def solve_if_precise(
    normals: Sequence[xr.Dataset], leave_one_day_out: float | None, largest_shift: float
) -> xr.Dataset | None:
    """Do as `solve_normals`, but return None where the normals need double precision."""
    try:
        return _solved(normals, leave_one_day_out, largest_shift)
    except RoundingError:
        return None
