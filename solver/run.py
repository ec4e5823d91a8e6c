"""From data to a solution in memory, or to a folder of solutions, one for each month."""

import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from gravmodel.support.errors import InputError, warn, without_folders
from solver import pipeline
from solver.config.schema import Configuration
from solver.data.tables import Source
from solver.equations.parameters.terms import ParameterGroup
from solver.execution.executor import TaskExecutor
from solver.execution.job import by_solution, start_job
from solver.execution.runner import WORK_FOLDER, Runner, ThisMachine, workspace
from solver.execution.store import Store, remove
from solver.execution.tasks import Kind
from solver.forces.user import UserForce
from solver.inputs.opening import Data
from solver.outputs.dataset import solution_dataset
from solver.outputs.ownership import OutputFolder
from solver.outputs.writing import Request, write_outputs
from solver.pipeline import Iteration
from solver.plan import check_degree


def _last_iteration(executor: TaskExecutor, days: list[np.datetime64]) -> Iteration:
    settings = executor.job.configuration.job
    check_degree(settings, len(days))
    start = executor.set_up(days)
    check_degree(settings, len(start.days))
    return pipeline.estimate(executor, start)


def _solve_month(request: Request, name: str, executor: TaskExecutor, output: OutputFolder) -> None:
    assert executor.store is not None
    started, work, days = time.perf_counter(), executor.store.folder, output.solutions[name]
    fingerprint = executor.fingerprint(days, request.truth)
    if result := output.finished(name, fingerprint):
        said = set(map(without_folders, executor.warnings))
        for message in (line for line in result.summary["warnings"] if line not in said):
            warn(message)
    else:
        work.mkdir(exist_ok=True)
        last = _last_iteration(executor, days)
        request = replace(request, staging=work / "staging")
        outputs = executor.task(
            Kind("outputs", "Writing the solution"),
            write_outputs,
            request,
            last.fits,
            last.noise,
            executor.warnings,
            last.normals if request.job.configuration.estimation.save_normals else [],
        )
        remove([request.staging])
        outputs.entry.remove()
        summary = executor.value(outputs)
        seconds = dict(executor.runner.seconds, total=time.perf_counter() - started)
        more = {"rounds": last.plan.number, "seconds": seconds, "fingerprint": fingerprint}
        output.publish(name, request.staging, summary | more)
    output.make_room()
    remove([work])


def run(
    request: Request,
    root: Path,
    scheduler: str | None = None,
    progress: bool = True,
    overwrite: bool = False,
) -> list[Path]:
    """Solve all months of a job. A month that fails does not stop the others."""
    failures: dict[str, InputError] = {}
    with workspace(request.job, root, scheduler) as machines:
        output = OutputFolder(root, request, overwrite)
        months = output.solutions

        def executor_of(name: str) -> TaskExecutor:
            runner = Runner(machines, progress, f"{name} " * (len(months) > 1))
            return TaskExecutor(request.job, runner, Store(root / WORK_FOLDER / name))

        def attempt(name: str) -> None:
            try:
                _solve_month(request, name, executor_of(name), output)
            except InputError as error:
                if len(months) == 1:
                    raise
                failures[name] = error

        output.check(lambda name: executor_of(name).fingerprint(months[name], request.truth))
        if min(machines.concurrent_months, len(months)) == 1:
            list(map(attempt, months))
        else:
            pool = ThreadPoolExecutor(machines.concurrent_months)
            try:
                list(pool.map(attempt, months))
            finally:
                pool.shutdown(wait=False, cancel_futures=True)
    if failures:
        causes = "".join(f"\n  {name}: {error}" for name, error in sorted(failures.items()))
        raise InputError(
            f"{len(failures)} of {len(months)} months failed; the rest are written:{causes}"
        )
    return list(map(output.folder_of, months))


