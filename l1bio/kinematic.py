"""The dataset of a kinematic orbit, whichever format it came in."""

import re
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from gravmodel.field import describe
from gravmodel.support.errors import InputError, warn
from gravmodel.support.files.text import PathLike
from l1bio.names import KINEMATIC, KINEMATIC_COVARIANCE, mission_of, satellite_for
from l1bio.times import time_coordinate
from l1bio.units import magnitude, require

POSITION = ("xpos", "ypos", "zpos")
VELOCITY = ("xvel", "yvel", "zvel")
ACCELERATION = ("xaccl", "yaccl", "zaccl")
COVARIANCE = ("cov_xx", "cov_yy", "cov_zz", "cov_xy", "cov_xz", "cov_yz")

DESCRIPTIONS = {
    name: describe(f"{long_name}, {name.removeprefix('cov_')[: 1 + (names is COVARIANCE)]}", units)
    for names, long_name, units in (
        (POSITION, "position", "m"),
        (VELOCITY, "velocity", "m s-1"),
        (ACCELERATION, "acceleration", "m s-2"),
        (COVARIANCE, "covariance of the position", "m2"),
    )
    for name in names
}
_ROWS, _COLUMNS = [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]
_SAME_EPOCH: Any = np.timedelta64(10, "us")
_CELESTIAL = re.compile(r"[GI]CR[FS]?|CRF|CRS|ECI|INERT|CELES")
_OF_J2000 = re.compile(r"J2000|J2K|EME|MJ2|M2000")
_OF_DATE = re.compile(r"TOD|MOD|TEME|CIRS|[BM]19?50|M50")


def frame_named(name: str, path: PathLike, place: str = "header") -> str:
    """Tell from a header's name of a frame whether that is celestial or terrestrial.

    The terrestrial ones have many names, such as IGb14, ITR97, SLR08 and WGS84.
    """
    name = name.upper()
    if _OF_DATE.match(name):
        cause = f"the frame {name} is neither Earth-fixed nor the GCRS; rotate the orbit first"
        raise InputError(cause, path, place)
    if _OF_J2000.match(name):
        cause = f"the frame {name} is taken as celestial, but is turned by 23 mas from the GCRS"
        warn(f"{cause}, which is up to 0.8 m on a low orbit", path, place)
        return "celestial"
    return "celestial" if _CELESTIAL.match(name) else "terrestrial"


def make_kinematic_orbit(
    satellite: str, time: Any, position: Any, covariance: Any = None, *, frame: str = "celestial"
) -> xr.Dataset:
    """Build a kinematic orbit.

    Parameters
    ----------
    satellite
        A to D.
    time
        Dates on the GPS scale.
    position
        (time, 3), in m.
    covariance
        In m²: (time, 3, 3), or (time, 6) in the order xx, yy, zz, xy, xz, yz.
    frame
        ``celestial`` or ``terrestrial``.

    Returns
    -------
    xarray.Dataset
        ``xpos``, ``ypos`` and ``zpos``, and any ``cov_xx`` to ``cov_yz``, over ``time``.

    Examples
    --------
    >>> orbit = make_kinematic_orbit("C", ["2019-07-01"], [[6.87e6, 0, 0]], [1e-4 * np.eye(3)])
    >>> orbit["cov_zz"].item(), orbit.attrs["frame"]
    (0.0001, 'celestial')
    """
    if frame not in ("celestial", "terrestrial"):
        raise InputError(f"the frame is celestial or terrestrial, not {frame!r}")
    parts: list[tuple[tuple[str, ...], Any]] = [(POSITION, magnitude(position, "m", "position"))]
    if covariance is not None:
        entries = magnitude(covariance, "m2", "covariance")
        parts.append((COVARIANCE, entries[:, _ROWS, _COLUMNS] if entries.ndim == 3 else entries))
    columns: dict[str, Any] = {}
    for names, values in parts:
        if values.shape != (np.size(time), len(names)):
            raise InputError(f"{', '.join(names)} need the shape {(np.size(time), len(names))}")
        columns |= dict(zip(names, values.T, strict=True))
    return label_orbit(time, columns, satellite_for(KINEMATIC, satellite), frame)


def label_orbit(time: Any, columns: dict[str, Any], satellite: str, frame: str) -> xr.Dataset:
    """Wrap columns. Without positions they are the covariance of an orbit."""
    variables = {
        name: ("time", np.array(values), DESCRIPTIONS[name]) for name, values in columns.items()
    }
    attrs = {"product": KINEMATIC if "xpos" in columns else KINEMATIC_COVARIANCE}
    if satellite:
        attrs |= {"mission": mission_of(satellite), "satellite": satellite}
    attrs |= {"time_scale": "GPS", "frame": frame}
    return xr.Dataset(variables, {"time": time_coordinate(time)}, attrs)


def columns_of(dataset: xr.Dataset, names: tuple[str, ...]) -> list[NDArray[np.float64]]:
    """Return variables of an orbit in SI units."""
    require(dataset, *names)
    return [
        np.atleast_1d(magnitude(dataset[name], DESCRIPTIONS[name]["units"], name)) for name in names
    ]


def join_covariance(orbit: xr.Dataset, covariance: xr.Dataset, path: PathLike) -> xr.Dataset:
    """Give each position its covariance, and NaN where the file at `path` has none."""
    if not set(COVARIANCE) <= set(covariance.data_vars):
        raise InputError("this file should hold covariances, but does not", path)
    known = covariance[list(COVARIANCE)].drop_duplicates("time").sortby("time")
    matched = known.reindex(time=orbit["time"].values, method="nearest", tolerance=_SAME_EPOCH)
    if missing := int(np.isnan(matched["cov_xx"].values).sum()):
        warn(f"{missing} epochs of the orbit have no covariance", path)
    return orbit.assign({name: matched[name].variable for name in COVARIANCE})
