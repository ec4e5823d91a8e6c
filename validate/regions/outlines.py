"""Reading regions from GIS files and from lists of points, and telling which name each has."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import shapely

from gravmodel.support.errors import InputError, warn
from gravmodel.support.files.text import PathLike, read_text
from validate.regions.catalogue import Region
from validate.regions.points import read_areas

_NAME_ATTRIBUTES = ("name", "basin", "basin_name", "river_basi", "region", "title")


def read_regions(path: PathLike, name_field: str | None = None) -> dict[str, Region]:
    """Read the regions of a shapefile, GeoJSON, KML, a GeoPackage or a text, by name.

    Edges in degrees are straight in longitude and latitude, and go the short way round. A ring
    that circles the Earth's axis encloses the nearer pole. A box from one side of the map to the
    other is the wide box, with a warning.

    Parameters
    ----------
    path
        A GIS file in any projection, loose or zipped. Or text with a longitude and a latitude on
        each line, or with titles that say which columns these are; a further column may tell
        basins apart. Rings are parted by a ``>`` line, ``NaN NaN`` or, as in Surfer's .bln, by
        their number of points, and a ring inside another is a hole.
    name_field
        The attribute or the column that holds the names. By default one such as ``name``, or else
        the file's stem and a number. Shapes of one name are joined.

    Returns
    -------
    dict
        Each `Region` by its name.
    """
    from validate.regions.gis import gis_source, read_features  # GDAL is slow to load.

    stem = Path(Path(path).name.removesuffix(".gz")).stem
    try:
        if source := gis_source(path):
            features = read_features(source)
            names = _names([feature.attributes for feature in features], name_field)
            return _joined(names, [feature.area for feature in features], stem)
        areas = read_areas(read_text(path), name_field)
        return _joined(list(areas), list(areas.values()), stem)
    except InputError as error:
        raise InputError(error.cause, error.path or path, error.place) from None


def _joined(names: Sequence[str], areas: Sequence[Any], stem: str) -> dict[str, Region]:
    parts: dict[str, list[shapely.Geometry]] = defaultdict(list)
    skipped = []
    for number, (name, area) in enumerate(zip(names, areas, strict=True), start=1):
        name = name or (stem if len(areas) == 1 else f"{stem}-{number}")
        if area is None:
            skipped.append(name)
        else:
            parts[name].append(area)
    if not parts:
        raise InputError("found no Polygon or MultiPolygon")
    if skipped:
        warn(f"{stem}: left out features that are no polygons: {', '.join(skipped)}")
    return {name: Region(name, shapely.union_all(areas)) for name, areas in parts.items()}


def _text(value: Any) -> str:
    """Write a value as a name. Numbers with a gap among them have been read as floats."""
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    return str(value).strip().removesuffix(".0" if isinstance(value, float) else "")


def _names(features: Sequence[dict[str, Any]], name_field: str | None) -> list[str]:
    """Return each feature's name, or "". Rival attributes that group differently are refused."""
    keys = list(dict.fromkeys(key for feature in features for key in feature))
    columns = {key.lower(): [_text(feature.get(key)) for feature in features] for key in keys}
    columns = {key: values for key, values in columns.items() if any(values)}
    listed = ", ".join(key for key in keys if key.lower() in columns) or "none"
    if name_field is not None:
        if name_field.lower() not in columns:
            raise InputError(f"there is no attribute {name_field!r}; the file has {listed}")
        return columns[name_field.lower()]
    wanted = [*_NAME_ATTRIBUTES, *(key for key in columns if "name" in key)]
    found = [columns[key] for key in dict.fromkeys(wanted) if key in columns]
    groupings = {tuple(pd.factorize(pd.Series(values))[0]) for values in found if all(values)}
    if "name" not in columns and len(groupings) > 1:
        cause = "several attributes may hold the names, and they group the shapes differently"
        raise InputError(f"{cause}; choose with --name-field among {listed}")
    rows = zip(*found, columns.get("id", [""] * len(features)), strict=True)
    return [next(filter(None, row), "") for row in rows]
