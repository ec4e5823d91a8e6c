"""An output folder has one owner: one solution, or a series of them in subfolders."""

import hashlib
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from gravmodel.formats.finding import MONTH_FOLDERS
from gravmodel.support.errors import InputError, collected_warnings, warn
from solver.config.loading import load_configuration
from solver.config.schema import Configuration
from solver.execution.job import Job, by_solution
from solver.outputs.results import (
    OR_OVERWRITE,
    SUMMARY,
    Result,
    move_together,
    publish,
    refuse_foreign,
)
from solver.outputs.writing import CONFIGURATION, Request

# These choose days and files, and leave the solution of a day as it is.
_FREE_SETTINGS = (
    "job.start",
    "job.end",
    "estimation.save_normals",
    "product.save_orbits",
    "description",
)


class OutputFolder:
    """Where a job's solutions go, and which earlier results they replace."""

    def __init__(self, root: Path, request: Request, overwrite: bool = False) -> None:
        self.root, self._request, self._overwrite = root, request, overwrite
        self.solutions = by_solution(request.job.days, request.job.configuration.job)
        self._lock = threading.Lock()
        top, series = Result.at(root), _series_in(root)
        first, *others = self.solutions
        self._is_series = bool(others or series or (top and top not in self._in_the_way(first)))

    def folder_of(self, name: str) -> Path:
        """Return the folder of a solution. A lone one needs no subfolder."""
        return self.root / name if self._is_series else self.root

    def finished(self, name: str, fingerprint: str) -> Result | None:
        """Return the result of exactly this computation, if all its files are there unchanged."""
        for result in self._in_the_way(name):
            names = {*result.summary["outputs"], *self._request.names}
            is_same = result.summary.get("fingerprint") == fingerprint
            if is_same and all(map(result.is_unchanged, names)):
                return result
        return None

    def publish(self, name: str, staging: Path, summary: dict[str, Any]) -> None:
        """Put a solution's staged files in place."""
        self.make_room()
        with self._lock:
            folder, replaced = self.folder_of(name), self._in_the_way(name)
            if not self._overwrite:
                refuse_foreign(folder, summary["outputs"], replaced)
            publish(staging, folder, summary | {"data": _data_of(self._request.job)}, replaced)

    def make_room(self) -> None:
        """Move a lone solution into its subfolder, once it is to be one of a series."""
        with self._lock:
            top = Result.at(self.root) if self._is_series else None
            if top and top.days and not Result.at(folder := self.root / self._name_of(top)):
                refuse_foreign(folder, [path.name for path in top.files], [])
                folder.mkdir(exist_ok=True)
                move_together([(path, folder / path.name) for path in reversed(top.files)])

    def _results(self) -> list[Result]:
        return [*filter(None, [Result.at(self.root)]), *_series_in(self.root)]

    def _in_the_way(self, name: str) -> list[Result]:
        """Return the results that have this name, or some of its days."""
        days = set(map(str, self.solutions[name]))
        return [
            result
            for result in self._results()
            if not result.days or result.days & days or self._name_of(result) == name
        ]

    def _name_of(self, result: Result) -> str:
        """Return the name that a result has, or would have, in a series."""
        if result.folder != self.root:
            return result.folder.name
        days, settings = list(np.array(sorted(result.days), "M8[D]")), _settings_of(result)
        names = by_solution(days, settings.job) if settings else {}
        return next(iter(names)) if len(names) == 1 else f"{days[0]}_{days[-1]}"

    def check(self, fingerprint_of: Callable[[str], str]) -> None:
        """Refuse whatever would lose a result or an input, unless that has been asked for."""
        if self._overwrite:
            return
        job, going = self._request.job, list[Result]()
        for name, days in self.solutions.items():
            going += (replaced := self._in_the_way(name))
            for result in replaced:
                # The same data and models may have been moved.
                cause = _other_job(result, job, days)
                if cause and not self.finished(name, fingerprint_of(name)):
                    cause = f"this folder holds another job's result: {cause}"
                    raise InputError(f"{cause}; {OR_OVERWRITE}", result.folder)
            refuse_foreign(self.folder_of(name), [SUMMARY, *self._request.names], replaced)
        moving = [result for result in self._results() if result.folder == self.root]
        inputs = {path.resolve() for path, _ in job.stamps}
        for path in (path for result in going + moving for path in result.files):
            if path.resolve() in inputs:
                raise InputError(f"this is an input of the run; {OR_OVERWRITE}", path)
        _check_series([result for result in self._results() if result not in going], job)


def _series_in(root: Path) -> list[Result]:
    return list(filter(None, map(Result.at, sorted(root.glob(MONTH_FOLDERS)))))


def _settings_of(result: Result) -> Configuration | None:
    try:
        with collected_warnings():
            is_there = result.is_unchanged(CONFIGURATION)
            return load_configuration(result.folder / CONFIGURATION) if is_there else None
    except InputError:
        return None


def _data_of(job: Job) -> str:
    """Return a digest of the data folder's path, which a published summary must not show."""
    folder = job.inputs.catalogue.folder
    return hashlib.sha256(bytes(Path(folder).resolve()) if folder else b"").hexdigest()[:24]


def _other_job(result: Result, job: Job, days: list[np.datetime64]) -> str:
    """Say why a result is no earlier run of this job, if it is none."""
    if not result.days:
        return "a combination"
    if lost := sorted(result.days - set(map(str, days))):
        return f"it has {len(lost)} day(s) from {lost[0]} that this solution would lack"
    if (settings := _settings_of(result)) is None:
        return f"its {CONFIGURATION} is missing or has been changed"
    before, now = (dict(_flat(item.model_dump())) for item in (settings, job.configuration))
    changed = [key for key in before | now if before.get(key) != now.get(key)]
    if changed := [key for key in changed if key not in _FREE_SETTINGS]:
        return f"it differs in {', '.join(changed[:3])}" + " and more" * (len(changed) > 3)
    return "it is of other data" * (result.summary.get("data", _data_of(job)) != _data_of(job))


def _flat(settings: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in settings.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value.resolve() if isinstance(value, Path) else value


def _check_series(staying: list[Result], job: Job) -> None:
    """See that the new solutions can be read as one series with those that stay."""
    for result in staying:
        if bool(result.summary["regularisation"]) != job.configuration.job.regularise:
            cause = (
                "a series cannot mix regularised and plain solutions, and this is the other kind"
            )
            raise InputError(f"{cause}; {OR_OVERWRITE}", result.folder)
    if others := {result.summary["strategy"] for result in staying} - {job.configuration.name}:
        warn(f"other solutions in the output folder have the strategy {', '.join(sorted(others))}")
