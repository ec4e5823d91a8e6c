"""Fitted orbits under Level-1B's names, in either frame, and as SP3 files."""

from pathlib import Path

import numpy as np
import xarray as xr

import l1bio
from l1bio.kinematic import POSITION, VELOCITY, columns_of, label_orbit
from solver.frames import EarthOrientation, epochs_at

#: The numbers that SP3 files of low orbiters give the four satellites.
SP3_NUMBERS = {"A": "L09", "B": "L10", "C": "L64", "D": "L65"}


def fitted_orbit(solution: xr.Dataset, satellite: str) -> xr.Dataset:
    """Return one satellite's celestial orbit, with NaN between the arcs."""
    own = solution[["position", "velocity"]].sel(satellite=satellite).transpose("axis", ...)
    columns = zip(
        POSITION + VELOCITY, [*own["position"].values, *own["velocity"].values], strict=True
    )
    return label_orbit(own["orbit_epoch"].values, dict(columns), satellite, "celestial")


def in_frame(
    orbit: xr.Dataset, frame: str, orientation: EarthOrientation | None = None
) -> xr.Dataset:
    """Return the positions and velocities of an orbit in the celestial or terrestrial frame."""
    if orbit.attrs.get("frame", frame) == frame:
        return orbit
    groups = [names for names in (POSITION, VELOCITY) if names[0] in orbit]
    epochs = epochs_at(orbit["time"].values, orientation)
    rotate = epochs.to_celestial if frame == "celestial" else epochs.to_terrestrial
    vectors = [np.column_stack(columns_of(orbit, names)) for names in groups]
    rotated = np.hstack(rotate(*vectors)) if len(vectors) > 1 else rotate(vectors[0])
    columns = dict(zip(sum(groups, ()), rotated.T, strict=True))
    return label_orbit(epochs.time, columns, orbit.attrs.get("satellite", ""), frame)


def write_orbits(
    solution: xr.Dataset, orientation: EarthOrientation, centre: str, path: Path
) -> None:
    """Write both orbits, Earth-fixed and at even steps, as SP3 has them. Gaps hold zeros."""
    names = solution["satellite"].to_numpy().tolist()
    orbits = [in_frame(fitted_orbit(solution, name), "terrestrial", orientation) for name in names]
    both = xr.concat(orbits, "prn").assign_coords(prn=[SP3_NUMBERS[name] for name in names])
    time = both["time"].to_numpy()
    step = np.diff(time).min()
    both = both.reindex(time=np.arange(time[0], time[-1] + step, step))
    both.attrs = {"product": "SP3", "frame": "terrestrial", "institution": centre}
    l1bio.write(both, path)
