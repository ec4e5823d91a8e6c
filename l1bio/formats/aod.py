"""AOD1B, after appendix A of its Product Description Document (GRACE 327-750, revision 7.0)."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from gravmodel.field import check_triangles, constants, constants_of
from gravmodel.support.errors import InputError, warn
from gravmodel.support.files.text import PathLike, normalise
from gravmodel.support.times import as_times
from l1bio.formats import coefficients, headers
from l1bio.formats.blocks import (
    CoefficientBlock,
    file_degree,
    find_blocks,
    read_block,
    write_blocks,
)
from l1bio.formats.level1b.files import stated_name
from l1bio.names import parse_name
from l1bio.times import calendar_text, time_coordinate
from l1bio.units import require

COMPONENTS = ("atm", "ocn", "glo", "oba")

_START = re.compile(rb"ipAOD1BF|^[ \t]*DATA\s+SET\s*\d+\s*:", re.IGNORECASE | re.MULTILINE)


def make_aod(
    time: Any,
    c: Any,
    s: Any,
    components: Sequence[str] = COMPONENTS,
    *,
    earth_gravity_constant: float = coefficients.GRAVITY_CONSTANT,
    radius: float = coefficients.RADIUS,
) -> xr.Dataset:
    """Build an AOD1B dataset.

    Parameters
    ----------
    time
        The epochs, as dates.
    c, s
        4π-normalised coefficients over (time, component, degree, order).
    components
        Some of ``atm``, ``ocn``, ``glo`` (their sum) and ``oba`` (ocean bottom pressure).
    earth_gravity_constant, radius
        GM in m³/s² and the reference radius in m; by default those of AOD1B.

    Returns
    -------
    xarray.Dataset
        As `read` gives it, and `write` takes it.

    Examples
    --------
    >>> aod = make_aod(["2019-07-01T03:00"], *np.zeros((2, 1, 4, 3, 3)))
    >>> aod["component"].values.tolist()
    ['atm', 'ocn', 'glo', 'oba']
    """
    arrays = {"c": np.array(c, dtype=float), "s": np.array(s, dtype=float)}
    check_triangles(arrays, (4,))
    if arrays["c"].shape[:2] != (np.size(time), len(components)):
        raise InputError(f"c and s need {np.size(time)} epochs of {len(components)} components")
    attrs = constants(earth_gravity_constant, radius, "unknown") | {"release": "07"}
    return _label(arrays["c"], arrays["s"], time, components, attrs)


def recognises(start: bytes, _path: PathLike) -> bool:
    """Recognise AOD1B by its first bytes."""
    return bool(_START.search(start))


def parse(
    data: bytes,
    path: PathLike,
    max_degree: int | None = None,
    components: str | Sequence[str] | None = None,
) -> xr.Dataset:
    """Read AOD1B, parsing only the blocks and degrees that are asked for."""
    text = normalise(data)
    header = headers.parse_header(text, path)
    blocks, is_cut = find_blocks(text, header)
    degree = file_degree(header, blocks)
    size = coefficients.kept_degree(degree, max_degree, path) + 1
    times, found = _grid(blocks, path)
    wanted = _wanted(components, found, path)
    out = coefficients.allocate((2, len(times), len(wanted), size, size), path)
    for block in blocks:
        if block.time in times and block.kind in wanted:
            target = out[:, times[block.time], wanted.index(block.kind)]
            read_block(text, block, degree, target, path)
    if is_cut or len(blocks) > len(times) * len(found):
        warn(f"the file is cut short; it is read up to {calendar_text(max(times))}", path)
    else:
        header.check_count(len(blocks), "data sets", "NUMBER OF DATA SETS")
    attrs = coefficients.header_constants(header) | headers.provenance(header)
    for name in (parse_name(path), parse_name(header.get("FILENAME") or "unnamed")):
        attrs |= {"release": name.release} if name and name.release else {}
    return _label(out[0], out[1], np.array(list(times)), wanted, attrs)


def write(dataset: xr.Dataset, path: PathLike) -> None:
    """Write AOD1B."""
    require(dataset, "time", "component")
    c, s = coefficients.unlabel(dataset, ("c", "s"), "time", "component")
    time = np.atleast_1d(as_times(dataset["time"].values))
    kinds = np.atleast_1d(dataset["component"].values).tolist()
    if not c.size or (time != time.astype("datetime64[s]")).any() or len(set(time)) < len(time):
        raise InputError("AOD1B needs at least one epoch, each on a whole second of its own")
    if not all(re.fullmatch("[a-z]{1,16}", str(kind)) for kind in kinds):
        raise InputError(f"components are named like {', '.join(COMPONENTS)}, not {kinds}")
    titles = [f"FOR {calendar_text(epoch)} OF TYPE {kind}" for epoch in time for kind in kinds]
    pairs = zip(np.concatenate(c), np.concatenate(s), strict=True)
    more = [
        ("PRESSURE TYPE (SP OR VI)", "VI"),
        ("COEFFICIENT ERRORS (YES/NO)", "NO"),
        *coefficients.constant_lines(constants_of(dataset), c.shape[-1] - 1),
        ("CONSTANT FLAT [-]", "0.29825642000000E+03"),
        ("CONSTANT OMEGA [RAD/S]", "0.72921150000000E-04"),
    ]
    name = stated_name(path, dataset.attrs, time)
    write_blocks(list(zip(titles, pairs, strict=True)), dataset.attrs, path, name, time, more)


def _label(c: Any, s: Any, time: Any, components: Sequence[str], attrs: Any) -> xr.Dataset:
    about = {"units": "1", "long_name": "atmosphere, ocean, their sum, or ocean bottom pressure"}
    leading = {
        "time": time_coordinate(time),
        "component": ("component", np.array(components, str), about),
    }
    described = {"product": "AOD1B", "title": "Atmosphere and Ocean De-aliasing"}
    return coefficients.label(c, s, leading, described | {"time_scale": "GPS"} | attrs)


def _grid(blocks: list[CoefficientBlock], path: PathLike) -> tuple[dict[Any, int], list[str]]:
    """Return the index of each whole epoch, and the components."""
    epochs: dict[Any, dict[str, CoefficientBlock]] = {}
    for block in blocks:
        if block.time is None or block.kind in epochs.setdefault(block.time, {}):
            raise InputError("this data set has no time of its own", path, f"line {block.line}")
        epochs[block.time][block.kind] = block
    kinds = list(dict.fromkeys(block.kind for block in blocks))
    if len(epochs) > 1 and len(epochs[blocks[-1].time]) < len(kinds):
        del epochs[blocks[-1].time]  # the file is cut short
    for present in epochs.values():
        if missing := [kind for kind in kinds if kind not in present]:
            line = next(iter(present.values())).line
            raise InputError(f"this epoch lacks the component {missing[0]}", path, f"line {line}")
    return {time: index for index, time in enumerate(sorted(epochs))}, kinds


def _wanted(components: str | Sequence[str] | None, found: list[str], path: PathLike) -> list[str]:
    if components is None:
        return found
    asked = [components] if isinstance(components, str) else components
    wanted = list(dict.fromkeys(name.lower() for name in asked))
    if missing := [name for name in wanted if name not in found]:
        raise InputError(f"there is no component {missing[0]!r}, only {', '.join(found)}", path)
    return wanted
