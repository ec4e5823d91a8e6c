"""The content of ``solution.nc``: the field, and all that is needed to judge it."""

from collections.abc import Iterable
from dataclasses import replace
from importlib.metadata import version

import numpy as np
import xarray as xr

from gravmodel.field import describe
from gravmodel.orbits import ORBIT_ATTRIBUTES
from gravmodel.support.errors import without_folders
from gravmodel.support.times import DAY
from solver.config.observables import RANGING, ranging_in_use
from solver.config.schema import Configuration
from solver.config.section import steps
from solver.data.day import Exclusion
from solver.data.tables import days_in, exclusion_table, exclusions_of, join, merge, table, times
from solver.equations.adjustment.dataset import LOCAL, TRACK, without_outliers
from solver.equations.fields import field_part
from solver.equations.parameters.table import MONTHLY
from solver.equations.weighting.model import carried_noise, noise_of, spectral_densities
from solver.execution.job import Job
from solver.outputs.learned import learned_table

_RECORDS = ("epoch", "orbit_epoch", "arc", LOCAL, "step")


def _day_records(fit: xr.Dataset, configuration: Configuration) -> xr.Dataset:
    """Keep a day's orbits at the positions' step, and its residuals without the outliers."""
    rates = {
        f"{link.variable}_residual": without_outliers(fit, link.variable)
        for link in ranging_in_use(configuration)
    }
    rates |= {name: fit[name] for name in TRACK}
    residuals = without_outliers(fit, "position")
    orbits = fit[["position", "velocity"]].assign(position_residual=residuals)
    stride = steps(configuration.positions.step)
    orbits = orbits.isel(epoch=slice(None, None, stride)).copy(deep=True)
    parts = orbits.rename(epoch="orbit_epoch"), *(table(fit, name) for name in _RECORDS[2:])
    records = merge(xr.Dataset(rates, {"epoch": fit["epoch"]}), *parts)
    return records.drop_vars("time", errors="ignore")


def _whole_day(day: np.datetime64, reason: str) -> Exclusion:
    start = day.astype("datetime64[ns]")
    return Exclusion(start, start + DAY, "all", reason)


def _field(
    fit: xr.Dataset, days: np.ndarray, unit_variance: float, settings: Configuration
) -> xr.Dataset:
    """Return the field with its formal errors scaled, and the weights of the days."""
    field = field_part(fit).assign_coords(day=times("day", days, "day that was used"))
    unscaled = () if "regularisation" in fit.attrs else ("sigma_c", "sigma_s", f"{MONTHLY}_sigma")
    for name in unscaled:
        field[name] = field[name].copy(data=field[name].data * np.sqrt(unit_variance))
    noise, names = noise_of(fit, settings), field["observation_type"].to_numpy().tolist()

    def of_day(day: str, name: str) -> float:
        found = [x for (at, of), x in noise.factors.items() if at.startswith(day) and of == name]
        return float(np.mean(found or 1.0))

    field["variance_component"] = (
        ("day", "observation_type"),
        np.array([[of_day(str(day), name) for name in names] for day in days]),
        describe("variance of the day, or its arcs' mean, relative to the month's noise model"),
    )
    strategy = "_".join(settings.name.split() + ["regularised"] * ("regularisation" in fit.attrs))
    field.attrs["modelname"] = f"gracefield_{strategy}_{days[0]}_{days[-1]}"
    return merge(field, carried_noise(fit), spectral_densities(noise, settings))


def solution_dataset(
    job: Job, fits: Iterable[xr.Dataset], noise: xr.Dataset, warnings: list[str]
) -> xr.Dataset:
    """Return the solution, from each day's last fit and the `noise` estimated from them."""
    seen, used, records, exclusions, sources = [], [], [], [], set()
    for fit in fits:
        seen.append(day := days_in(fit["fitted_day"])[0])
        exclusions += [
            replace(item, reason=without_folders(item.reason)) for item in exclusions_of(fit)
        ]
        if fit.sizes["arc"] and day in days_in(fit["day"]):
            used.append(day)
            sources |= set(fit["sources"].item().splitlines())
            records.append(_day_records(fit, job.configuration))
        elif fit.sizes["arc"]:
            exclusions.append(_whole_day(day, "leave-one-day-out: the day spoils the field"))
    absent = np.setdiff1d(np.arange(seen[0], seen[-1]), seen)
    exclusions += [_whole_day(day, "no data") for day in absent]
    unit_variance = float(noise["unit_variance"])
    solution = merge(
        _field(fit, np.array(used), unit_variance, job.configuration),
        join(records, _RECORDS),
        xr.Dataset(exclusion_table(sorted(exclusions))),
    )
    solution = merge(solution, learned_table(solution, job.configuration))
    solution.attrs |= {
        "software": f"gracefield {version('gracefield')}",
        "strategy": job.configuration.name,
        "unit_variance": unit_variance,
        "models": "\n".join(job.models),
        "missing_models": "\n".join(job.missing_models),
        "sources": "\n".join(sorted(sources)),
        "files": "\n".join(job.files(seen)),
        "warnings": "\n".join(" ".join(without_folders(text).split()) for text in warnings),
    } | ORBIT_ATTRIBUTES
    for key in (f"{link.variable}_residual" for link in RANGING.values()):
        if key in solution and solution[key].count():
            solution.attrs.setdefault("range_rate_rms", float((solution[key] ** 2).mean() ** 0.5))
    return solution
