"""Inter-satellite pointing angles, after Zhou et al. (2024, HUST-Grace2024)."""

import numpy as np

from gravmodel.support.times import DAY
from l1bio import Catalogue
from solver.inputs.records import files_of, si_columns
from solver.numerics.vectors import unit
from solver.screening.rules.events import lines_of

NOMINAL_BORESIGHT = np.array([1.0, 0.0, 0.0])


def pointing_angles(
    attitude: np.ndarray, boresight: np.ndarray, position: np.ndarray, twin: np.ndarray
) -> np.ndarray:
    """Return roll, pitch and yaw (n, 3) of the K-band frame against the line-of-sight frame.

    Both frames have x toward the twin and z downward, so the angles are near zero whichever
    satellite leads. `boresight` is the antenna's direction in the science reference frame.
    """
    forward = unit(boresight)
    down = unit(np.cross(forward, [0.0, 1.0, 0.0]))
    antenna_x, antenna_y, antenna_z = (
        np.einsum("nij,j->ni", attitude, axis) for axis in (forward, np.cross(down, forward), down)
    )
    sight_x = unit(twin - position)
    sight_y = unit(np.cross(sight_x, position))
    sight_z = np.cross(sight_x, sight_y)
    roll = np.arctan2(np.vecdot(sight_z, antenna_y), np.vecdot(sight_z, antenna_z))
    pitch = -np.arcsin(np.vecdot(sight_z, antenna_x).clip(-1, 1))
    yaw = np.arctan2(np.vecdot(sight_y, antenna_x), np.vecdot(sight_x, antenna_x))
    return np.column_stack([roll, pitch, yaw])


def boresight_on(
    catalogue: Catalogue, satellite: str, day: np.datetime64
) -> tuple[np.ndarray, str]:
    """Return the direction that holds at the end of a day, and its source in words."""
    if files := files_of(catalogue, "VKB1B", satellite, day):
        vectors = catalogue.open("VKB1B", satellite, day, day + 1)
        cosines = si_columns(vectors, dict.fromkeys(("cosx", "cosy", "cosz"), "1"), files[-1])
        if len(cosines) and np.linalg.norm(cosines[-1]) > 0:
            return cosines[-1], "VKB1B"
    if listed := listed_boresight(catalogue, satellite, day):
        return np.array(listed), "VKB in TN-01"
    return NOMINAL_BORESIGHT, "the x axis, for lack of VKB1B"


def listed_boresight(catalogue: Catalogue, satellite: str, day: np.datetime64) -> list[float]:
    """Return the phase centre in m that the sequence of events gives, or nothing."""
    if (events := catalogue.events()) is None:
        return []
    times, values = lines_of(events, "VKB", satellite)
    centre = values[times < day + DAY][-1:, :3].ravel()
    return centre.tolist() if len(centre) == 3 and np.linalg.norm(centre) > 0 else []
