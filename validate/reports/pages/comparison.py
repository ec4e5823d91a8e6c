"""The report on anyone's series or single fields."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import xarray as xr

from gravmodel.series import split_series
from gravmodel.support.errors import InputError, warn
from gravmodel.support.files.endings import HTML, check_folder, check_output
from gravmodel.support.files.text import PathLike
from validate.datasets import Source
from validate.grids.lazy import is_grid
from validate.grids.reading import as_source
from validate.metrics.spectral import coefficients
from validate.outputs import CSV
from validate.publishing.history import month_table, solved_folders, write_month_tables
from validate.regions import Region
from validate.regions.catalogue import distinct_regions
from validate.reports.pages.fields import add_fields
from validate.reports.pages.history import add_history
from validate.reports.pages.page import written_page
from validate.reports.pages.series import add_series
from validate.reports.pages.solution import add_solution
from validate.series.assessment import DEFAULT_REGIONS, assess
from validate.series.months import common_months, day
from validate.series.processing import Processing, corrected, own_notes

_FEWEST_MONTHS = 3


def report(
    models: Mapping[str, Source],
    path: PathLike,
    regions: Sequence[str | Region] = DEFAULT_REGIONS,
    processing: Processing | None = None,
    *,
    tn13: Mapping[str, Source] | None = None,
    table: PathLike | None = None,
    leakage: str = "none",
    slr: Source | None = None,
    spacing: float = 1.0,
    terms: Sequence[str] | None = None,
    steps: Sequence[Any] = (),
    love_numbers: PathLike | None = None,
    all_months: bool = False,
    title: str = "Gravity field validation",
    figures: PathLike | None = None,
    notes: Iterable[str] = (),
) -> None:
    """Write one self-contained HTML page that sets series, or single fields, side by side.

    Series are cut to the lowest of their degrees and to their common months, so that the ranking
    is fair. With fewer than three months each field is compared with ``processing.reference``, or
    else with the mean of all. One field with no reference gets the page of `solution_report`.
    Series that `gracefield solve` wrote also get their `month_table`, the history of their
    accelerometers, and their residuals side by side.

    Parameters
    ----------
    models
        The series or fields, by the names to show: datasets, or what `gravmodel.read` takes.
        Grids, such as mascons, stand beside series as they are, with the same months and baseline.
    path
        The page to write, whose name ends in ``.html``.
    regions, processing, leakage, slr, spacing, terms, steps, love_numbers
        As in `assess`. The first region decides the ranking.
    tn13
        Each series' own note of degree 1, by the same names.
    table
        A CSV file for the `month_table` of each series of ours.
    all_months
        Keep the months that not all series have.
    title, notes
        The page's title, and remarks for its top.
    figures
        A folder in which to save each figure as PDF too.
    """
    if not models:
        raise InputError("a report needs at least one model")
    check_output(path, HTML)
    if figures is not None:
        check_folder(figures)
    processing, places = processing or Processing(), distinct_regions(regions)
    whole = {name: as_source(model).assign_attrs(modelname=name) for name, model in models.items()}
    ours = {name: month_table(model) for name, model in whole.items() if solved_folders(model)}
    if table is not None:
        check_output(table, CSV)
        if not ours:
            raise InputError("only folders that `gracefield solve` wrote have a table of months")
        write_month_tables(ours, table)
    with written_page(path, title, figures, notes) as page:
        if ours and (len(whole) > 1 or any("time" in model.dims for model in whole.values())):
            add_history(page, whole, ours)
        chosen = whole
        if not all_months and all("time" in model.dims for model in whole.values()):
            chosen = dict(zip(whole, common_months(list(whole.values())), strict=True))
        solutions = {name: model for name, model in chosen.items() if not is_grid(model)}
        processing = _to_common_degree(solutions, processing) if solutions else processing
        as_it_is = Processing(baseline=processing.baseline) if solutions else processing
        own = dict.fromkeys(chosen, as_it_is) | own_notes(solutions, tn13, processing)
        if all(model.sizes.get("time", 1) >= _FEWEST_MONTHS for model in chosen.values()):
            options: dict[str, Any] = {"leakage": leakage, "slr": slr, "spacing": spacing}
            options |= {"terms": terms, "steps": steps, "love_numbers": love_numbers}
            results = {name: assess(chosen[name], places, own[name], **options) for name in chosen}
            add_series(page, whole, results, places)
            return
        if len(solutions) < len(chosen):
            raise InputError(f"a report with grids needs {_FEWEST_MONTHS} months in common or more")
        if tn13:
            chosen = {
                name: corrected(model, Processing(tn13=own[name].tn13))
                for name, model in chosen.items()
            }
        fields = _single_fields(chosen)
        if len(fields) == 1 and processing.reference is None:
            name, field = fields.popitem()
            page.paragraph(f"{name} alone. Give a reference to see differences and maps.")
            add_solution(page, field, None, None)
        else:
            fields = {name: coefficients(field) for name, field in fields.items()}
            add_fields(page, fields, places, processing, spacing, love_numbers)


def _to_common_degree(models: Mapping[str, xr.Dataset], processing: Processing) -> Processing:
    degrees = {name: model.sizes["degree"] - 1 for name, model in models.items()}
    lowest = min(degrees, key=degrees.__getitem__)
    wanted = max(degrees.values()) if processing.max_degree is None else processing.max_degree
    if wanted > degrees[lowest]:
        warn(f"all models are cut at degree {degrees[lowest]}, where {lowest} ends")
    return replace(processing, max_degree=min(wanted, degrees[lowest]))


def _single_fields(models: Mapping[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    """Split short series, and take from long ones the months of the short ones."""
    short = [model for model in models.values() if model.sizes.get("time", 1) < _FEWEST_MONTHS]
    fields = {}
    for name, model in models.items():
        if model.sizes.get("time", 1) >= _FEWEST_MONTHS:
            if "time" not in short[0].coords:
                raise InputError(
                    f"{short[0].attrs['modelname']} has no date, so it cannot stand beside the "
                    f"series {name}; give it as the reference instead"
                )
            model = common_months([short[0], model])[1]
        members = split_series(model)
        for member in members:
            label = f"{name}, {day(member['time'].values)}" if members[1:] else name
            fields[label] = member.assign_attrs(modelname=label)
    return fields
