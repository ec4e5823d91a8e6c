"""Synthetic truths for `validate.regional_mass`, made without any of its code.

Masses lie on quarter-degree cells and become coefficients through `gravmodel.loading`. Greenland's
coast is that of the GravIS basins, not ours. The noise is CSR minus ITSG, shifted in time by a
random number of months.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np
import shapely
import xarray as xr
from scipy import sparse

import gravmodel
import validate
from gravmodel import loading
from gravmodel.geography.cells import cell_areas, cell_centres
from gravmodel.geography.land import land_masses, nearest
from gravmodel.harmonics import synthesise

SPACING, DEGREE = 0.25, 96
LATITUDE, LONGITUDE = cell_centres(SPACING)
X, Y = (axis.ravel() for axis in np.meshgrid(LONGITUDE, LATITUDE))
# The factor turns the sphere's cells into the ellipsoid's, to first order in the flattening.
AREAS = cell_areas(SPACING).repeat(LONGITUDE.size) / 1e6
AREAS *= 1 + (np.sin(np.radians(Y)) ** 2 - 1 / 3) * 4 / 298.257
#: Longitude, latitude, radius in km and trend in Gt/yr.
GLACIERS = {
    "Amundsen Sea": (-105, -75.5, 200, -130),
    "Peninsula": (-65, -68, 200, -30),
    "Dronning Maud Land": (20, -71, 500, 40),
    "Totten": (115, -67.5, 200, -25),
    "Alaska": (-143, 60.5, 300, -65),
    "Patagonia": (-73.5, -49, 150, -25),
    "Iceland": (-17.5, 64.6, 100, -10),
    "Svalbard": (17, 79, 150, -10),
}
#: How water lies on land: uniform in each basin, regardless of basins, or half of each.
KINDS = {"basins": 1.0, "smooth": 0.0, "mixed": 0.5}


@dataclass(frozen=True)
class World:
    """The regions and the noise, which all truths share."""

    data: Path
    #: Whether the noise holds the difference of two sources of degree 1, C20 and C30 as well.
    other_notes: bool = False

    @cached_property
    def rivers(self) -> list[validate.Region]:
        """The hundred river basins."""
        return list(validate.read_regions(self.data / "regions/basins_rivbas.json").values())

    @cached_property
    def ice(self) -> list[validate.Region]:
        """Greenland, Antarctica, Arctic Canada, and then Greenland's basins."""
        basins = list(validate.read_regions(self.data / "regions/basins_GIS.json").values())
        islands = shapely.MultiPoint([(-75, 81), (-83, 75.3), (-70, 68), (-91, 79.5)])
        canada = validate.Region("Arctic Canada", land_masses(islands))
        return [validate.region("greenland"), validate.region("antarctica"), canada, *basins]

    @cached_property
    def masks(self) -> dict[str, np.ndarray]:
        """The cells of each realm, of which `rivers` and `greenland` are over (basin, cell)."""
        rivers, greenland = (
            sparse.vstack([sparse.csr_array(_mask(one)[None]) for one in group], "csr")
            for group in (self.rivers, self.ice[3:])
        )
        coarse, antarctica, canada = map(_mask, self.ice[:3])
        ice = np.minimum(greenland.sum(axis=0), 1)
        land = np.where(coarse + ice > 0, ice, 1 - _mask(validate.region("ocean-0km")))
        land = np.maximum.reduce([land, antarctica, canada, np.minimum(rivers.sum(axis=0), 1)])
        names = {"rivers": rivers, "basins": greenland, "greenland": ice, "land": land}
        return names | {"antarctica": antarctica, "canada": canada}

    @cached_property
    def noise(self) -> xr.Dataset:
        """CSR minus ITSG, April 2002 to August 2016."""
        folder, notes = self.data / "level2", self.data / "level2/low_degree"
        series = [
            validate.select_months(gravmodel.read(sorted(path.iterdir())), None, "2016-08")
            for path in (folder / "csr_rl06", folder / "itsg2018")
        ]
        pairs = [("TN-13_GEOC_CSR_RL06.3.txt", "TN-14_C30_C20_SLR_GSFC.txt")] * 2
        if self.other_notes:
            pairs[1] = "TN-13_GEOC_JPL_RL06.3.txt", "TN-11_C20_SLR.txt"
        steps = (validate.Processing(tn13=notes / one, tn14=notes / two) for one, two in pairs)
        csr, itsg = map(validate.postprocess, validate.common_months(series), steps)
        noise = csr.assign({kind: csr[kind] - itsg[kind].values for kind in "cs"})
        return noise.assign_attrs(modelname="truth", processing="")


def _mask(region: validate.Region) -> np.ndarray:
    return region.mask(SPACING).values.ravel()


def _random_field(random: np.random.Generator, corner: float) -> np.ndarray:
    """Return a field of unit variance whose spectrum is flat up to the corner degree."""
    spectrum = (1 + (np.arange(121) / corner) ** 2) ** -0.8
    c, s = np.tril(random.normal(size=(2, 121, 121))) * spectrum[:, None]
    field = synthesise(c, s, LATITUDE, LONGITUDE).ravel()
    return field / np.sqrt(np.average(field**2, weights=AREAS))


@cache
def _to_margin(world: World, name: str) -> np.ndarray:
    inside = world.masks[name] > 0
    outside = np.column_stack([X, Y])[(world.masks[name] < 0.5) & (np.abs(Y) > 55)]
    distance = np.full(X.size, np.inf)
    distance[inside] = nearest(outside, X[inside], Y[inside], np.inf)[0]
    return distance


