"""Load Love numbers, which tie a surface load to the change of potential that it causes."""

from os import PathLike
from pathlib import Path

import numpy as np
import xarray as xr

from gravmodel.support.errors import InputError
from gravmodel.support.files.text import read_text

# In kg/m³, as Wahr et al. (1998) take them.
EARTH_DENSITY, WATER_DENSITY = 5517.0, 1000.0

# k' of the elastic PREM Earth at selected degrees: Han and Wahr (1995), Geophys. J. Int. 120,
# as tabulated with gravity-toolkit. Degree 1 is in the centre-of-figure frame, with the value
# that GRACE Technical Note 13 prescribes for its coefficients.
_HAN_WAHR = {
    0: 0.0, 1: 0.021, 2: -0.30253, 3: -0.19413, 4: -0.13232, 5: -0.10368,
    6: -0.08950, 7: -0.08135, 8: -0.07593, 9: -0.07187, 10: -0.06862, 12: -0.06351,
    15: -0.05779, 17: -0.05471, 20: -0.05070, 25: -0.04509, 30: -0.04038, 35: -0.03637,
    40: -0.03294, 45: -0.03000, 50: -0.02747, 60: -0.02338, 70: -0.02025, 80: -0.01781,
    100: -0.01428, 120: -0.01190, 150: -0.00955, 200: -0.00729, 300: -0.00523, 400: -0.00431,
    500: -0.00376, 696: -0.00311,
}  # fmt: skip


def load_love_numbers(max_degree: int, path: str | PathLike[str] | None = None) -> xr.Dataset:
    """Return the load Love numbers of the potential.

    Parameters
    ----------
    max_degree
        The last degree.
    path
        A text table in place of Han and Wahr's numbers: either k alone, one line for each degree
        from 0, or the degree and then k or n·k, with or without h and l, in any order. Its
        degree 1 is taken as it stands; a table that starts later gets k0 = 0 and k1 = 0.021.

    Returns
    -------
    xarray.Dataset
        The dimensionless ``k`` over ``degree``, from 0.

    Notes
    -----
    Between tabulated degrees n·k is interpolated linearly. Beyond degree 696 of the built-in
    table it is held constant, which is its asymptotic behaviour.

    Examples
    --------
    >>> load_love_numbers(2)["k"].values.round(3).tolist()
    [0.0, 0.021, -0.303]
    """
    if max_degree < 0:
        raise InputError(f"the degree must not be negative, as {max_degree} is")
    table = _HAN_WAHR if path is None else {0: 0.0, 1: _HAN_WAHR[1]} | _read_table(path)
    if path is not None and max(table) < max_degree:
        raise InputError(f"the Love numbers end at degree {max(table)}, not {max_degree}", path)
    known, values = np.array(sorted(table.items())).T
    degree = np.arange(max_degree + 1)
    k = np.interp(degree, known, known * values) / np.maximum(degree, 1)
    k[0] = table[0]
    return xr.Dataset(
        {"k": ("degree", k, {"units": "1", "long_name": "load Love number of the potential"})},
        {"degree": ("degree", degree, {"units": "1", "long_name": "spherical harmonic degree"})},
        {"source": "Han and Wahr (1995)" if path is None else Path(path).name},
    )


def water_height_factors(
    max_degree: int, radius: float, path: str | PathLike[str] | None = None
) -> np.ndarray:
    """Return the metres of water that a coefficient of one stands for, in each degree."""
    k = load_love_numbers(max_degree, path)["k"].to_numpy()
    check_load_is_seen(k, path)
    return radius * EARTH_DENSITY / (3 * WATER_DENSITY) * (2 * np.arange(len(k)) + 1) / (1 + k)


def check_load_is_seen(k: np.ndarray, path: str | PathLike[str] | None = None) -> None:
    """Refuse Love numbers with which a load cannot be had from its potential."""
    if np.any(k <= -0.99):
        cause = "k = -1, as degree 1 has in the centre-of-mass frame, hides the load"
        raise InputError(f"{cause}; give the centre-of-figure value", path)


def _read_rows(path: str | PathLike[str]) -> np.ndarray:
    rows: list[list[float]] = []
    text = read_text(path)
    for number, line in enumerate(text.splitlines(), start=1):
        words = line.partition("#")[0].upper().replace("D", "E").replace(",", " ").split()
        if words and words[0].lstrip("+") in ("INF", "INFTY", "INFINITY", "∞"):
            continue  # The asymptotic values, which belong to no degree.
        try:
            row = [float(word) for word in words]
        except ValueError:
            if not rows:
                continue  # Still in the heading.
            raise InputError(f"expected numbers, not {line!r}", path, f"line {number}") from None
        if row and (not np.isfinite(row).all() or (rows and len(row) != len(rows[0]))):
            raise InputError("a value is missing or not finite", path, f"line {number}")
        if row:
            rows.append(row)
    if not rows:
        raise InputError("found no table of Love numbers", path)
    return np.array(rows)


def _read_table(path: str | PathLike[str]) -> dict[int, float]:
    rows = _read_rows(path)
    if rows.shape[1] == 1:
        rows = np.column_stack([np.arange(len(rows)), rows])
    degrees = rows[:, 0]
    if np.any(degrees % 1) or np.any(np.diff(degrees) <= 0) or degrees[0] < 0 or 2 not in degrees:
        raise InputError("the first column must hold rising degrees that include 2", path)
    # Tables order h, k and l as they please, but on any Earth only k2 is near -0.3.
    columns = np.flatnonzero(np.abs(rows[degrees == 2][0] + 0.3) < 0.08)
    if not columns.size:  # Some give n·k in its place.
        rows = rows / np.maximum(degrees, 1)[:, None]
        columns = np.flatnonzero(np.abs(rows[degrees == 2][0] + 0.3) < 0.02)
    if columns.size != 1:
        raise InputError("cannot tell which column is k, about -0.30 at degree 2", path)
    return dict(zip(degrees.astype(int).tolist(), rows[:, columns[0]].tolist(), strict=True))
