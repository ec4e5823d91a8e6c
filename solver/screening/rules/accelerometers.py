"""What the sequence of events (TN-01) says of an accelerometer's scale and bias."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from gravmodel.support.times import DAY, SECOND
from l1bio import Catalogue
from l1bio.catalogue.choice import is_transplant
from solver.config.schema import Configuration
from solver.constants import EPOCHS_PER_DAY, STEP_SECONDS
from solver.data.records import Records
from solver.inputs.needs import PAIRS
from solver.inputs.records import files_of
from solver.screening.rules.events import ACCELEROMETER_KEYS, both_of, lines_of

# The unit and the range set the scale. Heater and voltage move only the bias.
_SCALE_KEYS = ("ACC", "ACCR")
# Lines of this time give the state at launch.
_DEFAULTS = np.datetime64("2000-01-01T12:00")


class History(NamedTuple):
    """An accelerometer as the events leave it on one day."""

    changes: tuple[str, ...] = ()
    """When its unit or range last changed up to midnight, and when they did during the day."""
    bias_steps: tuple[int, ...] = ()
    """The first epochs of the day's grid at or after each event."""


def history(events: xr.Dataset, satellites: str, day: np.datetime64) -> History:
    """Return the joint history of the accelerometers of some satellites."""
    changes, listed = set(), set()
    for satellite in satellites + both_of(satellites):
        for key in ACCELEROMETER_KEYS:
            times, values = lines_of(events, key, satellite)
            listed |= set(times)
            if key in _SCALE_KEYS and len(times):
                changes |= set(times[(times > _DEFAULTS) & _differs(values)])
    earlier = sorted(time for time in changes if time <= day)
    today = sorted(time for time in changes if day < time < day + DAY)
    epochs = {int(np.ceil((time - day) / SECOND / STEP_SECONDS)) for time in listed}
    return History(
        tuple(
            f"{word} {np.datetime_as_string(time, 's')}"
            for word, times in (("since", earlier[-1:]), ("changed", today))
            for time in times
        ),
        tuple(sorted(epoch for epoch in epochs if 0 <= epoch < EPOCHS_PER_DAY)),
    )


def _differs(values: np.ndarray) -> np.ndarray:
    """Mark the lines that do not merely repeat the one before."""
    stated = np.nan_to_num(values)
    return (np.diff(stated, axis=0, prepend=np.nan) != 0).any(axis=1)


def history_on(
    catalogue: Catalogue, satellite: str, day: np.datetime64, configuration: Configuration
) -> History:
    """Return the listed history of a day's accelerations. A transplant shares its donor's."""
    if not (configuration.screening.events and configuration.accelerometer.use):
        return History()
    events, files = catalogue.events(), files_of(catalogue, "accelerometer", satellite, day)
    if events is None or not files:
        return History()
    pair = next(pair for pair in PAIRS if satellite in pair)
    return history(events, pair if is_transplant(files[0]) else satellite, day)


def instrument_label(records: Records, past: History) -> str:
    """Return a text that two days share exactly if they can share a scale matrix."""
    origin = "transplanted" if records.transplanted else "measured"
    return ", ".join([records.label, origin, *past.changes])