def _ice(world: World, random: np.random.Generator) -> np.ndarray:
    """Return the trend of all ice in Gt/yr, by cell."""

    def scaled(shape: np.ndarray, total: float) -> np.ndarray:
        return shape * AREAS / (shape @ AREAS) * total * random.uniform(0.8, 1.2)

    masks, patchy = world.masks, np.exp(0.7 * _random_field(random, 40))
    margin = np.exp(-_to_margin(world, "greenland") / random.uniform(25, 120))
    trend = scaled(masks["greenland"] * margin * patchy, -300) + scaled(masks["greenland"], 25)
    trend += scaled(masks["canada"] * patchy, -65)
    for x, y, radius, total in GLACIERS.values():
        near = np.flatnonzero((np.abs(Y - y) < 12) & (masks["land"] > 0))
        distance = np.full(X.size, np.inf)
        distance[near] = nearest(np.array([[x, y]]), X[near], Y[near], np.inf)[0]
        trend += scaled(masks["land"] * np.exp(-((distance / radius) ** 2)), total)
    return trend


def _water(world: World, random: np.random.Generator, share: float, metres: float) -> np.ndarray:
    """Return one pattern of water on land in Gt by cell, strongest in the tropics."""
    masks = world.masks
    steps = random.normal(size=len(world.rivers)) @ masks["rivers"]
    smooth = _random_field(random, random.uniform(8, 20))
    uniform = np.sqrt(share) * steps + np.sqrt(1 - share * (steps != 0)) * smooth
    strength = 0.4 + np.exp(-((Y / 20) ** 2)) - 0.3 * (np.abs(Y) > 60) * (steps == 0)
    strength = np.where(steps != 0, _basin_means(world, strength), strength) if share else strength
    return uniform * strength * masks["land"] * AREAS * metres / 1e3


def _basin_means(world: World, values: np.ndarray) -> np.ndarray:
    rivers = world.masks["rivers"]
    means = (rivers @ (values * AREAS)) / (rivers @ AREAS) @ rivers
    return means / np.maximum(rivers.sum(axis=0), 1e-9)


def _slow(random: np.random.Generator, years: np.ndarray) -> np.ndarray:
    periods, phases = random.uniform(2.5, 9, (3, 1)), random.uniform(0, 2 * np.pi, (3, 1))
    return np.sin(2 * np.pi * years / periods + phases).sum(axis=0) / 1.5**0.5


def draw(world: World, seed: int, kind: str, wander: bool = True) -> tuple[xr.Dataset, np.ndarray]:
    """Return a noisy series, and the true Gt of `ice`, `rivers` and the ocean by month.

    Without `wander` the truth is a trend and a season, and nothing else.
    """
    return draw_with_cells(world, seed, kind, wander)[:2]


def draw_with_cells(
    world: World, seed: int, kind: str, wander: bool
) -> tuple[xr.Dataset, np.ndarray, tuple[np.ndarray, np.ndarray]]:
    """Return also the truth's parts: their courses over the months, and their Gt by cell."""
    random, noise, masks = np.random.default_rng(seed), world.noise, world.masks
    years = (noise["time"].values - np.datetime64("2009-01-01")) / np.timedelta64(31557600, "s")
    ice, sea = _ice(world, random), (1 - masks["land"]) * AREAS
    cosine, sine = np.cos(2 * np.pi * years), np.sin(2 * np.pi * years)
    parts = [(ice, years - 0.5 * sine + 0.4 * wander * _slow(random, years), 0.0)]
    for course, metres, at_sea in [
        (years, 0.008, 0.0005),
        (cosine, 0.1, 0.01),
        (sine, 0.1, 0.01),
        *((wander * _slow(random, years), 0.025, 0.005) for _ in range(3)),
        *((wander * random.normal(size=years.size), 0.007, 0.003) for _ in range(4)),
    ]:
        parts.append((_water(world, random, KINDS[kind], metres), course, at_sea))
    on_land, courses, sizes = map(np.array, zip(*parts, strict=True))
    ocean = np.array([size / 1e3 * _random_field(random, 6) * sea for size in sizes])
    ocean -= np.outer((on_land + ocean).sum(axis=1), sea / sea.sum())
    shares = sparse.vstack(
        [
            sparse.csr_array([masks[name] for name in ("greenland", "antarctica", "canada")]),
            masks["basins"],
            masks["rivers"],
        ]
    )
    density = on_land / np.maximum(masks["land"], 1e-9)
    totals = np.vstack([shares @ density.T, ocean.sum(axis=1)])
    # A gigatonne on a square kilometre is a thousand metres of water.
    gravity = 9.7803 * (1 + 0.0053 * np.sin(np.radians(Y)) ** 2)
    pascal = ((on_land + ocean) / AREAS * 1e6 * gravity).reshape(-1, LATITUDE.size, LONGITUDE.size)
    axes = {"part": np.arange(len(pascal)), "lat": LATITUDE, "lon": LONGITUDE}
    pressure = xr.DataArray(pascal, axes, attrs={"units": "Pa"})
    loads = loading.pressure_to_coefficients(pressure, DEGREE, geometry="geodetic")
    shift, sign = random.integers(years.size), random.choice([-1, 1])
    series = {
        key: noise[key].copy(
            data=np.tensordot(courses.T, loads[key].values, 1)
            + sign * np.roll(noise[key].values, shift, axis=0)
        )
        for key in "cs"
    }
    truth = totals @ courses
    return (
        noise.assign(series),
        truth - truth.mean(axis=1, keepdims=True),
        (courses, on_land + ocean),
    )
