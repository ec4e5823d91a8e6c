"""Reading and writing any mission file."""

import inspect
from collections.abc import Sequence
from pathlib import Path, PurePath
from typing import Any

import xarray as xr

from gravmodel.support.errors import InputError, located
from gravmodel.support.files import zips
from gravmodel.support.files.netcdf import is_netcdf, read_netcdf, write_netcdf
from gravmodel.support.files.text import PathLike, normalise, read_bytes, read_start
from gravmodel.support.units import dequantify
from l1bio import bundles
from l1bio.formats import FORMATS, Format, csv
from l1bio.formats.aoe import is_aoe_name, read_aoe_bundle
from l1bio.formats.graz import find_covariance
from l1bio.kinematic import join_covariance
from l1bio.layouts import PRODUCTS
from l1bio.names import KINEMATIC, parse_name, satellite_for, suffix_of

_START_BYTES = 2**15
_FIRST_LOOK = 2**12
#: Reports and RINEX copies, which lie beside the products and share their names.
PASSED_OVER = (".rpt", ".rnx")


def read(
    path: PathLike,
    max_degree: int | None = None,
    components: str | Sequence[str] | None = None,
    *,
    product: str | None = None,
    satellite: str | None = None,
) -> xr.Dataset:
    """Read a mission file, whose format is recognised by its content.

    Parameters
    ----------
    path
        A Level-1B product, AOD1B with its tides and covariances, AOe07, the sequence of events,
        a kinematic orbit, a GPS file (RINEX observations, SP3, RINEX clocks, ANTEX or bias
        SINEX), or netCDF or CSV that `write` made. It may be gzipped, or a member of a bundle or
        a zip file, as in ``"bundle.tgz/KBR1B_2019-07-01_Y_04.txt"``. A TU Graz orbit is joined with
        its covariance file.
    max_degree, components
        For de-aliasing files: what to read. The rest is not parsed.
    product, satellite
        Which member of a bundle to read. `product` also names a file that does not name itself.

    Returns
    -------
    xarray.Dataset
        Its attribute ``product`` says what was found. Each variable states its units, and times
        are on the GPS scale.

    Raises
    ------
    InputError
        A ValueError that names the file, the place and the cause.

    Examples
    --------
    >>> import l1bio
    >>> ranging = l1bio.make_dataset("KBR1B", "C", ["2019-07-01T00:00:05"], range_rate=0.25)
    >>> l1bio.write(ranging, "ranging.txt.gz")
    >>> l1bio.read("ranging.txt.gz")["range_rate"].item()
    0.25
    """
    options = {"max_degree": max_degree, "components": components}
    options = {name: value for name, value in options.items() if value is not None}
    path, member = split_member(path)
    if member is None and bundles.is_bundle(peek(path)):
        names = bundles.list_bundle(path)
        if epochs := [name for name in names if is_aoe_name(name)]:
            return read_aoe_bundle(path, epochs, max_degree)
        member = _choose_member(path, names, product, satellite)
    dataset = load(path, member, product=product, **options)
    is_bare = dataset.attrs.get("product") == KINEMATIC and "cov_xx" not in dataset
    if member is None and is_bare and (other := find_covariance(path)) is not None:
        dataset = join_covariance(dataset, load(other), other)
    dataset.encoding["source"] = bundles.member_label(path, member)
    return dataset


def write(dataset: xr.Dataset, path: PathLike) -> None:
    """Write a mission file with a complete header, whole or not at all.

    Parameters
    ----------
    dataset
        Its attribute `product` says what it is; a Level-1B dataset that has lost its attributes
        takes product and satellite from the name. Values are converted to the file's units.
    path
        Its end chooses the format: ``.dat`` is binary, ``.asc`` and ``.txt`` are text, ``.nc`` is
        netCDF, ``.csv`` is CSV and ``.kin`` is an AIUB orbit. A further ``.gz`` packs the file.
        The covariances of a TU Graz orbit go to a second file.

    Raises
    ------
    InputError
        If the format cannot hold the dataset.

    Warns
    -----
    InputWarning
        Of Level-1B fields that the dataset lacks, which are written with their defaults.
    """
    dataset = dequantify(dataset)
    if "product" not in dataset.attrs and (named := parse_name(path)) and named.product in PRODUCTS:
        said = {"product": named.product, "satellite": named.satellite}
        said |= {"release": named.release} if named.release else {}
        dataset = dataset.assign_attrs(said | dataset.attrs)
    with located(path):
        _writer(dataset, path)(dataset, path)


def check_ending(dataset: xr.Dataset, path: PathLike) -> None:
    """Refuse a name whose ending stands for no format of this mission dataset."""
    product = dataset.attrs["product"]
    own = [found.endings_of(product) for found in FORMATS if product in found.products]
    endings = [*dict.fromkeys(ending for group in own for ending in group), ".nc", ".csv"]
    # The epochs of AOe07 are named for their degree.
    if suffix_of(path) not in endings and not (is_aoe_name(path) and suffix_of(path)[1:].isdigit()):
        ending = suffix_of(path) or "a name without an ending"
        cause = f"{product} cannot be written as {ending}; use {', '.join(endings)}"
        raise InputError(cause, path)


