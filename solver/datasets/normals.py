"""Normal equations as a dataset: packed, or as gravmodel's normals of the field alone."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
import xarray as xr

from gravmodel.field import constants_of, describe, time_span
from gravmodel.normals import build_normals
from gravmodel.support.errors import InputError
from gravmodel.support.times import DAY
from solver.datasets.noise import carried_noise, constraints_of, has_learned_noise
from solver.datasets.parameters import parameter_table, parameters_of
from solver.datasets.records import (
    Variables,
    checked,
    days_in,
    merge,
    require_one_pair,
    si,
    texts,
    times,
)
from solver.normals.equations import Normals, sum_normals
from solver.normals.reduction import restored, without_monthly
from solver.numerics.coefficients import Numbering

MONTHLY = "monthly_parameter"
#: C00, C10, C11 and S11, as indices of (cosine or sine, degree, order).
FIXED = (0, 0, 0, 1), (0, 1, 1, 1), (0, 0, 1, 1)
_PACKED = "packed_"
_ROWS = "monthly_rows"


def coefficient_labels(numbering: Numbering) -> dict[str, np.ndarray]:
    """Return kind, degree and order of each unknown."""
    kind, degree, order = numbering.labels
    return {"kind": np.array(["c", "s"])[kind], "degree": degree, "order": order}


def linearisation_point(
    field: np.ndarray, days: np.ndarray, satellites: list[str], attributes: dict
) -> xr.Dataset:
    """Describe what some normals are formed from, and about which `field` (2, degree, order)."""
    numbering = Numbering(field.shape[1] - 1)
    arrays, labels = {"apriori": numbering.vector(field)}, coefficient_labels(numbering)
    return build_normals(arrays, labels, attributes, None).assign(
        fixed=("fixed_coefficient", field[FIXED], describe("C00, C10, C11 and S11, as a priori")),
        day=times("day", days, "day that was used"),
        satellite=texts("satellite", satellites, "satellite"),
    )


def packed_dataset(normals: Normals, point: xr.Dataset) -> xr.Dataset:
    """Return the normals with the monthly parameters, each observable's as a packed triangle."""
    about = describe("upper triangle of [A, y]ᵀ P [A, y], column by column, in SI")
    variables: Variables = {
        _PACKED + name: ("element", values, about) for name, values in normals.packed.items()
    }
    counts = np.array(list(normals.counts.values()), int)
    variables["observations"] = "observation_type", counts, describe("number of observations")
    variables["observation_type"] = texts("observation_type", list(normals.counts), "observable")
    variables |= parameter_table(MONTHLY, normals.monthly, normals.values)
    return point.assign(variables).assign_attrs(
        precision=normals.precision,
        observation_count=normals.counts.total(),
        eliminated_count=normals.eliminated + len(normals.monthly),
    )


def unpacked(packed: xr.Dataset) -> xr.Dataset:
    """Return normals of the field alone, which keep what is needed to restore the rest."""
    if "normal_matrix" in packed:
        return packed
    normals = normals_of(packed)
    reduced, monthly_rows = without_monthly(normals)
    arrays = {"normal_matrix": reduced[:-1, :-1], "right_hand_side": reduced[-1, :-1]}
    attributes = packed.attrs | {"weighted_square_sum": float(reduced[-1, -1])}
    days = days_in(packed["day"]).astype("datetime64[ns]")
    span = (days.min(), days.max() + DAY) if len(days) else None
    field = build_normals(arrays, coefficient_labels(normals.numbering), attributes, span)
    about = describe("rows of the monthly parameters in [A, y]ᵀ P [A, y], with constraints, in SI")
    rest = packed.drop_vars([_PACKED + normals.leader] if normals.packed else [])
    return merge(field, rest.assign({_ROWS: ((MONTHLY, "column"), monthly_rows, about)}))


