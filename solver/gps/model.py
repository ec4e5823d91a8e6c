"""The observation equations of a day's code and phase, linearised about the code-only orbit."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from scipy.constants import speed_of_light

from gravmodel.support.errors import located, warn
from gravmodel.support.times import SECOND
from l1bio.catalogue.gps_sources import GpsDatasets
from l1bio.formats.gps.antex import Pattern, patterns_of
from l1bio.names import find_satellite
from solver.config.gps import Gps
from solver.constants import DAY_SECONDS
from solver.forces.datasets import source_of
from solver.forces.ephemeris import Ephemeris
from solver.frames import EarthOrientation, Epochs, epochs_at
from solver.gps import antennas, navigation
from solver.gps.observations import IONOSPHERE_FREE, Observations, observations_of
from solver.gps.transmitters import Transmitters, locate_transmitters, path_delay
from solver.gps.units import COSINES, QUATERNION, in_model_units
from solver.numerics.vectors import Columns, in_axes

# The phase centres for L1 and L2 in the science reference frame, in m, as the VGN1B files of
# GRACE-A (2003) and GRACE-C (2018) give them.
NOMINAL_OFFSETS = {
    "AB": np.array([[-0.0004, -0.0004, -0.4514], [-0.0004, -0.0004, -0.4757]]),
    "CD": np.array([[0.2602, -0.0013, -0.4862], [0.2602, -0.0013, -0.4923]]),
}
#: What a day has for which no equations can be formed.
NO_EPOCH = "no epoch with five GPS satellites that the orbits and clocks cover"
_LOWEST_SINE = 0.02


@dataclass(frozen=True)
class Equations(Columns):
    """One row for each satellite at each epoch, ordered by satellite and then by time."""

    seconds: np.ndarray
    prn: np.ndarray
    lock: np.ndarray
    wide_lane: np.ndarray
    position: np.ndarray
    """The Earth-fixed centre of mass about which the row is linearised."""
    design: np.ndarray
    """The derivatives (observation, 4) by that position and by the clock, in metres."""
    misfit: np.ndarray
    """Observed minus computed (observation, 2): code and phase."""
    sine: np.ndarray
    """The sine of the elevation above the antenna's horizon."""
    clock_variance: np.ndarray
    clock_step_variance: np.ndarray

    def __len__(self) -> int:
        return len(self.seconds)

    @property
    def epoch(self) -> np.ndarray:
        """Each row's place among the epochs that have rows."""
        return epoch_numbers(self.seconds)


def epoch_numbers(seconds: np.ndarray) -> np.ndarray:
    """Return the place of each time among the distinct ones."""
    return np.unique(np.rint(seconds), return_inverse=True)[1]


