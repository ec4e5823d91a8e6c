"""What every task of a run needs: the data, the settings and the background models."""

import threading
import uuid
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from gravmodel.support.errors import InputError, collected_warnings, warn
from l1bio.cache import content_digest
from solver.config.loading import as_configuration, configure
from solver.config.schema import Configuration, JobSettings, Models
from solver.config.section import Section
from solver.data.tables import Source
from solver.equations.parameters.terms import ParameterGroup
from solver.estimation.regularisation.expected import expected_signal
from solver.execution.fingerprint import names_read
from solver.forces import Background
from solver.forces.loading import build_background, missing_models, split_models
from solver.forces.user import UserForce
from solver.inputs.opening import Data, Inputs, open_inputs

_lock = threading.Lock()


@lru_cache(maxsize=2)
def _load(models: Models, _stamps: tuple[Any, ...]) -> tuple[Background, list[str]]:
    """Read the model files once in each process, and keep what they warn of."""
    with collected_warnings() as messages:
        return build_background(models, {}), messages


def file_stamps(setting: Any) -> tuple[Any, ...]:
    """Return the path and the digest of every file that a setting, or any within it, names."""
    if isinstance(setting, Path):
        files = sorted(setting.rglob("*")) if setting.is_dir() else [setting]
        return tuple((file, content_digest(file)) for file in files if not file.is_dir())
    within = tuple(vars(setting).values()) if isinstance(setting, Section) else setting
    return sum(map(file_stamps, within), ()) if isinstance(within, tuple) else ()


@dataclass(frozen=True, eq=False)
class Job:
    """Data and a complete configuration. One of files alone is small, and travels to workers."""

    inputs: Inputs
    configuration: Configuration
    days: list[np.datetime64]
    stamps: tuple[Any, ...]
    missing_models: list[str]
    warnings: list[str]
    parameters: tuple[ParameterGroup, ...] = ()
    given_background: Background | None = None
    nonce: str = ""
    """Random if data, models or code were given in memory, since no digest can vouch for those."""
    signal: xr.Dataset | None = None
    """What a regularised solution expects."""

    @property
    def max_degree(self) -> int:
        """The highest degree to estimate."""
        assert self.configuration.job.max_degree is not None
        return self.configuration.job.max_degree

    @property
    def background(self) -> Background:
        """The background models."""
        if self.given_background:
            return self.given_background
        with _lock:
            return _load(self.configuration.models, self.stamps)[0]

    @property
    def models(self) -> list[str]:
        """What is applied, in words."""
        settings = self.configuration.models
        cut = f", to degree {settings.aod_degree} at most" if settings.aod_degree else ""
        aod = [f"AOD1B glo, linear in time{cut}"] * settings.aod
        orientation = self.inputs.orientation(self.configuration)
        return [*self.background.models, orientation.description, *aod]

    def files(self, days: Sequence[np.datetime64]) -> list[str]:
        """Return the names of the files that some days are solved from, models included."""
        models = {path.name for path, _ in self.stamps}
        return sorted(names_read(self.inputs, days, self.configuration) | models)


def start_job(
    data: Data,
    configuration: Configuration | str,
    max_degree: int | None = None,
    forces: Sequence[UserForce] = (),
    parameters: Sequence[ParameterGroup] = (),
    *,
    span: int | None = None,
    regularise: bool | None = None,
    signal_from: Source | None = None,
    **models: Any,
) -> Job:
    """Check all that can be checked before any long work."""
    settings, given = split_models(as_configuration(configuration), models)
    in_memory = isinstance(signal_from, xr.Dataset)
    changes: dict[str, Any] = {"max_degree": max_degree, "span": span, "regularise": regularise}
    changes["signal_from"] = False if in_memory else signal_from
    settings = configure(settings, job={k: item for k, item in changes.items() if item is not None})
    if in_memory and not settings.job.regularise:
        raise InputError("signal_from serves only a regularised solution; add regularise=True")
    if settings.models.static is None and "static" not in given:
        raise InputError("no a priori field: give --static FILE, or static under [models]")
    if settings.job.max_degree is None:
        raise InputError("no degree to solve to: give --max-degree N, or max_degree under [job]")
    groups = (parameters,) if callable(parameters) else tuple(parameters)
    with collected_warnings(pass_on=True) as messages:
        inputs = open_inputs(data, given.get("aod"), given.get("earth_orientation"))
        days, stamps = inputs.days(settings), file_stamps(settings.for_steps())
        background = build_background(settings.models, given, forces) if given or forces else None
        for message in () if background else _load(settings.models, stamps)[1]:
            warn(message)
        inputs.orientation(settings).require(*np.array([days[0], days[-1] + 1], "datetime64[ns]"))
        if missing := missing_models(settings.models, given):
            warn(f"not supplied, and so not removed from the solution: {', '.join(missing)}")
    nonce = uuid.uuid4().hex if background or groups or inputs.catalogue.in_memory else ""
    job = Job(inputs, settings, days, stamps, missing, messages, groups, background, nonce)
    if not settings.job.regularise:
        return job
    series = signal_from if in_memory else settings.job.signal_from
    return replace(job, signal=expected_signal(series, job.background.static, job.max_degree))


def by_solution(
    days: Sequence[np.datetime64], settings: JobSettings
) -> dict[str, list[np.datetime64]]:
    """Group days by the name of their solution: ``2019-07``, or its first and last day."""
    groups: dict[str, list[np.datetime64]] = {}
    for day in days:
        name = str(day)[:7] if settings.monthly else f"{days[0]}_{days[-1]}"
        if span := settings.span:
            first = day - (day - np.datetime64(str(settings.start or days[0]))).astype(int) % span
            name = f"{first}_{first + span - 1}" if span > 1 else str(first)
        groups.setdefault(name, []).append(day)
    return groups
