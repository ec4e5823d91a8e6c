"""The folder of a simulation: what lies where, and how one simulation replaces another."""

import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import tomli_w

from gravmodel.support.errors import InputError
from gravmodel.support.files.atomic import atomic_path

FORMAT_VERSION = 1

_PREAMBLE = """\
# The truth of a gracefield simulation. Units are SI, times are GPS, and an event's end is excluded.
# true acceleration = scale @ measured + bias + bias_rate * (seconds since the start)
# Troubles of the accelerometers come on top of that. Sizes in [scenario] have their own units.
# laser range(t) = (1 + scale) * true range(t + time_shift)
"""


@dataclass(frozen=True)
class Simulation:
    """The paths in the folder of a simulation."""

    folder: Path

    @property
    def l1b(self) -> Path:
        """The folder of Level-1B, AOD1B, kinematic orbit and events files."""
        return self.folder / "l1b"

    @property
    def apriori(self) -> Path:
        """The static field to solve from."""
        return self.folder / "apriori.gfc"

    @property
    def truth(self) -> Path:
        """The field that the satellites flew in."""
        return self.folder / "truth.gfc"

    @property
    def ocean_tides(self) -> Path:
        """The ocean tide model."""
        return self.folder / "ocean_tides.dat"

    @property
    def true_ocean_tides(self) -> Path:
        """The tides that the satellites flew in, which are there if the model has errors."""
        return self.folder / "true_ocean_tides.dat"

    @property
    def description(self) -> Path:
        """The scenario, calibration, noise and events; see `read_truth`."""
        return self.folder / "truth.toml"

    @property
    def orbits(self) -> Path:
        """The folder of true orbits, one netCDF file a day."""
        return self.folder / "true_orbits"

    @property
    def slips(self) -> Path:
        """The folder of planted cycle slips, one netCDF file for each day and satellite."""
        return self.folder / "true_slips"

    @property
    def aod_covariance(self) -> Path:
        """The covariance of AOD1B's errors, which is there if the scenario asks for it."""
        return self.folder / "aod_covariance.asc"


def read_truth(folder: str | PathLike[str]) -> dict[str, Any]:
    """Return the tables of a simulation's truth.toml.

    Parameters
    ----------
    folder
        What `simulate` wrote to.

    Returns
    -------
    dict
        The scenario, and the calibrations, events and troubles that it planted, in SI units.
    """
    path = Simulation(Path(folder)).description
    try:
        truth = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"this is not valid TOML ({error})", path) from error
    version = truth.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"the file has format version {version} and this gracefield reads up to "
            f"{FORMAT_VERSION}; upgrade gracefield",
            path,
        )
    if version != FORMAT_VERSION or not isinstance(truth.get("files"), list):
        raise InputError("this is not the truth of a simulation", path)
    return truth


@contextmanager
def replacing(target: Simulation, truth: dict[str, Any]) -> Iterator[Simulation]:
    """Yield a scratch simulation, which takes the place of `target` if the block succeeds."""
    _earlier_files(target)
    target.folder.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(".partial", ".simulation.", target.folder) as scratch:
        draft = Simulation(Path(scratch))
        yield draft
        names = _file_names(draft)
        for name in _earlier_files(target):
            (target.folder / name).unlink()
        # The list of files goes first, so that a folder left half filled can be replaced too.
        tables = {"format_version": FORMAT_VERSION, "files": names} | truth
        with atomic_path(target.description) as temporary:
            temporary.write_text(_PREAMBLE + tomli_w.dumps(tables), encoding="utf-8")
        for name in names:
            (target.folder / name).parent.mkdir(exist_ok=True)
            (draft.folder / name).replace(target.folder / name)


def _file_names(simulation: Simulation) -> list[str]:
    """Return the files that lie where a simulation puts its own, hidden ones aside."""
    models = simulation.apriori, simulation.truth, simulation.ocean_tides
    optional = simulation.true_ocean_tides, simulation.aod_covariance
    folders = simulation.l1b, simulation.orbits, simulation.slips
    paths = [*models, *optional, *(path for folder in folders for path in folder.rglob("[!.]*"))]
    return sorted(p.relative_to(simulation.folder).as_posix() for p in paths if p.is_file())


def _earlier_files(simulation: Simulation) -> list[str]:
    """Return the files of an earlier simulation, and refuse to touch any others."""
    listed = read_truth(simulation.folder)["files"] if simulation.description.exists() else []
    names = _file_names(simulation)
    if foreign := [name for name in names if name not in listed]:
        raise InputError(
            "this file is in the way and no earlier simulation wrote it; choose another folder",
            simulation.folder / foreign[0],
        )
    return names
