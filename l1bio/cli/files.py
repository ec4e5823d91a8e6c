"""Reading and writing for the commands, with the package that knows the file."""

from contextlib import suppress
from pathlib import Path

import xarray as xr

import gravmodel
from gravmodel.field import constants_of
from gravmodel.formats.finding import is_collection
from gravmodel.formats.recognition import HEADER_BYTES, recognises
from gravmodel.support.errors import InputError, collected_warnings
from gravmodel.support.files import zips
from gravmodel.support.files.netcdf import is_netcdf, read_netcdf
from gravmodel.support.files.text import normalise, read_start
from gravmodel.support.times import as_times
from l1bio import bundles, io
from l1bio.cli.listing import bundle_contents, folder_contents
from l1bio.cli.summary import summarise
from l1bio.formats.headers import starts_like_a_header
from l1bio.names import parse_name, suffix_of
from l1bio.times import calendar_text


def describe(path: Path, product: str | None, satellite: str | None) -> str:
    """Return what ``info`` prints."""
    if _holds_several(path):
        if listed := folder_contents(path):
            return listed
    elif not product and bundles.is_bundle(io.peek(path)):
        return bundle_contents(path)
    return summarise(read_any(path, product=product, satellite=satellite))


def read_any(
    path: Path,
    epoch: str | None = None,
    max_degree: int | None = None,
    components: str | None = None,
    span: str | None = None,
    **member: str | None,
) -> xr.Dataset:
    """Read a mission file, or what `gravmodel.read` does."""
    if not _is_mission_file(path):
        return io.select(gravmodel.read(path, epoch, span=span), path, max_degree, components)
    if span is not None:
        raise InputError("--span is for a gravity field; this file has its own times", path)
    dataset = io.read(path, max_degree, components, **member)
    return dataset if epoch is None else _at_epoch(dataset, epoch, path)


def write_any(dataset: xr.Dataset, target: Path, source: Path) -> None:
    """Write in the format that the ending of `target` stands for, refusing any other ending."""
    if not io.is_mission_data(dataset):
        gravmodel.write(dataset, target)
    elif suffix_of(target) == ".gfc":
        gravmodel.write(_as_field(dataset, source), target)
    else:
        io.check_ending(dataset, target)
        io.write(dataset, target)


def is_input(target: Path, source: Path) -> bool:
    """Tell whether a file is the source, or one of those that a folder or a pattern stands for."""
    if not target.exists():
        return False
    with collected_warnings(), suppress(InputError, FileNotFoundError):
        files = [source] if source.is_file() else gravmodel.find_files(source)
        return any(file.is_file() and target.samefile(file) for file in files)
    return False


def _holds_several(path: Path) -> bool:
    return is_collection(path) and (path.is_dir() or len(zips.members(path)) != 1)


def _is_mission_file(path: Path) -> bool:
    if _holds_several(path):
        return False
    if io.split_member(path)[1] is not None:
        return True
    if path.exists() and not path.is_file():
        raise InputError("this is a pipe or a device; save its content to a file first", path)
    start = io.peek(path)
    if is_netcdf(start):
        dataset = read_netcdf(path)
        return io.is_mission_data(dataset) or "xpos" in dataset
    found = io.recognise(start, path)
    # Tables of coefficients may end their titles as Level-1B ends its header.
    in_doubt = found and found.name == "Level-1B" and not starts_like_a_header(normalise(start))
    if bundles.is_bundle(start) or parse_name(path) or (found and not in_doubt):
        return True
    if not start or recognises(read_start(path, HEADER_BYTES)):
        return False
    if not found:
        raise InputError(
            "this is no mission file or coefficient file that is known", path, "line 1"
        )
    return True


def _at_epoch(dataset: xr.Dataset, epoch: str, path: Path) -> xr.Dataset:
    if "time" not in dataset.dims or not dataset.sizes["time"]:
        raise InputError("--epoch does not apply: the file has no epochs", path)
    time = dataset["time"].values
    if not (time == as_times(epoch)).any():
        span = f"{calendar_text(time.min())} to {calendar_text(time.max())}"
        raise InputError(f"{epoch} is none of the {len(time)} epochs from {span}", path)
    return dataset.isel(time=time == as_times(epoch))


def _as_field(dataset: xr.Dataset, path: Path) -> xr.Dataset:
    """Return one epoch and component of a de-aliasing product as a gravity field."""
    product = dataset.attrs["product"]
    if "c" not in dataset:
        raise InputError(f"{product} is no gravity field; convert it to .txt, .nc or .csv", path)
    several = [name for name in ("time", "component") if dataset.sizes.get(name, 1) > 1]
    if several:
        options = " and ".join(f"--{name.replace('time', 'epoch')}" for name in several)
        raise InputError(f"a gfc file holds one field; choose it with {options}", path)
    c, s = (dataset[name].values.reshape(dataset[name].shape[-2:]) for name in "cs")
    time = dataset["time"].values.ravel()[0]
    return gravmodel.make_field(c, s, name=product, start=time, end=time, **constants_of(dataset))
