"""What a region is, and the regions that are built in."""

import difflib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import shapely
import xarray as xr
from numpy.typing import ArrayLike

from gravmodel.geography.cells import MEAN_RADIUS_KM, cell_centres
from gravmodel.geography.land import land_masses, open_ocean
from gravmodel.support.errors import InputError
from validate.cells import cell_coordinates
from validate.datasets import described
from validate.regions.shapes import cell_fractions, polygon_from_rings

# South, north, west, east.
_BOXES = {
    # Chen et al. (2019), doi:10.1029/2018JB016596, section 5.3.
    "pacific": (28, 51, 170, 220),
    "sahara": (15, 35, 0, 35),
    # Zhou et al., HUST-Grace2024, the table of deserts.
    "hust-sahara": (28, 34, -3, 9),
    "thar": (23, 30, 70, 75),
    "east-antarctica": (-80, -74, 60, 120),
}
# Each ice sheet is the land that reaches into this box: west, south, east, north.
_LAND_MASSES = {"greenland": (-45, 70, -35, 75), "antarctica": (-180, -90, 180, -60)}
#: These were chosen for having next to no signal.
NOISE_REGIONS = (*_BOXES, "ocean", "ocean-aiub")
BUILT_IN = (*_LAND_MASSES, *NOISE_REGIONS)


@dataclass(frozen=True)
class Region:
    """A named part of the Earth. Make one with `region`, `read_regions` or a class method.

    Attributes
    ----------
    geometry
        A shapely area within ±180° of longitude, or None for the ocean.
    buffer_km
        For the ocean, the distance kept from all coasts.
    spacing
        The cell size in degrees, where that is part of the region's definition.
    """

    name: str
    geometry: shapely.Geometry | None = field(default=None, repr=False)
    buffer_km: float = 0.0
    spacing: float | None = None
    _cells: dict[float, tuple[np.ndarray, np.ndarray]] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )

    def __post_init__(self) -> None:
        if self.geometry is not None and not self.geometry.area > 0:
            raise InputError(f"the outline of {self.name!r} encloses no area")

    @classmethod
    def from_outline(cls, name: str, outline: ArrayLike, holes: Sequence[ArrayLike] = ()) -> Self:
        """Make a region from points of longitude and latitude, in degrees."""
        return cls(name, polygon_from_rings([outline, *holes]))

    @classmethod
    def from_box(cls, name: str, south: float, north: float, west: float, east: float) -> Self:
        """Make a region between two parallels, from `west` eastward to `east`."""
        width = (east - west) % 360 or (360 if east != west else 0)
        longitude = west + np.linspace(0, width, 5)
        outline = [(x, south) for x in longitude] + [(x, north) for x in longitude[::-1]]
        return cls.from_outline(name, outline)

    def cells(self, spacing: float = 1.0) -> tuple[np.ndarray, np.ndarray]:
        """Return the flat indices of the cells of `mask` that are not zero, and their values."""
        if spacing not in self._cells:
            centres = cell_centres(spacing)
            if self.geometry is None:
                index = np.flatnonzero(open_ocean(*centres, self.buffer_km))
                shares = np.ones(index.size)
            else:
                index, shares = cell_fractions(self.geometry, *centres)
            if not index.size:
                raise InputError(f"no cell of {spacing:g} degrees lies in {self.name!r}")
            index.flags.writeable = shares.flags.writeable = False
            self._cells[spacing] = index, shares
        return self._cells[spacing]

    def mask(self, spacing: float = 1.0) -> xr.DataArray:
        """Return the share of each cell that belongs to the region, from 0 to 1."""
        values = np.zeros([axis.size for axis in cell_centres(spacing)])
        np.put(values, *self.cells(spacing))
        variable = described(("lat", "lon"), values, "1", f"share of the cell in {self.name}")
        return xr.DataArray(variable, cell_coordinates(spacing), name="mask")


def region(name: str | Region, own: Mapping[str, Region] | None = None) -> Region:
    """Find a region by name, whatever its case: among your `own`, then among those built in.

    Built in are `greenland` and `antarctica`, with their coasts as outlines; Tongji's boxes
    `pacific` and `sahara`; HUST's `hust-sahara`, `thar` and `east-antarctica`; `ocean`, 400 km off
    shore as HUST has it; `ocean-aiub`, on 3° cells and 9° off shore; and the ocean with any other
    buffer, as in `ocean-0km`. To `regional_mass`, the name ``"ocean"`` is the whole ocean.

    Parameters
    ----------
    name
        A name, or a `Region`, which is returned as it is.
    own
        Regions by name, as `read_regions` returns them.

    Returns
    -------
    Region
        The region of that name.
    """
    if isinstance(name, Region):
        return name
    own = own or {}
    if name in own:
        return own[name]
    key = _plain(name)
    for known in own:
        if _plain(known) == key:
            return own[known]
    if key in _LAND_MASSES:
        return Region(key, land_masses(shapely.box(*_LAND_MASSES[key])))
    if key in _BOXES:
        return Region.from_box(key, *_BOXES[key])
    if key == "ocean-aiub":
        return Region(key, buffer_km=float(np.radians(9)) * MEAN_RADIUS_KM, spacing=3.0)
    if match := re.fullmatch(r"ocean(?:-(\d+)km)?", key):
        return Region(key, buffer_km=float(match[1] or 400))
    names = {_plain(known): known for known in (*own, *BUILT_IN)}
    close = [known for known in names if key in known] or difflib.get_close_matches(key, names)
    hint = f" Did you mean {' or '.join(repr(names[k]) for k in close[:3])}?" if close else ""
    raise InputError(f"there is no region {name!r}.{hint} Built in are {', '.join(BUILT_IN)}.")


def is_ice_sheet(place: Region) -> bool:
    """Tell whether a region is the built-in Greenland or Antarctica."""
    return place.name in _LAND_MASSES and place == region(place.name)


def distinct_regions(regions: Sequence[str | Region]) -> list[Region]:
    """Look regions up, and drop repeats."""
    places: dict[str, Region] = {}
    for place in map(region, [regions] if isinstance(regions, str | Region) else regions):
        if places.setdefault(place.name, place) != place:
            raise InputError(f"two different regions are named {place.name!r}")
    if not places:
        raise InputError("at least one region is needed")
    return list(places.values())


def _plain(name: str) -> str:
    return re.sub(r"[\s_]+", "-", name.strip().casefold())
