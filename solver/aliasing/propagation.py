"""Propagate the background's errors to a day's range-rate rows, and weight the rows for them.

With Z the effect of independent unit errors on the whitened rows, the rows have the covariance
I + Z Zᵀ. Weighting by its inverse equals estimating the constrained errors and eliminating them.
The positions are too coarse to feel such errors, and keep their weights.
"""

import numpy as np
from scipy.linalg import eigh

from solver.aliasing.prior import spatial_prior, temporal_prior
from solver.config.schema import Aliasing
from solver.linalg import add_row_products, cholesky_in_place, divide_by_triangle
from solver.normals.rows import DayRows


def error_columns(rows: DayRows, settings: Aliasing) -> np.ndarray:
    """Return Z over (node, variable, ranging row)."""
    prior, (hats, in_time) = spatial_prior(settings), temporal_prior(settings)
    columns = np.empty((len(hats), len(prior.numbering), rows.ranging_height))
    for hat, own in zip(hats, columns, strict=True):
        rows.fill_gravity(own, prior.numbering, hat)
    columns = np.tensordot(in_time, columns, axes=(0, 0))
    scale = np.sqrt([rows.stage.noise.aliasing.get(band, 1.0) for band in prior.bands.tolist()])
    if prior.factor.ndim == 2:
        return (scale[:, None] * prior.factor) @ columns
    columns *= (scale * prior.factor)[:, None]
    return columns


def covariance_factor(errors: np.ndarray) -> np.ndarray:
    """Return R with Rᵀ R = I + Z Zᵀ."""
    factor = np.eye(errors.shape[-1])
    add_row_products(factor, errors.reshape(-1, errors.shape[-1]))
    cholesky_in_place(factor)
    return factor


def whiten_rows(matrix: np.ndarray, rows: DayRows, settings: Aliasing) -> None:
    """Weight the ranging rows of `matrix` (column, row) for the background's errors, in place."""
    if not rows.ranging_height:
        return
    ranging, errors = matrix[:, : rows.ranging_height], error_columns(rows, settings)
    if rows.stage.configuration.estimation.rows == "reduced":
        divide_by_triangle(covariance_factor(errors), ranging, transposed=True)
        return
    # Textbook rows outnumber the errors, so the inverse root comes from the eigenvectors of ZᵀZ.
    errors = errors.reshape(-1, rows.ranging_height)
    values, vectors = eigh(errors @ errors.T, overwrite_a=True, driver="evd")
    root = np.sqrt(1 + np.maximum(values, 0.0))
    ranging -= ((ranging @ errors.T) @ vectors / (root * (1 + root))) @ vectors.T @ errors
