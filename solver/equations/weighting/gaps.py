"""Few unknowns for a long gap.

The unknowns of missing epochs take the values that predict the noise best. Away from a gap's
edges that prediction is smooth, so splines can stand for hundreds of epochs. This is this
project's own device.
"""

from functools import lru_cache

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg import block_diag

from solver.data.findings import runs

# In epochs. Up to this length, a gap has an unknown for each.
_SHORT = 64
# At either edge of a longer one, so many keep theirs.
_EDGE = 8
# From there on the knots lie ever farther apart, up to this distance.
_FIRST_KNOTS, _WIDEST = (0, 4, 9, 16, 26, 40), 20


def long_gaps(missing: np.ndarray) -> list[slice]:
    """Return the runs of missing epochs that are bridged by splines."""
    return [gap for gap in runs(missing) if gap.stop - gap.start > _SHORT]


@lru_cache(maxsize=64)
def gap_basis(length: int) -> np.ndarray:
    """Return the functions (function, epoch) that stand for the unknowns of a long gap."""
    last = length - 2 * _EDGE - 1
    outer = np.array([knot for knot in _FIRST_KNOTS if 2 * knot + _FIRST_KNOTS[1] < last])
    inner = np.linspace(outer[-1], last - outer[-1], -(-(last - 2 * outer[-1]) // _WIDEST) + 1)
    knots = np.pad([*outer[:-1], *inner, *(last - outer[-2::-1])], 3, "edge")
    splines = BSpline.design_matrix(np.arange(last + 1.0), knots, 3).toarray().T
    return block_diag(np.eye(_EDGE), splines, np.eye(_EDGE))
