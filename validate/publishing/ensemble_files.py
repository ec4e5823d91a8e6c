"""An ensemble as a folder with a gfc file for each month."""

from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import xarray as xr

import gravmodel
from gravmodel.formats.level2 import check_centre, check_release, labelled
from gravmodel.series import split_series
from gravmodel.support.errors import InputError
from gravmodel.support.files.endings import check_folder
from gravmodel.support.files.text import PathLike, read_start

_MARK = "An ensemble made by gracefield from "


def write_ensemble(
    series: xr.Dataset,
    folder: PathLike,
    *,
    centre: str = "ENSMB",
    release: str = "0100",
    overwrite: bool = False,
) -> list[Path]:
    """Write each month of an ensemble as a gfc file with a Level-2 name.

    Parameters
    ----------
    series
        What `ensemble` returned.
    folder
        A new or empty folder, or one with an earlier ensemble of the same members and months.
    centre, release
        The five characters and the release in the files' names.
    overwrite
        Whether to replace any earlier ensemble there. Other files are never touched.

    Returns
    -------
    list of pathlib.Path
        The files. Each header lists the weights of its month.
    """
    if "weight" not in series:
        raise InputError("this is not what `ensemble` returns; gravmodel.write takes any series")
    folder, centre, release = Path(folder), check_centre(centre), check_release(release)
    members = series["member"].values.tolist()
    earlier = earlier_ensemble(folder, members, overwrite)
    months = {}
    for month in split_series(series):
        name, field = labelled(month.drop_dims(["member", "band"]), "GSM", centre, release)
        about = [
            _MARK + _listed(members),
            f"Mean weights in the bands {' '.join(month['band'].values)}",
        ]
        about += [
            f"- {_listed([member])}: {' '.join(f'{value:.3f}' for value in weights)}"
            for member, weights in zip(members, month["weight"].values, strict=True)
            if np.isfinite(weights).all()
        ]
        months[f"{name}.gfc"] = field.assign_attrs(modelname=name, comment="\n".join(about))
    if (lost := [path for path in earlier if path.name not in months]) and not overwrite:
        cause = f"{len(lost)} files of the earlier ensemble would go, such as {lost[0].name}"
        raise InputError(f"{cause}; choose another folder, or give --overwrite", folder)
    folder.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(".partial", ".ensemble.", folder) as staging:
        for name, field in months.items():
            gravmodel.write(field, Path(staging, name))
        for path in lost:
            path.unlink()
        return [Path(staging, name).replace(folder / name) for name in months]


def earlier_ensemble(folder: Path, members: Iterable[str], overwrite: bool) -> list[Path]:
    """Return the files that a new ensemble may replace, or refuse a folder with other fields."""
    check_folder(folder)
    patterns = "*.gfc*", "G??-2_*", "summary.json"
    files = sorted({path for pattern in patterns for path in folder.rglob(pattern)})
    files = [path for path in files if not path.parent.name.startswith(".ensemble.")]
    for path in files:
        first_line = read_start(path, 4096).decode(errors="replace").partition("\n")[0]
        if not first_line.startswith(_MARK) or path.parent != folder:
            raise InputError(f"this folder holds {path.name}; give the ensemble its own", folder)
        if first_line != _MARK + _listed(members) and not overwrite:
            cause = f"this folder holds an ensemble of {first_line.removeprefix(_MARK)}"
            raise InputError(f"{cause}; choose another folder, or give --overwrite", folder)
    return files


def _listed(members: Iterable[str]) -> str:
    return ", ".join(" ".join(member.split()) for member in members)
