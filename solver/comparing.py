"""The differences between two orbits, from files of any kind that holds one."""

import glob
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.interpolate import make_interp_spline

import gravmodel
import l1bio
import validate
from gravmodel.field import describe
from gravmodel.formats.finding import list_files
from gravmodel.support.errors import InputError, warn
from gravmodel.support.units import dequantify
from l1bio.kinematic import DESCRIPTIONS, POSITION, VELOCITY, columns_of
from solver.data.tables import Source
from solver.outputs.orbits import SP3_NUMBERS, fitted_orbit, in_frame

_LETTERS = {number: letter for letter, number in SP3_NUMBERS.items()}
_SPLINE_DEGREE = 7
# Two orbits of one satellite agree far better than this, in m. Its twin is 100 km away or more.
_SAME_SATELLITE = 1e3


def compare_orbits(orbit: Source, reference: Source, satellite: str | None = None) -> xr.Dataset:
    """Return orbits less their references, in the radial, along- and cross-track directions.

    An orbit in another frame than its reference is rotated, with the installed Earth orientation.

    Parameters
    ----------
    orbit, reference
        Each is a solution or its folder, SP3, GNV1B, GNI1B or a kinematic orbit: a dataset, a file
        or a pattern. A folder of Level-1B data stands for its GNV1B or GNI1B, and one without
        those for its kinematic orbits. The reference is interpolated as by
        `validate.orbit_differences`.
    satellite
        The one to compare: A to D, or a number of SP3. By default all that both have.

    Returns
    -------
    xarray.Dataset
        Over `satellite`: `difference` over (`time`, `direction`), its `mean` and `rms`, all in m,
        and the number of `epochs`. `validate.orbit_report` makes a page of it.
    """
    (ours, name), (theirs, other) = _orbits_in(orbit), _orbits_in(reference)
    results = {}
    for label, (one, two) in _paired(ours, theirs, satellite).items():
        two = _with_velocities(two)
        if "frame" in two.attrs:
            one = in_frame(one, two.attrs["frame"])
        result = validate.orbit_differences(one, two)
        if (apart := float(np.linalg.norm(result["rms"]))) > _SAME_SATELLITE:
            warn(
                f"the orbits of {label} lie {apart / 1e3:.0f} km apart; are they of one satellite?"
            )
        count = result["difference"].count("time").min().item()
        results[label] = result.assign(epochs=((), count, describe("epochs compared")))
    labels = xr.Variable("satellite", list(results), {"long_name": "satellite"})
    joined = xr.concat(results.values(), "satellite", data_vars="all", join="outer")
    return joined.assign_coords(satellite=labels).assign_attrs(orbit=name, reference=other)


def _paired(
    ours: dict[str, xr.Dataset], theirs: dict[str, xr.Dataset], wanted: str | None
) -> dict[str, tuple[xr.Dataset, xr.Dataset]]:
    """Pair orbits by satellite. One without a name is the one asked for, or the only one."""
    wanted = wanted and _LETTERS.get(wanted.upper(), wanted.upper())
    for own, other in ((ours, theirs), (theirs, ours)):
        is_unnamed = len(own) == 1 and next(iter(own)) not in SP3_NUMBERS
        if is_unnamed and not own.keys() & other.keys() and (wanted or len(other) == 1):
            own[wanted or next(iter(other))] = own.popitem()[1]
    if not (names := [name for name in ours if name in theirs and wanted in (None, name)]):
        held = (", ".join(filter(None, side)) or "one without a name" for side in (ours, theirs))
        raise InputError(
            "no satellite is in both: the orbit has {}, and the reference {}; --satellite says "
            "which one an orbit without a name is".format(*held)
        )
    return {name: (ours[name], theirs[name]) for name in names}


def _orbits_in(source: Source) -> tuple[dict[str, xr.Dataset], str]:
    """Return a source's orbits by satellite, and its name."""
    if isinstance(source, xr.Dataset):
        datasets, name = [dequantify(source)], str(source.attrs.get("product", "fitted orbit"))
    else:
        paths = [source] if Path(source).exists() else sorted(glob.glob(str(source)))  # noqa: PTH207
        datasets = [dataset for path in paths or [source] for dataset in _read(Path(path))]
        name = Path(source).resolve().name
        if Path(source).is_dir() and "product" in datasets[0].attrs:
            name += f" ({datasets[0].attrs['product']})"
    pieces: dict[str, list[xr.Dataset]] = {}
    for dataset in datasets:
        for satellite, orbit in _by_satellite(dataset, name).items():
            pieces.setdefault(satellite, []).append(orbit)
    for parts in pieces.values():
        if len({part.attrs.get("frame") for part in parts}) > 1:
            raise InputError(f"{name} holds both Earth-fixed and inertial orbits; give one kind")
    joined = {key: xr.concat(parts, "time", join="outer") for key, parts in pieces.items()}
    return {key: one.drop_duplicates("time").sortby("time") for key, one in joined.items()}, name


def _read(path: Path) -> list[xr.Dataset]:
    files = list_files(path)
    if solutions := [file for file in files if file.name == "solution.nc"]:
        return list(map(gravmodel.read, solutions))
    if not path.is_dir():
        return [l1bio.read(path)]
    catalogue = l1bio.Catalogue(path)
    for role in ("orbit", "kinematic"):
        if names := [name for name in catalogue.satellites() if catalogue.days(role, name)]:
            return [catalogue.open(role, name) for name in names]
    raise InputError("this folder holds no solution, GNV1B, GNI1B or kinematic orbit", path)


def _by_satellite(dataset: xr.Dataset, source: str) -> dict[str, xr.Dataset]:
    if "orbit_epoch" in dataset.dims:
        orbits = {str(name): fitted_orbit(dataset, name) for name in dataset["satellite"].values}
    elif POSITION[0] not in dataset:
        raise InputError(f"{source} holds no orbit")
    elif "prn" in dataset.dims:
        numbers = dataset["prn"].to_numpy().tolist()
        orbits = {_LETTERS.get(prn, prn): dataset.sel(prn=prn, drop=True) for prn in numbers}
    else:
        orbits = {str(dataset.attrs.get("satellite", "")): dataset}
    names = [name for name in POSITION + VELOCITY if name in next(iter(orbits.values()))]
    return {key: orbit[names].dropna("time", subset=POSITION) for key, orbit in orbits.items()}


def _with_velocities(orbit: xr.Dataset) -> xr.Dataset:
    """Differentiate positions that come alone, between their gaps."""
    if VELOCITY[0] in orbit and np.nan_to_num(orbit[VELOCITY[0]].values).any():
        return orbit
    positions = np.column_stack(columns_of(orbit, POSITION))
    time, rates = orbit["time"].to_numpy(), np.full(positions.shape, np.nan)
    seconds = (time - time[:1]) / np.timedelta64(1, "s")
    steps = np.diff(seconds)
    gaps = np.flatnonzero(steps > 3.5 * np.median(steps if steps.size else 0)) + 1
    for rows in np.split(np.arange(time.size), gaps):
        if rows.size > _SPLINE_DEGREE:
            spline = make_interp_spline(seconds[rows], positions[rows], _SPLINE_DEGREE)
            rates[rows] = spline(seconds[rows], nu=1)
    columns = zip(VELOCITY, rates.T, strict=True)
    return orbit.assign({name: ("time", rate, DESCRIPTIONS[name]) for name, rate in columns})
