"""The background models of a run, and their sum along given epochs."""

from collections.abc import Collection, Iterable, Sequence
from os import PathLike
from typing import cast

import numpy as np
import xarray as xr

from gravmodel.conventions import PERMANENT_C20, tide_system_of
from gravmodel.field import name_of
from gravmodel.support.errors import InputError, warn
from solver.constants import GRADIENT_DEGREE
from solver.forces.dealiasing import Dealiasing
from solver.forces.ephemeris import Ephemeris
from solver.forces.field import field_gradient
from solver.forces.ocean_tide import OceanTide
from solver.forces.pole_tide import MEAN_POLES, OceanPoleTide, SolidPoleTide
from solver.forces.protocols import DirectForce, Expansion, HarmonicForce
from solver.forces.relativity import DE_SITTER_SIGNS, Relativity
from solver.forces.solid_tide import SolidTide
from solver.forces.static import StaticField
from solver.forces.third_body import PLANETS, IndirectJ2, PointMasses
from solver.forces.truncation import Truncation
from solver.forces.user import CheckedForce, UserForce
from solver.forces.windows import WindowedField, Windows
from solver.frames import Epochs
from solver.frames.epochs import orient

# The lowest radius is rounded down to this, in m, so that both satellites share one series.
_RADIUS_STEP = 5e3


