"""Results as files: CF netCDF, and curves as CSV too."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence

import netCDF4
import numpy as np
import xarray as xr

from gravmodel.support.errors import InputError
from gravmodel.support.files.endings import NETCDF, check_output
from gravmodel.support.files.netcdf import netcdf_output, write_netcdf
from gravmodel.support.files.output import write_bytes
from gravmodel.support.files.spreadsheet import as_text
from gravmodel.support.files.text import PathLike
from gravmodel.support.times import DAY
from gravmodel.support.units import dequantify
from validate.datasets import key_with_units

CSV = (".csv", ".csv.gz")
_CSV_VERSION = 1
_TIME_ATTRIBUTES = {
    "standard_name": "time",
    "units": "days since 2000-01-01 00:00:00",
    "calendar": "standard",
}


def write_grid(grid: xr.Dataset, path: PathLike) -> None:
    """Write a result with dates as CF netCDF, atomically.

    Times are stored as days, which GMT, CDO and Panoply read, unlike nanoseconds.

    Parameters
    ----------
    grid
        Any dataset of `validate`.
    path
        A name that ends in ``.nc``.
    """
    check_output(path, NETCDF)
    write_netcdf(_in_days(grid), path)


def _in_days(grid: xr.Dataset) -> xr.Dataset:
    stored = dequantify(grid).copy()
    for name in ("time_bounds", "time"):
        if name in stored.variables:
            days = (stored[name].variable - np.datetime64("2000-01-01", "ns")) / DAY
            days.attrs = grid[name].attrs | _TIME_ATTRIBUTES if name == "time" else {}
            stored = stored.assign_coords({name: days})
    return stored.reset_coords(["time_bounds"] if "time_bounds" in stored else [])


def write_in_parts(frame: xr.Dataset, parts: Iterable[xr.Dataset], path: PathLike) -> None:
    """Write `frame`, and variables that come a few months at a time as packed float32."""
    with netcdf_output(path) as temporary:
        write_netcdf(_in_days(frame), temporary)
        with netCDF4.Dataset(temporary, "a") as file:
            first = 0
            for part in parts:
                for values in part.values():
                    variable = file[str(values.name)] if first else _created(file, values)
                    variable[first : first + len(values)] = values.values
                first += part.sizes.get("time", 0)


def _created(file: netCDF4.Dataset, values: xr.DataArray) -> netCDF4.Variable:
    chunk, dims = (*[1] * (values.ndim - 2), *values.shape[-2:]), tuple(map(str, values.dims))
    variable = file.createVariable(
        str(values.name), "f4", dims, compression="zlib", complevel=1, chunksizes=chunk
    )
    variable.setncatts(values.attrs | ({} if "time" in dims else _scalar_time(values)))
    return variable


def _scalar_time(part: xr.DataArray) -> dict[str, str]:
    return {"coordinates": "time"} if "time" in part.coords else {}


def write_curves(table: xr.Dataset, path: PathLike) -> None:
    """Write the curves of regions, atomically.

    Parameters
    ----------
    table
        The result of `regional_mass`, or `Assessment.regions`.
    path
        With ``.nc``, CF netCDF that holds everything. With ``.csv``, a row for each region and
        month, and a column for each curve, whose title ends in its unit.
    """
    if "region" not in table.dims:
        raise InputError("curves must lie over a dimension region", path)
    if check_output(path, NETCDF, CSV) == NETCDF[0]:
        write_grid(table, path)
        return
    write_rows(list(_rows(dequantify(table))), path)


def write_rows(rows: Sequence[Mapping[str, object]], path: PathLike) -> None:
    """Write CSV with a column for each key, and the format's version. NaN is an empty cell."""

    def cell(value: object) -> object:
        if isinstance(value, float | np.floating):
            return f"{value:.8g}" if np.isfinite(value) else ""
        return as_text(value) if isinstance(value, str) else value

    titles = [*dict.fromkeys(title for row in rows for title in row), "format_version"]
    writer = csv.DictWriter(text := io.StringIO(), titles, lineterminator="\n")
    writer.writeheader()
    for row in rows:
        writer.writerow(
            {key: cell(value) for key, value in row.items()} | {titles[-1]: _CSV_VERSION}
        )
    write_bytes([text.getvalue().encode("utf-8", "replace")], path)


def _rows(table: xr.Dataset) -> Iterator[dict[str, object]]:
    along = [dim for dim in ("time", "month") if dim in table.dims][:1]
    curves = {
        key_with_units(values): values.transpose("region", ...).values.reshape(
            len(table.region), -1
        )
        for values in table.data_vars.values()
        if set(values.dims) == {"region", *along}
    }
    dates = _dates(table) if "time" in along else {name: table[name].values for name in along}
    if "filled" in table:
        dates["filled"] = table["filled"].values.astype(int)
    for index, name in enumerate(table["region"].values):
        columns = dates | {title: values[index] for title, values in curves.items()}
        for cells in zip(*columns.values(), strict=True):
            yield {"region": name} | dict(zip(columns, cells, strict=True))


def _dates(table: xr.Dataset) -> dict[str, np.ndarray]:
    time = table["time"].values
    year = time.astype("datetime64[Y]")
    start, end = (one.astype(time.dtype) for one in (year, year + 1))
    decimal = 1970 + year.astype(int) + (time - start) / (end - start)
    dates = {"time": np.datetime_as_string(time, "s"), "decimal_year": np.char.mod("%.4f", decimal)}
    if "time_bounds" in table.variables:
        bounds = np.datetime_as_string(table["time_bounds"].transpose(..., "time").values, "s")
        dates |= {"start": bounds[0], "end": bounds[1]}
    return dates
