"""Write a month's files aside, and then put them in place together."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import xarray as xr

import gravmodel
import validate
from gravmodel.support.files.atomic import atomic_path
from gravmodel.support.files.netcdf import write_netcdf
from solver.config.rendering import render_configuration
from solver.data.tables import days_in
from solver.equations.fields import mean_apriori
from solver.equations.weighting.model import constraints_of
from solver.estimation.reduction import field_normals
from solver.estimation.steps import add_normals
from solver.execution.job import Job
from solver.execution.store import remove
from solver.outputs.dataset import solution_dataset
from solver.outputs.level2 import write_level2
from solver.outputs.mascons import write_mascons
from solver.outputs.summary import migrated, summarise

SUMMARY, MASCONS = "summary.json", "mascons.nc"
_NORMALS = {"netcdf": "normals.nc", "sinex": "normals.snx.gz"}


@dataclass(frozen=True)
class Request:
    """A job's outputs: whether there is a report, and the true field if it is a simulation."""

    job: Job
    report: bool = True
    truth: Path | None = None
    staging: Path = Path()
    """Where they are written, before they are put in place together."""

    @property
    def identity(self) -> Any:
        """All settings, since they are among the outputs."""
        return [self.job.configuration.model_dump(mode="json"), self.report, str(self.truth)]


def write_text(path: Path, text: str) -> None:
    """Write a file whole or not at all."""
    with atomic_path(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def _gfc_part(solution: xr.Dataset) -> xr.Dataset:
    """Return the field alone, with its provenance as the file's comment."""
    attributes = solution.attrs
    lines = [f"Made by {attributes['software']}, strategy {attributes['strategy']}."]
    if "regularisation" in attributes:
        lines.append(
            f"This field is regularised {attributes['regularisation']}. It needs no filter."
        )
    titles = {"sources": "Data", "models": "Background models", "missing_models": "Not modelled"}
    for key, title in titles.items():
        if attributes[key]:
            lines += [f"{title}:", *(f"- {line}" for line in attributes[key].splitlines())]
    field = solution[["c", "s", "sigma_c", "sigma_s"]]
    return field.assign_coords(time_bounds=solution["time_bounds"]).assign_attrs(
        comment="\n".join(lines)
    )


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_outputs(
    request: Request,
    fits: Iterable[xr.Dataset],
    noise: xr.Dataset,
    warnings: list[str],
    normals: Sequence[xr.Dataset],
) -> dict[str, Any]:
    """Write all files but the summary to the staging folder, and return the summary.

    `fits`, `noise` and `normals` are those of the last iteration; the last may be empty.
    """
    job, folder = request.job, request.staging
    solution = solution_dataset(job, fits, noise, warnings)
    field = _gfc_part(solution)
    gravmodel.write(field, folder / "solution.gfc")
    write_level2(job, field, solution, folder)
    write_netcdf(solution, folder / "solution.nc")
    if "regularisation" in solution.attrs:
        write_mascons(solution, folder / MASCONS)
    write_text(folder / "config.toml", render_configuration(job.configuration))
    if request.report:
        truth = gravmodel.read(request.truth) if request.truth else None
        degree = solution.sizes["degree"] - 1
        apriori = mean_apriori(job.background, days_in(solution["day"]), degree)
        validate.solution_report(solution, folder / "report.html", apriori, truth)
    if normals:
        total = field_normals(replace(add_normals(normals), factors=constraints_of(solution)))
        if (unit_variance := solution.attrs["unit_variance"]) > 0:
            total.attrs["unit_variance"] = unit_variance
        for kind in job.configuration.estimation.save_normals:
            gravmodel.write(total, folder / _NORMALS[kind])
    checksums = {path.name: _checksum(path) for path in sorted(folder.iterdir())}
    return summarise(solution) | {"outputs": list(checksums), "sha256": checksums}


def write_combination(field: xr.Dataset, folder: Path) -> list[Path]:
    """Write what `combine_normals` returned, and return the files."""
    gfc, grid, report = (folder / name for name in ("solution.gfc", MASCONS, "report.html"))
    gravmodel.write(field.drop_dims(["lat", "lon"], errors="ignore"), gfc)
    if "regularisation" not in field.attrs:
        return [gfc]
    write_mascons(field, grid)
    validate.solution_report(field, report)
    return [gfc, grid, report]


def read_summary(folder: Path) -> dict[str, Any]:
    """Return the summary in a folder, or an empty one if there is none to be read."""
    try:
        summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return migrated(summary) if isinstance(summary, dict) else {}


def is_published(folder: Path, fingerprint: str) -> bool:
    """Tell whether a folder already holds all outputs of exactly this computation, unchanged."""
    summary = read_summary(folder)
    return summary.get("fingerprint") == fingerprint and all(
        (folder / name).is_file() and _checksum(folder / name) == checksum
        for name, checksum in summary["sha256"].items()
    )


def publish(staging: Path, folder: Path, summary: dict[str, Any]) -> None:
    """Move the staged files into place. The summary comes last, and so vouches for the rest."""
    write_text(staging / SUMMARY, json.dumps(summary, indent=2, ensure_ascii=False) + "\n")
    folder.mkdir(parents=True, exist_ok=True)
    # Files of an earlier solution that this one lacks would seem to belong to it.
    outdated = {Path(name).name for name in read_summary(folder).get("outputs", ())}
    for name in [SUMMARY, *(outdated - set(summary["outputs"]))]:
        (folder / name).unlink(missing_ok=True)
    for name in [*summary["outputs"], SUMMARY]:
        (staging / name).replace(folder / name)
    remove([staging])
