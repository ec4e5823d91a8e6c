"""Writing any coefficient dataset, in the format that the file's name asks for."""

from collections.abc import Callable, Iterable
from pathlib import Path

import xarray as xr

from gravmodel.field import is_field
from gravmodel.formats import (
    csv_table,
    geocentre,
    icgem_writer,
    ocean_tides,
    pole_tide,
    shm,
    sinex_writer,
)
from gravmodel.layout import stokes
from gravmodel.statement import Statement
from gravmodel.support.errors import InputError, located
from gravmodel.support.files.netcdf import write_netcdf
from gravmodel.support.files.output import write_bytes
from gravmodel.support.files.text import PathLike
from gravmodel.support.units import dequantify

Renderer = Callable[[xr.Dataset], Iterable[bytes]]

# For each kind of dataset, known by one variable, its text formats; the first is the usual one.
_RENDERERS: dict[str, dict[str, Renderer]] = {
    "c": {".gfc": icgem_writer.render, ".shm": shm.render, ".csv": csv_table.render},
    "c_cos": {".dat": ocean_tides.render, ".csv": csv_table.render},
    "a_real": {".txt": pole_tide.render, ".csv": csv_table.render},
    "normal_matrix": {".snx": sinex_writer.render},
    "covariance": {".snx": sinex_writer.render},
}
_PLAIN_SUFFIXES = ("", ".txt", ".asc", ".dat")


def write(dataset: xr.Dataset, path: PathLike) -> None:
    """Write coefficients or normal equations, whole or not at all.

    Parameters
    ----------
    dataset
        A field, a series, a tide model or normal equations.
    path
        Its end chooses the format: ``.gfc``, ``.csv``, ``.nc``, ``.snx``, and ``.shm`` or a
        Level-2 name such as ``GSM-2_...``. With ``.txt``, ``.asc``, ``.dat`` or no suffix a field
        is written as gfc, a series of degree 1 like TN-13, and a tide model in its IERS form. A
        further ``.gz`` compresses the file.

    Raises
    ------
    InputError
        If the format cannot hold the dataset.

    Examples
    --------
    >>> import gravmodel
    >>> field = gravmodel.make_field([[1]], [[0]], earth_gravity_constant=4e14, radius=6378136.3)
    >>> gravmodel.write(field, "point_mass.gfc.gz")
    >>> gravmodel.read("point_mass.gfc.gz").attrs["radius"]
    6378136.3
    """
    name, dataset = Path(path).name.lower().removesuffix(".gz"), dequantify(dataset)
    with located(path):
        if name.endswith(".nc"):
            write_netcdf(Statement.of(dataset).on(dataset) if is_field(dataset) else dataset, path)
        else:
            dataset = stokes(dataset) if "c" in dataset.data_vars else dataset
            single = dataset.isel(time=0) if dataset.sizes.get("time") == 1 else dataset
            render = _renderer(dataset, name)
            write_bytes(render(single if render is icgem_writer.render else dataset), path)


def _is_other_format(suffix: str) -> bool:
    """Tell an ending from the rest of a name with a point in it, such as ``RL06.1``."""
    return suffix not in _PLAIN_SUFFIXES and suffix[1:2].isalpha()


def _renderer(dataset: xr.Dataset, name: str) -> Renderer:
    renderers = next((item for key, item in _RENDERERS.items() if key in dataset.data_vars), None)
    if renderers is None:
        raise InputError("the dataset holds no coefficients, tide model or normal equations")
    suffix = Path(name).suffix
    if suffix in renderers:
        return renderers[suffix]
    if ".shm" in renderers and shm.PRODUCT_NAME.match(name) and not _is_other_format(suffix):
        return renderers[".shm"]
    if suffix in _PLAIN_SUFFIXES and "time" in dataset.dims and dataset.sizes["degree"] == 2:
        return geocentre.render_note
    if suffix in _PLAIN_SUFFIXES:
        return next(iter(renderers.values()))
    raise InputError(
        f"this dataset cannot be written as {suffix}; use {', '.join(renderers)} or .nc"
    )
