"""Datasets to netCDF and back, unchanged."""

import errno
import os
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import xarray as xr

from gravmodel.support.errors import InputError
from gravmodel.support.files.atomic import atomic_path
from gravmodel.support.files.output import write_bytes
from gravmodel.support.files.text import PathLike, check_size, read_bytes, read_start
from gravmodel.support.units import dequantify

FORMAT_VERSION = 1
#: The most that a file may unfold to in memory. Normal equations to degree 140 fit.
MAX_DATASET_BYTES = 3 * 2**30

_VERSION_ATTRIBUTE = "gracefield_format_version"
_MAGIC = (b"\x89HDF\r\n\x1a\n", b"CDF\x01", b"CDF\x02", b"CDF\x05")
_TIME_ENCODING = {"units": "nanoseconds since 2000-01-01 12:00:00", "dtype": "int64"}
# HDF5 is not thread-safe, and xarray's own lock does not cover opening and closing.
_LOCK = threading.RLock()


def is_netcdf(start: bytes) -> bool:
    """Tell from the first bytes of a file whether it is netCDF."""
    return start.startswith(_MAGIC)


@contextmanager
def netcdf_output(path: PathLike) -> Iterator[Path]:
    """Yield a path that the library can write, and then put that file in place, whole."""
    try:
        if Path(path).suffix.lower() == ".gz" or not _is_utf8(path):
            with TemporaryDirectory() as folder:
                with _LOCK:
                    yield (plain := Path(folder, "plain.nc"))
                with plain.open("rb") as file:
                    write_bytes(iter(lambda: file.read(2**23), b""), path)
        else:
            with atomic_path(path) as temporary, _LOCK:
                # The library reports every failure to create as "permission denied".
                temporary.touch()
                yield temporary
    except RuntimeError as error:
        cause = f"could not be written ({error}); is the disk full?"
        raise OSError(errno.EIO, cause, os.fspath(path)) from error


def _is_utf8(path: PathLike) -> bool:
    """Tell whether the library can take a path. Python keeps other bytes as surrogates."""
    return not re.search("[\udc80-\udcff]", str(Path(path).resolve()))


def write_netcdf(dataset: xr.Dataset, path: PathLike) -> None:
    """Write a dataset atomically, with a format version and times exact to the nanosecond."""
    stored = dequantify(dataset).drop_encoding().assign_attrs({_VERSION_ATTRIBUTE: FORMAT_VERSION})
    for key, value in stored.attrs.items():
        if isinstance(value, str):  # A name may come from such a path.
            stored.attrs[key] = value.encode(errors="replace").decode()
    encoding = {
        name: dict(_TIME_ENCODING)
        for name, variable in stored.variables.items()
        if np.issubdtype(variable.dtype, np.datetime64)
    }
    with netcdf_output(path) as temporary:
        stored.to_netcdf(temporary, engine="netcdf4", encoding=encoding)


def read_netcdf(path: PathLike) -> xr.Dataset:
    """Load a whole netCDF file."""
    with opened_netcdf(path) as stored:
        check_size(stored.nbytes, MAX_DATASET_BYTES, path)
        dataset = stored.load().drop_encoding()
    dataset.attrs.pop(_VERSION_ATTRIBUTE, None)
    return dataset


@contextmanager
def opened_netcdf(path: PathLike, decode_times: bool = True) -> Iterator[xr.Dataset]:
    """Yield a file whose values are yet to be read. One from a newer gracefield is refused."""
    if not is_netcdf(read_start(path, 2048)):
        raise InputError("this is not a netCDF file", path, "byte 0")
    try:
        with _LOCK, _open(path, decode_times=decode_times, decode_timedelta=False) as stored:
            if (version := stored.attrs.get(_VERSION_ATTRIBUTE, 0)) > FORMAT_VERSION:
                raise InputError(
                    f"the file has format version {version} and this gracefield reads up to "
                    f"{FORMAT_VERSION}; upgrade gracefield",
                    path,
                )
            yield stored
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, KeyError, AttributeError, OverflowError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"the netCDF file is damaged or cut short ({reason})", path) from error


def _open(path: PathLike, **options: Any) -> xr.Dataset:
    plain = False
    if Path(path).is_file() and _is_utf8(path):  # and not a member of a zip file
        with Path(path).open("rb") as file:
            plain = is_netcdf(file.read(8))
    # An absolute path, so that the library never takes the name for an address.
    source = Path(path).resolve() if plain else read_bytes(path)
    return xr.open_dataset(source, engine="netcdf4", **options)
