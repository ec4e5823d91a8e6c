"""The error covariance of AOD1B, after appendix C of GRACE 327-750, revision 7.0.

The appendix gives the columns L1, M1, L2, M2 and COV, but not how sine and cosine are told apart.
Here a negative order stands for the sine coefficient. A file that repeats a pair of coefficients
follows another rule, and is refused.
"""

import re
from pathlib import PurePath
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from gravmodel.field import MAX_DEGREE, constants, constants_of
from gravmodel.formats.records import check_last_number
from gravmodel.normals import build_covariance
from gravmodel.support.errors import InputError
from gravmodel.support.files.numbers import Table, parse_table
from gravmodel.support.files.output import write_bytes
from gravmodel.support.files.rows import format_rows
from gravmodel.support.files.text import PathLike, normalise
from l1bio.formats import coefficients, headers
from l1bio.units import magnitude, require

PRODUCT = "AOD1B covariance"

_START = re.compile(rb"L1\s*,\s*M1\s*,\s*L2\s*,\s*M2|ATM\s+OR\s+OCN", re.IGNORECASE)
_TITLE = re.compile(rb"\s*DATA\s+SET.*\n", re.IGNORECASE)


def make_aod_covariance(
    degree: Any,
    order: Any,
    values: Any,
    *,
    earth_gravity_constant: float = coefficients.GRAVITY_CONSTANT,
    radius: float = coefficients.RADIUS,
) -> xr.Dataset:
    """Build the error covariance of AOD1B.

    Parameters
    ----------
    degree, order
        Of each coefficient. A negative order stands for the sine coefficient.
    values
        The variances, which become `variance`, or the whole matrix, which becomes `covariance`.
    earth_gravity_constant, radius
        GM in m³/s² and the reference radius in m; by default those of AOD1B.

    Returns
    -------
    xarray.Dataset
        The dimensionless values over ``coefficient``, as `write` takes them.
    """
    degree, order, values = np.asarray(degree), np.asarray(order), np.asarray(values, float)
    shapes = (degree.shape, degree.shape * 2)
    if degree.ndim != 1 or order.shape != degree.shape or values.shape not in shapes:
        raise InputError("give a degree and an order for each variance, or each row of the matrix")
    if (np.abs(order) > degree).any():
        raise InputError("an order is higher than its degree")
    stated = constants(earth_gravity_constant, radius, "unknown")
    return build_covariance(degree, order, values, stated)


def recognises(start: bytes, _path: PathLike) -> bool:
    """Recognise a covariance file by its first bytes."""
    return bool(_START.search(start))


def parse(data: bytes, path: PathLike, max_degree: int | None = None) -> xr.Dataset:
    """Read a diagonal, triangular or full covariance file."""
    text = normalise(data)
    header = headers.parse_header(text, path)
    stated = header.count("MAXIMUM DEGREE")
    limit = MAX_DEGREE if stated is None else stated
    kept = coefficients.kept_degree(limit, max_degree, path)
    title = _TITLE.match(text, header.end)
    table = parse_table(text, 5, path, start=title.end() if title else header.end)
    check_last_number(table, text)
    table.require(5, exactly=True)
    header.check_count(len(table), "records", "NUMBER OF DATA RECORDS")
    first, second = _keys(table, 0, limit), _keys(table, 2, limit)
    coefficients.refuse_repeats(table, first * (limit + 1) ** 2 + second)
    is_diagonal = (first == second).all()
    wanted = np.maximum(first, second) < (kept + 1) ** 2
    first, second, entries = first[wanted], second[wanted], table.numbers(4)[wanted]
    keys = np.union1d(first, second)
    rows, columns = np.searchsorted(keys, first), np.searchsorted(keys, second)
    values = coefficients.allocate((len(keys),) * (1 if is_diagonal else 2), path)
    if is_diagonal:
        values[rows] = entries
    else:
        values[columns, rows] = entries  # the other triangle, unless the file gives it too
        values[rows, columns] = entries
    degree = np.sqrt(keys).astype(np.int64)
    dataset = make_aod_covariance(degree, keys - degree * (degree + 1), values)
    return dataset.assign_attrs(coefficients.header_constants(header) | headers.provenance(header))


def write(dataset: xr.Dataset, path: PathLike) -> None:
    """Write the variances, or every entry of the matrix."""
    name = "covariance" if "covariance" in dataset else "variance"
    require(dataset, name, "degree", "order")
    values = magnitude(dataset[name], "1", name)
    degree, order = dataset["degree"].values, dataset["order"].values
    if not np.isfinite(values).all() or values.shape != (len(degree),) * values.ndim:
        raise InputError(f"{name} must be finite, with one row for each coefficient")
    rows, columns = np.indices(values.shape).reshape(values.ndim, -1)[[0, -1]]
    fields = [degree[rows], order[rows], degree[columns], order[columns], values.ravel()]
    body = format_rows(fields, ["4d"] * 4 + ["23.16e"])
    header = headers.classic_header(
        dataset.attrs,
        coefficients.FILE_TYPE,
        PurePath(path).name,
        np.array([], "datetime64[ns]"),
        records=values.size,
        body_size=len(body),
        more=[
            ("PRESSURE TYPE (ATM OR OCN)", "Not Applicable"),
            *coefficients.constant_lines(constants_of(dataset), int(degree.max(initial=0))),
            ("NUMBER OF DATA SETS", 1),
            ("FORMAT (L1,M1,L2,M2,COV(coeff))", "(4(I4,X),E23.17)"),
        ],
    )
    write_bytes([header, body], path)


def _keys(table: Table, column: int, limit: int) -> NDArray[np.int64]:
    """Return each coefficient's rank by degree, and within it by signed order."""
    degree, order = table.integers(column, 0, limit), table.integers(column + 1, -limit, limit)
    table.refuse(np.abs(order) > degree, "the order is higher than the degree")
    return degree * (degree + 1) + order
