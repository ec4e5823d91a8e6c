import numpy as np
import xarray as xr

from solver.frames import epochs_at


def positions(orbit):
    return np.column_stack([orbit.xpos, orbit.ypos, orbit.zpos])


def errors(orbit, simulation):
    truth = xr.load_dataset(next(simulation.orbits.iterdir()))
    own = truth.position.sel(satellite=orbit.satellite, time=orbit.time).values
    return positions(orbit) - epochs_at(orbit.time.values).to_terrestrial(own)


def rms(vectors):
    return float(np.sqrt(np.mean(np.sum(vectors**2, axis=1))))


def linked(simulation, folder, without=()):
    """A folder with the simulation's files, but for those whose names hold some words."""
    folder.mkdir(exist_ok=True)
    for path in simulation.l1b.iterdir():
        if not any(word in path.name for word in without):
            (folder / path.name).symlink_to(path)
    return folder


def dense_equations(tracking, rows):
    """Weighted code and phase rows: the columns of positions, of all other unknowns, the misfit."""
    equations = tracking.equations[rows]
    passes = np.unique(np.cumsum(tracking.reported | tracking.slips)[rows], return_inverse=True)[1]
    epochs, ambiguities = (np.eye(index.max() + 1)[index] for index in (equations.epoch, passes))
    position = (epochs[:, :, None] * equations.design[:, None, :3]).reshape(len(epochs), -1)
    clocks = epochs * equations.design[:, 3:]
    others = np.block([[clocks, 0 * ambiguities], [clocks, ambiguities]])
    scale = np.sqrt(tracking.weights[rows].T.reshape(-1, 1))
    misfit = equations.misfit.T.reshape(-1, 1)
    return scale * np.vstack([position, position]), scale * others, (scale * misfit)[:, 0]
