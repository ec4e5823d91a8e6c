"""Makes the pipeline's calls as tasks: side by side, kept in memory or on disk, and resumable.

A task's key is a digest of its function, its arguments, the keys of the tasks among them, the
settings that it reads, and the program itself. So a run finds what an earlier one finished, a
change invalidates exactly what follows from it, and nothing stale is ever read.
"""

import hashlib
import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

import solver.steps as steps
from gravmodel.support.errors import collected_warnings, warn
from solver.config.schema import Configuration
from solver.execution.job import Job, file_stamps
from solver.execution.runner import Runner
from solver.execution.store import MemoryEntry, Store, program_digest
from solver.execution.tasks import Call, Deferred, Kind, Task
from solver.forces import Background
from solver.inputs import day_fingerprint
from solver.inputs.opening import Inputs
from solver.pipeline import Pipeline
from solver.steps import checks
from solver.steps.diagnosis import diagnose
from solver.steps.normals import add_normals, solve_if_precise
from solver.steps.screening import screen_day

_READING = "reading and forces"
_KINDS: dict[Callable[..., Any], Kind] = {
    screen_day: Kind(_READING, "", inline=True),
    steps.linearise: Kind(_READING, "Reading data, evaluating forces", bulky=True),
    checks.check_coverage: Kind(_READING, "Counting arcs"),
    steps.ObservationEquations.about: Kind("", "", inline=True),
    steps.form_normals: Kind("normals", "{iteration}: normals to degree {degree}", bulky=True),
    add_normals: Kind("normals", "Adding up the normals", bulky=True),
    steps.solve_normals: Kind("solving", "{iteration}: solving"),
    solve_if_precise: Kind("solving", "{iteration}: solving"),
    steps.fit_orbits: Kind("orbit fit and residuals", "{iteration}: fitting orbits", bulky=True),
    steps.estimate_noise: Kind("noise model", "{iteration}: estimating the noise"),
    checks.largest_orbit_correction: Kind("noise model", ""),
    checks.check_convergence: Kind("noise model", ""),
    checks.check_ground_track: Kind("noise model", ""),
    diagnose: Kind("noise model", ""),
}
# Above this degree the normals are too large to form several at once on one machine.
_WIDE_DEGREE = 60


@dataclass(frozen=True)
class _BackgroundOf(Deferred):
    """A worker reads the models itself."""

    job: Job

    def load(self) -> Background:
        return self.job.background


def _tasks_in(value: Any) -> Iterator[Task]:
    """Yield the tasks among some arguments, and for an inline task those that it needs."""
    if isinstance(value, Task):
        yield from value.needs if value.kind.inline else [value]
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _tasks_in(item)


def _identity(value: Any) -> Any:
    """Stand in, within a key, for an argument that JSON does not know."""
    if isinstance(value, Task):
        return value.key
    # What matters of these is told by `_settings`, or by the job's nonce.
    if isinstance(value, Job | Inputs | Configuration | Background) or callable(value):
        return None
    if isinstance(value, xr.Dataset):
        arrays = (item.to_numpy().tobytes() for item in value.variables.values())
        return hashlib.sha256(b"".join(arrays)).hexdigest()
    return value.identity


def _settings(step: Callable[..., Any], arguments: tuple[Any, ...], job: Job) -> Any:
    """Return the files and settings that a step reads. Others reach it through its arguments."""
    configuration = job.configuration
    if step is screen_day:
        day = np.datetime64(arguments[-1])
        around = (day + np.arange(2)).astype("datetime64[ns]")
        orientation = job.inputs.orientation(configuration).interpolate(around).tolist()
        return day_fingerprint(job.inputs.catalogue, day, configuration), orientation
    if step is steps.linearise:
        models = configuration.models.model_dump(mode="json")
        return models, job.stamps, configuration.orbit.approach
    elsewhere: dict[str, Any] = dict.fromkeys(("name", "description", "job", "models"), True)
    elsewhere |= {"screening": True, "estimation": {"save_normals"}}
    stamps = file_stamps(configuration.aliasing) if configuration.aliasing else ()
    return configuration.model_dump(mode="json", exclude=elsewhere), stamps


class TaskExecutor:
    """The executor of one solution. Without a `store`, the results stay in memory."""

    def __init__(self, job: Job, runner: Runner, store: Store | None = None) -> None:
        self.job, self.runner, self.store = job, runner, store
        self.iterations, self._final = 0, False
        self._warnings = list(job.warnings)

    def pipeline(self, days: list[np.datetime64]) -> Pipeline:
        """Set the method up for some of the job's days."""
        job = self.job
        return Pipeline(self, job.inputs, days, job.background, job.configuration, job.parameters)

    def all_warnings(self, last: Task) -> list[str]:
        """Return all that the job has warned of, up to a task that follows from all others."""
        self.value(last)
        return sorted(self._warnings)

    def begin_iteration(self, final: bool) -> None:
        """Take note that the calls from here on belong to the next iteration."""
        self.iterations, self._final = self.iterations + 1, final

    def __call__(self, step: Callable[..., Any], /, *arguments: Any, **options: Any) -> Task:
        """Return the promise of a step's result."""
        kind = _KINDS[step]
        degree = arguments[1] if step is steps.form_normals else None
        words = kind.description.format(iteration=f"Iteration {self.iterations}", degree=degree)
        kind = replace(self._of_normals(kind, degree) if degree else kind, description=words)
        return self.task(kind, step, *arguments, **options)

    def _of_normals(self, kind: Kind, degree: int) -> Kind:
        estimation, weighting = self.job.configuration.estimation, self.job.configuration.weighting
        return replace(
            kind,
            stage=kind.stage if self._final else "normals for learning",
            wide=degree > _WIDE_DEGREE or estimation.rows == "textbook",
            transient=not (self._final and estimation.save_normals),
            # Memory holds only their sum, unless each day's are needed again and again.
            inline=self.store is None and (self._final or weighting.leave_one_day_out is None),
        )

    def task(self, kind: Kind, step: Callable[..., Any], *arguments: Any, **options: Any) -> Task:
        """Return the promise of any call. Arguments that are no JSON need an `identity`."""
        key, entry = "", None if kind.inline else MemoryEntry()
        if self.store:
            parts = program_digest(), self.job.nonce, _settings(step, arguments, self.job)
            text = json.dumps([parts, arguments, options], default=_identity, sort_keys=True)
            key = f"{step.__name__}-{hashlib.sha256(text.encode()).hexdigest()[:24]}"
        place = self.store.entry(key, self.job, kind.bulky) if self.store and entry else entry
        deferred = {name: self._deferred(option) for name, option in options.items()}
        call = Call(step, tuple(map(self._deferred, arguments)), deferred, place)
        return Task(kind, key, call, tuple(_tasks_in([*arguments, *options.values()])))

    def _deferred(self, argument: Any) -> Any:
        if isinstance(argument, list):
            return list(map(self._deferred, argument))
        if isinstance(argument, Task):
            return argument.call if argument.kind.inline else argument.entry
        return _BackgroundOf(self.job) if isinstance(argument, Background) else argument

    def value(self, result: Task) -> Any:
        """Return a task's result, and issue those of its warnings that are new."""
        try:
            with collected_warnings() as messages:
                self.runner.ensure([result])
                return result.entry.load()
        finally:
            for message in messages:
                if message not in self._warnings:
                    self._warnings.append(message)
                    warn(message)
