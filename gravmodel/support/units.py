"""Converting units, and datasets whose units pint holds."""

from importlib import import_module
from typing import TypeVar

import numpy as np
import xarray as xr
from wrapt import register_post_import_hook

from gravmodel.support.errors import InputError

Labelled = TypeVar("Labelled", xr.Dataset, xr.DataArray)

# pint reads UDUNITS spellings such as "m s-1" only with cf-xarray's registry. That is slow to
# load, so it comes along with the accessor, whenever the user imports that.
register_post_import_hook(lambda _module: import_module("cf_xarray.units"), "pint_xarray")


def dequantify(data: Labelled) -> Labelled:
    """Return a dataset or an array whose units are attributes, if pint holds them."""
    stored = data.data_vars.variables.values() if isinstance(data, xr.Dataset) else [data.variable]
    # An index keeps its units when it is all that is left of a quantified dataset.
    indexed = any(hasattr(index, "units") for index in data.xindexes.values())
    # The public `data` would read a whole file that is opened lazily.
    if not indexed and not any(hasattr(variable._data, "magnitude") for variable in stored):
        return data
    import pint_xarray  # noqa: F401  (adds the accessor, and with it the format "cf")

    return data.pint.dequantify(format="cf")


def converted(values: np.ndarray, stated: str, units: str, name: str) -> np.ndarray:
    """Return values that are in the `stated` units in other ones. `name` is for the error."""
    if stated == units:
        return values
    from cf_xarray.units import units as registry  # slow to load, and seldom needed

    try:
        return registry.Quantity(values, stated).m_as(units)
    except Exception as error:  # pint's parser raises many kinds
        raise InputError(f"{name} is in {stated!r}, which does not convert to {units!r}") from error
