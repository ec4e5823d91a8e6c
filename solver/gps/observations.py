"""Ionosphere-free code and phase, from GPS1B or RINEX."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.constants import speed_of_light

from gravmodel.support.errors import InputError
from gravmodel.support.times import SECOND
from l1bio.formats.gps.biases import FREQUENCIES
from l1bio.units import require
from solver.constants import DAY_SECONDS
from solver.numerics.vectors import Columns

CARRIERS = np.array([FREQUENCIES["1"], FREQUENCIES["2"]])
WAVELENGTHS = speed_of_light / CARRIERS
#: The factors of L1 and L2 in the combination that is free of the first-order ionosphere.
IONOSPHERE_FREE = np.array([1, -1]) * CARRIERS**2 / (CARRIERS[0] ** 2 - CARRIERS[1] ** 2)

# For code on L1 and L2, then phase: the signal, and its names in GPS1B and RINEX 2, best first.
# The phase of the open signal is less noisy than that of the encrypted one.
_SIGNALS = (
    (("C1W", "L1_range", "P1"), ("C1C", "CA_range", "C1")),
    (("C2W", "L2_range", "P2"), ("C2L", "", "C2")),
    (("L1C", "CA_phase", "LA"), ("L1W", "L1_phase", "L1")),
    (("L2W", "L2_phase", "L2"),),
)
_BREAK_FLAGS = 0b1111
_TAG_TOLERANCE = 0.005  # seconds; some receivers let their tags drift by milliseconds
_GPS1B, _RINEX = 1, 2


@dataclass(frozen=True)
class Observations(Columns):
    """Dual-frequency observations, ordered by satellite and then by time."""

    seconds: np.ndarray
    """The receiver's time tags, from the day's midnight."""
    prn: np.ndarray
    code: np.ndarray
    """Over (observation, frequency), in m."""
    phase: np.ndarray
    lock: np.ndarray
    """A number that changes whenever the receiver reports a break of the phase."""
    signals: tuple[str, ...]
    """The names of the two codes and the two phases in RINEX 3."""

    def __len__(self) -> int:
        return len(self.seconds)

    @property
    def wide_lane(self) -> np.ndarray:
        """The Melbourne-Wübbena combination in cycles, which only slips and noise change."""
        phase = self.phase @ (CARRIERS * [1, -1]) / speed_of_light
        code = self.code @ CARRIERS / CARRIERS.sum()
        return phase - code * (CARRIERS[0] - CARRIERS[1]) / speed_of_light


def signal_units(dataset: xr.Dataset) -> dict[str, str]:
    """Return the units in which `observations_of` expects each code and phase of a dataset."""
    if "prn" not in dataset.dims:
        return dict.fromkeys(_names(_GPS1B, dataset), "m")
    return {name: "cycle" if name[0] == "L" else "m" for name in _names(_RINEX, dataset)}


def observations_of(dataset: xr.Dataset, day: np.datetime64, step: float) -> Observations:
    """Take a day's complete records at multiples of `step`, with the breaks between them."""
    if "prn" in dataset.dims:
        source, (time, prn, breaks, table) = _RINEX, _from_rinex(dataset)
    else:
        source, (time, prn, breaks, table) = _GPS1B, _from_level1b(dataset)
    chosen = [_best_signal(options, source, table) for options in _SIGNALS]
    values = np.column_stack([table[names[source]] for names in chosen])
    seconds = (time - day) / SECOND
    order = np.lexsort((seconds, prn))
    lock = np.empty(len(order), int)
    lock[order] = np.cumsum(breaks[order])
    whole = Observations(
        seconds, prn, values[:, :2], values[:, 2:], lock, tuple(names[0] for names in chosen)
    )
    slot = np.rint(seconds / step).astype(int)
    wanted = (np.abs(seconds - slot * step) < _TAG_TOLERANCE) & (prn > 0) & (prn < 100)
    wanted &= (slot >= 0) & (slot * step < DAY_SECONDS)
    wanted &= (np.isfinite(values) & (values != 0)).all(axis=1)
    first = np.unique((prn * DAY_SECONDS + slot)[wanted], return_index=True)[1]
    return whole[np.flatnonzero(wanted)[first]]


_Records = tuple[np.ndarray, np.ndarray, np.ndarray, dict[str, np.ndarray]]


def _names(source: int, dataset: xr.Dataset) -> list[str]:
    return [names[source] for options in _SIGNALS for names in options if names[source] in dataset]


def _from_level1b(dataset: xr.Dataset) -> _Records:
    require(dataset, "ant_id", "prn_id", "qualflg")
    dataset = dataset.isel(time=dataset["ant_id"].values == 0)  # the navigation antenna
    table = {name: dataset[name].values for name in _names(_GPS1B, dataset)}
    breaks = dataset["qualflg"].values.astype(int) & _BREAK_FLAGS > 0
    return dataset["time"].values, dataset["prn_id"].values.astype(int), breaks, table


def _from_rinex(dataset: xr.Dataset) -> _Records:
    dataset = dataset.isel(prn=np.strings.startswith(dataset["prn"].values.astype(str), "G"))
    numbers = [int(name[1:]) for name in dataset["prn"].values]
    time, prn = map(np.ravel, np.meshgrid(dataset["time"], numbers, indexing="ij"))
    table, breaks = {}, np.zeros(len(time), bool)
    for name in _names(_RINEX, dataset):
        table[name] = dataset[name].values.ravel()
        if name[0] == "L":
            require(dataset, f"{name}_lli")
            table[name] = table[name] * WAVELENGTHS[int(name == "L2")]
            breaks |= np.nan_to_num(dataset[f"{name}_lli"].values.ravel()) % 2 == 1
    return time, prn.astype(int), breaks, table


def _best_signal(
    options: tuple[tuple[str, ...], ...], source: int, table: dict[str, np.ndarray]
) -> tuple[str, ...]:
    """Choose one signal for the whole day: the best that is about as complete as any."""
    held = [names for names in options if names[source] in table]
    if not held:
        wanted = " or ".join(names[source] for names in options if names[source])
        raise InputError(f"there is no {wanted}; code and phase on both frequencies are needed")
    counts = [np.count_nonzero(np.nan_to_num(table[names[source]])) for names in held]
    return next(names for names, n in zip(held, counts, strict=True) if n >= 0.9 * max(counts))
