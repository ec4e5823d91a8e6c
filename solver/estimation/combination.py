"""Combine normal equations, ours or another centre's, into one field."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from os import PathLike, fspath
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.linalg.lapack import dpotri, dpotrs

import gravmodel
from gravmodel.field import constants_of, time_span
from gravmodel.support.errors import InputError
from gravmodel.support.units import dequantify
from solver.estimation.reduction import field_normals, normals_of
from solver.estimation.solution import cholesky

_MOST_ITERATIONS = 20
_SETTLED = 0.01
_NEEDED = ("normal_matrix", "right_hand_side", "apriori")

Source = str | PathLike[str] | xr.Dataset


@dataclass(frozen=True)
class _System:
    """One set of equations, in the conventions of the first set."""

    labels: np.ndarray
    """Cosine (0) or sine (1), degree and order of each unknown."""
    matrix: np.ndarray
    right: np.ndarray
    apriori: np.ndarray
    square_sum: float
    freedom: float
    """Observations less the parameters that were eliminated."""

    def about(self, values: np.ndarray) -> tuple[np.ndarray, float]:
        """Return the right-hand side and the square sum for other a priori values."""
        shift = values - self.apriori
        right = self.right - self.matrix @ shift
        return right, float(self.square_sum - shift @ (self.right + right))


def _read(source: Source, name: str) -> xr.Dataset:
    normals = dequantify(source) if isinstance(source, xr.Dataset) else gravmodel.read(source)
    if "observations" in normals:  # from `form_normals`, perhaps packed
        normals = field_normals(normals_of(normals))
    if lacking := [variable for variable in _NEEDED if variable not in normals]:
        raise InputError(f"this holds no normal equations; it lacks {lacking[0]}", name)
    return normals


def _system(normals: xr.Dataset, first: xr.Dataset, max_degree: int | None) -> _System:
    kept = np.flatnonzero(normals["degree"] <= (max_degree or np.inf))
    labels = np.array([normals["kind"] == "s", normals["degree"], normals["order"]])[:, kept]
    stated, common = constants_of(normals), constants_of(first)
    scale = stated["earth_gravity_constant"] / common["earth_gravity_constant"]
    scale *= (stated["radius"] / common["radius"]) ** labels[1]
    apriori = scale * normals["apriori"].to_numpy()[kept]
    if stated["tide_system"] != common["tide_system"]:
        empty = gravmodel.make_field(
            np.zeros((3, 3)), np.zeros((3, 3)), **stated, name="the normals"
        )
        shift = gravmodel.convert_tide_system(empty, common["tide_system"])["c"][2, 0].item()
        apriori += shift * (labels.T == (0, 2, 0)).all(axis=1)
    matrix = normals["normal_matrix"].to_numpy()[np.ix_(kept, kept)]
    matrix /= scale
    matrix /= scale[:, None]
    attributes = normals.attrs
    return _System(
        labels,
        matrix,
        normals["right_hand_side"].to_numpy()[kept] / scale,
        apriori,
        attributes.get("weighted_square_sum", np.nan),
        attributes.get("observation_count", np.nan) - attributes.get("eliminated_count", 0),
    )


class _Combination:
    """The files are read anew in each pass, so that memory does not grow with their number."""

    def __init__(self, sources: dict[str, Source], max_degree: int | None) -> None:
        self.sources, self.max_degree = sources, max_degree
        name = next(iter(sources))
        self.first = _read(sources[name], name).drop_vars("normal_matrix")
        apriori: dict[tuple[int, ...], float] = {}
        self.spans, self.unit_variances = [], []
        for name, source in sources.items():
            normals = _read(source, name)
            system = self._converted(normals, name)
            self.unit_variances.append(normals.attrs.get("unit_variance", np.nan))
            apriori = (
                dict(zip(map(tuple, system.labels.T.tolist()), system.apriori, strict=True))
                | apriori
            )
            self.spans.append(time_span(normals))
        if not apriori:
            raise InputError(f"the normals hold no coefficient up to degree {max_degree}")
        self.index = {label: position for position, label in enumerate(sorted(apriori))}
        self.labels = np.transpose(list(self.index))
        self.apriori = np.array([apriori[label] for label in self.index])

    def _converted(self, normals: xr.Dataset, name: str) -> _System:
        try:
            return _system(normals, self.first, self.max_degree)
        except InputError as error:
            raise InputError(error.cause, name) from error

    def _systems(self) -> Iterator[tuple[_System, np.ndarray]]:
        for name, source in self.sources.items():
            system = self._converted(_read(source, name), name)
            yield (
                system,
                np.array([self.index[tuple(label)] for label in system.labels.T.tolist()], int),
            )

    def _name(self, position: int) -> str:
        kind, degree, order = self.labels[:, position]
        return f"{'CS'[kind]}({degree},{order})"

    def solve(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the values, their variances, and each set's square sum, freedom and share."""
        matrix, right = np.zeros((len(self.index),) * 2, order="F"), np.zeros(len(self.index))
        for (system, at), weight in zip(self._systems(), weights, strict=True):
            matrix[np.ix_(at, at)] += weight * system.matrix
            right[at] += weight * system.about(self.apriori[at])[0]
        factor = cholesky(matrix, int(self.labels[1].max()), self._name)
        values = self.apriori + dpotrs(factor, right)[0]
        inverse = np.triu(dpotri(factor, overwrite_c=True)[0])
        inverse += np.triu(inverse, 1).T
        statistics = [
            (
                system.about(values[at])[1],
                system.freedom,
                weight * np.vdot(inverse[np.ix_(at, at)], system.matrix),
            )
            for (system, at), weight in zip(self._systems(), weights, strict=True)
        ]
        return values, inverse.diagonal().copy(), np.transpose(statistics)

    def field(self, values: np.ndarray, sigmas: np.ndarray) -> xr.Dataset:
        """Arrange the unknowns as a field, with C00 = 1 unless that is one of them."""
        size = self.labels[1].max() + 1
        (c, s), errors = arrays = np.zeros((2, 2, size, size))
        c[0, 0] = 1.0
        arrays[0][tuple(self.labels)], errors[tuple(self.labels)] = values, sigmas
        spans = np.array([span for span in self.spans if span is not None])
        span = {"start": spans.min(), "end": spans.max()} if len(spans) == len(self.spans) else {}
        named = {"name": "gracefield_combination", "sigma_c": errors[0], "sigma_s": errors[1]}
        return gravmodel.make_field(c, s, **constants_of(self.first), **named, **span)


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


