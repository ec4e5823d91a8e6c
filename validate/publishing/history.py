"""The record of a series that `gracefield solve` wrote: each month's figures, and its marks."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from gravmodel import filters, find_files
from gravmodel.field import name_of
from gravmodel.support.errors import InputError, collected_warnings
from gravmodel.support.files.text import PathLike
from gravmodel.support.times import DAY
from validate.datasets import Source, as_field, described, labels, stacked, time_coordinates
from validate.metrics.grids import region_rms
from validate.metrics.spectral import coefficients
from validate.metrics.weights import (
    FEWEST_TO_WEIGH,
    degree_bands,
    month_variances,
    signal_design,
    weighted_residuals,
)
from validate.outputs import write_rows
from validate.regions import region
from validate.series.gridding import Cells
from validate.series.months import pair_spans, spans

#: The figures that rise in a bad month: their key in a summary, factor, units and name.
FIGURES = {
    "range_rate_rms": ("range_rate_rms", 1e6, "um s-1", "range-rate RMS"),
    "position_rms": ("position_rms", 1e3, "mm", "position RMS"),
    "formal_error": ("formal_geoid_error", 1e3, "mm", "formal geoid error"),
}
_CALIBRATION = {
    "scale": ("diagonal", 1.0, "1", "accelerometer scale"),
    "bias": ("bias", 1e9, "nm s-2", "accelerometer bias"),
}
OCEAN_GAUSS_KM = 300
# A month is held against its neighbours, since orbit and instruments change over the years.
_NEIGHBOURS, _FEWEST_TO_MARK = 24, 5
_DEVIATIONS, _LEAST_RATIO, _LEAST_SCALE_CHANGE = 5.0, 1.5, 0.01


def month_table(series: Source) -> xr.Dataset:
    """Tell how each month of our own went, and mark the months that stand out.

    A month stands out if a figure lies five robust standard deviations, and a factor of 1.5, from
    the median of the 24 nearest months. For a scale, 0.01 takes the place of that factor.

    Parameters
    ----------
    series
        A folder that `gracefield solve` wrote, or several, or a pattern.

    Returns
    -------
    xarray.Dataset
        Over `time`: `days`, `range_rate_rms`, `position_rms`, `formal_error`, `ocean_noise`,
        `warnings` as text with one on each line, and `stands_out`, which gives the reasons or is
        empty. `scale` and `bias`, each with a ``_sigma``, lie over `satellite` and `axis` too.
    """
    series = as_field(series)
    if not (folders := solved_folders(series)):
        raise InputError(f"{name_of(series)} is not all from folders that `gracefield solve` wrote")
    summaries = [_summary(folder) for folder in folders]
    times = time_coordinates(series)
    if "time" not in series.dims:
        times = {key: values.set_dims(("time", *values.dims)) for key, values in times.items()}
    table = xr.Dataset(coords=times | {"axis": labels("axis", "xyz", "axis")})
    table["strategy"] = described("time", [one["strategy"] for one in summaries], "1", "strategy")
    table["days"] = described("time", [len(one["days"]) for one in summaries], "1", "days used")
    for name, (key, factor, *about) in FIGURES.items():
        values = np.array([one.get(key) for one in summaries], float)
        table[name] = described("time", factor * values, *about)
    table["ocean_noise"] = described("time", _ocean_noise(series), "cm", "ocean noise")
    texts = ["\n".join(one["warnings"]) for one in summaries]
    table["warnings"] = described("time", texts, "1", "warnings of the solution")
    table = table.merge(_calibration(summaries))
    table["stands_out"] = described("time", _marks(table), "1", "why the month stands out")
    return table.assign_attrs(modelname=name_of(series))


def solved_folders(series: xr.Dataset) -> list[Path]:
    """Return the folder of each month, or none unless `solve` wrote them all."""
    if "sources" not in series.encoding or "time" not in series.coords:
        return []
    with collected_warnings():  # They were given when the series was read.
        files = find_files(series.encoding["sources"])
    folders = [file.parent for file in files if file.stem == "solution"]
    days = [_summary(folder).get("days", []) for folder in folders]
    if len(folders) < len(files) or not all(days):
        return []
    bounds = np.array([[one[0], one[-1]] for one in days], "datetime64[ns]")
    bounds[:, 1] += DAY
    pairs = pair_spans(spans(series), bounds)
    return [folders[index] for index in pairs.values()] * (len(pairs) == len(spans(series)))


def _summary(folder: Path) -> dict[str, Any]:
    path = folder / "summary.json"
    try:
        summary = json.loads(path.read_text(encoding="utf-8")) if path.is_file() else {}
    except ValueError as error:
        raise InputError(f"this is no valid JSON: {error}", path) from None
    return summary if isinstance(summary, dict) else {}


def _ocean_noise(series: xr.Dataset) -> np.ndarray:
    """Return each month's RMS at sea, after a fit in time that bad months do not bend."""
    if (count := series.sizes.get("time", 1)) < FEWEST_TO_WEIGH or series.sizes["degree"] < 4:
        return np.full(count, np.nan)
    series = coefficients(series)[["c", "s"]]
    values, design = stacked(series), signal_design(series["time"].values)
    for band in degree_bands(series.sizes["degree"] - 1):
        variances = month_variances(values[:, band], design, least=1.0)
        values[:, band] = weighted_residuals(values[:, band], design, variances)
    residuals = series.copy(data={"c": values[:, 0], "s": values[:, 1]})
    residuals = filters.degree_band(filters.gaussian(residuals, OCEAN_GAUSS_KM), 3)
    cells, ocean = Cells(1.0), region("ocean")
    grids = (cells.grid(residuals.isel(time=part)) for part in cells.months(residuals))
    return 100 * np.concatenate([region_rms(grid, ocean).values for grid in grids])


