"""The datasets that hold normal equations and covariances of spherical harmonic coefficients."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from gravmodel.field import Array, Span, check_positive, constants, describe, time_coordinates
from gravmodel.support.errors import InputError
from gravmodel.support.times import as_time

VECTOR_NAMES = {
    "right_hand_side": "right-hand side of the normal equations",
    "apriori": "a priori value, which the solution of the normal equations corrects",
    "estimate": "estimated value",
    "sigma": "standard deviation of the estimated value",
}
MATRIX_NAMES = {
    "normal_matrix": "normal matrix",
    "covariance": "covariance of the estimated values",
}


def make_normals(
    matrix: ArrayLike,
    right_hand_side: ArrayLike,
    apriori: ArrayLike,
    kind: ArrayLike,
    degree: ArrayLike,
    order: ArrayLike,
    *,
    observation_count: int,
    eliminated_count: int,
    weighted_square_sum: float,
    earth_gravity_constant: float,
    radius: float,
    tide_system: str,
    start: Any,
    end: Any,
    unit_variance: float | None = None,
) -> xr.Dataset:
    """Build normal equations ``N x = b``, whose solution x is added to `apriori`.

    Parameters
    ----------
    matrix, right_hand_side, apriori
        N, with both triangles filled, b and the a priori values. The matrix is not copied.
    kind, degree, order
        What each parameter is; `kind` is ``"c"`` or ``"s"``.
    observation_count, eliminated_count, weighted_square_sum
        The number of observations, the number of parameters that were eliminated, and the
        weighted square sum of the observed minus computed values after that elimination.
    earth_gravity_constant, radius, tide_system
        The conventions of the coefficients, as in `make_field`.
    start, end
        The span of the observations, `end` excluded.
    unit_variance
        The a posteriori variance of unit weight, by which the inverse of N is multiplied to give
        the formal covariance. If it is not given, the dataset has no such attribute.

    Returns
    -------
    xarray.Dataset
        ``normal_matrix``, ``right_hand_side`` and ``apriori`` over ``parameter``, which `write`
        stores as SINEX.
    """
    given = {"normal_matrix": matrix, "right_hand_side": right_hand_side, "apriori": apriori}
    arrays = {key: np.asarray(values, dtype=float) for key, values in given.items()}
    kind = np.asarray(kind, dtype=str)
    if not np.isin(kind, ["c", "s"]).all():
        raise InputError("the kind of each parameter must be 'c' or 's'")
    labels = {"kind": kind, "degree": np.asarray(degree), "order": np.asarray(order)}
    for key, values in (arrays | labels).items():
        if values.shape != (kind.size,) * (2 if key in MATRIX_NAMES else 1):
            raise InputError(f"{key} has the shape {values.shape}, for {kind.size} parameters")
    _check_symmetry(arrays["normal_matrix"])
    attributes = constants(earth_gravity_constant, radius, tide_system) | {
        "observation_count": int(observation_count),
        "eliminated_count": int(eliminated_count),
        "weighted_square_sum": float(weighted_square_sum),
    }
    if unit_variance is not None:
        attributes["unit_variance"] = check_positive(unit_variance, "unit_variance")
    return build_normals(arrays, labels, attributes, (as_time(start), as_time(end)))


def build_normals(
    arrays: dict[str, Array], labels: dict[str, Any], attributes: dict[str, Any], span: Span | None
) -> xr.Dataset:
    """Wrap checked arrays, without copying them."""
    long_names = VECTOR_NAMES | MATRIX_NAMES
    variables = {
        key: (("parameter", "parameter_2")[: values.ndim], values, describe(long_names[key]))
        for key, values in arrays.items()
    }
    coordinates: dict[str, Any] = {
        key: ("parameter", labels[key].astype(np.int64), describe(f"spherical harmonic {key}"))
        for key in ("degree", "order")
    }
    coordinates["kind"] = ("parameter", labels["kind"], {"long_name": "c or s coefficient"})
    if span is not None:
        coordinates |= time_coordinates(*span)
    return xr.Dataset(variables, coordinates, {"content": "normal_equations"} | attributes)


def build_covariance(
    degree: np.ndarray, order: np.ndarray, values: Array, attributes: dict[str, Any]
) -> xr.Dataset:
    """Wrap the variances or the covariance matrix of AOD1B's errors. A sine's order is negative."""
    name = "variance" if values.ndim == 1 else "covariance"
    axes = ("coefficient", "other_coefficient")[: values.ndim]
    coordinates = {
        "degree": ("coefficient", degree, describe("spherical harmonic degree")),
        "order": ("coefficient", order, describe("order, negative for the sine coefficient")),
    }
    variable = (axes, values, describe(f"error {name} of the coefficients"))
    return xr.Dataset({name: variable}, coordinates, {"product": "AOD1B covariance"} | attributes)


def _check_symmetry(matrix: Array) -> None:
    # Two products find an unfilled triangle without a second matrix in memory.
    scale = np.sqrt(np.abs(matrix.diagonal()))
    scale[scale == 0] = 1.0
    probe = np.cos(np.arange(len(scale))) / scale
    if not (np.abs(matrix @ probe - probe @ matrix) <= 1e-9 * len(scale) * scale).all():
        raise InputError(
            "the normal matrix must be finite and symmetric, with both triangles filled"
        )