def solve(
    data: Data,
    output: str | PathLike[str],
    configuration: Configuration | str,
    scheduler: str | None = None,
    *,
    report: bool = True,
    progress: bool = True,
    overwrite: bool = False,
    **options: Any,
) -> list[Path]:
    """Turn Level-1B data into gravity fields on disk, as ``gracefield solve`` does.

    Parameters
    ----------
    data
        A folder of files or bundles, searched in depth; or what else `estimate` takes.
    output
        The folder of the solution. Several months each get a subfolder, such as ``2019-07``,
        also if they are solved one by one. Work that an interrupted call left there is reused,
        unless data, models or code are given in memory.
    configuration
        A `Configuration`, or a strategy's name. It or the `options` must give the static field
        and the degree.
    scheduler
        The address of a Dask scheduler. By default the work runs on this machine's cores.
    report
        Whether to write ``report.html``.
    progress
        Whether to show progress on standard error.
    overwrite
        Whether to replace what is in the way: another job's result, an input, or other files.
    **options
        `span`, for a solution of every so many days; and `max_degree`, `regularise`,
        `signal_from`, `forces`, `parameters` and the models, as for `estimate`.

    Returns
    -------
    list of Path
        The folder of each solution, with ``solution.gfc`` and the other outputs in it.
    """
    request = Request(start_job(data, configuration, **options), report)
    return run(request, Path(output).absolute(), scheduler, progress, overwrite)


def estimate(
    data: Data,
    configuration: Configuration | str = "default",
    *,
    static: Source | None = None,
    ocean_tides: Source | None = None,
    max_degree: int | None = None,
    regularise: bool | None = None,
    signal_from: Source | None = None,
    forces: Sequence[UserForce] = (),
    parameters: Sequence[ParameterGroup] = (),
    progress: bool = True,
    **models: Any,
) -> xr.Dataset:
    """Estimate one gravity field from all days of some Level-1B data. Nothing is written.

    Parameters
    ----------
    data
        A folder, an `l1bio.Catalogue`, or a list of datasets as `l1bio` reads them, in any units.
    configuration
        A `Configuration`, or a strategy's name. The arguments below override it.
    static, ocean_tides
        The a priori field and the ocean tide model, as files or datasets.
    max_degree
        The highest degree to estimate.
    regularise
        Whether to solve under a prior of surface loads. The result then holds their map too.
    signal_from
        Whole monthly fields that show that prior where signal lies, as for `expected_signal`.
    forces
        Further forces, as `solver.forces.Background` takes them.
    parameters
        Further parameter groups: functions of an `Arc` and the configuration that yield terms.
    progress
        Whether to show progress on standard error.
    **models
        Any other setting of ``[models]``, such as ``minor_tides=False``. `atmospheric_tides` and
        `ocean_pole_tide` may be datasets too, and so may `aod` and `earth_orientation`, as in
        `screen`.

    Returns
    -------
    xarray.Dataset
        What ``solution.nc`` holds: the field with its formal errors, orbits, residuals,
        parameters, exclusions and the noise model.

    Examples
    --------
    >>> from solver.simulation import Scenario, simulate
    >>> made = simulate("sim", Scenario(days=1, max_degree=4, rates="light"))
    >>> models = {"static": made.apriori, "ocean_tides": made.ocean_tides}
    >>> solution = estimate(made.l1b, "whu-nom", max_degree=4, progress=False, **models)
    >>> solution["c"].shape, solution["range_rate_residual"].units
    ((5, 5), 'm s-1')
    """
    models |= {"static": static, "ocean_tides": ocean_tides}
    models |= {"regularise": regularise, "signal_from": signal_from}
    job = start_job(data, configuration, max_degree, forces, parameters, **models)
    if len(months := by_solution(job.days, job.configuration.job)) > 1:
        warn(
            f"the days of {', '.join(months)} go into one solution; `solve` makes one for each "
            "month or span, and job.monthly = false silences this"
        )
    executor = TaskExecutor(job, Runner(ThisMachine(), progress))
    last = _last_iteration(executor, job.days)
    fits = map(executor.value, last.fits)
    return solution_dataset(job, fits, executor.value(last.noise), executor.warnings)
