"""The sections that set several series side by side."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from validate.metrics.spectral import coefficient_triangle, degree_amplitudes
from validate.regions import Region
from validate.regions.catalogue import NOISE_REGIONS
from validate.reports.pages.page import Page
from validate.reports.plots.curves import Curves, curves
from validate.reports.plots.maps import maps
from validate.reports.plots.spectra import degree_spectra, triangles
from validate.reports.plots.views import POLAR_REACH, polar_maps, region_maps
from validate.reports.tables import Table, low_degree_table, region_table
from validate.series.assessment import Assessment, agreement
from validate.series.months import calendar_gaps, day, pair_indices

Results = Mapping[str, Assessment]

_MAPS = {
    "trend": ("Trend (cm/yr)", "Trend of water height."),
    "annual_amplitude": ("Annual amplitude (cm)", "Annual amplitude of water height."),
    "residual_rms": ("Residual RMS (cm)", "RMS of water height after the fitted terms."),
    "filtered_signal_to_noise": ("Signal-to-noise ratio", "The annual amplitude over that RMS."),
}
_REGION_MAPS = {
    "annual_amplitude": _MAPS["annual_amplitude"],
    "signal_to_noise": ("Signal-to-noise ratio", "That amplitude over what the filters remove."),
}
_MOST_PANELS, _MOST_RANKED, _MOST_MAPPED = 12, 10, 4


def add_series(
    page: Page, series: Mapping[str, xr.Dataset], results: Results, places: Sequence[Region]
) -> None:
    """Add the ranking, spectra, maps and curves of series, of which some months were assessed."""
    regions = [place.name for place in places]
    _ranking(page, results, regions)
    if solutions := {name: one for name, one in results.items() if one.anomalies is not None}:
        _spectra(page, series, solutions)
    _maps(page, results)
    page.section("Regions")
    for first in range(0, len(places), _MOST_PANELS):
        _curves(page, results, places[first : first + _MOST_PANELS], first // _MOST_PANELS + 1)
    _region_tables(page, results, places)
    basins = [place for place in places if place.geometry and place.name not in NOISE_REGIONS]
    for place in (
        basins[:_MOST_MAPPED] if "annual_amplitude" in next(iter(results.values())).maps else ()
    ):
        _region_maps(page, results, place)
    if solutions:
        _low_degrees(page, {name: one.low_degrees for name, one in solutions.items()})  # type: ignore[misc]
    page.section("Processing")
    for name, result in results.items():
        page.heading(name)
        missing, doubled = calendar_gaps(series[name])
        left_out = np.setdiff1d(series[name]["time"].values, result.regions["time"].values)
        page.items(
            [
                *[f"tide system: {series[name].attrs.get('tide_system')}"] * (name in solutions),
                *result.steps,
                f"months without a solution: {', '.join(missing) or 'none'}",
                f"months with two or more: {', '.join(doubled) or 'none'}",
                "solutions left out, since another series lacks them: "
                + (", ".join(day(time)[:7] for time in left_out) or "none"),
            ]
        )


def _ranking(page: Page, results: Results, all_regions: list[str]) -> None:
    regions = all_regions[:_MOST_RANKED]

    def noise(result: Assessment) -> list[float]:
        return result.regions["residual_rms"].sel(region=regions).values.tolist()

    rows = []
    for rank, name in enumerate(sorted(results, key=lambda name: noise(results[name])), start=1):
        result = results[name]
        time = result.regions["time"].values
        span = f"{day(time.min())[:7]} to {day(time.max())[:7]}"
        degree = "grid" if result.anomalies is None else result.anomalies.sizes["degree"] - 1
        rows.append([rank, name, time.size, span, degree, *noise(result)])
    page.section("Ranking")
    page.paragraph(
        f"Residual RMS of water height in cm, ranked by the region {regions[0]}. Where little "
        "signal is left this measures noise; a series that damps its signal also ranks well, so "
        "compare the amplitudes and trends below."
    )
    page.table(Table(["Rank", "Series", "Months", "Span", "Degree", *regions], rows))
    if regions != all_regions:
        page.paragraph(
            f"These are the first {len(regions)} of {len(all_regions)} regions. Each has its own "
            "table under Regions."
        )


def _spectra(page: Page, series: Mapping[str, xr.Dataset], results: Results) -> None:
    spectra, tables = {}, {}
    for name, result in results.items():
        assert result.anomalies is not None
        rms = (result.anomalies[["c", "s"]] ** 2).mean("time") ** 0.5
        if "sigma_c" in series[name]:
            used = np.isin(series[name]["time"].values, result.regions["time"].values)
            errors = series[name][["sigma_c", "sigma_s"]].isel(time=used).reindex_like(rms)
            rms = rms.merge((errors**2).mean("time") ** 0.5)
        rms.attrs = result.anomalies.attrs
        first = int(np.argmax(rms["c"].values.any(axis=1)))
        spectra[name] = degree_amplitudes(rms, first)
        tables[name] = coefficient_triangle(rms)
    page.section("Spectra")
    caption = "Geoid height of the anomalies before filtering, as RMS over the months."
    page.figure("spectra", degree_spectra(spectra), caption)
    caption = "RMS of each coefficient's anomalies before filtering."
    page.figure("triangles", triangles(tables, "RMS"), caption)


def _maps(page: Page, results: Results) -> None:
    page.section("Maps")
    for key, (label, caption) in _MAPS.items():
        grids = {name: result.maps[key] for name, result in results.items() if key in result.maps}
        if not grids:
            continue
        file_name = key.replace("_", "-")
        page.figure(file_name, maps(grids, label, key == "trend"), caption)
        if key == "trend":
            poleward = f"The same, within {POLAR_REACH}° of the poles."
            page.figure("trend-poles", polar_maps(grids, label), poleward)
        (first, base), *others = grids.items()
        changes = {f"{name} minus {first}": grid - base for name, grid in others}
        if changes and base.attrs["units"] != "1":
            caption = f"{caption.removesuffix('.')}: the difference to {first}."
            page.figure(f"{file_name}-difference", maps(changes, label, True), caption)


def _region_maps(page: Page, results: Results, place: Region) -> None:
    page.section(f"Maps of {place.name}")
    for key, (label, caption) in _REGION_MAPS.items():
        grids = {name: result.maps.get(key) for name, result in results.items()}
        if known := {
            name: grid for name, grid in grids.items() if grid is not None and grid.count()
        }:
            name = f"{key.replace('_', '-')}-{page.section_count}"
            page.figure(name, region_maps(known, place, label, False), caption)


def _curves(page: Page, results: Results, places: Sequence[Region], number: int) -> None:
    regions = [place.name for place in places]
    heights = _panels(results, regions, "water_height")
    figure = curves(heights, "Water height (cm)")
    page.figure(f"water-height-{number}", figure, "Mean water height of each region.")
    if changes := _differences(results, regions):
        caption = f"Each series minus {next(iter(results))}, about the mean of that difference."
        figure = curves(changes, "Difference (cm)", first_colour=1)
        page.figure(f"water-height-difference-{number}", figure, caption)
    first = next(iter(results.values())).regions
    if basins := [name for name in regions if "mass" in first and first["mass"].loc[name].count()]:
        masses, errors = (_panels(results, basins, key) for key in ("mass", "mass_sigma"))
        caption = "Mass of each region, free of leakage, with error bars of one sigma."
        page.figure(f"mass-{number}", curves(masses, "Mass (Gt)", errors=errors), caption)
    figure = curves(_panels(results, regions, "monthly_rms"), "Residual RMS (cm)", log=True)
    page.figure(f"monthly-rms-{number}", figure, "Area-weighted RMS of each month's residuals.")


def _panels(results: Results, regions: Sequence[str], key: str) -> Curves:
    return {
        region: {name: result.regions[key].sel(region=region) for name, result in results.items()}
        for region in regions
    }


def _differences(results: Results, regions: Sequence[str]) -> Curves:
    """Return each series' water height minus the first's, about their mean difference."""
    (first, base), *others = results.items()
    changes = {}
    for name, result in others:
        pairs = pair_indices(result.regions, base.regions)
        change = result.regions["water_height"].isel(time=list(pairs))
        change = change - base.regions["water_height"].values[:, list(pairs.values())]
        changes[f"{name} minus {first}"] = change - change.mean("time")
    return {
        region: {name: change.sel(region=region) for name, change in changes.items()}
        for region in (regions if changes else ())
    }


def _region_tables(page: Page, results: Results, places: Sequence[Region]) -> None:
    (first_name, base), *others = results.items()
    agreements = {name: agreement(other, base) for name, other in others}
    for place in places:
        page.heading(region := place.name)
        rows = {name: result.regions.sel(region=region) for name, result in results.items()}
        table = region_table("Series", rows)
        if agreements:
            values = [
                float(metrics["correlation"].sel(region=region)) for metrics in agreements.values()
            ]
            table = Table(
                [*table.headings, "Correlation\nwith the first"],
                [[*row, value] for row, value in zip(table.rows, [np.nan, *values], strict=True)],
            )
        page.table(table)
    if agreements:
        page.heading(f"Annual amplitudes of all regions against those of {first_name}")
        slopes = [[name, float(metrics["amplitude_slope"])] for name, metrics in agreements.items()]
        page.table(Table(["Series", "Slope"], slopes))


def _low_degrees(page: Page, results: Mapping[str, xr.Dataset]) -> None:
    page.section("Low degrees")
    first = next(iter(results.values()))
    laser = "SLR" if "SLR" not in results else "SLR (technical note)"
    content = {}
    for coefficient in first["coefficient"].values:
        of_first = first.sel(coefficient=coefficient)
        panel = {
            name: result["value"].sel(coefficient=coefficient) for name, result in results.items()
        }
        panel = {name: curve - curve.mean() for name, curve in panel.items()}
        if "slr" in of_first and of_first["slr"].count():
            panel[laser] = of_first["slr"] - of_first["value"].mean()
        content[str(coefficient)] = {name: curve * 1e10 for name, curve in panel.items()}
    caption = "Low-degree coefficients before any replacement, each series about its mean."
    if "slr" in first:
        caption += " SLR is shown about the mean of the first series."
    page.figure("low-degrees", curves(content, "Anomaly (10⁻¹⁰)", black=laser), caption)
    for coefficient in ("C20", "C30"):
        rows = {name: result.sel(coefficient=coefficient) for name, result in results.items()}
        page.table(low_degree_table(coefficient, rows))
