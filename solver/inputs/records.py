"""Read the records of one instrument around one day."""

from dataclasses import replace

import numpy as np
import xarray as xr

from gravmodel.support.errors import InputError, located, warn
from gravmodel.support.times import SECOND
from l1bio import Catalogue
from l1bio.catalogue import File
from l1bio.catalogue.catalogue import ROLES
from l1bio.catalogue.choice import is_transplant
from l1bio.formats.level1b.datasets import FRAMES
from l1bio.kinematic import COVARIANCE, POSITION, VELOCITY, join_covariance
from l1bio.units import magnitude, require
from solver.config.observables import RANGING_BY_ROLE
from solver.constants import DAY_SECONDS, STEP_SECONDS
from solver.data.records import Records

_RATES = dict.fromkeys(("range_rate", "lighttime_rate", "ant_centr_rate"), "m s-1")
_POSITION = dict.fromkeys(POSITION, "m")
#: The variables that make the columns of each role, with their units.
_COLUMNS = {
    **dict.fromkeys(RANGING_BY_ROLE, _RATES),
    "orbit": _POSITION | dict.fromkeys(VELOCITY, "m s-1"),
    "kinematic": _POSITION,
    "attitude": dict.fromkeys(("quatangle", "quaticoeff", "quatjcoeff", "quatkcoeff"), "1"),
    "accelerometer": dict.fromkeys(("lin_accl_x", "lin_accl_y", "lin_accl_z"), "m s-2"),
}


def files_of(catalogue: Catalogue, role: str, satellite: str, day: np.datetime64) -> list[File]:
    """Return the day's file, if there is one, and then the file of its covariances."""
    return catalogue.files(role, satellite, day, day + 1)


def read_day(
    catalogue: Catalogue, role: str, satellite: str, day: np.datetime64, covariances: bool = False
) -> Records | None:
    """Return all records of the day's own file, or None if there is no file or no record."""
    files = files_of(catalogue, role, satellite, day)[: 1 + covariances]
    if not files:
        return None
    records = _parse(role, files, covariances)
    return records if ((records.times >= 0) & (records.times < DAY_SECONDS)).any() else None


def with_neighbours(
    records: Records, catalogue: Catalogue, day: np.datetime64, reach: float
) -> Records:
    """Add up to `reach` seconds of the days before and after, beyond what the day's file has."""
    before, after = (_neighbour(records, catalogue, day, offset) for offset in (-1, 1))
    first, last = records.times[0] - records.step / 2, records.times[-1] + records.step / 2
    parts = [
        _during(before, -reach, min(0, first)),
        _during(records, -reach, DAY_SECONDS + reach),
        _during(after, max(DAY_SECONDS, last), DAY_SECONDS + reach),
    ]
    return replace(
        records,
        times=np.concatenate([part.times for part in parts]),
        values=np.concatenate([part.values for part in parts]),
        flags=np.concatenate([part.flags for part in parts]),
    )


def usual_product(role: str, satellite: str) -> str:
    """Name the product that fills a role, for a day that has none."""
    if role == "accelerometer":
        return "ACC1B" if satellite in "AB" else "ACT1B"
    return ROLES[role][0]


def si_columns(dataset: xr.Dataset, units: dict[str, str], file: File) -> np.ndarray:
    """Return variables (record, column) in the given units."""
    with located(file.label):
        require(dataset, *units)
        return np.column_stack([magnitude(dataset[name], units[name], name) for name in units])


def _during(records: Records, start: float, end: float) -> Records:
    return records[slice(*np.searchsorted(records.times, [start, end]))]


def _neighbour(records: Records, catalogue: Catalogue, day: np.datetime64, offset: int) -> Records:
    """Return the records of another day on this day's clock, if they continue this day's."""
    try:
        other = read_day(catalogue, records.role, records.satellite, day + offset)
    except InputError as error:
        # That day may lie outside the span precisely because it is broken.
        warn(f"{error}; the days next to it do without it")
        other = None
    alike = "product", "step", "celestial", "transplanted"
    if other is None or any(getattr(other, name) != getattr(records, name) for name in alike):
        return records[:0]
    return replace(other, times=other.times + offset * DAY_SECONDS)


def _parse(role: str, files: list[File], covariances: bool) -> Records:
    # `Catalogue.open` would cut the file at midnight.
    file, dataset = files[0], files[0].load()
    if len(files) > 1:
        dataset = join_covariance(dataset, files[1].load(), files[1].label)
    units = _COLUMNS[role]
    if covariances and "cov_xx" in dataset and np.isfinite(dataset["cov_xx"].values).any():
        units = units | dict.fromkeys(COVARIANCE, "m2")
    values = si_columns(dataset, units, file)
    times = (dataset["time"].values - file.day) / SECOND
    flags = dataset["qualflg"].values if "qualflg" in dataset else np.zeros(len(times))
    records = Records(
        role,
        file.product,
        file.satellite,
        times,
        values,
        np.nan_to_num(flags).astype(np.uint8),
        release=str(dataset.attrs.get("release", file.release)),
        celestial=role in ("orbit", "kinematic") and _is_celestial(dataset, file),
        transplanted=is_transplant(file),
    )
    if not (np.diff(times) > 0).all():
        records = records[np.unique(times, return_index=True)[1]]
    return replace(records, step=_step(records.times))


def _is_celestial(dataset: xr.Dataset, file: File) -> bool:
    """Tell the frame from the records' letters and the attribute, which must not contradict."""
    frames = {dataset.attrs["frame"]} if "frame" in dataset.attrs else set()
    if "coord_ref" in dataset:
        # A record that the user masked has NaN for a letter.
        letters = dataset["coord_ref"].values[dataset["coord_ref"].notnull().values]
        frames |= {FRAMES.get(letter, letter) for letter in np.unique(letters).tolist()}
    if frames not in ({"celestial"}, {"terrestrial"}):
        stated = " and ".join(sorted(map(repr, frames))) or "none"
        raise InputError(
            "the orbit must be in one frame, celestial or terrestrial, but the attribute frame "
            f"and the variable coord_ref give {stated}",
            file.label,
        )
    return frames == {"celestial"}


def _step(times: np.ndarray) -> float:
    """Return the commonest spacing, which clock offsets below 0.05 s do not change."""
    steps, counts = np.unique(np.diff(times).round(1), return_counts=True)
    return max(float(steps[counts.argmax()]), 0.1) if len(steps) else STEP_SECONDS