def load(
    path: PathLike, member: str | None = None, product: str | None = None, **options: Any
) -> xr.Dataset:
    """Read one file, or one member of a bundle."""
    if member is None and is_netcdf(peek(path)):
        return select(_read_netcdf(path), path, **options)
    label = bundles.member_label(path, member)
    data = read_bytes(path) if member is None else bundles.read_member(path, member)
    found = recognise(data[:_START_BYTES], label)
    if found is None:
        cause = "this is no Level-1B, de-aliasing, orbit or events file that is known"
        raise InputError(f"{cause}; gravmodel.read opens coefficient files", label, "line 1")
    accepted = inspect.signature(found.module.parse).parameters
    passed = {name: value for name, value in options.items() if name in accepted}
    passed |= {"product": product} if "product" in accepted else {}
    rest = {name: value for name, value in options.items() if name not in accepted}
    try:
        with located(label):
            return select(found.module.parse(data, label, **passed), label, **rest)
    except MemoryError:
        raise InputError("the file is too large for the memory that is free", label) from None


def peek(path: PathLike) -> bytes:
    """Return the first unpacked bytes of a file, and none of a pipe, which reads only once."""
    return read_start(path, _START_BYTES) if zips.holds(Path(path)) else b""


def recognise(start: bytes, path: PathLike) -> Format | None:
    """Return the format of a file from its first unpacked bytes."""
    text = normalise(start)
    # The marks come early as a rule, and searching is slower than parsing.
    parts = (text[:_FIRST_LOOK], text)
    fitting = (one for part in parts for one in FORMATS if one.module.recognises(part, path))
    return next(fitting, None)


def is_mission_data(dataset: xr.Dataset) -> bool:
    """Tell whether a dataset is of a kind that `write` has a format for."""
    return any(str(dataset.attrs.get("product")) in found.products for found in FORMATS)


def split_member(path: PathLike) -> tuple[PathLike, str | None]:
    """Split ``bundle.tgz/member`` into its parts. Any other path has no member."""
    whole = Path(path)
    bundle = next((parent for parent in whole.parents if parent.is_file()), None)
    if bundle is None or zips.is_zip(bundle) or not bundles.is_bundle(peek(bundle)):
        return path, None
    inner = whole.relative_to(bundle)
    names = bundles.list_bundle(bundle)
    return bundle, next((name for name in names if PurePath(name) == inner), str(inner))


def _read_netcdf(path: PathLike) -> xr.Dataset:
    dataset = read_netcdf(path)
    if "product" not in dataset.attrs and {"xpos", "ypos", "zpos"} <= set(dataset.data_vars):
        dataset.attrs["product"] = KINEMATIC
    if not is_mission_data(dataset):
        cause = "this netCDF file holds no mission data; gravmodel.read opens coefficient files"
        raise InputError(cause, path)
    return dataset


def select(
    dataset: xr.Dataset,
    path: PathLike,
    max_degree: int | None = None,
    components: str | Sequence[str] | None = None,
) -> xr.Dataset:
    """Apply the options that a format could not apply while parsing."""
    if max_degree is not None:
        if "degree" not in dataset.coords:
            raise InputError("max_degree does not apply: the file holds no coefficients", path)
        kept = {dataset["degree"].dims[0]: dataset["degree"].values <= max_degree}
        kept |= {name: next(iter(kept.values())) for name in ("order", "other_coefficient")}
        dataset = dataset.isel(kept, missing_dims="ignore")
    if components is not None:
        wanted = [components] if isinstance(components, str) else list(components)
        if "component" not in dataset.dims or not set(wanted) <= set(dataset["component"].values):
            raise InputError(f"the file does not hold the components {wanted}", path)
        dataset = dataset.sel(component=wanted)
    return dataset


def _choose_member(
    path: PathLike, names: list[str], product: str | None, satellite: str | None
) -> str:
    parsed = {name: parse_name(name) for name in names if suffix_of(name) not in PASSED_OVER}
    fitting = [
        name
        for name, said in parsed.items()
        if said
        and (product is None or said.product.upper() == product.upper())
        and (satellite is None or said.satellite == satellite_for(said.product, satellite))
    ]
    if len(fitting) == 1:
        return fitting[0]
    held = ", ".join(sorted({said.product for said in parsed.values() if said})) or "no product"
    example = bundles.member_label(PurePath(path).name, next(iter(fitting or parsed), "NAME"))
    raise InputError(
        f"{len(fitting)} files of this bundle fit, and it holds {held}; give product and "
        f"satellite, name a member as in {example}, or open a span with l1bio.Catalogue",
        path,
    )


def _writer(dataset: xr.Dataset, path: PathLike) -> Any:
    suffix = suffix_of(path)
    if suffix == ".nc":
        return write_netcdf
    for attrs in (dataset.attrs, dataset["time"].attrs if "time" in dataset.variables else {}):
        if str(scale := attrs.get("time_scale", "GPS")).upper() != "GPS":
            raise InputError(f"the times are {scale}, and this format has GPS time; convert them")
    if suffix == ".csv":
        return csv.write
    product = dataset.attrs.get("product", "AOD1B tide" if "c_cos" in dataset else None)
    for found in FORMATS:
        if product in found.products and (not found.needs_ending or suffix in found.endings):
            if found.name != "Level-1B" and suffix in (".dat", ".gfc"):
                raise InputError(f"{product} has no {suffix} form; use .asc, .txt, .nc or .csv")
            return found.module.write
    cause = f"the dataset's attribute 'product' is {product!r}, which names no mission file"
    raise InputError(f"{cause}; build the dataset with make_dataset, or use gravmodel.write")
