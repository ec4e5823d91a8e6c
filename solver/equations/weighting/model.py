"""The noise model of a month. Normals, solutions and fits carry the model of their weights."""

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np
import xarray as xr
from scipy import fft

from gravmodel.field import describe
from gravmodel.support.errors import InputError
from solver.config.observables import OBSERVABLES, POSITIONS, RANGING, settings_of, units_of
from solver.config.schema import Configuration, Observable
from solver.config.section import seconds
from solver.constants import DAY_SECONDS, LONGEST_BLOCK, REVOLUTIONS_PER_DAY, STEP_SECONDS
from solver.data.tables import Variables, si, texts, times
from solver.equations.observations.series import Series
from solver.equations.parameters.terms import Component
from solver.equations.weighting.a_priori import a_priori_process
from solver.equations.weighting.process import Process, levinson_durbin
from solver.equations.weighting.whitening import Whitener


@dataclass(frozen=True)
class NoiseModel:
    """What has been learned so far. Whatever it lacks is as assumed a priori."""

    processes: dict[str, Process] = field(default_factory=dict)
    factors: dict[tuple[str, str], float] = field(default_factory=dict)
    """Variance components by period, which is the start of a day or an arc, and by observable."""
    aliasing: dict[int, float] = field(default_factory=dict)
    """Variance components of the background's errors, by the first degree of each band."""
    constraints: dict[tuple[str, str], float] = field(default_factory=dict)
    """Variance factors of the constrained parameters, by group and component."""
    arc_processes: dict[tuple[str, str], Process] = field(default_factory=dict)
    """By period and channel, where arcs have processes of their own."""

    def process(self, channel: str, settings: Observable, period: str = "") -> Process:
        """Return the noise of one channel."""
        of_arc = self.arc_processes.get((period, channel))
        return of_arc or self.processes.get(channel) or a_priori_process(settings)

    def factor(self, period: str, observable: str) -> float:
        """Return the variance component of one day or arc."""
        return self.factors.get((period, observable), 1.0)

    def whitener(
        self,
        series: Series,
        period: str,
        outliers: np.ndarray,
        configuration: Configuration,
        gains: np.ndarray | None = None,
    ) -> Whitener:
        """Return the weights of one series."""
        settings = settings_of(series.observable, configuration)
        processes = [self.process(channel, settings, period) for channel in series.channels]
        return Whitener(series, processes, self.factor(period, series.observable), outliers, gains)

    def to_dataset(self, configuration: Configuration) -> xr.Dataset:
        """Return the autocovariances and the variance components."""
        variables = _arc_table(self.arc_processes)
        coordinates: Variables = {}
        for name, processes in _by_observable(self).items():
            values = _padded(processes.values())
            about = describe("autocovariance of the noise, NaN beyond its order", units_of(name, 2))
            variables[f"{name}_autocovariance"] = _over_channels(name, "lag", values, about)
            lags = _step(name, configuration) * np.arange(values.shape[1], dtype=float)
            coordinates[f"{name}_lag"] = f"{name}_lag", lags, describe("lag", "s")
            if name not in RANGING:
                coordinates[f"{name}_channel"] = texts(
                    f"{name}_channel", list(processes), "channel"
                )
        periods, names = (sorted({key[part] for key in self.factors}) for part in range(2))
        factors = [[self.factor(period, name) for name in names] for period in periods]
        variables[PERIODS] = (
            ("noise_period", "noise_observable"),
            np.reshape(factors, (len(periods), len(names))),
            describe("variance of the day or arc relative to the autocovariance"),
        )
        variables[_BACKGROUND] = (
            "background_band",
            np.array(list(self.aliasing.values()), float),
            describe("variance of the background's errors relative to their prior"),
        )
        bands = np.array(list(self.aliasing), int)
        coordinates |= {
            "noise_period": times("noise_period", periods, "start of the day or arc"),
            "noise_observable": texts("noise_observable", names, "observable"),
            "background_band": ("background_band", bands, describe("first degree of the band")),
        }
        return with_constraints(xr.Dataset(variables, coordinates), self.constraints)


