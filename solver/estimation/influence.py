"""Leave one day out at a time, and drop the days that spoil the field.

AIUB compares each such solution with another centre's field by eye. Here the test needs no
reference: leaving out a sound day moves the solution by about what the formal errors predict.
"""

from collections.abc import Iterable, Sequence

import numpy as np
import xarray as xr
from scipy.linalg import cho_solve, solve_triangular
from scipy.linalg.blas import dspmv
from scipy.linalg.lapack import dtpttr

from solver.equations.parameters.terms import Parameter
from solver.estimation.normals import Normals, sum_normals
from solver.estimation.reduction import normals_of
from solver.estimation.regularisation.solving import Regulariser
from solver.estimation.solution import UnresolvedError, cholesky, factorise, split
from solver.numerics.coefficients import Numbering

# With fewer, the median of the others says too little.
_FEWEST_DAYS = 4
_PROBES = 32
# A spoiled day shows in these degrees, and each test costs a Cholesky factorisation of them.
_TESTED_DEGREE = 40


def _tested_part(normals: Normals, change: dict[Parameter, float], field: np.ndarray) -> np.ndarray:
    """Return [N, b] of the tested coefficients, with all other unknowns held at their solution."""
    count = min(len(field), len(Numbering(_TESTED_DEGREE)))
    held = np.hstack([np.zeros(count), field[count:], [change[one] for one in normals.monthly]])
    tested = np.zeros((count + 1) * (count + 2) // 2)
    for packed in normals.packed.values():
        right = dspmv(normals.size + 1, 1.0, packed, np.append(-held, 1.0))
        tested += np.hstack([packed[: count * (count + 1) // 2], right[: count + 1]])
    return dtpttr(count + 1, tested)[0]


def _scores(days: Iterable[tuple[int, Normals]], total: Normals) -> dict[int, float]:
    """Return each day's shift of the solution, squared in the metric of N, over its expectation."""
    factor, right, _ = factorise(total, estimate=False)
    field, monthly = np.split(solve_triangular(factor, right)[:-1], [len(total.numbering)])
    change = dict(zip(total.monthly, monthly.tolist(), strict=True))
    whole, max_degree = _tested_part(total, change, field), total.numbering.max_degree
    factor = cholesky(split(whole.copy(order="F"))[0], max_degree, total.name)
    solution = np.append(field[: len(whole) - 1], 0.0)
    # The expectation is a trace, which a few fixed random vectors estimate well enough.
    probes = np.random.default_rng(0).choice([-1.0, 1.0], (len(whole), _PROBES))
    coloured = factor.T @ probes
    scores = {}
    for day, part in days:
        if not part.counts:
            continue
        matrix, right = split(whole - _tested_part(part, change, field))
        try:
            without = cholesky(matrix, max_degree, total.name)
        except UnresolvedError:
            continue  # the field cannot do without this day
        shift = factor @ (cho_solve((without, False), right, check_finite=False) - solution)
        widened = solve_triangular(without, coloured, trans="T", check_finite=False)
        expected = np.sum(widened**2 - probes**2) / _PROBES
        scores[day] = float(shift @ shift / max(expected, 1.0))
    return scores


def without_spoiling_days(
    days: Sequence[xr.Dataset], threshold: float, regulariser: Regulariser | None = None
) -> Normals:
    """Drop the worst day until none stands out, and return the sum of the others' normals."""
    kept = list(range(len(days)))
    while True:
        total = sum_normals(normals_of(days[day]) for day in kept)
        if len(kept) < _FEWEST_DAYS or not total.counts:
            return total
        parts = ((day, normals_of(days[day])) for day in kept)
        scores = _scores(parts, regulariser.constrained(total) if regulariser else total)
        if len(scores) < _FEWEST_DAYS:
            return total
        worst = max(scores, key=scores.__getitem__)
        typical = np.median([score for day, score in scores.items() if day != worst])
        if scores[worst] < threshold * max(float(typical), 1.0):
            return total
        kept.remove(worst)
