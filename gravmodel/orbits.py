"""The frames in which an orbit is given, and the axes that move with it."""

import numpy as np

#: The attribute ``frame`` for each letter of Level-1B's ``coord_ref``.
FRAMES = {"E": "terrestrial", "I": "celestial"}
#: What the solver's orbits state.
ORBIT_ATTRIBUTES = {"frame": "celestial", "time_scale": "GPS"}


def orbital_axes(position: np.ndarray, velocity: np.ndarray) -> np.ndarray:
    """Return matrices (n, 3, 3) whose columns point radially, along track and across track.

    Position and velocity are celestial, over (n, 3). Across track is along position × velocity.
    """
    radial = position / np.linalg.norm(position, axis=-1, keepdims=True)
    normal = np.cross(position, velocity)
    cross_track = normal / np.linalg.norm(normal, axis=-1, keepdims=True)
    return np.stack([radial, np.cross(cross_track, radial), cross_track], axis=-1)
