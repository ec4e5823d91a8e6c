"""A tide model from any file or folder, AOD1B's tide files included."""

import re
from pathlib import Path

import numpy as np
import xarray as xr

import gravmodel
from gravmodel.field import constants_of
from gravmodel.formats.finding import list_files, warn_passed_over
from gravmodel.support.errors import InputError
from gravmodel.support.files.text import PathLike, normalise
from gravmodel.support.threads import read_in_threads
from gravmodel.tides import TIDE_NAMES
from l1bio import io
from l1bio.formats import aod_tides

_USUAL_NAME = re.compile(r"(?i)AOD1B_(ATM|OCN)_\w+\.asc(\.gz)?")


def read_tide_model(path: PathLike) -> xr.Dataset:
    """Read one of AOD1B's tide files, the sum of a folder or zip of them, or another model."""
    path = Path(path)
    files = list_files(path) if path.exists() else []
    wave_files = [file for file in files if _is_tide_file(file)]
    if not wave_files:
        return gravmodel.read(path)
    others = [file for file in files if file not in wave_files]
    warn_passed_over(others, path, ", beside AOD1B's tide files")
    return _add_up(dict(zip(wave_files, read_in_threads(_read_wave, wave_files), strict=True)))


def _is_tide_file(path: Path) -> bool:
    # A damaged wave has to be reported, not passed over.
    if _USUAL_NAME.fullmatch(path.name):
        return True
    try:
        return aod_tides.recognises(normalise(io.peek(path)), path)
    except InputError:
        return False


def _read_wave(path: Path) -> xr.Dataset:
    wave = io.read(path)
    if "c_cos" not in wave:
        raise InputError("this is none of AOD1B's tide files", path)
    return wave


def _add_up(files: dict[Path, xr.Dataset]) -> xr.Dataset:
    """Join the waves. The atmosphere and the ocean's response to it each have a file for one."""
    first = constants_of(next(iter(files.values())))
    constants = {key: first[key] for key in ("earth_gravity_constant", "radius")}
    degree = max(wave.sizes["degree"] for wave in files.values()) - 1
    parts: dict[tuple[str, str], dict[Path, np.ndarray]] = {}
    for path, wave in files.items():
        wave = gravmodel.truncate(gravmodel.rescale(wave, *constants.values()), degree)
        values = np.concatenate([wave[name].values for name in TIDE_NAMES])
        known = parts.setdefault((wave["doodson"].item(), wave["darwin"].item()), {})
        for other in known:
            if values.any() and np.array_equal(values, known[other]):
                raise InputError(f"this is a copy of {other}, and would count twice", path)
        known[path] = values
    doodson, darwin = zip(*parts, strict=True)
    sums = np.stack([sum(known.values()) for known in parts.values()], axis=1)
    return gravmodel.make_tides(*sums, doodson=doodson, darwin=darwin, name="AOD1B", **constants)
