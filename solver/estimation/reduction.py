"""Normals of the field alone, with the monthly parameters pre-eliminated, and the way back."""

from collections import Counter

import numpy as np
import xarray as xr
from scipy.linalg import solve_triangular
from scipy.linalg.lapack import dtrttp

from gravmodel.field import describe, time_span
from gravmodel.normals import build_normals
from gravmodel.support.errors import InputError
from gravmodel.support.times import DAY
from solver.data.tables import checked, days_in, merge, si
from solver.equations.adjustment.state import Phase
from solver.equations.parameters.table import MONTHLY, parameters_of
from solver.equations.weighting.model import constraints_of
from solver.estimation.normals import PACKED, Normals, symmetric
from solver.estimation.point import point_of
from solver.estimation.solution import cholesky
from solver.estimation.twins import days_as_text
from solver.numerics.coefficients import Numbering

_ROWS = "monthly_rows"
_INTERNAL = "linearisation_point", "phase", "grouped_count", "omitted_count"


def _places(normals: Normals) -> tuple[np.ndarray, np.ndarray]:
    """Return where the coefficients and the residuals stand, and where the monthly parameters."""
    count = len(normals.numbering)
    return np.r_[:count, normals.size], np.r_[count : normals.size]


def _schur_term(normals: Normals, monthly_rows: np.ndarray) -> np.ndarray:
    kept, monthly = _places(normals)
    if not len(monthly):
        return np.zeros((1, 1))
    block = np.asfortranarray(np.triu(monthly_rows[:, monthly]))
    factor = cholesky(block, normals.numbering.max_degree, lambda at: normals.monthly[at].label)
    coupling = solve_triangular(factor, monthly_rows[:, kept], trans="T")
    return coupling.T @ coupling


def without_monthly(normals: Normals) -> tuple[np.ndarray, np.ndarray]:
    """Return the symmetric, reduced [A, y]ᵀ [A, y], and the rows of the monthly parameters."""
    kept, monthly = _places(normals)
    full = normals.matrix()
    normals.constrain(full)
    symmetric(full)
    monthly_rows, full = full[monthly], full[np.ix_(kept, kept)]
    full -= _schur_term(normals, monthly_rows)
    return full, monthly_rows


def restored(normals: Normals, reduced: np.ndarray, monthly_rows: np.ndarray) -> np.ndarray:
    """Invert `without_monthly`. Return the packed triangle, less the parts that `normals` hold."""
    kept, monthly = _places(normals)
    full = np.empty((normals.size + 1,) * 2, order="F")
    full[np.ix_(kept, kept)] = reduced + _schur_term(normals, monthly_rows)
    full[monthly], full[:, monthly] = monthly_rows, monthly_rows.T
    normals.constrain(full, -1.0)
    return dtrttp(full)[0] - sum(normals.packed.values())


def unpacked(normals: Normals) -> xr.Dataset:
    """Return normals of the field alone, which keep what is needed to restore the rest."""
    packed = normals.to_dataset()
    reduced, monthly_rows = without_monthly(normals)
    arrays = {"normal_matrix": reduced[:-1, :-1], "right_hand_side": reduced[-1, :-1]}
    attributes = packed.attrs | {"weighted_square_sum": float(reduced[-1, -1])}
    days = days_in(packed["day"]).astype("datetime64[ns]")
    span = (days.min(), days.max() + DAY) if len(days) else None
    field = build_normals(arrays, normals.numbering.coordinates, attributes, span)
    meaning = describe(
        "rows of the monthly parameters in [A, y]ᵀ P [A, y], with constraints, in SI"
    )
    rest = packed.drop_vars([PACKED + normals.leader] if normals.packed else [])
    return merge(field, rest.assign({_ROWS: ((MONTHLY, "column"), monthly_rows, meaning)}))


def field_normals(normals: Normals) -> xr.Dataset:
    """Return only what a file of normal equations holds, about the static field."""
    full = unpacked(normals)
    kept = full[["normal_matrix", "right_hand_side", "apriori"]]
    kept = kept.assign_coords(time_bounds=full["time_bounds"]) if time_span(full) else kept
    kept.attrs = {key: item for key, item in full.attrs.items() if key not in _INTERNAL}
    kept.attrs["observed_days"] = days_as_text(np.sort(days_in(full["day"])))
    return about(kept, full["static"].to_numpy()) if "static" in full else kept


def about(normals: xr.Dataset, apriori: np.ndarray) -> xr.Dataset:
    """Return the same normal equations about other a priori values."""
    shift, before = apriori - normals["apriori"].to_numpy(), normals["right_hand_side"].to_numpy()
    right = before - normals["normal_matrix"].to_numpy() @ shift
    square_sum = normals.attrs.get("weighted_square_sum", np.nan) - shift @ (before + right)
    changed = {"apriori": apriori, "right_hand_side": right}
    moved = normals.assign({name: normals[name].copy(data=item) for name, item in changed.items()})
    return moved.assign_attrs(weighted_square_sum=float(square_sum))


def normals_of(dataset: xr.Dataset) -> Normals:
    """Return the arrays of either form. Changes to `normal_matrix` and the like are honoured."""
    if isinstance(dataset, xr.Dataset) and "normal_matrix" in dataset and _ROWS not in dataset:
        raise InputError("these normals are not from `form_normals`; `combine_normals` solves any")
    dataset = checked(dataset, "observations", "the normals", "`form_normals`")
    numbering = Numbering(int(dataset["degree"].max()))
    if not all(np.array_equal(dataset[key], item) for key, item in numbering.coordinates.items()):
        raise InputError(
            "the normals no longer hold all coefficients in their first order; "
            "`combine_normals` solves for a choice of them"
        )
    names = dataset["observation_type"].to_numpy().tolist()
    monthly, values = parameters_of(dataset, MONTHLY, monthly=True)
    normals = Normals(
        numbering,
        monthly,
        values,
        {name: dataset[PACKED + name].to_numpy() for name in names if PACKED + name in dataset},
        Counter(dict(zip(names, dataset["observations"].to_numpy().tolist(), strict=True))),
        int(dataset.attrs["eliminated_count"]) - len(monthly),
        constraints_of(dataset),
        dataset.attrs.get("precision", "double"),
        Phase(dataset.attrs.get("phase", Phase.FIRST)),
        int(dataset.attrs.get("grouped_count", 0)),
        int(dataset.attrs.get("omitted_count", 0)),
        point_of(dataset),
    )
    if "normal_matrix" in dataset and names:
        right = si(dataset, "right_hand_side", "1")[:, None]
        square_sum = np.array([[dataset.attrs["weighted_square_sum"]]])
        reduced = np.block([[si(dataset, "normal_matrix", "1"), right], [right.T, square_sum]])
        leader = next(name for name in names if name not in normals.packed)
        normals.packed[leader] = restored(normals, reduced, dataset[_ROWS].to_numpy())
    return normals
