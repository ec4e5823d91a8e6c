"""Coastlines and the ocean mask, made with Natural Earth (1:110m, public domain)."""

import json
from functools import cache
from importlib.resources import files

import numpy as np
import shapely
from scipy.spatial import KDTree

from gravmodel.geography.cells import MEAN_RADIUS_KM


@cache
def land() -> shapely.Geometry:
    """Return all land, in degrees of longitude and latitude."""
    rings = json.loads(files(__package__).joinpath("land.json").read_text("utf-8"))["rings"]
    area = shapely.union_all(shapely.make_valid([shapely.Polygon(ring) for ring in rings]))
    shapely.prepare(area)
    return area


def land_masses(within: shapely.Geometry) -> shapely.Geometry:
    """Return the whole of each island or continent that reaches into a place."""
    parts = shapely.get_parts(land())
    return shapely.union_all(parts[shapely.intersects(within, parts) & (shapely.area(parts) > 0)])


@cache
def _shore() -> shapely.Geometry:
    """Return the land's outline, less the cuts along the edges of the map."""
    outlines = [part.exterior for part in shapely.get_parts(land()) if part.area > 0]
    return shapely.clip_by_rect(shapely.MultiLineString(outlines), -179.98, -89, 179.98, 89)


def coastlines() -> list[np.ndarray]:
    """Return the coasts as lines, each an array of longitude and latitude in degrees.

    Returns
    -------
    list of numpy.ndarray
        Each over (point, 2), from Natural Earth's coasts at 1:110m.
    """
    return [shapely.get_coordinates(line) for line in shapely.get_parts(_shore())]


def open_ocean(latitude: np.ndarray, longitude: np.ndarray, buffer_km: float) -> np.ndarray:
    """Mark the cells whose centre is at sea, more than a great-circle distance from any coast."""
    x, y = np.meshgrid(longitude, latitude)
    ocean = ~shapely.intersects_xy(land(), x, y)
    if buffer_km > 0:
        ocean[ocean.copy()] = np.isinf(nearest(coast_points(), x[ocean], y[ocean], buffer_km)[0])
    return ocean


def coast_points() -> np.ndarray:
    """Return longitudes and latitudes along all coasts, a quarter of a degree apart at most."""
    return shapely.get_coordinates(shapely.segmentize(_shore(), 0.25))


def nearest(
    points: np.ndarray,
    longitude: np.ndarray,
    latitude: np.ndarray,
    within_km: float,
    count: int = 1,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the distance in km to the nearest of `points`, infinite if too far, and its index."""
    chord = 2 * np.sin(min(within_km / MEAN_RADIUS_KM, np.pi) / 2)
    chords, index = KDTree(_unit_vectors(*points.T)).query(
        _unit_vectors(longitude, latitude), count, distance_upper_bound=chord
    )
    arcs = 2 * MEAN_RADIUS_KM * np.arcsin(np.minimum(chords / 2, 1))
    return np.where(np.isfinite(chords), arcs, np.inf), index


def _unit_vectors(longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    east, north = np.radians(longitude), np.radians(latitude)
    return np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )
