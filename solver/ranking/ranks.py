"""Rank gravity models by how well they explain the ranging of some days."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from gravmodel.field import describe, name_of, time_span
from gravmodel.support.errors import InputError, collected_warnings, warn
from solver.config.observables import ranging_in_use
from solver.config.schema import Configuration
from solver.data.tables import days_in, texts, times
from solver.equations.adjustment.dataset import TRACK, without_outliers
from solver.equations.adjustment.state import Phase
from solver.equations.fields import correction_of, mean_apriori
from solver.equations.fit_orbits import fit_orbits
from solver.estimation.normals import Normals
from solver.estimation.reduction import field_normals
from solver.estimation.solution import UnresolvedError
from solver.estimation.steps import add_normals
from solver.execution.executor import TaskExecutor
from solver.execution.job import Job, start_job
from solver.execution.runner import WORK_FOLDER, Runner, ThisMachine, workspace
from solver.execution.store import Store
from solver.inputs.opening import Data
from solver.numerics.coefficients import LOWEST_DEGREE, Numbering
from solver.pipeline import Iteration, Start, iterations, normals_in_parts
from solver.plan import Plan
from solver.ranking.candidates import Candidates, read_candidates
from solver.ranking.scores import Scores, score

FORMAT_VERSION = 1


@contextmanager
def _executor(
    job: Job, folder: Path | None, scheduler: str | None, progress: bool
) -> Iterator[TaskExecutor]:
    if folder is None:
        if scheduler:
            raise InputError("a cluster needs a folder that its workers share; give -o FOLDER")
        yield TaskExecutor(job, Runner(ThisMachine(), progress))
        return
    with workspace(job, folder, scheduler) as machines:
        store = Store(folder / WORK_FOLDER / "ranking")
        store.folder.mkdir(exist_ok=True)
        yield TaskExecutor(job, Runner(machines, progress), store)
        store.prune()


def _learn_weights(executor: TaskExecutor, start: Start) -> Iteration:
    """Learn the weights at a degree that the days resolve."""
    degree = min(start.goal.learning_degree, start.goal.sound_degree)
    while True:
        lower = start._replace(goal=start.goal._replace(max_degree=degree, learns_only=True))
        try:
            return deque(iterations(executor, lower), maxlen=1)[0]
        except UnresolvedError:  # after long gaps, or on a short repeat orbit
            if degree == LOWEST_DEGREE:
                raise
            degree = max(degree // 2, LOWEST_DEGREE)


def _normals(executor: TaskExecutor, last: Iteration, days: np.ndarray) -> Normals:
    """Return the normals of the full degree, in double precision."""
    plan = Plan(Phase.FINAL, executor.job.max_degree, omission=False, number=last.plan.number + 1)
    run, equations = executor.during(plan), [last.equations[str(day)] for day in days]
    parts = normals_in_parts(run, equations, last.noise, plan, executor.job.configuration)
    return run.value(run(add_normals, parts))


def _signals(fields: dict[str, xr.Dataset], job: Job, days: np.ndarray) -> np.ndarray:
    """Return each field less the static one, over (field, coefficient)."""
    signals = (correction_of(one, job.background, days, job.max_degree) for one in fields.values())
    return np.array(list(map(Numbering(job.max_degree).vector, signals)))


def _scores(normals: Normals, signals: np.ndarray, lowest: int) -> Scores:
    field = field_normals(normals)
    matrix, right = field["normal_matrix"].to_numpy(), field["right_hand_side"].to_numpy()
    return score(matrix, right, signals, normals.numbering.labels[1] < lowest)


def _with_signal(solution: xr.Dataset, static: xr.Dataset, signal: np.ndarray) -> xr.Dataset:
    """Return the static field plus a signal, with the solution's weights and monthly parameters."""
    change = Numbering(static.sizes["degree"] - 1).triangles(signal)
    field = {kind: static[kind] + change[index] for index, kind in enumerate("cs")}
    return solution.drop_dims(["degree", "order"]).assign(field)


def _along_track(
    executor: TaskExecutor, equations: dict[str, Any], fields: dict[str, xr.Dataset]
) -> xr.Dataset:
    """Return the ground track, and the range-rate residuals that each field leaves."""
    if not (links := ranging_in_use(executor.job.configuration)):
        return xr.Dataset()
    residuals = []
    for field in fields.values():
        fits = [executor(fit_orbits, day, field, phase=Phase.FINAL) for day in equations.values()]
        executor.runner.ensure(fits)
        days = (
            fit[[*TRACK]].assign(range_rate_residual=without_outliers(fit, links[0].variable))
            for fit in map(executor.value, fits)
        )
        track = xr.concat([day.reset_coords(drop=True) for day in days], "epoch")
        residuals.append(track["range_rate_residual"])
    track["range_rate_residual"] = xr.concat(residuals, "field")
    return track.drop_attrs(deep=False).assign_coords(field=texts("field", [*fields], "field"))


