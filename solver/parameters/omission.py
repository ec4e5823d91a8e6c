"""Coefficients above the solved degree, which are constrained toward the a priori field.

Left out, their signal would alias into the highest degrees, and no formal error would show it.
"""

from functools import lru_cache

import numpy as np

from gravmodel.field import STANDARD_RADIUS
from gravmodel.love import water_height_factors
from solver.config.constrained import Omission
from solver.numerics.coefficients import LOWEST_DEGREE, Numbering
from solver.parameters.terms import Parameter, Values

OMITTED = "omitted coefficient"


def highest_omitted(settings: Omission | None, max_degree: int) -> int:
    """Return the degree at which the parameters end, or `max_degree` if there are none."""
    if settings is None or max_degree < LOWEST_DEGREE:
        return max_degree
    return max(max_degree, min(max_degree + settings.degrees, settings.max_degree))


@lru_cache(maxsize=4)
def omitted_parameters(settings: Omission | None, max_degree: int) -> tuple[Parameter, ...]:
    """Return those above a solution's `max_degree`, in the order of the coefficients."""
    numbering = Numbering(highest_omitted(settings, max_degree))
    if settings is None or numbering.max_degree == max_degree:
        return ()
    degree = numbering.labels[1]
    factors = water_height_factors(numbering.max_degree, STANDARD_RADIUS)
    sigmas = (settings.sigma / np.sqrt(2 * degree + 1) / factors[degree]).tolist()
    return tuple(
        Parameter(
            OMITTED,
            sigmas[index],
            monthly=True,
            axis=numbering.name(index),
            span="month",
            group=OMITTED,
        )
        for index in range(len(Numbering(max_degree)), len(numbering))
    )


def with_omitted(settings: Omission | None, correction: np.ndarray, values: Values) -> np.ndarray:
    """Continue a `correction` (cosine or sine, degree, order) with the parameters' values."""
    max_degree = correction.shape[1] - 1
    found = [values[parameter.key] for parameter in omitted_parameters(settings, max_degree)]
    if not any(found):
        return correction
    numbering = Numbering(highest_omitted(settings, max_degree))
    result = numbering.triangles(np.pad(found, (len(numbering) - len(found), 0)))
    result[:, : max_degree + 1, : max_degree + 1] = correction
    return result
