"""Tables of parameters: a column for each of their fields."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from gravmodel.field import describe
from solver.data.tables import Variables, texts, times
from solver.equations.parameters.terms import Parameter, Values

MONTHLY = "monthly_parameter"
_TEXTS = {
    "kind": ("name", "kind of the parameter"),
    "units": ("units", "units of the parameter's value and sigmas"),
    "satellite": ("satellite", "satellite that the parameter acts on"),
    "axis": ("axis", "axis or direction of the parameter"),
    "function": ("function", "basis function of the parameter"),
    "span": ("span", "length of the time that the parameter covers"),
    "instrument": ("instrument", "what made the data that the parameter calibrates"),
    "group": ("group", "group of parameters whose variances are estimated"),
    "component": ("component", "variance component within the group"),
}


def in_own_units(dimension: str, values: Sequence[float] | np.ndarray, what: str) -> tuple:
    """Return a column of numbers, each of which is in the units of its parameter."""
    return dimension, np.array(values, float), describe(f"{what}, in `{dimension}_units`")


def parameter_table(dimension: str, parameters: Sequence[Parameter], values: Values) -> Variables:
    """Return variables over `dimension`, whose names begin with it."""

    def column(field: str) -> list:
        return [getattr(parameter, field) for parameter in parameters]

    starts = [np.datetime64("NaT", "ns") if start is None else start for start in column("start")]
    free = describe("whether the a priori sigma is only a safeguard")
    columns = {
        "name": texts(dimension, column("label"), "name"),
        "value": in_own_units(dimension, [values[key] for key in column("key")], "value"),
        **{key: texts(dimension, column(field), about) for key, (field, about) in _TEXTS.items()},
        "start": times(dimension, starts, "start of the time that the parameter covers"),
        "apriori_sigma": in_own_units(dimension, column("sigma"), "a priori standard deviation"),
        "free": (dimension, np.array(column("free"), bool), free),
    }
    return {f"{dimension}_{key}": variable for key, variable in columns.items()}


def parameters_of(
    dataset: xr.Dataset, dimension: str, monthly: bool
) -> tuple[list[Parameter], Values]:
    """Invert `parameter_table`. A dataset without the table has no parameters."""
    if dimension not in dataset.dims:
        return [], Values()

    def column(key: str) -> np.ndarray:
        return dataset[f"{dimension}_{key}"].to_numpy()

    fields = {field: column(key).tolist() for key, (field, _) in _TEXTS.items()}
    fields["start"] = [None if np.isnat(start) else start for start in column("start")]
    fields["sigma"], fields["free"] = column("apriori_sigma").tolist(), column("free").tolist()
    parameters = [
        Parameter(monthly=monthly, **dict(zip(fields, row, strict=True)))
        for row in zip(*fields.values(), strict=True)
    ]
    keys = (parameter.key for parameter in parameters)
    return parameters, Values(zip(keys, column("value").tolist(), strict=True))
