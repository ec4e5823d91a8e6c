"""Eliminate local parameters by projecting their columns out of all others.

That gives the same normals as the Schur complement, but keeps the rows, and squares no
condition number.
"""

from collections.abc import Sequence

import numpy as np

from solver.equations.adjustment.local import Rows, check_rank, positions
from solver.equations.parameters.terms import Parameter
from solver.numerics.linalg import Householder, project_out

# A row is emptied if no column keeps more than this share of its weight there.
_EMPTIED = 1e-6


def eliminate(rows: Rows, local: Sequence[Parameter]) -> tuple[np.ndarray, Rows]:
    """Return an orthonormal basis of the `local` columns, and the other columns without them."""
    if not local:
        return np.empty((0, rows.columns.shape[1])), rows
    own = rows.columns[positions(local, rows.parameters)]
    reached = own.any(axis=0)
    qr = Householder(own[:, reached])
    check_rank(local, qr.upper)
    basis = np.zeros_like(own)
    basis[:, reached] = qr.rotate(np.eye(len(local)), back=True)
    gone = set(local)
    kept = [parameter for parameter in rows.parameters if parameter not in gone]
    columns = rows.columns[[*positions(kept, rows.parameters), -1]]
    project_out(basis, columns)
    return basis, Rows(kept, columns)


def surviving_directions(basis: np.ndarray) -> tuple[np.ndarray, int]:
    """Return a rotation of some rows, and how many of the first ones elimination then empties.

    `basis` holds those rows of what `eliminate` returned.
    """
    shares, rotation = np.linalg.eigh(-basis.T @ basis)
    return rotation, int(np.count_nonzero(1 + shares < _EMPTIED))
