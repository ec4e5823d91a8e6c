"""The features of GIS files, through GDAL, as rings of longitude and latitude."""

import json
import re
import warnings
import zipfile
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from gravmodel.support.errors import InputError
from gravmodel.support.files.text import MAX_UNPACKED_BYTES, PathLike, read_start, read_text
from validate.regions.shapes import polygon_from_rings

_SHAPEFILE_PARTS = ".shp", ".shx", ".dbf", ".prj", ".cpg"
_GEOPACKAGE, _ZIP = b"SQLite format 3", b"PK\x03\x04"
# GDAL would follow these to other files and hosts.
_LINK = re.compile(r'(?i)"type"\s*:\s*"(link|url)"|<OGRVRT|"gdal_streamed_alg"')
# A straight edge of a projection is bent in degrees. It is cut into pieces of this many metres.
_LONGEST_EDGE = 20e3


class Feature(NamedTuple):
    """The attributes of a shape, and its area if it has one."""

    attributes: dict[str, Any]
    area: shapely.Geometry | None


def gis_source(path: PathLike) -> str | bytes | None:
    """Return what GDAL is to open of a local file: None if that is a table of points."""
    file = Path(path).absolute()
    if file.suffix.lower() in _SHAPEFILE_PARTS:
        beside = [file.with_suffix(".shp"), file.with_suffix(".SHP")]
        return _shapefile(next(filter(Path.is_file, beside), beside[0]))
    if zipfile.is_zipfile(file):
        return _zipped(file)
    if read_start(path, 64).startswith(_GEOPACKAGE):
        return str(file)
    return _text_source(read_text(path))


def _shapefile(path: Path) -> str:
    with path.open("rb") as file:
        start, size = file.read(28), path.stat().st_size
    if not start.startswith(b"\0\0\x27\x0a"):
        raise InputError("this is no shapefile", path)
    # GDAL would take the missing shapes for empty ones.
    if (stated := 2 * int.from_bytes(start[24:28])) > size:
        raise InputError(f"the shapefile is cut short, at {size} of {stated} bytes", path)
    return str(path)


def _text_source(text: str) -> bytes | None:
    if not (text := text.lstrip()).startswith(("{", "[", "<")):
        return None
    if _LINK.search(text):
        raise InputError("the file refers to other files or addresses, which are not followed")
    if text[0] != "<":
        _check_geojson(text)
    elif "<kml" not in text[:4096].lower():
        raise InputError("this is XML or a web page, but no KML")
    # The text is decoded by now, whatever it declares.
    return re.sub(r"^<\?xml[^>]*>", "", text).encode()


def _check_geojson(text: str) -> None:
    """GDAL names no line, and passes over a member of a collection that is no feature."""
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON: {error.msg}", place=f"line {error.lineno}") from None
    if not isinstance(document, dict) or "type" not in document:
        raise InputError('this is no GeoJSON, which starts with an object that has a "type"')
    for number, feature in enumerate(document.get("features") or [], start=1):
        if not isinstance(feature, dict) or feature.get("type") != "Feature":
            raise InputError("this is no GeoJSON feature", place=f"feature {number}")


def _zipped(path: Path) -> str | bytes | None:
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.filelist) > MAX_UNPACKED_BYTES:
            raise InputError(f"it unpacks to more than {MAX_UNPACKED_BYTES // 2**20} MiB")
        # macOS adds a hidden twin of each file.
        names = [name for name in archive.namelist() if not Path(name).name.startswith(".")]
    found = [name for name in names if re.search(r"(?i)\.(shp|gpkg|kml|geojson)$", name)]
    if len(found) != 1:
        raise InputError(f"the zip file holds {len(found)} files of outlines, not one; unpack it")
    if found[0].lower().endswith((".kml", ".geojson")):
        with zipfile.ZipFile(path) as archive:
            return _text_source(archive.read(found[0]).decode("utf-8-sig", "replace"))
    return f"/vsizip/{{{path}}}/{found[0]}"


def read_features(source: str | bytes) -> list[Feature]:
    """Read all layers that have shapes."""
    try:
        # GDAL warns of rings that are not closed or are wound the other way, which do no harm.
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            layers = [at for at, (_, shapes) in enumerate(pyogrio.list_layers(source)) if shapes]
            return [feature for layer in layers for feature in _layer(source, layer)]
    except (DataSourceError, DataLayerError, ProjError, UnicodeError) as error:
        cause = re.sub(r"'?/vsimem/\S+", "the content", str(error)).partition("; It might")[0]
        raise InputError(f"the outlines cannot be read: {cause}") from None


def _layer(source: str | bytes, layer: int) -> Iterator[Feature]:
    about, _, shapes, columns = pyogrio.raw.read(source, layer=layer, force_2d=True)
    system = CRS(about["crs"]) if about["crs"] else None
    for number, shape in enumerate(shapes):
        attributes = {
            key: column[number] for key, column in zip(about["fields"], columns, strict=True)
        }
        try:
            yield Feature(attributes, _area(shape, system))
        except InputError as error:
            hint = "; the file names no projection, so its .prj may be missing"
            cause = error.cause + hint * (system is None and "in degrees" in error.cause)
            raise InputError(cause, place=f"feature {number + 1}") from None


def _area(binary: bytes | None, system: CRS | None) -> shapely.Geometry | None:
    try:
        shape = shapely.from_wkb(binary, on_invalid="fix")
    except shapely.GEOSException as error:
        raise InputError(f"this is no sound shape ({error})") from None
    parts = shapely.get_parts(shapely.get_parts(shapely.get_parts(shape)))
    polygons = [part for part in parts if isinstance(part, shapely.Polygon) and not part.is_empty]
    areas = [
        polygon_from_rings([_in_degrees(ring, system) for ring in shapely.get_rings(polygon)])
        for polygon in polygons
    ]
    return shapely.union_all(areas) if areas else None


def _in_degrees(ring: shapely.Geometry, system: CRS | None) -> np.ndarray:
    if system is None or system.equals("EPSG:4326", ignore_axis_order=True):
        return shapely.get_coordinates(ring)
    if system.is_projected:
        ring = ring.segmentize(_LONGEST_EDGE / system.axis_info[0].unit_conversion_factor)
    return np.column_stack(_transformer(system).transform(*shapely.get_coordinates(ring).T))


@lru_cache(maxsize=4)
def _transformer(system: CRS) -> Transformer:
    return Transformer.from_crs(system, "EPSG:4326", always_xy=True)