def _calibration(summaries: list[dict[str, Any]]) -> xr.Dataset:
    """Return the scales and biases. Summaries before version 3 have no errors of them."""
    months = [summary.get("accelerometer", {}) for summary in summaries]
    satellites = sorted({name for month in months for name in month})
    table = xr.Dataset(coords={"satellite": labels("satellite", satellites, "satellite")})
    for name, (key, factor, units, meaning) in _CALIBRATION.items():
        for end, about in (("", meaning), ("_sigma", f"error of the {meaning}")):
            rows = [
                [month.get(one, {}).get(key + end, [np.nan] * 3) for one in satellites]
                for month in months
            ]
            values = factor * np.array(rows, float).reshape(len(months), len(satellites), 3)
            table[name + end] = described(("time", "satellite", "axis"), values, units, about)
    return table


def _from_usual(values: np.ndarray, least: float) -> np.ndarray:
    """Return how far each value lies from its neighbours' median, where that is far; else 0."""
    known, excess = np.flatnonzero(np.isfinite(values)), np.zeros(values.size)
    for place, index in enumerate(known if known.size >= _FEWEST_TO_MARK else ()):
        first = np.clip(place - _NEIGHBOURS // 2, 0, max(known.size - _NEIGHBOURS - 1, 0))
        near = values[known[first : first + _NEIGHBOURS + 1]]
        apart, scatter = values[index] - np.median(near), np.median(abs(near - np.median(near)))
        excess[index] = apart * (abs(apart) > max(_DEVIATIONS * 1.4826 * scatter, least))
    return excess


def _marks(table: xr.Dataset) -> list[str]:
    reasons: list[list[str]] = [[] for _ in range(table.sizes["time"])]
    for name in ("days", *FIGURES, "ocean_noise"):
        values = table[name].values
        excess = _from_usual(np.log(np.where(values > 0, values, np.nan)), np.log(_LEAST_RATIO))
        for index in np.flatnonzero(excess < 0 if name == "days" else excess > 0):
            reasons[index].append(
                f"{table[name].long_name} {np.exp(excess[index]):.3g} × the usual"
            )
    for satellite in table["satellite"].values:
        for axis in "xyz":
            scale = table["scale"].sel(satellite=satellite, axis=axis).values
            excess = _from_usual(scale, _LEAST_SCALE_CHANGE)
            for index in np.flatnonzero(excess):
                reasons[index].append(f"{axis} scale of {satellite} off by {excess[index]:+.2g}")
    return ["; ".join(parts) for parts in reasons]


def write_month_tables(tables: Mapping[str, xr.Dataset], path: PathLike) -> None:
    """Write results of `month_table` as one CSV file, with a row for each series and month."""
    write_rows([row for name, table in tables.items() for row in _rows(name, table)], path)


def _rows(name: str, table: xr.Dataset) -> Iterator[dict[str, Any]]:
    columns = {
        "days": "days",
        "range_rate_rms_um_per_s": "range_rate_rms",
        "position_rms_mm": "position_rms",
        "formal_geoid_error_mm": "formal_error",
        "ocean_noise_cm": "ocean_noise",
        "stands_out": "stands_out",
        "warnings": "warnings",
        "strategy": "strategy",
    }
    values = {title: table[key].values for title, key in columns.items()}
    for key, unit in (
        ("scale", ""),
        ("scale_sigma", ""),
        ("bias", "_nm_per_s2"),
        ("bias_sigma", "_nm_per_s2"),
    ):
        for satellite in table["satellite"].values:
            parts = table[key].sel(satellite=satellite).values.T
            values |= {
                f"{key}_{satellite}_{x}{unit}": one for x, one in zip("xyz", parts, strict=True)
            }
    for index, (start, end) in enumerate(np.datetime_as_string(spans(table), "D")):
        yield {"series": name, "start": start, "end": end} | {
            k: v[index] for k, v in values.items()
        }
