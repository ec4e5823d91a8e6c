"""The page of the differences between two orbits."""

import xarray as xr

from gravmodel.support.errors import InputError
from gravmodel.support.files.endings import HTML, check_output
from gravmodel.support.files.text import PathLike
from validate.reports.pages.page import written_page
from validate.reports.plots.envelopes import envelopes
from validate.reports.tables import direction_name, orbit_table


def orbit_report(differences: xr.Dataset, path: PathLike) -> None:
    """Write the self-contained HTML page of an orbit less a reference.

    Parameters
    ----------
    differences
        What `solver.compare_orbits` returned.
    path
        The page to write.
    """
    if "difference" not in differences or "satellite" not in differences.dims:
        raise InputError("the differences must be what `solver.compare_orbits` returns")
    check_output(path, HTML)
    title = f"{differences.attrs['orbit']} minus {differences.attrs['reference']}"
    with written_page(path, title) as page:
        page.section("Summary")
        page.table(orbit_table(differences))
        for satellite in differences["satellite"].values:
            page.section(f"Satellite {satellite}")
            metres = differences["difference"].sel(satellite=satellite).dropna("time", how="all")
            parts = {
                direction_name(part): 1e3 * part for part in metres.transpose("direction", ...)
            }
            caption = "The differences along the axes that move with the reference."
            page.figure(f"orbit-{satellite}", envelopes(parts, "mm", shared=True), caption)