def at_epochs(epoch: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return values that are the same within an epoch, once for each epoch."""
    return values[np.unique(epoch, return_index=True)[1]]


def _warn_absent(data: GpsDatasets, product: str, effect: str) -> None:
    # The text names no day, so that a month of them gives one warning.
    warn(f"there is no {product}, so {effect}", data.folder)


def form_equations(
    data: GpsDatasets, settings: Gps, step: float, orientation: EarthOrientation | None = None
) -> Equations | None:
    """Model a day at multiples of `step` seconds. Return None if no epoch can be solved."""
    data = in_model_units(data)
    if not data.clocks:
        _warn_absent(data, "RINEX clock product", "the coarser clocks of SP3 are used")
    with located(source_of(data.observations)):
        observed = observations_of(data.observations, data.day, step)
    observed = _without_biases(observed, data)
    sender = locate_transmitters(observed, data.orbits, data.clocks, data.day, step)
    known = np.isfinite(sender.clock)
    if unlisted := ", ".join(f"G{n:02d}" for n in np.setdiff1d(observed.prn, observed.prn[known])):
        _warn_absent(data, f"orbit or no clock of {unlisted}", "those signals are left out")
    observed, sender = observed[known], sender[known]
    if not len(observed):
        return None
    epoch = epoch_numbers(observed.seconds)
    code = observed.code @ IONOSPHERE_FREE + sender.clock
    first = navigation.navigate(epoch, sender.position, code)

    seconds, solved = at_epochs(epoch, observed.seconds), np.unique(epoch[first.sound])
    velocity = np.full(first.position.shape, np.nan)
    velocity[solved] = navigation.velocities(seconds[solved], first.position[solved])
    kept = first.sound & np.isfinite(velocity[epoch, 0])
    if not kept.any():
        return None
    states = np.column_stack([first.position, velocity, first.clock])[epoch[kept]]
    equations = _linearise(data, observed[kept], sender[kept], states, orientation)
    equations = equations[equations.sine >= max(np.sin(np.radians(settings.cut_off)), _LOWEST_SINE)]
    epoch = equations.epoch
    equations = equations[np.bincount(epoch)[epoch] >= navigation.FEWEST_SATELLITES]
    return equations if len(equations) else None


def _linearise(
    data: GpsDatasets,
    observed: Observations,
    sender: Transmitters,
    states: np.ndarray,
    orientation: EarthOrientation | None,
) -> Equations:
    epoch = epoch_numbers(observed.seconds)
    position, velocity, clock = states[:, :3], states[:, 3:6], states[:, 6]
    seconds = at_epochs(epoch, observed.seconds)
    epochs = epochs_at(data.day + np.rint(seconds * 1e9).astype("m8[ns]"), orientation)
    nominal = navigation.nominal_attitude(at_epochs(epoch, position), at_epochs(epoch, velocity))
    attitude, offset = _attitude_and_offset(data, seconds, epochs, nominal)

    # The position belongs to the time tag, and the signal arrived when the clock read that.
    receiver = position + (attitude @ offset)[epoch] - velocity * clock[:, None] / speed_of_light
    line = sender.position - receiver
    distance = np.linalg.norm(line, axis=1)
    sight = line / distance[:, None]
    sun = epochs.to_terrestrial(Ephemeris().positions(["sun"], epochs.time)[0])
    sender_axes = antennas.yaw_steering(sender.position, sun[epoch])
    receiver_axes = (attitude @ antennas.MOUNTING)[epoch]
    arrival = in_axes(receiver_axes, sight)
    common, phase_only = _antenna_ranges(data, observed.prn, in_axes(sender_axes, -sight), arrival)
    common += distance + path_delay(sender.position, receiver) + clock - sender.clock
    phase_only += antennas.wind_up_range(antennas.wind_up(sender_axes, receiver_axes, -sight))
    code, phase = observed.code @ IONOSPHERE_FREE, observed.phase @ IONOSPHERE_FREE
    return Equations(
        observed.seconds,
        observed.prn,
        observed.lock,
        observed.wide_lane,
        position,
        np.column_stack([-sight, 1 + np.vecdot(sight, velocity) / speed_of_light]),
        np.column_stack([code - common, phase - common - phase_only]),
        arrival[:, 2],
        sender.clock_variance,
        sender.clock_step_variance,
    )


def _without_biases(observed: Observations, data: GpsDatasets) -> Observations:
    """Subtract the satellites' observable-specific biases."""
    found = (_signal_biases(observed, dataset, data.day) for dataset in data.biases)
    biases = [bias for bias in found if bias is not None]
    if not biases:
        _warn_absent(data, "bias SINEX with observable-specific biases", "none are applied")
    values = np.hstack([observed.code, observed.phase]) - speed_of_light * sum(biases)
    return replace(observed, code=values[:, :2], phase=values[:, 2:])


def _signal_biases(
    observed: Observations, dataset: xr.Dataset, day: np.datetime64
) -> np.ndarray | None:
    """Return the biases (observation, signal) in seconds, or None if none is listed."""
    table = {name: variable.values for name, variable in dataset.items()}
    start, end = ((table[key] - day) / SECOND for key in ("valid_from", "valid_until"))
    usable = (table["kind"] == "OSB") & (table["station"] == "") & (end > 0) & (start < DAY_SECONDS)
    biases, found = np.zeros((len(observed), len(observed.signals))), False
    for prn in np.unique(observed.prn):
        rows = np.flatnonzero(observed.prn == prn)
        seconds, listed = observed.seconds[rows], usable & (table["prn"] == f"G{prn:02d}")
        for column, signal in enumerate(observed.signals):
            for record in np.flatnonzero(listed & (table["signal"] == signal)):
                valid = (seconds >= start[record]) & (seconds < end[record])
                biases[rows[valid], column] = table["bias"][record]
                found = True
    return biases if found else None


def _attitude_and_offset(
    data: GpsDatasets, seconds: np.ndarray, epochs: Epochs, nominal: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return Earth-fixed matrices from the science reference frame, and the phase centre in it."""
    name, attitude = data.satellite, None
    offset = IONOSPHERE_FREE @ _receiver_offsets(data)
    if (cameras := data.attitude) is not None:
        quaternions = np.column_stack([cameras[part].values for part in QUATERNION])
        times = (cameras["time"].values - data.day) / SECOND
        attitude = navigation.measured_attitude(
            seconds, nominal, epochs.rotation, times, quaternions
        )
    if attitude is not None:
        return attitude, offset
    # One of a pair flies backward, and its own data do not tell which.
    level = 100 * np.hypot(*offset[:2])
    left_out = f", and {level:.0f} cm of horizontal antenna offset are left out" * bool(level >= 1)
    _warn_absent(data, f"SCA1B of {name}", f"its attitude is nominal{left_out}")
    return nominal, offset * [0, 0, 1]


def _receiver_offsets(data: GpsDatasets) -> np.ndarray:
    name = data.satellite
    offsets = NOMINAL_OFFSETS["AB" if name in "AB" else "CD"].copy()
    found = set()
    if (records := data.offsets) is not None:
        cosines = np.column_stack([records[axis].values for axis in COSINES])
        vectors = records["mag"].values[:, None] * cosines
        for band in (0, 1):
            for vector in vectors[records["qualflg"].values.astype(int) >> band & 1 > 0][-1:]:
                offsets[band] = vector
                found.add(band)
    if len(found) < 2:
        _warn_absent(data, f"VGN1B of {name}", "the mission's nominal antenna offset is used")
    return offsets


def _patterns_by_owner(datasets: list[xr.Dataset]) -> dict[str, list[Pattern]]:
    """Return the patterns for L1 and L2, under names such as G05 or the letter of a receiver."""
    owners: dict[str, list[Pattern]] = {}
    for dataset in datasets:
        with located(source_of(dataset)):
            patterns = patterns_of(dataset)
        for pattern in patterns:
            if pattern.frequency in antennas.BANDS:
                named = f"{pattern.antenna} {pattern.serial}"
                owner = find_satellite(named) if "GRACE" in named.upper() else pattern.serial
                owners.setdefault(owner, []).append(pattern)
    return owners


def _antenna_ranges(
    data: GpsDatasets, prn: np.ndarray, departure: np.ndarray, arrival: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return what ANTEX adds to code and phase alike, and what to the phase alone."""
    common, phase_only = np.zeros((2, len(prn)))
    if not data.antennas:
        _warn_absent(data, "ANTEX table", "the GPS antennas' offsets and variations are left out")
        return common, phase_only
    noon = data.day + np.timedelta64(12, "h")
    owners = _patterns_by_owner(data.antennas)
    missing = []
    for number in np.unique(prn):
        if bands := antennas.both_bands(owners.get(f"G{number:02d}", []), noon):
            rows = prn == number
            common[rows], phase_only[rows] = antennas.transmitter_range(bands, departure[rows])
        else:
            missing.append(f"G{number:02d}")
    if missing:
        _warn_absent(data, f"ANTEX entry for {', '.join(missing)}", "their offsets are left out")
    if bands := antennas.both_bands(owners.get(data.satellite, []), noon):
        phase_only += antennas.variation(bands, arrival, "x")
    else:
        entry = f"ANTEX entry for GRACE-{data.satellite}"
        _warn_absent(data, entry, "the variations of its antenna are left out")
    return common, phase_only
