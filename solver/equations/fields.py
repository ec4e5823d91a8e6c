"""Solutions and other fields, as corrections to the a priori field."""

import numpy as np
import xarray as xr

import gravmodel
from gravmodel.field import constants_of, is_full_field, name_of, require_field
from gravmodel.support.errors import InputError
from gravmodel.support.times import DAY
from gravmodel.support.units import dequantify
from solver.config.observables import PRIOR
from solver.data.tables import days_in
from solver.equations.adjustment.state import Estimate
from solver.equations.parameters.table import MONTHLY, parameters_of
from solver.forces import Background
from solver.forces.datasets import coefficients
from solver.numerics.coefficients import LOWEST_DEGREE


def _mean_coefficients(field: xr.Dataset, days: np.ndarray, max_degree: int) -> np.ndarray:
    """Return C and S to `max_degree`, with time-variable terms averaged over the days' noons."""
    field = gravmodel.truncate(field, max_degree)
    noons = days + np.timedelta64(12, "h")
    fields = (
        [gravmodel.evaluate(field, noon) for noon in noons] if "term" in field.dims else [field]
    )
    arrays = np.array([[coefficients(item, kind, "a field") for kind in "cs"] for item in fields])
    # Averaging the differences leaves what does not vary exactly as it is.
    return arrays[0] + (arrays - arrays[0]).mean(axis=0)


def mean_apriori(background: Background, days: np.ndarray, max_degree: int) -> xr.Dataset:
    """Return the a priori field, with its time-variable terms averaged over some days."""
    c, s = _mean_coefficients(background.static, days, max_degree)
    c[0, 0] = c[0, 0] or 1.0
    return gravmodel.make_field(
        c,
        s,
        earth_gravity_constant=background.earth_gravity_constant,
        radius=background.radius,
        tide_system=background.tide_system,
        name=str(background.static.attrs.get("modelname", "a priori")),
        start=days.min(),
        end=days.max() + DAY,
    )


def correction_of(
    field: xr.Dataset, background: Background, days: np.ndarray, max_degree: int | None = None
) -> np.ndarray:
    """Return a field less the a priori one over some days, as (cosine or sine, degree, order).

    GM, radius and tide system are reconciled. Degrees 0 and 1 are never corrected.
    """
    require_field(field)
    if "time" in field["c"].dims:
        raise InputError(f"{name_of(field)} is a series; choose one of its fields")
    field = dequantify(field)
    degree = min(field.sizes["degree"] - 1, max_degree or field.sizes["degree"])
    c, s = _mean_coefficients(field, days, degree)
    if not is_full_field(c):
        raise InputError(
            f"{name_of(field)} is no whole field, since it lacks the Earth's flattening; "
            "add the static field that it refers to"
        )
    apriori = mean_apriori(background, days, degree)
    given = gravmodel.make_field(c, s, **constants_of(field), name=name_of(field))
    given = gravmodel.reconcile(given, apriori)
    correction = np.array([given[kind] - apriori[kind] for kind in "cs"])
    correction[:, :LOWEST_DEGREE] = 0.0
    return correction


def shares_of(solution: xr.Dataset) -> dict[str, float]:
    """Return, by observable, how many coefficients it determines in all."""
    if "contribution_c" not in solution:
        return {}
    total = (solution["contribution_c"] + solution["contribution_s"]).sum(("degree", "order"))
    return total.to_series().to_dict()


def decided_by_degree(solution: xr.Dataset) -> np.ndarray:
    """Return the share of each degree that the data determine, and no regularisation."""
    if PRIOR not in shares_of(solution):
        return np.ones(solution.sizes["degree"])
    shares = (solution["contribution_c"] + solution["contribution_s"]).sel(observation_type=PRIOR)
    return np.clip(1 - (shares.sum("order") / (2 * shares["degree"] + 1)).to_numpy(), 0, 1)


def estimate_of(solution: xr.Dataset, background: Background, days: np.ndarray) -> Estimate:
    """Return a solution, or any other field, relative to the a priori field.

    That is averaged over the days that the solution used or, if it names none, over `days`.
    """
    days = days_in(solution["day"]) if "day" in solution.variables else days
    values = parameters_of(solution, MONTHLY, monthly=True)[1]
    return Estimate(correction_of(solution, background, days), values)


def field_part(solution: xr.Dataset) -> xr.Dataset:
    """Return the field, the monthly parameters and the days of a solution, or of a fit."""
    dimensions = {"degree", "order", "term", MONTHLY, "bounds", "lat", "lon"}
    names = [name for name, item in solution.variables.items() if dimensions & set(item.dims)]
    return solution[names + ["day"] * ("day" in solution.variables)]
