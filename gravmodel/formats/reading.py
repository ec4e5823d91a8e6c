"""Reading any coefficient file, recognised by its content."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import xarray as xr

from gravmodel.field import is_field, time_span
from gravmodel.formats import dates, header, sinex, tide_folder
from gravmodel.formats.finding import find_files, is_collection
from gravmodel.formats.recognition import HEADER_BYTES, text_format
from gravmodel.formats.statements import with_what_names_say
from gravmodel.orbits import ORBIT_ATTRIBUTES
from gravmodel.series import join_series
from gravmodel.support.errors import InputError, located
from gravmodel.support.files import zips
from gravmodel.support.files.netcdf import is_netcdf, read_netcdf
from gravmodel.support.files.text import PathLike, normalise, read_bytes, read_start
from gravmodel.support.threads import read_in_threads
from gravmodel.variations import evaluate

_CONTENTS = {"c", "c_cos", "a_real", "normal_matrix", "covariance"}


def read(path: PathLike | Iterable[PathLike], epoch: Any = None, *, span: Any = None) -> xr.Dataset:
    """Read a gravity field, a series of them, a tide model or normal equations.

    The format is recognised by content, gzipped, zipped or plain: ICGEM (gfc), SHM (Level-2),
    tables of low degrees such as TN-13 and TN-14, GIA rates, IERS ocean tides and ocean pole
    tide, SINEX, and our netCDF and CSV. The file's GM, radius and tide system are kept.

    Parameters
    ----------
    path
        A file. Or a folder, a zip file, a pattern or a list of any of these, whose solutions are
        read as one time series; `find_files` tells which. Or the folder or zip file of a tide
        model with a cos and a sin gfc file for each wave.
    epoch
        A date at which to `evaluate` what was read. Without it, time-variable terms stay in the
        dataset.
    span
        The time that a single field stands for, in place of what its file says: a month such as
        ``"2010-01"``, first and last day such as ``"2010-01-05/2010-01-31"``, or a pair of start
        and excluded end. With several files, a dictionary of these by the files' names.

    Returns
    -------
    xarray.Dataset
        ``attrs["content"]`` says what was found.

    Raises
    ------
    InputError
        If a file cannot be used, or does not cover the epoch.

    Examples
    --------
    A pattern gives a series, here with its dates from the names:

    >>> import gravmodel
    >>> field = gravmodel.make_field([[1]], [[0]], earth_gravity_constant=4e14, radius=6378136.3)
    >>> for month in ("2010-01", "2010-02"):
    ...     gravmodel.write(field, f"OWN_{month}.gfc")
    >>> series = gravmodel.read("OWN_2010-*.gfc")
    >>> series["time"].dt.month.values.tolist()
    [1, 2]
    """
    if not isinstance(path, str | os.PathLike):
        if not (sources := list(path)):
            raise InputError("the list of files is empty")
        series = _read_series(find_files(sources), span)
        return series if epoch is None else evaluate(series, epoch)
    with _naming(path):
        dataset = _read_source(path, span)
        return dataset if epoch is None else evaluate(dataset, epoch)


def _read_source(source: PathLike, span: Any) -> xr.Dataset:
    path = Path(source)
    if is_collection(path) and tide_folder.holds_waves(path):
        return tide_folder.read(path)
    files = [source] if path.exists() and not is_collection(path) else find_files(source)
    if len(files) == 1:
        return _read_file(files[0], _spans_of(files, span)[0])
    series = _read_series(files, span)
    name = path.resolve().name.removesuffix(".zip")
    return series.assign_attrs(modelname=name) if is_collection(path) else series


def _read_series(files: list[Any], span: Any) -> xr.Dataset:
    spans = dict(zip(files, _spans_of(files, span), strict=True))
    return join_series(read_in_threads(lambda file: _read_file(file, spans[file]), files), files)


def _spans_of(files: list[Any], span: Any) -> list[Any]:
    """Return what the user gave for each file."""
    if not isinstance(span, dict):
        if span is not None and len(files) > 1:
            raise InputError(f"these are {len(files)} files, and each needs a span of its own")
        return [span] * len(files)
    given = {Path(name).name: value for name, value in span.items()}
    names = [Path(file).name for file in files]
    if unknown := sorted(given.keys() - set(names)):
        raise InputError(f"a span is given for {unknown[0]}, which is none of the files")
    return [given.get(name) for name in names]


def _read_file(path: PathLike, span: Any) -> xr.Dataset:
    with _naming(path):
        # A pipe can be read only once, and is not worth streaming.
        start = read_start(path, 4096) if zips.holds(Path(path)) else b""
        if is_netcdf(start):
            dataset = _read_netcdf(path)
        elif sinex.recognises(normalise(start)):
            dataset = sinex.read(path)
        else:
            dataset = _read_text(path)
            if span is None and _lacks_date(dataset):
                dataset = dates.dated_by_name(dataset, header.stem(path), path)
        if span is not None:
            dataset = dates.with_span(dataset, dates.as_span(span))
        return with_what_names_say(dataset, path) if is_field(dataset) else dataset


def _lacks_date(dataset: xr.Dataset) -> bool:
    if dataset.attrs.get("content") != "gravity_field" or {"time", "term"} & set(dataset.dims):
        return False
    return time_span(dataset) is None


def _read_netcdf(path: PathLike) -> xr.Dataset:
    dataset = read_netcdf(path)
    if not _CONTENTS & dataset.data_vars.keys() or not {"degree", "order"} <= set(dataset.coords):
        raise InputError("the netCDF file holds no coefficients over degree and order", path)
    if "position_residual" in dataset:  # Earlier solutions left these unsaid.
        dataset.attrs = ORBIT_ATTRIBUTES | dataset.attrs
    return dataset


def _read_text(path: PathLike) -> xr.Dataset:
    text = normalise(read_bytes(path))
    module = text_format(text[:HEADER_BYTES])
    if module is None:
        raise InputError(
            "this is no coefficient file that is known (ICGEM, SHM, a table of coefficients or of "
            "low degrees, SINEX, IERS tides, CSV or netCDF)",
            path,
            "line 1",
        )
    return module.read(text, path)


@contextmanager
def _naming(path: PathLike) -> Iterator[None]:
    try:
        with located(path):
            yield
    except MemoryError:
        raise InputError("the content does not fit in memory", path) from None