#: The background's errors have a variance component for each band of degrees, from these on.
BANDS = (2, 5, 9, 14, 20, 27, 35, 45)
# No orbit feels gravity at so many cycles per revolution.
_CYCLES_OF_NOISE = 200, 300
PERIODS, _BACKGROUND = "period_variance_factor", "background_variance_factor"
_CONSTRAINTS = ["constraint_variance_factor", "constraint_group", "constraint_component"]
_ARCS = ["arc_autocovariance", "arc_process_start", "arc_process_channel"]
_VARIABLES = [f"{name}_autocovariance" for name in OBSERVABLES]
_VARIABLES += [PERIODS, _BACKGROUND, *_CONSTRAINTS, *_ARCS]


def _step(observable: str, configuration: Configuration) -> float:
    return seconds(configuration.positions.step) if observable == POSITIONS else STEP_SECONDS


def _by_observable(model: NoiseModel) -> dict[str, dict[str, Process]]:
    """Group the channels. A ranging instrument has one, which bears its name."""
    groups: dict[str, dict[str, Process]] = {}
    for channel, process in model.processes.items():
        groups.setdefault(channel if channel in RANGING else POSITIONS, {})[channel] = process
    return groups


def _over_channels(name: str, axis: str, values: np.ndarray, about: dict[str, str]) -> tuple:
    if name in RANGING:
        return f"{name}_{axis}", values[0], about
    return (f"{name}_channel", f"{name}_{axis}"), values, about


def _padded(processes: Collection[Process]) -> np.ndarray:
    values = np.full((len(processes), max(item.order for item in processes) + 1), np.nan)
    for row, process in zip(values, processes, strict=True):
        row[: process.order + 1] = process.autocovariance
    return values


def _arc_table(processes: dict[tuple[str, str], Process]) -> Variables:
    if not processes:
        return {}
    about = describe("autocovariance of an arc's noise, in SI and at its observable's sampling")
    columns = (
        (("arc_process", "arc_lag"), _padded(processes.values()), about),
        times("arc_process", [period for period, _ in processes], "start of the arc"),
        texts("arc_process", [channel for _, channel in processes], "channel"),
    )
    return dict(zip(_ARCS, columns, strict=True))


def with_constraints(dataset: xr.Dataset, factors: dict[Component, float]) -> xr.Dataset:
    """Return a dataset with these variance factors of the constrained parameters."""
    about = describe("variance of the constrained parameters relative to their a priori one")
    columns = (
        ("constraint", np.array(list(factors.values()), float), about),
        texts("constraint", [group for group, _ in factors], "group of parameters"),
        texts("constraint", [component for _, component in factors], "its variance component"),
    )
    without = dataset.drop_dims("constraint", errors="ignore")
    return without.assign(dict(zip(_CONSTRAINTS, columns, strict=True))) if factors else without


def constraints_of(dataset: xr.Dataset) -> dict[Component, float]:
    """Invert `with_constraints`."""
    if "constraint" not in dataset.dims:
        return {}
    factors, *names = (dataset[name].to_numpy().tolist() for name in _CONSTRAINTS)
    return dict(zip(zip(*names, strict=True), factors, strict=True))


def periods_in(variable: xr.DataArray) -> list[str]:
    """Return times as the noise model's keys."""
    return np.datetime_as_string(variable.to_numpy(), "s").tolist()


def spectral_densities(model: NoiseModel, configuration: Configuration) -> xr.Dataset:
    """Return the one-sided power spectral densities that the autocovariances imply."""
    variables: Variables = {}
    for name, processes in _by_observable(model).items():
        step = _step(name, configuration)
        size = 2 * int(LONGEST_BLOCK * STEP_SECONDS / step)
        values = 2 * step * np.array([process.spectrum(size) for process in processes.values()])
        about = describe("power spectral density of the noise", f"{units_of(name, 2)} Hz-1")
        variables[f"{name}_spectral_density"] = _over_channels(name, "frequency", values, about)
        axis = f"{name}_frequency"
        variables[axis] = axis, fft.rfftfreq(size, step), describe("frequency", "Hz")
    return xr.Dataset(variables)


