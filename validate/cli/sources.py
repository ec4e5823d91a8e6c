"""From what is typed on the command line to fields and series."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import xarray as xr

import gravmodel
from gravmodel.field import name_of, time_span
from gravmodel.formats.finding import is_collection
from gravmodel.series import join_series
from gravmodel.support.errors import InputError, collected_warnings
from validate.datasets import as_field

_MOST_MODELS = 12


def read_models(arguments: Sequence[str]) -> dict[str, xr.Dataset]:
    """Read each folder, pattern or NAME=SOURCE as one model.

    Loose files, as a shell leaves of a pattern, form one series where their names differ only in
    digits and their times differ.
    """
    groups: dict[tuple[str, str], list[str]] = defaultdict(list)
    for argument in arguments:
        name, equals, source = argument.partition("=")
        path = Path(argument)
        if equals and not path.exists():
            groups["named", name].append(source)
        elif path.is_file() and not is_collection(path):
            pattern = re.sub(r"\d+|GRAC|GRFO", "", path.name)
            groups["loose", str(path.parent / pattern)].append(argument)
        else:
            groups["folder" if is_collection(path) else "pattern", argument].append(argument)
    models: dict[str, xr.Dataset] = {}
    for (kind, key), sources in groups.items():
        for model in _read_loose(sources) if kind == "loose" else [as_field(sources)]:
            folder = Path(key).resolve().name.removesuffix(".zip")
            name = {"named": key, "folder": folder}.get(kind) or name_of(model)
            count = sum(known == name or known.startswith(f"{name} (") for known in models)
            models[f"{name} ({count + 1})" if count else name] = model
    if len(models) > _MOST_MODELS:
        raise InputError(
            f"these files make {len(models)} models, and a page holds {_MOST_MODELS}; give each "
            'series as a folder, or in quotes as "NAME=PATTERN"'
        )
    return models


def _read_loose(sources: list[str]) -> list[xr.Dataset]:
    files = gravmodel.find_files(sources)
    fields = [as_field(file) for file in files]
    times = [None if {"time", "term"} & set(field.dims) else time_span(field) for field in fields]
    if len(fields) > 1 and None not in times and len(set(times)) == len(times):
        series = join_series(fields, files)
        series.encoding = fields[0].encoding
        return [series]
    return fields


def is_field_file(path: Path) -> bool:
    """Tell whether a file exists and holds coefficients."""
    try:
        with collected_warnings():
            return path.is_file() and "degree" in gravmodel.read(path).coords
    except InputError:
        return False
