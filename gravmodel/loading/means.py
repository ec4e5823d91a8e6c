"""The monthly means of the de-aliasing product, GAA to GAD."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from gravmodel.conventions import rescale
from gravmodel.field import Array, build_field, constants_of
from gravmodel.loading.grids import bare_coefficients
from gravmodel.support.errors import InputError, warn
from gravmodel.support.times import as_day, as_time

#: The component that each Level-2 product averages.
PRODUCTS = {"GAA": "atm", "GAB": "ocn", "GAC": "glo", "GAD": "oba"}


def monthly_means(
    aod: xr.Dataset | Iterable[xr.Dataset], days: Any = None
) -> dict[str, xr.Dataset]:
    """Average AOD1B over the days of a gravity field, as the Level-2 products GAA to GAD.

    Parameters
    ----------
    aod
        A dataset over (time, component, degree, order), or an iterable of them, such as one for
        each day. They are taken one at a time, and an epoch that recurs counts once.
    days
        The dates to average over; all, if not given.

    Returns
    -------
    dict
        A field for each of GAA (``atm``), GAB (``ocn``), GAC (``glo``) and GAD (``oba``) whose
        component is there. It spans from the first day to the end of the last.
    """
    wanted = None if days is None else _as_days(days)
    total = _Total()
    for dataset in [aod] if isinstance(aod, xr.Dataset) else aod:
        total.add(dataset, wanted)
    if not total.epochs:
        raise InputError("AOD1B has no epoch on the days that are to be averaged")
    used = np.unique(np.array(list(total.epochs)).astype("datetime64[D]"))
    if wanted is not None and (missing := np.setdiff1d(wanted, used)).size:
        warn(f"the mean lacks {', '.join(map(str, missing))}, for which there is no AOD1B")
    means = total.sums / len(total.epochs)
    return {
        product: _product(product, means[:, total.components.index(component)], used, total)
        for product, component in PRODUCTS.items()
        if component in total.components
    }


class _Total:
    """A running sum over (c or s, component, degree, order), in the first dataset's constants."""

    def __init__(self) -> None:
        self.epochs: set[np.datetime64] = set()
        self.components: list[str] = []
        self.constants: dict[str, Any] = {}
        self.sums: Array = np.zeros(0)

    def add(self, dataset: xr.Dataset, days: np.ndarray | None) -> None:
        dataset = _with_axes(dataset)
        times, first = np.unique(dataset["time"].values.astype("datetime64[ns]"), return_index=True)
        kept = np.array([time not in self.epochs for time in times], dtype=bool)
        if days is not None:
            kept &= np.isin(times.astype("datetime64[D]"), days)
        if not kept.any():
            return
        sums = self._sum(dataset, first[kept], f"AOD1B of {times[kept][0].astype('datetime64[D]')}")
        self.sums = self.sums + sums if self.epochs else sums
        self.epochs.update(times[kept])

    def _sum(self, dataset: xr.Dataset, index: np.ndarray, name: str) -> Array:
        found = [str(item).lower() for item in dataset["component"].values]
        if not self.epochs:
            self.components = [item for item in PRODUCTS.values() if item in found]
            self.constants = constants_of(dataset)
        if missing := [item for item in self.components or PRODUCTS.values() if item not in found]:
            raise InputError(f"{name} lacks the component {missing[0]}")
        rows = [found.index(item) for item in self.components]
        summed = dataset.isel(time=index, component=rows).sum("time", skipna=False)
        summed = rescale(
            summed.assign_attrs(constants_of(dataset)),
            self.constants["earth_gravity_constant"],
            self.constants["radius"],
        ).transpose("component", "degree", "order")
        sums = np.stack([summed["c"].values, summed["s"].values])
        if not np.isfinite(sums).all():
            raise InputError(f"{name} has missing values")
        if self.epochs and sums.shape != self.sums.shape:
            raise InputError(
                f"{name} ends at degree {sums.shape[-1] - 1}, and the days before it at "
                f"{self.sums.shape[-1] - 1}; read all with one max_degree"
            )
        return sums


def _with_axes(dataset: xr.Dataset) -> xr.Dataset:
    if not isinstance(dataset, xr.Dataset):
        raise InputError(f"AOD1B datasets are needed, not {dataset!r}; read files with l1bio.read")
    dataset = bare_coefficients(dataset)
    for axis in ("time", "component"):
        if axis not in dataset.coords:
            raise InputError(f"AOD1B is needed here, but this has no coordinate {axis}")
        dataset = dataset if axis in dataset.dims else dataset.expand_dims(axis)
    return dataset


def _as_days(days: Any) -> np.ndarray:
    if isinstance(days, str) or not np.iterable(days):
        days = [days]
    return as_day(list(days))


def _product(product: str, mean: Array, days: np.ndarray, total: _Total) -> xr.Dataset:
    first, last = (day.item().strftime("%Y%j") for day in days[[0, -1]])
    unused = ", ".join(map(str, np.setdiff1d(np.arange(days[0], days[-1]), days)))
    attributes = total.constants | {
        "modelname": f"{product}-2_{first}-{last}",
        "product": f"{product}-2",
        "title": f"Mean of the AOD1B {PRODUCTS[product].upper()} coefficients",
        "comment": f"Mean of {len(total.epochs)} epochs. Unused days: {unused or 'none'}.",
    }
    span = as_time(days[0]), as_time(days[-1] + np.timedelta64(1, "D"))
    return build_field({"c": mean[0], "s": mean[1]}, attributes, span)
