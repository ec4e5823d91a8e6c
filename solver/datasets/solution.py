"""The solution of normal equations as a dataset: the field, and the monthly parameters."""

import numpy as np
import xarray as xr

import gravmodel
from gravmodel.field import constants_of, describe
from gravmodel.support.times import DAY
from solver.adjustment.state import Estimate
from solver.datasets.fields import correction_of
from solver.datasets.noise import carried_noise, with_constraints
from solver.datasets.normals import FIXED, MONTHLY
from solver.datasets.parameters import in_own_units, parameter_table, parameters_of
from solver.datasets.records import days_in, merge, texts
from solver.forces import Background
from solver.normals.equations import Normals
from solver.normals.solution import Solution
from solver.parameters.terms import Values

_KINDS = {"c": "cosine", "s": "sine"}


def solution_dataset(solution: Solution, normals: Normals, source: xr.Dataset) -> xr.Dataset:
    """Return the solution of `normals`, which are the arrays of the dataset `source`."""
    numbering, days = normals.numbering, days_in(source["day"])
    change, monthly_change = np.split(solution.change, [len(numbering)])
    sigma, monthly_sigma = np.split(solution.sigma, [len(numbering)])
    coefficients = numbering.triangles(source["apriori"].to_numpy() + change)
    coefficients[FIXED] = source["fixed"]
    field = gravmodel.make_field(
        *coefficients, **constants_of(source), name="gracefield", start=days[0], end=days[-1] + DAY
    )
    errors = numbering.triangles(sigma)
    shares = np.array([numbering.triangles(share) for share in solution.contributions.values()])
    values = Values(
        (parameter.key, normals.values[parameter.key] + float(step))
        for parameter, step in zip(normals.monthly, monthly_change, strict=True)
    )
    variables = parameter_table(MONTHLY, normals.monthly, values)
    variables[f"{MONTHLY}_sigma"] = in_own_units(MONTHLY, monthly_sigma, "formal error")
    for index, (kind, word) in enumerate(_KINDS.items()):
        about = describe(f"formal error of the {word} coefficient")
        variables[f"sigma_{kind}"] = ("degree", "order"), errors[index], about
        about = describe("share of the observation type in the coefficient")
        variables[f"contribution_{kind}"] = (
            ("observation_type", "degree", "order"),
            shares[:, index],
            about,
        )
    names = texts("observation_type", list(solution.contributions), "observable")
    field = field.assign(variables).assign_coords(
        observation_type=names, day=source["day"].variable
    )
    noise = with_constraints(carried_noise(source), solution.factors)
    field = field.assign_attrs(errors="formal", variance_inflation=solution.variance_inflation)
    return merge(field, noise)


def shares_of(solution: xr.Dataset) -> dict[str, float]:
    """Return, by observable, how many coefficients it determines in all."""
    if "contribution_c" not in solution:
        return {}
    total = (solution["contribution_c"] + solution["contribution_s"]).sum(("degree", "order"))
    return total.to_series().to_dict()


def estimate_of(solution: xr.Dataset, background: Background, days: np.ndarray) -> Estimate:
    """Return a solution, or any other field, relative to the a priori field.

    That is averaged over the days that the solution used or, if it names none, over `days`.
    """
    days = days_in(solution["day"]) if "day" in solution.variables else days
    values = parameters_of(solution, MONTHLY, monthly=True)[1]
    return Estimate(correction_of(solution, background, days), values)


def field_part(solution: xr.Dataset) -> xr.Dataset:
    """Return the field, the monthly parameters and the days of a solution, or of a fit."""
    dimensions = {"degree", "order", "term", MONTHLY, "bounds"}
    names = [name for name, item in solution.variables.items() if dimensions & set(item.dims)]
    return solution[names + ["day"] * ("day" in solution.variables)]
