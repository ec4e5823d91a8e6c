"""Makes the pipeline's calls as tasks: side by side, kept in memory or on disk, and resumable.

A task's key is a digest of its function, all its arguments, and the program itself. So a run finds
what an earlier one finished, a change invalidates what follows from it, and nothing stale is read.
"""

import hashlib
import json
from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from gravmodel.support.errors import collected_warnings, warn
from gravmodel.support.threads import read_in_threads
from solver.config.schema import Configuration
from solver.diagnosis import check_coverage, diagnose
from solver.equations.adjustment.state import Phase
from solver.equations.estimate_noise import estimate_noise
from solver.equations.fit_orbits import fit_orbits
from solver.equations.linearise import ObservationEquations, linearise
from solver.estimation.steps import add_normals, form_normals, solve_normals
from solver.execution.fingerprint import day_fingerprint
from solver.execution.job import Job
from solver.execution.runner import Runner
from solver.execution.store import Deferred, MemoryEntry, Store, program_digest
from solver.execution.tasks import Call, Kind, Task
from solver.forces import Background
from solver.inputs.opening import Inputs
from solver.pipeline import Start, set_up
from solver.plan import Plan
from solver.screening.screen import screen_day

_READING = "reading and forces"
_KINDS: dict[Callable[..., Any], Kind] = {
    screen_day: Kind(_READING, "", inline=True),
    linearise: Kind(_READING, "Reading data, evaluating forces"),
    check_coverage: Kind(_READING, "Counting arcs"),
    ObservationEquations.about: Kind("", "", inline=True),
    form_normals: Kind("normals", "normals to degree {degree}"),
    add_normals: Kind("normals", "adding up the normals"),
    solve_normals: Kind("solving", "solving"),
    fit_orbits: Kind("orbit fit and residuals", "fitting orbits"),
    estimate_noise: Kind("noise model", "estimating the noise"),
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
    """Yield the tasks among some arguments, with each inline task replaced by its needs."""
    if isinstance(value, Task):
        yield from value.needs if value.kind.inline else [value]
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _tasks_in(item)


class TaskExecutor:
    """The executor of one solution. Without a `store`, the results stay in memory."""

    def __init__(self, job: Job, runner: Runner, store: Store | None = None) -> None:
        self.job, self.runner, self.store = job, runner, store
        self._plan: Plan | None = None
        self._warnings = list(job.warnings)
        self._files: dict[str, dict[str, Any]] = {}

    def set_up(self, days: list[np.datetime64]) -> Start:
        """Set the method up for some of the job's days."""
        job = self.job
        return set_up(
            self, job.inputs, days, job.background, job.configuration, job.parameters, job.signal
        )

    @property
    def warnings(self) -> list[str]:
        """All that the job, and the tasks whose results were taken, have warned of."""
        return sorted(self._warnings)

    def during(self, plan: Plan) -> "TaskExecutor":
        """Return the executor of one iteration's calls. It shares the store and the warnings."""
        executor = copy(self)
        executor._plan = plan
        return executor

    def __call__(self, step: Callable[..., Any], /, *arguments: Any, **options: Any) -> Task:
        """Return the promise of a step's result."""
        kind, plan = _KINDS[step], self._plan
        if plan and kind.description:
            words = kind.description.format(degree=plan.degree)
            kind = replace(kind, description=f"Iteration {plan.number}: {words}")
        if plan and step is form_normals:
            kind = self._of_normals(kind, plan)
        return self.task(kind, step, *arguments, **options)

    def _of_normals(self, kind: Kind, plan: Plan) -> Kind:
        settings, final = self.job.configuration, plan.phase is Phase.FINAL
        return replace(
            kind,
            stage=kind.stage if final else "normals for learning",
            wide=plan.degree > _WIDE_DEGREE or settings.estimation.rows == "textbook",
            transient=not (final and settings.estimation.save_normals),
            # Memory holds only their sum, unless each day's are needed again and again.
            inline=self.store is None and (final or settings.weighting.leave_one_day_out is None),
        )

    def task(self, kind: Kind, step: Callable[..., Any], *arguments: Any, **options: Any) -> Task:
        """Return the promise of any call. Arguments that are no JSON need an `identity`."""
        key, entry = "", None if kind.inline else MemoryEntry()
        if self.store:
            files = self._files_of(arguments[-1]) if step is screen_day else None
            key = f"{step.__name__}-{self._digest(files, arguments, options)}"
        place = self.store.entry(key, self.job) if self.store and entry else entry
        deferred = {name: self._deferred(option) for name, option in options.items()}
        call = Call(step, tuple(map(self._deferred, arguments)), deferred, place)
        return Task(kind, key, call, tuple(_tasks_in([*arguments, *options.values()])))

    def fingerprint(self, days: list[np.datetime64], *more: Any) -> str:
        """Return a digest of all that the solution of some days depends on."""
        job = self.job
        settings = job.configuration.for_steps(), job.configuration.name, job.max_degree
        files = read_in_threads(self._files_of, map(str, days))
        return self._digest(list(map(str, days)), files, settings, job.signal, more)

    def _files_of(self, day: str) -> dict[str, Any]:
        if day not in self._files:
            self._files[day] = day_fingerprint(self.job.inputs, self.job.configuration, day)
        return self._files[day]

    def _digest(self, *parts: Any) -> str:
        text = json.dumps(
            [program_digest(), self.job.nonce, parts], default=self._identity, sort_keys=True
        )
        return hashlib.sha256(text.encode()).hexdigest()[:24]

    def _identity(self, value: Any) -> Any:
        """Stand in, within a key, for an argument that JSON does not know."""
        if isinstance(value, Task):
            return value.key
        if isinstance(value, Configuration):
            return value.model_dump(), [(path.name, digest) for path, digest in self.job.stamps]
        if isinstance(value, Path):  # The stamps speak for its content, wherever it lies.
            return value.name
        if isinstance(value, date | timedelta):
            return str(value)
        # The configuration and the day's fingerprint speak for these, or else the job's nonce.
        if isinstance(value, Inputs | Background) or callable(value):
            return None
        if isinstance(value, xr.Dataset):
            arrays = (item.to_numpy().tobytes() for item in value.variables.values())
            return hashlib.sha256(b"".join(arrays)).hexdigest(), value.attrs
        return value.identity

    def _deferred(self, argument: Any) -> Any:
        if isinstance(argument, list):
            return list(map(self._deferred, argument))
        if isinstance(argument, Task):
            return argument.call if argument.kind.inline else argument.entry
        return _BackgroundOf(self.job) if isinstance(argument, Background) else argument

    def value(self, result: Task) -> Any:
        """Return a task's result, and issue its new warnings."""
        try:
            with collected_warnings() as messages:
                self.runner.ensure([result])
                if isinstance(value := result.entry.load(), Exception):
                    raise value
                return value
        finally:
            for message in messages:
                if message not in self._warnings:
                    self._warnings.append(message)
                    warn(message)
