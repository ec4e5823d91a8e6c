"""The content of ``summary.json``, and the few lines that the command prints."""

from typing import Any

import numpy as np
import xarray as xr

from solver.data.tables import days_in, table
from solver.equations.fields import shares_of
from solver.outputs.learned import LEARNED
from validate.metrics.calibration import formal_errors

FORMAT_VERSION = 3


def _calibration(solution: xr.Dataset, satellite: str) -> dict[str, Any]:
    """Return a satellite's calibration as the mean over the arcs, with its errors."""
    own, found = solution.sel(satellite=satellite), {}
    for name in (name for name in map(str, own) if name.startswith("accelerometer_")):
        found[name.removeprefix("accelerometer_")] = own[name].mean("arc").to_numpy().tolist()
    # The scatter between the arcs joins the formal error of the monthly scale.
    for name, error in formal_errors(solution, satellite).items():
        scatter = own[f"accelerometer_{name}"].std("arc").to_numpy()
        found[f"{name}_sigma"] = np.hypot(scatter, error).tolist()
    return found


def _plain(values: xr.DataArray) -> list[Any]:
    """Return JSON values, with times to the second."""
    array = values.to_numpy()
    return (np.datetime_as_string(array, "s") if array.dtype.kind == "M" else array).tolist()


def _records(solution: xr.Dataset, prefix: str, keys: list[str]) -> list[dict[str, Any]]:
    columns = (_plain(solution[f"{prefix}_{key}"]) for key in keys)
    return [dict(zip(keys, row, strict=True)) for row in zip(*columns, strict=True)]


def summarise(solution: xr.Dataset) -> dict[str, Any]:
    """Return the main figures of a solution as JSON values, in SI units and GPS time."""
    attributes = solution.attrs
    learned = [str(name).removeprefix(f"{LEARNED}_") for name in table(solution, LEARNED)]
    calibrated = _plain(solution["satellite"]) if "accelerometer_scale" in solution else []
    shares = shares_of(solution)
    variance = float((solution["sigma_c"] ** 2 + solution["sigma_s"] ** 2).sum())
    return {
        "format_version": FORMAT_VERSION,
        "strategy": attributes["strategy"],
        "max_degree": solution.sizes["degree"] - 1,
        "regularisation": attributes.get("regularisation"),
        "days": list(map(str, days_in(solution["day"]))),
        "arcs": solution.sizes["arc"],
        "range_rate_rms": attributes.get("range_rate_rms"),
        "position_rms": float((solution["position_residual"] ** 2).mean() ** 0.5),
        "unit_variance": attributes["unit_variance"],
        "formal_geoid_error": attributes["radius"] * variance**0.5,
        "contributions": {name: share / sum(shares.values()) for name, share in shares.items()},
        "accelerometer": {name: _calibration(solution, name) for name in calibrated},
        "learned": _records(solution, LEARNED, learned),
        "bias_steps": _plain(solution["step_epoch"]) if "step_epoch" in solution else [],
        **{
            key: attributes[key].splitlines()
            for key in ("sources", "models", "missing_models", "warnings")
        },
        "files": attributes.get("files", "").splitlines(),
        "excluded": _records(solution, "excluded", ["product", "start", "end", "reason"]),
    }


def migrated(summary: dict[str, Any]) -> dict[str, Any]:
    """Return a stored summary in today's format. In version 1, `files` were those written."""
    if summary.get("format_version") == 1:
        added: dict[str, Any] = {key: [] for key in ("files", "learned", "bias_steps")}
        summary = summary | added | {"format_version": 2, "outputs": summary.get("files", [])}
    if summary.get("format_version") == 2:
        summary = summary | {"format_version": 3, "regularisation": None}
    return summary


def headline(summary: dict[str, Any]) -> list[str]:
    """Return what a user wants to know first."""
    days, rate = summary["days"], summary["range_rate_rms"]
    prefix = "positions of "
    positions = [
        line.removeprefix(prefix) for line in summary["sources"] if line.startswith(prefix)
    ]
    rows = {
        "Days": f"{len(days)}, from {days[0]} to {days[-1]}, in {summary['arcs']} arcs",
        "Strategy": f"{summary['strategy']}, to degree {summary['max_degree']}",
        "Regularised": summary["regularisation"],
        "Positions": "; ".join(positions),
        "Range-rate RMS": "no range rates" if rate is None else f"{rate * 1e6:.3g} µm/s",
        "Position RMS": f"{summary['position_rms'] * 1e3:.3g} mm",
        "Formal geoid error": f"{summary['formal_geoid_error'] * 1e3:.3g} mm",
        "Excluded spans": str(len(summary["excluded"])),
        "Not modelled": ", ".join(summary["missing_models"]) or "nothing",
        "Warnings": str(len(summary["warnings"]) or "none"),
    }
    return [f"{label:<20}{value}" for label, value in rows.items() if value is not None]