class Background:
    """Everything that gravity does to a satellite, apart from the central term.

    Parameters
    ----------
    static
        The a priori field, with or without time-variable terms.
    ocean_tides
        Models of ocean and atmospheric tides, which add up.
    ocean_pole_tide
        Desai's coefficients.
    minor_tides
        Whether to infer the lines that an ocean tide model lacks.
    mean_pole
        ``"linear"`` (the IERS convention since 2018) or ``"iers2010"``.
    ephemeris
        A JPL kernel (``.bsp``) to use instead of DE421.
    de_sitter
        The sign of the de Sitter term: as in ``"groops"``, or as in ``"iers2010"``.
    forces
        Further forces: each a `DirectForce`, a `HarmonicForce`, or a function of `epochs`,
        position and velocity (epoch, 3) that returns the acceleration. All is celestial and in
        SI. They act on both satellites, and their gradients are neglected.
    negligible
        An acceleration in m/s². Each harmonic model ends where its higher degrees add less than
        this, as an RMS over the sphere through the lowest position. Degrees up to 100 always act.

    Attributes
    ----------
    static, earth_gravity_constant, radius
        The a priori field, and its constants.
    tide_system
        That of the static field; ``"zero_tide"`` is assumed, with a warning, if it names none.
    models, missing
        What is applied and what was not supplied, in words. AOD1B comes in through `along`
        and is in neither list.
    """

    def __init__(
        self,
        static: xr.Dataset,
        *,
        ocean_tides: Sequence[xr.Dataset] = (),
        ocean_pole_tide: xr.Dataset | None = None,
        minor_tides: bool = True,
        mean_pole: str = "linear",
        ephemeris: str | PathLike[str] | None = None,
        de_sitter: str = "groops",
        forces: Sequence[UserForce] = (),
        negligible: float = 0.0,
    ) -> None:
        _check_choice("mean_pole", mean_pole, MEAN_POLES)
        _check_choice("de_sitter", de_sitter, DE_SITTER_SIGNS)
        if not 0 <= negligible < np.inf:
            raise InputError(f"negligible is an acceleration of 0 m/s² or more, not {negligible}")
        self._negligible = negligible
        if isinstance(ocean_tides, xr.Dataset):
            ocean_tides = [ocean_tides]
        self.static, self._static = static, StaticField(static)
        self.earth_gravity_constant = self._static.earth_gravity_constant
        self.radius = self._static.radius
        self.tide_system = _tide_system(static)
        bodies = Ephemeris(ephemeris)
        self._direct: list[DirectForce] = [
            PointMasses("moon", ("moon",), bodies),
            PointMasses("sun", ("sun",), bodies),
            PointMasses("planets", PLANETS, bodies),
            IndirectJ2(bodies),
            Relativity(self.earth_gravity_constant, bodies, de_sitter),
        ]
        self._harmonic: list[HarmonicForce] = [
            self._static,
            SolidTide(self.tide_system, bodies),
            SolidPoleTide(mean_pole),
            *(OceanTide(model, minor_tides) for model in ocean_tides),
        ]
        self.missing = [] if ocean_tides else ["ocean tides"]
        if ocean_pole_tide is None:
            self.missing.append("ocean pole tide")
        else:
            self._harmonic.append(OceanPoleTide(ocean_pole_tide, mean_pole))
        for force in forces if isinstance(forces, Iterable) else [forces]:
            if hasattr(force, "expand"):
                self._harmonic.append(cast(HarmonicForce, force))
            else:
                self._direct.append(CheckedForce(force, [known.name for known in self._direct]))
        self.models = [force.description for force in self._harmonic]
        self.models += [force.description for force in self._direct]

    def along(self, epochs: Epochs, aod: xr.Dataset | None = None) -> "Forces":
        """Prepare what depends on time alone, to be shared by all satellites and iterations.

        `aod` holds AOD1B's ``glo`` coefficients over (time, degree, order). It is an InputError
        if they do not cover the epochs.
        """
        if not len(epochs) or (epochs.time[1:] < epochs.time[:-1]).any():
            raise ValueError("forces need at least one epoch, and epochs in order of time")
        harmonic, breaks = self._harmonic, None
        if aod is not None:
            dealiasing = Dealiasing(aod, epochs.time)
            harmonic, breaks = [*harmonic, dealiasing], dealiasing.steps
        windows = Windows.around(epochs.time, breaks)
        constants = self.earth_gravity_constant, self.radius
        return Forces(epochs, windows, harmonic, self._direct, constants, self._negligible)

    def gradient(
        self, epochs: Epochs, position: np.ndarray, max_degree: int = GRADIENT_DEGREE
    ) -> np.ndarray:
        """Return the static field's gravity gradient (n, 3, 3) without the central term.

        Positions and result are celestial. Time-variable terms are taken at the middle epoch.
        """
        c, s = self._static.at(epochs.time[len(epochs) // 2], max_degree)
        terrestrial = epochs.to_terrestrial(position)
        tensor = field_gradient(c, s, self.earth_gravity_constant, self.radius, terrestrial)
        tensor = epochs.rotation.swapaxes(1, 2) @ tensor @ epochs.rotation
        return (tensor + tensor.swapaxes(1, 2)) / 2


class Forces:
    """The background models at fixed `epochs`. Make them with `Background.along`."""

    def __init__(
        self,
        epochs: Epochs,
        windows: Windows,
        harmonic: Sequence[HarmonicForce],
        direct: Sequence[DirectForce],
        constants: tuple[float, float],
        negligible: float = 0.0,
    ) -> None:
        self.epochs = epochs
        self._windows = windows
        self._constants = constants
        nodes = orient(windows.nodes, epochs.orientation)
        self._names = [force.name for force in harmonic]
        self._parts = [Truncation(force.expand(nodes), negligible) for force in harmonic]
        self._fields: dict[tuple[int, ...], WindowedField] = {}
        self._direct = {force.name: force.along(epochs) for force in direct}

    def acceleration(self, position: np.ndarray, velocity: np.ndarray) -> np.ndarray:
        """Return the acceleration (n, 3) without the central term -GM r/r³. All is celestial."""
        self._check(position, velocity)
        parts = self._felt_at(position)
        if (degrees := tuple(part.max_degree for part in parts)) not in self._fields:
            self._fields[degrees] = WindowedField(self._windows, parts, *self._constants)
        total = self._from_field(self._fields[degrees], position)
        for force in self._direct.values():
            total += force(position, velocity)
        return total

    def terms(self, position: np.ndarray, velocity: np.ndarray) -> dict[str, np.ndarray]:
        """Return the parts of `acceleration` by name. This is slower, and meant for checks."""
        self._check(position, velocity)
        terms = {name: force(position, velocity) for name, force in self._direct.items()}
        for name, part in zip(self._names, self._felt_at(position), strict=True):
            field = WindowedField(self._windows, [part], *self._constants)
            terms[name] = terms.get(name, 0.0) + self._from_field(field, position)
        return terms

    def _felt_at(self, position: np.ndarray) -> list[Expansion]:
        lowest = np.sqrt(np.vecdot(position, position).min())
        radius = np.maximum(np.floor(lowest / _RADIUS_STEP), 1) * _RADIUS_STEP
        return [part.felt_at(radius) for part in self._parts]

    def _from_field(self, field: WindowedField, position: np.ndarray) -> np.ndarray:
        return self.epochs.to_celestial(field.acceleration(self.epochs.to_terrestrial(position)))

    def _check(self, position: np.ndarray, velocity: np.ndarray) -> None:
        shape = (len(self.epochs), 3)
        if np.shape(position) != shape or np.shape(velocity) != shape:
            raise ValueError(f"position and velocity must have the shape {shape}, a row per epoch")


def _check_choice(name: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(f"{name} is one of {', '.join(choices)}, not {value!r}")


def _tide_system(static: xr.Dataset) -> str:
    if (tide_system := tide_system_of(static)) in PERMANENT_C20:
        return tide_system
    warn(
        f"the static field {name_of(static)} states no tide system, and its C20 fits none, so "
        "zero-tide is assumed; add `tide_system` to its header"
    )
    return "zero_tide"
