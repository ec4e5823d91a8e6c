"""The real day of GRACE-B against its reference orbit."""

import gzip
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

import l1bio
from gravmodel.orbits import orbital_axes
from l1bio.catalogue.gps_sources import GpsSources
from solver.frames.epochs import ROTATION_RATE
from solver.gps import Gps
from solver.gps.model import form_equations
from solver.gps.observations import WAVELENGTHS
from solver.gps.tracking import Tracking, track

DAY, STEP, CLOCK_STEP = np.datetime64("2010-07-27"), 30, 900
SHORTEST_PASS = 600  # seconds, over which the code's noise averages out
WIDE_LANE = 1 / (1 / WAVELENGTHS[0] - 1 / WAVELENGTHS[1])


def in_orbital_axes(vectors: np.ndarray, position: np.ndarray, velocity: np.ndarray) -> np.ndarray:
    """Return the radial, along-track and cross-track components. All is Earth-fixed."""
    axes = orbital_axes(position, velocity + np.cross([0, 0, ROTATION_RATE], position))
    return np.einsum("nji,nj->ni", axes, vectors)


def with_antennas(folder: Path, antex: Path, scratch: Path) -> Path:
    """Fill `scratch` with the real day and the GPS satellites' antennas, which lead the file."""
    for path in folder.iterdir():
        (scratch / path.name).symlink_to(path.resolve())
    text = gzip.decompress(antex.read_bytes()) if antex.suffix == ".gz" else antex.read_bytes()
    gps = re.split(rb" +START OF ANTENNA\s*\n(?!BLOCK)", text, maxsplit=1)[0]
    (scratch / antex.name.removesuffix(".gz")).write_bytes(gps)
    return scratch


def reference_orbit(folder: Path, seconds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return position and velocity of CODE's orbit, which is tabulated in km and dm/s."""
    table = np.loadtxt(folder / "grcb_truth.csv.gz", delimiter=",", usecols=range(2, 8))
    rows = table[np.rint(seconds / 10).astype(int)]
    return rows[:, :3] * 1e3, rows[:, 3:] / 10


def tracking_of(folder: Path) -> Tracking:
    """Return the screened equations of the real day."""
    data = GpsSources.find(l1bio.Catalogue(folder), "B", DAY).load()
    equations = form_equations(data, Gps(), STEP)
    assert equations is not None
    return track(equations, Gps(), STEP)


def _members(labels: np.ndarray) -> sparse.csr_array:
    index = np.unique(labels, return_inverse=True)[1]
    return sparse.csr_array((np.ones(len(index)), (np.arange(len(index)), index)))


def regress(
    design: np.ndarray,
    values: np.ndarray,
    scale: np.ndarray,
    passes: np.ndarray,
    *groups: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, float]:
    """Fit values, with weights `scale`², along with a constant in each group of each kind.

    Return the coefficients, their errors from the scatter among the passes, and the residual RMS.
    """
    constants = sparse.diags_array(scale) @ sparse.hstack([_members(labels) for labels in groups])
    # Clocks and ambiguities share a datum, which the ridge fixes.
    normals = constants.T @ constants + 1e-9 * sparse.eye_array(constants.shape[1])
    columns = scale[:, None] * np.column_stack([design, values])
    columns -= constants @ splu(normals.tocsc()).solve(constants.T @ columns)
    inverse = np.linalg.pinv(columns[:, :-1])
    found = inverse @ columns[:, -1]
    residuals = columns[:, -1] - columns[:, :-1] @ found
    by_pass = _members(passes).T @ (inverse * residuals).T
    return found, np.linalg.norm(by_pass, axis=0), float(np.std(residuals / scale))


def offsets(tracking: Tracking, folder: Path) -> dict[str, tuple[np.ndarray, np.ndarray, float]]:
    """Fit a constant offset from the reference orbit to the code alone, and to the phase alone.

    The phase is taken where SP3 tabulates the clocks, so that none is interpolated.
    """
    sound = ~tracking.outliers.any(axis=1)
    rows, passes = tracking.equations[sound], np.cumsum(tracking.reported | tracking.slips)[sound]
    position, velocity = reference_orbit(folder, rows.seconds)
    code, phase = rows.misfit.T - np.vecdot(rows.design[:, :3], position - rows.position)
    design = in_orbital_axes(rows.design[:, :3], position, velocity)
    by_phase = design, phase, rows.sine, passes, rows.seconds, passes
    return {
        "code": regress(design, code, rows.sine, passes, rows.seconds),
        "phase": regress(*(part[rows.seconds % CLOCK_STEP == 0] for part in by_phase)),
    }


def wide_lane_offset(tracking: Tracking, across: np.ndarray) -> tuple[float, float]:
    """Return the cross-track offset of the code from the phase, and its error.

    Each pass's mean Melbourne-Wübbena combination is whole cycles plus its satellite's bias,
    whatever the orbits, clocks and antenna offsets. `across` is each range's derivative by
    the offset.
    """
    rows, passes = tracking.equations, _members(np.cumsum(tracking.reported | tracking.slips))
    values = np.column_stack([rows.wide_lane, across, rows.prn])
    means = passes.T @ (values * rows.sine[:, None] ** 2) / (passes.T @ rows.sine**2)[:, None]
    cycles, across, prn = means[passes.sum(axis=0) * STEP >= SHORTEST_PASS].T
    turns, satellites = np.exp(2j * np.pi * cycles), _members(prn.round())
    fraction = np.angle(turns / (satellites @ (satellites.T @ turns))) / (2 * np.pi)
    each = np.arange(len(prn))
    found, error, _ = regress(across, -WIDE_LANE * fraction, np.ones(len(each)), each, prn.round())
    return found.item(), error.item()


def without_code_offset(tracking: Tracking, folder: Path) -> tuple[float, float, Tracking]:
    """Return the wide lane's offset and its error, and the day with that taken from the code."""
    rows = tracking.equations
    across = in_orbital_axes(rows.design[:, :3], *reference_orbit(folder, rows.seconds))[:, 2]
    offset, error = wide_lane_offset(tracking, across)
    misfit = rows.misfit - np.outer(across, [offset, 0.0])
    return offset, error, track(replace(rows, misfit=misfit), Gps(), STEP)


def differences(tracking: Tracking, folder: Path) -> np.ndarray:
    """Return the kinematic orbit minus the reference, in orbital axes."""
    fit = tracking.adjust()
    position, velocity = reference_orbit(folder, fit.seconds)
    return in_orbital_axes(fit.position - position, position, velocity)
