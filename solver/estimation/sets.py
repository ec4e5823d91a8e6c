"""The sum of sets of normal equations that differ in their unknowns and their conventions."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from scipy.linalg.lapack import dpotri, dpotrs

import gravmodel
from gravmodel.conventions import PERMANENT_C20
from gravmodel.field import constants_of, time_span
from gravmodel.statement import Statement, lines_of
from gravmodel.support.errors import InputError, located
from gravmodel.support.units import dequantify
from solver.data.tables import Source
from solver.estimation.normals import symmetric
from solver.estimation.reduction import field_normals, normals_of
from solver.estimation.solution import cholesky
from solver.estimation.twins import Mark, refuse_twins

_NEEDED = ("normal_matrix", "right_hand_side", "apriori")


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
    for variable in _NEEDED:
        if not np.isfinite(normals[variable].to_numpy().sum()):
            raise InputError(f"its {variable} holds values that are not finite", name)
    return normals


def _system(normals: xr.Dataset, first: xr.Dataset, max_degree: int | None) -> _System:
    kept = np.flatnonzero(normals["degree"] <= (max_degree or np.inf))
    labels = np.array([normals["kind"] == "s", normals["degree"], normals["order"]])[:, kept]
    stated, common = constants_of(normals), constants_of(first)
    scale = stated["earth_gravity_constant"] / common["earth_gravity_constant"]
    scale *= (stated["radius"] / common["radius"]) ** labels[1]
    apriori = scale * normals["apriori"].to_numpy()[kept]
    if stated["tide_system"] != common["tide_system"]:
        if "unknown" in (systems := (stated["tide_system"], common["tide_system"])):
            raise InputError("its tide system is {}, and that of the first set {}".format(*systems))
        shift = PERMANENT_C20[systems[1]] - PERMANENT_C20[systems[0]]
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


class Combination:
    """The files are read anew in each pass, so that memory does not grow with their number."""

    def __init__(
        self, sources: dict[str, Source], max_degree: int | None, independent: bool = False
    ) -> None:
        self.sources, self.max_degree = sources, max_degree
        name = next(iter(sources))
        self.first = _read(sources[name], name).drop_vars("normal_matrix")
        apriori: dict[tuple[int, ...], list[float]] = defaultdict(list)
        self.spans, self.unit_variances, self.static_names = [], [], {}
        self.missing_models: set[str] = set()
        marks = []
        for name, source in sources.items():
            normals = _read(source, name)
            system = self._converted(normals, name)
            self.unit_variances.append(normals.attrs.get("unit_variance", np.nan))
            self.static_names[name] = normals.attrs.get("static_field")
            for label, value in zip(system.labels.T.tolist(), system.apriori, strict=True):
                apriori[tuple(label)].append(value)
            self.spans.append(time_span(normals))
            self.missing_models |= set(lines_of(normals.attrs, "missing_models"))
            labels = list(map(tuple, system.labels.T.tolist()))
            right = system.about(np.array([apriori[label][0] for label in labels]))[0]
            marks.append(Mark.of(name, normals, labels, system.matrix.diagonal(), right))
        refuse_twins(marks, independent)
        if not apriori:
            raise InputError(f"the normals hold no coefficient up to degree {max_degree}")
        self.index = {label: position for position, label in enumerate(sorted(apriori))}
        self.labels = np.transpose(list(self.index))
        self.apriori = np.array([np.mean(apriori[label]) for label in self.index])

    def _converted(self, normals: xr.Dataset, name: str) -> _System:
        with located(name):
            return _system(normals, self.first, self.max_degree)

    def _systems(self) -> Iterator[tuple[_System, np.ndarray]]:
        for name, source in self.sources.items():
            system = self._converted(_read(source, name), name)
            labels = system.labels.T.tolist()
            yield system, np.array([self.index[tuple(label)] for label in labels], int)

    def name(self, position: int) -> str:
        """Return an unknown as messages call it."""
        kind, degree, order = self.labels[:, position]
        return f"{'CS'[kind]}({degree},{order})"

    def total(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the weighted sum of the matrices, and of the right-hand sides."""
        matrix, right = np.zeros((len(self.index),) * 2, order="F"), np.zeros(len(self.index))
        for (system, at), weight in zip(self._systems(), weights, strict=True):
            matrix[np.ix_(at, at)] += weight * system.matrix
            right[at] += weight * system.about(self.apriori[at])[0]
        return matrix, right

    def solve(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the values, their variances, and each set's square sum, freedom and share."""
        matrix, right = self.total(weights)
        factor = cholesky(matrix, int(self.labels[1].max()), self.name)
        values = self.apriori + dpotrs(factor, right)[0]
        inverse = symmetric(np.triu(dpotri(factor, overwrite_c=True)[0]))
        statistics = [
            (
                system.about(values[at])[1],
                system.freedom,
                weight * np.vdot(inverse[np.ix_(at, at)], system.matrix),
            )
            for (system, at), weight in zip(self._systems(), weights, strict=True)
        ]
        return values, inverse.diagonal().copy(), np.transpose(statistics)

    def field(self, values: np.ndarray, sigmas: np.ndarray | float = 0.0) -> xr.Dataset:
        """Arrange the unknowns as a field, with C00 = 1 unless that is one of them."""
        size = self.labels[1].max() + 1
        (c, s), errors = arrays = np.zeros((2, 2, size, size))
        c[0, 0] = 1.0
        arrays[0][tuple(self.labels)], errors[tuple(self.labels)] = values, sigmas
        spans = np.array([span for span in self.spans if span is not None])
        span = {"start": spans.min(), "end": spans.max()} if len(spans) == len(self.spans) else {}
        named = {"name": "gracefield_combination", "sigma_c": errors[0], "sigma_s": errors[1]}
        field = gravmodel.make_field(c, s, **constants_of(self.first), **named, **span)
        missing = tuple(sorted(self.missing_models))
        return replace(Statement.of(field), missing_models=missing).on(field)
