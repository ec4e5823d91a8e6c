"""Where the data of a catalogue come from: a file, or a dataset in memory."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePath
from typing import Any

import numpy as np
import xarray as xr

from l1bio import bundles
from l1bio.cache import content_digest, fingerprint, kept
from l1bio.io import load, select

# About six days of every product that a solution needs, for both satellites at 1 s. One cache
# serves the process, so that the copies of a catalogue that a worker receives share it.
_load = kept(
    384 * 2**20,
    lambda path, member, **options: (
        path,
        member,
        fingerprint(path),
        repr(sorted(options.items())),
    ),
)(load)


@dataclass(frozen=True)
class OnDisk:
    """A file or, if `member` is set, a member of the bundle at `path`."""

    path: Path
    member: str | None = None

    @property
    def name(self) -> str:
        """The name without its folder or bundle."""
        return PurePath(self.member or self.path).name

    @property
    def label(self) -> str:
        """The path, followed by the member if there is one."""
        return bundles.member_label(self.path, self.member)

    @property
    def size(self) -> int:
        """The bytes of the file or member, as stored; for a zip's member, the whole zip."""
        member = self.member
        return bundles.member_size(self.path, member) if member else fingerprint(self.path)[0]

    @property
    def version(self) -> str:
        """A digest of the content."""
        return content_digest(self.path)

    def load(self, **options: Any) -> xr.Dataset:
        """Parse the file, unless this version of it is in the cache."""
        return _load(self.path, self.member, **options)


@dataclass(frozen=True, eq=False)
class InMemory:
    """A catalogue's private copy of data. `label` says which of the user's datasets gave it."""

    dataset: xr.Dataset
    name: str
    label: str
    path = None
    member = None

    @property
    def size(self) -> int:
        """The bytes of the arrays."""
        return self.dataset.nbytes

    @cached_property
    def version(self) -> str:
        """A digest of the values and attributes."""
        digest = hashlib.sha256(_attribute_text(self.dataset.attrs))
        for name in sorted(self.dataset.variables, key=str):
            variable = self.dataset.variables[name]
            values = variable.values.astype(str) if variable.dtype == object else variable.values
            digest.update(repr((name, variable.dims, values.shape, values.dtype)).encode())
            digest.update(_attribute_text(variable.attrs) + values.tobytes())
        return digest.hexdigest()[:32]

    def load(self, **options: Any) -> xr.Dataset:
        """Return the data, which need no cache."""
        return select(self.dataset, self.label, **options)


def _attribute_text(attrs: dict[Any, Any]) -> bytes:
    # NumPy would print an array to eight digits only.
    plain = {
        str(name): value.tolist() if isinstance(value, np.ndarray | np.generic) else value
        for name, value in attrs.items()
    }
    return repr(sorted(plain.items())).encode()