def field_normals(normals: xr.Dataset) -> xr.Dataset:
    """Return only what a file of normal equations holds."""
    full = unpacked(normals)
    kept = full[["normal_matrix", "right_hand_side", "apriori"]]
    kept = kept.assign_coords(time_bounds=full["time_bounds"]) if time_span(full) else kept
    kept.attrs = {key: item for key, item in full.attrs.items() if key != "linearisation_point"}
    return kept


def normals_of(dataset: xr.Dataset) -> Normals:
    """Return the arrays of either form. Changes to `normal_matrix` and the like are honoured."""
    numbering = Numbering(int(dataset["degree"].max()))
    if not all(
        np.array_equal(dataset[key], item) for key, item in coefficient_labels(numbering).items()
    ):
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
        {name: dataset[_PACKED + name].to_numpy() for name in names if _PACKED + name in dataset},
        Counter(dict(zip(names, dataset["observations"].to_numpy().tolist(), strict=True))),
        int(dataset.attrs["eliminated_count"]) - len(monthly),
        constraints_of(dataset),
        dataset.attrs.get("precision", "double"),
        has_learned_noise(dataset),
    )
    if "normal_matrix" in dataset and names:
        right = si(dataset, "right_hand_side", "1")[:, None]
        square_sum = np.array([[dataset.attrs["weighted_square_sum"]]])
        reduced = np.block([[si(dataset, "normal_matrix", "1"), right], [right.T, square_sum]])
        leader = next(name for name in names if name not in normals.packed)
        normals.packed[leader] = restored(normals, reduced, dataset[_ROWS].to_numpy())
    return normals


def checked_normals(dataset: xr.Dataset) -> xr.Dataset:
    """Refuse normals that `form_normals` did not make."""
    if isinstance(dataset, xr.Dataset) and "normal_matrix" in dataset and _ROWS not in dataset:
        raise InputError("these normals are not from `form_normals`; `combine_normals` solves any")
    return checked(dataset, "observations", "the normals", "`form_normals`")


def _point_of(dataset: xr.Dataset) -> xr.Dataset:
    point = dataset[["apriori", "fixed", "day", "satellite"]].drop_vars("time", errors="ignore")
    point.attrs.pop("weighted_square_sum", None)
    return merge(point, carried_noise(dataset))


def _joined_point(points: list[xr.Dataset]) -> xr.Dataset:
    """Average the a priori values by day, since a field with trends has others on each."""
    first = points[0]
    days = np.concatenate([days_in(point["day"]) for point in points])
    distinct, counts = np.unique(days, return_counts=True)
    if (counts > 1).any():
        raise InputError(f"{distinct[counts > 1][0]} is in the normals more than once")
    means: Variables = {}
    for name in ("apriori", "fixed"):
        shifts = sum(point.sizes["day"] * (point[name].data - first[name].data) for point in points)
        means[name] = first[name].copy(data=first[name].data + shifts / max(len(days), 1))
    return first.drop_vars("day").assign(
        means | {"day": times("day", distinct, "day that was used")}
    )


def _require_alike(point: xr.Dataset, first: xr.Dataset) -> None:
    require_one_pair(tuple(item["satellite"].to_numpy()) for item in (point, first))
    alike = {
        "degree": point.sizes["parameter"] == first.sizes["parameter"],
        "linearisation point": constants_of(point) == constants_of(first)
        and point.attrs["linearisation_point"] == first.attrs["linearisation_point"],
        "noise model": carried_noise(point).equals(carried_noise(first)),
    }
    if different := [name for name, same in alike.items() if not same]:
        raise InputError(
            f"the normals differ in their {different[0]}; `combine_normals` adds up such normals"
        )


def sum_datasets(parts: Iterable[xr.Dataset]) -> xr.Dataset:
    """Add up normals, which are taken one at a time. The result is packed."""
    points: list[xr.Dataset] = []

    def arrays(part: xr.Dataset) -> Normals:
        part = checked_normals(part)
        points.append(_point_of(part))
        _require_alike(points[-1], points[0])
        return normals_of(part)

    total = sum_normals(map(arrays, parts))
    return packed_dataset(total, _joined_point(points))
