"""The sections that set single fields side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import xarray as xr

from gravmodel.field import name_of
from gravmodel.support.errors import InputError
from gravmodel.support.files.text import PathLike
from validate.metrics.grids import region_rms, to_grid
from validate.metrics.spectral import coefficient_triangle, degree_amplitudes
from validate.regions import Region
from validate.reports.pages.page import Page
from validate.reports.plots.maps import maps
from validate.reports.plots.spectra import degree_spectra, triangles
from validate.reports.tables import Table
from validate.series.months import mean_model
from validate.series.processing import Processing, anomalies, corrected, filtered, in_band, restored


def add_fields(
    page: Page,
    fields: Mapping[str, xr.Dataset],
    regions: Sequence[Region],
    processing: Processing,
    spacing: float,
    love_numbers: PathLike | None,
) -> None:
    """Add how fields differ from the reference, or from their mean if there is none."""
    reference = processing.reference
    if reference is None:
        if len(fields) < 2:
            raise InputError("one field alone needs a reference to be compared with")
        reference = mean_model([corrected(field, processing) for field in fields.values()])
    processing = replace(processing, reference=reference)
    spectra, tables, grids, steps = {}, {}, {}, {}
    rows: list[list[Any]] = []
    for name, field in fields.items():
        change = anomalies(field, processing)
        final = restored(filtered(change, processing), processing)
        change = in_band(change, processing)
        first = int(change["c"].values.any(axis=1).argmax()) or min(2, change.sizes["degree"] - 1)
        if "sigma_c" in field:
            errors = field[["sigma_c", "sigma_s"]].reindex_like(change["c"])
            change = change.assign({key: errors[key].variable for key in errors})
        spectra[name], tables[name] = degree_amplitudes(change, first), coefficient_triangle(change)
        heights = {
            size: to_grid(final, "water_height", size, love_numbers)["water_height"] * 100
            for size in {spacing, *(region.spacing or spacing for region in regions)}
        }
        grids[name], steps[name] = heights[spacing], final.attrs["processing"].splitlines()
        rms = [float(region_rms(heights[region.spacing or spacing], region)) for region in regions]
        rows.append([name, float(spectra[name]["cumulative"][-1]) * 1e3, *rms])

    against = f"the difference to {name_of(reference)}"
    page.section("Ranking")
    page.paragraph(
        f"Ranked by {against}: its cumulative geoid height before filtering, then the RMS of its "
        "filtered water height over each region. The difference holds signal as well as noise."
    )
    ranked = enumerate(sorted(rows, key=lambda row: row[1]), start=1)
    headings = ["Rank", "Model", "Geoid\n(mm)", *(f"{region.name}\n(cm)" for region in regions)]
    page.table(Table(headings, [[rank, *row] for rank, row in ranked]))
    page.section("Spectra")
    page.figure("spectra", degree_spectra(spectra), f"Geoid height of {against}.")
    page.figure("triangles", triangles(tables, "Size"), f"Each coefficient of {against}.")
    page.section("Maps")
    page.figure("water-height", maps(grids, "Water height (cm)", True), f"Map of {against}.")
    page.section("Processing")
    for name, field in fields.items():
        page.heading(name)
        page.items([f"tide system: {field.attrs.get('tide_system', 'unknown')}", *steps[name]])
