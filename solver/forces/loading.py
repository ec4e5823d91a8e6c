"""The background models of a configuration, from its files or from datasets."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import xarray as xr

import gravmodel
from gravmodel.support.errors import InputError
from gravmodel.support.units import dequantify
from l1bio.tide_models import read_tide_model
from solver.config.loading import as_configuration, configure
from solver.config.schema import Configuration, Models
from solver.forces import Background
from solver.forces.user import UserForce

#: The models that are coefficients: what each holds, what it is for, and its name if it is absent.
_KINDS = {
    "static": ("gravity_field", "the static field", "static field"),
    "ocean_tides": ("ocean_tides", "a tide model", "ocean tides"),
    "ocean_pole_tide": ("ocean_pole_tide", "the ocean pole tide", "ocean pole tide"),
    "atmospheric_tides": ("ocean_tides", "a tide model", "atmospheric tides"),
}
_WITH_THE_DATA = ("aod", "earth_orientation")


def split_models(
    configuration: Configuration, models: dict[str, Any]
) -> tuple[Configuration, dict[str, Any]]:
    """Put files and plain settings into the configuration. Return it and the other models."""
    plain = str | PathLike | bool | int | float
    settings = {key: item for key, item in models.items() if isinstance(item, plain)}
    given = {key: item for key, item in models.items() if not isinstance(item, plain | None)}
    # What a dataset replaces is switched off, which also refuses a name that is no model.
    replaced = {key: key == "aod" for key in given}
    changed = configure(configuration, models=settings | replaced)
    if wrong := sorted(given.keys() - {*_KINDS, *_WITH_THE_DATA}):
        raise InputError(f"models.{wrong[0]} cannot be a {type(given[wrong[0]]).__name__}")
    return changed, given


def _model(key: str, settings: Models, given: dict[str, Any]) -> xr.Dataset | None:
    (content, purpose, _), path = _KINDS[key], getattr(settings, key)
    if key in given:
        if not isinstance(model := given[key], xr.Dataset):
            raise InputError(f"{key} must be a file or a dataset, not a {type(model).__name__}")
        found = model.attrs.get("content", content)
    elif isinstance(path, Path):
        model = read_tide_model(path) if content == "ocean_tides" else gravmodel.read(path)
        found = model.attrs.get("content", "something else")
    else:
        return None
    if found != content:
        raise InputError(f"this holds {found.replace('_', ' ')}, but was given as {purpose}", path)
    return dequantify(model)


def up_to(model: xr.Dataset, degree: int | None) -> xr.Dataset:
    """Cut a model that goes beyond a degree."""
    if degree is None or model.sizes.get("degree", 0) <= degree + 1:
        return model
    return gravmodel.truncate(model, degree)


def build_background(
    settings: Models, given: dict[str, Any], forces: Sequence[UserForce] = ()
) -> Background:
    """Return the forces of the models that are `given` as datasets, and of the others' files."""
    static, ocean, pole, atmosphere = (_model(key, settings, given) for key in _KINDS)
    if static is None:
        raise InputError("no a priori field: give --static FILE, or static under [models]")
    tides = [
        up_to(model, settings.tide_degree) for model in (ocean, atmosphere) if model is not None
    ]
    return Background(
        up_to(static, settings.static_degree),
        ocean_tides=tides,
        ocean_pole_tide=None if pole is None else up_to(pole, settings.ocean_pole_tide_degree),
        minor_tides=settings.minor_tides,
        mean_pole=settings.mean_pole,
        ephemeris=settings.ephemeris,
        de_sitter=settings.de_sitter,
        forces=forces,
        negligible=settings.negligible,
    )


def missing_models(settings: Models, given: dict[str, Any]) -> list[str]:
    """Return the models that were not supplied, in words."""
    absent = [_KINDS[key][2] for key in _KINDS if not (key in given or getattr(settings, key))]
    return absent + ["AOD1B"] * (not settings.aod)


def load_background(
    configuration: Configuration | str = "default",
    *,
    forces: Sequence[UserForce] = (),
    **models: Any,
) -> Background:
    """Return the background forces that a configuration names, for `linearise`.

    Parameters
    ----------
    configuration
        A `Configuration`, or a strategy's name.
    forces
        Further forces, as `solver.forces.Background` takes them.
    **models
        Any setting of ``[models]``. `static`, `ocean_tides`, `atmospheric_tides` and
        `ocean_pole_tide` may be files or datasets.

    Returns
    -------
    solver.forces.Background
    """
    if elsewhere := sorted(models.keys() & _WITH_THE_DATA):
        raise InputError(f"{elsewhere[0]} comes with the screened data, so give it to `screen`")
    configuration, given = split_models(as_configuration(configuration), models)
    return build_background(configuration.models, given, forces)