def _has_seen(field: xr.Dataset, days: np.ndarray) -> bool:
    span = time_span(field)
    return bool(span and ((span[0] < days + 1) & (days < span[1])).any())


def _table(fields: dict[str, xr.Dataset], scores: Scores, days: np.ndarray) -> xr.Dataset:
    best = int(scores.gain[: len(fields)].argmax())
    columns = {
        "gain": (scores.gain, "fall of the weighted square sum against the static field"),
        "behind": (scores.gain[best] - scores.gain, "gain of the best model less this one's"),
        "behind_sigma": (scores.gap_sigma[best], "standard error of that difference"),
        "amplitude": (scores.amplitude, "factor on the model's signal that fits the data best"),
        "amplitude_sigma": (scores.amplitude_sigma, "formal error of the amplitude"),
        "same_days": (
            np.array([_has_seen(field, days) for field in fields.values()]),
            "whether the model's span holds any of these days, whose noise it has then seen",
        ),
    }
    variables = {
        name: ("model", item[: len(fields)], describe(on)) for name, (item, on) in columns.items()
    }
    names, used = texts("model", [*fields], "name"), times("day", days, "day that was used")
    table = xr.Dataset(variables, {"model": names, "day": used})
    return table.isel(model=np.argsort(-table["gain"].to_numpy(), kind="stable"))


def _ranking(executor: TaskExecutor, fields: dict[str, xr.Dataset], min_degree: int) -> xr.Dataset:
    job = executor.job
    last = _learn_weights(executor, executor.set_up(job.days))
    solution = executor.value(last.solution)
    normals = _normals(executor, last, days_in(solution["day"]))
    days = days_in(normals.point["day"])
    static = mean_apriori(job.background, days, job.max_degree)
    # The last signal is that of the static field itself.
    signals = np.pad(_signals(fields, job, days), ((0, 1), (0, 0)))
    scores = _scores(normals, signals, min_degree)
    table = _table(fields, scores, days)
    best = str(table["model"].to_numpy()[0])
    shown = {"static field": -1, best: list(fields).index(best)}
    track = _along_track(
        executor,
        {str(day): last.equations[str(day)] for day in days},
        {name: _with_signal(solution, static, scores.restored[at]) for name, at in shown.items()},
    )
    return table.merge(track).assign_attrs(
        content="ranking",
        format_version=FORMAT_VERSION,
        static=name_of(static),
        strategy=job.configuration.name,
        min_degree=min_degree,
        max_degree=job.max_degree,
        learning_degree=solution.sizes["degree"] - 1,
        models="\n".join(job.models),
    )


def rank(
    data: Data,
    models: Candidates,
    configuration: Configuration | str = "default",
    *,
    min_degree: int = LOWEST_DEGREE,
    folder: str | PathLike[str] | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    **options: Any,
) -> xr.Dataset:
    """Rank gravity models by how much better than the static field they fit Level-1B data.

    The normals N and b of all days are formed about the static field, with the weights learned
    as usual. A model that differs from it by s has the gain 2 sᵀb - sᵀN s and the amplitude
    sᵀb / sᵀN s. Nothing is solved at the full degree, so a single day will do.

    Parameters
    ----------
    data, configuration
        As for `estimate`.
    models
        Whole fields, or series of them: datasets, files, folders or patterns, alone or in a
        list. A mapping gives them names. GM, radius and tide system are reconciled.
    min_degree
        Lower degrees are free parameters, and do not count for or against a model.
    folder
        Where to keep the work, so that a later call reuses it. By default nothing is written.
    scheduler
        The address of a Dask scheduler, whose workers share `folder`.
    progress
        Whether to show progress on standard error.
    **options
        `static`, `max_degree`, and the other arguments of `estimate`.

    Returns
    -------
    xarray.Dataset
        ``gain``, ``amplitude`` and ``amplitude_sigma`` over `model`, the best first. ``behind`` and
        ``behind_sigma`` give the best model's lead over each, and its error. ``same_days``
        marks the models that were made from these days, which flatters them a little. Along the
        ground track there is the ``range_rate_residual`` of the static field and of the best
        model. `validate.ranking_report` makes a page of it.
    """
    with collected_warnings(pass_on=True) as messages:
        job = replace(start_job(data, configuration, **options), signal=None)
        if min_degree not in range(LOWEST_DEGREE, job.max_degree + 1):
            raise InputError(
                f"the lowest degree must lie between 2 and the highest, {job.max_degree}, "
                f"not at {min_degree!r}"
            )
        fields = read_candidates(models, job.max_degree)
        _signals(fields, job, np.array(job.days))  # names a faulty model before the long work
        if not ranging_in_use(job.configuration):
            warn("no range rates are used, and positions alone can hardly tell models apart")
        place = None if folder is None else Path(folder).absolute()
        with _executor(job, place, scheduler, progress) as executor:
            ranking = _ranking(executor, fields, int(min_degree))
    lines = (" ".join(message.split()) for message in dict.fromkeys(messages))
    return ranking.assign_attrs(warnings="\n".join(lines))
