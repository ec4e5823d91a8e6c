"""The models that a user wants ranked, in whatever form, as named single fields."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from os import PathLike

import numpy as np
import xarray as xr

import gravmodel
from gravmodel.field import name_of, require_field
from gravmodel.support.errors import InputError, located, warn
from solver.data.tables import Source

#: Fields or series, as datasets, files, folders or patterns. A mapping gives them names.
Candidates = Source | Iterable[Source] | Mapping[str, Source]

_NAMED_IN_A_WARNING = 3


def _opened(model: Source) -> Iterator[tuple[str, str, xr.Dataset]]:
    """Yield a short name, a name that tells it from others, and the dataset."""
    if isinstance(model, xr.Dataset):
        yield name_of(model), name_of(model), model
    elif isinstance(model, str | PathLike):
        for path in gravmodel.find_files(model):
            yield path.name, str(path), gravmodel.read(path)
    else:
        raise InputError(f"a model must be a dataset or a path, not a {type(model).__name__}")


def _single_fields(model: Source, max_degree: int) -> Iterator[tuple[str, str, xr.Dataset]]:
    for name, place, dataset in _opened(model):
        with located(place):
            require_field(dataset)
        dataset = gravmodel.truncate(dataset, min(max_degree, dataset.sizes["degree"] - 1))
        if "time" not in dataset["c"].dims:
            yield name, place, dataset
            continue
        for index, time in enumerate(np.datetime_as_string(dataset["time"].to_numpy(), "D")):
            yield f"{name} {time}", f"{place} {time}", dataset.isel(time=index)


def _named(models: Candidates, max_degree: int) -> list[tuple[str, str, xr.Dataset]]:
    if not isinstance(models, Mapping):
        listed = [models] if isinstance(models, xr.Dataset | str | PathLike) else models
        return [found for model in listed for found in _single_fields(model, max_degree)]
    named = []
    for key, model in models.items():
        found = list(_single_fields(model, max_degree))
        for name, place, field in found:
            named.append((str(key) if len(found) == 1 else f"{key}: {name}", place, field))
    return named


def read_candidates(models: Candidates, max_degree: int) -> dict[str, xr.Dataset]:
    """Return each field by its name, up to `max_degree`. Files of one name go by their paths."""
    named = _named(models, max_degree)
    if not named:
        raise InputError("there is no model to rank")
    uses, fields = Counter(name for name, _, _ in named), {}
    for name, place, field in named:
        if (label := name if uses[name] == 1 else place) in fields:
            raise InputError(f"{label} is among the models twice; a mapping can name them apart")
        fields[label] = field.assign_attrs(modelname=label)
    if low := [name for name, field in fields.items() if field.sizes["degree"] <= max_degree]:
        some = ", ".join(low[:_NAMED_IN_A_WARNING]) + ", ..." * (len(low) > _NAMED_IN_A_WARNING)
        warn(
            f"{len(low)} of the models end below degree {max_degree} ({some}); the static field "
            "stands in for their higher degrees"
        )
    return fields
