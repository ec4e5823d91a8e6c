"""The checks that a user's dataset passes on its way into a catalogue."""

from typing import Any, NamedTuple

import xarray as xr

from gravmodel.support.errors import InputError, located
from gravmodel.support.units import dequantify
from l1bio.catalogue.files import check_conventions
from l1bio.formats import events, receiver
from l1bio.formats.gps import antex, biases, clocks, rinex, sp3
from l1bio.kinematic import POSITION
from l1bio.layouts import PRODUCTS
from l1bio.names import KINEMATIC, KINEMATIC_COVARIANCE, satellite_for
from l1bio.times import as_times
from l1bio.units import require

_OF_A_SATELLITE = (*PRODUCTS, *receiver.PRODUCTS, KINEMATIC, KINEMATIC_COVARIANCE, rinex.PRODUCT)
_OTHERS = ("AOD1B", events.PRODUCT, sp3.PRODUCT, clocks.PRODUCT, antex.PRODUCT, biases.PRODUCT)
_SPELLINGS = {product.upper(): product for product in _OF_A_SATELLITE + _OTHERS}
# Without these, pieces cannot be told apart or joined.
_NEEDED = {
    "AOD1B": ("component", "c", "s"),
    "GPS1B": ("prn_id", "ant_id"),
    events.PRODUCT: ("satellite", "key", "value", "withdrawn"),
    rinex.PRODUCT: ("prn",),
    sp3.PRODUCT: ("prn", *POSITION),
    clocks.PRODUCT: ("prn", "clock"),
    biases.PRODUCT: ("bias", "valid_from", "valid_until", *biases.NAMING),
}


class Piece(NamedTuple):
    """A checked dataset, whose arrays may still be the user's, and its place in the list."""

    label: str
    dataset: xr.Dataset

    @property
    def product(self) -> str:
        """The product, in its usual spelling."""
        return self.dataset.attrs["product"]

    @property
    def satellite(self) -> str:
        """The letter under which it is filed, or nothing."""
        return self.dataset.attrs.get("satellite", "")


def check_piece(index: int, given: Any) -> Piece:
    """Check item `index` of a list, and bring its attributes and times into the readers' form."""
    label = f"datasets[{index}]"
    if not isinstance(given, xr.Dataset):
        raise InputError(f"expected an xarray Dataset but found {type(given).__name__}", label)
    with located(label):
        dataset = dequantify(given).copy()
        product = dataset.attrs["product"] = _product(dataset)
    with located(label := f"{label} ({product})"):
        if satellite := _satellite(dataset):
            dataset.attrs["satellite"] = satellite
        else:
            dataset.attrs.pop("satellite", None)
        check_conventions(dataset, label)
        require(dataset, *_NEEDED.get(product, ()))
        if product not in (antex.PRODUCT, biases.PRODUCT):
            dataset = _over_time(dataset)
    return Piece(label, dataset)


def _product(dataset: xr.Dataset) -> str:
    if "product" not in dataset.attrs:
        raise InputError('it does not tell its product; set attrs["product"], such as "KBR1B"')
    stated = dataset.attrs["product"]
    if str(stated).upper() not in _SPELLINGS:
        known = ", ".join(_SPELLINGS.values())
        raise InputError(f'attrs["product"] is {stated!r}, but a catalogue holds only {known}')
    return _SPELLINGS[str(stated).upper()]


def _satellite(dataset: xr.Dataset) -> str:
    product, stated = dataset.attrs["product"], dataset.attrs.get("satellite")
    if product not in (*_OF_A_SATELLITE, "AOD1B"):
        return ""
    if not stated and product != "AOD1B":
        raise InputError('it does not tell its satellite; set attrs["satellite"] to A, B, C or D')
    return satellite_for(product, stated)


def _over_time(dataset: xr.Dataset) -> xr.Dataset:
    """Make time the first dimension. A selection of one label has dropped that dimension."""
    require(dataset, "time")
    for name in ("component", "prn", "time"):
        if name in dataset.coords and not dataset[name].ndim:
            dataset = dataset.expand_dims(name)
    time = dataset["time"]
    if time.dims != ("time",):
        raise InputError(f"time must be a dimension, but it lies over {time.dims}; use swap_dims")
    if getattr(time.dtype, "tz", None) is not None or time.dtype == object:
        raise InputError("time must be datetime64 in GPS time, without a time zone")
    dataset = dataset.assign_coords(time=("time", as_times(time.values), time.attrs))
    return dataset.transpose("time", ...)
