"""The page of one solution: its field, residuals, calibration and screening."""

from collections import Counter

import xarray as xr

from gravmodel.conventions import difference
from gravmodel.field import name_of, time_span
from gravmodel.support.files.text import PathLike
from validate.metrics.spectral import coefficient_triangle, compare, degree_amplitudes
from validate.reports.pages import parameters, residuals
from validate.reports.pages.mascons import add_mascons
from validate.reports.pages.page import Page, written_page
from validate.reports.plots.recovery import estimated_part, recovery_figure
from validate.reports.plots.spectra import triangles
from validate.reports.tables import Table, show


def solution_report(
    solution: xr.Dataset,
    path: PathLike,
    reference: xr.Dataset | None = None,
    truth: xr.Dataset | None = None,
) -> None:
    """Write the self-contained HTML page of one solution.

    Parameters
    ----------
    solution
        The content of ``solution.nc``. The page shows whichever parts it holds.
    path
        The page to write.
    reference, truth
        The a priori field, and in a simulation the true one.
    """
    title = (
        f"{'Gravity' if truth is None else 'Simulated gravity'} field solution {name_of(solution)}"
    )
    with written_page(path, title, notes=_lines(solution, "warnings")) as page:
        add_solution(page, solution, reference, truth)


def add_solution(
    page: Page, solution: xr.Dataset, reference: xr.Dataset | None, truth: xr.Dataset | None
) -> None:
    """Add all sections of a solution to a page."""
    field = estimated_part(solution)
    if "water_height" in solution:
        add_mascons(page, solution)
    _summary(page, solution, field, reference, truth)
    _field(page, field, reference, truth)
    for section in (*residuals.SECTIONS, *parameters.SECTIONS, _screening, _inputs):
        section(page, solution)


def _summary(
    page: Page,
    solution: xr.Dataset,
    field: xr.Dataset,
    reference: xr.Dataset | None,
    truth: xr.Dataset | None,
) -> None:
    rows = [["Degrees", f"2 to {field.sizes['degree'] - 1}"]]
    if span := time_span(field):
        rows.append(["Span", f"{show(span[0])} until {show(span[1])}"])
    for key, label in (("strategy", "Strategy"), ("tide_system", "Tide system")):
        if key in solution.attrs:
            rows.append([label, str(solution.attrs[key])])
    if "range_rate_rms" in solution.attrs:
        rms = float(solution.attrs["range_rate_rms"])
        rows.append(["Post-fit range-rate RMS", f"{show(rms * 1e6)} µm/s"])
    for label, other in (("Difference to the a priori", reference), ("Error", truth)):
        if other is not None:
            total = float(compare(field, other)["cumulative_geoid"])
            rows.append([f"{label}, cumulative geoid height", f"{show(total * 1e3)} mm"])
    if "cumulative_formal_error" in (amplitudes := degree_amplitudes(field, 2)):
        total = float(amplitudes["cumulative_formal_error"][-1])
        rows.append(["Formal error, cumulative geoid height", f"{show(total * 1e3)} mm"])
    page.section("Summary")
    page.table(Table(["Quantity", "Value"], rows))
    if missing := _lines(solution, "missing_models"):
        page.heading("Not modelled, and so part of this solution")
        page.items(missing)


def _field(
    page: Page, field: xr.Dataset, reference: xr.Dataset | None, truth: xr.Dataset | None
) -> None:
    page.section("Field")
    caption = "Geoid height by degree"
    if reference is not None:
        caption += f", and water height relative to {name_of(reference)}"
    page.figure("recovery", recovery_figure(field, reference, truth), f"{caption}.")
    tables = {}
    for label, other in (("Solution − a priori", reference), ("Solution − truth", truth)):
        if other is not None:
            triangle = coefficient_triangle(difference(field, other))
            tables[label] = triangle.where(triangle["degree"] >= 2)
    if "sigma_c" in field:
        tables["Formal error"] = coefficient_triangle(field, errors=True)
    if tables:
        page.figure("triangles", triangles(tables, "Size"), "The size of each coefficient.")


def _screening(page: Page, solution: xr.Dataset) -> None:
    if "excluded_product" not in solution:
        return
    page.section("Screening")
    columns = [
        solution[f"excluded_{name}"].values for name in ("product", "start", "end", "reason")
    ]
    rows = list(zip(*columns, strict=True))
    if not rows:
        page.paragraph("Nothing was excluded.")
        return
    counts = ", ".join(f"{count} of {name}" for name, count in Counter(columns[0]).most_common())
    page.paragraph(f"Excluded spans: {counts}.")
    page.table(Table(["Product", "Start (GPS time)", "End", "Reason"], rows))


def _inputs(page: Page, solution: xr.Dataset) -> None:
    for key, title in (("models", "Background models"), ("sources", "Input data")):
        if lines := _lines(solution, key):
            page.section(title)
            page.items(lines)


def _lines(solution: xr.Dataset, key: str) -> list[str]:
    return [line for line in str(solution.attrs.get(key, "")).splitlines() if line.strip()]