def power_beyond(densities: xr.Dataset, degree: int) -> float:
    """Return the ranging's power just above a degree, over that of its white range noise.

    A degree has no frequency above as many cycles per revolution, so higher ones cause any excess.
    """
    ratios = [1.0]
    for name in (name for name in RANGING if f"{name}_spectral_density" in densities):
        frequency = densities[f"{name}_frequency"].to_numpy()[1:]
        of_range = densities[f"{name}_spectral_density"].to_numpy()[1:] / frequency**2
        cycles = frequency * DAY_SECONDS / REVOLUTIONS_PER_DAY
        near, far = (
            of_range[(cycles >= low) & (cycles <= high)].mean()
            for low, high in ((degree + 2, degree + 12), _CYCLES_OF_NOISE)
        )
        ratios.append(near / far)
    return float(max(ratios))


def carried_noise(dataset: xr.Dataset) -> xr.Dataset:
    """Return the variables of a dataset that make its noise model."""
    noise = dataset[[name for name in _VARIABLES if name in dataset]].reset_coords(drop=True)
    return noise.drop_attrs(deep=False)


def _process(values: np.ndarray, channel: str) -> Process:
    autocovariance = values[~np.isnan(values)]
    if not len(autocovariance) or not all(left > 0 for _, left in levinson_durbin(autocovariance)):
        raise InputError(f"the noise's autocovariance is not positive definite for {channel}")
    return Process(autocovariance)


def _arc_processes(dataset: xr.Dataset) -> dict[tuple[str, str], Process]:
    if "arc_process" not in dataset.dims:
        return {}
    values, starts, channels = (dataset[name] for name in _ARCS)
    keys = zip(periods_in(starts), channels.to_numpy().tolist(), strict=True)
    return {key: Process(row[~np.isnan(row)]) for key, row in zip(keys, values.data, strict=True)}


def noise_of(dataset: xr.Dataset, configuration: Configuration) -> NoiseModel:
    """Invert `NoiseModel.to_dataset`. Whatever the dataset lacks is as assumed a priori."""
    processes: dict[str, Process] = {}
    factors, bands = {}, {}
    for name in OBSERVABLES:
        if (variable := f"{name}_autocovariance") not in dataset:
            continue
        lags, step = si(dataset, f"{name}_lag", "s"), _step(name, configuration)
        if not np.allclose(lags, step * np.arange(len(lags))):
            raise InputError(f"the lags of `{variable}` must run from 0 in steps of {step:g} s")
        leading = () if name in RANGING else (f"{name}_channel",)
        channels = dataset[leading[0]].to_numpy().tolist() if leading else [name]
        rows = np.atleast_2d(si(dataset, variable, units_of(name, 2), *leading, f"{name}_lag"))
        processes |= {key: _process(row, key) for key, row in zip(channels, rows, strict=True)}
    if PERIODS in dataset:
        periods, names = periods_in(dataset["noise_period"]), dataset["noise_observable"].to_numpy()
        values = si(dataset, PERIODS, "1", "noise_period", "noise_observable")
        factors = {(periods[i], str(names[j])): float(x) for (i, j), x in np.ndenumerate(values)}
    if _BACKGROUND in dataset:
        firsts = dataset["background_band"].to_numpy().tolist()
        bands = dict(zip(firsts, si(dataset, _BACKGROUND, "1").tolist(), strict=True))
    constraints = constraints_of(dataset)
    if not all(0 < x < np.inf for part in (factors, bands, constraints) for x in part.values()):
        raise InputError("the noise's variance factors must be positive and finite")
    return NoiseModel(processes, factors, bands, constraints, _arc_processes(dataset))
