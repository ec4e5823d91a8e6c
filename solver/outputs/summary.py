"""The content of ``summary.json``, and the few lines that the command prints."""

from typing import Any

import numpy as np
import xarray as xr

from solver.equations.fields import shares_of
from solver.outputs.learned import LEARNED
from validate.metrics.calibration import formal_errors

FORMAT_VERSION = 3


def _times(values: xr.DataArray, unit: str = "s") -> list[str]:
    return np.datetime_as_string(values.to_numpy(), unit).tolist()  # type: ignore[call-overload]


def _calibration(solution: xr.Dataset) -> dict[str, Any]:
    """Return each satellite's calibration as the mean over the arcs."""
    names = [name for name in map(str, solution.data_vars) if name.startswith("accelerometer_")]
    return {
        str(satellite): {
            name.removeprefix("accelerometer_"): (
                solution[name].sel(satellite=satellite).mean("arc").to_numpy().tolist()
            )
            for name in names
        }
        | _calibration_errors(solution, satellite)
        for satellite in (solution["satellite"].to_numpy() if names else ())
    }


def _calibration_errors(solution: xr.Dataset, satellite: str) -> dict[str, list[float]]:
    """Join the scatter between the arcs and the formal error of the monthly scale."""
    own, errors = solution.sel(satellite=satellite), formal_errors(solution, satellite)
    return {
        f"{name}_sigma": np.hypot(
            own[f"accelerometer_{name}"].std("arc").to_numpy(), error
        ).tolist()
        for name, error in errors.items()
    }


def _learned(solution: xr.Dataset) -> list[dict[str, Any]]:
    columns = {
        name.removeprefix(f"{LEARNED}_"): column.to_numpy().tolist()
        for name, column in zip(map(str, solution), solution.values(), strict=True)
        if column.dims == (LEARNED,)
    }
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def summarise(solution: xr.Dataset) -> dict[str, Any]:
    """Return the main figures of a solution as JSON values, in SI units and GPS time."""
    attributes = solution.attrs
    excluded = zip(
        solution["excluded_product"].to_numpy().tolist(),
        _times(solution["excluded_start"]),
        _times(solution["excluded_end"]),
        solution["excluded_reason"].to_numpy().tolist(),
        strict=True,
    )
    shares = shares_of(solution)
    variance = float((solution["sigma_c"] ** 2 + solution["sigma_s"] ** 2).sum())
    return {
        "format_version": FORMAT_VERSION,
        "strategy": attributes["strategy"],
        "max_degree": solution.sizes["degree"] - 1,
        "regularisation": attributes.get("regularisation"),
        "days": _times(solution["day"], "D"),
        "arcs": solution.sizes["arc"],
        "range_rate_rms": attributes.get("range_rate_rms"),
        "position_rms": float((solution["position_residual"] ** 2).mean() ** 0.5),
        "unit_variance": attributes["unit_variance"],
        "formal_geoid_error": attributes["radius"] * variance**0.5,
        "contributions": {name: share / sum(shares.values()) for name, share in shares.items()},
        "accelerometer": _calibration(solution),
        "learned": _learned(solution),
        "bias_steps": _times(solution["step_epoch"]) if "step_epoch" in solution else [],
        **{
            key: attributes[key].splitlines()
            for key in ("sources", "models", "missing_models", "warnings")
        },
        "files": attributes.get("files", "").splitlines(),
        "excluded": [
            dict(zip(("product", "start", "end", "reason"), row, strict=True)) for row in excluded
        ],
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
