"""Writing numeric rows: the counterpart of `gravmodel.support.files.numbers`."""

from collections.abc import Sequence
from itertools import compress, starmap
from typing import Any

import numpy as np
from numpy.typing import NDArray

_ROWS_AT_ONCE = 8192


def format_rows(
    columns: Sequence[Any], formats: Sequence[str], present: NDArray[np.bool_] | None = None
) -> bytes:
    """Write columns of numbers as lines of blank-separated text, in Python's `formats`.

    A format without a letter gives as many digits as read back equal. `present`, over
    (row, column), is false for the fields to leave out.
    """
    kinds = [np.int64 if spec.endswith(tuple("dbc")) else np.float64 for spec in formats]
    fields, pieces = [f"{{{index}:{spec}}}" for index, spec in enumerate(formats)], []
    for start in range(0, len(columns[0]), _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        with np.errstate(invalid="ignore"):  # An absent field may be NaN.
            cells = [
                one[part].astype(kind).tolist() for one, kind in zip(columns, kinds, strict=True)
            ]
        rows = zip(*cells, strict=True)
        if present is None or present[part].all():
            lines = list(starmap(" ".join(fields).format, rows))
        else:
            pairs = zip(rows, present[part].tolist(), strict=True)
            lines = [" ".join(compress(fields, has)).format(*row) for row, has in pairs]
        pieces.append("\n".join([*filter(None, lines), ""]).encode())
    return b"".join(pieces)
