"""Combine normal equations, ours or another centre's, into one field."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike, fspath
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.linalg.lapack import dtrttp

import gravmodel
from gravmodel.field import constants_of, name_of
from gravmodel.support.errors import InputError
from gravmodel.support.times import show_time
from solver.config.observables import OBSERVABLES
from solver.data.tables import Source, merge
from solver.equations.adjustment.state import Phase
from solver.equations.parameters.terms import Values
from solver.estimation.normals import Normals
from solver.estimation.regularisation.expected import expected_signal, whole_field
from solver.estimation.regularisation.solving import Regulariser
from solver.estimation.sets import Combination
from solver.estimation.solution import check_resolution
from solver.numerics.coefficients import LOWEST_DEGREE, Numbering

_MOST_ITERATIONS = 20
_SETTLED = 0.01


def _named(sources: Sequence[Source] | Source) -> dict[str, Source]:
    """Return the sources under the names that messages give them."""
    given = [sources] if isinstance(sources, str | PathLike | xr.Dataset) else list(sources)
    distinct = {
        id(item) if isinstance(item, xr.Dataset) else Path(item).resolve() for item in given
    }
    if not given or len(distinct) < len(given):
        raise InputError("give at least one file or dataset of normals, and each only once")
    return {
        f"dataset {number}" if isinstance(item, xr.Dataset) else fspath(item): item
        for number, item in enumerate(given, 1)
    }


def _comment(combination: Combination, weights: np.ndarray, unit_variance: float) -> str:
    dates = [f" from {show_time(span[0])}" if span else "" for span in combination.spans]
    rows = zip(combination.sources, dates, weights, strict=True)
    lines = [f"{Path(name).name}{date}: weight {weight:.4g}" for name, date, weight in rows]
    return "\n".join([*lines, f"Variance of unit weight: {unit_variance:.4g}"])


def _plain(combination: Combination, variance_components: bool) -> tuple[xr.Dataset, np.ndarray]:
    """Return the solution without a prior, and the sets' weights."""
    weights = np.ones(len(combination.sources))
    for _ in range(_MOST_ITERATIONS):
        used = weights
        values, variances, (squares, freedom, shares) = combination.solve(used)
        redundancy = freedom - shares
        known = (squares > 0) & (redundancy > 0)
        if not variance_components:
            break
        if not known.all():
            cause = "variance components need its count of observations and weighted square sum"
            raise InputError(cause, list(combination.sources)[int(np.argmin(known))])
        weights = redundancy / squares
        if np.allclose(weights, used, rtol=_SETTLED, atol=0):
            break
    pooled = (used @ squares) / redundancy.sum() if known.all() else 1.0
    factors = np.nan_to_num(used * combination.unit_variances, nan=pooled)
    unit_variance = shares @ factors / shares.sum()
    sigmas = np.sqrt(unit_variance * variances)
    check_resolution(combination.labels[1], sigmas, combination.name)
    field = combination.field(values, sigmas)
    comment = _comment(combination, used, unit_variance)
    return field.assign_attrs(errors="formal", comment=comment), used


def _static_field(combination: Combination, given: Source | None) -> xr.Dataset:
    """Return the field that is `given`, or else the one about which all sets say that they are."""
    if given is not None:
        return whole_field(given, "the static field")
    first = next(iter(combination.static_names.values()))
    for source, name in combination.static_names.items():
        if name is None or name != first:
            cause = (
                f"are about {name}, and others about {first}" if name else "name no static field"
            )
            raise InputError(f"these normals {cause}; give the one to use with --static", source)
    return combination.field(combination.apriori).assign_attrs(modelname=first)


def _regularised(
    combination: Combination, weights: np.ndarray, static: xr.Dataset, regulariser: Regulariser
) -> xr.Dataset:
    """Solve as one set of our own. Degrees 0 and 1 stay as they are a priori."""
    labels, values = combination.labels, combination.apriori.copy()
    numbering, solved = Numbering(int(labels[1].max())), labels[1] >= LOWEST_DEGREE
    if solved.sum() < len(numbering):
        raise InputError("to be regularised, normals need all coefficients from degree 2 on")
    order = np.array([combination.index[tuple(label)] for label in numbering.labels.T.tolist()])
    apriori = combination.field(values)
    change = gravmodel.difference(static, apriori)
    if change.sizes["degree"] <= numbering.max_degree or "time" in change.dims:
        cause = f"must be a single field that reaches degree {numbering.max_degree}"
        raise InputError(f"the static field {name_of(static)} {cause}")
    shift = numbering.vector(np.array([change["c"], change["s"]]))
    point = xr.Dataset(
        {"apriori": ("parameter", values[order]), "static": ("parameter", values[order] + shift)},
        attrs=constants_of(apriori) | {"static_field": name_of(static)},
    )
    matrix, right = combination.total(weights)
    packed = np.r_[dtrttp(matrix[np.ix_(order, order)].T)[0], right[order], 0.0]
    del matrix
    name = OBSERVABLES[0]  # Whichever they come from, the sets count as one observable.
    normals = Normals(numbering, [], Values(), {name: packed}, Counter([name]))
    solution, maps = regulariser.solve(replace(normals, phase=Phase.FINAL, point=point))
    sigmas = np.zeros(len(values))
    values[order], sigmas[order] = values[order] + solution.change, solution.sigma
    comment = _comment(combination, weights, maps.attrs["noise_factor"])
    field = merge(combination.field(values, sigmas), maps)
    name = f"{name_of(field)}_regularised"
    return field.assign_attrs(maps.attrs, errors="formal", comment=comment, modelname=name)


def combine_normals(
    paths: Sequence[Source],
    *,
    max_degree: int | None = None,
    variance_components: bool = False,
    regularise: bool = False,
    signal_from: Source | None = None,
    static: Source | None = None,
    independent: bool = False,
) -> xr.Dataset:
    """Add up normal equations, and return their solution with formal errors.

    They may differ in degree, a priori values, GM, radius and tide system. The result has
    the conventions of the first.

    Parameters
    ----------
    paths
        netCDF or SINEX files, or datasets from `form_normals` or `gravmodel.read`.
    max_degree
        Higher coefficients stay at each set's a priori values.
    variance_components
        Estimate a weight for each set, instead of giving all the weight one.
    regularise, signal_from
        As for `estimate`. The result then has the maps of ``mascons.nc`` too.
    static
        The field toward which to regularise. Normals that `solve` saved bring their own.
    independent
        That sets of the same days are of different satellites. Otherwise our own are refused.

    Returns
    -------
    xarray.Dataset
        The field. Its formal variances are scaled by each set's ``unit_variance``, in proportion
        to its share in the field. A set that states none takes that of all residuals together.
    """
    if not regularise and not (signal_from is None and static is None):
        raise InputError("signal_from and static serve only a regularisation; add --regularise")
    combination = Combination(_named(paths), max_degree, independent)
    if not regularise:
        return _plain(combination, variance_components)[0]
    static = _static_field(combination, static)
    regulariser = Regulariser.of(expected_signal(signal_from, static, combination.labels[1].max()))
    weights = 1 / np.nan_to_num(combination.unit_variances, nan=1.0)
    if variance_components:
        weights = _plain(combination, True)[1]
    return _regularised(combination, weights, static, regulariser)
