"""The page of what Level-1B data look like before a solution, and of what is screened."""

from collections.abc import Iterable, Mapping

import numpy as np
import xarray as xr

from gravmodel.support.files.text import PathLike
from validate.reports.pages.page import Page, written_page
from validate.reports.plots.envelopes import envelopes
from validate.reports.tables import Table


def prefit_report(spans: Mapping[str, xr.Dataset], path: PathLike, notes: Iterable[str]) -> None:
    """Write a section for each solution's data, as `solver.check` gathers them."""
    with written_page(path, "Level-1B data before the fit", notes=notes) as page:
        for name, data in spans.items():
            page.section(name)
            _ranging(page, data)
            _pointing(page, data)
            _screened(page, data)


def _ranging(page: Page, data: xr.Dataset) -> None:
    titles = {
        "residual": "Pre-fit range-rate residual",
        "antenna_rate": "Antenna offset correction",
    }
    rates = {title: 1e6 * data[key] for key, title in titles.items() if data[key].count()}
    if not rates:
        page.paragraph("There are no range rates.")
        return
    figure = envelopes(rates, "µm/s", left_out=data["ranging_left_out"].values)
    caption = f"{data['residual'].attrs['long_name']}, and the correction that they hold."
    page.figure("ranging", figure, caption)


def _pointing(page: Page, data: xr.Dataset) -> None:
    for angles in data["pointing"].transpose("satellite", "angle", ...):
        if angles.count():
            satellite = angles["satellite"].item()
            parts = {
                f"{part['angle'].item().capitalize()} of {satellite}": 1e3 * part for part in angles
            }
            figure = envelopes(parts, "mrad", left_out=data["ranging_left_out"].values)
            caption = f"The antenna of satellite {satellite} against the line of sight."
            page.figure(f"pointing-{satellite}", figure, caption)


def _screened(page: Page, data: xr.Dataset) -> None:
    page.heading("What would be screened")
    columns = (data[f"excluded_{key}"].values for key in ("product", "start", "end", "reason"))
    rows = [
        (product, start, round((end - start) / np.timedelta64(1, "s")), reason)
        for product, start, end, reason in zip(*columns, strict=True)
    ]
    if rows:
        page.table(Table(["Product", "Start (GPS time)", "Seconds", "Reason"], rows))
    else:
        page.paragraph("Nothing.")
