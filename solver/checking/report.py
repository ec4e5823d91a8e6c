"""The findings for a folder: its days, its solutions, and whatever would stop `solve`."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from os import PathLike
from typing import Any

import numpy as np

from gravmodel.support.errors import InputError, collected_warnings, warn
from gravmodel.support.files.endings import HTML, check_output, refuse_if_owned
from gravmodel.support.threads import thread_count, thread_map
from l1bio import Catalogue
from solver.checking.cost import expected_cost, measure_speed
from solver.checking.days import DayReport, days_to_show, inspect_day
from solver.checking.prefit import prefit_day
from solver.config.loading import as_configuration
from solver.config.schema import Configuration
from solver.data.tables import join
from solver.estimation.regularisation.expected import expected_signal
from solver.estimation.solution import unresolved
from solver.execution.job import by_solution
from solver.execution.progress import progress_bar
from solver.forces import Background
from solver.forces.loading import build_background, missing_models
from solver.frames import EarthOrientation
from solver.inputs.days import find_days
from solver.inputs.opening import Inputs
from solver.plan import check_degree
from solver.screening.coverage import Coverage

FORMAT_VERSION = 1

_USUAL_DEGREE, _MOST_DAYS_SHOWN = 60, 366


@contextmanager
def _noting(problems: list[str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        problems.append(str(error))
    except OSError as error:
        problems.append(f"{error.filename}: {error.strerror}")


def check(
    data: str | PathLike[str],
    configuration: Configuration | str = "default",
    *,
    page: str | PathLike[str] | None = None,
    progress: bool = True,
) -> dict[str, Any]:
    """Find out what a folder holds and what would be screened, as ``gracefield check`` does.

    Parameters
    ----------
    data
        A folder of files or bundles, searched in depth.
    configuration
        A `Configuration`, or a strategy's name.
    page
        An HTML page to write, of the residuals, the pointing and the antenna correction over time,
        with what would be screened. It takes up to 366 days.
    progress
        Whether to show progress on standard error.

    Returns
    -------
    dict
        JSON values: ``days``, ``solutions`` with their expected time and memory, ``warnings``,
        and the ``problems`` that would stop `solve`, which are not raised.
    """
    configuration = as_configuration(configuration)
    if page is not None:
        check_output(page, HTML)
        refuse_if_owned(page)
    problems: list[str] = []
    degree = configuration.job.max_degree or _USUAL_DEGREE
    with collected_warnings() as caught:
        catalogue = Catalogue(data)
        with _noting(problems):
            find_days(catalogue, configuration)
        background = _check_models(configuration, problems)
        days = _inspect(catalogue, configuration, problems, progress, page is not None, background)
        speed = measure_speed()
        found = {report.day: report for report in days if report.has_data}
        solutions = [
            _solution(name, [found[day] for day in dates], configuration, degree, speed, problems)
            for name, dates in by_solution(list(found), configuration.job).items()
        ]
    if page is not None:
        _write_page(found, configuration, [*dict.fromkeys(problems), *caught], page)
    return {
        "format_version": FORMAT_VERSION,
        "strategy": configuration.name,
        "max_degree": degree,
        "days": [day.as_json() for day in days],
        "solutions": solutions,
        "cores": thread_count(),
        "operations_per_second": speed,
        "seconds": sum(solution["seconds"] for solution in solutions),
        "memory_bytes": max((solution["memory_bytes"] for solution in solutions), default=0),
        "warnings": caught,
        "problems": list(dict.fromkeys(problems)),
    }


def _inspect(
    catalogue: Catalogue,
    configuration: Configuration,
    problems: list[str],
    progress: bool,
    for_page: bool,
    background: Background | None,
) -> list[DayReport]:
    orientation = EarthOrientation.load()
    with _noting(problems):
        orientation = EarthOrientation.load(configuration.models.earth_orientation)
    days = days_to_show(catalogue, configuration)
    if for_page and len(days) > _MOST_DAYS_SHOWN:
        raise InputError(
            f"a page shows {_MOST_DAYS_SHOWN} days, not {len(days)}; give --start and --end"
        )
    # Where `solve` would stop, no orbit can be fitted.
    inputs, background = Inputs(catalogue, catalogue), None if problems else background
    prefit = partial(prefit_day, inputs, configuration, background) if for_page else None
    with progress_bar("Reading and screening", len(days), progress) as advance:

        def inspect(day: np.datetime64) -> DayReport:
            report = inspect_day(catalogue, day, configuration, orientation, prefit)
            advance()
            return report

        reports = thread_map(inspect, days)
    problems += [report.error for report in reports if report.error]
    return reports


def _write_page(
    days: dict[np.datetime64, DayReport],
    configuration: Configuration,
    notes: list[str],
    path: str | PathLike[str],
) -> None:
    from validate.reports.pages.prefit import prefit_report  # which brings matplotlib along

    shown = {day: report.prefit for day, report in days.items() if report.prefit is not None}
    spans = {
        name: join([shown[day] for day in dates], ("epoch", "exclusion"))
        for name, dates in by_solution(list(shown), configuration.job).items()
    }
    prefit_report(spans, path, notes)


def _check_models(configuration: Configuration, problems: list[str]) -> Background | None:
    """Read the models if they are named. The data can be judged without them."""
    if configuration.job.max_degree is None:
        warn(f"solve needs --max-degree; degree {_USUAL_DEGREE} is assumed here")
    if configuration.models.static is None:
        warn("solve needs --static; no model was checked here")
        return None
    with _noting(problems):
        background = build_background(configuration.models, {})
        if series := configuration.job.signal_from:
            degree = configuration.job.max_degree or _USUAL_DEGREE
            expected_signal(series, background.static, degree)
        if missing := missing_models(configuration.models, {}):
            warn(f"not supplied: {', '.join(missing)}")
        return background
    return None


def _solution(
    name: str,
    days: list[DayReport],
    configuration: Configuration,
    degree: int,
    speed: float,
    problems: list[str],
) -> dict[str, Any]:
    used = sum(day.arcs > 0 for day in days)
    coverage = Coverage([day.coverage for day in days if day.coverage])
    gap, resolved, costly = coverage.largest_gap, coverage.resolved_degree, coverage.warnings()
    if not used and not any(day.error for day in days):
        problems.append(": ".join([name, "no arc is left after screening", *costly[:1]]))
    for line in costly if used else ():
        warn(f"{name}: {line}")
    if used:
        try:
            check_degree(configuration.job, used)
        except InputError:  # It goes by the number of days, but here the ground track is known.
            cause = f"the ground track of {name} is enough for about degree {resolved}"
            problems.append(str(unresolved(degree, cause)))
    if used and resolved < degree and not configuration.job.regularise:
        warn(
            f"{name}: the ground track leaves a gap of {gap:.1f}° at the equator, which resolves "
            f"about degree {resolved}, not {degree}. A short repeat orbit or too few "
            "days do this, and the run may then take several times as long; "
            "lower --max-degree or add days"
        )
    length, weak = sum(day.usable for day in days), bool(coverage.zones)
    seconds, memory = expected_cost(configuration, degree, length, speed, thread_count(), weak)
    return {
        "name": name,
        "days": used,
        "arcs": sum(day.arcs for day in days),
        "largest_gap_degrees": gap,
        "resolved_degree": resolved,
        "seconds": seconds,
        "memory_bytes": round(memory),
    }
