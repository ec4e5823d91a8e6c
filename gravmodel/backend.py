"""The xarray engine ``"gravmodel"``."""

import os
from collections.abc import Iterable
from typing import Any

import xarray as xr
from xarray.backends import BackendEntrypoint

from gravmodel.formats.reading import read


class GravmodelBackend(BackendEntrypoint):
    """Opens what `gravmodel.read` does, with ``xarray.open_dataset(path, engine="gravmodel")``."""

    description = "Spherical harmonic coefficient files: ICGEM, Level-2, tide models and SINEX"

    def open_dataset(  # type: ignore[override]
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        epoch: Any = None,
    ) -> xr.Dataset:
        """Read a file, evaluated at `epoch` if one is given."""
        if not isinstance(filename_or_obj, str | os.PathLike):
            raise TypeError("the gravmodel engine takes the path of a file")
        return read(filename_or_obj, epoch).drop_vars(drop_variables or [], errors="ignore")

    def guess_can_open(self, filename_or_obj: Any) -> bool:
        """Claim only the suffixes that are plainly ours."""
        if not isinstance(filename_or_obj, str | os.PathLike):
            return False
        return os.fspath(filename_or_obj).lower().removesuffix(".gz").endswith((".gfc", ".shm"))
