"""A step's result as plain arrays, and a text that says how they fit together.

Loading calls no code that a file could choose: it builds only containers, datasets, settings, and
instances of the solver's own records, whose fields it sets directly.
"""

import json
import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import fields, is_dataclass
from enum import Enum
from typing import Any, BinaryIO

import numpy as np
import xarray as xr
from pydantic import BaseModel
from scipy.sparse import csr_array

from solver.equations.linearise import ObservationEquations
from solver.equations.parameters.terms import Values
from solver.estimation.solution import RoundingError

_SEQUENCES = {kind.__name__: kind for kind in (list, tuple, set, frozenset)}
_MAPPINGS = {kind.__name__: kind for kind in (dict, Counter, Values)}


def dump(value: Any, file: BinaryIO, shared: Sequence[Any]) -> None:
    """Write a value. What is `shared` belongs to the job, and only its place there is written."""
    encoder = _Encoder(shared)
    text = json.dumps([encoder.encode(value), len(encoder.arrays)])
    for array in (np.frombuffer(text.encode(), np.uint8), *encoder.arrays):
        np.lib.format.write_array(file, array, allow_pickle=False)


def load(file: BinaryIO, shared: Sequence[Any]) -> Any:
    """Read what `dump` wrote."""
    tree, count = json.loads(np.lib.format.read_array(file, allow_pickle=False).tobytes())
    arrays = [np.lib.format.read_array(file, allow_pickle=False) for _ in range(count)]
    builders: dict[str, Any] = {
        "array": arrays.__getitem__,
        "shared": shared.__getitem__,
        "scalar": lambda dtype, digits: np.frombuffer(bytes.fromhex(digits), dtype)[0],
        "objects": lambda items: np.array(items, object),
        "dataset": lambda data, coords, attrs: xr.Dataset(data, attrs=attrs).set_coords(coords),
        "sparse": csr_array,
        "slice": slice,
        "equations": ObservationEquations,
        "rounding": RoundingError,
        "record": _record,
    }
    return _decode(tree, builders)


def _is_record(kind: Any) -> bool:
    if not isinstance(kind, type) or not kind.__module__.startswith("solver."):
        return False
    is_named_tuple = issubclass(kind, tuple) and hasattr(kind, "_fields")
    return is_dataclass(kind) or is_named_tuple or issubclass(kind, Enum | BaseModel)


class _Encoder:
    """Turns a value into JSON's own, or into a list that starts with a tag."""

    def __init__(self, shared: Sequence[Any]) -> None:
        self.arrays: list[np.ndarray] = []
        self._places: dict[int, int] = {}
        self._shared = {id(item): place for place, item in enumerate(shared)}

    def encode(self, value: Any) -> Any:
        kind = type(value)
        if value is None or kind in (bool, int, float, str):
            return value
        if id(value) in self._shared:
            return ["shared", self._shared[id(value)]]
        if isinstance(value, np.ndarray | np.generic):
            return self._array(value)
        if kind in _SEQUENCES.values():
            return [kind.__name__, *map(self.encode, value)]
        if kind in _MAPPINGS.values():
            return [kind.__name__, *map(self.encode, value.items())]
        tag, *parts = _parts_of(value)
        return [tag, *map(self.encode, parts)]

    def _array(self, value: Any) -> list[Any]:
        if value.dtype == object:  # xarray turns joined labels into objects.
            return ["objects", self.encode(value.tolist())]
        if isinstance(value, np.generic):
            return ["scalar", value.dtype.str, value.tobytes().hex()]
        if id(value) not in self._places:
            self._places[id(value)] = len(self.arrays)
            self.arrays.append(value)
        return ["array", self._places[id(value)]]


def _parts_of(value: Any) -> tuple[Any, ...]:
    kind: Any = type(value)
    if isinstance(value, xr.Dataset):
        variables = {key: (v.dims, v.to_numpy(), v.attrs) for key, v in value.variables.items()}
        return "dataset", variables, list(value.coords), value.attrs
    if isinstance(value, csr_array):
        return "sparse", (value.data, value.indices, value.indptr), value.shape
    if isinstance(value, slice):
        return "slice", value.start, value.stop, value.step
    if isinstance(value, ObservationEquations):
        return "equations", value.linearisations, value.background
    if isinstance(value, RoundingError):
        return ("rounding",)
    if not _is_record(kind):
        raise TypeError(f"a {kind.__name__} cannot be stored")
    if isinstance(value, Enum):
        content = value.value
    elif isinstance(value, BaseModel):
        content = value.model_dump_json()
    else:
        names = [item.name for item in fields(value)] if is_dataclass(kind) else kind._fields
        content = {name: getattr(value, name) for name in names}
    return "record", kind.__module__, kind.__name__, content


def _decode(tree: Any, builders: dict[str, Any]) -> Any:
    if not isinstance(tree, list):
        return tree
    tag, parts = tree[0], [_decode(part, builders) for part in tree[1:]]
    if tag in _MAPPINGS:
        return _MAPPINGS[tag](dict(parts))
    return _SEQUENCES[tag](parts) if tag in _SEQUENCES else builders[tag](*parts)


def _record(module: str, name: str, content: Any) -> Any:
    kind: Any = vars(sys.modules[module])[name]
    if not _is_record(kind):
        raise TypeError(f"{module}.{name} is none of the solver's records")
    if issubclass(kind, Enum):
        return kind(content)
    if issubclass(kind, BaseModel):
        return kind.model_validate_json(content)
    if issubclass(kind, tuple):
        return kind(**content)
    record = object.__new__(kind)
    for item in fields(kind):
        object.__setattr__(record, item.name, content[item.name])
    return record
