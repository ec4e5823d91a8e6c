"""Write the files of a solution or a combination, aside at first."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import xarray as xr

import gravmodel
import validate
from gravmodel.formats.finding import MONTH_FOLDERS
from gravmodel.support.errors import InputError
from gravmodel.support.files.endings import check_folder
from gravmodel.support.files.netcdf import write_netcdf
from gravmodel.support.files.output import write_text
from solver.config.rendering import render_configuration
from solver.data.tables import days_in
from solver.equations.fields import mean_apriori
from solver.equations.weighting.model import constraints_of
from solver.estimation.combination import combine_normals
from solver.estimation.reduction import field_normals
from solver.estimation.steps import add_normals
from solver.execution.job import Job
from solver.outputs.dataset import solution_dataset
from solver.outputs.level2 import write_level2
from solver.outputs.mascons import write_mascons
from solver.outputs.orbits import write_orbits
from solver.outputs.results import (
    OR_OVERWRITE,
    SUMMARY,
    Result,
    publish,
    refuse_foreign,
    with_checksums,
)
from solver.outputs.summary import FORMAT_VERSION, summarise

CONFIGURATION, MASCONS = "config.toml", "mascons.nc"
_GFC, _NETCDF, _REPORT = "solution.gfc", "solution.nc", "report.html"
_ORBITS = "orbits.sp3.gz"
_NORMALS = {"netcdf": "normals.nc", "sinex": "normals.snx.gz"}


@dataclass(frozen=True)
class Request:
    """A job's outputs: whether there is a report, and the true field if it is a simulation."""

    job: Job
    report: bool = True
    truth: Path | None = None
    staging: Path = Path()
    """Where the outputs are written, before they are put in place together."""

    @property
    def identity(self) -> Any:
        """All settings, since the configuration is among the outputs."""
        return [self.job.configuration.model_dump(mode="json"), self.report, str(self.truth)]

    @property
    def names(self) -> list[str]:
        """The files that are asked for, but for the Level-2 ones, whose names hold the days."""
        settings = self.job.configuration
        names = [_GFC, _NETCDF, CONFIGURATION, *[_REPORT] * self.report]
        names += [MASCONS] * settings.job.regularise + [_ORBITS] * settings.product.save_orbits
        return names + [_NORMALS[kind] for kind in settings.estimation.save_normals]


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
    field = field.assign_coords(time_bounds=solution["time_bounds"])
    return field.assign_attrs(comment="\n".join(lines))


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
    gravmodel.write(field, folder / _GFC)
    write_level2(job, field, solution, folder)
    write_netcdf(solution, folder / _NETCDF)
    if "regularisation" in solution.attrs:
        write_mascons(solution, folder / MASCONS)
    if (product := job.configuration.product).save_orbits:
        orientation = job.inputs.orientation(job.configuration)
        write_orbits(solution, orientation, product.centre, folder / _ORBITS)
    write_text(folder / CONFIGURATION, render_configuration(job.configuration))
    if request.report:
        truth = gravmodel.read(request.truth) if request.truth else None
        degree = solution.sizes["degree"] - 1
        apriori = mean_apriori(job.background, days_in(solution["day"]), degree)
        validate.solution_report(solution, folder / _REPORT, apriori, truth)
    if normals:
        total = field_normals(replace(add_normals(normals), factors=constraints_of(solution)))
        total.attrs["missing_models"] = solution.attrs["missing_models"]
        if (unit_variance := solution.attrs["unit_variance"]) > 0:
            total.attrs["unit_variance"] = unit_variance
        for kind in job.configuration.estimation.save_normals:
            gravmodel.write(total, folder / _NORMALS[kind])
    return with_checksums(summarise(solution), folder)


def write_combination(
    sources: Sequence[Path], folder: Path, overwrite: bool = False, **options: Any
) -> tuple[xr.Dataset, list[Path]]:
    """Return what `combine_normals` does, and the files in the folder that it is written to."""
    given = sorted(str(path.resolve()) for path in sources), sorted(options.items())
    job = hashlib.sha256(ascii(given).encode()).hexdigest()[:24]
    replaced = list(filter(None, [Result.at(folder)]))
    inputs = {path.resolve() for path in (*sources, options.get("static")) if path}
    if not overwrite:
        if any(result.summary.get("job") != job for result in replaced):
            raise InputError(f"this folder holds another job's result; {OR_OVERWRITE}", folder)
        names = [SUMMARY, _GFC, *[MASCONS, _REPORT] * options["regularise"]]
        refuse_foreign(folder, names, replaced)
        if any(Result.at(month) for month in folder.glob(MONTH_FOLDERS)):
            raise InputError(f"this folder holds a series of solutions; {OR_OVERWRITE}", folder)
    check_folder(folder)
    field = combine_normals(sources, **options)
    folder.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(".partial", ".combination.", folder) as scratch:
        staging = Path(scratch, "staging")
        gravmodel.write(field.drop_dims(["lat", "lon"], errors="ignore"), staging / _GFC)
        if "regularisation" in field.attrs:
            write_mascons(field, staging / MASCONS)
            validate.solution_report(field, staging / _REPORT)
        summary = with_checksums({"format_version": FORMAT_VERSION, "job": job}, staging)
        # Normals that went into the combination stay, whatever else of their solution goes.
        for result in replaced:
            names = result.summary["outputs"]
            names[:] = [name for name in names if (folder / name).resolve() not in inputs]
        publish(staging, folder, summary, replaced)
    return field, [folder / name for name in summary["outputs"]]