def combine_normals(
    paths: Sequence[Source],
    *,
    max_degree: int | None = None,
    variance_components: bool = False,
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

    Returns
    -------
    xarray.Dataset
        The field. Its formal variances are scaled by each set's ``unit_variance``, in proportion
        to its share in the field. A set that states none takes that of all residuals together.
    """
    sources = _named(paths)
    combination, weights = _Combination(sources, max_degree), np.ones(len(sources))
    for _ in range(_MOST_ITERATIONS):
        used = weights
        values, variances, (squares, freedom, shares) = combination.solve(used)
        redundancy = freedom - shares
        known = (squares > 0) & (redundancy > 0)
        if not variance_components:
            break
        if not known.all():
            cause = "variance components need its count of observations and weighted square sum"
            raise InputError(cause, list(sources)[int(np.argmin(known))])
        weights = redundancy / squares
        if np.allclose(weights, used, rtol=_SETTLED, atol=0):
            break
    pooled = (used @ squares) / redundancy.sum() if known.all() else 1.0
    factors = np.nan_to_num(used * combination.unit_variances, nan=pooled)
    unit_variance = shares @ factors / shares.sum()
    lines = [f"{name}: weight {weight:.4g}" for name, weight in zip(sources, used, strict=True)]
    comment = "\n".join([*lines, f"Variance of unit weight: {unit_variance:.4g}"])
    field = combination.field(values, np.sqrt(unit_variance * variances))
    return field.assign_attrs(errors="formal", comment=comment)
